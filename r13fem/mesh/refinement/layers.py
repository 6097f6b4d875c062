"""Thin layers of cells along walls and sharp corners, to resolve Knudsen layers and singularities.

Each point of a simplex that touches a wall lies on a line from a point w of its part in the wall to
a point f of the opposite part, at (1 − t) w + t f. Cuts at t = 1/4, 1/16, ... give slabs, each the
product of two simplices and an interval. The staircase triangulation of such a product has a
simplex for each path along its edges that leads only forwards, from its first vertex to its last.
It matches that of the neighbours, since all cells put their vertices in the same order.
"""

from itertools import permutations

import numpy as np

from r13fem.mesh.parts import components
from r13fem.mesh.records import keys
from r13fem.mesh.refinement.cells import LooseCells
from r13fem.mesh.refinement.cutting import Edges, halved
from r13fem.mesh.refinement.prisms import Slices, with_prisms
from r13fem.mesh.refinement.ridges import singular_ridges, widths

_RATIO = 1 / 4  # of a layer's thickness to that of the next
_MOST = 12  # the most layers; thinner ones would be lost in rounding
# Vertices are ordered along this oblique direction, so periodic faces agree on their order.
_FORWARDS = np.sqrt([1, np.e / 7, np.pi / 29])


def with_layers(
    cells: LooseCells, walls: np.ndarray, heights: np.ndarray, fixed: np.ndarray
) -> LooseCells:
    """Line the facets whose origins are `walls`, down to the `heights` of their cells' parents.

    `fixed` has the origins of all boundaries and interfaces, which stay exactly where they are.
    """
    # An edge from wall to wall needs a vertex between them. Twice, since an enclosed cell has
    # such an edge only after its first cut.
    for _ in range(2):
        edges = Edges.of(cells)
        cells = _parted(cells, edges, _across(cells, edges, walls), _layers(cells, walls, heights))
    layers = _layers(cells, walls, heights)
    if layers.max() < 1:
        return cells
    return with_prisms(cells, np.union1d(walls, fixed), _sliced(cells, layers))


def with_graded_ridges(cells: LooseCells, labelled: np.ndarray, sizes: np.ndarray) -> LooseCells:
    """Slice the cells at singular ridges, down to the `sizes` of their parents."""

    def survey(cells: LooseCells) -> tuple[np.ndarray, np.ndarray]:
        cell, ridge = np.nonzero(singular_ridges(cells, labelled))
        vertices = cells.vertices[cell[:, None], cells.corners(cells.dimension - 2)[ridge]]
        excess = widths(cells, cell, ridge) / sizes[cells.parents[cell]]
        return _depths(cells, vertices, excess), vertices

    layers, ridges = survey(cells)
    if layers.max() < 1:
        return cells
    edges = Edges.of(cells)
    along = np.isin(edges.ranks, edges.ranks[np.isin(keys(edges.ends), keys(ridges))])
    cells = _parted(cells, edges, ~along, layers)
    layers, _ = survey(cells)
    return _sliced(cells, layers).of(cells) if layers.max() > 0 else cells


def _parted(cells: LooseCells, edges: Edges, across: np.ndarray, layers: np.ndarray) -> LooseCells:
    """Halve those of the edges `across` that would have to be sliced from both ends."""
    ends = layers[edges.ends]
    return halved(cells, edges, across & (ends >= 0).all(axis=1) & (ends > 0).any(axis=1))


def _layers(cells: LooseCells, walls: np.ndarray, heights: np.ndarray) -> np.ndarray:
    cell, facet = np.nonzero(np.isin(cells.origins, walls))
    vertices = cells.vertices[cell[:, None], cells.corners(cells.dimension - 1)[facet]]
    excess = 1 / np.linalg.norm(cells.slopes(cell, facet), axis=1) / heights[cells.parents[cell]]
    return _depths(cells, vertices, excess)


def _depths(cells: LooseCells, vertices: np.ndarray, excess: np.ndarray) -> np.ndarray:
    """The number of cuts at each vertex, or −1 for one that is not in `vertices`.

    `excess` is the factor by which the cell at each row of `vertices` is too thick.
    """
    needed = np.ceil(np.log(np.maximum(excess, 1)) / -np.log(_RATIO) - 1e-9).clip(max=_MOST)
    twins = cells.vertices.ravel()[np.array(cells.twins(cells.corners(0)))]
    first = components(cells.vertices.max() + 1, *twins)
    layers = np.full(len(first), -1)
    np.maximum.at(layers, first[vertices], needed.astype(int)[:, None])
    return layers[first]


def _across(cells: LooseCells, edges: Edges, walls: np.ndarray) -> np.ndarray:
    """A mask of the edges that lie in no wall, and of one in each cell without such an edge."""
    walled, in_facets = np.isin(cells.origins, walls), cells.edges_in_facets
    ranks = edges.ranks[edges.of_cells]
    across = ~np.isin(edges.ranks, ranks[walled @ in_facets])
    enclosed = np.flatnonzero(~across[edges.of_cells].any(axis=1))
    longest = np.where(~walled @ in_facets, ranks, len(across))[enclosed].argmin(axis=1)
    across[edges.of_cells[enclosed, longest]] = True
    return across


def _sliced(cells: LooseCells, layers: np.ndarray) -> Slices:
    """Cut each edge with one end in a wall, as often as that end has layers."""
    d, depths = cells.dimension, layers[cells.vertices]
    touching = (depths >= 0).sum(axis=1)
    order = np.lexsort([cells.x[:, : d + 1] @ _FORWARDS[:d], depths < 0])
    pieces = []
    for count in range(1, d + 1):
        for slab in range(depths.max(initial=0), -1, -1):
            rows = np.flatnonzero((touching == count) & (depths.max(axis=1) >= max(slab, 1)))
            for path in _staircases(count, d + 1 - count):
                near, far = order[rows][:, path[:, 0]], order[rows][:, count + path[:, 1]]
                pieces.append(
                    (rows.repeat(d + 1), near, far, np.tile(slab + 1 - path[:, 2], len(rows)))
                )
    rows, near, far, level = (
        np.concatenate([part.reshape(-1, d + 1) for part in parts])
        for parts in zip(*pieces, strict=True)
    )
    # Level 0 is the far end of an edge, and any level beyond its cuts is its end in the wall.
    start, end = cells.vertices[rows, near], cells.vertices[rows, far]
    t = np.where(level > layers[start], 0, _RATIO**level)
    names = (start * len(layers) + end) * (_MOST + 2) + level
    new = len(layers) + np.unique(names, return_inverse=True)[1]
    vertices = np.select([t == 0, t == 1], [start, end], new)
    solid = np.diff(np.sort(vertices, axis=1), axis=1).all(axis=1)
    return Slices(rows[solid, 0], near[solid], far[solid], t[solid], vertices[solid])


def _staircases(near: int, far: int) -> list[np.ndarray]:
    """The paths through a grid of near × far × 2 points, each as (point, index)."""
    steps = sorted(set(permutations([0] * (near - 1) + [1] * (far - 1) + [2])))
    return [np.cumsum([(0, 0, 0), *np.eye(3, dtype=int)[list(axes)]], axis=0) for axes in steps]
