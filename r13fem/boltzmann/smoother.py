"""Block Gauss–Seidel for the projected operator: the functions of smoother.c, called on arrays.

The upwind fluxes make this iteration stable. Other ranks' values are updated between passes.
"""

import ctypes
from collections.abc import Iterable
from pathlib import Path

from mpi4py import MPI

import numpy as np
from petsc4py import PETSc

from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.projection import BlockRows
from r13fem.boltzmann.spaces import Space
from r13fem.discrete.compiler import compile_library
from r13fem.support.native import call


def smoother_library(comm: MPI.Comm, width: int, dtype: np.dtype) -> ctypes.CDLL:
    suffix = " _Complex" if dtype.kind == "c" else ""
    macros = {"WIDTH": width, "SCALAR": "double" + suffix, "SINGLE": "float" + suffix}
    return compile_library(comm, Path(__file__).with_name("smoother.c"), macros)


class Smoother:
    """Smooths the iterate `x`, which has `width` numbers for each basis function."""

    def __init__(
        self, comm: MPI.Comm, space: Space, parts: Iterable[BlockRows], width: int, dtype: np.dtype
    ) -> None:
        self._library = smoother_library(comm, width, dtype)
        sizes, own = space.kept.sum(axis=1), space.rows
        offsets = np.append(0, np.cumsum((sizes * width) ** 2))
        inverses = np.empty(offsets[-1], np.complex64 if dtype.kind == "c" else np.float32)
        pairs, blocks = [np.zeros((2, 0), int)], bytearray()  # which grows without a copy
        for part in parts:
            for size in set(sizes[part.groups]):
                chosen = np.flatnonzero(sizes[part.groups] == size)
                transposed = part.diagonal[chosen, :size, :size].transpose(0, 2, 4, 1, 3)
                inverted = np.linalg.inv(transposed.reshape(len(chosen), size * width, -1))
                for start, inverse in zip(offsets[part.groups][chosen], inverted, strict=True):
                    inverses[start : start + inverse.size] = inverse.ravel()
            pairs.append(np.array([part.rows, part.columns]))
            blocks += part.blocks.mT.astype(np.float32, order="C").data
        rows, columns = np.concatenate(pairs, axis=1) - own.start
        foreign = (columns < 0) | (columns >= len(own))
        ghosts, places = np.unique(columns[foreign], return_inverse=True)
        columns[foreign] = len(own) + places

        # In the order of the C structure, and kept so that its pointers stay valid.
        self._arrays = [
            *(np.append(0, np.cumsum(sizes)), offsets, inverses),
            *(np.searchsorted(rows, np.arange(len(own) + 1)), columns, np.frombuffer(blocks, "f4")),
        ]
        self._matrix = np.array([len(sizes), *(each.ctypes.data for each in self._arrays)])
        self._ghosted = np.zeros((len(own) + len(ghosts), width), dtype)
        self.x, self._dx = self._ghosted[: len(own)], np.zeros((len(own), width), dtype)
        reals = self._ghosted.view(float)
        self._vector = PETSc.Vec().createGhostWithArray(
            (own.start + ghosts).astype(PETSc.IntType),
            reals.ravel(),
            (len(own) * reals.shape[1], None),
            reals.shape[1],
            comm,
        )

    def smooth(self, b: Values, times: int) -> None:
        """Make `times` pairs of passes, forward and backward. Collective."""
        for backward in [0, 1] * times:
            self._vector.ghostUpdate()
            call(self._library.relax, self._matrix, backward, b, self._ghosted, self._dx)

    def residual(self, b: Values) -> Values:
        """The residual, which is valid only directly after `smooth`. Collective."""
        self._vector.ghostUpdate()
        remainders = np.empty_like(b)
        call(self._library.remainders, self._matrix, b, self._ghosted, remainders)
        return remainders - self._dx
