"""Solving the acceleration's system for the thirteen moments, directly or by multigrid.

One cycle is applied, so that the preconditioner is a fixed linear map, as GMRES requires. The
coarse spaces are the linear functions on ever larger aggregates of a rank's cells, and MUMPS
factors the last. Constants would not do, since they would give the gas the viscosity and
conductivity of a mean free path as long as an aggregate.
"""

import math

import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann.aggregates import merged
from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.inner import Inner
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.projection import Projection
from r13fem.boltzmann.scheme import Scheme
from r13fem.boltzmann.smoother import Smoother
from r13fem.boltzmann.spaces import Space
from r13fem.boltzmann.transport import Transport
from r13fem.kinetic.basis import Array
from r13fem.solvers.blocks import Matrices
from r13fem.solvers.selection import times
from r13fem.support.parallel import persistent_comm

_RATIOS = (8, 5)  # groups per aggregate, at least: in the first coarsening, and in later ones

type _Blocks = tuple[Indices, Indices, Array]  # rows, columns, and a square block for each pair


class MomentSolver:
    """The approximate inverse of the projected operator. `closed` is None unless it is steady."""

    def __init__(self, transport: Transport, scheme: Scheme, closed: ClosedParts | None) -> None:
        cells, projection = transport.cells, Projection(transport)
        spaces = _spaces(cells, scheme)
        self._space, self._dtype = spaces[0], transport.dtype
        self._conductors = transport.conduction.conductors.size if transport.conduction else 0
        pins = closed.pins if closed else np.zeros(0, int)
        self._solver: _Factors | _Cycle = _Factors(projection, spaces[-1], pins)
        for space in reversed(spaces[:-1]):
            self._solver = _Cycle(projection, space, self._solver, scheme.passes)

    def __call__(self, source: Values) -> Values:
        """From a tested source to nodal values, both as (own cell, node, column of E)."""
        right = self._space.restricted(source.reshape(-1, source.shape[2]).astype(self._dtype))
        moments, _ = self._solver(right, np.zeros(self._conductors, self._dtype))
        return self._space.prolonged(moments).reshape(source.shape)


def _spaces(cells: Cells, scheme: Scheme) -> list[Space]:
    """The spaces of the multigrid, from the finest to the coarsest."""
    groups = merged(cells, np.arange(len(scheme.degrees)), math.inf, scheme.merging)
    spaces = [Space.lagrange(cells, scheme.degrees, groups)]
    while (fine := spaces[-1]).starts[-1] > scheme.coarsest:
        coarse = fine.coarsened(merged(cells, fine.own_groups, _RATIOS[len(spaces) > 1]))
        if coarse.starts[-1] > 0.8 * fine.starts[-1]:  # no aggregate spans ranks or parts
            break
        spaces.append(coarse)
    return spaces


class _Factors:
    """The direct solve in one space. Fixing the density in the cells `pins` makes it regular."""

    def __init__(self, projection: Projection, space: Space, pins: Indices) -> None:
        self.space, transport = space, projection.transport
        self._comm, self._width = persistent_comm(transport.comm), projection.width
        pinned = np.isin(np.arange(space.own.start, space.own.stop), space.groups[pins])
        real: list[_Blocks] = []
        inertia: list[_Blocks] = []
        for part in projection.rows(space):
            held, kept = pinned[part.groups], space.kept[part.groups]
            part.diagonal[held, 0, 0, 0, 0] += abs(part.diagonal[held]).max(axis=(1, 2, 3, 4))
            group, i, j = np.nonzero(kept[:, :, None] & kept[:, None])
            starts, blocks = space.starts[space.own][part.groups][group], part.diagonal[group, i, j]
            real += [(starts + i, starts + j, blocks.real), (part.rows, part.columns, part.blocks)]
            if transport.rate.imag:
                inertia.append((starts + i, starts + j, blocks.imag / transport.rate.imag))

        def mass() -> Matrices:
            solids = transport.conduction
            capacity = {(1, 1): solids.conductors.capacity} if solids else {}
            return {(0, 0): self._matrix(inertia), **capacity}

        matrices = {(0, 0): self._matrix(real), **projection.coupling(space)}
        self._solver = Inner(matrices, transport.rate, mass)

    def __call__(self, right: Values, heat: Values) -> tuple[Values, Values]:
        """The moments and the conductors' temperatures, from their right sides."""
        moments, temperatures = np.split(self._solver(np.append(right, heat)), [right.size])
        return moments.reshape(right.shape), temperatures

    def _matrix(self, parts: list[_Blocks]) -> PETSc.Mat:
        """Assemble the blocks, and empty the list to free their memory.

        Reciprocity could make this matrix symmetric, but MUMPS then takes twice as long.
        """
        own = self.space.rows
        counts = np.zeros((2, len(own)), PETSc.IntType)
        for rows, columns, _ in parts:
            foreign = (columns < own.start) | (columns >= own.stop)
            np.add.at(counts, (foreign.astype(int), rows - own.start), 1)
        sizes = [(len(own) * self._width, None)] * 2
        nnz = tuple(counts) if len(own) else (1, 1)  # for a rank without cells
        matrix = PETSc.Mat().createBAIJ(sizes, self._width, nnz=nnz, comm=self._comm)
        while parts:
            rows, columns, blocks = parts.pop()
            indices = (each.astype(PETSc.IntType)[:, None] for each in (rows, columns))
            matrix.setValuesBlockedRCV(*indices, blocks.reshape(len(rows), self._width**2))
        matrix.assemble()
        return matrix


class _Cycle:
    """Smooths in a space, before and after a correction from the next coarser one.

    The conductors' temperatures are updated only in the coarsest space, by its direct solve.
    """

    def __init__(
        self, projection: Projection, space: Space, coarse: "_Factors | _Cycle", passes: int
    ) -> None:
        self.space, self._coarse, self._passes = space, coarse, passes
        transport, parts = projection.transport, projection.rows(space)
        comm = persistent_comm(transport.comm)
        self._smoother = Smoother(comm, space, parts, projection.width, transport.dtype)
        self._coupling = projection.coupling(space)

    def __call__(self, right: Values, heat: Values) -> tuple[Values, Values]:
        smoother, coarse = self._smoother, self._coarse
        smoother.x[:] = 0
        smoother.smooth(right, self._passes)
        if self._coupling:
            heat = heat - times(self._coupling[1, 0], smoother.x.ravel())
        moments, temperatures = coarse(coarse.space.restricted(smoother.residual(right)), heat)
        smoother.x += coarse.space.prolonged(moments)
        if self._coupling:
            right = right - times(self._coupling[0, 1], temperatures).reshape(right.shape)
        smoother.smooth(right, self._passes)
        return smoother.x, temperatures
