"""Warnings of boundaries and data that are doubtful under any set of equations."""

import math

import numpy as np

from r13fem.boundaries import Opening, is_own
from r13fem.discrete.equations import State
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.mesh.wall_facets import bends
from r13fem.support.parallel import warn

_MAX_MACH, _MAX_DEVIATION = 0.3, 0.1
_SLIPPERY = 0.1  # below this accommodation, the grip of a polygon's corners shows
_SOUND_SPEED = math.sqrt(5 / 3)


def warn_of_accommodation(model: Model) -> None:
    for key, boundary in model.boundaries.items():
        if (accommodation := getattr(boundary, "accommodation", 0)) > 1:
            warn(
                model.grid.comm,
                f"The accommodation of boundary {key!r} is {accommodation:g}. No real wall "
                "exceeds 1, which is fully diffuse.",
            )
        if isinstance(boundary, Opening) and accommodation == 0 and boundary.permeability > 0:
            warn(
                model.grid.comm,
                f"Opening {key!r} is closed: its flow is in proportion to its accommodation, "
                "which is 0. For an opening with hardly any friction, use 1e-3.",
            )


def warn_of_straight_cells(model: Model) -> None:
    """The corners of a polygon keep a grip on the gas that shrinks only slowly with the cells."""
    mesh = model.grid.mesh
    if mesh.geometry_degree > 1 or mesh.dimension == 1:
        return
    for key, boundary in model.boundaries.items():
        slippery = is_own(boundary) and getattr(boundary, "accommodation", 0) < _SLIPPERY
        if slippery and bends(mesh.domain, model.facets[key]):
            warn(
                mesh.comm,
                f"Boundary {key!r} bends, and is (nearly) specular. If it stands for a curved "
                "wall, use a mesh of order 2: corners hold back gas that should slide.",
            )


def warn_if_nonlinear(model: Model, data: Inputs, time: float, state: State) -> bool:
    """Warn if the walls or the gas are too far from rest for a linear model, and say if so."""
    model.assign(data, time)
    local = [
        max(state.largest(field), *(wall.largest(name) for wall in model.wall_data.values()))
        for name, field in [("velocity", "v"), ("temperature", "theta"), ("pressure", "p")]
    ]
    speed, theta, p = model.grid.comm.allreduce(np.array(local), np.maximum)
    messages = [
        f"The {name} differs from that of the gas at rest by up to {deviation:.0%}. A linear model "
        f"holds to about {_MAX_DEVIATION:.0%}."
        for name, deviation in [("temperature", theta), ("pressure", p)]
        if deviation > _MAX_DEVIATION * (1 + 1e-9)
    ]
    if (mach := speed / _SOUND_SPEED) > _MAX_MACH:
        messages.append(
            f"The Mach number reaches {mach:.2g}. A linear model holds to about {_MAX_MACH}."
        )
    for message in messages:
        warn(model.grid.comm, message)
    return bool(messages)
