"""The collision operator L at discrete speeds.

L is exact on polynomials up to the degree N, the `collision_degree`. The rest of h relaxes at the
speed-dependent collision frequency ν. With the Burnett polynomials Ψ up to that degree, and their
collision matrix L_N from `r13fem.kinetic`,

    G = ⟨Ψ ν Ψᵀ⟩,    a = G⁻¹⟨Ψ ν h⟩,    L h = −ν h + ν Ψᵀ G⁻¹(L_N + G) a.

This operator is symmetric, never lowers the entropy, and conserves mass, momentum and energy
exactly at the discrete velocities. Collisions are isotropic, so each degree l of spherical
harmonics has its own matrices over the speeds alone.

A polyatomic gas has a second function g, which is √C θ_int in equilibrium. It is transported like
h, so it is stored as a second copy of the speeds, and "h" in the code stands for both. L_N then
includes the inelastic collisions. Ψ gains g = 1 and g = c/ν, a choice that makes internal energy
diffuse at exactly its given rate. The gas has its given viscosity and conductivity within 0.07 %,
or 0.3 % at N = 5 (tests/boltzmann/test_internal_energy.py).
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from r13fem.kinetic.basis import Array, radial_functions
from r13fem.kinetic.collisions import collision_frequency, collision_matrices
from r13fem.kinetic.internal_energy import InternalRates
from r13fem.kinetic.molecules import Molecules


@dataclass(frozen=True, eq=False)
class Relaxation:
    """For each l, L = −ν + gains[l] @ moments[l]ᵀ. Both are indexed [speed, polynomial]."""

    speeds: Array
    weights: Array
    frequency: Array  # ν
    internal: Array  # √C at the speeds of g, and 0 at the others
    moments: list[Array]
    gains: list[Array]

    @property
    def translational(self) -> Array:
        """1 at the speeds of h, and 0 at those of g."""
        return 1.0 * (self.internal == 0)

    def response(self, l: int, source: Array) -> Array:
        """The solution of L h = −source that has no part in what collisions conserve."""
        loss = np.diag(self.frequency) - self.gains[l] @ self.moments[l].T
        momentum = self.speeds * self.translational * (l == 1)
        return np.linalg.solve(loss + np.outer(momentum, momentum * self.weights), source)


@lru_cache(maxsize=8)
def relaxation(
    molecules: Molecules, speed_count: int, degree: int, rates: InternalRates | None = None
) -> Relaxation:
    speeds, weights = _gauss_speeds(speed_count)
    terms = [(degree + 1 - l) // 2 + 1 for l in range(degree + 2)]
    matrices = collision_matrices(molecules, terms)
    frequency = collision_frequency(molecules, speeds, degree)
    table = radial_functions(range(degree + 1), terms[0], speeds, weights / _maxwellian(speeds))
    parts = []
    for l, functions in enumerate(table):
        count = (degree - l) // 2 + 1
        kept = np.arange(count) >= 2 - l  # the conserved moments get exact zeros
        psi = (functions[:count] / np.sqrt(weights)).T
        parts.append((psi, matrices[l][:count, :count] * np.outer(kept, kept)))
    internal = np.zeros(speed_count)
    if rates:
        rule = speeds, weights, frequency
        parts = [_with_internal(l, *part, rule, rates) for l, part in enumerate(parts)]
        internal = np.repeat([0, np.sqrt(rates.heat_capacity)], speed_count)
        speeds, weights, frequency = np.tile([speeds, weights, frequency], 2)

    moments, gains = [], []
    for psi, matrix in parts:
        gram = (psi.T * weights * frequency) @ psi
        dual = frequency[:, None] * psi @ np.linalg.inv(gram)
        moments.append(weights[:, None] * dual)
        gains.append(dual @ (matrix + gram))
    return Relaxation(speeds, weights, frequency, internal, moments, gains)


def _with_internal(
    l: int, psi: Array, matrix: Array, rule: tuple[Array, Array, Array], rates: InternalRates
) -> tuple[Array, Array]:
    """Ψ and L_N of one degree l, for h and g together."""
    (speeds, weights, frequency), added, root = rule, int(l < 2), np.sqrt(rates.heat_capacity)
    psi, matrix = np.pad(psi, [(0, len(speeds)), (0, added)]), np.pad(matrix, (0, added))
    if not added:
        return psi, matrix
    shape = (speeds / np.sqrt(3)) ** l
    psi[len(speeds) :, -1] = shape / frequency**l
    if l == 0:  # θ − θ_int
        measures = np.append(speeds**2 / 3 - 1, -shape / root)[None]
        resistance = np.array([[rates.exchange]])
    else:  # q_tr and q_int
        measures = np.block([[shape * (speeds**2 - 5) / 2, 0 * shape], [0 * shape, root * shape]])
        resistance = rates.resistance
    measured = (measures * np.tile(weights, 2)) @ psi
    return psi, matrix - measured.T @ resistance @ measured


def _maxwellian(speeds: Array) -> Array:
    return np.sqrt(2 / np.pi) * speeds**2 * np.exp(-(speeds**2) / 2)


def _gauss_speeds(count: int) -> tuple[Array, Array]:
    """Gauss's rule for the Maxwellian on (0, ∞), by the Lanczos process on a fine rule."""
    nodes, weights = np.polynomial.legendre.leggauss(20)  # on each unit interval up to 20
    fine = (np.arange(20)[:, None] + (nodes + 1) / 2).ravel()
    basis = np.sqrt(np.tile(weights / 2, 20) * _maxwellian(fine))[:, None]
    for _ in range(count - 1):
        following = fine * basis[:, -1]
        for _ in range(2):
            following -= basis @ (following @ basis)
        basis = np.column_stack([basis, following / np.linalg.norm(following)])
    speeds, vectors = np.linalg.eigh((basis.T * fine) @ basis)
    return speeds, vectors[0] ** 2
