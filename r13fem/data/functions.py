"""Calling a Python function that a user gave as data, and checking what it returns.

The function gets n points at once, and its parameters say in which form:

- (x) or (x, t): x has shape (3, n), as in DOLFINx, and t is the time.
- (x, y, z, t), or some of these with y or z among them: each coordinate has shape (n,).
- (t): the time alone.

It returns a number or an array of shape (n,), or for a vector two or three of those. A function
without t is not called again at every time step.

On a 1D or 2D mesh, one function for a whole vector makes the solver carry the z components too,
since it cannot know that they vanish. A list of functions, as in velocity=[f, g], avoids that.
"""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from r13fem.data.formulas import VARIABLES, as_numbers, shortened
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError

type Shape = tuple[int, ...]
type Varying = Callable[[np.ndarray, float], np.ndarray]


def as_field(function: Callable[..., Any], name: str, shape: Shape) -> tuple[Varying, bool]:
    """Wrap a user's function as field(x, t), and say whether it depends on the time.

    The wrapper takes x of shape (3, n), and returns values of shape (n,) + `shape`.
    """
    positional, keywords = _arguments(function, name)

    def field(x: np.ndarray, t: float) -> np.ndarray:
        # Pad to four points, so that a result's axis of points cannot pass for its components.
        count = x.shape[1]
        points = x[:, np.minimum(np.arange(max(count, 4)), count - 1)]
        known = {"points": points, "x": points[0], "y": points[1], "z": points[2], "t": t}
        try:
            with np.errstate(all="ignore"):
                result = function(
                    *(known[role] for role in positional),
                    **{key: known[role] for key, role in keywords.items()},
                )
        except Exception as error:
            raise InputError(
                f"The function given as {name} raised {type(error).__name__}: {error}. "
                "It is called with NumPy arrays that hold many points at once."
            ) from error
        return _returned(result, name, shape, points.shape[1])[:count]

    return field, "t" in (*positional, *keywords.values())


def _arguments(function: Callable[..., Any], name: str) -> tuple[list[str], dict[str, str]]:
    """Which of "points", "x", "y", "z" and "t" to pass by position, and which by keyword."""
    try:
        everything = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ["points"], {}
    wanted = [
        each
        for each in everything
        if each.kind not in (each.VAR_POSITIONAL, each.VAR_KEYWORD)
        and (each.default is each.empty or each.name in VARIABLES)
    ]
    names = [each.name for each in wanted]
    if not names and any(each.kind is each.VAR_POSITIONAL for each in everything):
        return ["points"], {}
    if set(names) <= set(VARIABLES):
        whole = not {"y", "z"} & set(names)
        roles = ["points" if whole and each == "x" else each for each in names]
    elif len(names) in (1, 2, 4) and not (len(names) == 2 and {"y", "z"} & set(names)):
        roles = list(VARIABLES) if len(names) == 4 else ["points", "t"][: len(names)]
    else:
        raise InputError(
            f"The function given as {name} takes ({', '.join(names)}). It must take (x) or (x, t) "
            "with x of shape (3, n), or coordinates and time by the names x, y, z and t."
        )
    pairs = list(zip(wanted, roles, strict=True))
    return (
        [role for each, role in pairs if each.kind is each.POSITIONAL_ONLY],
        {each.name: role for each, role in pairs if each.kind is not each.POSITIONAL_ONLY},
    )


def _returned(result: Any, name: str, shape: Shape, count: int) -> np.ndarray:
    """Check what a function returned, and reorder it from (component, point) to points first."""
    values = np.zeros((count, *shape))
    if is_quantity(result):
        raise InputError(f"The function given as {name} must return bare numbers, without units.")
    if shape and is_list(result) and 1 <= len(result) <= shape[0]:
        entries = np.stack([_returned(entry, name, shape[1:], count) for entry in result], axis=1)
        values = values.astype(entries.dtype)
        values[:, : len(result)] = entries
    elif not shape and _fits(result, count):
        values = values + as_numbers(result).ravel()
    elif not is_plain_zero(result):
        array = isinstance(result, np.ndarray)
        found = f"a {result.dtype} array of shape {result.shape}" if array else shortened(result)
        expected = f"up to {shape[0]} components, each" if shape else "for each component"
        raise InputError(
            f"The function given as {name} returned {found} for {count} points. "
            f"It must return {expected} a number or an array of shape ({count},)."
        )
    return values


def _fits(result: Any, count: int) -> bool:
    try:
        array = np.asarray(result)
    except ValueError:
        return False
    return array.dtype.kind in "biufc" and array.shape in ((), (count,), (1, count))


def is_quantity(given: object) -> bool:
    """Whether this is a Pint quantity, found out without importing Pint."""
    return hasattr(given, "magnitude") and hasattr(given, "units")


def is_list(given: object) -> bool:
    if is_quantity(given):
        return np.ndim(given.magnitude) > 0  # type: ignore[attr-defined]
    if isinstance(given, np.ndarray):
        return given.ndim > 0
    return isinstance(given, Sequence) and not isinstance(given, str | bytes)


def is_plain_zero(given: object) -> bool:
    """Whether this is the number 0, which may stand for a whole vector or tensor."""
    return is_number(given) and given == 0
