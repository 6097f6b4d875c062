"""Repeating a solve with other arguments. For a solution in time, that means its whole run."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from r13fem.solution import Solution
from r13fem.support.errors import InputError


@dataclass(eq=False)
class History:
    """What is needed to repeat a time run. The run's solutions all share one history."""

    problem: Any
    start: Any  # the initial fields by name, or the problem whose steady state it began with
    stepping: tuple[float, str] | None = None  # the step and the method, once there are steps
    # The latest state of each repeated run, by the name of its comparison.
    _latest: dict[str, Solution] = field(default_factory=dict)

    def continued(self, problem: Any, step: float, method: str) -> "History | None":
        """The history of a run that continues this one, or None if its problem or steps change."""
        if problem is not self.problem or self.stepping not in (None, (step, method)):
            return None
        return self if self.stepping else History(problem, self.start, (step, method))

    def repeated(self, name: str, changes: Mapping[str, Any], time: float, split: int) -> Solution:
        """The solution at `time` with these changes, and each step divided into `split` steps."""
        state = self._latest.get(name)
        if state is None or (state.time or 0) > time:
            start = self.start
            if not isinstance(start, Mapping):
                start = start.replace(**changes).solve()
            state = self.problem.replace(**changes).initial_state(start)
        if self.stepping and time > 0:
            step, method = self.stepping
            (state,) = deque(state.problem.evolve(time, step / split, state, method), 1) or [state]
        self._latest[name] = state
        return state


def solved(problem: Any, omega: float | None) -> Solution:
    return problem.solve() if omega is None else problem.harmonic(omega)


def without_history() -> InputError:
    return InputError(
        "The error of a solution in time is found by repeating its run, so that must start from "
        "initial fields or a steady state, not from a file, and keep its problem, step and method."
    )
