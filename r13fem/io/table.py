"""The results of a script's own loop, printed, saved and drawn as a case file's sweep is."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from mpi4py import MPI

import numpy as np

from r13fem.io.pictures.plots import table_curves
from r13fem.io.tables import write_csv
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError, quoted, unknown_name
from r13fem.support.files import PathLike
from r13fem.support.parallel import on_root, together

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WIDTH = 10  # characters of a printed number such as -1.234e-05


class Table:
    """Rows of numbers that are printed and saved to a CSV file as they come.

    Under mpirun, every rank of `comm` makes the same calls, and only the first prints and writes.
    """

    def __init__(self, path: PathLike, title: str = "", comm: MPI.Comm = MPI.COMM_WORLD) -> None:
        self._path, self._title, self._comm = Path(path), title, comm
        self._columns: dict[str, list[float]] = {}
        if self._path.suffix.lower() != ".csv":
            raise InputError(f"A table's name must end in .csv: {str(path)!r}.")

    def add(self, row: Mapping[str, float]) -> None:
        """Add a row such as {"pressure [Pa]": 10, "Q": 850}. All rows have the same names."""
        with together(self._comm):
            self._check(row)
        columns = {name: [*self._columns.get(name, []), row[name]] for name in self._columns or row}
        on_root(self._comm, lambda: self._record(columns))
        self._columns = columns

    def __getitem__(self, name: str) -> np.ndarray:
        """The column of this name."""
        if not isinstance(name, str) or name not in self._columns:
            raise unknown_name("column", name, self._columns)
        return np.array(self._columns[name])

    def plot(self, *panels: str | Sequence[str]) -> Figure | None:
        """Draw columns against the first one, into a PNG file beside the table.

        A panel is the name of a column, and by default each column gets one. If it is a list of
        names, the later ones are dashed lines to compare the first with, such as its limits.
        An axis is logarithmic where its values span decades. A notebook also shows the picture.
        Returns the Matplotlib figure on rank 0, and None on the others.
        """
        if len(self._columns) < 2:
            raise InputError("A table needs a row and two columns before it can be drawn.")
        across, *others = self._columns
        curves = []
        for panel in panels or others:
            names = [panel] if isinstance(panel, str) else panel
            if not (isinstance(names, Sequence) and names):
                raise InputError(f"A panel is a column's name or a list of names, not {panel!r}.")
            columns = {name: self[name] for name in names}
            first, *later = table_curves(across, self._columns[across], columns)
            curves.append(replace(first, references=tuple(later)))
        figure = None
        with together(self._comm):
            if self._comm.rank == 0:
                from r13fem.io.pictures import drawing, notebook

                picture = self._path.with_suffix(".png")
                figure = drawing.draw_results(curves, self._title)
                drawing.save_figure(figure, picture)
                notebook.present(figure)
                print(f"Wrote {self._path} and {picture}\n", flush=True)
        return figure

    def _check(self, row: Mapping[str, float]) -> None:
        if not (isinstance(row, Mapping) and row and all(isinstance(name, str) for name in row)):
            raise InputError(f"A row is a dict such as {{'pressure [Pa]': 10}}, not {row!r}.")
        if self._columns and set(row) != set(self._columns):
            raise InputError(
                f"The table has the columns {quoted(self._columns)}, and this row {quoted(row)}."
            )
        for name, value in row.items():
            if not is_number(value):
                raise InputError(f"Column {name!r} takes one real number, not {value!r}.")

    def _record(self, columns: Mapping[str, Sequence[float]]) -> None:
        """Save all rows, and print the last."""
        write_csv(self._path, list(columns), zip(*columns.values(), strict=True))
        lines = [[f"{values[-1]:.4g}" for values in columns.values()]]
        if not self._columns:
            lines.insert(0, list(columns))
            print(self._title, end="\n" * bool(self._title))
        widths = [max(len(name), _WIDTH) for name in columns]
        for line in lines:
            print(*map(str.rjust, line, widths), sep="  ", flush=True)
