"""Flight in axisymmetric coordinates, where a molecule's direction turns in the local frame.

With the azimuth ω of Ω about the axis, from the radius toward the swirl, c·∇h gains the term
|c|/r (S + Ω_r/2) h. Its last part cancels against the divergence in r, and S is skew-symmetric:

    S h = −Ω_φ ∂h/∂ω − Ω_r h/2.

A sweep needs a triangular operator, so it uses S₀, a diamond difference for y = √Ω_φ h along each
arc of directions:

    (y₊ + y₋)/2 = β h,    w S₀ h = β (y₊ − y₋),

where ± are the ends of a direction's interval and w is its weight. S₀ is exact for constants and
creates entropy, but is only of second order. So a source adds S − S₀ wherever it touches the
thirteen moments. That makes the dense limit and the balance of angular momentum exact.

The frame of the directions must be the radius, the swirl and the axis, in this order.
"""

import numpy as np

from r13fem.boltzmann.velocities import Velocities
from r13fem.kinetic.basis import Array


def betas(velocities: Velocities) -> Array:
    """β for each direction. For h = 1, y² grows by −w Ω_r over each interval."""
    directions = velocities.directions
    radial = velocities.vectors @ directions.frame[0]
    steps = (-directions.weights * radial).reshape(directions.arc_count, -1)
    ends = np.pad(np.sqrt(np.cumsum(steps, axis=1)[:, :-1]), [(0, 0), (1, 1)])
    return ((ends[:, 1:] + ends[:, :-1]) / 2).ravel()


def exact(velocities: Velocities) -> Array:
    """|c| S E. A central difference is exact for a quadratic."""
    omega, (outward, around, _) = velocities.vectors, velocities.directions.frame
    turned = np.outer(omega @ outward, around) - np.outer(omega @ around, outward)
    slope = (velocities.thirteen_at(omega + turned) - velocities.thirteen_at(omega - turned)) / 2
    radial, swirl = (omega @ outward)[:, None, None], (omega @ around)[:, None, None]
    return -velocities.speeds[:, None] * (swirl * slope + radial * velocities.thirteen / 2)


def correction(velocities: Velocities) -> tuple[Array, Array]:
    """The gains and moments of the source −(ΔΠ + ΠΔ − ΠΔΠ) h/r, with Δ = |c| (S − S₀).

    Π is the orthogonal projection on E's columns.
    """
    v = velocities
    orthonormal = np.linalg.inv(np.linalg.cholesky(v.average(v.thirteen, v.thirteen))).T
    basis, turned = v.thirteen @ orthonormal, exact(v) @ orthonormal
    beta = betas(v).reshape(v.directions.arc_count, -1, 1)
    lag = np.subtract.outer(*[np.arange(beta.shape[1])] * 2)
    weighted = 2 * beta * beta.transpose(0, 2, 1) * (1 + np.sign(lag)) * (-1.0) ** lag  # w S₀

    def swept(matrices: Array) -> Array:
        product = (matrices @ basis.reshape(*beta.shape[:2], -1)).reshape(basis.shape)
        return product * v.speeds[:, None] / v.directions.weights[:, None, None]

    defect, adjoint = turned - swept(weighted), -turned - swept(weighted.transpose(0, 2, 1))
    gains = np.concatenate([defect - basis @ v.average(basis, defect), basis], axis=2)
    return -gains, np.concatenate([basis, adjoint], axis=2) * v.weights[..., None]
