"""Taking the unit off "0.4 mbar" or a Pint quantity. Pint loads when the first unit is met."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from r13fem.data.datum import Scaling
from r13fem.data.formulas import shortened, split_unit
from r13fem.data.functions import is_quantity
from r13fem.support.errors import InputError

MAX_UNIT_LENGTH = 60

_SUPERSCRIPTS = str.maketrans("⁻¹²³⁴⁵⁶⁷⁸⁹−", "-123456789-")
_FACTOR = re.compile(
    r"\s*(?P<operator>[*/·]?)\s*(?P<open>\(?)\s*(?P<name>1|°?[^\W\d]\w*|℃)"
    r"(?:\s*(?:\*\*|\^)\s*(?P<power>-?[1-9]))?\s*(?P<close>\)?)"
)


def to_si(
    given: Any,
    name: str,
    unit: str,
    difference: bool = False,
    others: Mapping[str, float] | None = None,
) -> tuple[Any, Scaling]:
    """`given` without its unit, and the map from its values to `unit`, which bare values have.

    A `difference` of 1 °C is 1 K. `others` are further units allowed, with their worth in `unit`.
    """
    if is_quantity(given):
        bare, quantity, its_unit = given.magnitude, type(given), given.units
    elif isinstance(given, str) and split_unit(given)[1]:
        bare, text = split_unit(given)
        if text == unit:
            return bare, lambda values: values
        quantity, its_unit = _registry().Quantity, _read_unit(text, f"{name} = {shortened(given)}")
    else:
        return given, lambda values: values

    allowed = {unit: 1.0, **(others or {})}
    target = next((each for each in allowed if _converts(quantity, its_unit, each)), None)
    if target is None or (not difference and "delta_" in format(its_unit, "D")):
        raise InputError(
            f"{name} = {shortened(str(given))} is in {its_unit:D}, "
            f"but needs a unit such as {' or '.join(allowed)}."
        )
    zero, one = (quantity(value, its_unit) for value in (0.0, 1.0))
    factor = (one - zero).m_as(target) * allowed[target]
    # To Pint 1 Hz is 1 rad/s; to users it is one cycle a second.
    if unit == "rad/s" and "hertz" in format(its_unit, "D"):
        factor *= 2 * math.pi
    offset = 0.0 if difference else zero.m_as(target)
    return bare, lambda values: values * factor + offset


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _converts(quantity: Any, unit: Any, target: str) -> bool:
    try:
        zero = quantity(0.0, unit).m_as(target)
    except (TypeError, ValueError, ArithmeticError):
        return False
    # Only temperature scales may have another zero, which rules out decibels.
    return zero == 0 or target == "K"


def _read_unit(text: str, context: str) -> Any:
    """Multiply out "kg/(m^3 s)". Pint sees only single names, since it evaluates what it parses."""
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(
            f"The unit of {context} is over the limit of {MAX_UNIT_LENGTH} characters."
        )
    rest = re.sub("[⁻¹²³⁴-⁹]+", r"^\g<0>", text).translate(_SUPERSCRIPTS)
    unit, signs = _registry().dimensionless, [1]
    while signs and (factor := _FACTOR.match(rest)):
        sign = signs[-1] * (-1 if factor["operator"] == "/" else 1)
        if factor["name"] != "1":
            unit *= _named_unit(factor["name"], context) ** (sign * int(factor["power"] or 1))
        signs += [sign] if factor["open"] else []
        signs = signs[:-1] if factor["close"] else signs
        rest = rest[factor.end() :]
    if rest or len(signs) != 1:
        raise InputError(
            f"Cannot read the unit of {context}. One unit follows the whole formula, as in "
            "'(300 + 10*x) K' or '2 W/m^3', and its exponents have one digit."
        )
    return unit


def _named_unit(name: str, context: str) -> Any:
    try:
        return _registry().Unit(name.replace("℃", "degC"))
    except Exception:
        raise InputError(
            f"Unknown unit {name!r} in {context}. Letter case matters; some units are "
            "Pa, mbar, torr, K, degC, m, mm, um, nm, s, ns, m/s, W, N, kg, Hz and rad/s."
        ) from None
