"""The [sweep] table, or two [[sweep]] tables: which keys vary, and through which values."""

import json
import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from r13fem.cli.case.keys import MAX_SWEEP, SWEEP
from r13fem.cli.case.schema import is_finite_number, refuse, spelled
from r13fem.cli.case.toml_text import TWO_KEYS
from r13fem.data.formulas import split_unit
from r13fem.data.quantities import to_si
from r13fem.support.errors import InputError, unknown_name

type SweepPoint = tuple[Any, ...]

_TABLES = ("mesh", "gas", "units", "boundaries", "solids", "problem", "time", "harmonic")
_PART = re.compile(r"""\s*"([^"]*)"|\s*'([^']*)'|([^.]+)""")
_OWN_NAMES = {"boundaries": "boundary", "solids": "solid"}
_SI_UNITS = (
    *("Pa", "K", "m", "s", "rad/s", "m/s", "W/m/K", "J/m^3/K"),
    *(flow + per for flow in ("W", "kg/s", "mol/s") for per in ("", "/m", "/m^2", "/m^3")),
)
_RELATIVE = re.compile(r"\s*([pT]0)\s*([+-])\s*(.*)")
_RANGE = ("start", "stop", "count")


@dataclass(frozen=True)
class SweptKey:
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
        if depth == 1 and self.path[0] in _OWN_NAMES and name not in tables:
            raise unknown_name(f"{_OWN_NAMES[self.path[0]]} in sweep.key", part, tables)
        inner = tables.get(name, {})
        if not isinstance(inner, dict):
            raise InputError(f"sweep.key is {self.key!r}, but {part!r} is not a table.")
        return tables | {name: self.applied(inner, value, depth + 1)}

    def respelt(self, tables: dict[str, Any]) -> "SweptKey":
        """The same with its key spelt as in these tables, which hold it."""
        path = []
        for part in self.path:
            path.append(_name(part, tables))
            tables = tables[path[-1]]
        return SweptKey(tuple(path), self.values)

    def axis(self) -> tuple[list[Any], str]:
        """The values as numbers with one unit, such as "Pa" or "Pa above p0", or else as text."""
        rest, values = _departures(self.values)
        numbers, unit = _in_one_unit(values, bool(rest)) or (None, "")
        if numbers is None:
            return [label(value) for value in self.values], ""
        return numbers, f"{unit} above {rest}".strip() if rest else unit


@dataclass(frozen=True)
class Sweep:
    """One swept key, or two. A point of the sweep is a tuple with a value for each key."""

    keys: tuple[SweptKey, ...]

    @property
    def name(self) -> str:
        """The key for a message, or the pair of keys in parentheses."""
        return _joined([each.key for each in self.keys])

    @property
    def points(self) -> list[SweepPoint]:
        """Every combination of the values. The first key varies fastest."""
        return combinations([each.values for each in self.keys])

    def applied(self, tables: dict[str, Any], point: SweepPoint) -> dict[str, Any]:
        """A copy of the tables in which the keys have the values of this point."""
        for each, value in zip(self.keys, point, strict=True):
            tables = each.applied(tables, value)
        return tables

    def respelt(self, tables: dict[str, Any]) -> "Sweep":
        """The sweep with its keys spelt as in these tables, which hold them."""
        return Sweep(tuple(each.respelt(tables) for each in self.keys))

    def check_independent(self, tables: dict[str, Any]) -> None:
        """Refuse two keys of which one would overwrite the other in these tables."""
        if len(self.keys) == 1:
            return
        first, second = self.keys
        marked = self.applied(tables, ({}, {}))
        with suppress(KeyError):  # if the second has overwritten the first
            paths = (each.path for each in self.respelt(marked).keys)
            if any(a != b for a, b in zip(*paths, strict=False)):
                return
        raise InputError(
            f"The two [[sweep]] tables must vary different keys, but {first.key!r} and "
            f"{second.key!r} set the same one."
        )


def combinations(lists: Sequence[Sequence[Any]]) -> list[SweepPoint]:
    """A tuple for each choice of one entry from every list, in the order of a sweep's points."""
    return [each[::-1] for each in product(*lists[::-1])]


def point_label(point: SweepPoint) -> str:
    """A point as text, to go with `Sweep.name`. A results folder knows its points by this."""
    return _joined(list(map(label, point)))


