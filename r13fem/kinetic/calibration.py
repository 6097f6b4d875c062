"""Walls whose temperature jump is the Boltzmann equation's."""

from functools import lru_cache

from r13fem.kinetic.boltzmann_moments import boltzmann_sector
from r13fem.kinetic.molecules import Molecules
from r13fem.kinetic.onsager import WallSector
from r13fem.kinetic.plates import slip_length
from r13fem.kinetic.sectors import HEAT
from r13fem.support.errors import InputError


@lru_cache(maxsize=256)
def calibrated(molecules: Molecules, heat: WallSector, chi_tilde: float) -> WallSector:
    """The heat sector with the q̄_n–q̄_n entry of W scaled to give the right jump.

    That entry is a term of its own in the wall's entropy production, so any positive factor
    keeps both the symmetry and the entropy law.
    """
    # A specular wall has no jump to match, but the factor has a limit there.
    chi_tilde = max(chi_tilde, 1e-6)
    wanted = slip_length(boltzmann_sector(molecules, HEAT), chi_tilde)
    # One entry of a linear system changes, so the jump is a Möbius function of it, which three
    # values fix: the cross-ratio of four jumps equals that of their factors.
    a, b, c = (slip_length(heat.with_compliance(1 / f).sector, chi_tilde) for f in (1, 2, 3))
    ratio = (wanted - a) * (c - b) / ((wanted - b) * (c - a))
    factor = (4 * ratio - 1) / (2 * ratio - 1)
    if not factor > 0:
        raise InputError(
            "No wall that obeys the entropy law has the temperature jump of this gas and "
            'accommodation. Use wall_model="modified".'
        )
    return heat.with_compliance(1 / factor)
