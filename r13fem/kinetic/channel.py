"""The exact steady solution of the R13 equations between plates at x = ±1/2."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from r13fem.kinetic.basis import HEAT_FLUX, NORMAL_STRESS, THETA, Array
from r13fem.kinetic.coefficients import wall_sectors
from r13fem.kinetic.gas import Gas
from r13fem.kinetic.limits import alpha_tilde, channel_knudsen, chi_tilde
from r13fem.kinetic.onsager import WallSector
from r13fem.kinetic.plates import Profile, solve_plates
from r13fem.support.errors import InputError


@dataclass(frozen=True, eq=False)
class ExactChannel:
    """A parabola plus exponential Knudsen layers; made by `exact_channel`."""

    _heat: WallSector
    _shear: WallSector
    _normal: Profile
    _tangential: tuple[Profile, Profile]
    _normal_force: float
    _heat_capacity: float

    def sample(self, points: ArrayLike) -> dict[str, Array]:
        """The fields of `Solution.sample` at points of shape (n, 1) or (n,)."""
        x = _finite(points, "points")
        if x.shape[1:] not in ((), (1,)) or (abs(x) > 0.5 + 1e-12).any():
            raise InputError("points must have shape (n, 1) or (n,) and lie in [-0.5, 0.5].")
        x = np.clip(x.ravel(), -0.5, 0.5)
        fields = {name: np.zeros((len(x), 3)) for name in ("v", "q", "q_bar")}
        fields |= {name: np.zeros((len(x), 3, 3)) for name in ("sigma", "sigma_bar")}
        odd, even = self._normal.at(x)
        stress, uniaxial = self._heat.physical @ even, np.diag([1, -1 / 2, -1 / 2])
        fields["q"][:, 0] = THETA * self._heat.sector.streaming[:, 0] @ odd
        fields["q_bar"][:, 0] = odd[0] / HEAT_FLUX
        fields["sigma"] += np.multiply.outer(stress, uniaxial)
        fields["sigma_bar"] += np.multiply.outer(even[1] / NORMAL_STRESS, uniaxial)
        # Momentum balance gives p + σ_xx up to a constant, which makes the mean density zero.
        mean = self._normal.even_mean()
        pressure = self._normal_force * x - stress + self._heat.physical @ mean + mean[0] / THETA
        theta = even[0] / THETA
        if self._heat_capacity:
            fields["theta_internal"] = theta + even[-1] / np.sqrt(self._heat_capacity)
        for t, profile in enumerate(self._tangential, start=1):
            odd, even = profile.at(x)
            fields["v"][:, t] = even[0]
            fields["q"][:, t] = self._shear.physical @ even
            fields["q_bar"][:, t] = even[1] / HEAT_FLUX
            fields["sigma"][:, [0, t], [t, 0]] = odd.T @ self._shear.sector.streaming[:, :1]
            fields["sigma_bar"][:, [0, t], [t, 0]] = odd.T[:, :1]
        return {"rho": pressure - theta, "theta": theta, "p": pressure} | fields


def exact_channel(
    gas: Gas,
    knudsen: float,
    *,
    temperature: ArrayLike = (0, 0),
    velocity: ArrayLike = ((0, 0, 0), (0, 0, 0)),
    accommodation: ArrayLike = 1.0,
    body_force: ArrayLike = (0, 0, 0),
    wall_model: str = "modified",
    thermal_accommodation: ArrayLike | None = None,
) -> ExactChannel:
    """Solve steady R13 flow between plates at x = ±1/2 exactly, without a mesh.

    Heat transfer, Couette flow and flow driven by a body force may be combined. All values are in
    model units. The temperature, velocity and accommodations are pairs (left, right), or one value
    for both walls. The walls may move along y and z. The result's `sample` gives the fields.

    It agrees within 7e-7 with a collocation solution of the paper's equations
    (tests/reference/channel_steady.json).
    """
    knudsen = channel_knudsen(knudsen)
    theta, chi = _pair(temperature, "temperature"), _pair(accommodation, "accommodation")
    speed, force = _pair(velocity, "velocity", (3,)), _finite(body_force, "body_force")
    if force.shape != (3,):
        raise InputError(f"body_force must have three components, not {body_force!r}.")
    if speed[:, 0].any():
        raise InputError(f"The walls may move only along y and z, not with velocity {velocity!r}.")
    if not chi.any():
        raise InputError("Two specular walls leave the temperature and velocity undetermined.")
    alpha = (
        chi
        if thermal_accommodation is None
        else _pair(thermal_accommodation, "thermal_accommodation")
    )
    if not alpha.any():
        raise InputError(
            "A thermal_accommodation of 0 on both walls leaves the temperature undetermined."
        )
    coefficients, sides = gas.coefficients(wall_model), np.column_stack([chi, alpha]).tolist()
    tildes = [(chi_tilde(side[0]), alpha_tilde(*side)) for side in sides]
    heat, shear = zip(*(wall_sectors(coefficients, *side) for side in sides), strict=True)

    def solve(parts: tuple[WallSector, ...], values: Array, source: float) -> Profile:
        walls = [part.sector.wall_at(*pair) for part, pair in zip(parts, tildes, strict=True)]
        return solve_plates(parts[0].sector, knudsen, walls, values.tolist(), source)

    along_y, along_z = (solve(shear, speed[:, t], force[t]) for t in (1, 2))
    normal = solve(heat, THETA * theta, 0.0)
    return ExactChannel(
        heat[0], shear[0], normal, (along_y, along_z), force[0], coefficients.heat_capacity
    )


def _finite(given: ArrayLike, name: str) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be numbers, not {given!r}.") from error
    if not np.isfinite(values).all():
        raise InputError(f"{name} must be finite, not {given!r}.")
    return values


def _pair(given: ArrayLike, name: str, shape: tuple[int, ...] = ()) -> Array:
    values = _finite(given, name)
    if values.shape not in (shape, (2, *shape)):
        one = "a vector of three components" if shape else "a number"
        raise InputError(f"{name} must be {one}, or one for each wall, not {given!r}.")
    return np.broadcast_to(values, (2, *shape))
