"""Evaluating a solution's fields at any points of any cells.

The heat flux q and the stress σ contain gradients, which jump between cells. So every field is
taken at a cell's interior nodes and interpolated from there, which is exact for the unknowns
themselves. In each result, the last axis runs over the components of all fields.
"""

from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.equations import State
from r13fem.discrete.grid import Grid
from r13fem.discrete.whole_state import WholeState
from r13fem.mesh.geometry import CellMaps

_CHUNK = 4096  # points at a time, to bound the memory
_CELLS_AT_ONCE, _MOST_BATCHES = 10_000, 16


def batches(comm: MPI.Comm, count: int) -> list[NDArray[np.int32]]:
    """Divide `count` cells into batches, with the same number of batches on each rank. Collective.

    Batches bound the memory for the fields. Their number is limited, since each sets up the whole
    state again.
    """
    parts = min(comm.allreduce(count, max) // _CELLS_AT_ONCE + 1, _MOST_BATCHES)
    return np.array_split(np.arange(count, dtype=np.int32), parts)


def at_points(
    grid: Grid, state: WholeState, cells: NDArray[np.int32], reference: NDArray[np.float64]
) -> NDArray[Any]:
    """The fields as (point, entry), for points given by a cell and reference coordinates in it."""
    distinct, where = np.unique(cells, return_inverse=True)
    nodal = state.fields(distinct)
    values = np.empty((len(cells), nodal.shape[2]), nodal.dtype)
    for start in range(0, len(cells), _CHUNK):
        chunk = slice(start, start + _CHUNK)
        values[chunk] = np.einsum("pn,pnc->pc", _basis(grid, reference[chunk]), nodal[where[chunk]])
    return values


def in_cells(
    grid: Grid, state: WholeState, cells: NDArray[np.int32], reference: NDArray[np.float64]
) -> NDArray[Any]:
    """The fields as (cell, point, entry), at the same reference points in every cell."""
    return _basis(grid, reference) @ state.fields(cells)


def positions(
    grid: Grid, cells: NDArray[np.int32], reference: NDArray[np.float64]
) -> NDArray[np.float64]:
    """The coordinates of the same reference points in every cell, as (cell, point, 3)."""
    maps = CellMaps.of(grid.domain)
    return (
        maps.element.tabulate(0, reference)[0, ..., 0] @ grid.domain.geometry.x[maps.nodes[cells]]
    )


def integrals(grid: Grid, state: State, weights: NDArray[np.float64]) -> NDArray[Any]:
    """The integral of each entry over the gas, given quadrature weights as (owned cell, node)."""
    parts = batches(grid.comm, grid.cell_count)
    return grid.comm.allreduce(sum(np.tensordot(weights[c], state.fields(c), 2) for c in parts))


def _basis(grid: Grid, reference: NDArray[np.float64]) -> NDArray[np.float64]:
    return grid.interior_element.basix_element.tabulate(0, reference)[0, ..., 0]
