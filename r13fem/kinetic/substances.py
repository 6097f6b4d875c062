"""What a gas needs beyond its collision model to be used with physical units."""

import re
import unicodedata
from dataclasses import dataclass

from r13fem.kinetic.molecular_gases import MOLECULAR_GASES, MolecularGas
from r13fem.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class Substance:
    """A molecular mass, and the viscosity μ = viscosity (T/viscosity_temperature)^exponent."""

    molecular_mass: float  # kg
    viscosity: float  # Pa s
    viscosity_temperature: float  # K
    viscosity_exponent: float

    def viscosity_at(self, temperature: float) -> float:
        ratio = temperature / self.viscosity_temperature
        return self.viscosity * ratio**self.viscosity_exponent


@dataclass(frozen=True)
class NobleGas(Substance):
    name: str
    symbol: str
    alpha: float  # of variable soft spheres
    well_depth: float  # ε/k of the Lennard-Jones potential, K


# All but the last column: Bird, Molecular Gas Dynamics and the Direct Simulation of Gas Flows
# (1994), appendix A. Well depths: Poling, Prausnitz and O'Connell, The Properties of Gases and
# Liquids, 5th edition. Neither book was consulted: Bird's values are as public DSMC codes quote
# them, and the well depths as the `chemicals` package has them. The α of neon, krypton and xenon
# was not checked against any copy; setting it to 1 moves channel flows at Kn = 0.2 by under 0.01 %.
NOBLE_GASES = (
    NobleGas(6.65e-27, 1.865e-5, 273.0, 0.66, "helium", "He", 1.26, 10.22),
    NobleGas(3.35e-26, 2.975e-5, 273.0, 0.66, "neon", "Ne", 1.31, 32.8),
    NobleGas(6.63e-26, 2.117e-5, 273.0, 0.81, "argon", "Ar", 1.40, 93.3),
    NobleGas(1.391e-25, 2.328e-5, 273.0, 0.80, "krypton", "Kr", 1.32, 178.9),
    NobleGas(2.18e-25, 2.107e-5, 273.0, 0.85, "xenon", "Xe", 1.44, 231.0),
)
_ALIASES = {"dry air": "air"} | dict.fromkeys(("water", "water vapor", "steam"), "water vapour")
_UNTABULATED = re.compile(
    r"methane|ammonia|carbon monoxide|deuterium|(humid|moist) air|co|d2|ch4|nh3|sf6|n2o"
)


def named_gas(name: object) -> NobleGas | MolecularGas:
    """The tabulated gas with this name or chemical formula, in any letter case."""
    plain = unicodedata.normalize("NFKC", str(name)).casefold()  # ₂ becomes 2
    key = " ".join(re.sub("[_-]", " ", plain).split())
    gases: list[NobleGas | MolecularGas] = [*NOBLE_GASES, *MOLECULAR_GASES]
    for gas in gases:
        if _ALIASES.get(key, key) in (gas.name, gas.symbol.casefold()):
            return gas
    names = [gas.name for gas in gases]
    if _UNTABULATED.fullmatch(key):
        raise InputError(
            f"There is no table for {name!r}. Give a collision model with its heat_capacity, "
            "bulk_viscosity and eucken_factor (in Python, by gas.with_internal_energy), or name "
            f"one of {', '.join(map(repr, names))}."
        )
    raise unknown_name("gas", name, dict.fromkeys(names + [gas.symbol for gas in gases]))
