"""The energy that molecules hold in rotation and vibration, and the rates at which it relaxes.

With C the internal heat capacity, and q_tr and q_int the fluxes of translational and of internal
energy, collisions produce this much more entropy than in a monatomic gas (Mason and Monchick):

    Kn Σ = C/τ (θ − θ_int)² + C/τ |√2/3 q_tr − q_int/(√2 C)|² + d |q_int|²/C

The bulk viscosity, C τ Kn/c_v², fixes the relaxation time τ. The heat conductivity then fixes d,
the resistance to the diffusion of internal energy.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from r13fem.kinetic.basis import Array
from r13fem.kinetic.collisions import collision_matrices
from r13fem.kinetic.molecules import Molecules
from r13fem.support.checks import checked_number, checked_positive
from r13fem.support.errors import InputError

_TERMS = 31


@dataclass(frozen=True)
class InternalEnergy:
    """The three properties of a polyatomic gas; made by `Gas.with_internal_energy`."""

    heat_capacity: float  # C, of one molecule over Boltzmann's constant
    bulk_viscosity: float  # over the shear viscosity μ
    eucken_factor: float  # κ/(μ c_v), with c_v = 3/2 + C

    def rates(self, molecules: Molecules) -> "InternalRates":
        """The rates that give these molecules the bulk viscosity and the conductivity."""
        viscosity, elastic = _monatomic_transport(molecules)
        C, c_v = self.heat_capacity, 3 / 2 + self.heat_capacity
        tau = self.bulk_viscosity * viscosity * c_v**2 / C
        # A temperature gradient drives both fluxes against the resistance [[a, −c], [−c, b]],
        # so κ = (a + b + 2c)/(ab − c²). Only b holds d.
        (a, _), (_, least) = InternalRates(C, tau, 0.0).resistance + np.diag([1 / elastic, 0])
        c, kappa = 1 / (3 * tau), self.eucken_factor * viscosity * c_v
        lowest, highest = 1 / a, elastic * (a + least + 2 * c) / least
        if not lowest < kappa < highest:
            raise InputError(
                f"eucken_factor, κ/(μ c_v), must lie between {lowest / (viscosity * c_v):.4g} and "
                f"{highest / (viscosity * c_v):.4g} for these molecules with heat_capacity = {C:g} "
                f"and bulk_viscosity = {self.bulk_viscosity:g}, not at {self.eucken_factor:g}: no "
                "rate of diffusion of the internal energy gives that conductivity. Most gases "
                "have 1.4 to 2.1."
            )
        b = (a + 2 * c + kappa * c**2) / (kappa * a - 1)
        return InternalRates(C, tau, float(C * (b - least)))


@dataclass(frozen=True)
class InternalRates:
    """The constants of the entropy production above. Times are in units of Kn."""

    heat_capacity: float  # C
    tau: float
    d: float

    @property
    def exchange(self) -> float:
        """C/τ: the energy that the internal motion gains, per (θ − θ_int)/Kn."""
        return self.heat_capacity / self.tau

    @property
    def resistance(self) -> Array:
        """The symmetric matrix R for which the last two terms are (q_tr, q_int) R (q_tr, q_int)."""
        C = self.heat_capacity
        lag = np.array([math.sqrt(2) / 3, -1 / (math.sqrt(2) * C)])
        return self.exchange * np.outer(lag, lag) + np.diag([0, self.d / C])


def checked_internal_energy(
    heat_capacity: object, bulk_viscosity: object, eucken_factor: object
) -> InternalEnergy:
    capacity = "the internal one over Boltzmann's constant (1 for nitrogen), from 0.001 to 100"
    ratio = "its ratio to the shear viscosity (0.7 for nitrogen), from 0.001 to 1e6"
    return InternalEnergy(
        checked_number(heat_capacity, "heat_capacity", capacity, lambda x: 1e-3 <= x <= 100),
        checked_number(bulk_viscosity, "bulk_viscosity", ratio, lambda x: 1e-3 <= x <= 1e6),
        checked_positive(eucken_factor, "eucken_factor"),
    )


@lru_cache(maxsize=256)
def _monatomic_transport(molecules: Molecules) -> tuple[float, float]:
    """The viscosity and the conductivity over Kn, from elastic collisions alone."""
    _, heat, stress = collision_matrices(molecules, [_TERMS] * 3)
    return float(-np.linalg.inv(stress)[0, 0]), float(-5 / 2 * np.linalg.inv(heat[1:, 1:])[0, 0])
