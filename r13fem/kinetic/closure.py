"""From the collision matrices to the paper's 37 moments and its coefficients k_i and l_i.

The paper sorts the moments by their order in Kn. The 13 of orders 0 and 1 are R13's unknowns. The
24 of order 2 are expressed by gradients of those, and eliminating them gives k and l.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from r13fem.kinetic.basis import HEAT_FLUX, Array, radial_streaming
from r13fem.kinetic.collisions import collision_matrices
from r13fem.kinetic.molecules import Molecules

# Some second-order moments vanish for Maxwell molecules. Closer to that gas than this, rounding
# hides their directions, so limits are used. That keeps all coefficients continuous in η.
_MAXWELLIAN = 1e-7


@dataclass(frozen=True, eq=False)
class MomentBasis:
    """The radial parts of the 37 moments, as unit vectors of Burnett coefficients."""

    damping: list[Array]  # −a_lnn' for l = 0..3
    heat: Array  # φ_i^1, the function of q̄
    stress: Array  # φ_ij^0, the function of σ̄
    second: list[Array]  # for l = 0..3, the second-order functions as columns
    surplus: Array  # the mix of φ_i^2 and φ_i^3 that ∇θ drives, (1, r)/√(1 + r²)

    @property
    def conductivity(self) -> float:
        """The heat conductivity divided by Kn."""
        return float(np.linalg.inv(self.damping[1][1:, 1:])[0, 0]) / HEAT_FLUX**2

    @property
    def departure(self) -> float:
        """How far q̄ is from q: 0 for Maxwell molecules, about 0.1 for hard spheres."""
        return float(np.linalg.norm(self.heat[2:]))

    def with_conductivity(self, conductivity: float) -> "MomentBasis":
        """The same moments, with q damped further until it has this conductivity.

        Inelastic collisions do that. It changes no direction of the Chapman-Enskog expansion.
        """
        vectors = self.damping[1].copy()
        vectors[1, 1] += (1 / conductivity - 1 / self.conductivity) / HEAT_FLUX**2
        return replace(self, damping=[self.damping[0], vectors, *self.damping[2:]])

    def response(self, l: int, source: Array) -> Array:
        """The second-order part of degree l whose collisions balance the source."""
        basis = self.second[l]
        return basis @ np.linalg.solve(basis.T @ self.damping[l] @ basis, basis.T @ source)

    def relaxed(self, l: int) -> Array:
        """The function of q̄ (l = 1) or σ̄ (l = 2), plus the second-order part that it induces."""
        first = self.heat if l == 1 else self.stress
        return first - self.response(l, self.damping[l] @ first)

    def sources(self) -> dict[str, Array]:
        """The radial function that each derivative drives, scaled as in the paper's equations."""
        terms = len(self.heat)
        unit, (d0, d1, d2) = np.eye(terms), (radial_streaming(l, terms) for l in range(3))
        return {
            "div_q": d0.T @ self.heat,
            "grad_theta": 5 / 2 * unit[1],
            "div_sigma": -d1.T @ self.stress / math.sqrt(2),
            "grad_v": 2 * unit[0],
            "grad_q": -4 / 5 * d1 @ self.heat / math.sqrt(2),
            "grad_sigma": d2 @ self.stress,
        }


def select_moments(molecules: Molecules, terms: int, printed_sum: bool = True) -> MomentBasis:
    """The moments of orders 1 and 2 in Kn, each expanded in `terms` radial functions.

    The paper prints, and its tables use, a sum for γ_t2 that leaves out the term n' = 1.
    `printed_sum` follows them. The full sum would move m32 of hard spheres by 1.5 %, and their k
    and l by 2e-6.
    """
    damping = [-a for a in collision_matrices(molecules, [terms] * 4)]
    seeds = _chapman_enskog(damping, printed_sum)
    heat, stress = _unit(seeds["beta_1"]), _unit(seeds["beta_2"])
    if np.linalg.norm(seeds["tail"]) < _MAXWELLIAN:
        seeds |= _vanishing_directions(molecules, terms, printed_sum)
    vectors = _pair(heat, seeds["gamma_t1"], seeds["gamma_s1"], 2)
    tensors = _upright(_pair(stress, seeds["gamma_s2"], seeds["gamma_t2"], 1))
    scalar, triple = _unit(seeds["gamma_0"], 2)[:, None], _unit(seeds["gamma_3"], 0)[:, None]
    surplus = _unit(vectors.T @ seeds["tail"], 0)
    return MomentBasis(damping, heat, stress, [scalar, vectors, tensors, triple], surplus)


