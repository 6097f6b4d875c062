"""The terms of the weak form inside the gas."""

from dataclasses import dataclass
from typing import NamedTuple

from ufl import as_tensor, dot, indices, inner
from ufl.core.expr import Expr

from r13fem.forms.moments import Moments


class BulkCoefficients(NamedTuple):
    """The paper's k_i and l_i, and those of `forms.internal`."""

    k0: Expr
    k1: Expr
    k2: Expr
    k3: Expr
    k4: Expr
    k5: Expr
    k6: Expr
    k7: Expr
    k8: Expr
    k9: Expr
    k10: Expr
    l1: Expr
    l2: Expr
    heat_capacity: Expr = 0
    exchange: Expr = 0
    internal_conductivity: Expr = 0


@dataclass(frozen=True, eq=False)
class Bulk:
    """What a term may depend on besides the unknowns: the gas, Kn and the position."""

    c: BulkCoefficients
    knudsen: Expr
    x: Expr


def inertia(u: Moments, test: Moments, at: Bulk) -> Expr:
    """m = ρ(r−ϑ) + 3/2 θϑ + v·w + 2/5 q̄·s + 1/2 σ̄:τ. The entropy is −m(u, u)/2."""
    return (
        u.rho * test.rho
        + 3 / 2 * u.theta * test.theta
        + dot(u.v, test.v)
        + 2 / 5 * dot(u.q_bar, test.q_bar)
        + 1 / 2 * inner(u.sigma_bar, test.sigma_bar)
    )


def transport(u: Moments, test: Moments, at: Bulk) -> Expr:
    """Free flight: b(u, φ) − b(φ, u), with b = ∇p·w + k0 ∇θ·s + div σ̄·(k5 w + 2/5 k8 s)."""
    c = at.c

    def b(even: Moments, odd: Moments) -> Expr:
        return (
            dot(even.grad_p, odd.v)
            + c.k0 * dot(even.grad_theta, odd.q_bar)
            + dot(even.div_sigma_bar, c.k5 * odd.v + 2 / 5 * c.k8 * odd.q_bar)
        )

    return b(u, test) - b(test, u)


def relaxation(u: Moments, test: Moments, at: Bulk) -> Expr:
    """Collisional decay: (4/15 l1 q̄·s + 1/2 l2 σ̄:τ) / Kn."""
    heat = 4 / 15 * at.c.l1 * dot(u.q_bar, test.q_bar)
    stress = at.c.l2 / 2 * inner(u.sigma_bar, test.sigma_bar)
    return (heat + stress) / at.knudsen


def diffusion(u: Moments, test: Moments, at: Bulk) -> Expr:
    """The second-order terms: each field's diffusive flux times its test function's gradient."""
    return (
        dot(theta_flux(u, at), test.grad_theta)
        + inner(v_flux(u, at), test.grad_v)
        + inner(q_bar_flux(u, at), test.grad_q_bar)
        + inner(sigma_bar_flux(u, at), test.grad_sigma_bar)
    )


def theta_flux(u: Moments, at: Bulk) -> Expr:
    """Kn (3/2 k1 ∇θ − 3/2 k2 div σ̄)."""
    return 3 / 2 * at.knudsen * (at.c.k1 * u.grad_theta - at.c.k2 * u.div_sigma_bar)


def v_flux(u: Moments, at: Bulk) -> Expr:
    """Kn (k3 Dv + k4 Dq̄)."""
    return at.knudsen * (at.c.k3 * u.strain_v + at.c.k4 * u.strain_q_bar)


def q_bar_flux(u: Moments, at: Bulk) -> Expr:
    """Kn (k4 Dv + 24/25 k7 Dq̄ + 4/5 k6 I div q̄)."""
    c = at.c
    shear = c.k4 * u.strain_v + 24 / 25 * c.k7 * u.strain_q_bar
    return at.knudsen * (shear + 4 / 5 * c.k6 * u.div_q_bar * _IDENTITY)


def sigma_bar_flux(u: Moments, at: Bulk) -> Expr:
    """Kn (k9 Dσ̄ + (1/2 k10 div σ̄ − 3/2 k2 ∇θ)_i δ_jk), as symmetric trace-free tests see it.

    For those, Dσ̄_ijk is 1/3 σ̄_ij,k + 2/3 σ̄_ik,j − 4/15 (div σ̄)_i δ_jk.
    """
    c, g = at.c, u.grad_sigma_bar
    vector = (c.k10 / 2 - 4 / 15 * c.k9) * u.div_sigma_bar - 3 / 2 * c.k2 * u.grad_theta
    i, j, k = indices(3)
    flux = c.k9 / 3 * (g[i, j, k] + 2 * g[i, k, j]) + vector[i] * _IDENTITY[j, k]
    return at.knudsen * as_tensor(flux, (i, j, k))


def sources(test: Moments, mass: Expr, heat: Expr, force: Expr) -> Expr:
    """The sources, moved to the left side: −(mass (r − ϑ) + heat ϑ + force·w)."""
    return -(mass * test.rho + heat * test.theta + dot(force, test.v))


def heat_flux(u: Moments, at: Bulk) -> Expr:
    """The physical q = k0 q̄ − 3/2 k1 Kn ∇θ + 3/2 k2 Kn div σ̄, without internal energy."""
    return at.c.k0 * u.q_bar - theta_flux(u, at)


def stress(u: Moments, at: Bulk) -> Expr:
    """The physical σ = k5 σ̄ − k3 Kn Dv − k4 Kn Dq̄."""
    return at.c.k5 * u.sigma_bar - v_flux(u, at)


_IDENTITY = as_tensor([[1, 0, 0], [0, 1, 0], [0, 0, 1]])
