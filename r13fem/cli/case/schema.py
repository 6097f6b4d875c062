"""Checks of the values in a case file. Each returns the standard spelling, or raises."""

import math
import reprlib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from r13fem.support.errors import InputError, unknown_name

type Check = Callable[[Any, str], Any]  # (value, its dotted key) -> value


class UnknownKey(InputError):
    """A key that its table does not have. It may belong in another."""

    table: str
    key: str


def refuse(value: Any, key: str, allowed: str) -> InputError:
    """The error for a value of the wrong kind."""
    shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    return InputError(f"{key} is {shown}, but must be {allowed}.")


def is_finite_number(value: Any) -> bool:
    """Whether this is a finite number. TOML has integers beyond the range of a float."""
    return type(value) in (int, float) and abs(value) < 1e300


def rule(allowed: str, holds: Callable[[Any], bool]) -> Check:
    """A check that accepts a value for which `holds` is true, and else says what is `allowed`."""

    def check(value: Any, key: str) -> Any:
        if not holds(value):
            raise refuse(value, key, allowed)
        return value

    return check


def _is_text(value: Any) -> bool:
    return isinstance(value, str) and bool(value.strip()) and "\0" not in value


def _is_scalar(value: Any) -> bool:
    return is_finite_number(value) or _is_text(value)


def _is_datum(value: Any) -> bool:
    return _is_scalar(value) or (isinstance(value, list) and all(map(_is_datum, value)))


switch = rule("true or false", lambda value: isinstance(value, bool))
text = rule("text in quotes", _is_text)
number = rule("a finite number", is_finite_number)
positive = rule("a positive number", lambda value: is_finite_number(value) and value > 0)
scalar = rule("a finite number, or text in quotes", _is_scalar)
datum = rule("a finite number, an expression in quotes, or a list of them", _is_datum)
setting = rule(
    "a finite number, text, true or false",
    lambda value: is_finite_number(value) or isinstance(value, str | bool),
)
positive_scalar = rule(
    "a positive number, or text in quotes",
    lambda value: _is_text(value) or (is_finite_number(value) and value > 0),
)


def whole(least: int, most: float = math.inf) -> Check:
    """A check for a whole number in a range. It accepts 200.0 and 1e3 too."""
    allowed = f"a whole number from {least}" + (f" to {most}" if most < math.inf else " up")

    def check(value: Any, key: str) -> int:
        if not (is_finite_number(value) and value == int(value) and least <= value <= most):
            raise refuse(value, key, allowed)
        return int(value)

    return check


def spelled(given: str, names: Iterable[str]) -> str | None:
    """The name that `given` is, apart from letter case and hyphens for underscores."""

    def fold(name: str) -> str:
        return name.strip().casefold().replace("-", "_").replace(" ", "_")

    return next((name for name in names if fold(name) == fold(given)), None)


def keyword(*words: str) -> Check:
    """A check for one of these words, in any letter case."""

    def check(value: Any, key: str) -> str:
        word = spelled(value, words) if isinstance(value, str) else None
        if word is None:
            raise unknown_name(key, value, words)
        return word

    return check


def listed(each: Check, least: int = 0, most: float = math.inf) -> Check:
    """A check for a list whose entries all pass the same check."""

    def check(value: Any, key: str) -> list[Any]:
        if not isinstance(value, list):
            raise refuse(value, key, "a list in [brackets]")
        if not least <= len(value) <= most:
            span = f"{least} to {most}" if most < math.inf else f"at least {least}"
            raise refuse(value, key, f"a list of {least if least == most else span} entries")
        return [each(entry, f"entry {i} of {key}") for i, entry in enumerate(value, 1)]

    return check


def named(each: Check) -> Check:
    """A check for a table whose keys are the user's own names."""

    def check(value: Any, key: str) -> dict[str, Any]:
        return {name: each(entry, f"{key}.{name}") for name, entry in _items(value, key)}

    return check


def either(kind: type, check_that: Check, otherwise: Check) -> Check:
    """One check for a list or a table, and another for anything else."""
    return lambda value, key: (check_that if isinstance(value, kind) else otherwise)(value, key)


@dataclass(frozen=True)
class KeyTable:
    """A table with fixed keys."""

    keys: Mapping[str, Check]
    required: Collection[str] = ()

    def __call__(self, value: Any, key: str) -> dict[str, Any]:
        place = f"[{key}]" if key else "the case file"
        checked: dict[str, Any] = {}
        for given, entry in _items(value, key):
            name = spelled(given, self.keys)
            if name is None:
                error = UnknownKey(f"In {place}: {unknown_name('key', given, self.keys)}")
                error.table, error.key = key, given
                raise error
            if name in checked:
                raise InputError(f"In {place}: {name!r} is given twice, in different spellings.")
            checked[name] = self.keys[name](entry, f"{key}.{name}" if key else name)
        if missing := [name for name in self.required if name not in checked]:
            raise InputError(f"In {place}: {missing[0]!r} is missing.")
        return checked


class OneOrTwo(KeyTable):
    """A table that may be given twice, which TOML writes with the heading [[name]]."""

    def __call__(self, value: Any, key: str) -> Any:
        check = super().__call__
        if not isinstance(value, list):
            return check(value, key)
        if len(value) not in (1, 2):
            raise InputError(f"Give one or two [[{key}]] tables, not {len(value)}.")
        return [check(entry, key) for entry in value]


@dataclass(frozen=True)
class Variants:
    """A table whose keys depend on the word under `selector`, or on its absence."""

    selector: str
    tables: Mapping[str, KeyTable]
    absent: KeyTable | None = None

    @property
    def keys(self) -> dict[str, Check]:
        """Every key of any variant."""
        tables = [*self.tables.values(), self.absent or KeyTable({})]
        others = {name: check for table in tables for name, check in table.keys.items()}
        return {self.selector: keyword(*self.tables)} | others

    def __call__(self, value: Any, key: str) -> dict[str, Any]:
        choose = self.keys[self.selector]
        words = [word for name, word in _items(value, key) if spelled(name, [self.selector])]
        if words:
            table = self.tables[choose(words[0], f"{key}.{self.selector}")]
            return KeyTable({self.selector: choose, **table.keys}, table.required)(value, key)
        # A misspelt selector is a likelier fault than a missing one.
        given = KeyTable(dict.fromkeys(self.keys, lambda entry, _: entry))(value, key)
        if self.absent and all(name in given for name in self.absent.required):
            return self.absent(value, key)
        other = (
            "".join(f", or give {name!r}" for name in self.absent.required) if self.absent else ""
        )
        raise InputError(
            f"In [{key}]: {self.selector!r} is missing. "
            f"Set it to one of {', '.join(map(repr, self.tables))}{other}."
        )


def _items(value: Any, key: str) -> Iterable[tuple[str, Any]]:
    if not isinstance(value, dict):
        raise refuse(value, key, "a table")
    return value.items()
