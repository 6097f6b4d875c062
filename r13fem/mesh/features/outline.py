"""The boundary of a whole mesh as flat simplices: points, segments or triangles."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import dolfinx
import numpy as np

from r13fem.mesh.geometry import CellMaps, is_simplex, sides
from r13fem.mesh.records import mix
from r13fem.mesh.wall_facets import centre_normals

_PAIRS = 200_000  # of a point and a simplex at a time, to bound the memory


class Feature(NamedTuple):
    """A gap's or a hole's width, or a body's radius, with some of the simplices that bound it."""

    kind: str
    size: float
    place: np.ndarray
    simplices: np.ndarray


@dataclass(frozen=True)
class Outline:
    """The boundary's simplices, with the distance queries that the search for features needs."""

    corners: np.ndarray  # (simplex, corner, axis)
    normals: np.ndarray  # into the gas
    boundary: np.ndarray  # the number of each one's boundary
    knudsen: np.ndarray  # in the cell beside it

    @classmethod
    def gather(
        cls, domain: dolfinx.mesh.Mesh, boundaries: Sequence[np.ndarray], knudsen: np.ndarray
    ) -> "Outline":
        """Collect the boundaries on rank 0, from their owned facets and Kn in each cell.

        The other ranks get an empty outline. Collective.
        """
        maps = CellMaps.of(domain)
        local = []
        for number, facets in enumerate(boundaries or [np.empty(0, np.int32)]):
            cells, corners, normals = _flatten(maps, *sides(domain, facets))
            local.append((corners, normals, np.full(len(cells), number), knudsen[cells]))
        parts = domain.comm.gather(local) or [[[column[:0] for column in local[0]]]]
        whole = cls(*map(np.concatenate, zip(*(b for rank in parts for b in rank), strict=True)))
        # An order that the partition does not change.
        return whole[np.lexsort([*whole.normals.T.round(6), *whole.names(whole.centres)[None]])]

    def repeated(self, shifts: Sequence[np.ndarray], box: np.ndarray) -> "Outline":
        """The outline with those of its neighbouring periodic copies that reach into `box`."""
        moves = np.zeros((1, self.dimension))
        for shift in shifts:
            moves = np.vstack([moves, moves + shift, moves - shift])
            moves = moves[np.sort(np.unique(self.names(moves), return_index=True)[1])]
        images = self[np.tile(np.arange(len(self)), len(moves))]
        x = images.corners + np.repeat(moves, len(self), axis=0)[:, None]
        within = ((x.max(axis=1) >= box[:, 0]) & (x.min(axis=1) <= box[:, 1])).all(axis=1)
        return replace(images, corners=x)[within]

    def __getitem__(self, which: np.ndarray) -> "Outline":
        columns = (self.corners, self.normals, self.boundary, self.knudsen)
        return Outline(*(column[which] for column in columns))

    def __len__(self) -> int:
        return len(self.corners)

    @property
    def dimension(self) -> int:
        return self.corners.shape[2]

    @cached_property
    def centres(self) -> np.ndarray:
        return self.corners.mean(axis=1)

    @cached_property
    def radii(self) -> np.ndarray:
        return length(self.corners - self.centres[:, None]).max(axis=1)

    @cached_property
    def areas(self) -> np.ndarray:
        edges = self.corners[:, 1:] - self.corners[:, :1]
        frames = np.concatenate([edges, self.normals[:, None]], axis=1)
        return abs(np.linalg.det(frames)) / max(1, self.dimension - 1)

    @cached_property
    def grain(self) -> float:
        """The distance below which two points are the same.

        The factor π keeps round coordinates away from the values at which `names` rounds up or
        down.
        """
        return 1e-11 * np.pi * abs(self.corners).max(initial=1e-100)

    def names(self, points: np.ndarray) -> np.ndarray:
        """A number for each point, the same for points that are the same."""
        return hashed(np.round(points / self.grain))

    def near(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each pair of a point and a simplex within its reach, and the offset between them."""
        rows, simplices, offsets = self.around(points, reach)
        within = length(offsets) <= reach[rows]
        return rows[within], simplices[within], offsets[within]

    def around(self, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, ...]:
        """As `near`, but for all simplices whose enclosing sphere is within reach, or nearly so."""
        found = [np.empty((2, 0), int)]
        for rows, squares in self.squared_distances(points):
            pairs = np.array(np.nonzero(squares <= (reach[rows, None] + 1.1 * self.radii) ** 2))
            found.append(np.array([rows[pairs[0]], pairs[1]]))
        rows, simplices = np.concatenate(found, axis=1)
        return rows, simplices, _nearest_to_origin(self.corners[simplices] - points[rows, None])

    def squared_distances(self, points: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Some rows of the points at a time, with their squared distances from all centres."""
        for rows in np.array_split(np.arange(len(points)), len(points) * len(self) // _PAIRS + 1):
            squares = np.zeros((len(rows), len(self)))
            for x, y in zip(points[rows].T, self.centres.T, strict=True):
                squares += (x[:, None] - y) ** 2
            yield rows, squares


def dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", first, second)


def length(vectors: np.ndarray) -> np.ndarray:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(length(vectors), 1e-300)[..., None]


def least(rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each distinct entry of `rows`, the index at which `values` is least."""
    order = np.lexsort([values, rows])
    return order[np.diff(rows[order], prepend=-1) > 0]


def hashed(rows: np.ndarray) -> np.ndarray:
    """One number for each row of whole numbers."""
    state = np.zeros(rows.shape[:-1], np.uint64)
    for column in np.moveaxis(rows.astype(np.int64), -1, 0):
        state = mix(state + column.astype(np.uint64))
    return state


def _nearest_to_origin(corners: np.ndarray) -> np.ndarray:
    first, last = corners[..., 0, :], corners[..., -1, :]
    if corners.shape[-2] < 3:
        edge = last - first
        along = np.clip(-dot(first, edge) / np.maximum(dot(edge, edge), 1e-300), 0, 1)
        return first + along[..., None] * edge
    edges = corners[:, [[0, 1], [1, 2], [2, 0]]]
    on_edges = _nearest_to_origin(edges)
    turns = np.cross(edges[:, :, 0], edges[:, :, 1])
    normal = unit(np.cross(corners[:, 1] - first, last - first))
    inside = (dot(turns, normal[:, None]) > 0).all(axis=1, keepdims=True)
    on_edge = on_edges[np.arange(len(corners)), dot(on_edges, on_edges).argmin(axis=1)]
    return np.where(inside, dot(first, normal)[:, None] * normal, on_edge)


def _flatten(maps: CellMaps, cells: np.ndarray, facets: np.ndarray) -> tuple[np.ndarray, ...]:
    """The cell, corners and normal of each simplex. A curved facet gives several."""
    dimension = maps.x.shape[1]
    pieces = _pieces(maps)
    vertices = maps.vertices[maps.facets[facets]]
    reference = (
        vertices[:, None, :1] + pieces @ (vertices[:, 1:dimension] - vertices[:, :1])[:, None]
    )
    outward = np.repeat(centre_normals(maps, cells, facets), len(pieces), axis=0)
    cells = np.repeat(cells, len(pieces))
    corners = maps.at(np.repeat(cells, dimension), reference.reshape(-1, dimension))[0]
    corners = corners.reshape(-1, dimension, dimension)
    edges = corners[:, 1:] - corners[:, :1]
    along = dot(np.linalg.pinv(edges), dot(edges, outward[:, None])[:, None])
    return cells, corners, unit(along - outward)


def _pieces(maps: CellMaps) -> np.ndarray:
    """The simplices of one facet, in the coordinates along its edges."""
    dimension, curved = maps.x.shape[1], maps.element.degree > 1
    if dimension < 3:
        ends = np.linspace(0, 1, 5 if curved and dimension > 1 else 2)
        return np.column_stack([ends[:-1], ends[1:]])[:, :dimension, None][..., : dimension - 1]
    steps, half = 2 if curved else 1, np.array([[0, 0], [1, 0], [0, 1]])
    pieces = np.array([h + at for at in np.ndindex(steps, steps) for h in (half, 1 - half)]) / steps
    return pieces[pieces.mean(axis=1).sum(axis=1) < 1] if is_simplex(maps.vertices) else pieces
