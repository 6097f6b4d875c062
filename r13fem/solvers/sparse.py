"""Building assembled matrices without stored zeros, and freeing temporary ones at once.

On several ranks Python's collection only queues a PETSc matrix, so temporaries are destroyed here.
"""

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc


def from_blocks(
    comm: MPI.Comm,
    starts: NDArray[np.integer],
    columns: NDArray[np.integer],
    blocks: NDArray[np.float64],
    own_columns: int,
) -> PETSc.Mat:
    """The matrix given in block CSR format. This rank owns `own_columns` columns of blocks."""
    from scipy.sparse import bsr_array  # slow to import, and small solves do without it

    (_, height, width), count = blocks.shape, len(starts) - 1
    shape = count * height, comm.allreduce(own_columns) * width
    rows = bsr_array((blocks, columns, starts), shape).tocsr()
    rows.eliminate_zeros()
    rows.sort_indices()
    csr = (
        *(each.astype(PETSc.IntType, copy=False) for each in (rows.indptr, rows.indices)),
        rows.data,
    )
    sizes = (count * height, None), (own_columns * width, None)
    return PETSc.Mat().createAIJ(sizes, (height, width), csr=csr, comm=comm)


def repeated(matrix: PETSc.Mat, width: int) -> PETSc.Mat:
    """matrix ⊗ I, which applies the matrix to each of `width` components."""
    starts, columns, values = matrix.getValuesCSR()
    blocks = values[:, None, None] * np.eye(width)
    return from_blocks(matrix.comm.tompi4py(), starts, columns, blocks, matrix.local_size[1])


def merged(total: PETSc.Mat | None, part: PETSc.Mat) -> PETSc.Mat:
    """The sum. It overwrites `total` and destroys `part`."""
    if total is None:
        return part
    total.axpy(1, part)
    part.destroy()
    return total


def without_zeros(
    matrix: PETSc.Mat, comm: MPI.Comm | None = None, roundoff: float = 0
) -> PETSc.Mat:
    """A copy without the zeros that DOLFINx stores in whole blocks. The original is destroyed.

    On several ranks, the time of PETSc's own Mat.chop grows with the square of the size.
    """
    starts, columns, values = matrix.getValuesCSR()
    result = PETSc.Mat().create(comm or matrix.comm)
    result.setSizes(matrix.sizes, matrix.block_sizes)
    matrix.destroy()
    kept = np.flatnonzero((values > roundoff) | (values < -roundoff))
    result.setType("aij")
    starts = np.searchsorted(kept, starts).astype(starts.dtype)
    return result.setPreallocationCSR((starts, columns[kept], values[kept]))
