"""Matrices Σ S_k ⊗ C_k, where each S_k couples the nodes and a small C_k the components.

In 3D the S_k take a tenth of the memory of the assembled sum. A product with a vector is limited by
reading memory, so keeping only the factors also makes it quicker.
"""

import ctypes
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.solvers.sparse import from_blocks, merged
from r13fem.support.native import call

type Factors = NDArray[np.float64]  # the C_k, as (k, row, column)
type Product = Callable[[NDArray[np.float64], NDArray[np.float64]], None]

KERNEL_SOURCE = Path(__file__).with_suffix(".c")
_LANES = 8  # the most components that the kernel takes


class ScalarMatrices:
    """Square matrices S_k with one pattern. `transposes[k]` is the index of S_k's transpose.

    `library` is the compiled `KERNEL_SOURCE`. Every method is collective.
    """

    def __init__(
        self,
        comm: MPI.Comm,
        matrices: Iterable[PETSc.Mat],
        transposes: Sequence[int],
        library: ctypes.CDLL,
    ) -> None:
        self.comm, self.transposes = comm, list(transposes)
        self._library, self._values = library, []
        for matrix in matrices:
            starts, columns, values = matrix.getValuesCSR()
            self._values.append(values)
            self.first_row, end = matrix.owner_range
        self.rows, self._starts = end - self.first_row, starts.astype(np.int64)
        # The kernel finds this rank's nodes first in x, and the others' after them.
        foreign = (columns < self.first_row) | (columns >= end)
        self._ghosts, places = np.unique(columns[foreign], return_inverse=True)
        self._columns = (columns - self.first_row).astype(np.int32)
        self._columns[foreign] = self.rows + places
        self._ghosted: dict[int, tuple[NDArray[np.float64], PETSc.Vec]] = {}
        self._coarse: tuple[PETSc.Mat, ScalarMatrices] | None = None

    def product(self, factors: Factors) -> Product:
        """The function of x and y that adds Σ (S_k ⊗ C_k) x to y."""
        used, (_, height, width) = np.flatnonzero(factors.any(axis=(1, 2))), factors.shape
        padded = np.zeros((len(used), width, _LANES))
        padded[:, :, :height] = factors[used].transpose(0, 2, 1)
        values = np.array([self._values[k].ctypes.data for k in used], np.uintp)
        with_ghosts, ghosted = self._ghosted_vector(width)
        arguments = self.rows, len(used), height, width, self._starts, self._columns, values, padded

        def multiply_add(x: NDArray[np.float64], y: NDArray[np.float64]) -> None:
            with_ghosts[: len(x)] = x
            ghosted.ghostUpdate()
            call(self._library.multiply_add, *arguments, with_ghosts, y)

        return multiply_add

    def assembled(self, factors: Factors) -> PETSc.Mat:
        """Σ S_k ⊗ C_k."""
        blocks = _combined(self._values, factors, slice(None))
        return from_blocks(self.comm, self._starts, self._global_columns(), blocks, self.rows)

    def diagonal(self, factors: Factors) -> NDArray[np.float64]:
        """The block of Σ S_k ⊗ C_k that couples each node with itself."""
        rows = np.arange(self.rows, dtype=np.int32).repeat(np.diff(self._starts))
        entries, blocks = (
            np.flatnonzero(rows == self._columns),
            np.zeros((self.rows, *factors[0].shape)),
        )
        blocks[rows[entries]] = _combined(self._values, factors, entries)
        return blocks

    def coarsened(self, interpolation: PETSc.Mat) -> "ScalarMatrices":
        """Each Pᵀ S_k P."""

        def products() -> Iterable[PETSc.Mat]:
            starts, columns = self._starts.astype(PETSc.IntType), self._global_columns()
            for values in self._values:
                csr, sizes = (starts, columns, values), [(self.rows, None)] * 2
                fine = PETSc.Mat().createAIJ(sizes, csr=csr, comm=self.comm)
                yield (product := fine.ptap(interpolation))
                fine.destroy()
                product.destroy()

        if self._coarse is None or self._coarse[0] is not interpolation:
            self._coarse = (
                interpolation,
                ScalarMatrices(self.comm, products(), self.transposes, self._library),
            )
        return self._coarse[1]

    def _global_columns(self) -> NDArray[np.integer]:
        nodes = np.append(self.first_row + np.arange(self.rows), self._ghosts)
        return nodes.astype(PETSc.IntType)[self._columns]

    def _ghosted_vector(self, width: int) -> tuple[NDArray[np.float64], PETSc.Vec]:
        if width not in self._ghosted:
            array = np.zeros((self.rows + len(self._ghosts)) * width + _LANES)
            size = self.rows * width, None
            vector = PETSc.Vec().createGhostWithArray(self._ghosts, array, size, width, self.comm)
            self._ghosted[width] = array, vector
        return self._ghosted[width]


