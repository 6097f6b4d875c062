"""The files that grow during a time-dependent run: the history, profiles and fields.

A run may die after it has written beyond its last checkpoint. So each checkpoint holds a `Mark` of
how long the files were, and a restart cuts them back to it.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from r13fem.cli.case.case_file import Case
from r13fem.cli.run import measures
from r13fem.cli.run.context import Run
from r13fem.cli.run.outputs import CHECKPOINT, Outputs, wants
from r13fem.io.paraview.writers import FieldSeries, is_before
from r13fem.io.pictures import plot_table
from r13fem.io.tables import Extent, GrowingTable, Rows, as_cell
from r13fem.solution import Solution
from r13fem.support.display import heading
from r13fem.support.errors import InputError
from r13fem.support.parallel import on_root

_HISTORY, _PLOT, _SERIES, _STEPS = "history.csv", "history.png", "fields.pvd", "fields"
_MOST_ROWS, _MOST_SNAPSHOTS = 100, 10  # unless the case says how often


def recorded_files(case: Case) -> list[str]:
    """The names of the recorder's files, but for profiles. The plot needs the history's table."""
    names = [_HISTORY, *[_PLOT] * wants(case, "pictures")] if wants(case, "tables") else []
    return names + [_SERIES, _STEPS] * wants(case, "fields")


@dataclass(frozen=True)
class Mark:
    """How far the outputs had come at a checkpoint."""

    step: int
    row_time: float
    snapshot_time: float
    tables: dict[str, Extent]

    @classmethod
    def read(cls, extra: Any, path: Path) -> Mark:
        try:
            return cls(**extra)
        except TypeError:
            raise InputError(f"{path} is a saved solution, but not a run's checkpoint.") from None


class Recorder:
    """Writes a row of the history, and a snapshot of fields and profiles, every so many steps."""

    def __init__(self, run: Run, mark: Mark, steps: int) -> None:
        self._run, self._mark, output = run, mark, run.case["output"]
        self._history_every = output.get("history_every", _stride(steps, _MOST_ROWS))
        self._snapshot_every = output.get("snapshot_every", _stride(steps, _MOST_SNAPSHOTS))
        self._outputs = Outputs(run.case, run.problem.mesh)
        self._columns = measures.columns(run.case, run.problem)
        self._time = heading("time", run.problem.scales.unit("time"))
        names = [_HISTORY] * wants(run.case, "tables") + list(self._outputs.profiles)
        self._tables = {name: GrowingTable(run.folder.path / name) for name in names}
        resume_at = mark.snapshot_time if mark.step else None
        self._series = FieldSeries(run.folder.path / _SERIES, resume_at)
        if wants(run.case, "fields"):
            on_root(run.folder.comm, self._series.kept_times)  # refuses before anything is lost
        for name, extent in mark.tables.items():
            on_root(run.folder.comm, partial(self._tables[name].check, extent))
        if _HISTORY in mark.tables:  # the case may now list its boundaries in another order
            header = on_root(run.folder.comm, self._tables[_HISTORY].header)
            places = {text: place for place, text in enumerate(header)}
            self._columns.sort(key=lambda column: places[as_cell(column.heading)])

    def begin(self, start: Solution) -> None:
        """Record the initial state, or drop the rows that came after the checkpoint."""
        folder, resumed = self._run.folder, self._mark.step > 0
        growing = {CHECKPOINT, _SERIES, _STEPS, *self._tables}
        folder.begin(keep=lambda name: resumed and name in growing)
        folder.announce(*(name for name in folder.names if name in growing))
        for name, extent in self._mark.tables.items():
            on_root(folder.comm, partial(self._tables[name].cut, extent))
        if not resumed:
            self._add_row(start)
            self._add_snapshot(start)
        elif _SERIES in folder.names:
            on_root(folder.comm, self._series.rewind)

    def record(self, step: int, state: Solution) -> None:
        """Write what is due at this step."""
        if step % self._history_every == 0:
            with self._run.clock.phase("output"):
                self._add_row(state)
        if step % self._snapshot_every == 0:
            with self._run.clock.phase("output"):
                self._add_snapshot(state)

    def finish(self, last: Solution) -> None:
        """Record the last state, unless it was due anyway."""
        if is_before(self._mark.row_time, last.time or 0.0):
            self._add_row(last)
        if is_before(self._mark.snapshot_time, last.time or 0.0):
            self._add_snapshot(last)
        elif last.report.method == "none" and wants(self._run.case, "fields"):
            self._series.write(last)  # no step was left, and fields may have been off till now

    def mark(self, step: int) -> Mark:
        """Flush the files to the disk, and return how far they have come."""
        tables, comm = self._tables.items(), self._run.folder.comm
        extents = on_root(comm, lambda: {name: table.settle() for name, table in tables})
        return replace(self._mark, step=step, tables=extents)

    def draw(self) -> None:
        """Plot the whole history, that of earlier runs included."""

        def work() -> None:
            rows = self._tables[_HISTORY].numbers()
            shown = measures.curves(self._run.case, self._columns, rows[:, 1:])
            plot_table(self._run.folder.path / _PLOT, self._time, rows[:, 0].tolist(), shown)

        if _PLOT in recorded_files(self._run.case):
            on_root(self._run.folder.comm, work)

    def _add_row(self, state: Solution) -> None:
        if _HISTORY in self._tables:
            results = measures.measure(self._run.case, state)
            header = [column.heading for column in self._columns]
            self._append(_HISTORY, state, header, [[c.of(results) for c in self._columns]])
        self._mark = replace(self._mark, row_time=state.time or 0.0)

    def _add_snapshot(self, state: Solution) -> None:
        if wants(self._run.case, "fields"):
            self._series.write(state)
        for name, points in self._outputs.profiles.items():
            self._append(name, state, *self._outputs.profile_table(state, points))
        self._mark = replace(self._mark, snapshot_time=state.time or 0.0)

    def _append(self, name: str, state: Solution, header: list[str], rows: Rows) -> None:
        # Rounded, so that a resumed run's times read the same as an unbroken one's.
        now = float(f"{state.time:.13g}")
        timed = [[now, *row] for row in rows]
        on_root(
            self._run.folder.comm, lambda: self._tables[name].append([self._time, *header], timed)
        )


def _stride(steps: int, most: int) -> int:
    """The least of 1, 2, 5, 10, 20, ... that cuts the steps into no more than `most` pieces."""
    strides = (digit * 10**power for power in count() for digit in (1, 2, 5))
    return next(stride for stride in strides if stride * most >= steps)
