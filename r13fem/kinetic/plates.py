"""The exact steady solution of one sector between plates at x = ±1/2: a parabola and layers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from r13fem.kinetic.basis import ROUNDING, Array
from r13fem.kinetic.sectors import Sector


@dataclass(frozen=True, eq=False)
class Profile:
    """Moments as combinations of 1, x, x²/2, the left wall's layers and the right wall's."""

    odd: Array
    even: Array
    widths: Array

    def at(self, x: Array) -> tuple[Array, Array]:
        """The odd and the even moments, indexed [moment, point]."""
        decays = [np.exp(-np.outer(1 / self.widths, 0.5 + side * x)) for side in (1, -1)]
        shapes = np.vstack([np.ones_like(x), x, x**2 / 2, *decays])
        return self.odd @ shapes, self.even @ shapes

    def even_mean(self) -> Array:
        layers = -self.widths * np.expm1(-1 / self.widths)
        return self.even @ np.concatenate([[1, 0, 1 / 24], layers, layers])


def solve_plates(
    sector: Sector,
    knudsen: float,
    walls: Sequence[Array],
    values: Sequence[float],
    source: float = 0.0,
) -> Profile:
    """Solve one sector between the plates.

    `walls` has each wall's matrix χ̃ Z, and `values` its value of the conserved moment, which is a
    temperature or a velocity. `source` is a uniform source of that moment.
    """
    layers, flux = sector.layers, sector.streaming[:, 0]
    widths = knudsen * np.maximum(layers.widths, ROUNDING)
    # The odd moments per gradient of the conserved one, and the other even ones per curvature.
    slope = -knudsen * np.linalg.solve(sector.odd_damping, flux)
    bend = -knudsen * np.linalg.solve(sector.even_damping[1:, 1:], slope @ sector.streaming[:, 1:])
    conserved, bend = np.eye(len(bend) + 1)[0], np.append(0, bend)
    curvature = source / (flux @ slope)
    rows, right_side = [], []
    for normal, wall, value in zip((-1, 1), walls, values, strict=True):
        x, response = normal / 2, wall @ sector.streaming
        left, right = np.exp(-(0.5 + x) / widths), np.exp(-(0.5 - x) / widths)
        odd = np.column_stack([0 * slope, slope, layers.odd * left, -layers.odd * right])
        even = np.column_stack([conserved, x * conserved, layers.even * left, layers.even * right])
        rows.append(normal * odd - response @ even)
        driven = curvature * (bend + conserved / 8) - value * conserved
        right_side.append(response @ driven - curvature * slope / 2)
    found = np.linalg.solve(np.vstack(rows), np.concatenate(right_side))
    level, gradient = found[:2]
    # The thin layer of Maxwell molecules has no extent.
    left, right = found[2:].reshape(2, -1) * (layers.widths > ROUNDING)
    odd = np.outer(slope, [gradient, curvature, 0])
    even = np.outer(conserved, [level, gradient, curvature]) + np.outer(bend, [curvature, 0, 0])
    return Profile(
        np.hstack([odd, layers.odd * left, -layers.odd * right]),
        np.hstack([even, layers.even * left, layers.even * right]),
        widths,
    )


@dataclass(frozen=True, eq=False)
class Plates:
    """The standard flows between two equal walls, for the R13 or the Boltzmann equation."""

    heat: Sector
    shear: Sector
    heat_flux: Array  # q_t from the even moments of the shear sector
    chi_tilde: float
    alpha_tilde: float | None = None

    def flows(self, knudsen: float) -> dict[str, float]:
        """The four flows that `boltzmann_channel` describes."""
        return {
            "heat": 3 / 2 * transfer(self.heat, knudsen, self.chi_tilde, self.alpha_tilde),
            "shear": transfer(self.shear, knudsen, self.chi_tilde),
            **self.forced(knudsen),
        }

    def forced(self, knudsen: float) -> dict[str, float]:
        """The flow rate and the thermal creep, which both follow from a solve with a body force."""
        walls = [self.chi_tilde * self.shear.wall] * 2
        mean = solve_plates(self.shear, knudsen, walls, (0, 0), source=1).even_mean()
        return {"flow": float(mean[0]), "creep": float(-self.heat_flux @ mean)}


def transfer(
    sector: Sector, knudsen: float, chi_tilde: float, alpha_tilde: float | None = None
) -> float:
    """The flux of the conserved moment per difference of its wall values."""
    wall = sector.wall_at(chi_tilde, chi_tilde if alpha_tilde is None else alpha_tilde)
    profile = solve_plates(sector, knudsen, [wall] * 2, (0.5, -0.5))
    return float(sector.streaming[:, 0] @ profile.odd[:, 0])


def diffusivity(sector: Sector) -> float:
    """The conserved moment's diffusivity over Kn: the viscosity, or 2/3 of the conductivity."""
    flux = sector.streaming[:, 0]
    return float(flux @ np.linalg.solve(sector.odd_damping, flux))


def slip_length(sector: Sector, chi_tilde: float, alpha_tilde: float | None = None) -> float:
    """The velocity slip or temperature jump at one wall, per gradient and per Kn."""
    knudsen = 0.02 / float(sector.layers.widths[0])  # The walls' layers overlap by exp(−50).
    return (
        diffusivity(sector) / transfer(sector, knudsen, chi_tilde, alpha_tilde) - 1 / knudsen
    ) / 2
