"""Coordinate systems. The forms know the geometry only through a weight and three derivatives."""

from dataclasses import dataclass
from math import pi

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.forms.tensors import stacked
from r13fem.support.errors import InputError, unknown_name


@dataclass(frozen=True)
class Cartesian:
    """Cartesian coordinates. Nothing varies along the directions that the mesh does not span.

    Another coordinate system subclasses this one. `x` is the position, with three components.
    """

    def weight(self, x: Expr) -> Expr:
        """The physical volume per unit volume of the mesh. It must work on NumPy arrays too."""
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
        """Raise InputError if a mesh does not suit, given the (low, high) of each coordinate."""

    def grad(self, field: Expr, x: Expr) -> Expr:
        """The gradient, with the derivative's index last."""
        return stacked(self.derivatives(field, x))


@dataclass(frozen=True, kw_only=True)
class Axisymmetric(Cartesian):
    """A 2D mesh revolved about x or y. The other coordinate is the radius, and z is the swirl.

    The mesh is the half plane z = 0 of a right-handed frame. So a positive swirl is a positive
    rotation about x, but a negative one about y.
    """

    axis: str = "x"

    def __post_init__(self) -> None:
        if self.axis not in ("x", "y"):
            raise unknown_name("axis", self.axis, ("x", "y"))

    @property
    def axial(self) -> int:
        """The index of the coordinate along the axis."""
        return "xy".index(self.axis)

    @property
    def radial(self) -> int:
        """The index of the coordinate that is the radius."""
        return 1 - self.axial

    def weight(self, x: Expr) -> Expr:
        return 2 * pi * x[self.radial]

    def measure_dimension(self, mesh_dimension: int) -> int:
        return 3

    def derivatives(self, field: Expr, x: Expr) -> list[Expr]:
        """Around the axis no component changes, but the unit vectors turn at the rate 1/r."""
        rates = np.zeros((3, 3), int)
        rates[2, self.radial], rates[self.radial, 2] = 1, -1
        turn = ufl.as_matrix(rates.tolist())
        match len(field.ufl_shape):
            case 0:
                around = 0 * field
            case 1:
                around = ufl.dot(turn, field)
            case _:
                around = ufl.dot(turn, field) - ufl.dot(field, turn)
        return [*super().derivatives(field, x)[:2], around / x[self.radial]]

    def rigid_motion(self, translation: Expr, rotation: Expr, x: Expr) -> Expr:
        """Forces and torques across the axis cancel around it."""
        if self.axis == "x":
            return ufl.as_vector([translation[0], 0, rotation[0] * x[1]])
        return ufl.as_vector([0, translation[1], -rotation[1] * x[0]])

    def check(self, bounds: NDArray[np.float64]) -> None:
        if len(bounds) != 2:
            raise InputError(f"Axisymmetric coordinates need a 2D mesh, not a {len(bounds)}D one.")
        (low, high), radius = bounds[self.radial], "xy"[self.radial]
        if low < -1e-9 * high:
            raise InputError(
                f"In these axisymmetric coordinates {self.axis} is the axis and {radius} the "
                f"radius, so the mesh must lie in {radius} ≥ 0. It reaches {radius} = {low:g}. "
                f"Mesh only the half of the section that has {radius} ≥ 0."
            )


def radial_index(coordinates: Cartesian) -> int | None:
    """The index of the coordinate that is the radius, or None if there is no axis."""
    return coordinates.radial if isinstance(coordinates, Axisymmetric) else None
