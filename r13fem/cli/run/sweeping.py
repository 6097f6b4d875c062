"""A sweep: one solve for each value of a key, or for each pair of values of two keys.

The results are gathered into one table and one plot.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from mpi4py import MPI

import numpy as np

from r13fem.cli.case.case_file import Case
from r13fem.cli.case.objects import build_mesh, next_problem
from r13fem.cli.case.sweep import Sweep, SweepPoint, combinations, label, point_label
from r13fem.cli.run import estimating, measures
from r13fem.cli.run.context import Run, outputs_of, results_of, solve_case
from r13fem.cli.run.drives import driven
from r13fem.cli.run.folder import SUMMARY, Folder
from r13fem.cli.run.outputs import sweep_tag, wants
from r13fem.cli.run.survey import Survey
from r13fem.io.pictures.plots import table_curves
from r13fem.io.tables import with_error, write_csv
from r13fem.mesh import Mesh
from r13fem.problem import Problem
from r13fem.support.display import aligned, heading
from r13fem.support.errors import InputError, SolveError
from r13fem.support.parallel import editing_warnings, on_root, warn

_TABLE, _PLOT = "sweep.csv", "sweep.png"


class Warnings:
    """Shows the first warning of each kind, and afterwards lists the other points that had it."""

    def __init__(self, sweep: Sweep) -> None:
        self._sweep = sweep
        # By kind and then by point. Two warnings are of one kind if their first two words agree.
        self._messages: dict[tuple[str, ...], dict[str, str]] = {}

    def at(self, point: SweepPoint) -> AbstractContextManager[None]:
        def if_first(message: str) -> str:
            earlier = self._messages.setdefault(tuple(message.split()[:2]), {})
            shown = "" if earlier else f"At {self._sweep.name} = {point_label(point)}: {message}"
            earlier[point_label(point)] = message
            return shown

        return editing_warnings(if_first)

    def list_the_rest(self, comm: MPI.Comm) -> None:
        for messages in self._messages.values():
            if later := list(messages)[1:]:
                also = f"Likewise at {self._sweep.name} = {', '.join(later)}"
                warn(comm, f"{also}. At {later[-1]}: {messages[later[-1]].split('. ')[0]}.")


def file_names(case: Case, mesh: Mesh) -> list[str]:
    names = [_TABLE] * wants(case, "tables") + [_PLOT] * wants(case, "pictures")
    return names + [name for point in _sweep(case).points for name in _files(case, mesh, point)]


def check_points(case: Case, problem: Problem) -> None:
    """Refuse a bad value before the first solve, except at points that need another mesh."""
    sweep = _sweep(case)
    for point, there in zip(sweep.points, case.points, strict=True):
        with blaming(sweep, point):
            if there["mesh"] == case["mesh"]:
                measures.check(there, next_problem(problem, case, there))
            if there.kind == "harmonic":
                problem.scales.number(there["harmonic"]["omega"], "frequency", "omega")


def check_finished(case: Case, problem: Problem, folder: Folder) -> None:
    """Refuse to go on if finished points would be lost, or were solved on other meshes."""
    sweep, advice = _sweep(case), "Choose another --output, or start again with --overwrite."
    points = dict(zip(map(point_label, sweep.points), case.points, strict=True))
    for key, finished in folder.points.items():
        if key not in points:
            raise InputError(
                f"Cannot resume: {folder.path} holds the point {sweep.name} = {key}, which the "
                f"sweep no longer lists. {advice}"
            )
        same = points[key]["mesh"] == case["mesh"]
        if (problem.mesh if same else build_mesh(points[key])).fingerprint != finished["mesh"]:
            raise InputError(
                f"Cannot resume: the mesh has changed for {sweep.name} = {key}. {advice}"
            )


def run_sweep(run: Run) -> None:
    """Solve the points that are not finished yet. Each is on the disk before the next starts."""
    sweep, folder = _sweep(run.case), run.folder
    points = list(zip(sweep.points, run.case.points, strict=True))
    left = [(point, case) for point, case in points if not _is_finished(run, point)]
    if skipped := len(points) - len(left):
        run.console.say(f"{skipped} of {len(points)} points are finished already.")
    problem, before = run.problem, run.case
    warnings = Warnings(sweep)
    for point, case in run.console.track(left, skipped, len(points), "point"):
        with blaming(sweep, point):
            with run.clock.phase("setup"):
                problem, before = next_problem(problem, before, case), case
            with warnings.at(point):
                _solve_point(run, case, problem, point)
    warnings.list_the_rest(folder.comm)
    _begin(run)
    folder.announce(*folder.names)
    on_root(folder.comm, lambda: _write_table(run))
    finished = [folder.points[point_label(point)]["results"] for point in sweep.points]
    listed = [
        {"value": _one_or_list(point), **results}
        for point, results in zip(sweep.points, finished, strict=True)
    ]
    keys = _one_or_list([each.key for each in sweep.keys])
    run.summarize({"sweep": {"key": keys, "points": listed}})
    on_root(folder.comm, lambda: _show(run, finished))


def _one_or_list(entries: Sequence[Any]) -> Any:
    """The keys or a point's values for summary.json, which lists them only if there are two."""
    return entries[0] if len(entries) == 1 else list(entries)


def _files(case: Case, mesh: Mesh, point: SweepPoint) -> list[str]:
    return [name for outputs in outputs_of(case, mesh, sweep_tag(point)) for name in outputs.names]


def _is_finished(run: Run, point: SweepPoint) -> bool:
    files = _files(run.case, run.problem.mesh, point)
    stored = run.folder.points.get(point_label(point))
    if stored is None or estimating.lacks_errors(run.case, stored["results"]):
        return False
    if {*measures.means(run.case)} - {*stored["results"].get("means", ())}:
        return False
    return run.folder.has(*files)


