"""The linear system of a solve or a time step, solved by GMRES over accelerated sweeps."""

from collections.abc import Iterator

import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann.acceleration import Acceleration
from r13fem.boltzmann.cost import Plan
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.transport import Lagged, Load, Transport
from r13fem.solvers.krylov import MatrixFreeSolver
from r13fem.solvers.linear import Options
from r13fem.support.errors import SolveError
from r13fem.support.parallel import persistent_comm
from r13fem.support.progress import Progress

_MOST_SWEEPS = 1000


class SweptSystem:
    """Solves for the lagged values. `options` are the user's `petsc_options`."""

    def __init__(
        self, transport: Transport, plan: Plan, closed: ClosedParts | None, options: Options
    ) -> None:
        comm = persistent_comm(transport.comm)
        PETSc.garbage_cleanup(comm)
        self._transport, self._iteration = transport, _Iteration(transport, plan, closed)
        example = transport.packed(transport.zero())
        preset = {"ksp_rtol": plan.tolerance, "ksp_max_it": _MOST_SWEEPS}
        self._solver = MatrixFreeSolver(
            comm, self._iteration.operator, example, plan.room, preset, options
        )

    @property
    def sweeps(self) -> int:
        """The number of sweeps so far."""
        return self._iteration.sweeps

    @property
    def residual(self) -> float:
        return self._solver.residual

    def solve(self, load: Load) -> Lagged:
        """The converged lagged values, from which one more sweep gives h.

        The first guess is the solution in thirteen moments or, in a time step, the earlier h.
        """
        transport = self._transport
        if load.earlier is None:
            start, slack = self._iteration.acceleration(transport.zero(), load), 30
        else:
            start, slack = (
                transport.lagged(transport.parts(load.earlier)),
                1,
            )  # no slack, since the errors of the steps add up
        with Progress(transport.comm) as progress:
            change = self._iteration.change(start, load)
            guess = transport.packed(start)
            del start
            solution = self._solver.improved(guess, change, slack, progress.show)
        self._iteration.sweeps += 1
        return transport.unpacked(solution)

    def checked(self, solution: Lagged, load: Load) -> Iterator[Values]:
        """Make the last sweep, and check that it reproduces the wall fluxes. Collective.

        GMRES sees only the accelerated residual, and so would not notice a faulty acceleration.
        """
        transport, outward = self._transport, np.zeros_like(solution.outward)
        for bundle, h in zip(transport.bundles, transport.sweep(solution, load), strict=True):
            transport.add_outward(bundle, h, outward)
            yield h
        defect = abs(transport.comm.allreduce(outward) - solution.outward).max(initial=0)
        scales = outward, *solution, 1e-6 * load.walls.state  # the solution may be mere rounding
        own = max(abs(each).max(initial=0) for each in scales)
        size = transport.comm.allreduce(own, max)
        if not defect <= max(1e3 * self.residual, 1e-3) * size:
            raise SolveError(
                f"The iterative solve failed: a sweep still changes it by {defect / size:.1e}. "
                "Cells may be degenerate, or too wide in mean free paths: try another mesh."
            )


class _Iteration:
    """A sweep and its correction by the thirteen moments."""

    def __init__(self, transport: Transport, plan: Plan, closed: ClosedParts | None) -> None:
        self._transport, self.acceleration = transport, Acceleration(transport, plan, closed)
        self.sweeps = 0

    def change(self, values: Lagged, load: Load | None) -> Values:
        transport = self._transport
        self.sweeps += 1
        residual = transport.lagged(transport.sweep(values, load))
        for new, old in zip(residual, values, strict=True):
            new -= old
        for new, error in zip(residual, self.acceleration(residual), strict=True):
            new += error
        return transport.packed(residual)

    def operator(self, vector: Values) -> Values:
        change = self.change(self._transport.unpacked(vector), None)
        return np.negative(change, change)
