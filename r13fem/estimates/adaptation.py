"""Solve, estimate and refine, until the goals are met or there is a reason to stop.

It stops short, with a warning and the best solution so far, if the error has not halved in four
steps and 16 times the unknowns, as happens when a result is zero or infinite. It also stops at a
limit on the unknowns or the steps, or if a step fails, for example for lack of memory.
"""

from dataclasses import replace
from typing import Any

from r13fem import arguments
from r13fem.estimates import goals
from r13fem.estimates.attempt import Attempt
from r13fem.estimates.comparison import comparison_of
from r13fem.estimates.shape import true_to_shape
from r13fem.mesh.geometry import total_cells
from r13fem.solution import Solution
from r13fem.support.errors import InputError, SolveError, percent
from r13fem.support.parallel import holding_warnings, warn

_MOST_STEPS = 30
_MOST_UNKNOWNS = {"r13": 5e5, "boltzmann": 2e8}  # on each rank: the next step takes many minutes
_PATIENCE = 4, 16  # the steps, and the growth of the unknowns, in which the error must fall by half
_COARSE = 1500  # R13's own error is found on the last mesh with up to so many cells


def within(problem: Any, omega: float | None, tolerance: Any, given: Any) -> Solution:
    """Refine the problem until its goals are within the tolerance, and solve it. Collective."""
    attempts, reason = _refined(problem, omega, tolerance, goals.checked(tolerance, given))
    best = min(attempts, key=lambda attempt: attempt.miss.ratio)
    solution, doubt = best.solution, ""
    if best.miss.ratio > 1:
        doubt = (
            f"The tolerance of {percent(tolerance)} is not met: the error of {best.miss.goal} is "
            f"still {percent(best.miss.ratio * tolerance)}. Refinement stopped after "
            f"{len(attempts) - 1} steps, because {reason}."
        )
    elif solution.report.equations == "r13" and not arguments.only_for_r13(vars(problem)):
        doubt = _doubt_of_r13(attempts, best, tolerance)
        if doubt and problem.equations == "auto":
            with holding_warnings():
                problem = problem.replace(equations="boltzmann")
            return within(problem, omega, tolerance, given)
    for message in [*best.warnings, doubt]:
        # The error estimate supersedes the rule of thumb behind the warning about wall cells.
        if message and not message.startswith("The mesh is too coarse"):
            warn(problem.mesh.comm, message)
    steps = attempts.index(best) or int(solution.problem.mesh is not problem.mesh)
    return replace(solution, report=replace(solution.report, refinements=steps))


def _refined(
    problem: Any, omega: float | None, tolerance: float, given: list[goals.Goal]
) -> tuple[list[Attempt], str]:
    """All attempts, and the reason for stopping if the last does not meet the goals."""
    attempts: list[Attempt] = []
    changes: dict[str, Any] = {"mesh": true_to_shape(problem, tolerance)}
    while True:
        try:
            with holding_warnings():  # the user has seen these when building the problem
                problem = problem.replace(**changes)
            velocities = attempts[-1].velocities if attempts and "mesh" in changes else ()
            attempts.append(Attempt(problem, omega, tolerance, given, velocities))
            if (reason := _reason_to_stop(attempts)) or attempts[-1].is_met:
                return attempts, reason
            changes = attempts[-1].changes()
        except (InputError, SolveError) as error:
            if not attempts:
                raise
            return attempts, f"the next one failed. {error}".removesuffix(".")


def _reason_to_stop(attempts: list[Attempt]) -> str:
    unknowns, mark = [attempt.solution.report.unknowns for attempt in attempts], 0
    for i, attempt in enumerate(attempts):
        mark = i if attempt.miss.ratio < attempts[mark].miss.ratio / 2 else mark
    if len(attempts) - mark > _PATIENCE[0] and unknowns[-1] > _PATIENCE[1] * unknowns[mark]:
        return "the error hardly falls any more. That result may be zero, or infinite"
    last = attempts[-1].solution
    if unknowns[-1] > _MOST_UNKNOWNS[last.report.equations] * last.problem.mesh.comm.size:
        return f"{unknowns[-1]:,} unknowns are the most that it takes without more ranks"
    return "that is the most that it takes" if len(attempts) > _MOST_STEPS else ""


def _doubt_of_r13(attempts: list[Attempt], best: Attempt, tolerance: float) -> str:
    """The text of a warning if R13's own error exceeds the tolerance or is unknown, or else ""."""
    coarse = [
        attempts[0],
        *(each for each in attempts if total_cells(each.problem.mesh.domain) <= _COARSE),
    ][-1].solution
    try:
        model = comparison_of(coarse).difference(coarse, "model")
    except (InputError, SolveError) as error:
        return f"Only the discretization is known to be within the tolerance. {error}"
    comparison_of(best.solution).differences["model"] = model
    if (miss := best.worst(best.mesh, model)).ratio <= 1:
        return ""
    return (
        f"R13 is solved within the tolerance of {percent(tolerance)}, but with its own error, "
        f"which no refinement removes, {miss.goal} is {percent(miss.ratio * tolerance)} off. "
        'Use equations="boltzmann".'
    )