def _begin(run: Run) -> None:
    run.folder.begin(keep=lambda name: run.resume and name not in (SUMMARY, _PLOT))


def _solve_point(run: Run, case: Case, problem: Problem, point: SweepPoint) -> None:
    folder, written = run.folder, outputs_of(case, problem.mesh, sweep_tag(point))
    if problem.scales.unit("force") != run.problem.scales.unit("force"):
        raise InputError("Its results have other units than the first point's.")
    for outputs in written:
        outputs.check()
    answer = solve_case(case, problem)
    results = results_of(case, answer)
    if case["mesh"] != run.case["mesh"]:
        results["domain"] = Survey.of(problem).content
    with run.clock.phase("output"):
        _begin(run)
        folder.announce(*_files(case, problem.mesh, point), *[_TABLE] * wants(case, "tables"))
        for outputs, solution in zip(written, measures.solutions(answer), strict=True):
            outputs.write(folder.path, solution)
            outputs.draw(folder.path, solution)
        _record(run, point, problem, results)
    if estimating.asked_parts(case):
        with run.clock.phase("errors"):
            errors = estimating.estimate(case, answer, results)
        _record(run, point, problem, results | {"errors": errors})


def _record(run: Run, point: SweepPoint, problem: Problem, results: measures.Results) -> None:
    """Store a finished point, with the fingerprint of its mesh before any refinement.

    A resumed sweep builds that mesh again to check that it has not changed.
    """
    run.folder.finish_point(
        point_label(point), {"mesh": problem.mesh.fingerprint, "results": results}
    )
    on_root(run.folder.comm, lambda: _write_table(run))


def _write_table(run: Run) -> None:
    """The finished points, in the order of the values."""
    if not wants(run.case, "tables"):
        return
    sweep = _sweep(run.case)
    finished = {key: point["results"] for key, point in run.folder.points.items()}
    headings, places = _swept_columns(sweep)
    columns = measures.columns(run.case, run.problem, list(finished.values()))
    columns += [*_refinement(run), *estimating.error_columns(columns, list(finished.values()))]
    if "knudsen" not in run.case["gas"]:
        columns.insert(0, measures.Column("knudsen", "", ("knudsen",)))
    rows = [
        [*at, *(column.of(finished[key]) for column in columns)]
        for at, key in zip(places, map(point_label, sweep.points), strict=True)
        if key in finished
    ]
    write_csv(run.folder.path / _TABLE, [*headings, *(column.heading for column in columns)], rows)


def _show(run: Run, finished: list[measures.Results]) -> None:
    """Print and plot the main columns."""
    headings, places = _swept_columns(_sweep(run.case))
    columns = measures.columns(run.case, run.problem, finished)
    table = np.array([[column.of(results) for column in columns] for results in finished])
    shown = measures.curves(run.case, columns, table, driven(run.case, run.problem, columns, table))
    # All points show one part, so a point that lacks it has no error.
    part = [*estimating.found_parts(*finished), "total"][0]
    errors = {
        column.heading: [estimating.error_column(column, part).of(each) for each in finished]
        for column in columns
    }
    texts = dict(zip(headings, map(_distinct_texts, zip(*places, strict=True)), strict=True))
    texts |= {name: list(map(with_error, shown[name], errors[name])) for name in shown}
    texts |= {c.name: [f"{c.of(each):,.0f}" for each in finished] for c in _refinement(run)}
    run.console.say("\n" + aligned([list(texts), *zip(*texts.values(), strict=True)]))
    if part != "total":
        run.console.say(f"After ± stands the {estimating.WORDS[part]} alone.")
    if wants(run.case, "pictures"):
        _draw(run, shown, errors)


def _distinct_texts(values: Sequence[Any]) -> list[str]:
    """Numbers to six digits, or in full if two of them would then read the same."""
    short = [each if isinstance(each, str) else f"{each:.6g}" for each in values]
    return short if len(set(short)) == len(set(values)) else list(map(label, values))


def _draw(run: Run, shown: dict[str, Any], errors: dict[str, Any]) -> None:
    """Plot results against the first key, with one curve for each value of any second key."""
    from r13fem.io.pictures.drawing import draw_results, save_figure

    first, *second = _sweep(run.case).keys
    names = [""]
    for each in second:
        levels, unit = each.axis()
        names = [f"{each.key} = {text} {unit}".strip() for text in _distinct_texts(levels)]
    (x, unit), curves = first.axis(), []
    for number, name in enumerate(names):
        rows = slice(number * len(x), (number + 1) * len(x))
        values, bands = ({y: column[rows] for y, column in c.items()} for c in (shown, errors))
        curves += table_curves(heading(first.key, unit), x, values, bands, name)
    save_figure(draw_results(curves), run.folder.path / _PLOT)


def _refinement(run: Run) -> list[measures.Column]:
    names = ("refinements", "cells") if "tolerance" in run.case["problem"] else ()
    return [measures.Column(name, "", ("report", name)) for name in names]


@contextmanager
def blaming(sweep: Sweep, point: SweepPoint) -> Iterator[None]:
    try:
        yield
    except (InputError, SolveError) as error:
        raise type(error)(f"At {sweep.name} = {point_label(point)}: {error}") from None


def _swept_columns(sweep: Sweep) -> tuple[list[str], list[SweepPoint]]:
    """The headings of the swept keys, and each point's values in the units of those headings."""
    values, units = zip(*(each.axis() for each in sweep.keys), strict=True)
    return list(map(heading, [each.key for each in sweep.keys], units)), combinations(values)


def _sweep(case: Case) -> Sweep:
    assert case.sweep is not None
    return case.sweep
