"""One-step methods for M du/dt + A u = f(t) that solve with the one matrix A + M/(weight·Δt).

Both stages of a step use that matrix, so it is factored only once. Neither method needs earlier
steps, and neither lowers the entropy of an unforced gas.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from r13fem.solvers.blocks import Vector

# A backward Euler step of length weight·Δt from a state, under the mean of f at some times.
type Implicit = Callable[[Vector, Sequence[float]], Vector]


@dataclass(frozen=True)
class Method:
    """The trapezoidal rule over a share of the step, and BDF2 over the rest."""

    share: float

    @property
    def weight(self) -> float:
        return self.share / 2

    def advance(self, implicit: Implicit, u: Vector, time: float, step: float) -> Vector:
        """The state one step after `time`."""
        share = self.share
        stage = 2 * implicit(u, [time, time + share * step]) - u
        if share == 1:
            return stage
        return implicit((stage - (1 - share) ** 2 * u) / (share * (2 - share)), [time + step])


METHODS = {
    # This share gives both stages the same matrix. The method is L-stable, so it does not ring.
    "tr-bdf2": Method(2 - math.sqrt(2)),
    "crank-nicolson": Method(1.0),
}
DEFAULT_METHOD = "tr-bdf2"
