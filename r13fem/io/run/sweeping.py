"""A sweep: one solve for each value of a key, gathered into one table and one plot."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from r13fem.errors import InputError, SolveError
from r13fem.io.case.objects import mesh_file, next_problem
from r13fem.io.case.read import Case
from r13fem.io.case.sweep import Sweep, label
from r13fem.io.pictures import plot_table
from r13fem.io.run import measures
from r13fem.io.run.outputs import SUMMARY, sweep_tag, wants
from r13fem.io.run.state import Run, outputs_of, solve
from r13fem.io.tables import aligned, heading, write_csv
from r13fem.mesh import Mesh
from r13fem.parallel import on_root
from r13fem.problem import Problem

_TABLE, _PLOT = "sweep.csv", "sweep.png"


def file_names(case: Case, mesh: Mesh) -> list[str]:
    names = [_TABLE] * wants(case, "tables") + [_PLOT] * wants(case, "pictures")
    tags = map(sweep_tag, _sweep(case).values)
    return names + [name for tag in tags for o in outputs_of(case, mesh, tag) for name in o.names]


def mesh_source(case: Case) -> dict[str, Any]:
    """The [mesh] table, with the digest of its file unless the file is what varies."""
    table = dict(case["mesh"])
    if "file" in table:
        with suppress(OSError), mesh_file(case).open("rb") as file:
            table["file"] = hashlib.file_digest(file, "sha256").hexdigest()
    return table


def check_points(case: Case, problem: Problem) -> None:
    """Refuse a bad value before the first solve. Only other meshes have to wait for their turn."""
    sweep = _sweep(case)
    for value, point in zip(sweep.values, case.points, strict=True):
        with _blaming(sweep, value):
            if point["mesh"] == case["mesh"]:
                next_problem(problem, case, point)
            if point.kind == "harmonic":
                problem.scales.number(point["harmonic"]["omega"], "frequency", "omega")


def run_sweep(run: Run) -> None:
    """Solve the points that are not finished yet. Each is on the disk before the next starts."""
    sweep, folder = _sweep(run.case), run.folder
    points = list(zip(sweep.values, run.case.points, strict=True))
    left = [(value, case) for value, case in points if label(value) not in folder.points]
    if skipped := len(points) - len(left):
        run.console.say(f"{skipped} of {len(points)} points are finished already.")
    problem, before = run.problem, run.case
    for value, case in run.console.track(left, skipped, len(points), "point"):
        with _blaming(sweep, value):
            with run.clock.phase("setup"):
                problem, before = next_problem(problem, before, case), case
            _solve_point(run, case, problem, value)
    folder.begin(clear=False)
    on_root(folder.comm, lambda: _write_table(run))
    finished = [folder.points[label(value)] for value in sweep.values]
    listed = [
        {"value": value, **results} for value, results in zip(sweep.values, finished, strict=True)
    ]
    run.summarize({"sweep": {"key": sweep.key, "points": listed}})
    on_root(folder.comm, lambda: _show(run, finished))


def _solve_point(run: Run, case: Case, problem: Problem, value: Any) -> None:
    folder, written = run.folder, outputs_of(case, problem.mesh, sweep_tag(value))
    if measures.units(problem)["force"] != measures.units(run.problem)["force"]:
        raise InputError("Its results have other units than the first point's.")
    for outputs in written:
        outputs.check()
    results, solutions = solve(case, problem)
    with run.clock.phase("output"):
        folder.begin(clear=not run.resume)
        folder.remove([SUMMARY])
        for outputs, solution in zip(written, solutions, strict=True):
            outputs.write(folder.path, solution)
            outputs.draw(folder.path, solution)
        folder.finish_point(label(value), results)
        on_root(folder.comm, lambda: _write_table(run))


def _write_table(run: Run) -> None:
    """The finished points, in the order of the values."""
    if not wants(run.case, "tables"):
        return
    sweep, finished = _sweep(run.case), run.folder.points
    x_label, x = _axis(run)
    columns = measures.columns(run.case, run.problem, next(iter(finished.values())))
    if "knudsen" not in run.case["gas"]:
        columns.insert(0, measures.Column("knudsen", "", ("knudsen",)))
    rows = [
        [at, *(column.of(finished[key]) for column in columns)]
        for at, key in zip(x, map(label, sweep.values), strict=True)
        if key in finished
    ]
    write_csv(run.folder.path / _TABLE, [x_label, *(column.heading for column in columns)], rows)


def _show(run: Run, finished: list[measures.Results]) -> None:
    """Print and plot the main columns."""
    x_label, x = _axis(run)
    columns = measures.columns(run.case, run.problem, finished[0])
    table = np.array([[column.of(results) for column in columns] for results in finished])
    shown = measures.curves(run.case, columns, table)
    cells = zip(x, *shown.values(), strict=True)
    rows = [[cell if isinstance(cell, str) else f"{cell:.6g}" for cell in row] for row in cells]
    run.console.say("\n" + aligned([[x_label, *shown], *rows]))
    if wants(run.case, "pictures"):
        plot_table(run.folder.path / _PLOT, x_label, x, shown)


@contextmanager
def _blaming(sweep: Sweep, value: Any) -> Iterator[None]:
    try:
        yield
    except (InputError, SolveError) as error:
        raise type(error)(f"At {sweep.key} = {label(value)}: {error}") from None


def _axis(run: Run) -> tuple[str, list[Any]]:
    sweep = _sweep(run.case)
    x, unit = sweep.axis()
    return heading(sweep.key, unit), x


def _sweep(case: Case) -> Sweep:
    assert case.sweep is not None
    return case.sweep
