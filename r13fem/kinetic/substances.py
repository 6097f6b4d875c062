"""What a gas needs beyond its collision model to be used with physical units."""

import re
from dataclasses import dataclass

from r13fem.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class Substance:
    """A molecular mass, and the viscosity μ = viscosity (T/viscosity_temperature)^exponent."""

    molecular_mass: float  # kg
    viscosity: float  # Pa s
    viscosity_temperature: float  # K
    viscosity_exponent: float


@dataclass(frozen=True)
class NobleGas(Substance):
    name: str
    symbol: str
    alpha: float  # of variable soft spheres
    well_depth: float  # ε/k of the Lennard-Jones potential, K


# All but the last column: Bird, Molecular Gas Dynamics and the Direct Simulation of Gas Flows
# (1994), appendix A. Well depths: Poling, Prausnitz and O'Connell, The Properties of Gases and
# Liquids, 5th edition. docs/gases.md says which copies of these tables were read.
NOBLE_GASES = (
    NobleGas(6.65e-27, 1.865e-5, 273.0, 0.66, "helium", "He", 1.26, 10.22),
    NobleGas(3.35e-26, 2.975e-5, 273.0, 0.66, "neon", "Ne", 1.31, 32.8),
    NobleGas(6.63e-26, 2.117e-5, 273.0, 0.81, "argon", "Ar", 1.40, 93.3),
    NobleGas(1.391e-25, 2.328e-5, 273.0, 0.80, "krypton", "Kr", 1.32, 178.9),
    NobleGas(2.18e-25, 2.107e-5, 273.0, 0.85, "xenon", "Xe", 1.44, 231.0),
)
_MOLECULAR = re.compile(
    r"(dry )?air|nitrogen|oxygen|hydrogen|water( vapou?r)?|steam|methane|ammonia"
    r"|carbon[ _](di|mon)oxide|[nohd][2₂]|co[2₂]?|h[2₂]o|ch[4₄]|nh[3₃]|sf[6₆]"
)


def noble_gas(name: object) -> NobleGas:
    """By name or symbol, in any letter case."""
    key = str(name).strip().casefold()
    for gas in NOBLE_GASES:
        if key in (gas.name, gas.symbol.casefold()):
            return gas
    names = [gas.name for gas in NOBLE_GASES]
    if _MOLECULAR.fullmatch(key):
        raise InputError(
            f"{name!r} is not available: these R13 equations are for monatomic gases. Molecules "
            "also carry energy in their rotation, which changes the heat capacity, the heat "
            f"conduction and the speed of sound. Valid: {', '.join(map(repr, names))}."
        )
    raise unknown_name("gas", name, names + [gas.symbol for gas in NOBLE_GASES])
