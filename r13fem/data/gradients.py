"""Gradients of data, which a `Reservoir` needs for the heat flux and stress of its gas.

They are finite differences, because a user's function cannot be differentiated symbolically.
"""

from functools import partial

import numpy as np

from r13fem.data.datum import Datum, Part
from r13fem.data.functions import Shape, Varying

# The step over the mesh's extent. It is also the relative truncation error; rounding adds 1e-10.
_STEP = 1e-6


def gradient(datum: Datum, bounds: np.ndarray, axisymmetric: bool, radial: int = 1) -> Datum:
    """The gradient of a scalar or vector `datum`, with the derivative's index last.

    `bounds` holds the (low, high) of each direction of the mesh, and nothing varies along the other
    directions. In axisymmetric coordinates, z is the azimuthal direction and r is the coordinate
    with the index `radial`. The unit vectors turn about the axis, which adds (∇v)_rz = −v_z/r and
    (∇v)_zz = v_r/r.
    """
    extents = np.ptp(bounds, axis=1)
    # Far from the origin, coordinates have fewer digits to spare, so the step must be longer.
    steps = _STEP * np.sqrt(extents * np.maximum(extents, abs(bounds).max(axis=1)))
    real, imag = (_slopes(each, steps, axisymmetric, radial) for each in (datum.real, datum.imag))
    fields = real | {index: partial(_joined, real.get(index), imag[index]) for index in imag}
    parts = (Part(index, f, datum.varies_in_time, index in imag) for index, f in fields.items())
    return Datum(f"the gradient of the {datum.name}", (*datum.shape, 3), tuple(parts))


def _joined(real: Varying | None, imag: Varying, x: np.ndarray, t: float) -> np.ndarray:
    return (real(x, t) if real else 0) + 1j * imag(x, t)


def _slopes(
    datum: Datum, steps: np.ndarray, axisymmetric: bool, radial: int
) -> dict[Shape, Varying]:
    """The components of a real datum's gradient that may not vanish."""
    fields: dict[Shape, Varying] = {
        (*index, axis): partial(_slope, datum, index, axis, step)
        for index in np.ndindex(datum.shape)
        if datum.varying[index]
        for axis, step in enumerate(steps)
    }
    if axisymmetric and datum.shape:
        for row, component, sign in [(radial, 2, -1), (2, radial, 1)]:
            if datum.nonzero[component]:
                fields[row, 2] = partial(_hoop, datum, component, sign, radial, steps[radial])
    return fields


def _slope(
    datum: Datum, index: Shape, axis: int, step: float, x: np.ndarray, t: float
) -> np.ndarray:
    """A partial derivative, as the minmod of the forward and the backward difference.

    Minmod is the one of smaller magnitude, or 0 if their signs differ, so a jump in the data makes
    no spike. A side on which the data are not finite, as may happen outside the domain, is ignored.
    """
    here, slopes = datum(x, t), []
    for shift in (step, -step):
        there = x.astype(float)
        there[axis] += shift
        change = (datum.unchecked(there, t) - here)[:, *index]
        slopes.append(np.where(np.isfinite(change), change, np.nan) / (there[axis] - x[axis]))
    low, high = np.fmin(*slopes), np.fmax(*slopes)
    return np.fmax(low, 0) + np.fmin(high, 0)


def _hoop(
    datum: Datum, component: int, sign: int, radial: int, step: float, x: np.ndarray, t: float
) -> np.ndarray:
    """±v/r for one component of v, and on the axis its limit, ±∂v/∂r."""
    ratio, on_axis = datum(x, t)[:, component] / np.maximum(x[radial], step), x[radial] < step
    ratio[on_axis] = _slope(datum, (component,), radial, step, x[:, on_axis], t)
    return sign * ratio
