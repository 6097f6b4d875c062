"""Nested spaces of discontinuous functions, in which the thirteen moments are sought.

A space has a few functions on each *group* of cells: Lagrange polynomials on a single cell, and
constant or linear ones on an aggregate. Its vectors are indexed (function of this rank, moment).
"""

import basix
import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.kernel import Values
from r13fem.kinetic.basis import Array
from r13fem.mesh.exchange import first_row


class Space:
    """A subspace of a `finer` space or, without one, of the sweep's own finite elements.

    `parents` gives the group to which each of this rank's finer groups belongs. `weights` expresses
    a parent's functions by the finer ones, as (finer group, finer function, function), padded with
    columns of zeros. `polynomials` expresses 1 and the coordinates by this space's functions, as
    (group, function, polynomial).
    """

    groups: Indices  # of every cell
    bases: Array  # the functions of its group, as (cell, node, function)
    starts: Indices  # the number of every group's first function
    own: slice  # this rank's groups
    own_groups: Indices  # of its cells, counted from its first
    kept: NDArray[np.bool_]  # which of their functions are real, and not padding
    rows: range  # the numbers of those

    def __init__(
        self,
        cells: Cells,
        finer: "Space | None",
        parents: Indices,
        weights: Array,
        polynomials: Array,
    ) -> None:
        self._cells, self._parents, self._weights = cells, parents, weights
        self._polynomials, count = polynomials, len(polynomials)
        self._finer_kept = finer.kept if finer else np.ones(weights.shape[:2], bool)
        self.kept = sums(parents, abs(weights).sum(axis=1)) > 0
        first, bases = first_row(cells.comm, count), weights
        self.own = slice(first, first + count)
        if finer:
            members = finer.own_groups
            parents, bases = parents[members], finer.bases[cells.own] @ weights[members]
        self.own_groups = parents
        self.groups, self.bases, sizes = (
            cells.gathered(each) for each in (first + parents, bases, self.kept.sum(axis=1))
        )
        self.starts = np.append(0, np.cumsum(sizes))
        self.rows = range(self.starts[self.own.start], self.starts[self.own.stop])

    @classmethod
    def lagrange(cls, cells: Cells, degrees: Indices, parents: Indices) -> "Space":
        """The space with these `degrees` in this rank's cells. Merged cells must have degree 0."""
        tables = _lagrange(cells, cells.comm.allreduce(int(degrees.max(initial=0)), max))
        x = cells.node_positions(cells.own)[..., : cells.dimension]
        x = np.insert(x - x.mean(axis=(0, 1)) if len(x) else x, 0, 1, axis=2)
        x[degrees == 0] = x[degrees == 0].mean(axis=1, keepdims=True)
        nodal = x[:, : tables.shape[2]] * tables.any(axis=1)[degrees, :, None]  # vertices are first
        means = sums(parents, nodal) / np.bincount(parents)[:, None, None]
        return cls(cells, None, parents, tables[degrees], means)

    def coarsened(self, parents: Indices) -> "Space":
        """The linear functions on aggregates of the groups, as well as this space can fit them."""
        one, x = self._polynomials[..., :1], self._polynomials[..., 1:]
        one = one / np.sqrt(sums(parents, one.mT @ one))[parents]
        x = x - one @ sums(parents, one.mT @ x)[parents]
        squares, axes = np.linalg.eigh(-sums(parents, x.mT @ x))
        # An aggregate of a few constants has fewer axes than the mesh.
        rounding = 1e-22 * sums(parents, np.sum(self._polynomials[..., 1:] ** 2, axis=(1, 2)))
        present = -squares > np.maximum(-1e-12 * squares[:, 0], rounding)[:, None]
        axes *= (present / np.sqrt(np.where(present, -squares, 1)))[:, None]
        weights = np.concatenate([one, x @ axes[parents]], axis=2)
        polynomials = sums(parents, weights.mT @ self._polynomials)
        return Space(self._cells, self, parents, weights, polynomials)

    def restricted(self, finer: Values) -> Values:
        """The transpose of `prolonged`."""
        return sums(self._parents, self._weights.mT @ _padded(finer, self._finer_kept))[self.kept]

    def prolonged(self, vector: Values) -> Values:
        """The same function as a vector of the finer space."""
        return (self._weights @ _padded(vector, self.kept)[self._parents])[self._finer_kept]

    def on_sides(self, sides: Indices) -> Array:
        """The functions as (side, point, function)."""
        cells = self._cells
        values = cells.table[cells.variant[sides]] @ self.bases[sides // cells.facets]
        return values * (abs(values) > 1e-13)


def _padded(vector: Values, kept: Values) -> Values:
    values = np.zeros((*kept.shape, vector.shape[1]), vector.dtype)
    values[kept] = vector
    return values


def sums(parents: Indices, values: Values) -> Values:
    """For each parent, the sum of the values that belong to it."""
    order = np.argsort(parents, kind="stable")
    firsts = np.flatnonzero(np.diff(parents[order], prepend=-1))
    return np.add.reduceat(values[order], firsts) if len(firsts) < len(order) else values[order]


def _lagrange(cells: Cells, top: int) -> Array:
    """The Lagrange functions of each degree at the sweep's nodes, padded with zero columns."""
    element, tables = cells.element, [np.ones((cells.nodes, 1))]
    for degree in range(1, top + 1):
        lower = basix.create_element(
            element.family, element.cell_type, degree, basix.LagrangeVariant.gll_warped
        )
        tables.append(lower.tabulate(0, element.points)[0, ..., 0])
    return np.array([np.pad(t, [(0, 0), (0, tables[-1].shape[1] - t.shape[1])]) for t in tables])
