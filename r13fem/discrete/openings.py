"""Warnings for an `Opening` that is used where an `Inflow` or a `Reservoir` was probably meant.

An opening is a porous wall at a given pressure. So it does not impose a normal velocity, and a
temperature gradient along it drives thermal creep, as on any wall.
"""

import math

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Opening, is_own
from r13fem.data.datum import Datum
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.mesh.geometry import CellMaps, sides
from r13fem.mesh.groups import Key
from r13fem.mesh.wall_facets import centre_normals
from r13fem.support.errors import quoted
from r13fem.support.parallel import together, warn

_FRICTIONLESS = 0.01  # an opening with less accommodation has too little friction to drive creep


def warn_of_openings(model: Model, data: Inputs, time: float = 0.0) -> bool:
    """Warn of an ineffective normal velocity or of thermal creep, and return whether it did."""
    openings = {
        key: wall
        for key, wall in model.boundaries.items()
        if isinstance(wall, Opening) and is_own(wall) and wall.permeability * wall.accommodation
    }
    # A normal velocity v acts like a pressure of about v / (permeability · accommodation). That is
    # negligible if it is far below the viscous stresses, which are of the order of Kn v/span.
    stress = min(1, model.least_knudsen / model.span) / math.sqrt(2 * math.pi)
    if idle := [
        key
        for key, wall in openings.items()
        if wall.permeability * wall.accommodation * stress > 100
        and _blows_in_vain(model, data, key, time)
    ]:
        warn(
            model.grid.comm,
            f"The velocity normal to {quoted(idle)} does nothing: an Opening prescribes the "
            "pressure. For a given flow use Inflow(mass_flow), or a Wall with that velocity, which "
            "blows. For a stream far from a body, use a Reservoir.",
        )
    if creeping := [
        key
        for key, wall in openings.items()
        if wall.accommodation > _FRICTIONLESS and _temperature_varies(model, data, key, time)
    ]:
        warn(
            model.grid.comm,
            f"Gas creeps along {quoted(creeping)}: an Opening is a porous wall, and its "
            "temperature varies along it. If the gas goes on beyond it, use a Reservoir.",
        )
    return bool(idle or creeping)


def _blows_in_vain(model: Model, data: Inputs, key: Key, time: float) -> bool:
    """Whether an opening has a normal velocity that will not be reached.

    It is reached if boundaries drag the gas the same way, as an opening around a whole stream does.
    """
    comm, given = model.grid.comm, data.boundaries[key]["velocity"]
    if not given.nonzero.any():
        return False
    normal, _ = _velocity_parts(model, key, given, time)
    fastest = normal[np.argsort(np.linalg.norm(normal, axis=1))[-1:]].sum(axis=0)
    fastest = max(comm.allgather(fastest), key=np.linalg.norm)
    along, largest = 0.0, 0.0
    for other, values in data.boundaries.items():
        if other in model.boundaries and "velocity" in values:
            _, tangential = _velocity_parts(model, other, values["velocity"], time)
            along = max(along, abs(tangential @ fastest).max(initial=0))
            largest = abs(tangential).max(initial=0) if other == key else largest
    along, largest = comm.allreduce(np.array([along, largest]), np.maximum)
    # On the flat facets of a curved wall, a small part of a tangential velocity appears normal.
    return bool(np.linalg.norm(fastest) > 0.1 * largest and along < 0.3 * fastest @ fastest)


def _velocity_parts(model: Model, key: Key, given: Datum, time: float) -> list[NDArray[np.float64]]:
    """The normal and the tangential vector, at many points of this rank's facets."""
    v, n = _at_corners(model, key, given, time)
    normal = np.einsum("fci,fi,fj->fcj", v, n, n)
    return [part.reshape(-1, 3) for part in (normal, v - normal)]


def _temperature_varies(model: Model, data: Inputs, key: Key, time: float) -> bool:
    given = data.boundaries[key]["temperature"]
    if data.temperature_gradient.any() or given.constant:
        return bool(data.temperature_gradient.any())
    theta, _ = _at_corners(model, key, given, time)
    local = [abs(values).max(initial=0) for values in (np.ptp(theta, axis=1), theta)]
    change, size = model.grid.comm.allreduce(np.array(local), np.maximum)
    return bool(change > 1e-6 * size + 1e-14)


def _at_corners(
    model: Model, key: Key, datum: Datum, time: float
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """A given quantity as (facet, corner, ...), and the normals.

    The imaginary parts follow the real ones, as if they were further facets.
    """
    grid, maps = model.grid, CellMaps.of(model.grid.domain)
    cells, facets = sides(grid.domain, model.facets[key])
    nodes = grid.scalars.dofmap.list[cells[:, None], maps.facets[facets]]
    with together(grid.comm):
        values = [part(grid.nodes[:, nodes.ravel()], time) for part in (datum.real, datum.imag)]
    normals = np.pad(centre_normals(maps, cells, facets), [(0, 0), (0, 3 - grid.mesh.dimension)])
    return np.reshape(values, (-1, nodes.shape[1], *datum.shape)), np.tile(normals, (2, 1))
