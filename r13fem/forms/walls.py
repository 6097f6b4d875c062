"""The paper's wall conditions in weak form.

They split into the flow through the wall and three *sectors*, which are groups of components that
do not mix under rotation about the normal: heat, shear and cross. A wall's whole term is the sum of
these four. Each term is linear in the unknowns and the wall's given values together, and the part
with the given values becomes the right side.

Nitsche's method imposes a condition weakly, by a penalty plus terms that keep the form consistent
and symmetric.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ufl import dot, inner, max_value, zero
from ufl.core.expr import Expr

from r13fem.forms import internal
from r13fem.forms.bulk import Bulk, q_bar_flux, sigma_bar_flux, theta_flux, v_flux
from r13fem.forms.moments import Moments
from r13fem.forms.tensors import normal_normal, stf, tangential


class WallCoefficients(NamedTuple):
    """W_heat and W_shear, each without its middle entry, and the inverses of those entries.

    Only the middle entries grow like 1/χ̃. Their inverses, the compliances, are therefore finite on
    every wall, and zero on a specular one.
    """

    heat: Expr
    shear: Expr
    heat_compliance: Expr
    shear_compliance: Expr
    cross: Expr  # k9 χ̃ m71
    chi_tilde: Expr
    internal: Expr = 0  # the conductance for internal energy


class Law(Protocol):
    def __call__(
        self, accommodation: float, thermal_accommodation: float | None = None
    ) -> WallCoefficients:
        """The coefficients of a wall. The thermal accommodation defaults to the accommodation."""


@dataclass(frozen=True, eq=False)
class Surface(Bulk):
    """What a boundary term may depend on besides the unknowns."""

    n: Expr
    h: Expr  # the height of the cell on the facet
    penalty: Expr  # γ Kn / h, for Nitsche's method
    data: Mapping[str, Expr]  # the boundary's data, by name
    law: Law
    constant: Callable[[float], Expr]  # a number that can change without a new compilation


def normal_flow(u: Moments, test: Moments, at: Surface, leak: Expr) -> Expr:
    """v_n − v_n^W = leak (p + σ_nn − p^W), by Nitsche's method for a Robin condition.

    With no leak this is v_n^W (r + k5 τ_nn) + X(u) w_n + (X(φ) + γ k3 Kn/h w_n)(v_n − v_n^W),
    where X = −Kn n·(k3 Dv + k4 Dq̄)n is the part of σ_nn that is not k5 σ̄_nn.
    """
    n, penalty = at.n, flow_penalty(at)
    load, test_load = (m.p + at.c.k5 * normal_normal(m.sigma_bar, n) for m in (u, test))
    x, test_x = (-normal_normal(v_flux(m, at), n) for m in (u, test))
    wall_v, w_n = dot(at.data["velocity"], n), dot(test.v, n)
    nitsche = test_x + penalty * w_n
    by_flow = (dot(u.v, n) - wall_v) * (nitsche + leak * penalty * test_load)
    by_load = leak * (load + x - at.data["pressure"]) * (test_load - nitsche)
    return wall_v * test_load + x * w_n + (by_flow + by_load) / (1 + leak * penalty)


def flow_penalty(at: Surface) -> Expr:
    """γ k3 Kn/h, and a part that caps the weight of p + σ_nn at a wide opening.

    Without that cap, p would be coupled to σ̄ too tightly for the iterative solver.
    """
    return at.c.k3 * at.penalty + at.knudsen * at.h / (at.knudsen**2 + at.h**2)


def leak_rate(at: Surface, law: WallCoefficients, permeability: float) -> Expr:
    """The `leak` of `normal_flow`: permeability·χ̃/√(2π)."""
    return at.constant(permeability) * law.chi_tilde / math.sqrt(2 * math.pi)


def heat_sector(u: Moments, test: Moments, at: Surface, law: WallCoefficients) -> Expr:
    """(k0 ϑ + 2/5 k8 τ_nn) q̄_n + (ϑ, s_n, τ_nn) W_heat (θ − θ^W, q̄_n, σ̄_nn)ᵀ.

    The jump of θ_int belongs to this sector too.
    """
    n = at.n

    def trace(m: Moments, temperature: Expr = 0) -> list[Expr]:
        flux = normal_normal(q_bar_flux(m, at), n)
        return [m.theta - temperature, dot(m.q_bar, n), normal_normal(m.sigma_bar, n), flux]

    gas, tests = trace(u, at.data["temperature"]), trace(test)
    flight = (at.c.k0 * tests[0] + 2 / 5 * at.c.k8 * tests[2]) * gas[1]
    translation = flight + _sector(gas, tests, law.heat, law.heat_compliance, at.penalty)
    return translation + internal.jump(u, test, at.data["temperature"], law.internal)


def shear_sector(u: Moments, test: Moments, at: Surface, law: WallCoefficients) -> Expr:
    """τ_nt·(k5 v_t + 2/5 k8 q̄_t) + (w_t, τ_nt, s_t) W_shear (v_t − v_t^W, σ̄_nt, q̄_t)ᵀ."""
    n = at.n

    def trace(m: Moments, v: Expr) -> list[Expr]:
        normal_flux = dot(sigma_bar_flux(m, at), n)
        flux = dot(normal_flux, n) + dot(n, normal_flux)
        return [tangential(a, n) for a in (v, dot(m.sigma_bar, n), m.q_bar, flux)]

    gas, tests = trace(u, u.v - at.data["velocity"]), trace(test, test.v)
    flight = dot(tests[1], at.c.k5 * u.v + 2 / 5 * at.c.k8 * u.q_bar)
    return flight + _sector(gas, tests, law.shear, law.shear_compliance, at.penalty)


def cross_sector(u: Moments, test: Moments, at: Surface, law: WallCoefficients) -> Expr:
    """k9 χ̃ m71 σ̄_c:τ_c, where σ̄_c = Pσ̄P + σ̄_nn P/2."""
    sigma, tau, n = u.sigma_bar, test.sigma_bar, at.n
    normal = normal_normal(sigma, n) * normal_normal(tau, n)
    return law.cross * (inner(sigma, tau) - 2 * dot(dot(sigma, n), dot(tau, n)) + normal / 2)


def reservoir(u: Moments, test: Moments, at: Surface) -> Expr:
    """A reservoir's term, B(u − u_R, φ) + N(u_R, φ), where u_R is the reservoir's state.

    N is `natural_flux`, which lets gas in the state u_R pass unchanged. B lets any excess over that
    state escape freely, by effusion. Across a gap between two reservoirs, the flows of mass and
    heat then tend to their free-molecular values as Kn grows.
    """
    outside = _reservoir_state(at)
    zeros = {name: zero(*datum.ufl_shape) for name, datum in at.data.items()}
    return _effusion(u - outside, test, replace(at, data=zeros)) + natural_flux(
        outside, test, at, at.n
    )


def _effusion(u: Moments, test: Moments, at: Surface) -> Expr:
    """B: a diffuse wall that lets out the molecules which hit it.

    Each takes 2kT with it and not the 5/2 kT of a stream, so the wall's law of heat holds for
    q_n + v_n/2. By Onsager's symmetry, what drives the flow is then
    P = p − θ/2 + (k5 − k8/(5 k0)) σ̄_nn, in the Robin term P(φ) v_n + (v_n/leak − P(u)) w_n.
    """
    c, n, law = at.c, at.n, at.law(1.0)
    v_n, w_n = dot(u.v, n), dot(test.v, n)
    load, test_load = (
        m.p - m.theta / 2 + (c.k5 - c.k8 / (5 * c.k0)) * normal_normal(m.sigma_bar, n)
        for m in (u, test)
    )
    flow = test_load * v_n + (v_n / leak_rate(at, law, 1.0) - load) * w_n
    gas, tests = (replace(m, q_bar=m.q_bar + m.v / (2 * c.k0)) for m in (u, test))
    heat = heat_sector(gas, tests, at, law)
    return flow + heat + shear_sector(u, test, at, law) + cross_sector(u, test, at, law)


def _reservoir_state(at: Surface) -> Moments:
    """u_R: the given p, θ and v, with q̄ = −15/4 k0/l1 Kn ∇θ and σ̄ = −2 k5/l2 Kn Dv."""
    c, data = at.c, at.data
    return Moments(
        p=data["pressure"],
        theta=data["temperature"],
        v=data["velocity"],
        q_bar=-15 / 4 * c.k0 / c.l1 * at.knudsen * data["grad_theta"],
        sigma_bar=-2 * c.k5 / c.l2 * at.knudsen * stf(data["grad_v"]),
        grad_theta=data["grad_theta"],
        grad_v=data["grad_v"],
        theta_internal=data["temperature"],
        grad_theta_internal=data["grad_theta"],
    )


def natural_flux(u: Moments, test: Moments, at: Bulk, n: Expr) -> Expr:
    """N: what integrating the bulk terms by parts leaves on a face with the normal n.

    It is n·(r v + k0 ϑ q̄ + τ(k5 v + 2/5 k8 q̄) + ϑ_int q_int), minus each diffusive flux times its
    test function.
    """
    c = at.c
    flight = test.p * u.v + c.k0 * test.theta * u.q_bar
    flight += dot(test.sigma_bar, c.k5 * u.v + 2 / 5 * c.k8 * u.q_bar)
    flight += test.theta_internal * internal.heat_flux(u, at)
    fluxes = [
        (theta_flux, test.theta),
        (v_flux, test.v),
        (q_bar_flux, test.q_bar),
        (sigma_bar_flux, test.sigma_bar),
    ]
    return dot(flight, n) - sum(inner(dot(flux(u, at), n), tested) for flux, tested in fluxes)


def _sector(
    gas: Sequence[Expr], tests: Sequence[Expr], w: Expr, compliance: Expr, penalty: Expr
) -> Expr:
    """tests·W gas, for traces (a, y, b, diffusive flux of y), at any accommodation.

    The middle row says y = compliance·F, with F = −flux − W₁₀ a − W₁₂ b. Where 1/compliance
    exceeds the penalty, as on a specular wall, a share of that condition is imposed by Nitsche's
    method instead. Elsewhere the share is zero and this is the plain product with W.
    """
    (a, y, b, flux), (test_a, test_y, test_b, test_flux) = gas, tests
    outer_rows = sum(inner(sum(w[i, j] * gas[j] for j in range(3)), tests[i]) for i in (0, 2))
    coupling = w[1, 0] * a + w[1, 2] * b
    force = -flux - coupling
    test_force = -test_flux + w[1, 0] * test_a + w[1, 2] * test_b  # a, b and y differ in parity
    share = max_value(0, 1 - penalty * compliance)
    stiffness = penalty / max_value(1, penalty * compliance)
    middle_row = inner(stiffness * y + coupling + share * force, test_y)
    return outer_rows + middle_row + share * inner(y - compliance * force, test_force)
