"""The results that a tolerance applies to, and how far each is from meeting it.

A result that is zero by symmetry could never meet a relative tolerance. So a default goal within
three errors of zero is taken to vanish, and is measured against the parts that cancel in it. A goal
that the user names is always held to its own size.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from r13fem.boundaries import Symmetry, Wall
from r13fem.data.formulas import shortened
from r13fem.estimates import walls
from r13fem.estimates.comparison import Difference, noise, relative_error
from r13fem.fields import unpacked
from r13fem.mesh.geometry import sides
from r13fem.mesh.groups import Key
from r13fem.solution import ON_BOUNDARIES, Solution
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError

_LEAST_TOLERANCE = 1e-6  # the linear solvers are no more accurate than this
_WITH_ARGUMENT = [(kind,) for kind in (*ON_BOUNDARIES, "mean")]
_DISTINCT = 3  # a result within this many errors of zero may be exactly zero
_OF_LARGEST = 0.01  # such a result counts as at least this share of the largest result


class Goal(NamedTuple):
    """A result, by the arguments of `Solution.error`."""

    kind: str
    of: Key | None = None
    may_vanish: bool = False  # True only for default goals

    def __str__(self) -> str:
        return self.kind if self.of is None else f"{self.kind}({self.of!r})"


class Miss(NamedTuple):
    """A goal's error, in model units and with its sign, and the size that is allowed."""

    goal: Goal
    error: Any
    allowed: float

    @property
    def ratio(self) -> float:
        return float(np.linalg.norm(self.error) / self.allowed) if self.allowed else 0.0


def checked(tolerance: Any, goals: Any) -> list[Goal]:
    """Check the user's tolerance and goals, and return the goals, which may be none."""
    if tolerance is None:
        raise InputError("goals need a tolerance, such as tolerance=0.01 for 1 %.")
    if not (is_number(tolerance) and _LEAST_TOLERANCE <= tolerance < 1):
        raise InputError(
            f"tolerance must be a relative error from {_LEAST_TOLERANCE:g} to below 1, such as "
            f"0.01 for 1 %, not {tolerance!r}."
        )
    if goals is None:
        return []
    if isinstance(goals, str) or (isinstance(goals, tuple) and goals[:1] in _WITH_ARGUMENT):
        goals = [goals]
    listed = isinstance(goals, list | tuple)
    entries = [[each] if isinstance(each, str) else each for each in goals] if listed else []
    if not entries or not all(isinstance(e, list | tuple) and len(e) in (1, 2) for e in entries):
        raise InputError(
            "goals must be a list of integrals and fields, such as [('force', 'body'), 'v'], "
            f"not {shortened(goals)}."
        )
    return [Goal(*each) for each in entries]


def of(solution: Solution, given: Sequence[Goal]) -> Sequence[Goal]:
    """The given goals, after checking that this solution has them, or else the default ones.

    Those are the integrals over all boundaries but symmetry planes, the unknown wall temperatures,
    and the mean flows along a duct.
    """
    for goal in given:
        if not _is_field(solution, goal):
            solution.reading(goal.kind, goal.of)(solution)
    if given:
        return given
    problem, data, goals = solution.problem, solution.whole.data, []
    for key in problem.boundary_keys:
        condition = problem.model.layout.condition(key)
        if not isinstance(condition, Symmetry):
            kinds = ["heat_flow", "force", "torque" if isinstance(condition, Wall) else "mass_flow"]
            goals += [Goal(kind, key, True) for kind in kinds]
    goals += [Goal("wall_temperature", key, True) for key in problem.floating_walls]
    along = data.sources["body_force"].nonzero[problem.scales.dimension :]
    if along.any() or data.temperature_gradient.any():
        goals += [Goal("mean", "v"), Goal("mean", "q")]
    return goals


def misses(
    solution: Solution, differences: Sequence[Difference], goals: Sequence[Goal], tolerance: float
) -> list[Miss]:
    """Each goal's error, by the sum of these differences. A vector counts by its magnitude."""
    found, integrals = [], []
    for goal in goals:
        if _is_field(solution, goal):
            found.append(Miss(goal, relative_error(solution, goal.kind, differences), tolerance))
            continue
        read, scales = solution.reading(goal.kind, goal.of), solution.problem.scales
        kind = goal.of if goal.kind == "mean" else goal.kind
        value = read(differences[0].better)
        unit = scales.result(kind, 1.0, amplitude=True)
        size = np.linalg.norm(value - scales.result(kind, 0.0, solution.omega is not None)) / unit
        error = sum(each.of(solution, read) for each in differences) / unit
        integrals.append((goal, error, size, _measure(solution, goal)))
    largest = max((size / measure for *_, size, measure in integrals), default=0.0)
    floor = noise(solution, differences) * largest
    for goal, error, size, measure in integrals:
        if goal.may_vanish and size < _DISTINCT * np.linalg.norm(error):
            gross = _gross(differences[0].better, goal)
            size = max(size, gross, _OF_LARGEST * largest * measure)
        found.append(Miss(goal, error, max(tolerance * size, floor * measure)))
    return found


def _is_field(solution: Solution, goal: Goal) -> bool:
    return goal.kind in solution.fields and goal.of is None


def _gross(solution: Solution, goal: Goal) -> float:
    """Roughly the integral of the magnitude of a boundary's flux, from the cells along it."""
    layout = solution.whole.model.layout
    if goal.of is None or goal.kind not in ("mass_flow", "heat_flow", "force", "torque"):
        return 0.0
    # The flow through an open boundary balances those through all others, so it has their errors.
    own = (
        layout.members(goal.of) if isinstance(layout.condition(goal.of), Wall) else layout.gas_keys
    )
    keys = [key for key in own if key in layout.gas_keys]
    facets = np.concatenate([[], *map(layout.gas.mesh.boundary, keys)])
    cells = sides(layout.gas.domain, facets)[0].astype(np.int32)
    middles, *_, areas = (each[cells] for each in walls.extents(layout.gas))
    gathered = layout.gas.comm.allgather(
        (middles, areas, solution.state.fields(cells).mean(axis=1))
    )
    middles, areas, values = map(np.concatenate, zip(*gathered, strict=True))
    fields = unpacked(values)
    level = areas @ fields["p"] / (areas.sum() or 1)
    traction = abs(fields["p"] - level) + np.linalg.norm(fields["sigma"], axis=(1, 2))
    fluxes = {
        "mass_flow": np.linalg.norm(fields["v"], axis=1),
        "heat_flow": np.linalg.norm(fields["q"], axis=1),
        "force": traction,
        "torque": traction * np.linalg.norm(middles, axis=1),
    }
    return float(areas @ fluxes[goal.kind])


def _measure(solution: Solution, goal: Goal) -> float:
    """The area or volume that turns a result into a field's value, so that all kinds compare."""
    model = solution.whole.model
    area = model.feature.size ** (model.scales.dimension - 1)
    arm = abs(model.grid.mesh.bounds).max()
    measures = {"mean": 1, "wall_temperature": 1, "torque": area * arm}
    return measures.get(goal.kind, model.volume if goal.of is None else area)
