"""Coordinate systems: all that the forms know of the geometry's kind."""

from dataclasses import dataclass
from math import pi

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.forms.tensors import stacked
from r13fem.support.errors import InputError


@dataclass(frozen=True)
class Cartesian:
    """Nothing varies along the directions that the mesh does not span.

    Another coordinate system subclasses this one. `x` is the position, with three components.
    """

    def weight(self, x: Expr) -> Expr:
        """Volume per measure of the mesh. Must work on NumPy arrays too."""
        return 1

    def measure_dimension(self, mesh_dimension: int) -> int:
        """The power of length in a weighted volume, which sets the units of integrals."""
        return mesh_dimension

    def derivatives(self, field: Expr, x: Expr) -> list[Expr]:
        """The derivatives of a scalar, vector or matrix along the three unit directions."""
        spanned = ufl.domain.extract_unique_domain(field).topological_dimension
        return [field.dx(i) if i < spanned else 0 * field for i in range(3)]

    def rigid_motion(self, translation: Expr, rotation: Expr, x: Expr) -> Expr:
        """The virtual velocity whose power is translation·force + rotation·torque."""
        return translation + ufl.cross(rotation, x)

    def check(self, bounds: NDArray[np.float64]) -> None:
        """Refuse a mesh, given the (low, high) of each of its coordinates."""

    def grad(self, field: Expr, x: Expr) -> Expr:
        """The gradient, with the derivative's index last."""
        return stacked(self.derivatives(field, x))


@dataclass(frozen=True)
class Axisymmetric(Cartesian):
    """A 2D mesh turned about its x axis: y is the radius, and z components are the swirl."""

    def weight(self, x: Expr) -> Expr:
        return 2 * pi * x[1]

    def measure_dimension(self, mesh_dimension: int) -> int:
        return 3

    def derivatives(self, field: Expr, x: Expr) -> list[Expr]:
        """Around the axis no component changes, but the unit vectors turn at the rate 1/r."""
        axial, radial, _ = super().derivatives(field, x)
        turn = ufl.as_matrix([[0, 0, 0], [0, 0, -1], [0, 1, 0]])
        match len(field.ufl_shape):
            case 0:
                around = 0 * field
            case 1:
                around = ufl.dot(turn, field)
            case _:
                around = ufl.dot(turn, field) - ufl.dot(field, turn)
        return [axial, radial, around / x[1]]

    def rigid_motion(self, translation: Expr, rotation: Expr, x: Expr) -> Expr:
        """Forces and torques across the axis cancel around it."""
        return ufl.as_vector([translation[0], 0, rotation[0] * x[1]])

    def check(self, bounds: NDArray[np.float64]) -> None:
        if len(bounds) != 2:
            raise InputError(f"Axisymmetric coordinates need a 2D mesh, not a {len(bounds)}D one.")
        if bounds[1, 0] < -1e-9 * bounds[1, 1]:
            raise InputError(
                "In axisymmetric coordinates x is the axis and y the radius, so the mesh must lie "
                f"in y ≥ 0. It reaches y = {bounds[1, 0]:g}."
            )
