"""R13's thirteen unknowns as UFL tensors, and the bases in which their components are stored."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.forms.coordinates import Cartesian
from r13fem.forms.tensors import divergence, stf

UNKNOWNS = ("p", "theta", "v", "q_bar", "sigma_bar")

# These change sign when the molecules' velocities are reversed. Negating their equations makes
# the matrix symmetric, which is Onsager's reciprocity.
ODD = ("v", "q_bar")

_STRESSES = np.array(
    [
        [[2, 0, 0], [0, -1, 0], [0, 0, -1]],
        [[0, 0, 0], [0, 1, 0], [0, 0, -1]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 0]],
        [[0, 0, 1], [0, 0, 0], [1, 0, 0]],
        [[0, 0, 0], [0, 0, 1], [0, 1, 0]],
    ]
) / np.sqrt([6, 2, 2, 2, 2]).reshape(-1, 1, 1)


def bases(with_z: bool, polyatomic: bool = False) -> dict[str, NDArray[np.float64]]:
    """An orthonormal basis for each field: 13 components, or the 9 that are even in z.

    A polyatomic gas has θ_int after them.
    """
    vectors = np.eye(3)[: 3 if with_z else 2]
    stresses = _STRESSES[: 5 if with_z else 3]
    five = dict(zip(UNKNOWNS, [np.ones(1), np.ones(1), vectors, vectors, stresses], strict=True))
    return five | {"theta_internal": np.ones(1)} if polyatomic else five


def expand(components: Expr, basis: NDArray[np.float64]) -> Expr:
    """The scalar, vector or matrix with these components in the basis."""
    if basis.ndim > 1:
        return ufl.as_tensor([expand(components, basis[:, i]) for i in range(3)])
    if not components.ufl_shape:
        return components
    return sum((float(b) * components[i] for i, b in enumerate(basis) if b), ufl.zero())


_SCALAR, _VECTOR, _MATRIX, _TRIAD = (ufl.zero(*[3] * rank) for rank in range(4))


@dataclass(frozen=True, eq=False)
class Moments:
    """The unknowns or the test functions, with their gradients. Whatever is not given is zero.

    All are three-dimensional, and a gradient has the derivative's index last. A block of the matrix
    is a form of two Moments that hold one field each.
    """

    p: Expr = _SCALAR
    theta: Expr = _SCALAR
    v: Expr = _VECTOR
    q_bar: Expr = _VECTOR
    sigma_bar: Expr = _MATRIX
    grad_p: Expr = _VECTOR
    grad_theta: Expr = _VECTOR
    grad_v: Expr = _MATRIX
    grad_q_bar: Expr = _MATRIX
    grad_sigma_bar: Expr = _TRIAD
    theta_internal: Expr = _SCALAR
    grad_theta_internal: Expr = _VECTOR

    @classmethod
    def of(cls, fields: Mapping[str, Expr], coordinates: Cartesian, x: Expr) -> "Moments":
        """The given fields, differentiated in the given coordinates."""
        gradients = {f"grad_{name}": coordinates.grad(f, x) for name, f in fields.items()}
        return cls(**fields, **gradients)

    def __add__(self, other: "Moments") -> "Moments":
        return Moments(*(getattr(self, f.name) + getattr(other, f.name) for f in fields(self)))

    def __sub__(self, other: "Moments") -> "Moments":
        return Moments(*(getattr(self, f.name) - getattr(other, f.name) for f in fields(self)))

    @property
    def rho(self) -> Expr:
        """The density, p − θ."""
        return self.p - self.theta

    @cached_property
    def strain_v(self) -> Expr:
        """Dv, the symmetric trace-free part of ∇v."""
        return stf(self.grad_v)

    @cached_property
    def strain_q_bar(self) -> Expr:
        """Dq̄, the symmetric trace-free part of ∇q̄."""
        return stf(self.grad_q_bar)

    @cached_property
    def div_q_bar(self) -> Expr:
        return divergence(self.grad_q_bar)

    @cached_property
    def div_sigma_bar(self) -> Expr:
        return divergence(self.grad_sigma_bar)
