"""Checks of input that every part of the package makes."""

import math
from collections.abc import Callable
from contextlib import suppress
from numbers import Real
from typing import Any

from r13fem.support.errors import InputError


def is_number(value: object, kind: type = Real) -> bool:
    """Whether the value is a number of that kind. Unlike in Python, True and False are not."""
    return isinstance(value, kind) and not isinstance(value, bool)


def check_version(what: str, found: float, newest: int) -> None:
    """Refuse a file whose `format_version` is beyond the newest that this release reads."""
    if found > newest:
        raise InputError(
            f"{what} has format version {found}, which is newer than the {newest} that this "
            "r13fem reads. Upgrade r13fem."
        )


def checked_number(
    given: Any,
    name: str,
    allowed: str = "a finite number",
    accept: Callable[[float], bool] = math.isfinite,
) -> float:
    """The given value as a float, or an error that says what is allowed."""
    if is_number(given):
        with suppress(OverflowError):
            if accept(float(given)):
                return float(given)
    raise InputError(f"{name} must be {allowed}, not {given!r}.")


def checked_positive(given: object, name: str) -> float:
    return checked_number(given, name, "a positive number", lambda value: 0 < value < math.inf)


def checked_whole(given: object, name: str, least: int, most: int) -> int:
    allowed = f"a whole number from {least} to {most}"
    return int(
        checked_number(given, name, allowed, lambda n: least <= n <= most and n.is_integer())
    )
