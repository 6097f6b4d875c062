"""Classical scattering by the Lennard-Jones 12-6 potential.

In units of σ and ε, and with u = r^−6, the potential is V = 4 (u² − u). A collision is labelled
by the u of its closest approach, which gives its impact parameter as b² = r² (1 − V/E).

The collision integrals Ω22, Ω23, Ω24 and Ω44 are within 0.005 % of the fit of Kim and Monroe, as
the `chemicals` package has it, at ten values of kT/ε from 0.5 to 100.
"""

from dataclasses import dataclass

import numpy as np

from r13fem.kinetic.basis import Array, unit_interval_rule
from r13fem.kinetic.molecules import legendre_deficits


@dataclass(frozen=True)
class LennardJones:
    reduced_temperature: float  # kT/ε

    def cross_sections(self, energy: Array, count: int) -> Array:
        """As `Molecules.cross_sections`, in units of πσ²."""
        # Slower collisions have no weight, and 1 − V/E would lose its digits.
        reduced = np.maximum(self.reduced_temperature * energy, 1e-6)[:, None]
        fraction, _, weight = unit_interval_rule(1 / 32)
        total = np.zeros((count, len(energy)))
        for start, end in _branches(reduced):
            u = start + (end - start) * fraction
            area = (1 + (20 * u**2 - 8 * u) / reduced) / (3 * u ** (4 / 3)) * (end - start) * weight
            total += (legendre_deficits(_deflection(u, reduced), count) * area).sum(axis=-1)
        return total


def _branches(energy: Array) -> list[tuple[Array, Array]]:
    """The ranges of u of distant and of close collisions.

    Below E = 4/5 there is a gap between them: at one impact parameter the molecules orbit,
    and just inside it they fall through to the core.
    """
    root = np.sqrt(np.maximum(1 - 5 * energy / 4, 0))
    orbit, head_on = (1 - root) / 5, (1 + np.sqrt(1 + energy)) / 2
    critical = _impact_squared(orbit, energy)
    low, high = (1 + root) / 5, head_on
    for _ in range(60):
        middle = (low + high) / 2
        outside = _impact_squared(middle, energy) > critical
        low, high = np.where(outside, middle, low), np.where(outside, high, middle)
    return [(0 * orbit, orbit), (high, head_on)]


def _impact_squared(u: Array, energy: Array) -> Array:
    return (1 - 4 * (u**2 - u) / energy) / np.cbrt(u)


def _deflection(u: Array, energy: Array) -> Array:
    """χ = 2 ∫ 1 − y/√(y² + (V(r0) − V(r))/(E sin² φ)) dφ, with y = b/r0 and cos φ = r0/r."""
    y = np.sqrt(np.maximum(1 - 4 * (u**2 - u) / energy, 0))
    repulsion, attraction = 4 * u**2 / energy, 4 * u / energy
    total = np.zeros_like(u)
    for node, weight in zip(*np.polynomial.legendre.leggauss(48), strict=True):
        w = np.cos(np.pi / 4 * (node + 1)) ** 2
        excess = (1 + w + w**2) * (repulsion * (1 + w**3) - attraction)
        root = np.sqrt(np.maximum(y**2 + excess, 1e-30))
        total += np.pi / 2 * weight * excess / (root * (root + y))
    return total
