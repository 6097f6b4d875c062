"""The [sweep] table: which key varies, and through which values."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from r13fem.cli.case.schema import is_finite_number, refuse, spelled
from r13fem.data.formulas import split_unit
from r13fem.data.quantities import to_si
from r13fem.support.errors import InputError, unknown_name

_TABLES = ("mesh", "gas", "units", "boundaries", "problem", "time", "harmonic")
_PART = re.compile(r"""\s*"([^"]*)"|\s*'([^']*)'|([^.]+)""")
_SI_UNITS = ("Pa", "K", "m", "s", "rad/s", "m/s", "W/m^3", "kg/s/m^3")
_RANGE = ("start", "stop", "count")


@dataclass(frozen=True)
class Sweep:
    """The values that one key takes in turn. `path` leads to that key, table by table."""

    path: tuple[str, ...]
    values: tuple[Any, ...]

    @property
    def key(self) -> str:
        return ".".join(self.path)

    def applied(self, tables: dict[str, Any], value: Any, depth: int = 0) -> dict[str, Any]:
        """A copy of the tables in which the key has this value."""
        part = self.path[depth]
        name = _name(part, tables)
        if depth + 1 == len(self.path):
            return tables | {name: value}
        if self.path[:depth] == ("boundaries",) and name not in tables:
            raise unknown_name("boundary in sweep.key", part, tables)
        inner = tables.get(name, {})
        if not isinstance(inner, dict):
            raise InputError(f"sweep.key is {self.key!r}, but {part!r} is not a table.")
        return tables | {name: self.applied(inner, value, depth + 1)}

    def respelt(self, tables: dict[str, Any]) -> "Sweep":
        """The sweep with its key spelt as in these tables, which hold it."""
        path = []
        for part in self.path:
            path.append(_name(part, tables))
            tables = tables[path[-1]]
        return Sweep(tuple(path), self.values)

    def axis(self) -> tuple[list[Any], str]:
        """The values as numbers with one unit, or else as text."""
        return _in_one_unit(self.values) or ([label(value) for value in self.values], "")


def label(value: Any) -> str:
    """A swept value as text, which is another for each value."""
    if is_finite_number(value):
        return f"{value:.15g}"
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def read_sweep(table: dict[str, Any]) -> Sweep:
    """The sweep that a checked [sweep] table describes."""
    path = ["".join(groups).strip() for groups in _PART.findall(table["key"])]
    if len(path) < 2:
        raise refuse(table["key"], "sweep.key", 'a table and its key, such as "gas.knudsen"')
    first = spelled(path[0], _TABLES)
    if first is None:
        raise unknown_name("table in sweep.key", path[0], _TABLES)
    given = table.keys() - {"key"}
    if given != {"values"} and given - {"spacing"} != set(_RANGE):
        raise InputError("In [sweep]: give either values, or start, stop and count.")
    values = table["values"] if "values" in table else _spaced(table)
    if len(set(map(label, values))) < len(values):
        raise InputError("In [sweep]: the values must all differ.")
    return Sweep((first, *path[1:]), tuple(values))


def _name(part: str, tables: dict[str, Any]) -> str:
    return part if part in tables else spelled(part, tables) or part


def _spaced(table: dict[str, Any]) -> list[Any]:
    ends = _in_one_unit([table["start"], table["stop"]])
    if ends is None:
        raise InputError(
            f"In [sweep]: start = {table['start']!r} and stop = {table['stop']!r} must be "
            "numbers, with units of the same kind if any."
        )
    (start, stop), unit = ends
    logarithmic = table.get("spacing") == "log"
    if logarithmic and min(start, stop) <= 0:
        raise InputError('In [sweep]: spacing = "log" needs a start and a stop above 0.')
    spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, table["count"])
    return [f"{label(value)} {unit}" if unit else value for value in map(_rounded, spaced)]


def _in_one_unit(values: Sequence[Any]) -> tuple[list[float], str] | None:
    """Values such as 50 or "50 Pa" as numbers in the first one's unit, if they all are such."""
    bare, units = zip(
        *(split_unit(v) if isinstance(v, str) else (v, "") for v in values), strict=True
    )
    try:
        numbers = [float(each) for each in bare]
    except (TypeError, ValueError, OverflowError):
        return None
    if not all(map(is_finite_number, numbers)):
        return None
    if len(set(units)) == 1:
        return numbers, units[0]
    for si in _SI_UNITS if all(units) else ():
        with suppress(InputError):
            maps = [to_si(value, "sweep", si)[1] for value in values]
            zero, one = maps[0](np.array([0.0, 1.0]))
            in_si = [scaling(np.array(n)) for scaling, n in zip(maps, numbers, strict=True)]
            return [_rounded((value - zero) / (one - zero)) for value in in_si], units[0]
    return None


def _rounded(value: Any) -> float:
    """Without roundoff, so that a longer sweep meets the same points again."""
    return float(f"{value:.12g}")
