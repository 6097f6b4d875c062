"""The pressure level of each closed part of the mesh, which a steady problem does not determine.

Such a part makes the matrix singular, and has a steady state only if no net mass enters it. The
solution is chosen to have zero mean density there.
"""

import math

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete import closed
from r13fem.r13.coupling import Coupling
from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.support.errors import InputError


class Levels:
    """Finds the closed parts from the matrix itself, so that users' own terms count too."""

    def __init__(self, coupling: Coupling, matrix: BlockMatrix) -> None:
        form, grid, self._coupling = coupling.form, coupling.form.grid, coupling
        self._form, self._comm = form, grid.comm
        self._p, self._theta = form.spaces.rows["p"], form.spaces.rows["theta"]
        self._count, cell_parts = form.model.ties.parts
        self._row_parts = form.spaces.spread(cell_parts)
        self._parts = self._row_parts[self._p]
        self._volumes = self._sums(form.volumes)
        self.closed = self._floating(matrix, "p")
        closed.check_gripped(self._floating(matrix, "theta"), self._name)
        self.loose = self._too_small(cell_parts[: grid.cell_count])

    def pinned(self, matrix: BlockMatrix) -> BlockMatrix:
        """The matrix with one pressure fixed in each closed part, and θ in each `loose` part."""
        present, first = np.unique(self._parts, return_index=True)
        owners = np.full(self._count, self._comm.size)
        owners[present] = self._comm.rank
        owners = self._comm.allreduce(owners, np.minimum)
        matrix = matrix.pinned(first[self.closed[present] & (owners[present] == self._comm.rank)])
        if not self.loose.any():
            return matrix
        block = list(self._form.spaces.rows).index("theta")
        return matrix.pinned(np.flatnonzero(self.loose[self._parts]), block)

    def balanced(self, load: Vector, check: bool) -> Vector:
        """The load, with any net mass flow into a closed part removed evenly.

        With `check`, a net flow that is too large to be an error of the mesh is refused.
        """
        net = np.where(self.closed, self._sums(load[self._p]), 0)
        gross = self._sums(np.abs(load[self._p]))
        # Flow along a curved wall crosses the facets back and forth, which cancels at the nodes.
        crossing = sum(self._form.surface_integral(key, "gross_flow") for key in self._form.walls)
        noise = max(crossing - gross.sum(), 0) / 10
        roundoff = 1e-12 * self._comm.allreduce(abs(load).sum())
        if check:
            closed.check_net_flow(self._comm, net, gross, noise, roundoff, self._name)
        excess = (net / self._volumes)[self._parts] * self._form.volumes
        load = load.copy()
        load[self._p] -= excess
        load[self._theta] += excess
        return load

    def check_steady(self, load: Vector, defect: Vector) -> None:
        """Refuse a solution that gains heat where θ is pinned, or mass through a user's term."""
        allowed = 1e-5 * self._comm.allreduce(abs(load).sum())
        if (heated := self.loose & (self._sums(abs(defect[self._theta])) > allowed)).any():
            raise InputError(
                f"The steady solution is undetermined: {self._name(heated)} has too few cells to "
                "fix the temperature of Maxwell molecules. Refine the mesh."
            )
        if (lost := self.closed & (abs(self._sums(defect[self._p])) > allowed)).any():
            raise InputError(
                f"There is no steady state: {self._name(lost)} is closed, but your own terms add "
                "or remove mass there. Add an Opening or a Reservoir, or follow the flow in time."
            )

    def with_zero_mean_density(self, state: Vector) -> Vector:
        masses = self._sums(self._form.volumes * (state[self._p] - state[self._theta]))
        state[self._p] -= np.where(self.closed, masses / self._volumes, 0)[self._parts]
        return state

    def _too_small(self, cell_parts: NDArray[np.integer]) -> NDArray[np.bool_]:
        """Which parts are `loose`: too few cells to determine θ.

        For Maxwell molecules k1 = 0, and on a single box, or the simplices of one, some θ then has
        no effect on any equation. Such a part can have only flows that leave θ at 0, as along a
        duct.
        """
        grid = self._form.grid
        box = math.factorial(grid.mesh.dimension) if grid.domain.ufl_cell().is_simplex else 1
        few = self._comm.allreduce(np.bincount(cell_parts, minlength=self._count)) <= box
        c = self._form.coefficients
        return few & (c.k1 < 1e-9 and not c.polyatomic)

    def _floating(self, matrix: BlockMatrix, field: str) -> NDArray[np.bool_]:
        """For each part, whether adding a constant to the field leaves the equations unchanged.

        The effect of a constant is compared with that of an irregular field, to allow for rounding.
        """
        effects, reduction = np.zeros((2, self._count)), self._coupling.reduction
        level = self._form.spaces.uniform(field)
        rough = level * np.sin(np.arange(len(level)) ** 2.0)
        for effect, state in zip(effects, (level, rough), strict=True):
            response = reduction.expanded(reduction.summed(matrix @ self._coupling.padded(state)))
            np.maximum.at(effect, self._row_parts, abs(response[: len(state)]))
        uniform, typical = self._comm.allreduce(effects, np.maximum)
        return uniform <= 1e-13 * typical

    def _sums(self, values: Vector) -> Vector:
        return self._comm.allreduce(np.bincount(self._parts, values, self._count))

    def _name(self, chosen: NDArray[np.bool_]) -> str:
        """The first chosen part, in words."""
        grid = self._form.grid
        nodes = grid.nodes[: grid.mesh.dimension, : grid.node_count]
        own = nodes[:, self._parts == chosen.argmax()].T.tolist()
        firsts = self._comm.allreduce([min(own)] if own else [])
        return closed.part_name(self._count, min(firsts))
