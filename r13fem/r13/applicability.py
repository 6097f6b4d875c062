"""Warnings that the gas is too rarefied for R13, or the mesh too coarse for the Knudsen layer.

docs/accuracy.md has the measured errors behind the limit on Kn.
"""

import math
from collections.abc import Iterable

from r13fem.boundaries import Boundary, Inflow, Opening, Reservoir
from r13fem.discrete.model import Model
from r13fem.r13.state import R13State
from r13fem.support.errors import quoted
from r13fem.support.parallel import warn

_MAX_KNUDSEN = 0.15  # where the errors of forces and flows pass 10 %
_LARGE_SLIP = 0.2  # of the greatest speed or difference of temperature
_STRAY_CELLS = 0.2  # the share of slipping wall that may be coarse: meshers leave a few such cells
_ACCURATE_KNUDSEN = 0.005  # where the errors of forces and flows pass 1 %


def is_accurate(model: Model, boundaries: Iterable[Boundary], omega: float) -> bool:
    """Whether R13 is within about 1 %, so that equations="auto" may choose it.

    Besides a small Kn on the smallest feature, that needs two things. No reservoir may drive a flow
    to another open boundary, because at any Kn R13 makes the resistance of a reservoir's Knudsen
    layer 8 % too small. And in an oscillation, Kn must also be small on the boundary layer, which
    is √(Kn/ω) thick.
    """
    ends = [each for each in boundaries if isinstance(each, Inflow | Opening | Reservoir)]
    if len(set(map(repr, ends))) > 1 and any(isinstance(each, Reservoir) for each in ends):
        return False
    greatest = model.grid.comm.allreduce(model.cell_log_knudsen.max(initial=-math.inf), max)
    on_layer = math.sqrt(abs(omega) * math.exp(greatest))
    return max(model.feature.knudsen, on_layer) <= _ACCURATE_KNUDSEN * (1 + 1e-6)


def warn_if_too_rarefied(model: Model) -> None:
    knudsen, feature = model.feature.knudsen, model.feature.description
    if knudsen > _MAX_KNUDSEN * (1 + 1e-6):
        doubt = "by 10 % or more" if knudsen < 1 else "by tens of percent, or many times over"
        warn(
            model.grid.comm,
            f"Kn is {float(f'{knudsen:.3g}'):g} on {feature}. R13 is meant for Kn up to "
            f'{_MAX_KNUDSEN}, and may be off here {doubt}. Use equations="boltzmann".',
        )


def warn_of_coarse_walls(state: R13State) -> bool:
    """Warn if the Knudsen layer is unresolved where the result depends on it; return whether so.

    That is where the slip or the jump of temperature is as large as the flow itself: in thermal
    creep, and at corners. Elsewhere the wall's condition gives the layer's effect on any mesh.
    """
    form = state.form
    if not form.coarse_walls:
        return False
    # Each scale has a floor, or the noise in a field that should vanish would count as a flow.
    v, theta, q_bar = map(state.largest, ("v", "theta", "q_bar"))
    speed, temperature = max(v, 0.2 * q_bar), max(theta, v)
    shares = state.unresolved_shares(_LARGE_SLIP * speed, _LARGE_SLIP * temperature)
    if unresolved := sum(shares.values()) > _STRAY_CELLS:
        coarse = [key for key, share in shares.items() if share]
        warn(
            form.grid.comm,
            f"The mesh is too coarse for the Knudsen layer on {quoted(coarse)}, so thermal creep "
            "and the forces and heat flows at corners may be several percent off. Grade the mesh "
            f"until the cells there are at most {form.resolved_height:.2g} Kn high, or raise the "
            "degree.",
        )
    return unresolved
