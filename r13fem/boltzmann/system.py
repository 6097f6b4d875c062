"""The linear system of one kind of run, solved by GMRES over accelerated sweeps."""

from collections.abc import Iterator

from petsc4py import PETSc

from r13fem.boltzmann.acceleration import Acceleration
from r13fem.boltzmann.cells import Indices
from r13fem.boltzmann.cost import Plan
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.transport import Lagged, Load, Transport
from r13fem.solvers.krylov import MatrixFreeSolver
from r13fem.solvers.linear import Options
from r13fem.support.parallel import persistent_comm
from r13fem.support.progress import Progress

_TOLERANCE, _MOST = 1e-6, 1000


class SweptSystem:
    """`pins` are those of `Acceleration`, and `options` the user's for GMRES."""

    def __init__(self, transport: Transport, plan: Plan, pins: Indices, options: Options) -> None:
        comm = persistent_comm(transport.comm)
        PETSc.garbage_cleanup(comm)
        self._transport, self._iteration = transport, _Iteration(transport, plan, pins)
        example = transport.packed(transport.zero())
        preset = {"ksp_rtol": _TOLERANCE, "ksp_max_it": _MOST, "ksp_gmres_restart": plan.restart}
        self._solver = MatrixFreeSolver(comm, self._iteration.operator, example, preset, options)

    @property
    def sweeps(self) -> int:
        """So far."""
        return self._iteration.sweeps

    @property
    def residual(self) -> float:
        return self._solver.residual

    def solve(self, load: Load) -> Iterator[Values]:
        """h, from a last sweep. An implicit step starts its iteration from the earlier h."""
        transport = self._transport
        start = transport.zero() if load.earlier is None else transport.lagged(load.earlier)
        with Progress(transport.comm, "sweeps") as progress:
            change = self._iteration.change(start, load)
            solution = self._solver.improved(transport.packed(start), change, progress.show)
        self._iteration.sweeps += 1
        return transport.sweep(transport.unpacked(solution), load)


class _Iteration:
    """A sweep and its correction by the thirteen moments."""

    def __init__(self, transport: Transport, plan: Plan, pins: Indices) -> None:
        self._transport, self._acceleration = transport, Acceleration(transport, plan, pins)
        self.sweeps = 0

    def change(self, values: Lagged, load: Load | None) -> Values:
        transport = self._transport
        self.sweeps += 1
        residual = transport.lagged(transport.sweep(values, load))
        for new, old in zip(residual, values, strict=True):
            new -= old
        for new, error in zip(residual, self._acceleration(residual), strict=True):
            new += error
        return transport.packed(residual)

    def operator(self, vector: Values) -> Values:
        return -self.change(self._transport.unpacked(vector), None)
