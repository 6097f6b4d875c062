"""Algebra of three-dimensional tensors. In a gradient, the last index is the derivative's."""

from collections.abc import Sequence

import ufl
from ufl.core.expr import Expr


def is_zero(expression: Expr | float) -> bool:
    """Whether UFL has found the expression to vanish identically."""
    return isinstance(expression, ufl.classes.Zero) or (
        isinstance(expression, int | float) and expression == 0
    )


def padded(vector: Expr) -> Expr:
    """A vector of the mesh's dimension, with zeros for the directions the mesh does not span."""
    return ufl.as_vector([vector[i] if i < len(vector) else 0 for i in range(3)])


def stacked(derivatives: Sequence[Expr]) -> Expr:
    """The gradient made of the derivatives along the three directions."""
    if not derivatives[0].ufl_shape:
        return ufl.as_vector(derivatives)
    return ufl.as_tensor([stacked([part[i, ...] for part in derivatives]) for i in range(3)])


def stf(tensor: Expr) -> Expr:
    """The symmetric trace-free part of a matrix."""
    return ufl.dev(ufl.sym(tensor))


def divergence(gradient: Expr) -> Expr:
    """The divergence of a vector or a matrix, from its gradient."""
    if len(gradient.ufl_shape) == 2:
        return sum(gradient[i, i] for i in range(3))
    return ufl.as_vector([divergence(gradient[i, :, :]) for i in range(3)])


def tangential(vector: Expr, n: Expr) -> Expr:
    """P a, with P = I − n⊗n."""
    return vector - ufl.dot(vector, n) * n


def normal_normal(tensor: Expr, n: Expr) -> Expr:
    """n·T n."""
    return ufl.dot(ufl.dot(tensor, n), n)
