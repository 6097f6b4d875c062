"""Walls whose temperature is unknown: those of solids, and those with a given heat.

The gas gives such a wall the heat flux q₀ − G θ_W, where q₀ follows from the molecules that arrive.
So the conductors' temperatures x, with θ_W = B x, are solved for whenever the walls emit:

    (rate·capacity + stiffness + Bᵀ G B) x = load + Bᵀ q₀.

Heat is therefore conserved after any number of sweeps, and GMRES needs no further unknowns.
"""

from functools import cached_property

import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.inner import Inner
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.walls import Emission, WallPoints
from r13fem.discrete.conductors import Conductors
from r13fem.kinetic.basis import Array
from r13fem.solvers.selection import sandwich, times
from r13fem.support.parallel import persistent_comm


class Conduction:
    """Solves for x. A rank has its own rows of x, and the wall `points` in its own cells."""

    def __init__(
        self,
        conductors: Conductors,
        cells: Cells,
        walls: WallPoints,
        rate: complex,
        anchors: PETSc.Mat | None,
    ) -> None:
        self.conductors, self._cells, self._walls, self._rate = conductors, cells, walls, rate
        sides, numbers = walls.points // cells.points, np.full((len(walls.x), cells.nodes), -1)
        owners = sides // cells.facets - cells.own.start
        own = (owners >= 0) & (owners < cells.grid.cell_count)
        for key, by_cell in conductors.numbers.items():
            rows = walls.rows[key]
            numbers[rows][own[rows]] = by_cell[owners[rows][own[rows]]]
        self.points = np.flatnonzero((numbers >= 0).any(axis=1))
        basis = cells.table[cells.variant[sides], walls.points % cells.points][self.points]
        self.warming = walls.warming()
        self._areas = walls.areas[self.points]

        numbers = numbers[self.points]
        self.trace = self.by_points(numbers, basis, conductors.size)
        conductance = self._areas * self.warming.inward[self.points, 1]
        cooled = self.by_points(numbers, conductance[:, None] * basis, conductors.size)
        self.matrix = conductors.stiffness + sandwich(self.trace, cooled, None)
        if anchors is not None:
            self.matrix += anchors
        if rate.real:
            self.matrix += rate.real * conductors.capacity

    def by_points(self, columns: Indices, values: Array, count: int) -> PETSc.Mat:
        """The matrix with these entries in each point's row, and `count` columns on this rank."""
        kept = (columns >= 0) & (values != 0)
        starts = np.cumsum([0, *kept.sum(axis=1)], dtype=PETSc.IntType)
        sizes, comm = [(len(self.points), None), (count, None)], persistent_comm(self._cells.comm)
        matrix = PETSc.Mat().createAIJ(sizes, nnz=[columns.shape[1]] * 2, comm=comm)
        entries = starts, columns[kept].astype(PETSc.IntType), values[kept]
        matrix.setValuesCSR(*entries, PETSc.InsertMode.ADD_VALUES)
        matrix.assemble()
        return matrix

    def temperatures(
        self, outward: Values, cold: Emission, load: Values | float, held: Array | None
    ) -> Values:
        """Solve for x, given `cold`, which is what the walls would emit at x = 0.

        If `held` is given, the unknowns that have a heat capacity keep those values.
        """
        arriving = self._areas * (outward - cold.inward)[self.points, 1]
        heat = load + times(self.trace, arriving, transposed=True)
        if held is None:
            return self._solver(heat)
        return held + self._instant(self.conductors.instant * (heat - times(self.matrix, held)))

    def warmed(self, cold: Emission, x: Values) -> Emission:
        theta = np.zeros(len(self._walls.points), x.dtype)
        theta[self.points] = times(self.trace, x)
        return self._walls.plus(cold, self._cells.comm.allreduce(theta), self.warming)

    @cached_property
    def _solver(self) -> Inner:
        return Inner({(0, 0): self.matrix}, self._rate, lambda: {(0, 0): self.conductors.capacity})

    @cached_property
    def _instant(self) -> Inner:
        stored = self.matrix.owner_range[0] + np.flatnonzero(~self.conductors.instant)
        matrix = self.matrix.copy()
        matrix.zeroRowsColumns(stored.astype(PETSc.IntType))
        return Inner({(0, 0): matrix}, 0.0, dict)