@dataclass(frozen=True, eq=False)
class KroneckerSum:
    """Σ S_k ⊗ C_k over some sets of scalar matrices, plus an assembled `rest`."""

    terms: Mapping[ScalarMatrices, Factors]
    rest: PETSc.Mat | None = None

    @cached_property
    def sizes(self) -> list[tuple[int, int]]:
        """As PETSc gives them: the local and the global number of rows, and of columns."""
        scalars, factors = next(iter(self.terms.items()))
        total = scalars.comm.allreduce(scalars.rows)
        return [(n * scalars.rows, n * total) for n in factors.shape[1:]]

    def __add__(self, other: "KroneckerSum | PETSc.Mat") -> "KroneckerSum":
        if not isinstance(other, KroneckerSum):
            return KroneckerSum(self.terms, other if self.rest is None else self.rest + other)
        terms = dict(self.terms)
        for scalars, factors in other.terms.items():
            terms[scalars] = terms.get(scalars, 0) + factors
        total = KroneckerSum(terms, self.rest)
        return total if other.rest is None else total + other.rest

    def __rmul__(self, factor: float) -> "KroneckerSum":
        terms = {scalars: factor * factors for scalars, factors in self.terms.items()}
        return KroneckerSum(terms, None if self.rest is None else factor * self.rest)

    def transposed(self) -> "KroneckerSum":
        rest = None if self.rest is None else self.rest.transpose(PETSc.Mat())
        return KroneckerSum(self._transposed_terms, rest)

    def assembled(self) -> PETSc.Mat:
        total = None if self.rest is None else self.rest.copy()
        for scalars, factors in self.terms.items():
            total = merged(total, scalars.assembled(factors))
        return total

    def coarsened(self, scalar: PETSc.Mat, interpolation: PETSc.Mat) -> PETSc.Mat:
        """Pᵀ A P, assembled, for the interpolation P = scalar ⊗ I."""
        terms = {each.coarsened(scalar): factors for each, factors in self.terms.items()}
        total = KroneckerSum(terms).assembled()
        return total if self.rest is None else merged(total, self.rest.ptap(interpolation))

    def block_diagonal(self) -> PETSc.Mat:
        """The part that couples each node with itself."""
        blocks = np.sum([s.diagonal(factors) for s, factors in self.terms.items()], axis=0)
        (count, width, _), some = blocks.shape, next(iter(self.terms))
        comm, first = some.comm, some.first_row
        if self.rest is not None:
            starts, columns, values = self.rest.getValuesCSR()
            rows = np.arange(count * width, dtype=columns.dtype).repeat(np.diff(starts))
            own = columns // width == first + rows // width
            blocks.reshape(-1, width)[rows[own], columns[own] % width] += values[own]
        return from_blocks(comm, np.arange(count + 1), first + np.arange(count), blocks, count)

    def shell(self) -> PETSc.Mat:
        """A PETSc matrix that can only multiply, by the two methods below."""
        scalars, factors = next(iter(self.terms.items()))
        shell = PETSc.Mat().create(scalars.comm)
        shell.setSizes(self.sizes, factors.shape[1:])
        shell.setType("python")
        shell.setPythonContext(self)
        return shell.setUp()

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        _apply(self._products, None if self.rest is None else self.rest.mult, x, y)

    def multTranspose(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        rest = None if self.rest is None else self.rest.multTranspose
        _apply(self._transposed_products, rest, x, y)

    @cached_property
    def _products(self) -> list[Product]:
        return [scalars.product(factors) for scalars, factors in self.terms.items()]

    @cached_property
    def _transposed_products(self) -> list[Product]:
        return [scalars.product(factors) for scalars, factors in self._transposed_terms.items()]

    @property
    def _transposed_terms(self) -> dict[ScalarMatrices, Factors]:
        return {s: factors[s.transposes].transpose(0, 2, 1) for s, factors in self.terms.items()}


def _apply(
    products: list[Product], rest: Callable[..., None] | None, x: PETSc.Vec, y: PETSc.Vec
) -> None:
    if rest:
        rest(x, y)
    else:
        y.set(0)
    given, result = x.array_r, y.array
    for product in products:
        product(given, result)


def _combined(
    values: Sequence[NDArray[np.float64]], factors: Factors, entries: slice | NDArray[np.intp]
) -> NDArray[np.float64]:
    """Σ S_k ⊗ C_k at these entries of the pattern, as (entry, row, column)."""
    used = np.flatnonzero(factors.any(axis=(1, 2)))
    return np.tensordot([values[k][entries] for k in used.tolist()], factors[used], (0, 0))
