"""Physical units: the reference state, and the scales that take data to the model and back.

With c = √(kT₀/m) and the mesh unit L, the model measures speed in c, time in L/c, stress in p₀
and heat flux in p₀c. Its θ, p and ρ are relative deviations from T₀, p₀ and ρ₀ = p₀/c².
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from r13fem.data.datum import Datum, Scaling, parse_datum
from r13fem.data.formulas import Expression, parse_expression, shortened, split_unit
from r13fem.data.quantities import BOLTZMANN, to_si
from r13fem.fields import FIELDS, VECTOR, Quantity
from r13fem.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    from r13fem.kinetic import Gas

QUANTITIES: dict[str, Quantity] = {
    **FIELDS,
    "body_force": Quantity("N/m^3", (1, 0, 0, -1), VECTOR),
    "pressure_gradient": Quantity("Pa/m", (1, 0, 0, -1), VECTOR),
    "temperature_gradient": Quantity("K/m", (0, 1, 0, -1), VECTOR),
    "heat_source": Quantity("W/m^3", (1, 0, 1, -1)),
    "mass_source": Quantity("kg/s/m^3", (1, 0, -1, -1)),
    "heat_flux": Quantity("W/m^2", (1, 0, 1, 0)),
    "pressure_difference": Quantity("Pa", (1, 0, 0, 0)),
    "conductivity": Quantity("W/m/K", (1, -1, 1, 1)),
    "heat_capacity": Quantity("J/m^3/K", (1, -1, 0, 0)),
    "time": Quantity("s", (0, 0, -1, 1)),
    "frequency": Quantity("rad/s", (0, 0, 1, -1)),
    "heat_flow": Quantity("W", (1, 0, 1, 2), integral=True),
    "mass_flow": Quantity("kg/s", (1, 0, -1, 2), integral=True),
    "force": Quantity("N", (1, 0, 0, 2), VECTOR, integral=True),
    "torque": Quantity("N*m", (1, 0, 0, 3), VECTOR, integral=True),
    "work": Quantity("W", (1, 0, 1, 2), integral=True),
    "generalized_force": Quantity("N", (1, 0, 0, 2), integral=True),
    "damping": Quantity("N*s/m", (1, 0, -1, 2), integral=True),
    "stiffness": Quantity("N/m", (1, 0, 0, 1), integral=True),
    "wall_temperature": FIELDS["theta"],
    "entropy": Quantity("J/K", (1, -1, 0, 3), integral=True),
    "mass": Quantity("kg", (1, 0, -2, 3), integral=True),
}
_AT_REST = {"Pa": "p0", "K": "T0"}  # what formulas call the gas at rest, by the unit of the datum
_PER = {
    1: " On a 1D mesh it is per area of the wall.",
    2: " On a Cartesian 2D mesh it is per depth: divide it by that of the device.",
}


@dataclass(frozen=True, init=False)
class Units:
    """The gas at rest and the mesh unit: Units(pressure="50 Pa", temperature="300 K", length="um").

    Each is text with a unit, a Pint quantity, or a number in SI. The attributes are in SI.
    """

    pressure: float
    temperature: float
    length: float

    def __init__(self, pressure: Any, temperature: Any, length: Any) -> None:
        if isinstance(length, str) and length.strip().isalpha():
            length = f"1 {length}"
        given = {"pressure": pressure, "temperature": temperature, "length": length}
        for (name, value), unit in zip(given.items(), ("Pa", "K", "m"), strict=True):
            convert = partial(to_si, unit=unit)
            size = _constant(parse_datum(value, name, convert=convert), value)
            if not size > 0:
                raise InputError(f"The {name} of the units must be above 0 {unit}, not {value!r}.")
            object.__setattr__(self, name, size)


def length_name(units: Units) -> str:
    """The mesh unit as text: "mm", or "0.0002 m" if it has no name."""
    length = float(f"{units.length:.6g}")
    return {1.0: "m", 1e-2: "cm", 1e-3: "mm", 1e-6: "um", 1e-9: "nm"}.get(length, f"{length:g} m")


@dataclass(frozen=True)
class Scales:
    """Converts between the user's units and the model's. Without `units` it changes nothing."""

    gas: Gas
    dimension: int  # the power of length in a volume: the mesh's dimension, or 3 if axisymmetric
    units: Units | None = None
    speed: float = 1.0  # c, in m/s
    knudsen: float | None = None

    def datum(self, given: Any, kind: str, name: str, amplitude: bool = False) -> Datum:
        """A datum in model units, to be called with mesh coordinates and model time."""
        shape = _kind(kind).shape
        if given is None:
            return Datum(name, shape)
        if self.units is None:
            return parse_datum(given, name, shape)
        convert = partial(self._convert, kind=kind, amplitude=amplitude)
        return parse_datum(given, name, shape, convert, time_unit=self._scale("time"))

    def number(self, given: Any, kind: str, name: str) -> float:
        """A time or an angular frequency in model units."""
        if given is None or isinstance(given, complex):
            raise InputError(f"{name} must be a number on the real line, not {given!r}.")
        return _constant(self.datum(given, kind, name), given)

    def result(self, kind: str, value: Any, amplitude: bool = False) -> Any:
        """A model value in SI."""
        absolute = _kind(kind).absolute and not amplitude
        if self.units is None:
            return value
        return (value + 1 if absolute else value) * self._scale(kind)

    def model_time(self, time: float | None) -> float:
        """A solution's time in model units. A steady state is that of the data at 0."""
        return (time or 0.0) / self.result("time", 1.0)

    def unit(self, kind: str) -> str:
        """The unit of `result`, or "" in a dimensionless problem."""
        entry = _kind(kind)
        if self.units is None:
            return ""
        return self._per(entry.unit) if entry.integral else entry.unit

    def _per(self, unit: str) -> str:
        """An integral's unit: per metre in 2D, and per square metre in 1D."""
        power = 3 - self.dimension + unit.endswith("/m")
        return unit.removesuffix("/m") + ("", "/m", "/m^2", "/m^3")[power]

    def _scale(self, kind: str) -> float:
        assert self.units is not None
        entry, length = _kind(kind), self.units.length
        bases = (self.units.pressure, self.units.temperature, self.speed, length)
        scale = math.prod(base**power for base, power in zip(bases, entry.powers, strict=True))
        return scale * length ** (self.dimension - 3) if entry.integral else scale

    def _convert(self, given: Any, name: str, kind: str, amplitude: bool) -> tuple[Any, Scaling]:
        unit, scale = self.unit(kind), self._scale(kind)
        rest, formula = _AT_REST.get(unit, ""), _formula(given, name)
        # What is given relative to the gas at rest is a state, whose departure is the amplitude.
        relative = formula is not None and rest in formula.variables
        absolute = _kind(kind).absolute and (relative or not amplitude)
        try:
            bare, in_si = to_si(given, name, unit, relative or not absolute, self._others(kind))
        except InputError as error:
            per = _PER.get(self.dimension, "") if _kind(kind).integral else ""
            raise InputError(f"{error}{per}") from None
        if formula and relative:
            bare = formula.given(rest, scale / float(in_si(np.ones(()))))

        def scaling(values: np.ndarray) -> np.ndarray:
            values = in_si(values)
            if absolute and not np.any(values.imag) and np.any(values.real <= 0):
                hint = f" A difference from it is written '{rest} + 1 {unit}'." * bool(rest)
                raise InputError(
                    f"{name} comes to {np.nanmin(values.real):g} {unit}. In a problem with units "
                    f"it is absolute and must be above 0; the gas at rest has {scale:g} "
                    f"{unit}, which is also the default.{hint}"
                )
            return (values - scale if absolute else values) / scale

        return bare, scaling

    def _others(self, kind: str) -> dict[str, float]:
        """Units of another dimension that a datum may have, each with its worth in SI."""
        if kind == "body_force":  # an acceleration, which the density ρ₀ multiplies
            return {"m/s^2": self._scale("rho")}
        if kind == "mass_flow":
            worths = self.gas.flow_units(self._scale("theta"))
            return {self._per(unit): worth for unit, worth in worths.items()}
        return {}


