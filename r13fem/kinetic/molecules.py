"""Collision models. The derivation needs only their transport cross-sections against energy."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from r13fem.kinetic.basis import Array, speed_rule, unit_interval_rule


class Molecules(Hashable, Protocol):
    def cross_sections(self, energy: Array, count: int) -> Array:
        """Q_j = ∫ (1 − P_j(cos χ)) dσ for j = 2, 4, ..., 2 count, indexed [j, energy].

        The energy is that of the relative motion over kT. A common factor does not matter.
        """


def viscosity_exponent(molecules: Molecules) -> float:
    """ω = d ln μ/d ln T of the first approximation μ ∝ √T / ∫ x³ e^−x Q_2(x) dx."""
    speed, weight = speed_rule(4)
    energy = speed**2 / 2
    weight = weight * speed**7 * np.exp(-energy) * molecules.cross_sections(energy, 1)[0]
    return float(9 / 2 - np.average(energy, weights=weight))


def legendre_deficits(deflection: Array, count: int) -> Array:
    """1 − P_j(cos χ) for j = 2, 4, ..., 2 count, with no loss of digits in grazing collisions."""
    versine = 2 * np.sin(deflection / 2) ** 2
    values = [np.zeros_like(versine), versine]
    for j in range(1, 2 * count):
        rising = (2 * j + 1) * (versine + (1 - versine) * values[j])
        values.append((rising - j * values[j - 1]) / (j + 1))
    return np.array(values[2::2])


@dataclass(frozen=True)
class PowerLaw:
    """A repulsive force proportional to r^−η."""

    eta: float

    def cross_sections(self, energy: Array, count: int) -> Array:
        return np.outer(_power_law_shape(self.eta, count), energy ** (-2 / (self.eta - 1)))


@dataclass(frozen=True)
class SoftSphere:
    """Spheres of area ∝ energy^(1/2 − ω) that deflect by cos(χ/2) = (b/d)^(1/α)."""

    omega: float
    alpha: float

    def cross_sections(self, energy: Array, count: int) -> Array:
        k = np.arange(1, 2 * count + 1)
        mean_legendre = np.cumprod((self.alpha - k) / (self.alpha + k))[1::2]
        return np.outer(1 - mean_legendre, energy ** (1 / 2 - self.omega))


@cache
def _power_law_shape(eta: float, count: int) -> Array:
    """Q_j at one energy, integrated over y, the impact parameter over the closest distance r0.

    With s = η − 1, z = 1 − y² and cos φ = r0/r, the impact parameter is y z^(−1/s) and
    χ = 2 ∫ 1 − y/√(y² + z (1 − cos^s φ)/sin² φ) dφ over (0, π/2).
    """
    if math.isinf(eta):
        return np.ones(count)
    s = eta - 1
    y, rest, weight = unit_interval_rule(1 / (32 + 2 * count))
    z = rest * (1 + y)
    fraction, _, inner_weight = unit_interval_rule(1 / 16)
    sine = np.minimum(np.sin(np.pi / 2 * fraction) ** 2, 1 - 1e-16)
    excess = np.outer(z, -np.expm1(s / 2 * np.log1p(-sine)) / sine)
    root = np.sqrt(y[:, None] ** 2 + excess)
    deflection = np.pi * (excess / (root * (root + y[:, None]))) @ inner_weight
    area = 2 * y * z ** (-2 / s) * (1 + 2 / s * y**2 / z) * weight
    return legendre_deficits(deflection, count) @ area
