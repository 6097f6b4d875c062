"""The linearized Boltzmann equation in a channel, by all its moments up to a high order."""

from functools import lru_cache

import numpy as np

from r13fem.kinetic.basis import HEAT_FLUX, Array
from r13fem.kinetic.collisions import collision_matrices
from r13fem.kinetic.molecules import Molecules
from r13fem.kinetic.plates import Plates
from r13fem.kinetic.sectors import HEAT, SHEAR, Sector, project

ORDER = 36


def boltzmann_plates(molecules: Molecules, chi_tilde: float, order: int = ORDER) -> Plates:
    heat, shear = (boltzmann_sector(molecules, m, order) for m in (HEAT, SHEAR))
    return Plates(heat, shear, np.eye(len(shear.even_damping))[1] / HEAT_FLUX, chi_tilde)


@lru_cache(maxsize=16)
def boltzmann_sector(molecules: Molecules, m: int, order: int = ORDER) -> Sector:
    """The moments with 2n + l ≤ order."""
    damping = _damping(molecules, order)
    unit = np.eye(len(damping[0]))
    bases = {l: unit[:, int(l == 0) : len(damping[l])] for l in range(m, order + 1)}
    return project(m, bases, damping)


@lru_cache(maxsize=8)
def _damping(molecules: Molecules, order: int) -> list[Array]:
    terms = [(order - l) // 2 + 1 for l in range(order + 1)]
    return [-matrix for matrix in collision_matrices(molecules, terms)]
