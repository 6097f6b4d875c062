"""What a solve will cost, estimated before anything is swept, and so how to accelerate it."""

from typing import NamedTuple

import numpy as np

from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.resolution import Resolution
from r13fem.boltzmann.scheme import Scheme, choose_scheme
from r13fem.boltzmann.walls import reflects
from r13fem.discrete.model import Model
from r13fem.support.memory import check_fit, job_memory

_LEAST_VECTORS, _MOST_VECTORS = 15, 200


class Plan(NamedTuple):
    scheme: Scheme  # of the acceleration
    restart: int  # of GMRES
    tolerance: float  # likewise
    spare: float  # bytes for each direction's loop through periodic faces


def plan(
    model: Model, cells: Cells, resolution: Resolution, rate: complex, copies: int, check: bool
) -> Plan:
    """For a run that keeps so many `copies` of h. Refuses one that clearly cannot fit."""
    memory, ranks = job_memory(cells.comm), cells.comm.size
    parts = 2 if isinstance(rate, complex) else 1
    width = parts * ((9, 12), (13, 17))[resolution.with_z][resolution.polyatomic]
    scheme = choose_scheme(cells, width, memory)

    directions = resolution.directions()
    nodes, velocities = cells.count * cells.nodes, len(directions) * resolution.lanes
    moments = sum(
        (2 * l + 1 if resolution.with_z else l + 1) * ((resolution.collision_degree - l) // 2 + 1)
        for l in range(resolution.collision_degree + 1)
    )
    mirrors = cells.points * sum(
        len(sides) for key, sides in cells.boundaries.items() if reflects(model, key)
    )
    vector = 8 * parts * (nodes * moments + mirrors * velocities / 2)
    arc = 8 * parts * nodes * velocities / directions.arc_count
    matrices = 8 * nodes * cells.nodes * (cells.dimension + 3)
    fixed = ranks * (matrices + 4 * arc + 8 * vector + 8 * parts * 4 * mirrors * velocities)
    fixed += scheme.memory + 8 * copies * nodes * velocities + 4 * cells.count * len(directions)
    if check:
        check_fit(
            f"The Boltzmann solve of {cells.count:,} cells and {velocities:,} velocities",
            fixed + _LEAST_VECTORS * vector,
            memory,
            "fewer directions, a coarser mesh, a lower degree or more nodes",
        )
    free = max(0.8 * memory - fixed, 0)
    loops = free / 2 * bool(model.periods)
    restart = np.clip((free - loops) / vector, _LEAST_VECTORS, _MOST_VECTORS)
    return Plan(scheme, int(restart), _tolerance(model), loops / len(directions))


def _tolerance(model: Model) -> float:
    """Less in a large domain, where the field that a small feature feels is a small part of all."""
    return max(1e-6 * min(10 * model.feature.size / model.span, 1) ** 2, 1e-11)
