"""Choosing how many discrete velocities a problem needs, and how to orient the directions.

In a rarefied gas, molecules that fly along a gap or tube travel far, and carry much of the flow. So
the directions are concentrated there, and their number grows with Kn and with the gap's length. In
1D and 2D, half of them suffice unless the sources or boundary values drive a flow along z.
"""

import math
from typing import NamedTuple

import numpy as np

from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.directions import Directions
from r13fem.boundaries import Symmetry
from r13fem.discrete.model import Model
from r13fem.kinetic.basis import Array


class Choices(NamedTuple):
    """The resolution that the user asked for, with 0 for each default."""

    directions: int
    speeds: int
    collision_degree: int


class Resolution(NamedTuple):
    """The arguments of `Directions`, and then those of `relaxation`. It is plain JSON."""

    frame: list[list[float]]
    polar: int
    azimuthal: int
    gathered: bool
    with_z: bool
    speeds: int
    collision_degree: int
    polyatomic: bool = False

    @property
    def lanes(self) -> int:
        """The values for each direction: the speeds of h, and those of g."""
        return self.speeds * (1 + self.polyatomic)

    def directions(self) -> Directions:
        return Directions(np.array(self.frame), *self[1:5])


def choose(model: Model, cells: Cells, with_z: bool, given: Choices) -> Resolution:
    """The default resolution for this shape and Kn, overridden by what is `given`. Collective."""
    dimension, feature = cells.dimension, model.feature
    frame, flat = _frame(model, cells)
    # How far a molecule flies along a gap, in widths: if that were endless, and in this domain.
    endless = 4 * feature.gap_knudsen
    reach = endless if model.periods else min(endless, model.span / feature.gap)
    # How strongly single directions show as rays in the fields, from 0 to 1.
    rays = np.interp(math.log10(feature.knudsen), [-2, -1, -0.5, 0.5], [0, 0.3, 0.7, 1])
    speeds, degree = (16 if dimension == 1 else 8), (5 if dimension == 3 else 7)
    lattice = _is_lattice(model)
    if dimension == 1:
        polar, azimuthal = min(8 + 4 * endless**0.5, 64), 4.0
    elif cells.axisymmetric:
        polar, azimuthal = max(4 + 8 * rays, min(3 * reach**0.5, 32)), 4 + 4 * rays
    elif dimension == 2:
        polar = min(5 + 1.5 * endless**0.5, 16) if with_z else 4
        azimuthal = max(6 + 14 * rays, min(3 * reach**0.5, 48))
    else:
        most = 32 if model.periods and not lattice else 16
        polar, azimuthal = max(4 + 2 * rays, min(3 * reach**0.5, most)), 4 + 2 * rays
    if lattice:  # between its rows, molecules fly far along the diagonals too
        azimuthal = max(azimuthal, polar if dimension == 3 else min(12 * reach**0.5, 128))

    speeds = given.speeds or max(speeds, given.collision_degree + 1)
    degree = given.collision_degree or min(degree, speeds - 1)
    least = max(4, degree // 2 + 1)  # fewer cannot tell the harmonics of that degree apart
    if given.directions:
        product = given.directions / 8
        wanted = math.inf if dimension == 1 else math.sqrt(product * polar / azimuthal)
        polar = max(min(wanted, product / least), least)
        azimuthal = product / round(polar)
    polar, azimuthal = (max(round(count), least) for count in (polar, azimuthal))
    if lattice:
        azimuthal += azimuthal % 2  # or one direction would lie right on a diagonal
    gathered = bool(flat and dimension == 2 and reach > 3 and azimuthal >= 8)
    with_z = with_z or dimension == 3
    angles = frame.tolist(), polar, azimuthal, gathered, with_z
    return Resolution(*angles, speeds, degree, model.scales.gas.internal is not None)


def _is_lattice(model: Model) -> bool:
    """Whether the domain repeats along every axis, by periodic faces or two symmetry planes."""
    mirrors = sum(isinstance(each, Symmetry) for each in model.boundaries.values())
    endless = len(model.periods) + mirrors // 2
    return bool(model.periods) and 1 < model.grid.mesh.dimension <= endless


def _frame(model: Model, cells: Cells) -> tuple[Array, bool]:
    """Axes normal to the largest flat boundaries, and whether most of the boundary is like them.

    In this frame, specular reflection at those boundaries is exact, and the directions concentrate
    along gaps and tubes however the mesh is rotated.
    """
    axes, pole = np.eye(3), 0
    if cells.radial is not None:
        axes = axes[[1 - cells.radial, cells.radial, 2]]  # the pole is the axis
    sides = np.concatenate([*cells.boundaries.values()])
    vectors = np.pad(cells.normals[sides].sum(axis=1), [(0, 0), (0, 3 - cells.dimension)])
    areas = np.linalg.norm(vectors, axis=1)
    normals, areas = vectors / areas[:, None], areas / areas.sum()
    if cells.dimension > 1 and not cells.axisymmetric:
        first = _commonest(normals, areas, np.eye(3)[0])
        across = np.cross([0, 0, 1] if abs(first[2]) < 0.7 else [1, 0, 0], first)
        square = abs(normals @ first) < 1e-6
        second = _commonest(normals[square], areas[square], across)
        second -= (second @ first) * first
        second /= np.linalg.norm(second)
        axes, pole = np.array([first, second, np.cross(first, second)]), 2
    if cells.dimension == 3:
        # The pole is the axis of a tube, or the normal of a gap: the odd one out among the three.
        solid = np.isin(sides, np.concatenate([[], *map(cells.boundaries.get, model.solid_walls)]))
        shares = (areas * solid) @ (normals @ axes.T) ** 2
        pole = int(abs(shares - shares.mean()).round(6).argmax())
    flat = areas @ (abs(normals @ axes.T).max(axis=1) > 1 - 1e-6) > 0.5
    return np.roll(axes, 2 - pole, axis=0), bool(flat)


def _commonest(normals: Array, areas: Array, otherwise: Array) -> Array:
    """The commonest normal, up to its sign, if at least 2 % of the boundary has it."""
    signed = normals * np.sign(normals @ [1, math.pi, math.pi**2])[:, None]
    _, groups = np.unique(signed.round(6), axis=0, return_inverse=True)
    totals = np.bincount(groups, areas, 1).round(9)
    if totals.max() < 0.02:
        return otherwise
    mean = areas[groups == totals.argmax()] @ signed[groups == totals.argmax()]
    return mean / np.linalg.norm(mean)
