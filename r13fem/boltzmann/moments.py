"""The solve for the thirteen moments."""

from functools import cached_property

import basix
import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann import turning
from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.conduction import Conduction
from r13fem.boltzmann.inner import Inner
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.scheme import Scheme
from r13fem.boltzmann.transport import Transport
from r13fem.kinetic.basis import Array
from r13fem.solvers.blocks import BlockMatrix, Matrices
from r13fem.solvers.selection import sandwich
from r13fem.support.parallel import persistent_comm

_ENTRIES = 20_000_000  # of the matrix at a time, to bound the memory

type Blocks = tuple[Indices, Indices, Array]  # rows, columns, and a square block for each pair


class MomentSolver:
    def __init__(self, transport: Transport, scheme: Scheme, closed: ClosedParts | None) -> None:
        self._transport, cells, v = transport, transport.cells, transport.velocities
        self._bases = _bases(cells, int(scheme.degrees.max()))[scheme.degrees]
        self._kept = self._bases.any(axis=1)
        self._numbers = np.cumsum(self._kept).reshape(self._kept.shape) - 1
        starts = np.cumsum([0, *self._kept.sum(axis=1)])
        self._rows = slice(starts[cells.own.start], starts[cells.own.stop])

        inertia = v.average(v.thirteen, v.thirteen)
        gas = BlockMatrix(
            {(0, 0): self._matrix(self._operator(transport.rate.real * inertia))}, False
        )
        if closed and len(pins := closed.pins):
            own = pins[(cells.own.start <= pins) & (pins < cells.own.stop)]
            gas = gas.pinned((starts[own] - self._rows.start) * len(v.names))
        blocks, capacity, self._conductor_rows = dict(gas.blocks), {}, 0
        if conduction := transport.conduction:
            blocks |= self._coupling(conduction)
            capacity[1, 1] = conduction.conductors.capacity
            self._conductor_rows = conduction.conductors.size

        def mass() -> Matrices:
            chunk = np.arange(cells.count)[cells.own]
            values = self._projected(chunk, cells.mass[chunk])[..., None, None] * inertia
            return {(0, 0): self._matrix([self._diagonal(chunk, values)]), **capacity}

        self._solver = Inner(blocks, transport.rate, mass, scheme.factored)

    def __call__(self, source: np.ndarray) -> np.ndarray:
        """From a tested source to nodal values, both as (own cell, node, column of E)."""
        own = self._transport.cells.own
        bases, kept = self._bases[own], self._kept[own]
        right = (bases.mT @ source)[kept].ravel()
        found = self._solver(np.pad(right, (0, self._conductor_rows)))[: len(right)]
        error = np.zeros((*kept.shape, source.shape[2]), found.dtype)
        error[kept] = found.reshape(-1, source.shape[2])
        return bases @ error

    def _operator(self, inertia: Array) -> list[Blocks]:
        """The rows of this rank's cells."""
        cells, v = self._transport.cells, self._transport.velocities
        e, width = v.thirteen, len(v.names)
        loss = v.average(e, v.relaxation.frequency[:, None] * e)
        loss -= v.average(e, v.gains.values) @ np.tensordot(v.moments.values, e, ([0, 1], [0, 1]))
        loss[: v.momentum.stop] = loss[:, : v.momentum.stop] = 0  # not even rounding, over Kn
        terms = [(cells.collision, loss), (cells.mass, inertia)]
        for axis in range(cells.dimension):
            flux = np.tensordot(v.carried * v.vectors[:, axis, None, None], e, ([0, 1], [0, 1]))
            terms.append((cells.streaming[:, axis], flux))
        if cells.axisymmetric:
            terms.append((cells.turning, v.average(e, turning.exact(v))))
        returned, found = self._returned, []
        place = np.full(len(cells.across) * cells.points, -1)
        place[self._transport.walls.points] = np.arange(len(returned))
        step = 1 + _ENTRIES // (cells.facets * (self._kept.shape[1] * width) ** 2)
        for start in range(cells.own.start, cells.own.stop, step):
            chunk = np.arange(start, min(start + step, cells.own.stop))
            scalars = np.stack([self._projected(chunk, each[chunk]) for each, _ in terms], axis=-1)
            diagonal = np.tensordot(scalars, [moments for _, moments in terms], 1)
            sides = (chunk[:, None] * cells.facets + np.arange(cells.facets)).ravel()
            outward, tests = v.outward(cells.normals[sides]), self._on_sides(sides)

            inner = cells.across[sides] >= 0
            others = cells.across[sides[inner]]
            trials, signs = self._on_sides(others), -np.outer(v.parity, v.parity)
            coupled = tests[inner].any(axis=1)[:, :, None] & trials.any(axis=1)[:, None]
            side, i, j = np.nonzero(coupled)
            rows = self._numbers[sides[inner][side] // cells.facets, i]
            columns = self._numbers[others[side] // cells.facets, j]
            found.append(
                (rows, columns, _summed(tests[inner], trials, outward[inner] * signs)[coupled])
            )

            at_wall = place[cells.points_of(sides)].reshape(len(sides), -1)
            outward[at_wall >= 0] -= returned[at_wall[at_wall >= 0]]
            by_cell = [each.reshape(len(chunk), -1, *each.shape[2:]) for each in (tests, outward)]
            diagonal += _summed(by_cell[0], *by_cell)
            found.append(self._diagonal(chunk, diagonal))
        return found

    def _coupling(self, conduction: Conduction) -> Matrices:
        """The blocks of the conductors' temperatures, which follow the moments."""
        cells, walls, at = self._transport.cells, self._transport.walls, conduction.points
        width = len(self._transport.velocities.names)
        sides, points = np.divmod(walls.points[at], cells.points)
        basis = self._on_sides(sides)[np.arange(len(at)), points]
        columns = width * self._numbers[sides // cells.facets, :, None] + np.arange(width)
        shape, count = (
            (len(at), basis.shape[1] * width),
            width * (self._rows.stop - self._rows.start),
        )

        def of_moments(by_column: Array) -> PETSc.Mat:
            values = -basis[..., None] * by_column[at, None]
            return conduction.by_points(columns.reshape(shape), values.reshape(shape), count)

        areas = walls.areas[:, None]
        sent = of_moments(areas * conduction.warming.inward)
        taken = of_moments(areas * walls.outward[:, 1] - self._returned[:, 1])
        return {
            (0, 1): sandwich(sent, conduction.trace, None),
            (1, 0): sandwich(conduction.trace, taken, None),
            (1, 1): conduction.matrix,
        }

    @cached_property
    def _returned(self) -> Array:
        """The fluxes that each point of the boundary returns of a gas in each column of E."""
        walls = self._transport.walls
        columns = np.eye(walls.outward.shape[1])[:, None].repeat(len(walls.points), axis=1)
        inward = [walls.emit(*walls.leaving(column), None).inward for column in columns]
        return np.stack(inward, axis=-1) * walls.areas[:, None, None]

    def _projected(self, chunk: Indices, matrices: Array) -> Array:
        return self._bases[chunk].transpose(0, 2, 1) @ matrices @ self._bases[chunk]

    def _on_sides(self, sides: Indices) -> Array:
        """The moments' basis as (side, point, function)."""
        cells = self._transport.cells
        values = cells.table[cells.variant[sides]] @ self._bases[sides // cells.facets]
        return values * (abs(values) > 1e-13)

    def _diagonal(self, chunk: Indices, blocks: Array) -> Blocks:
        kept = self._kept[chunk, :, None] & self._kept[chunk, None]
        cell, i, j = np.nonzero(kept)
        return self._numbers[chunk[cell], i], self._numbers[chunk[cell], j], blocks[kept]

    def _matrix(self, parts: list[Blocks]) -> PETSc.Mat:
        """Reciprocity could make it symmetric, but MUMPS then takes twice as long."""
        width, count = len(self._transport.velocities.names), self._rows.stop - self._rows.start
        comm = persistent_comm(self._transport.comm)
        none = np.zeros(0, int), np.zeros(0, int), np.zeros((0, width, width))
        rows, columns, blocks = map(np.concatenate, zip(none, *parts, strict=True))
        order = np.lexsort([columns, rows])
        # Across a period of one or two cells, the same pair of cells meets more than once.
        firsts = np.flatnonzero(np.diff([rows[order], columns[order]], prepend=-1).any(axis=0))
        values = (
            np.add.reduceat(blocks[order], firsts) if len(firsts) < len(order) else blocks[order]
        )
        order = order[firsts]
        starts = np.searchsorted(rows[order], np.arange(self._rows.start, self._rows.stop + 1))
        indices = [each.astype(PETSc.IntType) for each in (starts, columns[order])]
        sizes = [(count * width, None)] * 2
        matrix = PETSc.Mat().createBAIJ(sizes, width, csr=(*indices, values.ravel()), comm=comm)
        return matrix.convert("aij")


def _summed(tests: Array, trials: Array, blocks: Array) -> Array:
    """Σ over the points of test_i trial_j block, as (side, i, j, row, column)."""
    count, points, size = tests.shape
    products = np.einsum("sqi,sqj->sijq", tests, trials).reshape(count, size * size, points)
    flat = products @ blocks.reshape(count, points, blocks.shape[2] ** 2)
    return flat.reshape(count, size, size, *blocks.shape[2:])


def _bases(cells: Cells, top: int) -> Array:
    """The Lagrange functions of each degree at the sweep's nodes, padded with zero columns."""
    element, tables = cells.element, [np.ones((cells.nodes, 1))]
    for degree in range(1, top + 1):
        lower = basix.create_element(
            element.family, element.cell_type, degree, basix.LagrangeVariant.gll_warped
        )
        tables.append(lower.tabulate(0, element.points)[0, ..., 0])
    return np.array([np.pad(t, [(0, 0), (0, tables[-1].shape[1] - t.shape[1])]) for t in tables])
