"""CSV files, written whole or row by row, and the text of a value with its error."""

import csv
import io
import math
import os
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from r13fem.support.errors import InputError
from r13fem.support.files import write_atomically

type Rows = Iterable[Sequence[Any]]
type Extent = dict[str, int]  # a "size" in bytes, and the "checksum" of the last of those

_TAIL = 4096  # bytes: an edit that would spoil a cut moves all that follow it


def with_error(value: float, error: float) -> str:
    """The text "value ± error", with two digits of the error.

    The value is rounded to the same decimal place, but to no more than six digits.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return f"{value + 0:.6g}" + f" ± {error:g}" * (not math.isnan(error))
    lead = _exponent(max(abs(value), error), 6)
    last = _exponent(error, 2) - 1
    if last < lead - 5:
        return f"{value:#.6g} ± {error:.1e}"
    power = 0 if lead >= -3 and last <= 0 else lead
    places = power - last
    pair = " ± ".join(f"{round(x / 10.0**power, places) + 0:.{places}f}" for x in (value, error))
    return f"({pair})e{power:+03d}" if power else pair


def _exponent(value: float, digits: int) -> int:
    """The power of ten of the first digit, once the value is rounded to so many."""
    return int(f"{value:.{digits - 1}e}".partition("e")[2])


def write_csv(path: Path, header: Sequence[str], rows: Rows) -> None:
    """Write a whole table from this rank."""
    write_atomically(path, _encoded([header, *rows]))


@dataclass(frozen=True)
class GrowingTable:
    """A CSV file that a time run adds to, and a restart cuts back to its size at a checkpoint."""

    path: Path

    def append(self, header: Sequence[str], rows: Rows) -> None:
        """Add rows, after the header if they are the first."""
        try:
            with self.path.open("ab") as file:
                file.write(_encoded(rows if file.tell() else [header, *rows]))
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(self.path)) from None

    def settle(self) -> Extent:
        """Make sure that the rows so far are on the disk, and say how far they go."""
        with self.path.open("ab") as file:
            os.fsync(file.fileno())
            return self._extent(file.tell())

    def check(self, extent: Extent) -> None:
        """Refuse a file that no longer begins with the rows of that extent."""
        if not self.path.is_file() or self._extent(extent["size"]) != extent:
            raise InputError(
                f"Cannot resume: {self.path} has lost rows or been saved anew since the checkpoint "
                "was written. Put the file back, or start again with --overwrite."
            )

    def cut(self, extent: Extent) -> None:
        os.truncate(self.path, extent["size"])

    def header(self) -> list[str]:
        with self.path.open(encoding="utf-8", newline="") as file:
            return next(csv.reader(file))

    def numbers(self) -> np.ndarray:
        """The rows so far."""
        with self.path.open(encoding="utf-8", newline="") as file:
            return np.array(list(csv.reader(file))[1:], dtype=float)

    def _extent(self, size: int) -> Extent:
        with self.path.open("rb") as file:
            start = file.seek(max(size - _TAIL, 0))
            return {"size": size, "checksum": zlib.crc32(file.read(size - start))}


def _encoded(rows: Rows) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(as_cell, row) for row in rows)
    return text.getvalue().encode()


def as_cell(value: Any) -> Any:
    """A CSV cell. Text that a spreadsheet would take for a formula gets an apostrophe."""
    if not isinstance(value, str):
        return value
    value = value.replace("\r", "\n")  # the writer quotes only its own line ending
    return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
