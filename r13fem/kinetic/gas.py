"""The public class `Gas`: a collision model, with internal energy and physical properties."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from r13fem.data.quantities import AVOGADRO, BOLTZMANN, to_si
from r13fem.kinetic.coefficients import WALL_MODELS, Coefficients, derive
from r13fem.kinetic.internal_energy import InternalEnergy, checked_internal_energy
from r13fem.kinetic.lennard_jones import LennardJones
from r13fem.kinetic.models import PARAMETERS, build_model, describe_model
from r13fem.kinetic.molecular_gases import MolecularGas
from r13fem.kinetic.molecules import Molecules, viscosity_exponent
from r13fem.kinetic.substances import NobleGas, Substance, named_gas
from r13fem.support.checks import checked_number, checked_positive, checked_whole
from r13fem.support.errors import InputError, quoted, unknown_name

_PARAMETERS = tuple(dict.fromkeys(name for names in PARAMETERS.values() for name in names))
_PROPERTIES = tuple(field.name for field in fields(Substance))
_INTERNAL = tuple(field.name for field in fields(InternalEnergy))
GAS_KEYS = ("name", "temperature", "model", *_PARAMETERS, *_PROPERTIES, *_INTERNAL)


@dataclass(frozen=True, repr=False)
class Gas:
    """A gas: how its molecules collide, their internal energy, and its mass and viscosity.

    Make one with a class method, such as `Gas.named("air")` or `Gas.hard_sphere()`. Only problems
    in physical units need the mass and the viscosity.
    """

    molecules: Molecules
    substance: Substance | MolecularGas | None = None
    internal: InternalEnergy | None = None

    def __post_init__(self) -> None:
        describe_model(self.molecules)
        if self.internal:
            self.internal.rates(self.molecules)

    def __repr__(self) -> str:
        shown = {k: v for k, v in self.description.items() if not isinstance(v, list)}
        return f"Gas({', '.join(f'{key}={value!r}' for key, value in shown.items())})"

    @classmethod
    def power_law(cls, eta: float) -> "Gas":
        """Molecules that repel with a force proportional to r^−η, for any η > 3."""
        return cls(build_model("power_law", {"eta": eta}))

    @classmethod
    def maxwell(cls) -> "Gas":
        """Maxwell molecules: the power law with η = 5, whose viscosity is proportional to T."""
        return cls.power_law(5)

    @classmethod
    def hard_sphere(cls) -> "Gas":
        """Hard spheres: the power law with η = ∞, whose viscosity is proportional to √T."""
        return cls.power_law(math.inf)

    @classmethod
    def vhs(cls, omega: float) -> "Gas":
        """Variable hard spheres, whose viscosity grows as T^ω, for 0.5 ≤ ω < 1.5."""
        return cls(build_model("vhs", {"omega": omega}))

    @classmethod
    def vss(cls, omega: float, alpha: float) -> "Gas":
        """Variable soft spheres. ω is as in `vhs`, and α > 1 favours forward scattering."""
        return cls(build_model("vss", {"omega": omega, "alpha": alpha}))

    @classmethod
    def lennard_jones(cls, reduced_temperature: float) -> "Gas":
        """The Lennard-Jones 12-6 potential, with kT/ε from 0.1 to 10⁴ in the gas at rest."""
        return cls(build_model("lennard_jones", {"reduced_temperature": reduced_temperature}))

    @classmethod
    def from_cross_sections(cls, energies: ArrayLike, cross_sections: ArrayLike) -> "Gas":
        """A gas with your own table of transport cross-sections Q^(l) = ∫ (1 − cos^l χ) dσ.

        `energies` are those of the relative motion, in units of kT, and must cover at least 1 to 8.
        `cross_sections` has up to ten rows, for l = 2, 4, ..., in any one unit of area. Q^(2) alone
        stands for isotropic scattering. Between and beyond the energies, the table is continued by
        power laws.
        """
        given = {"energies": energies, "cross_sections": cross_sections}
        return cls(build_model("cross_sections", given))

    @classmethod
    def named(cls, name: str, model: str = "power_law") -> "Gas":
        """A noble gas, air, N2, O2, H2, CO2 or H2O, with the model's parameters fitted to it.

        The name may be a word or a formula. A named Lennard-Jones noble gas is at 273 K, and a
        polyatomic gas at 300 K, until `at` or a problem's units set another temperature. A
        polyatomic gas has no tabulated `alpha`, so for "vss" give one to `from_description`.
        """
        return cls.from_description({"name": name, "model": model})

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Gas":
        """The gas with this `description`, which has the keys of a case file's [gas] table.

        A parameter that is given beside a name replaces the tabulated one, at every temperature.
        """
        if not isinstance(description, Mapping):
            raise InputError(f"A gas is described by a table of keys, not {description!r}.")
        for key in description:
            if key not in GAS_KEYS:
                raise unknown_name("key of the gas", key, GAS_KEYS)
        if not {"name", "model", "eta"} & set(description):
            raise InputError('The gas needs a name (such as "argon"), an eta, or a model.')
        parameters, properties, internal = (
            {key: description[key] for key in keys if key in description}
            for keys in (_PARAMETERS, _PROPERTIES, _INTERNAL)
        )
        named = named_gas(description["name"]) if "name" in description else None
        if isinstance(named, MolecularGas):
            kelvin = description.get("temperature", named.temperature)
            named = replace(named, temperature=checked_positive(kelvin, "The gas's temperature"))
            internal = asdict(named.internal) | internal
        elif "temperature" in description:
            raise InputError(
                "Only a named polyatomic gas takes a temperature, at which its tables are read. "
                "The temperature of the gas at rest belongs to the units."
            )
        gas = cls(build_model(description.get("model", "power_law"), parameters, named), named)
        if internal:
            if missing := [key for key in _INTERNAL if key not in internal]:
                raise InputError(f"A gas with {quoted(internal)} also needs {quoted(missing)}.")
            gas = gas.with_internal_energy(**internal)
        if not properties:
            return gas
        if named or not set(_PROPERTIES[:3]) <= set(properties):
            raise InputError(
                "A gas has either a name, or all of molecular_mass, viscosity and "
                f"viscosity_temperature. This one has {', '.join(description)}."
            )
        return gas.with_properties(**properties)

    def with_properties(
        self,
        molecular_mass: float,
        viscosity: float,
        viscosity_temperature: float,
        viscosity_exponent: float | None = None,
    ) -> "Gas":
        """A copy with a molecular mass (kg), and a viscosity (Pa s) at a temperature (K).

        The viscosity grows as a power of the temperature, by default the collision model's.
        """
        mass = "that of one molecule in kg, between 1e-28 and 1e-22"
        substance = Substance(
            checked_number(molecular_mass, "molecular_mass", mass, lambda x: 1e-28 <= x <= 1e-22),
            checked_positive(viscosity, "viscosity"),
            checked_positive(viscosity_temperature, "viscosity_temperature"),
            self.omega
            if viscosity_exponent is None
            else checked_number(
                viscosity_exponent, "viscosity_exponent", "0 to 2", lambda x: 0 <= x <= 2
            ),
        )
        return replace(self, substance=substance)

    def with_internal_energy(
        self, heat_capacity: float, bulk_viscosity: float, eucken_factor: float
    ) -> "Gas":
        """A polyatomic copy of this gas. For nitrogen the arguments are about 1, 0.7 and 1.96.

        heat_capacity   of one molecule's rotation and vibration, over Boltzmann's constant
        bulk_viscosity  over the shear viscosity μ
        eucken_factor   κ/(μ c_v), with the conductivity κ and the whole heat capacity c_v
        """
        internal = checked_internal_energy(heat_capacity, bulk_viscosity, eucken_factor)
        return replace(self, internal=internal)

    def at(self, temperature: float) -> "Gas":
        """A copy of this gas whose temperature at rest is `temperature`, in K.

        Only a named gas changes: its Lennard-Jones kT/ε, and its tabulated internal energy.
        """
        temperature = checked_positive(temperature, "temperature")
        if not isinstance(self.substance, NobleGas | MolecularGas):
            return self
        description = self.description
        if isinstance(self.substance, MolecularGas):
            description["temperature"] = temperature
        if isinstance(self.molecules, LennardJones):
            description["reduced_temperature"] = temperature / self.substance.well_depth
        return self.from_description(description)

    @property
    def description(self) -> dict[str, Any]:
        """The keys and values that define the gas, as strict JSON, for `from_description`."""
        model, known = describe_model(self.molecules), self.substance
        if isinstance(known, MolecularGas):
            model = {"name": known.name, "temperature": known.temperature} | model
        elif isinstance(known, NobleGas):
            model = {"name": known.name} | model
        elif known:
            model |= asdict(known)
        return model | self._own_internal()

    @property
    def omega(self) -> float:
        """The collision model's ω in μ ∝ T^ω: 1/2 + 2/(η − 1) for a power law."""
        return viscosity_exponent(self.molecules)

    @property
    def molecular_mass(self) -> float:
        """The mass of one molecule in kg."""
        return self._physical().molecular_mass

    def viscosity(self, temperature: float) -> float:
        """The viscosity in Pa s at a temperature in K. It is the same for every collision model."""
        return self._physical().viscosity_at(checked_positive(temperature, "temperature"))

    def conductivity(self, temperature: float) -> float:
        """The thermal conductivity in W/(m K) that a problem at this temperature in K has."""
        model = self.at(temperature).coefficients()
        ratio = model.conductivity / model.viscosity
        return ratio * self.viscosity(temperature) * BOLTZMANN / self.molecular_mass

    def mean_speed(self, temperature: float) -> float:
        """The mean speed of the molecules, √(8kT/πm), in m/s at a temperature in K."""
        energy = BOLTZMANN * checked_positive(temperature, "temperature")
        return math.sqrt(8 * energy / (math.pi * self.molecular_mass))

    def mean_free_path(self, pressure: float, temperature: float) -> float:
        """Maxwell's mean free path, (μ/p) √(πkT/2m), in metres at a pressure in Pa."""
        momentum = math.pi / 4 * self.viscosity(temperature) * self.mean_speed(temperature)
        return momentum / checked_positive(pressure, "pressure")

    def throughput(self, mass_flow: Any, temperature: float, unit: str = "mbar l/s") -> Any:
        """A mass flow in kg/s, in a unit such as "mbar l/s", "Pa m^3/s", "sccm" or "mol/s".

        A pressure times a flow of volume depends on the temperature of the gas, given in K.
        """
        worths = self.flow_units(checked_positive(temperature, "temperature"))
        one, in_si = to_si(f"1 {unit}", "unit", "kg/s", others=worths)
        if one != "1 " or not str(unit).strip():
            raise InputError(f"unit must be one such as 'mbar l/s' or 'sccm', not {unit!r}.")
        return np.divide(mass_flow, in_si(np.ones(())))

    def flow_units(self, temperature: float) -> dict[str, float]:
        """The kg/s in one unit of a count of molecules, and of a throughput pV̇ = ṁ kT/m."""
        mass = self.molecular_mass
        return {"mol/s": AVOGADRO * mass, "mbar*l/s": 0.1 * mass / (BOLTZMANN * temperature)}

    def coefficients(self, wall_model: str = "modified", terms: int = 31) -> Coefficients:
        """Derive the coefficients of the R13 equations and their wall conditions for this gas.

        `wall_model` is "modified", "original" or "calibrated". `terms` is the number of radial
        functions for each degree of spherical harmonics: 31 is converged, and 10 reproduces the
        paper's tables.
        """
        if wall_model not in WALL_MODELS:
            raise unknown_name("wall model", wall_model, WALL_MODELS)
        rates = self.internal.rates(self.molecules) if self.internal else None
        return derive(self.molecules, wall_model, checked_whole(terms, "terms", 4, 60), rates)

    def _own_internal(self) -> dict[str, float]:
        """The properties of the internal energy, except those that the gas's name implies."""
        values = asdict(self.internal) if self.internal else {}
        if not isinstance(self.substance, MolecularGas):
            return values
        tabulated = asdict(self.substance.internal)
        return {key: value for key, value in values.items() if value != tabulated[key]}

    def _physical(self) -> Substance | MolecularGas:
        if self.substance is None:
            raise InputError(
                f"{self!r} has no mass or viscosity, which physical units need. Name the gas "
                '(such as "argon"), or give its molecular_mass, viscosity and '
                "viscosity_temperature (in Python, by gas.with_properties)."
            )
        return self.substance
