"""The cell matrices of discontinuous Lagrange elements. Every rank holds the whole mesh.

A *side* is a facet as one cell sees it, numbered cell × facets + facet. A *point* is one of a
side's quadrature points, numbered side × points + point; both sides list them in the same order.
A side on a periodic face is on a boundary, and also has a side across from it.
"""

import math
from typing import Any

import basix
import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.model import Model
from r13fem.forms.coordinates import radial_index
from r13fem.kinetic.basis import Array
from r13fem.mesh.exchange import first_row
from r13fem.mesh.geometry import CellMaps, sides

type Indices = NDArray[np.integer]

_CHUNK = 200_000  # cells × nodes × quadrature points at a time, to bound the memory


class Cells:
    """Each cell's matrices. All integrals include the coordinate system's volume weight.

    mass       ∫ φ_i φ_j
    collision  ∫ φ_i φ_j/Kn
    turning    ∫ φ_i φ_j/r, in axisymmetric coordinates
    streaming  for each axis, −∫ φ_j ∂φ_i, less half of `turning` along the radius
    """

    def __init__(self, model: Model) -> None:
        grid, maps = model.grid, CellMaps.of(model.grid.domain)
        self.comm, self.dimension = grid.comm, grid.mesh.dimension
        self.radial = radial_index(grid.coordinates)
        self.axisymmetric = self.radial is not None
        self.element = grid.scalars.element.basix_element
        self.grid, self._maps = grid, maps
        first, nodes = first_row(self.comm, grid.cell_count), maps.nodes[: grid.cell_count]
        self.own = slice(first, first + grid.cell_count)
        self._x = self.gathered(maps.x[nodes])
        self.count, self.nodes, self.facets = len(self._x), self.element.dim, len(maps.facets)
        to_nodes = _values(grid.interior_element.basix_element, self.element.points)[0]
        self.log_knudsen = self.gathered(model.cell_log_knudsen) @ to_nodes.T
        self.boundaries = {}
        for key, facets in model.facets.items():
            cells, numbers = sides(grid.domain, facets)
            self.boundaries[key] = self.gathered((first + cells) * self.facets + numbers)

        numbers = np.asarray(grid.domain.geometry.input_global_indices)
        corners = self.gathered(numbers[nodes[:, : len(maps.vertices)]])[:, maps.facets]
        self.across = _opposite_sides(np.sort(corners.reshape(-1, corners.shape[2]), axis=1))
        self.periodic = np.zeros(len(self.across), bool)
        by_side = corners.reshape(len(self.across), -1).copy()
        for period in model.periods:
            here, there = (period.cells * self.facets + period.facets).T
            self.boundaries |= {period.key: here, period.partner: there}
            self.across[here], self.across[there] = there, here
            self.periodic[here] = self.periodic[there] = True
            by_side[there[:, None], period.corners] = by_side[here]
        self._place_points(by_side.reshape(corners.shape))
        self._integrate()

    def points_of(self, sides: Indices) -> Indices:
        return (sides[:, None] * self.points + np.arange(self.points)).ravel()

    def opposite(self, points: Indices) -> Indices:
        """The numbers of the same points on the sides of the neighbouring cells."""
        return self.across[points // self.points] * self.points + points % self.points

    def positions(self, points: Indices) -> Array:
        side, point = np.divmod(points, self.points)
        shapes = self._shapes[self.variant[side], point]
        x = np.einsum("pg,pgd->pd", shapes, self._x[side // self.facets])
        return np.pad(x, [(0, 0), (0, 3 - self.dimension)])

    def at_points(self, points: Indices, nodal: Array) -> Array:
        """The values of a field that is given as (cell, node)."""
        side, point = np.divmod(points, self.points)
        return np.sum(self.table[self.variant[side], point] * nodal[side // self.facets], axis=1)

    def node_positions(self, cells: slice = slice(None)) -> Array:
        """The positions of the nodes, as (cell, node, 3)."""
        x = _values(self._maps.element, self.element.points)[0] @ self._x[cells]
        return np.pad(x, [(0, 0), (0, 0), (0, 3 - self.dimension)])

    def gathered(self, rows: NDArray[Any]) -> NDArray[Any]:
        """The rows of all ranks, one after the other."""
        if self.comm.size == 1:
            return rows
        counts = np.array(self.comm.allgather(len(rows)))
        whole = np.empty((counts.sum(), *rows.shape[1:]), rows.dtype)
        sizes = counts * math.prod(rows.shape[1:])
        self.comm.Allgatherv(np.ascontiguousarray(rows), (whole, sizes))
        return whole

    def summed(self, by_cell: NDArray[Any]) -> NDArray[Any]:
        """Sum an array over the ranks, and return the rows of this rank's cells."""
        if self.comm.size == 1:
            return by_cell
        own = np.empty_like(by_cell[self.own])
        self.comm.Reduce_scatter(by_cell, own, self.comm.allgather(own.size))
        return own

    def _degree(self, dimension: int) -> int:
        """The quadrature degree that is exact for two basis functions times the measure."""
        g, simplex = self._maps.element.degree, self.grid.domain.ufl_cell().is_simplex
        measure = dimension * (g - 1) if simplex else dimension * g - 1
        return 2 * self.element.degree + measure + g * self.axisymmetric

    def _weight(self, x: Array) -> Array:
        return self.grid.coordinates.weight(np.moveaxis(x, -1, 0)) * np.ones(x.shape[:-1])

    def _place_points(self, corners: Indices) -> None:
        """Find `normals`, which is n dS at each point, and `table`, the basis at the points.

        A side's *variant* says which facet of the reference cell it is, and how that is oriented.
        Sides of the same variant share their rows of `table`.
        """
        maps, d = self._maps, self.dimension
        rule, weights = np.zeros((1, 0)), np.ones(1)
        if d > 1:
            kind = basix.cell.sub_entity_type(self.element.cell_type, d - 1, 0)
            rule, weights = basix.make_quadrature(kind, self._degree(d - 1))
        spanning = np.take_along_axis(maps.facets[None], _spanning_corners(corners), axis=2)
        shape = (len(maps.vertices),) * d
        coded = np.ravel_multi_index(tuple(spanning.reshape(-1, d).T), shape)
        codes, variant = np.unique(coded, return_inverse=True)
        self.variant, self.points = variant.astype(np.int32), len(weights)
        variant = variant[self.own.start * self.facets : self.own.stop * self.facets]
        normals, tables, shapes = np.empty((len(variant), self.points, d)), [], []
        variants = np.column_stack(np.unravel_index(codes, shape))
        for i, (origin, *others) in enumerate(maps.vertices[variants]):
            edges = np.reshape(others, (-1, d)) - origin
            reference, chosen = origin + rule @ edges, np.flatnonzero(variant == i)
            geometry, x = _values(maps.element, reference), self._x[self.own][chosen // self.facets]
            # n dS is the row of the cofactors that belongs to the vector leading out of the cell.
            spans = np.vstack([origin - maps.vertices.mean(axis=0), edges])
            cofactors, _ = _cofactors(np.tensordot(spans, geometry[1:], 1), x)
            scale = weights * self._weight(geometry[0] @ x)
            normals[chosen] = np.moveaxis(cofactors[0] * scale, 0, 2)
            tables.append(_values(self.element, reference)[0])
            shapes.append(geometry[0])
        self.table, self._shapes = np.array(tables), np.array(shapes)
        self.table[abs(self.table) < 1e-13] = 0
        # All variants have the same functions on their facet, at other nodes.
        self.facet_table = self.table[0][:, self.table[0].any(axis=0)]
        self.facet_nodes = (np.linalg.pinv(self.facet_table) @ self.table).argmax(2).astype("i4")
        self.normals, inner = self.gathered(normals), self.across >= 0
        here = np.flatnonzero(self.across > np.arange(len(self.across)))
        mean = (self.normals[here] - self.normals[self.across[here]]) / 2
        self.normals[here], self.normals[self.across[here]] = mean, -mean
        inner[np.concatenate([*self.boundaries.values()])] = True
        self.normals[~inner] = 0  # on the axis

    def _integrate(self) -> None:
        """Compute the matrices of this rank's cells, and gather those of all ranks."""
        d, n, count = self.dimension, self.nodes, self.grid.cell_count
        rule = basix.QuadratureType.gauss_jacobi
        points, weights = basix.make_quadrature(self.element.cell_type, self._degree(d), rule)
        basis, geometry = _values(self.element, points), _values(self._maps.element, points)
        mass, collision = np.empty((2, count, n, n))
        turning, streaming = np.empty((count * self.axisymmetric, n, n)), np.empty((count, d, n, n))
        step = _CHUNK // basis[0].size + 1
        for start in range(0, count, step):
            rows = slice(start, start + step)
            chunk = np.arange(self.own.start, self.own.stop)[rows]
            x = geometry[0] @ self._x[chunk]
            cofactors, jacobian = _cofactors(geometry[1:], self._x[chunk])
            measure = weights * self._weight(x)
            volume = jacobian * measure
            mass[rows] = _products(basis[0], volume)
            rates = np.exp(-self.log_knudsen[chunk] @ basis[0].T)
            collision[rows] = _products(basis[0], volume * rates)
            if self.axisymmetric:
                turning[rows] = _products(basis[0], volume / x[..., self.radial])
            # The symmetric part is a surface integral. It is taken with the facets' own quadrature,
            # so that a mismatch between the two rules cannot break the entropy law.
            slopes = (cofactors * measure).transpose(3, 2, 1, 0).reshape(len(points), -1, d)
            slopes = slopes @ basis[1:].swapaxes(0, 1)
            advection = np.tensordot(basis[0], slopes, (0, 0)).swapaxes(0, 1).reshape(-1, d, n, n)
            sides = (chunk[:, None] * self.facets + np.arange(self.facets)).ravel()
            surface = _products(self.table[self.variant[sides], None], self.normals[sides].mT)
            surface = surface.reshape(-1, self.facets, d, n, n).sum(axis=1)
            streaming[rows] = (advection - advection.mT - surface) / 2
        self.mass, self.collision = self.gathered(mass), self.gathered(collision)
        self.turning, self.streaming = self.gathered(turning), self.gathered(streaming)


def _cofactors(slopes: Array, x: Array) -> tuple[Array, Array]:
    """|det J| J⁻¹ as (reference axis, axis, cell, point), and |det J| as (cell, point).

    J follows from the cells' nodes and the `slopes` of their functions: (axis, point, node).
    """
    j = np.ascontiguousarray(np.tensordot(slopes, x, (2, 1)).transpose(0, 3, 2, 1))
    if len(j) == 3:
        a, b = j[[1, 2, 0]], j[[2, 0, 1]]
        cofactors = a[:, [1, 2, 0]] * b[:, [2, 0, 1]] - a[:, [2, 0, 1]] * b[:, [1, 2, 0]]
    elif len(j) == 2:
        cofactors = j[::-1, ::-1] * np.array([[1, -1], [-1, 1]])[..., None, None]
    else:
        cofactors = np.ones_like(j)
    determinant = np.sum(j[0] * cofactors[0], axis=0)
    return cofactors * np.sign(determinant), abs(determinant)


def _products(table: Array, weights: Array) -> Array:
    """Σ w φ_i φ_j over the points, from the basis as (…, point, function) and w as (…, point)."""
    return (table.mT * weights[..., None, :]) @ table


def _values(element: Any, points: Array) -> Array:
    """The basis and its first derivatives, as (derivative, point, function)."""
    return element.tabulate(1, np.ascontiguousarray(points))[..., 0]


def _opposite_sides(corners: Indices) -> NDArray[np.int32]:
    """For each side, the other side that has the same sorted corners, or −1 if none does."""
    order = np.lexsort(corners.T)
    pairs = np.flatnonzero((corners[order[1:]] == corners[order[:-1]]).all(axis=1))
    across = np.full(len(corners), -1, np.int32)
    across[order[pairs]], across[order[pairs + 1]] = order[pairs + 1], order[pairs]
    return across


def _spanning_corners(corners: Indices) -> Indices:
    """A facet's lowest-numbered corner and its neighbours, in an order that both cells share."""
    if corners.shape[2] < 4:
        return np.argsort(corners, axis=2)
    least = corners.argmin(axis=2)[..., None]
    beside = least ^ [1, 2]
    order = np.argsort(np.take_along_axis(corners, beside, axis=2), axis=2)
    return np.concatenate([least, np.take_along_axis(beside, order, axis=2)], axis=2)
