"""One-step methods for M du/dt + A u = f(t) that solve with the one matrix A + M/(weight·Δt)."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.solvers.linear import LinearSolver


@dataclass(frozen=True)
class Method:
    """The trapezoidal rule over a share of the step, and BDF2 over the rest."""

    share: float

    @property
    def weight(self) -> float:
        return self.share / 2


METHODS = {
    # This share gives both stages the same matrix. The method is L-stable, so it does not ring.
    "tr-bdf2": Method(2 - math.sqrt(2)),
    "crank-nicolson": Method(1.0),
}
DEFAULT_METHOD = "tr-bdf2"


@dataclass(frozen=True)
class Stepper:
    """Steps of one length. `solver` inverts A + M/(method.weight·step)."""

    method: Method
    step: float
    mass: BlockMatrix
    solver: LinearSolver
    load: Callable[[float], Vector]

    def advance(self, u: Vector, time: float) -> tuple[Vector, int]:
        """The state one step after `time`, and the iterations that it took."""
        share = self.method.share
        mean_load = (self.load(time) + self.load(time + share * self.step)) / 2
        stage = 2 * self._implicit(u, mean_load) - u
        iterations = self.solver.iterations
        if share == 1:
            return stage, iterations
        history = (stage - (1 - share) ** 2 * u) / (share * (2 - share))
        u = self._implicit(history, self.load(time + self.step))
        return u, iterations + self.solver.iterations

    def _implicit(self, u: Vector, load: Vector) -> Vector:
        """A backward Euler step of length weight·Δt."""
        return self.solver.solve(self.mass @ u / (self.method.weight * self.step) + load, guess=u)
