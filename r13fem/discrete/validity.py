"""Warnings of boundaries and data that are doubtful under any set of equations."""

import math
from itertools import product

import numpy as np

from r13fem.boundaries import Opening, Reservoir, is_own
from r13fem.data.datum import Datum
from r13fem.discrete.equations import State
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.forms import Axisymmetric
from r13fem.mesh.exchange import fetch
from r13fem.mesh.wall_facets import bends
from r13fem.solvers.stepping import DEFAULT_METHOD, METHODS, Method
from r13fem.support.errors import quoted
from r13fem.support.parallel import together, warn

_MAX_MACH, _MAX_DEVIATION = 0.3, 0.1
_SLIPPERY = 0.1  # below this accommodation, the drag of a polygon's corners is noticeable
_SOUND_SPEED = math.sqrt(5 / 3)


def warn_of_accommodation(model: Model) -> None:
    """Warn of an accommodation coefficient above 1, or of an opening that a value of 0 closes."""
    given = {key: getattr(wall, "accommodation", 0) for key, wall in model.boundaries.items()}
    if excessive := [key for key in given if given[key] > 1]:
        warn(
            model.grid.comm,
            f"The accommodation of {quoted(excessive)} reaches {max(given.values()):g}. No real "
            "wall exceeds 1, which is fully diffuse.",
        )
    if closed := [
        key
        for key, wall in model.boundaries.items()
        if isinstance(wall, Opening) and wall.accommodation == 0 and wall.permeability > 0
    ]:
        warn(
            model.grid.comm,
            f"No gas can pass through {quoted(closed)}: an opening's flow is in proportion to its "
            "accommodation, which is 0. For an opening with hardly any friction, use 1e-3.",
        )


def warn_of_straight_cells(model: Model) -> None:
    """Warn of a nearly specular curved wall on straight cells.

    The corners between its facets exert a spurious drag, which shrinks only slowly under
    refinement.
    """
    mesh = model.grid.mesh
    if mesh.geometry_degree > 1 or mesh.dimension == 1:
        return
    if bent := [
        key
        for key, wall in model.boundaries.items()
        if is_own(wall)
        and not isinstance(wall, Reservoir)
        and getattr(wall, "accommodation", 0) < _SLIPPERY
        and bends(mesh.domain, model.facets[key])
    ]:
        warn(
            mesh.comm,
            f"A (nearly) specular wall bends on {quoted(bent)}. If it stands for a curved wall, "
            "use a mesh of order 2: corners hold back gas that should slide.",
        )


def warn_of_short_circuits(model: Model) -> None:
    """Warn where a wall with a power touches another isothermal face on a solid.

    The temperature jumps there, so the heat flow grows without bound as the mesh is refined.
    """
    if not (model.solids and model.conductors):
        return
    rows, faces = model.conductors.rows, model.solids.faces
    fixed = [key for key in faces if key in model.solids.held or key in rows.powers]
    for key, other in product(rows.powers, fixed):
        touching = key != other and (rows.walls[key][faces[other].nodes] >= 0).any()
        if model.grid.comm.allreduce(int(touching)):
            warn(
                model.grid.comm,
                f"{key!r} has a power, and so one temperature, but touches {other!r} on a solid. "
                "That is a short circuit, whose heat flow depends on the mesh. Put an insulated "
                "strip between them, or give a heat_flux.",
            )


def warn_of_unlike_ends(model: Model, data: Inputs) -> None:
    """Warn of a wall temperature that differs between the two ends of a periodic cell."""
    comm, owned = model.grid.comm, model.grid.node_count
    for key, face in model.faces.items() if model.periods else ():
        given = data.boundaries[key].get("temperature")
        if given is None or given.constant:
            continue
        theta = np.full(len(model.ties.images), np.nan)
        theta[face.nodes] = face.values(given.real, 0.0)[face.nodes]
        jumps = abs(theta - fetch(comm, theta[:owned], model.ties.images))
        local = [np.fmax.reduce(values, initial=-np.inf) for values in (jumps, theta, -theta)]
        jump, high, low = comm.allreduce(np.array(local), np.maximum)
        if jump > 0.1 * (high + low) + 1e-12:
            warn(
                comm,
                f"The temperature of {key!r} differs between the two ends of the periodic cell, "
                "so it is a sawtooth, whose jump undoes the creep along the rest. For a "
                "temperature that keeps rising along a straight passage, use duct_flow.",
            )


