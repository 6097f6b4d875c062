"""Errors that leave almost no residual, so that a Krylov method stops without removing them.

An example is a wrong level of the density in a nearly closed volume. Such modes are known in
advance, so they are corrected after the solve, from the balances of mass and energy.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from r13fem.solvers.blocks import BlockMatrix, Vector

_HARMLESS = 10  # a correction may always magnify the other errors by up to this factor
_OTHER_ERRORS = 1e-6  # a bound on those errors, relative to the solution


class SlowModes:
    """Vectors that the matrix may map almost to zero, on each of `count` uncoupled parts.

    Each entry of `spaces` is an array (mode, row) of modes that must be corrected together.
    """

    def __init__(
        self,
        matrix: BlockMatrix,
        spaces: Sequence[NDArray[np.float64]],
        parts: NDArray[np.intp],
        count: int,
    ) -> None:
        self._comm, self._parts, self._count = matrix.comm, parts, count
        self._spaces = []
        for modes in spaces:
            images = np.array([matrix @ mode for mode in modes])
            galerkin = np.array([[self._sums(mode * image) for image in images] for mode in modes])
            reach, pivot = self._sums(abs(images[0])), abs(galerkin[0]).sum(axis=0)
            inverse = np.linalg.pinv(galerkin.transpose(2, 0, 1))
            self._spaces.append((modes, images, inverse, reach, pivot))

    def corrected(self, x: Vector, defect: Vector) -> Vector:
        """x, changed along each mode m until its defect r is orthogonal to m.

        The change is m·r/m·Am, and it magnifies the other errors of x by up to |Am|₁/m·Am. So it is
        made only where that factor is small, or where m·r is too large to be their doing.
        """
        others = _OTHER_ERRORS * self._comm.allreduce(abs(x).max(initial=0), max)
        for modes, images, inverse, reach, pivot in self._spaces:
            loads = np.array([self._sums(mode * defect) for mode in modes])
            amounts = np.einsum("pij,jp->ip", inverse, loads)
            amounts *= (reach <= _HARMLESS * pivot) | (abs(loads).sum(axis=0) > others * reach)
            x = x + (amounts[:, self._parts] * modes).sum(axis=0)
            defect = defect - (amounts[:, self._parts] * images).sum(axis=0)
        return x

    def _sums(self, values: Vector) -> Vector:
        return self._comm.allreduce(np.bincount(self._parts, values, self._count))
