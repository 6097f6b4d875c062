"""One representation for every value that a user gives, such as a wall's temperature.

The value may be a number, a formula, a function, or a list of these. `parse_datum` checks it and
gives a `Datum`, which the solvers evaluate at points without knowing how it was written.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass, fields, replace
from functools import cached_property
from numbers import Complex
from typing import Any

import numpy as np

from r13fem.data.formulas import AT_REST, Expression, parse_expression, shortened, split_unit
from r13fem.data.functions import Shape, Varying, as_field, is_list, is_plain_zero, is_quantity
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError

type Scaling = Callable[[np.ndarray], np.ndarray]
# Takes a component and its name. Returns its bare value, and the map from that to model units.
type Converter = Callable[[Any, str], tuple[Any, Scaling]]


@dataclass(frozen=True)
class Part:
    """One component of a `Datum`, or several if a single function returns them together."""

    index: Shape
    value: complex | Varying
    varies_in_time: bool = False
    may_be_complex: bool = False


@dataclass(frozen=True, eq=False)
class Datum:
    """One of a problem's data: a scalar, vector or tensor that may vary in space and time.

    Calling it gives real values, and raises InputError for complex ones. A harmonic run evaluates
    its `real` and `imag` separately. Components that have no `Part` are zero.
    """

    name: str
    shape: Shape
    parts: tuple[Part, ...] = ()

    @property
    def varies_in_time(self) -> bool:
        return any(part.varies_in_time for part in self.parts)

    @property
    def may_be_complex(self) -> bool:
        """False only if it is known to be real. What a user's function returns is never known."""
        return any(part.may_be_complex for part in self.parts)

    @cached_property
    def real(self) -> Datum:
        if not self.may_be_complex:
            return self
        return replace(self, parts=tuple(_taken(np.real, part) for part in self.parts))

    @cached_property
    def imag(self) -> Datum:
        parts = (_taken(np.imag, part) for part in self.parts if part.may_be_complex)
        return replace(self, parts=tuple(parts))

    @property
    def constant(self) -> bool:
        """Whether it is known to be the same everywhere and always."""
        return not any(callable(part.value) for part in self.parts)

    @property
    def varying(self) -> np.ndarray:
        """False for each component that is known to be constant."""
        mask = np.zeros(self.shape, dtype=bool)
        for part in self.parts:
            mask[part.index] = callable(part.value)
        return mask

    @property
    def nonzero(self) -> np.ndarray:
        """False for each component that is known to vanish."""
        mask = np.zeros(self.shape, dtype=bool)
        for part in self.parts:
            mask[part.index] = callable(part.value) or part.value != 0
        return mask

    def __call__(self, x: np.ndarray, t: float = 0.0) -> np.ndarray:
        """The values, of shape (n,) + self.shape, at the points x of shape (3, n)."""
        values = self.unchecked(x, t)
        if not np.isfinite(values).all():
            first = np.argwhere(~np.isfinite(values))[0][0]
            where = ", ".join(f"{coordinate:.6g}" for coordinate in x[:, first])
            when = f" at time {t:.6g} (in model units)" if self.varies_in_time else ""
            raise InputError(f"{self.name} is not finite at (x, y, z) = ({where}){when}.")
        if np.iscomplexobj(values) and values.imag.any():
            raise InputError(
                f"{self.name} is complex. Only the amplitudes of a harmonic run may be, on "
                "boundaries and as sources."
            )
        return values.real

    def unchecked(self, x: np.ndarray, t: float) -> np.ndarray:
        """The values at the points x, without the check that they are finite and real."""
        values = np.zeros((x.shape[1], *self.shape))
        if not len(values):
            return values
        for part in self.parts:
            place: Any = (slice(None), *part.index)
            found = part.value(x, t) if callable(part.value) else part.value
            values = values.astype(complex, copy=False) if np.iscomplexobj(found) else values
            values[place] = found
        return values


def _taken(take: Callable[[Any], Any], part: Part) -> Part:
    """The real or the imaginary part of `part`, where `take` is np.real or np.imag."""
    value = part.value
    taken = (lambda x, t: take(value(x, t))) if callable(value) else take(value)
    return replace(part, value=taken, may_be_complex=False)


