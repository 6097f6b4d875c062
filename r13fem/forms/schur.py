"""Approximate Schur complements, for the iterative solver's preconditioner.

The diagonal blocks of p, θ and v are nearly empty: θ, for example, conducts heat only by way of q̄.
A preconditioner that treats one field at a time must therefore add the stiffness that each gets
through the other fields, which is called its Schur complement.

Eliminating the other fields for a plane wave of wave number k leaves a stiffness whose inverse is
a sum, such as 1/(3.75 Kn k²) + 1.44 Kn for θ. Each function here is the inverse of one summand,
with the numbers of Maxwell molecules, those of p and v then tuned within a factor of two.
`rate` is the factor of the mass matrix in a time step.
"""

from ufl import dot, inner
from ufl.core.expr import Expr

from r13fem.forms.bulk import Bulk
from r13fem.forms.moments import Moments
from r13fem.forms.tensors import tangential
from r13fem.forms.walls import Surface, WallCoefficients, flow_penalty


def conduction(u: Moments, test: Moments, at: Bulk, rate: Expr) -> Expr:
    """θ in long waves: Fourier's law."""
    return dot(u.grad_theta, test.grad_theta) / (4 / 15 / at.knudsen + 2 / 5 * rate)


def viscosity(u: Moments, test: Moments, at: Bulk, rate: Expr) -> Expr:
    """v in long waves: Newton's law."""
    return inner(u.grad_v, test.grad_v) / (1 / at.knudsen + rate)


def short_waves(u: Moments, test: Moments, at: Bulk) -> Expr:
    """θ and v in waves shorter than the mean free path."""
    return (u.theta * test.theta / 1.44 + 1.3 * dot(u.v, test.v)) / at.knudsen


def wall_friction(u: Moments, test: Moments, at: Surface, law: WallCoefficients) -> Expr:
    """θ and v in long waves: temperature jump and slip, in series with the layer and the cell."""
    heat, shear = (1 - 1 / (1 + c) for c in (law.heat_compliance, law.shear_compliance))
    normal = dot(u.v, at.n) * dot(test.v, at.n)
    slip = dot(tangential(u.v, at.n), test.v)
    friction = 1.3 * (heat * u.theta * test.theta + shear * slip) + 0.3 * normal
    return friction / (1 + at.h / (10 * at.knudsen))


def outflow(u: Moments, test: Moments, at: Surface, leak: Expr) -> Expr:
    """v_n in short waves at an opening, where the normal stress σ̄_nn resists it."""
    share, weight = _opening(at, leak)
    stiffness = weight + at.h / at.knudsen + at.knudsen / at.h
    return share**2 / stiffness * dot(u.v, at.n) * dot(test.v, at.n)


def yielding_stress(u: Moments, test: Moments, at: Surface, leak: Expr) -> Expr:
    """A reduction of p's stiffness at an opening, which fixes only p + σ̄_nn, so σ̄ can yield."""
    _, weight = _opening(at, leak)
    return -(weight**2) / (weight + 1 + at.h / at.knudsen) * u.p * test.p


def stress_pressure(u: Moments, test: Moments, at: Bulk) -> Expr:
    """p, where σ̄ resists the flow that it drives."""
    return 0.5 * u.p * test.p / at.knudsen + 0.7 * at.knudsen * dot(u.grad_p, test.grad_p)


def viscous_pressure(u: Moments, test: Moments, at: Bulk, h: Expr) -> Expr:
    """p, where the k3 term and the interior penalty resist that flow."""
    penalty = 0.1 * h**2 / (at.knudsen**2 + h**2)
    return u.p * test.p / (at.knudsen * (at.c.k3 + penalty))


def darcy_pressure(u: Moments, test: Moments, at: Bulk, rate: Expr, gap: Expr, span: Expr) -> Expr:
    """p, where inertia and the walls of a long passage resist it. `span` bounds the wavelength."""
    resistance = rate + 12 * at.knudsen / (gap * (gap + 8 * at.knudsen))
    return (dot(u.grad_p, test.grad_p) + u.p * test.p / span**2) / resistance


def _opening(at: Surface, leak: Expr) -> tuple[Expr, Expr]:
    """The factors of v_n (r + τ_nn) and of (p + σ̄_nn)(r + τ_nn) in `normal_flow`."""
    penalty = flow_penalty(at)
    weight = leak / (1 + leak * penalty)
    return weight * penalty, weight
