"""The sectors of a polyatomic gas, which join those of translation (h) and internal energy (g).

The moments of g follow those of h, which keep their places. g = √C θ_int in equilibrium.
"""

import math
from dataclasses import fields, replace

import numpy as np

from r13fem.kinetic.basis import THETA, Array
from r13fem.kinetic.sectors import Sector


def joined(
    heat: Sector, internal: Sector, heat_capacity: float, exchange: float, resistance: Array
) -> Sector:
    """One heat sector, in which the two energies and their fluxes relax toward each other.

    The first even moment of g becomes √C (θ_int − θ). That of h then moves both temperatures, so it
    is still conserved, and its flux is the whole heat flux.
    """
    both, root = side_by_side(heat, internal), math.sqrt(heat_capacity)
    lag = len(heat.even_damping)
    fluxes = both.streaming[:, [0, lag]] * [THETA, root]
    streaming, even_damping = both.streaming.copy(), both.even_damping.copy()
    streaming[:, 0] += root / THETA * streaming[:, lag]
    even_damping[lag, lag] += exchange / heat_capacity
    odd_damping = both.odd_damping + fluxes @ resistance @ fluxes.T
    return replace(both, streaming=streaming, odd_damping=odd_damping, even_damping=even_damping)


def side_by_side(first: Sector, second: Sector) -> Sector:
    """Two sectors as one block-diagonal sector, with no coupling between them."""
    pairs = ((getattr(first, each.name), getattr(second, each.name)) for each in fields(Sector))
    return Sector(*(_block_diagonal(*pair) for pair in pairs))


def _block_diagonal(a: Array, b: Array) -> Array:
    return np.block([[a, np.zeros((len(a), b.shape[1]))], [np.zeros((len(b), a.shape[1])), b]])
