"""Periodic constraints: which nodes on opposite faces of a grid share one unknown.

A *period* is a pair of such faces. Nodes that periods identify with each other are represented by
one of them, their *image*. At a corner there can be more than two.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.axis import other_choice
from r13fem.discrete.grid import Grid
from r13fem.forms import Axisymmetric
from r13fem.mesh.exchange import fetch
from r13fem.mesh.groups import Key
from r13fem.mesh.parts import components
from r13fem.mesh.periodic import Period, match_faces, nearest
from r13fem.support.errors import InputError, point_text


class Ties(NamedTuple):
    """The periodic constraints on a grid's local nodes.

    For a field with a given jump across each period, the value at a node is that at its image plus
    `crossings @ jumps`.
    """

    images: NDArray[np.int64]  # global numbers; an image is its own image
    crossings: NDArray[np.int64]  # (node, period), counted from `key` toward `partner`
    # (loop, period): paths around a corner back to the same node, as in a hexagon with three
    # periods. The jumps must sum to zero along each.
    loops: NDArray[np.int64]


def periods(grid: Grid, partners: Mapping[Key, Key]) -> list[Period]:
    """Match each pair of periodic faces, and refuse a radial shift about an axis. Collective."""
    found = [match_faces(grid.mesh, key, partner) for key, partner in partners.items()]
    if not isinstance(system := grid.coordinates, Axisymmetric):
        return found
    for period in found:
        if abs(period.shift[system.radial]) > 1e-6 * abs(period.shift[system.axial]):
            raise InputError(
                f"{period.key!r} and {period.partner!r} cannot be periodic: an axisymmetric flow "
                f"can repeat only along the axis {system.axis}, but they are "
                f"{point_text(period.shift)} apart.{other_choice(system)}"
            )
    return found


def tied_nodes(grid: Grid, periods: Sequence[Period]) -> Ties:
    """The constraints on the local nodes of `grid.scalars`, ghosts included. Collective."""
    numbers = _global_numbers(grid)
    tied, pairs, steps = _links(grid, numbers, periods)
    roots, ways = _ways_from_roots(len(tied), pairs, steps)
    loops = np.unique(ways[pairs[:, 0]] + steps - ways[pairs[:, 1]], axis=0)

    images, crossings = numbers.copy(), np.zeros((len(numbers), len(periods)), np.int64)
    mine = np.isin(numbers, tied)
    rows = np.searchsorted(tied, numbers[mine])
    images[mine], crossings[mine] = tied[roots[rows]], ways[rows]
    return Ties(images, crossings, loops[loops.any(axis=1)])


def face_weights(
    grid: Grid, periods: Sequence[Period], values: NDArray[np.float64], volumes: NDArray[np.float64]
) -> Iterator[NDArray[np.float64]]:
    """Weights that give the flow through one periodic face from the outflows at the nodes.

    A node at a corner lies on several faces, so its outflow must be shared among them. For the
    `key` and then the `partner` of each period, this yields weights as (local node, column), such
    that Σ weight·outflow is Σ value·outflow over that face alone.

    The outflows of nodes with the same image should cancel. Any remainder is stored in the cells
    around them, so it is shared in proportion to the nodes' `volumes` and does not count. `values`
    and `volumes` are given at the owned nodes. Collective.
    """
    from scipy import sparse
    from scipy.sparse.linalg import splu

    numbers = _global_numbers(grid)
    tied, pairs, steps = _links(grid, numbers, periods)
    values, volumes = (fetch(grid.comm, given, tied) for given in (values, volumes))
    roots, nodes = components(len(tied), *pairs.T), sparse.eye_array(len(tied), format="csr")
    differences, same = nodes[pairs[:, 1]] - nodes[pairs[:, 0]], nodes[roots]
    # Least squares, since around a corner there is more than one way from node to node.
    fit = splu((differences.T @ differences + same.T @ same).tocsc())
    mine, shares = np.isin(numbers, tied), volumes / (same.T @ volumes)[roots]
    for crosses in steps.T:
        for end, sign in [(0, -1), (1, 1)]:
            found = fit.solve(differences.T @ (sign * crosses[:, None] * values[pairs[:, end]]))
            found -= (same.T @ (shares[:, None] * found))[roots]
            weights = np.zeros((len(numbers), values.shape[1]))
            weights[mine] = found[np.searchsorted(tied, numbers[mine])]
            yield weights


def _global_numbers(grid: Grid) -> NDArray[np.int64]:
    local = np.arange(grid.nodes.shape[1], dtype=np.int32)
    return grid.scalars.dofmap.index_map.local_to_global(local)


def _links(
    grid: Grid, numbers: NDArray[np.int64], periods: Sequence[Period]
) -> tuple[NDArray[np.int64], NDArray[np.intp], NDArray[np.int64]]:
    """The global nodes on periodic faces, matching pairs of indices into them, and periods."""
    links = [np.unique(_node_pairs(grid, numbers, period), axis=0) for period in periods]
    steps = np.repeat(np.eye(len(links), dtype=np.int64), [len(each) for each in links], axis=0)
    tied, pairs = np.unique(np.vstack([np.empty((0, 2), np.int64), *links]), return_inverse=True)
    return tied, pairs, steps


def _node_pairs(grid: Grid, numbers: NDArray[np.int64], period: Period) -> NDArray[np.int64]:
    """The global number of each node on `key`, and of the same node on `partner`."""
    closures = np.array(grid.scalars.element.basix_element.entity_closure_dofs[-2])
    nodes = grid.scalars.dofmap.list[: grid.cell_count]
    rows = np.arange(len(period.cells))[:, None]

    def on_facets(values: np.ndarray, end: int) -> np.ndarray:
        return fetch(grid.comm, values, period.cells[:, end])[rows, closures[period.facets[:, end]]]

    x, names = grid.nodes[: grid.mesh.dimension].T[nodes], numbers[nodes]
    same = nearest(on_facets(x, 0) + period.shift, on_facets(x, 1))
    return np.stack([on_facets(names, 0), on_facets(names, 1)[rows, same]], axis=2).reshape(-1, 2)


def _ways_from_roots(
    count: int, pairs: NDArray[np.intp], steps: NDArray[np.int64]
) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """The least node that the pairs connect to each node, and the sum of the steps from it."""
    starts, ends = np.vstack([pairs, pairs[:, ::-1]]).T
    steps = np.vstack([steps, -steps])
    roots, ways = np.arange(count), np.zeros((count, steps.shape[1]), np.int64)
    while len(better := np.flatnonzero(roots[starts] < roots[ends])):
        better = better[np.unique(ends[better], return_index=True)[1]]
        roots[ends[better]] = roots[starts[better]]
        ways[ends[better]] = ways[starts[better]] + steps[better]
    return roots, ways
