"""The polyatomic gases that have a name, with their properties against temperature.

The viscosity, conductivity and heat capacity are tables of reference correlations at zero density.
Interpolation is within 0.03 % of the first two, and 0.8 % of the third. The sources:

  gas  viscosity             conductivity        heat capacity         bulk viscosity
  air  Lemmon, Jacobsen 2004 the same            Lemmon et al. 2000    Greenspan 1959
  N2   Lemmon, Jacobsen 2004 the same            Span et al. 2000      Cramer 2012
  O2   Lemmon, Jacobsen 2004 the same            Schmidt, Wagner 1985  Z = 3.8
  H2   Muzny et al. 2013     Assael et al. 2011  Leachman et al. 2009  Z = 280
  CO2  Laesecke, Muzny 2017  Huber et al. 2016   Span, Wagner 1996     Wang et al. 2019
  H2O  Huber et al. 2009     Huber et al. 2012   Wagner, Pruß 2002     Z = 4

The papers themselves were not consulted. CoolProp 8.1 evaluated the correlations, except nitrogen's
viscosity and conductivity, which meet the published check values at 100 and 300 K. CoolProp's later
correlations for those two agree within 0.3 % at 300 K, but give a viscosity 2.5 % lower at 100 K
and a conductivity 6 % higher at 1000 K.

The measured bulk viscosities are as others quote them; that of CO2 is from light scattering by
Wang, Ubachs and van de Water. Z is the rotational collision number of GRI-Mech 3.0, which is also
the source of the well depths. It gives the ratio π Z C/(4 c_v²) of bulk to shear viscosity, with
the C of rotation alone. For nitrogen that estimate is 0.50 against the measured 0.77, so expect a
similar error. Away from 300 K the ratio follows Parker's formula, which is rough, most of all for
hydrogen.

Hydrogen is the normal mixture of ortho and para. The dipole of water enters only through its
viscosity and conductivity. The viscosity exponent shapes the collisions, and does not enter the
viscosity itself.
"""

import math
from dataclasses import dataclass

import numpy as np

from r13fem.data.quantities import AVOGADRO, BOLTZMANN
from r13fem.kinetic.internal_energy import InternalEnergy
from r13fem.support.errors import InputError

_GAS_CONSTANT = AVOGADRO * BOLTZMANN

type Row = tuple[float, ...]


@dataclass(frozen=True)
class MolecularGas:
    """A dilute gas's table, and the reference temperature at which `internal` reads it."""

    name: str
    symbol: str
    molar_mass: float  # g/mol
    viscosity_exponent: float  # the mean of d ln μ/d ln T from 273 to 573 K, within 0.01
    well_depth: float  # ε/k of the Lennard-Jones potential, K
    bulk_viscosity: float  # of rotation alone, over the shear viscosity, at 300 K
    temperatures: Row  # K
    viscosities: Row  # µPa s
    conductivities: Row  # mW/(m K)
    heat_capacities: Row  # of rotation and vibration, over Boltzmann's constant
    temperature: float = 300.0

    @property
    def molecular_mass(self) -> float:
        return 1e-3 * self.molar_mass / AVOGADRO

    def viscosity_at(self, temperature: float) -> float:
        return 1e-6 * self._interpolated(self.viscosities, temperature)

    @property
    def internal(self) -> InternalEnergy:
        viscosity, conductivity, capacity = (
            self._interpolated(row, self.temperature)
            for row in (self.viscosities, self.conductivities, self.heat_capacities)
        )
        c_v = (3 / 2 + capacity) * _GAS_CONSTANT / self.molar_mass
        slowing = _parker(self.well_depth / 300) / _parker(self.well_depth / self.temperature)
        return InternalEnergy(
            capacity, self.bulk_viscosity * slowing, conductivity / (viscosity * c_v)
        )

    def _interpolated(self, row: Row, temperature: float) -> float:
        """A row's value at a temperature, by polynomial interpolation in the logarithms of both."""
        lowest, *_, highest = self.temperatures
        if not lowest * (1 - 1e-12) <= temperature <= highest * (1 + 1e-12):
            raise InputError(
                f"The properties of {self.name} are known here from {lowest:g} to {highest:g} K, "
                f"not at {temperature:g} K. In place of the name, give a collision model with "
                "molecular_mass, viscosity, viscosity_temperature, heat_capacity, bulk_viscosity "
                "and eucken_factor (in Python, by gas.with_properties and with_internal_energy)."
            )
        # Lagrange's formula, since a fit's last digits would depend on the linear algebra library.
        nodes, x = np.log(self.temperatures).tolist(), math.log(temperature)
        weights = (math.prod((x - b) / (a - b) for b in nodes if b != a) for a in nodes)
        return math.prod(value**weight for value, weight in zip(row, weights, strict=True))


