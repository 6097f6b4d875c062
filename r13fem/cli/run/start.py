"""`r13fem run`: from a case file to a folder of results."""

import json
from functools import partial
from pathlib import Path

from mpi4py import MPI

from r13fem.cli.case.case_file import Case, read_case
from r13fem.cli.case.objects import build_problem
from r13fem.cli.case.sweep import point_label
from r13fem.cli.console import Console
from r13fem.cli.job import reclaim_signals
from r13fem.cli.run import estimating, identity, measures
from r13fem.cli.run.context import Clock, Run, error_files, outputs_of, results_of, solve_case
from r13fem.cli.run.folder import SUMMARY, claim
from r13fem.cli.run.survey import Survey
from r13fem.mesh import Mesh
from r13fem.problem import Problem
from r13fem.support import progress
from r13fem.support.parallel import on_root


def run_case(
    path: Path,
    output: Path,
    *,
    overwrite: bool = False,
    resume: bool = False,
    ignore_memory: bool = False,
    quiet: bool = False,
) -> None:
    """Solve a case file and write its results. Collective."""
    reclaim_signals()
    comm, clock = MPI.COMM_WORLD, Clock()
    console = Console(comm.rank == 0 and not quiet)
    progress.SHOWN.set(not quiet)
    with clock.phase("setup"):
        case = on_root(comm, partial(read_case, path))
        problem = build_problem(case, check_memory=not ignore_memory)
        check_outputs(case, problem)
        survey = Survey.of(problem)
        description = f"{opening(case, problem.mesh)}\n{survey.text()}"
    if case.sweep:
        from r13fem.cli.run import sweeping

        names, runner = sweeping.file_names(case, problem.mesh), sweeping.run_sweep
    elif case.kind == "time":
        from r13fem.cli.run import in_time

        names, runner = in_time.file_names(case, problem.mesh), in_time.run_in_time
    else:
        names, runner = [n for o in outputs_of(case, problem.mesh) for n in o.names], _run_once
    with claim(
        comm, output, [SUMMARY, *names, *error_files(case)], reuse=overwrite or resume
    ) as folder:
        if resume and folder.earlier_case:
            identity.check_same(folder, case, problem)
        folder.belongs_to(identity.fixed_tables(case, problem.mesh), resume)
        if case.sweep:
            sweeping.check_finished(case, problem, folder)
        console.say(description)
        if (
            resume
            and folder.has(*folder.names)
            and on_root(comm, partial(_is_summarized, case, output))
        ):
            console.say("It is finished already.")
        else:
            runner(Run(case, problem, survey, folder, resume, console, clock))
    console.say(f"\nResults: {output}")
    for picture in [name for name in names if name.endswith(".png")][:8]:
        console.say(f"Picture: {output / picture}")


def check_outputs(case: Case, problem: Problem) -> None:
    """Refuse now what could not be measured or written, and a sweep's bad values. Collective."""
    for outputs in outputs_of(case, problem.mesh):
        outputs.check()
    measures.check(case, problem)
    if case["output"].get("curves"):
        measures.asked_curves(case, measures.columns(case, problem))
    if case.sweep:
        from r13fem.cli.run import sweeping

        sweeping.check_points(case, problem)


def opening(case: Case, mesh: Mesh) -> str:
    """The first line that is printed of a case."""
    what = "time-dependent" if case.kind == "time" else case.kind
    what += f", {len(case.points)} values of {case.sweep.name}" if case.sweep else ""
    ranks = f"{mesh.comm.size} rank{'s' * (mesh.comm.size > 1)}"
    first = f". At {point_label(case.sweep.points[0])}:" if case.sweep else ""
    return f"{case.path}: {what}, in {mesh.dimension}D, on {ranks}{first}"


def _run_once(run: Run) -> None:
    """Solve a steady, harmonic or duct case, and write its results."""
    folder = run.folder
    answer = solve_case(run.case, run.problem)
    results, solutions = results_of(run.case, answer), measures.solutions(answer)
    written = list(zip(outputs_of(run.case, run.problem.mesh), solutions, strict=True))
    with run.clock.phase("output"):
        folder.begin()
        folder.announce(*folder.names)
        for outputs, solution in written:
            outputs.write(folder.path, solution)

    def draw() -> None:
        for outputs, solution in written:
            outputs.draw(folder.path, solution)

    run.conclude(results, draw, lambda: answer)


def _is_summarized(case: Case, output: Path) -> bool:
    """Whether the folder's summary is of exactly these inputs, so that nothing is left to do."""
    try:
        content = json.loads((output / SUMMARY).read_bytes())
        whole = case.sweep is not None or not estimating.lacks_errors(case, content)
        return whole and content["inputs"] == case.tables
    except (ValueError, LookupError, TypeError):
        return False
