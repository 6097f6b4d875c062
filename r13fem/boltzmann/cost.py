"""What a solve will cost, estimated before anything is swept, and so how to accelerate it."""

from typing import NamedTuple

from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.resolution import Resolution
from r13fem.boltzmann.scheme import Scheme, choose_scheme
from r13fem.boltzmann.transport import bundle_width
from r13fem.boltzmann.walls import reflects
from r13fem.discrete.model import Model
from r13fem.support.memory import check_fit, job_memory

MOMENT_COUNTS = ((9, 12), (13, 17))  # of the acceleration, as [with_z][polyatomic]
_LEAST_VECTORS = 7  # of GMRES, with its guess, its solution and its next residual


class Plan(NamedTuple):
    scheme: Scheme  # of the acceleration
    room: float  # bytes on each rank for the vectors of GMRES
    tolerance: float  # of GMRES
    spare: float  # bytes for each direction's loop through periodic faces


def plan(
    model: Model, cells: Cells, resolution: Resolution, rate: complex, copies: int, check: bool
) -> Plan:
    """For a run that keeps so many `copies` of h. Refuses one that clearly cannot fit."""
    memory, ranks = job_memory(cells.comm), cells.comm.size
    parts = 2 if isinstance(rate, complex) else 1
    width = parts * MOMENT_COUNTS[resolution.with_z][resolution.polyatomic]
    scheme = choose_scheme(cells, width, memory)

    directions, nodes = len(resolution.directions()), cells.count * cells.nodes
    velocities = directions * resolution.lanes
    vector = nodes * _moments(resolution) + _mirrors(model, cells) * velocities / 2
    fixed = ranks * replicated(model, cells, resolution, parts, ranks) + scheme.memory
    fixed += 8 * (parts * _LEAST_VECTORS * vector + copies * nodes * velocities)
    fixed += 4 * cells.count * directions
    if check:
        check_fit(
            f"The Boltzmann solve of {cells.count:,} cells and {velocities:,} velocities",
            fixed,
            memory,
            "fewer directions, a coarser mesh, a lower degree or more nodes",
        )
    free = max(0.8 * memory - fixed, 0)
    loops = free / 2 * bool(model.periods)
    return Plan(scheme, (free - loops) / ranks, _tolerance(model), loops / directions)


def replicated(model: Model, cells: Cells, resolution: Resolution, parts: int, ranks: int) -> int:
    """The bytes that each rank holds for the whole mesh, if a number has so many real `parts`."""
    directions = len(resolution.directions())
    width = min(bundle_width(cells, resolution), -(-directions // ranks))
    numbers = cells.count * cells.nodes * (2 * _moments(resolution) + width * resolution.lanes)
    numbers += 4 * _mirrors(model, cells) * directions * resolution.lanes
    return 8 * parts * numbers + cells.normals.nbytes + cells.mass.nbytes * (cells.dimension + 2)


def _moments(resolution: Resolution) -> int:
    top, harmonics = resolution.collision_degree, 1 + resolution.with_z
    return sum((harmonics * l + 1) * ((top - l) // 2 + 1) for l in range(top + 1))


def _mirrors(model: Model, cells: Cells) -> int:
    """The points of the boundary at which all of h is lagged."""
    sides = (len(each) for key, each in cells.boundaries.items() if reflects(model, key))
    return cells.points * sum(sides)


def _tolerance(model: Model) -> float:
    """Less in a large domain, where the field that a small feature feels is a small part of all."""
    return max(1e-6 * min(10 * model.feature.size / model.span, 1) ** 2, 1e-11)
