"""The exterior facets of a whole mesh as flat simplices, each with its geometric tolerances."""

from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.exchange import first_row
from r13fem.mesh.geometry import CellMaps, exterior_facets, sides
from r13fem.mesh.wall_facets import Walls, centre_normals

_DIGITS = 1e-6  # files often keep six or seven digits of a coordinate


@dataclass(frozen=True)
class Skin:
    """The surface of a mesh as points, segments or triangles. A curved facet gives several."""

    corners: np.ndarray  # (simplex, corner, axis)
    normals: np.ndarray  # out of the mesh
    facets: np.ndarray  # the index of each simplex's facet among all ranks' exterior `sides`
    slack: np.ndarray  # how far rounding may have moved it
    reach: np.ndarray  # how far the true wall may lie from it

    @classmethod
    def gather(cls, domain: dolfinx.mesh.Mesh) -> "Skin":
        """Collect the surface on rank 0; the other ranks get an empty one. Collective."""
        comm, maps = domain.comm, CellMaps.of(domain)
        cells, facets = sides(domain, exterior_facets(domain))
        walls, outward = Walls.of(domain, maps, 0.0), centre_normals(maps, cells, facets)

        def position(weights: np.ndarray) -> np.ndarray:
            return maps.at(cells, weights @ walls.corners)[0]

        width = walls.corners.shape[1]
        inward = maps.at(cells, maps.vertices.mean(axis=0))[0] - position(np.ones(width) / width)
        scale = comm.allreduce(abs(maps.x).max(initial=0), MPI.MAX)
        slack = np.minimum(_DIGITS * scale, 1e-3 * abs((inward * outward).sum(axis=1)))
        places = first_row(comm, len(cells)) + np.arange(len(cells))
        local = []
        for weights in _pieces(width, maps.element.degree > 1):
            corners = np.stack([position(row) for row in weights], axis=1)
            sag = np.linalg.norm(position(weights.mean(axis=0)) - corners.mean(axis=1), axis=1)
            reach = walls.reach + slack + 2 * sag
            local.append((corners, _normals(corners, outward), places, slack, reach))
        parts = comm.gather(local) or [[[column[:0] for column in local[0]]]]
        return cls(*map(np.concatenate, zip(*(p for rank in parts for p in rank), strict=True)))

    def __len__(self) -> int:
        return len(self.corners)

    def heights(self, simplices: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How far points (simplex, point, axis) lie outside the plane of each simplex."""
        offsets = points - self.corners[simplices, :1]
        return np.einsum("npx,nx->np", offsets, self.normals[simplices])

    def margins(self, simplices: np.ndarray, points: np.ndarray) -> np.ndarray:
        """How far inside each simplex's edges the points' projections lie; negative if outside."""
        if self.corners.shape[1] == 1:
            return np.full(points.shape[:2], np.inf)
        offsets = points[:, :, None] - np.roll(self.corners[simplices], 1, axis=1)[:, None]
        return np.einsum("npcx,ncx->npc", offsets, self._toward_corners[simplices]).min(axis=2)

    @cached_property
    def _toward_corners(self) -> np.ndarray:
        """For each corner, the unit vector to it that is normal to the opposite side."""
        before, after = np.roll(self.corners, 1, axis=1), np.roll(self.corners, -1, axis=1)
        side, across = _unit(after - before), self.corners - before
        return _unit(across - side * (across * side).sum(axis=2, keepdims=True))


def _pieces(vertices: int, curved: bool) -> np.ndarray:
    """A facet's simplices, as weights of its vertices: (simplex, corner, vertex).

    The cuts have the facet's symmetry, so both faces of a crack are cut alike.
    """
    ends = np.eye(vertices)
    if vertices == 1 or (vertices < 4 and not curved):
        return ends[None]
    if vertices == 2:
        points = np.linspace(ends[0], ends[1], 9)
        return np.stack([points[:-1], points[1:]], axis=1)
    if vertices == 3:
        return np.stack([*((ends + end) / 2 for end in ends), (1 - ends) / 2])
    rim = ends[[0, 1, 3, 2]]
    if curved:
        rim = np.stack([rim, (rim + np.roll(rim, -1, axis=0)) / 2], axis=1).reshape(-1, 4)
    return np.stack([rim, np.roll(rim, -1, axis=0), np.full(rim.shape, 1 / 4)], axis=1)


def _normals(corners: np.ndarray, outward: np.ndarray) -> np.ndarray:
    """The unit normals of flat simplices, on the side of `outward`."""
    edges = corners[:, 1:] - corners[:, :1]
    if edges.shape[1] == 0:
        return outward
    normals = (
        edges[:, 0, ::-1] * [1, -1] if edges.shape[1] == 1 else np.cross(*edges.swapaxes(0, 1))
    )
    return _unit(normals) * np.sign((normals * outward).sum(axis=1, keepdims=True))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
