"""A 2D mesh, or a plane through a 3D one, as small straight triangles with an outline."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from itertools import combinations, permutations, product
from typing import TYPE_CHECKING, Any

import numpy as np

from r13fem.mesh.geometry import CellMaps, cell_facets, exterior_facets, is_simplex, owned_cells
from r13fem.support.errors import InputError

if TYPE_CHECKING:
    from r13fem.mesh import Mesh

_SIMPLICES = {1: 600, 2: 20_000, 3: 100_000}  # enough for a smooth picture
_FEW_CELLS = 2000


@dataclass(frozen=True)
class View:
    """The two coordinates that a picture shows, their ranges, and in 3D the third one's value."""

    axes: tuple[int, int]
    window: np.ndarray
    normal: int | None = None
    level: float = 0.0

    @classmethod
    def of(cls, mesh: Mesh, plane: str, window: Any) -> View:
        if mesh.dimension == 2:
            return cls((0, 1), _window(window, mesh.bounds))
        normal, level = _plane(plane, mesh.bounds)
        across, up = (axis for axis in range(3) if axis != normal)
        return cls((across, up), _window(window, mesh.bounds[[across, up]]), normal, level)


@dataclass(frozen=True)
class Section:
    """This rank's cells in a view, and the reference points at which to sample them."""

    mesh: Mesh
    view: View
    cells: np.ndarray
    reference: np.ndarray
    simplices: np.ndarray  # rows of `reference`

    @classmethod
    def of(cls, mesh: Mesh, view: View) -> Section:
        maps = CellMaps.of(mesh.domain)
        box = np.full((mesh.dimension, 2), view.level)
        box[list(view.axes)] = view.window
        nodes = maps.x[maps.nodes[: owned_cells(mesh.domain)]]
        low, high = nodes.min(axis=1), nodes.max(axis=1)
        bulge = (high - low) * (0.2 if mesh.geometry_degree > 1 else 1e-3)
        meets = (low - bulge <= box[:, 1]) & (high + bulge >= box[:, 0])
        cells = np.flatnonzero(meets.all(axis=1)).astype(np.int32)
        parts = subdivisions(mesh.dimension, mesh.comm.allreduce(len(cells)))
        return cls(mesh, view, cells, *_lattice(maps.vertices, min(parts, 24 // mesh.dimension)))

    def thinned(self, cells: np.ndarray) -> Section:
        """A section of at most a few thousand of these cells, with points inside each of them.

        The section of a fine mesh has only the vertices, which do not show how a field varies
        within a cell.
        """
        few = cells[:: self.mesh.comm.allreduce(len(cells)) // _FEW_CELLS + 1]
        return Section(
            self.mesh, self.view, few, *_lattice(CellMaps.of(self.mesh.domain).vertices, 4)
        )

    def triangles(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The triangles in the view, from positions and values of shape (cell, point, ...).

        The result has the shape (triangle, corner, two coordinates and the values).
        """
        data = np.concatenate([x, values], axis=2)
        return self._flatten(data[:, self.simplices].reshape(-1, *self._shape(data)))

    def outline(self, x: np.ndarray, materials: np.ndarray) -> np.ndarray:
        """The boundary and the interfaces of solids, as (segment, end, two coordinates)."""
        domain, dimension = self.mesh.domain, self.mesh.dimension
        maps = CellMaps.of(domain)
        edges = _on_edge(domain, materials)[self.cells]
        faces = self.simplices[:, list(combinations(range(dimension + 1), dimension))]
        pieces = []
        for number, corners in enumerate(maps.vertices[maps.facets]):
            normal = np.linalg.svd(corners[1:] - corners[0])[2][-1]
            on_facet = abs((self.reference - corners[0]) @ normal) < 1e-9
            at_wall = x[edges[:, number]]
            pieces.append(at_wall[:, faces[on_facet[faces].all(axis=2)]].reshape(-1, dimension, 3))
        return self._flatten(np.concatenate(pieces))

    def _shape(self, data: np.ndarray) -> tuple[int, int]:
        return self.simplices.shape[1], data.shape[2]

    def _flatten(self, simplices: np.ndarray) -> np.ndarray:
        view = self.view
        if view.normal is not None:
            # A plane that holds facets or a flat wall is moved off them, into the mesh.
            low, high = self.mesh.bounds[view.normal]
            nudge = math.copysign(1e-7 * (high - low), (low + high) / 2 - view.level)
            simplices = _cut(simplices, simplices[:, :, view.normal] - view.level - nudge)
        return simplices[:, :, [*view.axes, *range(3, simplices.shape[2])]]


def _on_edge(domain: Any, materials: np.ndarray) -> np.ndarray:
    """Whether each (cell, facet) is on the boundary, or borders on a later material."""
    facets = cell_facets(domain)
    latest = np.zeros(facets.max(initial=0) + 1, materials.dtype)
    np.maximum.at(latest, facets, materials[:, None])
    return np.isin(facets, exterior_facets(domain)) | (latest[facets] > materials[:, None])


def subdivisions(dimension: int, cells: int) -> int:
    """Into how many parts to split each edge of that many cells."""
    return max(1, round((_SIMPLICES[dimension] / max(cells, 1)) ** (1 / dimension)))


def _lattice(vertices: np.ndarray, parts: int) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced points of a reference cell, and Kuhn's simplices between them."""
    dimension = vertices.shape[1]
    steps = np.array(list(permutations(np.eye(dimension, dtype=int))))
    paths = np.pad(steps.cumsum(axis=1), [(0, 0), (1, 0), (0, 0)])
    origins = np.array(list(product(range(parts), repeat=dimension)))
    corners = (origins[:, None, None] + paths).reshape(-1, dimension + 1, dimension)
    if is_simplex(vertices):
        # Differences of coordinates map the cube's part 0 ≤ x ≤ y ≤ z onto the simplex.
        corners = np.diff(corners, axis=2, prepend=0)
        corners = corners[(corners >= 0).all(axis=(1, 2))]
    points, rows = np.unique(corners.reshape(-1, dimension), axis=0, return_inverse=True)
    return points / parts, rows.reshape(-1, dimension + 1)


# By the number of corners, and of those below the plane: the edges that each piece joins.
_CUTS = {
    (3, 1): [[(0, 1), (0, 2)]],
    (3, 2): [[(0, 2), (1, 2)]],
    (4, 1): [[(0, 1), (0, 2), (0, 3)]],
    (4, 2): [[(0, 2), (0, 3), (1, 2)], [(0, 3), (1, 2), (1, 3)]],
    (4, 3): [[(0, 3), (1, 3), (2, 3)]],
}


def _cut(simplices: np.ndarray, height: np.ndarray) -> np.ndarray:
    """The level set of zero height: triangles in tetrahedra, or segments in triangles."""
    corners, pieces = simplices.shape[1], []
    for below in range(1, corners):
        rows = np.flatnonzero((height < 0).sum(axis=1) == below)[:, None, None]
        order = np.argsort(height[rows[:, 0, 0]], axis=1)
        edges = np.array(_CUTS[corners, below])
        under, over = (rows, order[:, edges[..., 0]]), (rows, order[:, edges[..., 1]])
        fraction = (height[under] / (height[under] - height[over]))[..., None]
        points = simplices[under] + fraction * (simplices[over] - simplices[under])
        pieces.append(points.reshape(-1, corners - 1, simplices.shape[2]))
    return np.concatenate(pieces)


def _plane(plane: str, bounds: np.ndarray) -> tuple[int, float]:
    found = re.fullmatch(r"\s*([xyz])\s*(?:=\s*([-+]?\d*\.?\d+(?:e[-+]?\d+)?))?\s*", str(plane))
    if not found:
        raise InputError(f"plane must be like 'z' (the middle) or 'y=0.3', not {plane!r}.")
    normal = "xyz".index(found[1])
    low, high = bounds[normal]
    level = float(found[2]) if found[2] else (low + high) / 2
    if not -1e-8 <= (level - low) / (high - low) <= 1 + 1e-8:
        raise InputError(f"The plane {plane!r} misses the mesh, which spans {low:g} to {high:g}.")
    return normal, 0.0 if abs(level) < 1e-12 * (high - low) else level


def _window(window: Any, bounds: np.ndarray) -> np.ndarray:
    try:
        ranges = np.array(bounds if window is None else window, dtype=float)
    except (TypeError, ValueError):
        ranges = np.empty(0)
    if not (ranges.shape == (2, 2) and np.isfinite(ranges).all() and (np.diff(ranges) > 0).all()):
        raise InputError(f"window must be ((left, right), (bottom, top)), not {window!r}.")
    if (ranges[:, 0] >= bounds[:, 1]).any() or (ranges[:, 1] <= bounds[:, 0]).any():
        raise InputError(f"No gas lies in the window {window!r}. The mesh spans {bounds.tolist()}.")
    return ranges
