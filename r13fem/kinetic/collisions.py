"""The linearized collision operator in the Burnett basis: the paper's a_lnn'.

In centre-of-mass and relative velocity, a collision only turns the relative velocity g, so it
damps a harmonic of even degree j at the rate g Q_j(g). Comparing powers in the generating function
exp(s·ξ − s²/2) of the basis carries these rates over to one molecule's velocity:

    a_lnn' ∝ −Σ_jd (2j+1)/(2l+1) T^p_lj/p! · e_jm e_jm' / (2^(n+n'+l) e_ln e_ln')
                  · ⟨R_jm, g Q_j R_jm'⟩

with m = n − d, m' = n' − d, p = 2d + l − j, μ^p P_j(μ) = Σ_l T^p_lj P_l(μ) and
e_ln = (−1)^n / √(2^n n! (2n+2l+1)!!). All weights have one sign, so no digits cancel.
"""

import math
from collections.abc import Sequence

import numpy as np

from r13fem.kinetic.basis import Array, log_gamma, radial_functions, speed_rule
from r13fem.kinetic.molecules import Molecules


def collision_matrices(
    molecules: Molecules, terms: Sequence[int], hardening: float = 0.0
) -> list[Array]:
    """a_lnn' for n, n' < terms[l], scaled so that a_200 = −1.

    `hardening` multiplies the cross-sections by that power of the energy.
    """
    top = max(l + count - 1 for l, count in enumerate(terms))
    order = max(l + 2 * count for l, count in enumerate(terms))
    degrees = np.arange(2, top + 1, 2)
    speed, weight = speed_rule(order)
    energy = speed**2 / 2
    rates = speed * energy**hardening * molecules.cross_sections(energy, len(degrees))
    radial = radial_functions(degrees, max(terms), speed, weight)
    relative = (radial * rates[:, None]) @ radial.transpose(0, 2, 1)
    log_e = _log_expansion(np.arange(top + 1)[:, None], np.arange(max(terms)))
    powers = _legendre_powers(top + order, len(terms), order)
    matrices = [
        _one_degree(l, count, degrees, relative, log_e, powers) for l, count in enumerate(terms)
    ]
    return [-matrix / matrices[2][0, 0] for matrix in matrices]


def collision_frequency(molecules: Molecules, speeds: Array, degree: int) -> Array:
    """The collision frequency ν at each speed, such that −ν replaces L above this degree.

    −ν has the trace of L over the polynomials of the next degree.
    """
    top = degree + 1
    matrices = collision_matrices(molecules, [(top - l) // 2 + 1 for l in range(top + 1)])
    nodes, weights = speed_rule(top)
    degrees = np.arange(top % 2, top + 1, 2)
    table = radial_functions(degrees, top // 2 + 1, nodes, weights)
    highest = table[np.arange(len(degrees)), (top - degrees) // 2]
    means = highest**2 @ _encounters(molecules, nodes)
    diagonal = [-matrices[l][-1, -1] for l in degrees]
    scale = (2 * degrees + 1) @ diagonal / ((2 * degrees + 1) @ means)
    return _encounters(molecules, speeds) * scale


def _encounters(molecules: Molecules, speeds: Array) -> Array:
    """The mean of g Q₂(g) over collision partners, up to a factor. g is the relative speed."""
    g, weights = speed_rule(max(12, math.ceil(speeds.max() ** 2 / 4)))
    rates = g * molecules.cross_sections(g**2 / 4, 1)[0] * weights
    s = speeds[:, None]
    return -(g / s * np.exp(-((g - s) ** 2) / 2) * np.expm1(-2 * g * s)) @ rates


def _one_degree(
    l: int, terms: int, degrees: np.ndarray, relative: Array, log_e: Array, powers: Array
) -> Array:
    matrix = np.zeros((terms, terms))
    log_roots = log_gamma(np.arange(2 * terms + l) + 1) / 2
    log_scale = log_e[l, :terms] + (np.arange(terms) + l / 2) * math.log(2)
    for d in range(terms):
        j = degrees[: (l + d) // 2]
        p, size = 2 * d + l - j, terms - d
        factor = np.exp(log_e[j, :size] - log_scale[d:] - log_roots[p, None])
        weight = powers[p, j, l]  # (2j+1)/(2l+1) T^p_lj
        block = relative[: len(j), :size, :size] * factor[:, None]
        matrix[d:, d:] += np.einsum("jm,jmn->mn", weight[:, None] * factor, block)
    return matrix


def _log_expansion(l: np.ndarray, n: np.ndarray) -> Array:
    """log |e_ln|."""
    double_factorial = log_gamma(np.arange(l.max() + n.max() + 1) + 1.5) - math.lgamma(1.5)
    return -((2 * n + l) * math.log(2) + log_gamma(n + 1) + double_factorial[n + l]) / 2


def _legendre_powers(size: int, degrees: int, count: int) -> Array:
    """T^p_lj for p < count, l < size and j < degrees, indexed [p, l, j]."""
    j = np.arange(size)[:, None]
    powers = np.zeros((count, size, degrees))
    powers[0] = np.eye(size, degrees)
    for p in range(1, count):
        powers[p, 1:] = ((j + 1) / (2 * j + 1) * powers[p - 1])[:-1]
        powers[p, :-1] += (j / (2 * j + 1) * powers[p - 1])[1:]
    return powers
