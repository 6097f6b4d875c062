"""How far the real wall may lie from each boundary facet, and the nearest point of a facet.

A point on a curved wall may lie just outside the cells, and should still be found. It is accepted
within a facet's *reach*. For a straight facet of width h, at which the wall turns by θ, that is
hθ/4. A curved facet allows a fraction of this, down to a sixteenth. Facets that meet at more than
50° form an edge, not a bend. On a flat wall, `locate` allows a millionth of the mesh's smallest
extent.
"""

from dataclasses import dataclass

from mpi4py import MPI

import basix
import dolfinx
import numpy as np

from r13fem.mesh.arrays import Arrays
from r13fem.mesh.exchange import Route
from r13fem.mesh.geometry import (
    CellMaps,
    exterior_facets,
    is_simplex,
    reference_facets,
    sides,
    solve,
)
from r13fem.mesh.records import keys, matches, mix

# Facets that meet at a larger angle form an edge of the device, not a bend of one wall.
CREASE = np.radians(50)
FLAT = 1e-3  # radians: coordinates of a few digits turn a flat wall by less


@dataclass(frozen=True)
class Walls:
    """The owned boundary facets: each one's cell, reference corners, and reach."""

    maps: CellMaps
    cells: np.ndarray
    corners: np.ndarray  # (facets, vertices of a facet, dimension)
    reach: np.ndarray

    @classmethod
    def of(cls, domain: dolfinx.mesh.Mesh, maps: CellMaps, slack: float) -> "Walls":
        """Measure a mesh's exterior facets. The reach of a flat wall is `slack`. Collective."""
        cells, facets = sides(domain, exterior_facets(domain))
        corners = maps.vertices[maps.facets[facets]]
        nodes, centre, bend = _shape(domain, maps, cells, facets)
        x = maps.x[nodes]
        width = np.linalg.norm(x[:, :, None] - x[:, None], axis=-1).max(axis=(1, 2))
        # An arc that turns by θ rises hθ/8 above its chord. Allow twice that.
        factor = np.full(len(cells), 1 / 4)
        if maps.element.degree > 1:
            for corner in corners.transpose(1, 0, 2):
                bend = np.maximum(bend, 2 * _angle(centre, _normals(maps, cells, corner, facets)))
            # A curved facet misses the wall by a small part of that rise.
            factor *= np.clip(bend / 4, 1 / 16, 1)
        return cls(maps, cells, corners, slack + factor * width * bend)

    def project(self, facets: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The reference coordinates of each facet's point nearest to a point, and the distance."""
        cells, corners = self.cells[facets], self.corners[facets]
        origin, dimension = corners[:, 0], points.shape[1]
        axes = (corners[:, 1:dimension] - origin[:, None]).transpose(0, 2, 1)
        along = np.full((len(facets), dimension - 1), 1 / 3)
        for _ in range(6):  # Gauss–Newton
            x, jacobian = self.maps.at(cells, origin + (axes @ along[..., None])[..., 0])
            tangents = (jacobian @ axes).transpose(0, 2, 1)
            pull = (tangents @ (points - x)[..., None])[..., 0]
            along = np.clip(along + solve(tangents @ tangents.transpose(0, 2, 1), pull), 0, 1)
            if is_simplex(self.maps.vertices):
                along /= np.maximum(along.sum(axis=1, keepdims=True), 1)
        reference = origin + (axes @ along[..., None])[..., 0]
        return reference, np.linalg.norm(self.maps.at(cells, reference)[0] - points, axis=1)


def bends(domain: dolfinx.mesh.Mesh, facets: np.ndarray) -> bool:
    """Whether some of these facets follow a curve, and not flat faces and edges. Collective."""
    *_, bend = _shape(domain, CellMaps.of(domain), *sides(domain, facets))
    return domain.comm.allreduce(bend.max(initial=0), MPI.MAX) > FLAT


def wall_mask(cell_type: str, arrays: Arrays) -> np.ndarray:
    """A mask (cell, facet) of facets outside, between regions or in a group, for whole arrays."""
    cells, facets = arrays["cells"], reference_facets(cell_type)
    regions = np.zeros(len(cells), np.uint64)
    np.add.at(regions, arrays["regions"][:, 0], mix(arrays["regions"][:, 1]))
    names = keys(cells[:, : facets.max() + 1], facets) + regions[:, None]
    _, same, counts = np.unique(names, return_inverse=True, return_counts=True)
    walls = counts[same] == 1
    walls[tuple(arrays["boundaries"][:, :2].T)] = True
    return walls


def centre_normals(maps: CellMaps, cells: np.ndarray, facets: np.ndarray) -> np.ndarray:
    """The outward normals in the middle of facets, given by their numbers in these cells."""
    return _normals(maps, cells, maps.vertices[maps.facets[facets]].mean(axis=1), facets)


def _shape(
    domain: dolfinx.mesh.Mesh, maps: CellMaps, cells: np.ndarray, facets: np.ndarray
) -> tuple[np.ndarray, ...]:
    """Each facet's vertices, normal at its centre, and the wall's turn there."""
    nodes = np.take_along_axis(maps.nodes[cells], maps.facets[facets], axis=1)
    centre = centre_normals(maps, cells, facets)
    names = np.asarray(domain.geometry.input_global_indices)[nodes]
    return nodes, centre, bend_between_facets(domain.comm, names, centre)


def _normals(
    maps: CellMaps, cells: np.ndarray, reference: np.ndarray, facets: np.ndarray
) -> np.ndarray:
    outward = basix.cell.facet_outward_normals(maps.element.cell_type)[facets]
    normals = solve(maps.at(cells, reference)[1].transpose(0, 2, 1), outward)
    return normals / np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-300)


def _angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The angle between unit vectors, without the arccosine's loss of digits near zero."""
    return 2 * np.arcsin(np.minimum(np.linalg.norm(first - second, axis=-1) / 2, 1))


def bend_between_facets(comm: MPI.Comm, vertices: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The angle by which the wall turns at each facet: zero on a flat wall, even beside a bend."""
    route, corners = Route(comm, vertices.ravel() % comm.size), vertices.shape[1]
    arrived = route.send(np.repeat(normals, corners, axis=0))
    first, second = pairs(route.send(vertices.ravel()))
    angles = _angle(arrived[first], arrived[second])
    smooth = angles < CREASE

    def over_neighbours(extreme: np.ufunc, values: np.ndarray) -> np.ndarray:
        """At each vertex of each facet, or NaN if the wall does not go on there."""
        found = np.full(len(arrived), np.nan)
        extreme.at(found, first[smooth], values[smooth])
        return route.answer(found).reshape(vertices.shape)

    turns = over_neighbours(np.fmax, angles)
    largest = np.fmax.reduce(turns, axis=1)
    # The wall does not turn at an inflection either, but there all the facets around it do.
    around = over_neighbours(np.fmin, route.send(np.repeat(largest, corners))[second])
    flattest = np.fmin.reduce(np.fmax(turns, around), axis=1)
    return np.nan_to_num(np.minimum(np.fmax(largest, flattest), 2 * flattest))


def pairs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All ordered pairs of different places that hold the same value."""
    first, second = matches(values, values)
    return first[first != second], second[first != second]
