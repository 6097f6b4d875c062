"""Calibrated walls, which give R13 the temperature jump of the Boltzmann equation.

The paper's walls make the jump 14 to 19 % too small, and so the heat flux too large. Scaling the
entry of W_heat that couples q̄_n with itself corrects that. In a polyatomic gas, the resistance to
internal energy gets the same factor.

Up to Kn = 0.3, a channel's heat flux is then within 1.5 % for the noble gases, Maxwell molecules
and hard spheres. For power laws softer than η = 3.7, the error reaches 2.8 %.
"""

from collections.abc import Callable

from r13fem.kinetic.plates import slip_length
from r13fem.kinetic.sectors import Sector
from r13fem.support.errors import InputError

# A wall that passes no heat has no jump to match, but the factor has a limit there.
_LEAST, _LEAST_SHARE = 1e-6, 1e-3
_TOLERANCE, _STEPS = 1e-7, 10


def calibrated_factor(
    scaled: Callable[[float, float, float], Sector],
    boltzmann: Sector,
    chi_tilde: float,
    alpha_tilde: float,
) -> float:
    """The factor for which R13's heat sector, `scaled(χ̃, α̃, factor)`, has the right jump.

    It scales the wall's resistance to each heat flux. Each is a term of its own in the wall's
    entropy production, so any positive factor keeps both the symmetry and the entropy law.
    """
    wall = max(chi_tilde, _LEAST), max(alpha_tilde, _LEAST, _LEAST_SHARE * chi_tilde)
    wanted = slip_length(boltzmann, *wall)
    # If one entry of a linear system changes, the jump is a Möbius function of it, which three
    # values fix: the cross-ratio of four jumps equals that of their factors. Internal energy and
    # a thermal accommodation change more entries, and take a step or two more.
    tried = [(f, slip_length(scaled(*wall, f), *wall)) for f in (3.0, 2.0, 1.0)]
    for _ in range(_STEPS):
        (x, a), (y, b), (z, c) = tried[-3:]
        ratio = (wanted - a) * (c - b) / ((wanted - b) * (c - a)) * (z - x) / (z - y)
        if not (factor := (ratio * y - x) / (ratio - 1)) > 0:
            break
        tried.append((factor, slip_length(scaled(*wall, factor), *wall)))
        if abs(tried[-1][1] / wanted - 1) < _TOLERANCE:
            return factor
    raise InputError(
        "No wall that obeys the entropy law has the temperature jump of this gas and "
        'accommodation. Use wall_model="modified".'
    )