def _parker(x: float) -> float:
    """Parker's factor at x = ε/kT, by which rotation relaxes in fewer collisions than when hot."""
    return 1 + math.pi**1.5 * math.sqrt(x) * (1 / 2 + x) + (math.pi**2 / 4 + 2) * x


# The module's docstring names the source of each number.
MOLECULAR_GASES = (
    MolecularGas(
        "air",
        "air",
        molar_mass=28.96546,
        viscosity_exponent=0.74,
        well_depth=97.53,
        bulk_viscosity=0.60,
        temperatures=(70, 100, 150, 200, 300, 400, 600, 800, 1000),
        viscosities=(4.9729, 7.0956, 10.359, 13.316, 18.523, 23.044, 30.760, 37.363, 43.275),
        conductivities=(6.3449, 9.3590, 14.083, 18.453, 26.353, 33.430, 45.997, 57.238, 67.669),
        heat_capacities=(0.9915, 0.9914, 0.9916, 0.9921, 1.0004, 1.0302, 1.1610, 1.3270, 1.4746),
    ),
    MolecularGas(
        "nitrogen",
        "N2",
        molar_mass=28.01348,
        viscosity_exponent=0.74,
        well_depth=97.53,
        bulk_viscosity=0.77,
        temperatures=(70, 100, 150, 200, 300, 400, 600, 800, 1000),
        viscosities=(4.8502, 6.9035, 10.048, 12.889, 17.877, 22.200, 29.572, 35.883, 41.540),
        conductivities=(6.2972, 9.2775, 13.938, 18.231, 25.936, 32.782, 44.825, 55.502, 65.354),
        heat_capacities=(1.0003, 1.0004, 1.0006, 1.0008, 1.0031, 1.0179, 1.1213, 1.2807, 1.4329),
    ),
    MolecularGas(
        "oxygen",
        "O2",
        molar_mass=31.9988,
        viscosity_exponent=0.77,
        well_depth=107.4,
        bulk_viscosity=0.48,
        temperatures=(70, 100, 150, 200, 300, 400, 600, 800, 1000),
        viscosities=(5.3572, 7.7024, 11.352, 14.693, 20.631, 25.821, 34.713, 42.319, 49.107),
        conductivities=(5.9802, 8.9433, 13.690, 18.170, 26.440, 33.994, 47.640, 60.002, 71.532),
        heat_capacities=(1.0023, 1.0016, 1.0014, 1.0031, 1.0342, 1.1210, 1.3599, 1.5577, 1.6948),
    ),
    MolecularGas(
        "hydrogen",
        "H2",
        molar_mass=2.01588,
        viscosity_exponent=0.69,
        well_depth=38.0,
        bulk_viscosity=35.0,
        temperatures=(100, 125, 150, 200, 300, 400, 600, 800, 1000),
        viscosities=(4.1149, 4.8404, 5.5126, 6.7464, 8.9379, 10.908, 14.467, 17.705, 20.726),
        conductivities=(68.043, 84.268, 100.91, 132.82, 186.56, 230.98, 308.95, 383.80, 460.32),
        heat_capacities=(0.2147, 0.3922, 0.5530, 0.7808, 0.9695, 1.0103, 1.0274, 1.0664, 1.1348),
    ),
    MolecularGas(
        "carbon dioxide",
        "CO2",
        molar_mass=44.0098,
        viscosity_exponent=0.91,
        well_depth=244.0,
        bulk_viscosity=0.41,
        temperatures=(200, 250, 300, 400, 600, 800, 1000),
        viscosities=(10.142, 12.581, 14.994, 19.621, 27.864, 34.935, 41.176),
        conductivities=(9.5807, 12.988, 16.719, 24.673, 40.925, 56.406, 70.752),
        heat_capacities=(1.3926, 1.6901, 1.9772, 2.4713, 3.1925, 3.6868, 4.0323),
    ),
    MolecularGas(
        "water vapour",
        "H2O",
        molar_mass=18.015268,
        viscosity_exponent=1.11,
        well_depth=572.4,
        bulk_viscosity=0.52,
        temperatures=(250, 300, 400, 600, 800, 1000),
        viscosities=(8.3324, 9.7684, 13.355, 21.433, 29.655, 37.611),
        conductivities=(15.336, 18.563, 26.431, 46.276, 69.833, 95.805),
        heat_capacities=(1.5202, 1.5406, 1.6208, 1.8689, 2.1571, 2.4633),
    ),
)
