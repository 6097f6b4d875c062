"""Sparse systems that are solved within each sweep, in real or complex numbers."""

from collections.abc import Callable

import numpy as np

from r13fem.boltzmann.kernel import Values
from r13fem.solvers.blocks import BlockMatrix, Matrices
from r13fem.solvers.krylov import InnerSolver


class Inner:
    """Solves with the real `blocks`, plus iω times the `mass` if the rate is complex."""

    def __init__(self, blocks: Matrices, rate: complex, mass: Callable[[], Matrices]) -> None:
        self._complex, matrix = isinstance(rate, complex), BlockMatrix(blocks, symmetric=False)
        if self._complex:
            matrix = matrix.oscillating(rate.imag, BlockMatrix(mass(), symmetric=False))
        self._solver = InnerSolver(matrix)

    def __call__(self, right: Values) -> Values:
        if not self._complex:
            return self._solver.solve(right)
        real, imaginary = np.split(self._solver.solve(np.append(right.real, -right.imag)), 2)
        return real + 1j * imaginary
