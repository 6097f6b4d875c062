"""The weak form of R13, written in UFL alone: m(∂u/∂t, φ) + a(u, φ) = sources.

Every term is a function of the unknowns `u` and the test functions `test` that returns an integrand
of the left side. Vectors and tensors are three-dimensional on every mesh. D is the symmetric
trace-free gradient, and normals point out of the gas. The test functions of (p, θ, v, q̄, σ̄) are
written (r, ϑ, w, s, τ). A polyatomic gas has θ_int too, whose terms are in `internal`.
docs/model.md lists the equations.
"""

from r13fem.forms.bulk import Bulk
from r13fem.forms.coordinates import Axisymmetric, Cartesian
from r13fem.forms.moments import Moments
from r13fem.forms.walls import Surface, cross_sector, heat_sector, normal_flow, shear_sector

__all__ = [
    "Axisymmetric",
    "Bulk",
    "Cartesian",
    "Moments",
    "Surface",
    "cross_sector",
    "heat_sector",
    "normal_flow",
    "shear_sector",
]
