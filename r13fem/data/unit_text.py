"""Rewriting units as people type them into the spelling that Pint parses.

Letter case matters. These spellings are understood besides Pint's own:

- Vacuum: Torr, mTorr, mm Hg, micron of Hg. As a pressure, micron alone is 1 µm of mercury.
- Degrees: °C, deg C, °C/mm. Beside other units, a degree is a difference of temperature.
- Products: W/(m·K), W/(m K), Torr-L/s. In W/m·K and W/mK, all that follows the slash divides, if
  only that reading has the right dimension.
- Powers: m^2, m**2, m², m2, K mm-1. An exponent has one digit, and stands on a single unit.
"""

import re
from functools import cache
from typing import Any

from r13fem.support.errors import InputError

MAX_UNIT_LENGTH = 60

_DEFINITIONS = [
    "standard_cc_per_minute = standard_liter_per_minute / 1000 = sccm = SCCM",
    "@alias standard_liter_per_minute = SLM = SLPM",
    "@alias torr = Torr",
    "@alias pound_force_per_square_inch = psia",
    "@alias turn = rev",
    "@alias revolutions_per_minute = RPM",
    "@alias counts_per_second = CPS",
]
_TYPOGRAPHY = str.maketrans(
    {"℃": "°C ", "℉": "°F ", "º": "°", "−": "-"} | dict.fromkeys("⋅∙•×", "·")
)
_SPELLINGS = {
    r"(?:°|\bdeg(?:ree)?s?)\s*(?=(?:[CFKR]|Re)\b)": " deg",  # m°C, deg C
    r"(?:°|\bdeg(?:ree)?s?)\s*[Cc]elsius": " degC",
    r"\bmicrons?(?=\s*(?:of\s+)?(?:Hg|mercury))": "um",
    r"\b([uµμmc]m|in|inch|inches)\s+(?:of\s+)?(?:Hg|mercury)\b": r"\1Hg",
    r"\b(m?)Bar\b": r"\1bar",
    r"\bKHz\b": "kHz",
    r"(bar|[Tt]orr|Pa|atm)(?=(?:l|L|cc|cm|m)(?:[/^*\s3³]|$))": r"\1*",  # mbarl/s
    r"(?<=\w)[-.](?=[^\W\d])": "*",  # Torr-L/s, mbar.l/s
    r"(?<=[^\W\d])(-[1-9]|(?<=[ms])[23])\b": r"^\1",  # m s-1, m3
    r"(?<=[\w)])(?<!per)\s*\(": "*(",  # Pint would join the bracket to an exponent or a divisor
}
# Loose but common spellings, used only where the strict reading has the wrong dimension.
_SECOND_READINGS = {
    r"/mK$": "/m/K",
    r"/([^/()]+)$": r"/(\1)",  # W/m·K
    r"\bmicrons?\b": "umHg",  # as a pressure
}
_POWER = re.compile(r"(?<=[^\W\d])\s*\*\*\s*(-?[1-9]|\(-?[1-9]\))(?!\d)")
_PRODUCT = re.compile(r"(?:[\s()/]|\*(?!\*)|1\b|[^\W\d]\w*+)+")


@cache
def registry() -> Any:
    """Pint's units and a few more. Pint is slow to import, so that waits until a unit is met."""
    import pint

    units: Any = pint.UnitRegistry()
    for definition in _DEFINITIONS:
        units.define(definition)
    return units


def readings(text: str, context: str) -> list[Any]:
    """The Pint units that the text may mean, with the strict reading first.

    `context` names the value in error messages.
    """
    if len(text) > MAX_UNIT_LENGTH:
        raise InputError(
            f"The unit of {context} is over the limit of {MAX_UNIT_LENGTH} characters."
        )
    text = text.translate(_TYPOGRAPHY)
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    others = (re.sub(pattern, spelling, text) for pattern, spelling in _SECOND_READINGS.items())
    return [_parsed(each, context) for each in dict.fromkeys([text, *others])]


def _parsed(text: str, context: str) -> Any:
    from pint import UndefinedUnitError
    from pint.util import string_preprocessor

    # Pint would evaluate even 9**9**9, and ignores commas, so pass it only products of units.
    if "," not in text and _PRODUCT.fullmatch(_POWER.sub(" ", string_preprocessor(text))):
        try:
            return registry().parse_units(text)
        except UndefinedUnitError as error:
            raise InputError(
                f"Unknown unit {error.unit_names[0]!r} in {context}. Letter case matters; some "
                "units are Pa, mbar, Torr, K, degC, m, mm, um, nm, s, ns, m/s, W, N, kg, sccm, Hz "
                "and rad/s."
            ) from None
        except Exception:  # its parser fails in many ways
            pass
    raise InputError(
        f"Cannot read the unit of {context}. One unit follows the whole formula, as in "
        "'(300 + 10*x) K', 'p0 + 10 Pa' or '2 W/m^3', and its exponents have one digit."
    )
