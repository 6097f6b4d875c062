"""Matrices that pick entries of a vector, and the reduction of systems with shared unknowns.

Periodic faces need this: each pair of matching nodes is one unknown.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.solvers.blocks import AnyMatrix, BlockMatrix, Vector, assembled


def selection(
    comm: MPI.Comm, picks: NDArray[np.integer], columns: int, width: int = 1
) -> PETSc.Mat:
    """The matrix whose row i picks the global entry picks[i], or nothing for −1.

    This rank owns `columns` columns. Each row and each column stands for `width` components.
    """
    rows = np.where(picks[:, None] < 0, -1, width * picks[:, None] + np.arange(width)).ravel()
    starts = np.cumsum([0, *(rows >= 0)], dtype=PETSc.IntType)
    csr = starts, rows[rows >= 0].astype(PETSc.IntType), np.ones(starts[-1])
    sizes = (len(rows), None), (width * columns, None)
    return PETSc.Mat().createAIJ(sizes, width, csr=csr, comm=comm)


def times(matrix: PETSc.Mat, values: NDArray[Any], transposed: bool = False) -> NDArray[Any]:
    """The product with this rank's rows of a vector, which may be complex."""
    if np.iscomplexobj(values):
        return times(matrix, values.real, transposed) + 1j * times(matrix, values.imag, transposed)
    x, y = matrix.createVecs()[:: -1 if transposed else 1]
    x.array = values
    (matrix.multTranspose if transposed else matrix.mult)(x, y)
    return y.array_r.copy()


def sandwich(left: PETSc.Mat | None, matrix: PETSc.Mat, right: PETSc.Mat | None) -> PETSc.Mat:
    """leftᵀ·matrix·right, where None is the identity."""
    products = [matrix]
    if right is not None:
        products.append(products[-1].matMult(right))
    if left is not None:
        products.append(left.transposeMatMult(products[-1]))
    result = products[-1].copy() if products[1:] else matrix
    for product in products[1:]:
        product.destroy()  # each holds workspace as large as itself
    return result


class Reduction:
    """u = P y, block by block: block i of u is picks[i] times block homes[i] of y.

    A pick of None is the identity. `sizes` are this rank's rows of each block of u.
    """

    def __init__(
        self, picks: Sequence[PETSc.Mat | None], homes: Sequence[int], sizes: Sequence[int]
    ) -> None:
        self._picks, self._homes = picks, homes
        self.is_identity = all(pick is None for pick in picks)
        reduced = {
            home: size if pick is None else pick.local_size[1]
            for pick, home, size in zip(picks, homes, sizes, strict=True)
        }
        self._full, self._reduced = _slices(sizes), _slices(list(reduced.values()))

    def changes(self, block: int) -> bool:
        return self._picks[block] is not None

    def matrix(self, full: BlockMatrix) -> BlockMatrix:
        """Pᵀ A P."""
        if self.is_identity:
            return full
        blocks: dict[tuple[int, int], AnyMatrix] = {}

        def add(place: tuple[int, int], block: PETSc.Mat) -> None:
            blocks[place] = blocks[place] + block if place in blocks else block

        for (i, j), block in full.blocks.items():
            row, column = self._homes[i], self._homes[j]
            if not (self.changes(i) or self.changes(j)):
                blocks[i, j] = block
                continue
            part = sandwich(self._picks[i], whole := assembled(block), self._picks[j])
            if whole is not block:
                whole.destroy()
            if row <= column or not full.symmetric:
                add((row, column), part)
            if row >= column and full.symmetric and i != j:
                add((column, row), part.transpose(PETSc.Mat()))
        return BlockMatrix(blocks, full.symmetric)

    def summed(self, u: Vector) -> Vector:
        """Pᵀ u."""
        y = np.zeros(self._reduced[-1].stop)
        for pick, home, rows in zip(self._picks, self._homes, self._full, strict=True):
            y[self._reduced[home]] += u[rows] if pick is None else times(pick, u[rows], True)
        return y

    def averaged(self, u: Vector) -> Vector:
        """The y whose P y is nearest to u."""
        return self.summed(u) / self.summed(np.ones_like(u))

    def expanded(self, y: Vector) -> Vector:
        """P y."""
        pairs = zip(self._picks, (y[self._reduced[home]] for home in self._homes), strict=True)
        return np.concatenate([part if p is None else times(p, part) for p, part in pairs])


def _slices(sizes: Sequence[int]) -> list[slice]:
    return [slice(*ends) for ends in pairwise([0, *accumulate(sizes)])]