def bulk_coefficients(moments: MomentBasis) -> dict[str, float]:
    """k0..k10, l1 and l2: the second-order moments eliminated from the 37 equations."""
    source = moments.sources()
    heat, stress = moments.relaxed(1), moments.relaxed(2)

    def through(l: int, first: str, second: str) -> float:
        return float(source[first] @ moments.response(l, source[second]))

    values = {
        "k0": heat[1],
        "k1": 4 / 15 * through(1, "grad_theta", "grad_theta"),
        "k2": -4 / 15 * through(1, "grad_theta", "div_sigma"),
        "k3": through(2, "grad_v", "grad_v") / 2,
        "k4": through(2, "grad_v", "grad_q") / 2,
        "k5": stress[0],
        "k6": through(0, "div_q", "div_q") / 6,
        "k7": 25 / 48 * through(2, "grad_q", "grad_q"),
        "k8": source["div_sigma"] @ (heat - moments.heat) + 5 / 4 * source["grad_q"] @ stress,
        "k9": 3 / 14 * through(3, "grad_sigma", "grad_sigma"),
        "k10": 4 / 5 * through(1, "div_sigma", "div_sigma"),
        "l1": 3 / 2 * heat @ moments.damping[1] @ heat,
        "l2": stress @ moments.damping[2] @ stress,
    }
    return {name: float(value) for name, value in values.items()}


def _chapman_enskog(damping: list[Array], printed_sum: bool) -> dict[str, Array]:
    """The paper's β and γ, each up to a factor."""
    terms = len(damping[0])
    unit, (d0, d1, d2) = np.eye(terms), (radial_streaming(l, terms) for l in range(3))

    def solve(l: int, start: int, source: Array) -> Array:
        found = np.linalg.solve(damping[l][start:, start:], source[start:])
        return np.concatenate([np.zeros(start), found])

    beta_1, beta_2 = solve(1, 1, unit[1]), solve(2, 0, unit[0])
    from_two = np.arange(terms) >= 2
    return {
        "beta_1": beta_1,
        "beta_2": beta_2,
        "tail": beta_1 * from_two,
        "gamma_0": solve(0, 2, d0.T @ beta_1),
        "gamma_t1": solve(1, 2, beta_1),
        "gamma_s1": solve(1, 2, d1.T @ beta_2),
        "gamma_t2": solve(2, 1, beta_2 * from_two if printed_sum else beta_2),
        "gamma_s2": solve(2, 1, d1 @ beta_1),
        "gamma_3": solve(3, 0, d2 @ beta_2),
    }


def _vanishing_directions(molecules: Molecules, terms: int, printed_sum: bool) -> dict[str, Array]:
    """The limits of the directions that vanish for Maxwell molecules.

    Each is a derivative with respect to the power of the energy in the cross-sections.
    """
    harder, softer = (
        _chapman_enskog([-a for a in collision_matrices(molecules, [terms] * 4, step)], printed_sum)
        for step in (1e-4, -1e-4)
    )
    names = ("tail", "gamma_t1", "gamma_s1", "gamma_t2")
    return {name: harder[name] - softer[name] for name in names}


def _pair(first: Array, one: Array, other: Array, n: int) -> Array:
    """The paper's basis of a plane made orthogonal to `first`: the leading one has no term n+1."""
    plane = np.linalg.qr(np.column_stack([first, one, other]))[0][:, 1:]
    a, b = plane[n + 1]
    return np.column_stack([_unit(plane @ [b, -a], n), _unit(plane @ [a, b], n + 1)])


def _upright(pair: Array) -> Array:
    """Keep φ_ij^1 close to ψ_ij^1, as the removal of the thin shear layer presumes.

    The paper's choice does so for every power law. For Lennard-Jones molecules it swings through
    a right angle near kT/ε = 0.7 and 2.4, where the walls would be singular. Inverting a slope
    beyond the limit changes no power law and is continuous through the swing.
    """
    limit, (a, b) = 0.03, pair[1]
    if abs(b) <= limit * a:
        return pair
    turn = math.atan2(b, a) - math.atan(limit**2 * a / b)
    return pair @ [[math.cos(turn), -math.sin(turn)], [math.sin(turn), math.cos(turn)]]


def _unit(vector: Array, positive: int | None = None) -> Array:
    sign = 1 if positive is None else math.copysign(1, vector[positive])
    return sign * vector / np.linalg.norm(vector)
