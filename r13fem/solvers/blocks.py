"""Matrices stored block by block, so that only fields which couple take memory."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.solvers.kronecker import KroneckerSum

type Vector = NDArray[np.float64]
type AnyMatrix = PETSc.Mat | KroneckerSum
type Matrices = Mapping[tuple[int, int], AnyMatrix]  # by block row and column


@dataclass(frozen=True, eq=False)
class BlockMatrix:
    """Blocks by (row, column). A symmetric matrix holds none below the diagonal."""

    blocks: Matrices
    symmetric: bool

    @cached_property
    def count(self) -> int:
        """The number of block rows."""
        return 1 + max(row for row, _ in self.blocks)

    @cached_property
    def comm(self) -> MPI.Comm:
        return operator(self.blocks[0, 0]).comm.tompi4py()

    def block(self, row: int, column: int) -> PETSc.Mat | None:
        """A block. Below the diagonal of a symmetric matrix it is a transposed view."""
        if self.symmetric and row > column and (column, row) in self.blocks:
            return PETSc.Mat().createTranspose(operator(self.blocks[column, row]))
        return operator(self.blocks[row, column]) if (row, column) in self.blocks else None

    @cached_property
    def nest(self) -> PETSc.Mat:
        """The whole matrix. On each rank its rows run through the blocks in turn."""
        rows = [[self.block(i, j) for j in range(self.count)] for i in range(self.count)]
        nest = PETSc.Mat().createNest(rows, comm=self.comm)
        nest.setOption(PETSc.Mat.Option.SYMMETRIC, self.symmetric)
        nest.assemble()
        return nest

    def vector(self, values: Vector) -> PETSc.Vec:
        """A PETSc vector that shares the array's memory."""
        return PETSc.Vec().createWithArray(values, self.nest.sizes[0], comm=self.comm)

    @cached_property
    def _workspace(self) -> tuple[PETSc.Vec, PETSc.Vec]:
        return self.nest.createVecs()

    def __matmul__(self, values: Vector) -> Vector:
        x, y = self._workspace
        x.array = values
        self.nest.mult(x, y)
        return y.array_r.copy()

    def transposed_times(self, values: Vector) -> Vector:
        x, y = self._workspace
        y.array = values
        self.nest.multTranspose(y, x)
        return x.array_r.copy()

    def plus(self, factor: float, other: "BlockMatrix", overwrite: bool = False) -> "BlockMatrix":
        """self + factor·other. With `overwrite` it reuses self's memory, leaving self invalid."""
        blocks = dict(self.blocks)
        for key, block in other.blocks.items():
            if overwrite and all(isinstance(b, PETSc.Mat) for b in (blocks.get(key), block)):
                blocks[key].axpy(factor, block)
            else:
                blocks[key] = added(blocks.get(key), factor * block)
        return BlockMatrix(blocks, self.symmetric)

    def assembled(self) -> "BlockMatrix":
        return BlockMatrix({key: assembled(b) for key, b in self.blocks.items()}, self.symmetric)

    def pinned(self, rows: NDArray[np.integer], block: int = 0) -> "BlockMatrix":
        """A copy with the largest diagonal entry of a block added at these local rows of it.

        That removes one null vector a row, and leaves consistent systems their solution.
        """
        changed = assembled(self.blocks[block, block]).copy()
        diagonal = changed.getDiagonal()
        diagonal.array[rows] += diagonal.norm(PETSc.NormType.INFINITY) or 1.0
        changed.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        changed.setDiagonal(diagonal)
        return BlockMatrix({**self.blocks, (block, block): changed}, self.symmetric)

    def oscillating(self, omega: float, mass: "BlockMatrix") -> "BlockMatrix":
        """self + iω·mass in real arithmetic: [[A, −ωM], [−ωM, −A]] takes (Re u, Im u) to
        (Re f, −Im f), and is symmetric if A and M are."""
        n, blocks = self.count, dict(self.blocks)
        blocks |= {(i + n, j + n): -1 * block for (i, j), block in self.blocks.items()}
        for (i, j), block in mass.blocks.items():
            blocks[i, j + n] = -omega * block
            if not self.symmetric:
                blocks[i + n, j] = blocks[i, j + n]
            elif i != j:
                blocks[j, i + n] = transposed(blocks[i, j + n])
        return BlockMatrix(blocks, self.symmetric)


def operator(matrix: AnyMatrix) -> PETSc.Mat:
    """A PETSc matrix that multiplies as this one does."""
    return matrix.shell() if isinstance(matrix, KroneckerSum) else matrix


def assembled(matrix: AnyMatrix) -> PETSc.Mat:
    return matrix.assembled() if isinstance(matrix, KroneckerSum) else matrix


def transposed(matrix: AnyMatrix) -> AnyMatrix:
    return (
        matrix.transposed() if isinstance(matrix, KroneckerSum) else matrix.transpose(PETSc.Mat())
    )


def added(total: AnyMatrix | None, part: AnyMatrix) -> AnyMatrix:
    """The sum, which changes neither. None counts as zero."""
    if total is None:
        return part
    return part + total if isinstance(part, KroneckerSum) else total + part


def norm(comm: MPI.Comm, values: Vector) -> float:
    """The Euclidean norm over all ranks."""
    with np.errstate(over="ignore", invalid="ignore"):
        return float(np.sqrt(comm.allreduce(values @ values)))
