"""The Galerkin projection of the discrete Boltzmann operator on R13's thirteen moments."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann import turning
from r13fem.boltzmann.cells import Indices
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.spaces import Space, sums
from r13fem.boltzmann.transport import Transport
from r13fem.kinetic.basis import Array
from r13fem.solvers.blocks import Matrices
from r13fem.solvers.selection import sandwich

_ENTRIES = 1_000_000  # the size of temporary arrays, small enough to stay in the cache


class BlockRows(NamedTuple):
    """The matrix rows of some groups of cells, with a block of moments per pair of functions."""

    groups: slice  # among this rank's
    diagonal: Values  # within each group: (group, function, function, row, column)
    rows: Indices  # the pairs of functions in different groups, sorted
    columns: Indices
    blocks: Array


class Projection:
    """Assembles the projection in any `Space`. In an oscillation, only `diagonal` is complex."""

    def __init__(self, transport: Transport) -> None:
        self.transport, cells, v = transport, transport.cells, transport.velocities
        e, self.width = v.thirteen, len(v.names)
        loss = v.average(e, v.relaxation.frequency[:, None] * e)
        loss -= v.average(e, v.gains.values) @ np.tensordot(v.moments.values, e, ([0, 1], [0, 1]))
        loss[: v.momentum.stop] = loss[:, : v.momentum.stop] = 0  # 1/Kn would magnify rounding
        self._terms = [(cells.collision, loss), (cells.mass, transport.rate * v.average(e, e))]
        for axis in range(cells.dimension):
            flux = np.tensordot(v.carried * v.vectors[:, axis, None, None], e, ([0, 1], [0, 1]))
            self._terms.append((cells.streaming[:, axis], flux))
        if cells.axisymmetric:
            self._terms.append((cells.turning, v.average(e, turning.exact(v))))

        # The fluxes that each boundary point sends back, for a gas in the state of each column of
        # E.
        walls = transport.walls
        self._returned = np.empty((len(walls.points), self.width, self.width))
        for i, column in enumerate(np.eye(self.width)):
            emission = walls.emit(*walls.leaving(np.tile(column, (len(walls.points), 1))), None)
            self._returned[..., i] = emission.inward * walls.areas[:, None]
        self._wall_sides = np.full(len(cells.across), -1)
        sides = walls.points[:: cells.points] // cells.points
        self._wall_sides[sides] = np.arange(len(sides))

    def rows(self, space: Space) -> Iterator[BlockRows]:
        """All of this rank's rows, a few groups at a time."""
        cells, count = self.transport.cells, len(space.kept)
        order = np.argsort(space.own_groups, kind="stable")
        firsts = np.searchsorted(space.own_groups[order], np.arange(count + 1))
        per_cell = cells.facets * cells.points * self.width**2
        per_group = (space.kept.shape[1] * self.width) ** 2
        entries = firsts[:-1] * per_cell + np.arange(count) * per_group
        cuts = np.flatnonzero(np.diff(entries // _ENTRIES, prepend=-1))
        for start, stop in pairwise([*cuts, count]):
            chunk = cells.own.start + order[firsts[start] : firsts[stop]]
            yield self._rows(space, slice(start, stop), chunk)

    def coupling(self, space: Space) -> Matrices:
        """The blocks of the conductors' temperatures, which are numbered after the moments."""
        if not (conduction := self.transport.conduction):
            return {}
        cells, walls, at = self.transport.cells, self.transport.walls, conduction.points
        sides, points = np.divmod(walls.points[at], cells.points)
        basis = space.on_sides(sides)[np.arange(len(at)), points]
        shape = len(at), basis.shape[1] * self.width
        firsts = self.width * space.starts[space.groups[sides // cells.facets]]
        columns = firsts[:, None] + np.arange(shape[1])

        def of_moments(by_column: Array) -> PETSc.Mat:
            values = (-basis[..., None] * by_column[at, None]).reshape(shape)
            return conduction.by_points(columns, values, self.width * len(space.rows))

        areas = walls.areas[:, None]
        sent = of_moments(areas * conduction.warming.inward)
        taken = of_moments(areas * walls.outward[:, 1] - self._returned[:, 1])
        return {
            (0, 1): sandwich(sent, conduction.trace, None),
            (1, 0): sandwich(conduction.trace, taken, None),
            (1, 1): conduction.matrix,
        }

    def _rows(self, space: Space, groups: slice, chunk: Indices) -> BlockRows:
        cells, v = self.transport.cells, self.transport.velocities
        first, bases = space.own.start + groups.start, space.bases[chunk]
        scalars = np.stack([bases.mT @ each[chunk] @ bases for each, _ in self._terms], axis=-1)
        factors = [moments for _, moments in self._terms]
        diagonal = np.tensordot(sums(space.groups[chunk], scalars), factors, 1)

        sides = (chunk[:, None] * cells.facets + np.arange(cells.facets)).ravel()
        others = cells.across[sides]
        here = space.groups[sides // cells.facets]
        there = np.where(others < 0, -1, space.groups[others // cells.facets])
        tests, trials = space.on_sides(sides), space.on_sides(others)
        # Where the functions are continuous, the fluxes of a facet's two sides cancel.
        jumps = (
            (here != there) | cells.periodic[sides] | (abs(tests - trials) > 1e-12).any(axis=(1, 2))
        )
        sides, here, there, tests, trials = (a[jumps] for a in (sides, here, there, tests, trials))
        outward, inner = v.outward(cells.normals[sides]), there >= 0
        rows, columns, blocks = _between(
            (space.starts[here[inner]], space.starts[there[inner]]),
            (tests[inner], trials[inner]),
            outward[inner],
        )
        blocks *= -np.outer(v.parity, v.parity)
        # Some of those facets lie within a group.
        group, other = (
            np.searchsorted(space.starts, each, "right") - 1 for each in (rows, columns)
        )
        if (same := group == other).any():
            start = space.starts[group[same]]
            diagonal[group[same] - first, rows[same] - start, columns[same] - start] += blocks[same]

        walls = self._wall_sides[sides]
        returned = self._returned.reshape(-1, cells.points, self.width, self.width)
        outward[walls >= 0] -= returned[walls[walls >= 0]]
        diagonal += _summed(here - first, tests, tests, outward)
        order = np.lexsort([columns, rows])
        order = order[~same[order]]
        return BlockRows(groups, diagonal, rows[order], columns[order], blocks[order])


def _between(
    starts: tuple[Indices, Indices], functions: tuple[Array, Array], blocks: Array
) -> tuple[Indices, Indices, Array]:
    """The rows, columns and blocks of the test and trial `functions` that meet on some sides.

    `starts` has the number of each group's first function. Functions that vanish on those sides are
    left out.
    """
    _, firsts, pair = np.unique(starts[0] << 32 | starts[1], return_index=True, return_inverse=True)
    numbers, values, present = [], [], []
    for start, each in zip(starts, functions, strict=True):
        nonzero = sums(pair, abs(each).sum(axis=1)) > 0
        chosen = np.argsort(~nonzero, axis=1, kind="stable")[:, : nonzero.sum(1).max(initial=0)]
        numbers.append(start[firsts, None] + chosen)
        values.append(np.take_along_axis(each, chosen[pair, None], axis=2))
        present.append(np.take_along_axis(nonzero, chosen, axis=1))
    at, i, j = np.nonzero(present[0][:, :, None] & present[1][:, None])
    return (
        numbers[0][at, i],
        numbers[1][at, j],
        _summed(pair, values[0], values[1], blocks)[at, i, j],
    )


def _summed(keys: Indices, tests: Array, trials: Array, blocks: Array) -> Array:
    """Σ test_i trial_j block over the points of each key's sides, as (key, i, j, row, column)."""
    order, counts = np.argsort(keys, kind="stable"), np.bincount(keys)
    products, firsts = tests[..., None] * trials[:, :, None], np.cumsum(counts) - counts
    found = np.empty((len(counts), *products.shape[2:], *blocks.shape[2:]))
    for count in set(counts):
        chosen = np.flatnonzero(counts == count)
        sides = order[firsts[chosen, None] + np.arange(count)]
        shape = len(chosen), count * tests.shape[1], -1
        flat = products[sides].reshape(shape).mT @ blocks[sides].reshape(shape)
        found[chosen] = flat.reshape(-1, *found.shape[1:])
    return found
