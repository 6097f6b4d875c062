"""The orthonormal Burnett functions ψ_lnm = R_ln(|ξ|) Y_lm(ξ/|ξ|) and their integrals.

R_ln is |ξ|^l times the Laguerre polynomial L_n^(l+1/2)(|ξ|²/2). The polar axis is the normal
of the wall, so ψ_lnm is odd in ξ_n when l − m is odd.

The velocity distribution is expanded in these functions of the molecular velocity ξ, because
collisions do not mix different l or m. The expansion's coefficients are the *moments*.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# The ratio of an orthonormal moment to the paper's variable: θ, q_n and σ_nn.
THETA, HEAT_FLUX, NORMAL_STRESS = -math.sqrt(3 / 2), -math.sqrt(2 / 5), math.sqrt(3) / 2
# Quantities that are exactly zero for Maxwell molecules come out below this.
ROUNDING = 1e-13


def log_gamma(x: ArrayLike) -> Array:
    return np.vectorize(math.lgamma, otypes=[float])(x)


def unit_interval_rule(step: float) -> tuple[Array, Array, Array]:
    """Nodes y, 1 − y and weights of the tanh-sinh rule, which allows singular ends."""
    u = step * np.arange(-round(3.2 / step), round(3.2 / step) + 1)
    y, rest = 1 / (1 + np.exp(np.outer([-np.pi, np.pi], np.sinh(u))))
    return y, rest, step * np.pi * np.cosh(u) * y * rest


def speed_rule(order: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, ∞) for products of two functions with 2n + l ≤ order.

    The trapezoidal rule, squeezed toward zero so that any power of the speed converges fast.
    """
    step = 0.1
    u = np.arange(-2.3, 2 * math.sqrt(order) + 8, step)
    stretched = u - np.exp(-u)
    return np.logaddexp(0, stretched), step * (1 + np.exp(-u)) / (1 + np.exp(-stretched))


def radial_functions(degrees: ArrayLike, terms: int, speed: Array, weight: Array) -> Array:
    """R_ln times the square root of the Maxwellian weight at each node, indexed [l, n, node]."""
    alpha = np.asarray(degrees)[:, None] + 0.5
    x = speed**2 / 2
    values = np.zeros((len(alpha), terms, len(x)))
    values[:, 0] = np.exp((alpha * np.log(x) - x - log_gamma(alpha + 1)) / 2)
    values[:, 0] *= np.sqrt(speed * weight)
    for n in range(terms - 1):
        rising = (2 * n + 1 + alpha - x) * values[:, n]
        falling = np.sqrt(n * (n + alpha)) * values[:, n - 1]
        values[:, n + 1] = (rising - falling) / np.sqrt((n + 1) * (n + 1 + alpha))
    return values


def radial_streaming(l: int, terms: int) -> Array:
    """⟨R_(l+1)n', |ξ| R_ln⟩, indexed [n', n]."""
    n = np.arange(terms)
    return np.diag(np.sqrt(2 * n + 2 * l + 3)) - np.diag(np.sqrt(2 * n[1:]), 1)


def angular_streaming(l: int, m: int) -> float:
    """⟨Y_(l+1)m, Y_lm ξ_n/|ξ|⟩."""
    return math.sqrt(((l + 1) ** 2 - m**2) / ((2 * l + 1) * (2 * l + 3)))


def half_range(m: int, bases: dict[int, Array], speed_only: bool = False) -> Array:
    """⟨φ, φ'/|ξ_n|⟩/2 for the odd functions whose radial parts are the columns of bases[l].

    With `speed_only`, φ/|ξ_n| is replaced by its mean over the molecules of the same speed that
    hit the wall, which vanishes unless m = 0.
    """
    top, terms = max(bases), len(bases[max(bases)])
    speed, weight = speed_rule(2 * terms + top)
    table = radial_functions(list(bases), terms, speed, weight)
    radial = np.vstack([basis.T @ rows for basis, rows in zip(bases.values(), table, strict=True)])
    nodes, weights = np.polynomial.legendre.leggauss(top + 1)
    cosine = (nodes + 1) / 2
    polar = polar_functions(m, top, cosine)
    angular = np.array([polar[l] for l, basis in bases.items() for _ in basis.T])
    if speed_only:
        mean = angular @ weights / 2 * (m == 0)
        return ((radial / speed) @ radial.T) * np.outer(mean, mean)
    return ((radial / speed) @ radial.T) * ((angular * weights / (4 * cosine)) @ angular.T)


def polar_functions(m: int, top: int, cosine: Array) -> dict[int, Array]:
    """Associated Legendre functions of mean square 1, for l from m to top."""
    start = math.prod((2 * k + 1) / (2 * k) for k in range(1, m + 1))
    values = {m: np.sqrt(start * (1 - cosine**2) ** m)}
    for l in range(m, top):
        below = angular_streaming(l - 1, m) * values[l - 1] if l > m else 0
        values[l + 1] = (cosine * values[l] - below) / angular_streaming(l, m)
    return values