def detach(holder: Any) -> None:
    """Replace the lists, dicts and arrays in a frozen dataclass by copies.

    Otherwise the caller could change them after they have been checked.
    """
    for field in fields(holder):
        if field.init:
            object.__setattr__(holder, field.name, _copied(getattr(holder, field.name)))


def _copied(given: Any) -> Any:
    if isinstance(given, Mapping):
        return {key: _copied(value) for key, value in given.items()}
    if type(given) in (list, tuple):
        return type(given)(map(_copied, given))
    return copy(given) if isinstance(given, np.ndarray) or is_quantity(given) else given


def without_units(given: Any, name: str) -> tuple[Any, Scaling]:
    """The `Converter` for a dimensionless problem, which refuses any value that has a unit."""
    if is_quantity(given) or (isinstance(given, str) and split_unit(given)[1]):
        raise InputError(
            f"{name} = {shortened(str(given))} seems to have a unit, but is dimensionless here. "
            "Give a bare number or formula. Temperatures, speeds and times take units once the "
            "problem has them: units=Units(pressure, temperature, length), or [units] in a case."
        )
    return given, lambda values: values


def parse_datum(
    given: Any,
    name: str,
    shape: Shape = (),
    convert: Converter = without_units,
    time_unit: float = 1.0,
) -> Datum:
    """Check a value that the user gave, and make it a `Datum` of this `shape`.

    `name` is what error messages call it, and `convert` handles its units. Formulas and functions
    receive the model's time multiplied by `time_unit`.
    """
    parts = (
        _part(index, *convert(component, label), label, shape[len(index) :], time_unit)
        for index, component, label in _components(given, name, shape)
    )
    return Datum(name, shape, tuple(parts))


def _components(
    given: Any, name: str, shape: Shape, index: Shape = ()
) -> Iterator[tuple[Shape, Any, str]]:
    """The entries of nested lists, each with its index and its name for messages."""
    if not shape or (callable(given) and not is_quantity(given)):
        yield index, given, name
    elif is_list(given) and 1 <= len(given) <= shape[0]:
        for i, entry in enumerate(given):
            yield from _components(entry, f"{name}[{i}]", shape[1:], (*index, i))
    elif not is_plain_zero(given):
        entries = "components, such as [1, 0, 0]" if len(shape) == 1 else "rows of components"
        raise InputError(
            f"{name} = {shortened(given)} must be a list of up to {shape[0]} {entries}."
        )


def _part(
    index: Shape, given: Any, scaling: Scaling, name: str, shape: Shape, time_unit: float
) -> Part:
    if isinstance(given, str):
        given = parse_expression(given, name)
    if isinstance(given, Expression):
        for rest in sorted(given.variables & AT_REST.keys()):
            raise InputError(
                f"{name} = {shortened(given)} cannot hold {rest}. That is the {AT_REST[rest]} of "
                f"the gas at rest, for the {AT_REST[rest]}s in the data of a problem with units."
            )
        if not given.variables:
            return _constant(index, given(), given, name, scaling)
        field, varies, imaginary = _formula(given), "t" in given.variables, given.is_complex
    elif callable(given):
        (field, varies), imaginary = as_field(given, name, shape), True
    else:
        return _constant(index, given, given, name, scaling)
    return Part(index, lambda x, t: scaling(field(x, t * time_unit)), varies, imaginary)


def _formula(expression: Expression) -> Varying:
    return lambda x, t: expression(x=x[0], y=x[1], z=x[2], t=t)


def _constant(index: Shape, value: Any, given: Any, name: str, scaling: Scaling) -> Part:
    if isinstance(value, np.ndarray | np.generic) and value.ndim == 0:
        value = value.item()
    if not is_number(value, Complex):
        raise InputError(
            f"{name} = {shortened(given)} must be one number, a formula in x, y, z and t, "
            "or a function."
        )
    if not (abs(value.real) <= 1e308 and abs(value.imag) <= 1e308):
        raise InputError(f"{name} = {shortened(given)} is not finite.")
    number = complex(value) if value.imag else float(value.real)
    return Part(index, scaling(np.asarray(number)).item(), may_be_complex=bool(value.imag))
