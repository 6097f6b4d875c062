"""The gas's coefficients as UFL constants, so that changing the gas needs no new compilation."""

from collections.abc import Callable

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import ArrayLike
from ufl.core.expr import Expr

from r13fem.discrete.grid import Grid
from r13fem.forms.bulk import BulkCoefficients
from r13fem.forms.walls import WallCoefficients
from r13fem.kinetic import Coefficients

# UFL orders the constants of a form by shape, and then by a serial number that differs from run
# to run. Packing each group into a vector of a length of its own keeps the cache's keys stable.


def bulk_constants(grid: Grid, coefficients: Coefficients) -> BulkCoefficients:
    """The bulk coefficients as constants.

    In a monatomic gas those of internal energy stay plain zeros, so that UFL drops their terms.
    """
    absent = () if coefficients.polyatomic else BulkCoefficients._field_defaults
    names = [name for name in BulkCoefficients._fields if name not in absent]
    return BulkCoefficients(*constant(grid, [getattr(coefficients, name) for name in names]))


def wall_constants(
    make: Callable[[ArrayLike], Expr],
    coefficients: Coefficients,
    accommodation: float,
    thermal_accommodation: float | None = None,
) -> WallCoefficients:
    law = coefficients.wall(accommodation, thermal_accommodation)
    scalars = [law.heat_compliance, law.shear_compliance, law.cross, law.chi_tilde]
    scalars += [law.internal] if coefficients.polyatomic else []
    packed = list(make([*np.ravel(law.heat), *np.ravel(law.shear), *scalars]))
    heat, shear = ([packed[i : i + 3] for i in range(start, start + 9, 3)] for start in (0, 9))
    return WallCoefficients(ufl.as_matrix(heat), ufl.as_matrix(shear), *packed[18:])


def constant(grid: Grid, values: ArrayLike) -> Expr:
    return fem.Constant(grid.domain, np.array(values, dtype=np.float64))
