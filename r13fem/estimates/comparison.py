"""A solution's error, estimated by its differences from better solutions of the same problem.

For the error of the mesh, the better solution has one degree more and half the time step. That
alone would miss unresolved Knudsen layers and corners, so it also has wall cells of at most 4 Kn,
and cells of at most Kn/40 at re-entrant corners and where two boundaries meet (see `walls`). In 3D
stretched cells slow the solver, so cells are cut less, and only sharp edges count as corners. The
estimate can therefore be low on a coarse 3D mesh.

The error of the velocities is found with `more_velocities`. R13's own error is found by solving the
Boltzmann equation on the better mesh, at a degree that falls from 3 to 1 as that mesh grows.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from r13fem import arguments
from r13fem.discrete import sampling
from r13fem.discrete.equations import Report
from r13fem.estimates import history
from r13fem.estimates.history import History
from r13fem.mesh import Mesh
from r13fem.mesh.geometry import total_cells
from r13fem.solution import Reading, Solution
from r13fem.support.errors import InputError, SolveError, unknown_name
from r13fem.support.parallel import holding_warnings

USUAL_TOLERANCE = 0.01  # the better solution's mesh is at least as fine as this needs
_EXTRAPOLATION = 1.3  # a better solution is not exact, and typically leaves a quarter of the error
_DOUBT = 0.2  # the total is at least this share of each part, since estimates cancel inexactly
_BOLTZMANN_NODES = 8000  # the solve that finds R13's error lowers its degree to stay below this
_MOST_POINTS = 100_000  # at which fields are compared
_ROUNDING = 1e-9


class Difference(NamedTuple):
    """One contribution to an error, weight·(better − worse). `worse` defaults to the solution."""

    weight: float
    better: Solution
    worse: Solution | None = None

    def of(self, solution: Solution, read: Reading) -> Any:
        return self.weight * (read(self.better) - read(self.worse or solution))


class Comparison:
    """The `Estimator` of one solution. It solves when first asked, and keeps what it found.

    The `differences` are those of the "mesh", the "velocities" and the "model". They add up with
    their signs, so the parts of an error may cancel, though not wholly. Every method is collective.
    """

    def __init__(self, run: History | None = None) -> None:
        self.run = run
        self.differences: dict[str, Difference] = {}

    def absolute(self, solution: Solution, read: Reading, part: str | None) -> Any:
        zero = abs(0 * read(solution))  # bad arguments are refused before anything is solved
        found = [self.difference(solution, c).of(solution, read) for c in _causes(solution, part)]
        return np.max([abs(sum(found, zero)), *(_DOUBT * abs(each) for each in found)], axis=0)

    def relative(self, solution: Solution, field: str, part: str | None) -> float:
        causes = [self.difference(solution, name) for name in _causes(solution, part)]
        return relative_error(solution, field, causes)

    def difference(self, solution: Solution, cause: str) -> Difference:
        if cause not in self.differences:
            self.differences[cause] = self._found(solution, cause)
        return self.differences[cause]

    def of_mesh(self, solution: Solution, mesh: Mesh) -> Difference:
        """The error due to the mesh, by a solve on `mesh` at the next degree and half the step."""
        changes = {"mesh": mesh, "degree": arguments.EnrichedDegree(solution.problem.degree + 1)}
        better = self._again(solution, "mesh", changes, split=2)
        return self.differences.setdefault("mesh", Difference(_EXTRAPOLATION, better))

    def _found(self, solution: Solution, cause: str) -> Difference:
        if cause == "velocities":
            changes = more_velocities(solution.report)
            return Difference(_EXTRAPOLATION, self._again(solution, cause, changes))
        if cause == "mesh":
            # Every solution has a Comparison, but few need the modules that refine a mesh.
            from r13fem.estimates import shape, walls

            mesh, guide = shape.true_to_shape(solution.problem, USUAL_TOLERANCE), solution
            if total_cells(mesh.domain) != total_cells(solution.problem.mesh.domain):
                guide = self._again(solution, "shape", {"mesh": mesh})
            return self.of_mesh(solution, walls.lined(guide.whole, mesh, USUAL_TOLERANCE).mesh)
        if found := arguments.only_for_r13(vars(solution.problem)):
            raise InputError(
                f"R13's own error is measured from the Boltzmann equation, which cannot have "
                f'{found}. Ask for the "discretization" part alone.'
            )
        best = self.difference(solution, "mesh").better
        kinetic = {"equations": "boltzmann", "degree": _boltzmann_degree(best)}
        kinetic |= {"mesh": best.problem.mesh, "petsc_options": None}
        return Difference(1.0, self._again(solution, cause, kinetic, split=2), best)

    def _again(
        self, solution: Solution, cause: str, changes: Mapping[str, Any], split: int = 1
    ) -> Solution:
        changes = {"equations": solution.report.equations, **changes}
        if solution.time is not None and self.run is None:
            raise history.without_history()
        with on_the_side(f"The estimate of the error of the {cause} needs a further solve."):
            if self.run and solution.time is not None:
                return self.run.repeated(cause, changes, solution.time, split)
            return history.solved(solution.problem.replace(**changes), solution.omega)


def comparison_of(solution: Solution) -> Comparison:
    assert isinstance(solution.estimator, Comparison)
    return solution.estimator


@contextmanager
def on_the_side(purpose: str) -> Iterator[None]:
    """Silence the warnings of solves that the user does not see, and explain their failures."""
    try:
        with holding_warnings():
            yield
    except (InputError, SolveError) as error:
        raise type(error)(f"{purpose} {error}") from None


def more_velocities(report: Report) -> dict[str, int]:
    """A Problem's arguments for more speeds, a higher degree, and 1.5 times each angle's count."""
    assert report.directions and report.speeds and report.collision_degree
    wanted = 2.25 * report.directions, report.speeds + 4, report.collision_degree + 2
    ranges = arguments.VELOCITY_RANGES.items()
    return {name: min(round(n), most) for n, (name, (_, most)) in zip(wanted, ranges, strict=True)}


def relative_error(solution: Solution, field: str, differences: Sequence[Difference]) -> float:
    """The root mean square of a field's error over that of the field, in the gas."""
    model = solution.whole.model
    grid, comm = model.grid, model.grid.comm
    reference = grid.interior_element.basix_element.points
    x = sampling.positions(grid, np.arange(grid.cell_count, dtype=np.int32), reference)
    stride = 1 + comm.allreduce(model.weights.size) // _MOST_POINTS
    points = np.concatenate(comm.allgather(x[::stride, :, : grid.mesh.dimension]))
    weights = abs(np.concatenate(comm.allgather(model.weights[::stride]))).ravel()
    points = points.reshape(len(weights), -1)

    def size(values: Any) -> float:
        """The norm. It skips NaN, at points that lie in a polygonal mesh but not the true shape."""
        squares = (abs(values) ** 2).reshape(len(weights), -1).sum(axis=1)
        return float(np.sqrt(weights @ np.nan_to_num(squares)))

    own = solution.deviations(points)
    error = sum(
        (each.of(solution, lambda s: s.deviations(points)[field]) for each in differences),
        0 * own[field],
    )
    # The floor keeps a field that vanishes from turning rounding into a large relative error.
    floor = 100 * noise(solution, differences) * max(map(size, own.values()))
    scale = max(size(own[field] + error), floor)
    return size(error) / scale if scale else 0.0


def noise(solution: Solution, differences: Sequence[Difference]) -> float:
    """The error that the linear solvers leave in any result, as a share of the largest result."""
    solutions = [solution, *(each.better for each in differences)]
    return max(_ROUNDING, *(each.report.residual for each in solutions))


def _causes(solution: Solution, part: str | None) -> list[str]:
    r13 = solution.report.equations == "r13"
    parts = {"model": ["model"] * r13, "discretization": ["mesh"] + ["velocities"] * (not r13)}
    if part not in (None, *parts):
        raise unknown_name("part of the error", part, parts)
    return parts[part] if part else [*parts["model"], *parts["discretization"]]


def _boltzmann_degree(best: Solution) -> int:
    grid = best.whole.model.grid
    nodes = grid.interiors.dofmap.index_map.size_global

    def fits(degree: int) -> bool:
        return nodes * ((degree + 2) / (grid.degree + 2)) ** grid.mesh.dimension <= _BOLTZMANN_NODES

    return max(filter(fits, range(1, min(grid.degree, 3) + 1)), default=1)
