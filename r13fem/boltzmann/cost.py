"""The memory of a solve, estimated in advance, and the choices that depend on it.

For each curved tetrahedron of the whole mesh, every rank holds about 5 kB of matrices and normals,
9 kB of collision moments, 0.64 kB of h for each of the 8 to 36 directions that it sweeps at once,
and 0.3 to 0.8 kB for the bases of the acceleration. Only the rest is divided among the ranks: the
order of the cells, the lagged values and a time run's h by direction, and the vectors of GMRES and
the acceleration's matrices by cell. If the mesh does not fit, use fewer ranks on each node.
"""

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
    """Plan a run that keeps `copies` copies of h. With `check`, refuse one that cannot fit."""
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
    """The bytes that each rank holds for the whole mesh. `parts` is 2 for complex numbers."""
    directions = len(resolution.directions())
    width = min(bundle_width(cells, resolution), -(-directions // ranks))
    numbers = cells.count * cells.nodes * (2 * _moments(resolution) + width * resolution.lanes)
    numbers += 4 * _mirrors(model, cells) * directions * resolution.lanes
    return 8 * parts * numbers + cells.normals.nbytes + cells.mass.nbytes * (cells.dimension + 2)


def _moments(resolution: Resolution) -> int:
    top, harmonics = resolution.collision_degree, 1 + resolution.with_z
    return sum((harmonics * l + 1) * ((top - l) // 2 + 1) for l in range(top + 1))


def _mirrors(model: Model, cells: Cells) -> int:
    """The number of boundary points that reflect, and so need all of h as lagged values."""
    sides = (len(each) for key, each in cells.boundaries.items() if reflects(model, key))
    return cells.points * sum(sides)


def _tolerance(model: Model) -> float:
    """The relative tolerance of GMRES.

    It is tighter if the domain is over ten times as large as its smallest feature, because the flow
    around that feature is then a small part of the norm.
    """
    return max(1e-6 * min(10 * model.feature.size / model.span, 1) ** 2, 1e-11)