def _joined(texts: list[str]) -> str:
    return texts[0] if len(texts) == 1 else f"({', '.join(texts)})"


def label(value: Any) -> str:
    """A swept value as text. Different values give different texts."""
    if is_finite_number(value):
        return f"{value:.15g}"
    return value if isinstance(value, str) else json.dumps(value, default=str, ensure_ascii=False)


def read_sweep(given: Any) -> Sweep:
    """The sweep that a [sweep] table describes, or a list of such tables."""
    if isinstance(given, dict) and (
        isinstance(given.get("key", given.get("keys")), list)
        or any(isinstance(entry, dict) for entry in given.values())
    ):
        raise InputError(f"A [sweep] table has one key. {TWO_KEYS}")
    checked = SWEEP(given, "sweep")
    keys = tuple(map(_swept_key, checked if isinstance(checked, list) else [checked]))
    if (count := math.prod(len(each.values) for each in keys)) > MAX_SWEEP:
        raise InputError(f"The sweep has {count:,} points, but may have at most {MAX_SWEEP:,}.")
    return Sweep(keys)


def _swept_key(table: dict[str, Any]) -> SweptKey:
    path = ["".join(groups).strip() for groups in _PART.findall(table["key"])]
    if len(path) < 2:
        raise refuse(table["key"], "sweep.key", 'a table and its key, such as "gas.knudsen"')
    first = spelled(path[0], _TABLES)
    if first is None:
        raise unknown_name("table in sweep.key", path[0], _TABLES)
    given, place = table.keys() - {"key"}, f"In the [sweep] of {table['key']}"
    if given != {"values"} and given - {"spacing"} != set(_RANGE):
        raise InputError(f"{place}: give either values, or start, stop and count.")
    values = table["values"] if "values" in table else _spaced(table, place)
    if len(set(map(label, values))) < len(values):
        raise InputError(f"{place}: the values must all differ.")
    return SweptKey((first, *path[1:]), tuple(values))


def _name(part: str, tables: dict[str, Any]) -> str:
    return part if part in tables else spelled(part, tables) or part


def _spaced(table: dict[str, Any], place: str) -> list[Any]:
    rest, given = _departures([table["start"], table["stop"]])
    ends = _in_one_unit(given, bool(rest))
    if ends is None:
        raise InputError(
            f"{place}: start = {table['start']!r} and stop = {table['stop']!r} must be "
            "numbers, with units of the same kind if any, or both like 'p0 + 10 Pa'."
        )
    (start, stop), unit = ends
    logarithmic = table.get("spacing") == "log"
    if logarithmic and min(start, stop) <= 0:
        raise InputError(f'{place}: spacing = "log" needs a start and a stop above 0.')
    spaced = (np.geomspace if logarithmic else np.linspace)(start, stop, table["count"])
    values = list(map(_rounded, spaced))
    if rest:
        return [f"{rest} {'+-'[v < 0]} {label(abs(v))} {unit}".strip() for v in values]
    return [f"{label(value)} {unit}" if unit else value for value in values]


def _departures(values: Sequence[Any]) -> tuple[str, Sequence[Any]]:
    """Split values such as "p0 - 10 Pa" into their common "p0" and each one's "-10 Pa".

    Unless all have that form, this returns "" and the values as they are.
    """
    found = [match for value in values if (match := _RELATIVE.fullmatch(str(value)))]
    if len(found) < len(values) or len({match[1] for match in found}) > 1:
        return "", values
    return found[0][1], [match[2] + match[3] for match in found]


def _in_one_unit(values: Sequence[Any], differences: bool) -> tuple[list[float], str] | None:
    """Values such as 50 or "50 Pa" as numbers in the first one's unit, or else None."""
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
            maps = [to_si(value, "sweep", si, differences)[1] for value in values]
            zero, one = maps[0](np.array([0.0, 1.0]))
            in_si = [scaling(np.array(n)) for scaling, n in zip(maps, numbers, strict=True)]
            return [_rounded((value - zero) / (one - zero)) for value in in_si], units[0]
    return None


def _rounded(value: Any) -> float:
    """Round to 12 digits, so that a sweep which is extended meets its earlier points again."""
    return float(f"{value:.12g}")
