"""What lets one element serve all five fields."""

import os

from ufl import avg, dot, inner
from ufl.core.expr import Expr

from r13fem.forms.bulk import Bulk
from r13fem.forms.moments import Moments


def strength(degree: int) -> tuple[float, float]:
    SP, SV = float(os.environ.get("SP", 1)), float(os.environ.get("SV", 1))
    return 0.16 * SP / degree, 0.16 * SV / degree


def kinks(u: Moments, test: Moments, at: Bulk, n: Expr, h: Expr, strength: Expr) -> Expr:
    """A penalty on the jumps of ∇p, ∇θ and ∇v across facets, which smooth solutions do not feel.

    These three fields act as multipliers, and nothing else controls their mesh-scale waves. Each
    weight is h³ times the field's stiffness at wavelength h, in cells smaller or larger than Kn.
    """
    kn, h = avg(at.knudsen), avg(h)

    def jumps(gradient: Expr, test_gradient: Expr) -> Expr:
        first, second = (dot(g("+") - g("-"), n("+")) for g in (gradient, test_gradient))
        return inner(first, second)

    pressure = (kn * h + h**3 / kn) / 4 * jumps(u.grad_p, test.grad_p)
    others = jumps(u.grad_theta, test.grad_theta) + jumps(u.grad_v, test.grad_v)
    return strength[0] * pressure + strength[1] * h**3 * kn / (kn**2 + h**2) * others
