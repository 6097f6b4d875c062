"""Which cells are gas and which belong to each solid, for files and pictures to tell apart."""

import numpy as np

from r13fem.problem import Problem

GAS = 0


def materials(problem: Problem) -> np.ndarray:
    """For each of this rank's cells, ghosts included: `GAS`, or its solid's number from 1."""
    mesh = problem.model.layout.whole.mesh
    cells = mesh.domain.topology.index_map(mesh.dimension)
    found = np.full(cells.size_local + cells.num_ghosts, GAS)
    for number, region in enumerate(problem.solids, 1):
        found[mesh.region(region)] = number
    return found
