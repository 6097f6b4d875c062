"""The linearized Boltzmann equation in a channel, solved with all moments up to a high order.

This is the reference from which R13's error is measured, and to which its walls are calibrated. h
is the deviation of the velocity distribution from equilibrium, and g the distribution of a
polyatomic gas's internal energy.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from r13fem.kinetic.basis import HEAT_FLUX, Array, radial_functions, speed_rule
from r13fem.kinetic.collisions import collision_frequency, collision_matrices
from r13fem.kinetic.internal_energy import InternalRates
from r13fem.kinetic.molecules import Molecules
from r13fem.kinetic.plates import Plates
from r13fem.kinetic.polyatomic import joined, side_by_side
from r13fem.kinetic.sectors import HEAT, SHEAR, Sector, project

ORDER = 36
# Internal energy relaxes at the collision frequency of this `collision_degree`, the default in 2D.
_DEGREE = 7


def boltzmann_plates(
    molecules: Molecules,
    chi_tilde: float,
    alpha_tilde: float | None = None,
    order: int = ORDER,
    rates: InternalRates | None = None,
) -> Plates:
    heat, shear = (boltzmann_sector(molecules, m, order, rates) for m in (HEAT, SHEAR))
    heat_flux = _tangential_fluxes(shear, rates).sum(axis=1)
    return Plates(heat, shear, heat_flux, chi_tilde, alpha_tilde)


@lru_cache(maxsize=16)
def boltzmann_sector(
    molecules: Molecules, m: int, order: int = ORDER, rates: InternalRates | None = None
) -> Sector:
    """The moments with 2n + l ≤ order: of h, and then of g if the gas is polyatomic."""
    terms = _terms(order)
    unit = np.eye(terms[0])
    bases = {l: unit[:, : terms[l]] for l in range(m, order + 1)}
    without_density = {l: basis[:, int(l == 0) :] for l, basis in bases.items()}
    translation = project(m, without_density, _damping(molecules, order))
    if rates is None:
        return translation
    internal = project(m, bases, _internal_damping(molecules, order), conserves_mass=False)
    if m == HEAT:
        return joined(translation, internal, rates.heat_capacity, rates.exchange, rates.resistance)
    both = side_by_side(translation, internal)
    fluxes = _tangential_fluxes(both, rates)
    return replace(both, even_damping=both.even_damping + fluxes @ rates.resistance @ fluxes.T)


def _tangential_fluxes(shear: Sector, rates: InternalRates | None) -> Array:
    """q_tr and q_int along the wall from the even moments, as two columns."""
    fluxes = np.zeros((len(shear.even_damping), 2))
    fluxes[1, 0] = 1 / HEAT_FLUX
    if rates:
        fluxes[len(fluxes) // 2, 1] = math.sqrt(rates.heat_capacity)
    return fluxes


def _terms(order: int) -> list[int]:
    return [(order - l) // 2 + 1 for l in range(order + 1)]


@lru_cache(maxsize=8)
def _damping(molecules: Molecules, order: int) -> list[Array]:
    return [-matrix for matrix in collision_matrices(molecules, _terms(order))]


@lru_cache(maxsize=8)
def _internal_damping(molecules: Molecules, order: int) -> list[Array]:
    """The collision matrices of g, which relaxes at the collision frequency ν.

    The two shapes g = 1 and g = c/ν are left undamped here, since `InternalRates` sets their rates.
    """
    terms, (speed, weight) = _terms(order), speed_rule(order)
    table = radial_functions(range(order + 1), terms[0], speed, weight)
    frequency = collision_frequency(molecules, speed, _DEGREE)
    damping = [(rows[:n] * frequency) @ rows[:n].T for rows, n in zip(table, terms, strict=True)]
    scalars, vectors = damping[:2]
    scalars -= np.outer(scalars[0], scalars[0] / scalars[0, 0])
    vectors[0, 0] -= 1 / np.linalg.inv(vectors)[0, 0]
    return damping