def _formula(given: Any, name: str) -> Expression | None:
    return parse_expression(split_unit(given)[0], name) if isinstance(given, str) else None


def scales(units: Units | None, gas: Gas, dimension: int = 3) -> Scales:
    """The scales of a problem. Its Kn gives the model's gas the tabulated viscosity."""
    if units is None:
        return Scales(gas, dimension)
    if not isinstance(units, Units):
        raise InputError(
            f"units = {shortened(units)} must be r13fem.Units(pressure, temperature, length)."
        )
    viscosity = gas.viscosity(units.temperature)
    speed = math.sqrt(BOLTZMANN * units.temperature / gas.molecular_mass)
    gas = gas.at(units.temperature)
    # μ = (k5²/l2 + k3/2) Kn p₀L/c
    knudsen = viscosity * speed / (units.pressure * units.length * gas.coefficients().viscosity)
    return Scales(gas, dimension, units, speed, knudsen)


def _kind(kind: str) -> Quantity:
    if kind not in QUANTITIES:
        raise unknown_name("quantity", kind, QUANTITIES)
    return QUANTITIES[kind]


def _constant(datum: Datum, given: Any) -> float:
    if not datum.constant:
        raise InputError(f"{datum.name} = {shortened(given)} must be a number: it cannot vary.")
    return float(datum(np.zeros((3, 1)))[0])
