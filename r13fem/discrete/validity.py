"""Warnings that the mesh or the model may not be up to the problem."""

import math

import numpy as np

from r13fem.boundaries import Opening, is_own
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.mesh.wall_facets import bends
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import Vector
from r13fem.support.parallel import warn

_MAX_MACH, _MAX_DEVIATION, _MAX_KNUDSEN = 0.3, 0.1, 0.5
_STRAY_CELLS = 0.05  # of a wall's area: mesh generators always leave a few high cells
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


def warn_of_coarse_walls(form: WeakForm) -> None:
    for key in form.model.solid_walls:
        share = form.surface_integral(key, "coarse_area") / (
            form.surface_integral(key, "area") or 1
        )
        if share > _STRAY_CELLS:
            warn(
                form.grid.comm,
                f"The mesh is too coarse for the Knudsen layer: on {share:.0%} of boundary {key!r} "
                f"the cells are higher than {form.resolved_height:.2g} Kn. Grade the mesh toward "
                "that wall, or raise the degree.",
            )


def warn_if_too_rarefied(form: WeakForm) -> None:
    """Compare the mean free path with the mean gap, and with the size of the walls."""
    grid, area, length = form.grid, form.wall_area, form.mean_gap
    if not area:
        return
    dimension = grid.coordinates.measure_dimension(grid.mesh.dimension)
    if dimension > 1:  # the diameter of a circle or a sphere with the walls' area
        length = min(length, (area / math.pi) ** (1 / (dimension - 1)))
    if (knudsen := form.model.knudsen_range[1] / length) > _MAX_KNUDSEN:
        warn(
            grid.comm,
            f"Kn is {knudsen:.2g}, based on a gap or body of {length:.3g} mesh units. Above "
            f"{_MAX_KNUDSEN} the R13 equations are poor; `r13fem accuracy` shows how poor.",
        )


def warn_if_nonlinear(form: WeakForm, data: Inputs, time: float, state: Vector) -> bool:
    """Warn if the walls or the gas are too far from rest for a linear model, and say if so."""
    form.assign(data, time)
    walls, rows = form.model.wall_data.values(), form.spaces.rows
    speeds = np.linalg.norm(state[rows["v"]].reshape(-1, len(form.spaces.bases["v"])), axis=1)
    local = [
        max(abs(gas).max(initial=0), *(wall.largest(name) for wall in walls))
        for name, gas in [
            ("velocity", speeds),
            ("temperature", state[rows["theta"]]),
            ("pressure", state[rows["p"]]),
        ]
    ]
    speed, theta, p = form.grid.comm.allreduce(np.array(local), np.maximum)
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
        warn(form.grid.comm, message)
    return bool(messages)
