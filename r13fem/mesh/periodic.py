"""Matching periodic faces: pairs of boundaries that a translation maps onto each other.

They must match node for node, within a millionth of the mesh's size, but may be curved or in
several pieces. Faces at an angle to each other cannot be periodic.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from r13fem.mesh.core import Mesh
from r13fem.mesh.exchange import fetch, first_row
from r13fem.mesh.geometry import CellMaps, owned_cells, sides
from r13fem.mesh.groups import Key, describe_box
from r13fem.mesh.parts import components
from r13fem.mesh.wall_facets import centre_normals
from r13fem.support.errors import InputError

_SAME = 1e-6  # of the mesh's size, which allows for coordinates in single precision
_FEW_PAIRS = 2e6  # comparing so many takes less time than importing a k-d tree


@dataclass(frozen=True, eq=False)
class Period:
    """Boundary `partner` is boundary `key` moved by `shift`. Every rank has all pairs of facets.

    Cells go by their place among the owned cells of all ranks, in rank order.
    """

    key: Key
    partner: Key
    shift: np.ndarray
    cells: np.ndarray  # (pair, 2): the cell at `key`, and the cell at `partner`
    facets: np.ndarray  # (pair, 2): the facet's number in each of them
    corners: np.ndarray  # (pair, corner of the first facet): the same corner of the second


@dataclass(frozen=True)
class _Face:
    cells: np.ndarray
    facets: np.ndarray
    nodes: np.ndarray  # (facet, node, axis), with the corners first
    normals: np.ndarray

    @classmethod
    def gather(cls, mesh: Mesh, key: Key) -> "_Face":
        comm, maps = mesh.comm, CellMaps.of(mesh.domain)
        cells, facets = sides(mesh.domain, mesh.boundary(key))
        closures = np.array(maps.element.entity_closure_dofs[-2])
        inner = closures[:, maps.facets.shape[1] :]
        nodes = maps.nodes[cells[:, None], np.hstack([maps.facets, inner])[facets]]
        first = first_row(comm, owned_cells(mesh.domain))
        columns = first + cells, facets, maps.x[nodes], centre_normals(maps, cells, facets)
        return cls(*(np.concatenate(comm.allgather(column)) for column in columns))


def match_faces(mesh: Mesh, key: Key, partner: Key) -> Period:
    """Pair the facets of two boundaries, or raise on every rank if they differ. Collective."""
    here, there = _Face.gather(mesh, key), _Face.gather(mesh, partner)
    slack = _SAME * np.ptp(mesh.bounds, axis=1).max()
    boxes = [np.array([f.nodes.min(axis=(0, 1)), f.nodes.max(axis=(0, 1))]) for f in (here, there)]
    shift = (boxes[1] - boxes[0]).mean(axis=0)
    shift[abs(shift) < 1e-6 * slack] = 0
    moved = here.nodes + shift
    pairs = _nearest_centres(moved.mean(axis=1), there.nodes.mean(axis=1))
    images = nearest(moved, there.nodes[pairs])
    misfit = abs(np.take_along_axis(there.nodes[pairs], images[..., None], axis=1) - moved).max()
    names = f"{key!r} and {partner!r} cannot be periodic"
    if misfit > slack or not len(there.cells) == len(pairs) == len(np.unique(pairs)):
        cause = _mismatch(boxes, len(pairs), len(there.cells), shift)
        if mesh.geometry_degree > 1 and cause.endswith(";"):
            cause += " and leave Mesh.HighOrderOptimize off, since it moves nodes on each alone."
        raise InputError(f"{names}: {cause}")
    if (np.sum(here.normals * there.normals[pairs], axis=1) > -0.99).any():
        raise InputError(
            f"{names}: they face the same way, but gas that leaves through one must enter through "
            "the other. Pair the opposite faces of the cell."
        )
    cells = np.column_stack([here.cells, there.cells[pairs]])
    facets = np.column_stack([here.facets, there.facets[pairs]])
    corners = CellMaps.of(mesh.domain).facets.shape[1]
    return Period(key, partner, shift, cells, facets, images[:, :corners])


def nearest(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each point of (facet, point, axis), the nearest of the same facet's others."""
    distances = [np.linalg.norm(points - other[:, None], axis=2) for other in others.swapaxes(0, 1)]
    return np.argmin(distances, axis=0)


def _nearest_centres(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    if len(points) * len(others) <= _FEW_PAIRS:
        return nearest(points[None], others[None])[0]
    from scipy.spatial import KDTree

    return KDTree(others).query(points)[1]


def joined_parts(mesh: Mesh, periods: Sequence[Period]) -> tuple[int, np.ndarray]:
    """`mesh.parts`, with those that meet across a period counted as one. Collective."""
    count, parts = mesh.parts
    cells = np.concatenate([np.empty(0, np.int64), *(period.cells.ravel() for period in periods)])
    links = fetch(mesh.comm, parts[: owned_cells(mesh.domain)], cells).reshape(-1, 2)
    roots, numbers = np.unique(components(count, *links.T), return_inverse=True)
    return len(roots), numbers[parts].astype(np.int32)


def _mismatch(boxes: list[np.ndarray], count: int, other: int, shift: np.ndarray) -> str:
    spans = np.diff(boxes, axis=1)
    if abs(spans[1] - spans[0]).max() > 0.01 * spans.max():
        return (
            f"no translation takes the first, at {describe_box(boxes[0].T)}, to the second, at "
            f"{describe_box(boxes[1].T)}. Pair opposite faces of the same shape. For faces at an "
            "angle, use Symmetry() if the flow has it."
        )
    cause = f"they have {count} and {other} facets" if count != other else "their nodes differ"
    entity = "Surface" if len(shift) == 3 else "Curve"
    vector = ", ".join(f"{x:.9g}" for x in np.pad(shift, (0, 3 - len(shift))))
    return (
        f"their meshes do not match, since {cause}. In Gmsh, mesh the second as a copy of the "
        f"first: Periodic {entity} {{SECOND}} = {{FIRST}} Translate {{{vector}}};"
    )
