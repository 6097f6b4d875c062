"""Converting values such as "0.4 mbar", or Pint quantities, to SI.

Pint does the conversion, but this module adds what it does not know: that sccm and slm count
molecules, and that each cycle of Hz, cps or rpm is 2π radians. As a frequency, 1/s means rad/s,
whereas 1/min, Bq and count/s are refused because they could mean radians or cycles.
"""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from itertools import product
from typing import Any

from r13fem.data.datum import Scaling
from r13fem.data.formulas import shortened, split_unit
from r13fem.data.functions import is_quantity
from r13fem.data.unit_text import readings, registry
from r13fem.support.errors import InputError

BOLTZMANN = 1.380649e-23  # J/K, exact in the SI
AVOGADRO = 6.02214076e23  # 1/mol, likewise
STANDARD_TEMPERATURE = 273.15  # K; sccm and slm are volumes at this temperature and 1 atm


def to_si(
    given: Any,
    name: str,
    unit: str,
    difference: bool = False,
    others: Mapping[str, float] | None = None,
) -> tuple[Any, Scaling]:
    """Split `given` into its bare value and a function that converts such values to `unit`.

    A value without a unit is taken to be in `unit` already. With `difference`, 1 °C is 1 K and not
    274.15 K. `others` lists units of other dimensions that are allowed, each with its size in
    `unit`.
    """
    if is_quantity(given):
        bare, quantity, meanings = given.magnitude, type(given), [given.units]
    elif isinstance(given, str) and split_unit(given)[1]:
        bare, text = split_unit(given)
        if text == unit:
            return bare, lambda values: values
        quantity, meanings = registry().Quantity, readings(text, f"{name} = {shortened(given)}")
    else:
        return given, lambda values: values

    allowed, context = {unit: 1.0, **(others or {})}, f"{name} = {shortened(str(given))}"
    for meant, (target, worth) in product(meanings, allowed.items()):
        zero, one = (_counted(quantity(value, meant)) for value in (0.0, 1.0))
        if _converts(zero, target, difference):
            factor = (one - zero).m_as(target) * worth * _radians(one, target, context)
            break
    else:
        raise InputError(
            f"{context} is in {meanings[0]:D}, but needs a unit such as {' or '.join(allowed)}."
        )
    offset = 0.0 if difference else zero.m_as(target)
    return bare, lambda values: values * factor + offset


def _counted(value: Any) -> Any:
    """Turn sccm and slm into moles per time, and leave other units alone.

    Pint defines them as pressure times volume flow, which would give a mass flow that depends on
    the gas's temperature.
    """
    if not re.search("standard_(liter|cc)_per_minute", f"{value.units:D}"):
        return value
    return value / type(value)(STANDARD_TEMPERATURE, "molar_gas_constant * kelvin")


def _converts(zero: Any, target: str, difference: bool) -> bool:
    """Whether the unit of `zero`, a quantity of size 0, may be converted to `target`."""
    words = f"{zero.units:D}"
    # A throughput has the dimension of a power, but nobody gives a flow of gas in watts.
    if target.startswith("mbar") and "watt" in words:
        return False
    if target == "K" and "delta_" in words and not difference:
        return False
    try:
        # Only a temperature scale may have an offset. This rules out units such as decibels.
        return zero.m_as(target) == 0 or target == "K"
    except (TypeError, ValueError, ArithmeticError):
        return False


def _radians(one: Any, target: str, context: str) -> float:
    """The factor 2π for a unit that counts cycles, and otherwise 1. Ambiguous units are refused.

    Pint omits this factor, because it treats angles and counts as plain numbers.
    """
    names, roots = dict(one.unit_items()), dict(one.to_root_units().unit_items())
    cps = sum(power for name, power in names.items() if name.endswith("counts_per_second"))
    cycles = cps + sum(power for name, power in names.items() if name.endswith("hertz"))
    angles = roots.get("radian", 0)
    if target != "rad/s":
        if angles == 0 or (angles, cycles, target) == (1, 0, "m/s"):  # a radius times a rotation
            return 1.0
        raise InputError(f"{context} has an angle in its unit. Give it in {target} or the like.")
    events = roots.get("count", 0) != cps or "bit" in roots
    # 1/s is the SI's unit of an angular frequency, but 1/min counts turns as often as not.
    per_second = not any(name.endswith(("minute", "hour", "day")) for name in names)
    if events or not (angles + cycles == 1 or (angles == cycles == 0 and per_second)):
        raise InputError(
            f"{context} does not say whether it counts cycles or radians. Give it in Hz or rpm, "
            "or in rad/s."
        )
    return math.tau**cycles
