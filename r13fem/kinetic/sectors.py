"""The moment equations along the normal of a wall, split into independent *sectors*.

Rotation about the normal leaves the equations unchanged, so moments with different azimuthal
numbers m do not couple.

The heat sector (m = 0) holds θ, q_n and σ_nn, the shear sector (m = 1) v_t, σ_nt and q_t, and the
cross sector (m = 2) the trace-free tangential stress. With o and e the moments odd and even in ξ_n,
and x in units of Kn, a steady flow obeys

    A e' = −M_o o,    Aᵀ o' = −M_e e,    and at a wall  o = χ̃ Z A (e − e_wall).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from r13fem.kinetic.basis import Array, angular_streaming, half_range, radial_streaming

HEAT, SHEAR, CROSS = 0, 1, 2


@dataclass(frozen=True, eq=False)
class Layers:
    """Solutions (o, e) exp(−x/width), one a column, from the widest to the thinnest."""

    widths: Array
    odd: Array
    even: Array


@dataclass(frozen=True, eq=False)
class Sector:
    """The matrices above. In the heat and shear sectors the first even moment is conserved."""

    streaming: Array  # A
    odd_damping: Array  # M_o
    even_damping: Array  # M_e
    wall: Array  # Z
    thermal: Array  # the part of Z that acts on functions of the speed alone

    def wall_at(self, chi_tilde: float, alpha_tilde: float) -> Array:
        """The matrix that replaces χ̃ Z where the thermal accommodation α is less than χ.

        The share χ − α of the molecules leaves diffusely at the speed at which it came. So α
        accommodates the functions of the speed, and χ all that are orthogonal to them.
        """
        return chi_tilde * self.wall - (chi_tilde - alpha_tilde) * self.thermal

    @cached_property
    def layers(self) -> Layers:
        """The Knudsen layers, by a decomposition that stays regular as a width goes to zero."""
        flux, rest = self.streaming[:, 0], self.streaming[:, 1:]
        # A layer carries none of the conserved quantity.
        free = np.linalg.qr(flux[:, None], mode="complete")[0][:, 1:]
        odd = free @ _inverse_root(free.T @ self.odd_damping @ free)
        even = _inverse_root(self.even_damping[1:, 1:])
        left, widths, right = np.linalg.svd(even.T @ rest.T @ odd, full_matrices=False)
        odd, even = odd @ right.T, even @ left
        conserved = flux @ (self.odd_damping @ odd * widths - rest @ even) / (flux @ flux)
        return Layers(widths, odd, np.vstack([conserved, even]))


def project(
    m: int, bases: dict[int, Array], damping: list[Array], conserves_mass: bool = True
) -> Sector:
    """Project the Boltzmann equation on the functions whose radial parts are bases[l]'s columns.

    In the heat sector leave out the density and list v_n first: v_n = 0 then fixes the density
    of the reflected gas, which takes v_n out of the wall matrix as a Schur complement. Internal
    energy is not conserved at a wall, so for it `conserves_mass` is False and that step is skipped.
    """
    odd, even = ({l: b for l, b in bases.items() if (l - m) % 2 == parity} for parity in (1, 0))
    streaming = np.block([[_streaming(m, l, k, bases) for k in even] for l in odd])
    odd_damping, even_damping = _damping(odd, damping), _damping(even, damping)
    wall, thermal = half_range(m, odd), half_range(m, odd, speed_only=True)
    if m != HEAT or not conserves_mass:
        return Sector(streaming, odd_damping, even_damping, wall, thermal)
    density = np.outer(wall[1:, 0], wall[0, 1:]) / wall[0, 0]
    wall, thermal = wall[1:, 1:] - density, thermal[1:, 1:] - density
    return Sector(streaming[1:], odd_damping[1:, 1:], even_damping, wall, thermal)


def _streaming(m: int, l: int, k: int, bases: dict[int, Array]) -> Array:
    if l == k + 1:
        radial = radial_streaming(k, len(bases[k]))
        return angular_streaming(k, m) * bases[l].T @ radial @ bases[k]
    if k == l + 1:
        return _streaming(m, k, l, bases).T
    return np.zeros((bases[l].shape[1], bases[k].shape[1]))


def _damping(bases: dict[int, Array], damping: list[Array]) -> Array:
    size = sum(basis.shape[1] for basis in bases.values())
    matrix, start = np.zeros((size, size)), 0
    for l, basis in bases.items():
        kept, end = basis[: len(damping[l])], start + basis.shape[1]
        matrix[start:end, start:end] = kept.T @ damping[l] @ kept
        start = end
    return matrix


def _inverse_root(matrix: Array) -> Array:
    """R with Rᵀ M R = I."""
    return np.linalg.inv(np.linalg.cholesky(matrix)).T