def warn_of_data_about_axis(model: Model, data: Inputs) -> None:
    """Warn of data that are not axisymmetric, as if written for another axis or a plane flow.

    These are a vector with a radial or swirl component on the axis, and a scalar or an axial
    component that changes linearly with z, although the mesh lies at z = 0.
    """
    grid, system = model.grid, model.grid.coordinates
    if not isinstance(system, Axisymmetric):
        return
    places = [(datum, grid.nodes) for datum in data.sources.values()] + [
        (datum, grid.nodes[:, face.nodes])
        for key, face in model.faces.items()
        for name, datum in data.boundaries[key].items()
        if not name.startswith("grad_")
    ]
    frame = f"Here {system.axis} is the axis, {'xy'[system.radial]} the radius and z the swirl"
    for datum, x in places:
        if not datum.nonzero.any():
            continue
        with together(grid.comm):
            local = _asymmetries(datum, x, system, model.span)
        largest, across, along_z = grid.comm.allreduce(local, np.maximum)
        if across > 0.1 * largest:
            warn(
                grid.comm,
                f"The {datum.name} has a component across the axis that does not vanish on it, "
                f"which no axisymmetric flow can have. {frame}. A stream or a force across the "
                "axis needs a 3D mesh.",
            )
        elif along_z > 1e-9 * largest:
            warn(
                grid.comm,
                f"The {datum.name} depends on z, which is 0 all over the mesh. {frame}.",
            )


def _asymmetries(datum: Datum, x: np.ndarray, system: Axisymmetric, span: float) -> np.ndarray:
    """The greatest magnitudes of the values, of transverse ones on the axis, and of z-odd ones."""
    values, across = abs(datum.unchecked(x, 0.0)), np.zeros(0)
    step = np.array([[0], [0], [1e-3 * span]])
    odd = abs(datum.unchecked(x + step, 0.0) - datum.unchecked(x - step, 0.0))
    if datum.shape == (3,):  # of a vector, only the axial component must be even
        across = values[abs(x[system.radial]) <= 1e-12 * span][:, [system.radial, 2]]
        odd = odd[:, system.axial]
    return np.array([each[np.isfinite(each)].max(initial=0) for each in (values, across, odd)])


def stable_method(model: Model, method: Method) -> Method:
    """The given time-stepping method, or the default one where Crank-Nicolson would oscillate.

    Crank-Nicolson does not damp stiff modes. These arise where a temperature has no heat capacity,
    or a solid's face is held at a given temperature.
    """
    comm, conductors = model.grid.comm, model.conductors
    if method.share < 1 or not conductors:
        return method
    if not (comm.allreduce(int(conductors.instant.sum())) or (model.solids and model.solids.held)):
        return method
    warn(
        comm,
        "Crank-Nicolson would make the temperature of a heated wall, or of a solid's face, swing "
        f"from step to step for ever, so this run takes {DEFAULT_METHOD!r} instead.",
    )
    return METHODS[DEFAULT_METHOD]


def warn_of_missing_capacity(model: Model, data: Inputs) -> None:
    """Warn of solids without a heat capacity, which matters in any run that is not steady."""
    if missing := [key for key, solid in data.solids.items() if not solid["heat_capacity"].parts]:
        warn(
            model.grid.comm,
            f"No heat_capacity is given for {quoted(missing)}, so it stores no heat and follows "
            "the gas at once. Give its density times its specific heat, or 0 if that is meant.",
        )


def warn_if_nonlinear(model: Model, data: Inputs, time: float, state: State) -> bool:
    """Warn if the walls or the gas are too far from rest for a linear model; return whether so."""
    kinds = {"velocity": "v", "temperature": "theta", "pressure": "p"}
    local = [state.largest(field) for field in kinds.values()]
    for part, x in [(data.real, state.temperatures.real), (data.imag, state.temperatures.imag)]:
        model.assign(part, time, x)
        for wall in model.wall_data.values():
            local = list(map(max, local, map(wall.largest, kinds)))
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
