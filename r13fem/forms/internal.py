"""The internal energy of a polyatomic gas: a sixth field θ_int, with the test ϑ_int.

    C ∂θ_int/∂t + div q_int = exchange (θ − θ_int)/Kn,    q_int = −κ_int Kn ∇θ_int

θ is then the translational temperature, which `heat_source` heats, and its equation loses what this
one gains. With these terms the gas has its viscosity, bulk viscosity and conductivity exactly. A
monatomic gas has neither the field nor its coefficients, so every term here vanishes for it.
"""

from ufl import dot
from ufl.core.expr import Expr

from r13fem.forms.bulk import Bulk
from r13fem.forms.moments import Moments


def inertia(u: Moments, test: Moments, at: Bulk) -> Expr:
    """C θ_int ϑ_int, which adds to m."""
    return at.c.heat_capacity * u.theta_internal * test.theta_internal


def exchange(u: Moments, test: Moments, at: Bulk) -> Expr:
    """Inelastic collisions, the cause of bulk viscosity: exchange (θ − θ_int)(ϑ − ϑ_int)/Kn."""
    lag, test_lag = (m.theta - m.theta_internal for m in (u, test))
    return at.c.exchange * lag * test_lag / at.knudsen


def conduction(u: Moments, test: Moments, at: Bulk) -> Expr:
    """−q_int·∇ϑ_int."""
    return -dot(heat_flux(u, at), test.grad_theta_internal)


def heat_flux(u: Moments, at: Bulk) -> Expr:
    """q_int = −κ_int Kn ∇θ_int, which adds to q."""
    return -at.c.internal_conductivity * at.knudsen * u.grad_theta_internal


def jump(u: Moments, test: Moments, wall_temperature: Expr, conductance: Expr) -> Expr:
    """On a wall, q_int,n ϑ_int with q_int,n = conductance (θ_int − θ^W)."""
    return conductance * (u.theta_internal - wall_temperature) * test.theta_internal
