"""Building the structured meshes of `shapes`, in parallel.

Each box of a structured grid is cut into cells. Their nodes, including those of curved cells, lie
on a finer lattice of integer indices, so each rank can number its share without communicating.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations

from mpi4py import MPI

import numpy as np

from r13fem.mesh.arrays import describe
from r13fem.mesh.core import Mesh
from r13fem.mesh.exchange import share
from r13fem.mesh.geometry import is_simplex, lagrange, reference_facets, reference_vertices
from r13fem.support.errors import InputError
from r13fem.support.memory import node_memory

# Building a mesh takes at least this much for each vertex of each cell.
_BYTES_A_VERTEX = 100


@dataclass(frozen=True)
class Lattice:
    """A structured mesh of `patches` grids, each with `boxes` boxes along its axes.

    A box has `order` lattice steps along an edge. `number(patch, indices)` gives the number of the
    node at lattice indices (..., dimension), and so joins the patches. `position(numbers)` gives
    the nodes' coordinates. `walls` has each boundary's axis and end (0 or 1), and `regions` each
    region's first and last lattice index along each axis. The remaining cells form the region
    "gas".
    """

    boxes: Sequence[int]
    nodes: int
    number: Callable[[np.ndarray, np.ndarray], np.ndarray]
    position: Callable[[np.ndarray], np.ndarray]
    walls: Mapping[str, tuple[int, int]]
    mirrored: Sequence[bool]
    order: int = 1
    patches: int = 1
    regions: Mapping[str, np.ndarray] = field(default_factory=dict)

    def mesh(self, comm: MPI.Comm, cell_type: str) -> Mesh:
        """The mesh, of which each rank builds only its share."""
        pattern = _pattern(cell_type, self.order)
        mine = _indices(share(comm, self.patches * int(np.prod(self.boxes)) * len(pattern)))
        patch, *box, piece = np.unravel_index(mine, (self.patches, *self.boxes, len(pattern)))
        corner, steps = np.stack(box, axis=1)[:, None], pattern[piece]
        # Mirroring the far half makes the mesh symmetric, with diagonals into every corner.
        far = (2 * corner >= self.boxes) & np.array(self.mirrored)
        indices = self.order * corner + np.where(far, self.order - steps, steps)
        arrays = {
            "points": self.position(_indices(share(comm, self.nodes))),
            "cells": self.number(patch[:, None], indices),
            "boundaries": self._boundaries(cell_type, mine, indices),
            "regions": np.column_stack([mine, self._region_numbers(indices)]),
        }
        names = dict(enumerate(self.walls, start=1))
        regions = dict(enumerate(["gas", *self.regions], start=1))
        return Mesh.from_arrays(describe(cell_type, self.order, names, regions), arrays, comm)

    def _region_numbers(self, indices: np.ndarray) -> np.ndarray:
        numbers = np.ones(len(indices), np.int64)
        for number, ends in enumerate(self.regions.values(), start=2):
            numbers[((ends[:, 0] <= indices) & (indices <= ends[:, 1])).all(axis=(1, 2))] = number
        return numbers

    def _boundaries(self, cell_type: str, cells: np.ndarray, indices: np.ndarray) -> np.ndarray:
        facets = reference_facets(cell_type)
        rows = []
        for number, (axis, end) in enumerate(self.walls.values(), start=1):
            on_wall = indices[..., axis] == end * self.order * self.boxes[axis]
            cell, facet = np.nonzero(on_wall[:, facets].all(axis=2))
            rows.append(np.column_stack([cells[cell], facet, np.full_like(cell, number)]))
        return np.concatenate(rows)


def check_size(comm: MPI.Comm, boxes: int, cell_type: str) -> None:
    """Refuse a grid whose share on one rank exceeds the memory of a whole node."""
    cells = boxes * len(_pattern(cell_type, 1))
    needed = cells * _BYTES_A_VERTEX * len(reference_vertices(cell_type)) // comm.size
    memory = comm.allreduce(node_memory(), MPI.MIN)
    if needed > memory:
        raise InputError(
            f"{cells:.3g} cells are too many: the mesh alone needs {needed / 1e9:.3g} GB of memory "
            f"a rank, and a node has {memory / 1e9:.3g} GB. Use fewer cells, or more ranks."
        )


def _indices(rows: range) -> np.ndarray:
    return np.arange(rows.start, rows.stop)


def _pattern(cell_type: str, order: int) -> np.ndarray:
    """The lattice steps to each node of each cell of one box, shape (cells, nodes, dimension)."""
    element = lagrange(cell_type, order)
    steps = np.rint(order * element.points).astype(np.int64)
    if not is_simplex(reference_vertices(cell_type)):
        return steps[None]
    # Kuhn's simplices: one for each order in which a path along the edges can take the axes.
    axes = np.eye(steps.shape[1], dtype=np.int64)
    return np.array([steps @ np.cumsum(path, axis=0) for path in permutations(axes)])
