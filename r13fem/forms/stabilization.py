"""The stabilization that lets all five fields use Lagrange elements of the same degree."""

from ufl import avg, dot, inner
from ufl.core.expr import Expr

from r13fem.forms.bulk import Bulk
from r13fem.forms.moments import Moments

# Measured at degrees 1 to 3: a quarter of this leaves noise at corners, and more gains little.
_STRENGTH = 0.16


def interior_penalty(u: Moments, test: Moments, at: Bulk, n: Expr, h: Expr, degree: int) -> Expr:
    """The continuous interior penalty on the jumps of ∇p, ∇θ and ∇v across facets.

    These three fields act as Lagrange multipliers, as the pressure does in Stokes flow, so nothing
    else stops them from oscillating from cell to cell. The penalty vanishes for smooth solutions.
    Each weight is h³ times the field's stiffness at wavelength h, in cells smaller or larger than
    Kn.
    """
    kn, h = avg(at.knudsen), avg(h)

    def jumps(gradient: Expr, test_gradient: Expr) -> Expr:
        first, second = (dot(g("+") - g("-"), n("+")) for g in (gradient, test_gradient))
        return inner(first, second)

    pressure = (kn / (h**2 + 5 * at.c.k3 * kn**2) + 1 / kn) / 4 * jumps(u.grad_p, test.grad_p)
    others = jumps(u.grad_theta, test.grad_theta) + jumps(u.grad_v, test.grad_v)
    return _STRENGTH / degree * h**3 * (pressure + kn / (kn**2 + h**2) * others)
