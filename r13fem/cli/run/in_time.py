"""A time-dependent run: stepping, writing checkpoints, and resuming from a checkpoint."""

import math
import signal
import time
from collections.abc import Iterator
from dataclasses import asdict
from itertools import chain, islice

from mpi4py import MPI

from r13fem.cli.case.case_file import Case
from r13fem.cli.job import Stopped, deferred
from r13fem.cli.run.context import Run, results_of, solve_case
from r13fem.cli.run.folder import SUMMARY
from r13fem.cli.run.outputs import CHECKPOINT, Outputs, wants
from r13fem.cli.run.recorder import Mark, Recorder, recorded_files
from r13fem.io.store import solutions
from r13fem.mesh import Mesh
from r13fem.problem import Problem
from r13fem.solution import Solution
from r13fem.support.errors import InputError

_CHECKPOINT_MINUTES = 10
_STOPPING = (signal.SIGTERM, signal.SIGINT)
_DUE = 1  # below the number of any signal that stops a run


def file_names(case: Case, mesh: Mesh) -> list[str]:
    names = [CHECKPOINT] * wants(case, "checkpoints") + Outputs(case, mesh).names
    return names + recorded_files(case)


def run_in_time(run: Run) -> None:
    """Step to the end, from the start or from the folder's checkpoint."""
    case, folder = run.case, run.folder
    whole, total = step_counts(case, run.problem)
    start, mark = _starting_point(run, whole)
    recorder = Recorder(run, mark, whole)
    stepping = {key: value for key, value in case["time"].items() if key != "initial"}
    states = run.problem.evolve(initial=start, **stepping)
    # The first step is the proof that the input is valid, so nothing is replaced before it.
    first = list(islice(states, 1))
    with deferred(_STOPPING if wants(case, "checkpoints") else ()) as signals:
        with run.clock.phase("output"):
            recorder.begin(start)
        tracked = run.console.track(chain(first, states), mark.step, total, "step")
        last = _advance(run, recorder, enumerate(tracked, mark.step + 1), whole, signals) or start
    outputs = Outputs(case, run.problem.mesh)
    with run.clock.phase("output"):
        recorder.finish(last)
        folder.announce(*folder.names)
        outputs.save(folder.path, last)
        results = results_of(case, last)

    def draw() -> None:
        outputs.draw(folder.path, last)
        recorder.draw()

    # The error estimate needs the run from its start, which a resumed run must solve again.
    run.conclude(results, draw, lambda: solve_case(case, run.problem) if mark.step else last)


def _advance(
    run: Run,
    recorder: Recorder,
    steps: Iterator[tuple[int, Solution]],
    whole: int,
    signals: list[int],
) -> Solution | None:
    """Take the steps, and return the last state.

    If the end is not a whole number of steps away, the last step is shorter. No checkpoint holds
    that step, so a run that is resumed with a later end passes through the same times as an
    unbroken one.
    """
    output, saving = run.case["output"], wants(run.case, "checkpoints")
    every = output.get("checkpoint_every", whole)
    pause = 60 * output.get("checkpoint_minutes", _CHECKPOINT_MINUTES)
    state, due = None, time.monotonic() + pause
    for step, state in steps:
        if step > whole:
            continue
        recorder.record(step, state)
        if not saving:
            continue
        # Signals and clocks differ from rank to rank, so the ranks must agree on what is due.
        event = run.folder.comm.allreduce(max([_DUE * (time.monotonic() > due), *signals]), MPI.MAX)
        if event or step % every == 0 or step == whole:
            with run.clock.phase("output"):
                solutions.save(state, run.folder.path / CHECKPOINT, asdict(recorder.mark(step)))
            due = time.monotonic() + pause
        if event > _DUE:
            raise Stopped(
                event,
                f"stopped by {signal.Signals(event).name} at t = {state.time:.6g}, with a "
                f"checkpoint in {run.folder.path}. Go on with --resume.",
            )
    return state


def step_counts(case: Case, problem: Problem) -> tuple[int, int]:
    """The number of whole steps, and the number of all steps with any shorter last one."""
    table, scales = case["time"], problem.scales
    end, step = (scales.number(table[key], "time", f"time.{key}") for key in ("end", "step"))
    if not (end > 0 and step > 0 and 1e-6 < end / step < 1e12):
        raise InputError(
            f"time.end = {table['end']!r} and time.step = {table['step']!r} must be above 0, "
            "and the end between 1e-6 and 1e12 steps away."
        )
    return math.floor(end / step + 1e-6), math.ceil(end / step - 1e-6)


def _starting_point(run: Run, whole: int) -> tuple[Solution, Mark]:
    folder = run.folder
    if run.resume and folder.has(CHECKPOINT):
        start, extra = solutions.restore(run.problem, folder.path / CHECKPOINT)
        mark = Mark.read(extra, folder.path / CHECKPOINT)
        if mark.step > whole:
            raise InputError(
                f"Cannot resume: the checkpoint is at t = {start.time:.6g}, after time.end."
            )
        run.console.say(f"Going on from t = {start.time:.6g}, step {mark.step:,}.")
    elif run.resume and folder.has(SUMMARY):
        raise InputError(
            f"Cannot resume: the run in {folder.path} ended without a checkpoint. "
            "Start again with --overwrite."
        )
    else:
        start = run.problem.initial_state(run.case["time"].get("initial"))
        mark = Mark(0, 0.0, 0.0, {})
    return start, mark
