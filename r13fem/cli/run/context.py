"""What steady runs, time-dependent runs and sweeps share."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from r13fem.cli.case.case_file import Case
from r13fem.cli.case.objects import case_arguments, solve_arguments
from r13fem.cli.console import Console
from r13fem.cli.run import estimating, measures, printing, summary
from r13fem.cli.run.folder import SUMMARY, Folder
from r13fem.cli.run.outputs import DUCT_TAGS, Outputs, wants
from r13fem.cli.run.survey import Survey
from r13fem.duct import DuctFlow, duct_flow
from r13fem.io.tables import write_csv
from r13fem.mesh import Mesh
from r13fem.mesh.geometry import total_cells
from r13fem.problem import Problem
from r13fem.support.parallel import on_root

_ERRORS = "errors.csv"


@dataclass(frozen=True)
class Clock:
    """Wall-clock seconds by phase."""

    started: float = field(default_factory=time.perf_counter)
    seconds: dict[str, float] = field(default_factory=dict)

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.seconds[name] = self.seconds.get(name, 0.0) + time.perf_counter() - start

    def timings(self) -> dict[str, float]:
        """The seconds of each phase. Time spent outside every phase counts as the solve."""
        total = time.perf_counter() - self.started
        return {**self.seconds, "solve": total - sum(self.seconds.values()), "total": total}


@dataclass(frozen=True)
class Run:
    """A case that is ready to solve, and the place for its results."""

    case: Case
    problem: Problem
    survey: Survey
    folder: Folder
    resume: bool
    console: Console
    clock: Clock

    def summarize(self, results: measures.Results) -> dict[str, Any]:
        """Write summary.json, and return its content. Collective."""
        results = {"domain": self.survey.content, **results}
        content = summary.summary(self.case, self.problem, results, self.clock.timings())
        self.folder.announce(SUMMARY)
        on_root(
            self.folder.comm, partial(summary.write_summary, self.folder.path / SUMMARY, content)
        )
        return content

    def conclude(
        self,
        results: measures.Results,
        draw: Callable[[], None],
        answer: Callable[[], measures.Answer],
    ) -> None:
        """Summarize, draw and print a single run, and estimate its errors if they are asked for."""
        content = self.summarize(results)
        columns = partial(measures.columns, self.case, self.problem, [results])
        if not estimating.asked_parts(self.case):
            self.console.say(printing.printed(content, columns))
            draw()
            return
        # All else comes first, since the estimate may take longer than the job is given.
        with self.clock.phase("output"):
            draw()
        self.console.say("Estimating the errors.")
        with self.clock.phase("errors"):
            results = results | {"errors": estimating.estimate(self.case, answer(), results)}
        for name in error_files(self.case):
            table = estimating.error_table(columns(), results)
            on_root(self.folder.comm, partial(write_csv, self.folder.path / name, *table))
        self.console.say(printing.printed(self.summarize(results), columns))


def error_files(case: Case) -> list[str]:
    """The name of the table of errors, if any. A sweep has its errors in sweep.csv instead."""
    return [_ERRORS] * bool(
        estimating.asked_parts(case) and wants(case, "tables") and not case.sweep
    )


def outputs_of(case: Case, mesh: Mesh, tag: str = "") -> list[Outputs]:
    """The files of each solution that `solve_case` gives: two for a duct, and otherwise one."""
    return [Outputs(case, mesh, end + tag) for end in (DUCT_TAGS if case.kind == "duct" else [""])]


def solve_case(case: Case, problem: Problem) -> measures.Answer:
    """Solve a case, and of a time-dependent one return the final state. Collective.

    A tolerance refines the mesh, so the answer may not be on the problem's own mesh.
    """
    refining = solve_arguments(case)
    if case.kind == "duct":
        return duct_flow(
            problem.mesh, **case_arguments(case), **refining, check_memory=problem.check_memory
        )
    if case.kind == "time":
        return deque(problem.evolve(**case["time"]), maxlen=1)[0]
    if case.kind == "harmonic":
        return problem.harmonic(**case["harmonic"], **refining)
    return problem.solve(**refining)


def results_of(case: Case, answer: measures.Answer) -> measures.Results:
    """The measured results of an answer, with the report of its largest solve. Collective."""
    largest = max(
        measures.solutions(answer), key=lambda each: total_cells(each.problem.mesh.domain)
    )
    report = {"report": summary.report(largest)}
    if isinstance(answer, DuctFlow):
        return report | measures.measure_duct(answer)
    return report | measures.measure(case, answer)
