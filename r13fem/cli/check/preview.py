"""The warnings and refusals of a run that need no solve, at each point of a sweep."""

from r13fem.cli.case.case_file import Case
from r13fem.cli.case.objects import next_problem
from r13fem.cli.case.sweep import label
from r13fem.cli.run import in_time, measures
from r13fem.cli.run.context import outputs_of
from r13fem.cli.run.sweeping import Warnings, blaming
from r13fem.mesh.geometry import total_cells
from r13fem.problem import Problem
from r13fem.support.display import aligned

_NAMES = {"r13": "R13", "boltzmann": "Boltzmann"}


def preview(case: Case, problem: Problem) -> str:
    """What a run would solve, as text. Collective."""
    if case.sweep is None:
        return f"The case is ready to run, with the equations of {_review(case, problem)}."
    rows = [[*(each.key for each in case.sweep.keys), "equations", "cells", "parts", "feature Kn"]]
    before, warnings = case, Warnings(case.sweep)
    for values, point in zip(case.sweep.points, case.points, strict=True):
        with blaming(case.sweep, values):
            problem, before = next_problem(problem, before, point), point
            measures.check(point, problem)
            for outputs in outputs_of(point, problem.mesh):
                outputs.check()
            with warnings.at(values):
                equations = _review(point, problem)
        cells, parts = total_cells(problem.mesh.domain), problem.model.grid.mesh.parts[0]
        knudsen = problem.model.feature.knudsen
        rows.append([*map(label, values), equations, f"{cells:,}", str(parts), f"{knudsen:.3g}"])
    warnings.list_the_rest(problem.mesh.comm)
    return f"{aligned(rows)}\n\nThe case is ready to run."


def _review(case: Case, problem: Problem) -> str:
    if case.kind == "time":
        in_time.step_counts(case, problem)
        problem.evolve(**case["time"])  # it takes no step until one is asked for
    return _NAMES[problem.review(case["harmonic"].get("omega"))]
