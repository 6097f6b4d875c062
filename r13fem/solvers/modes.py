"""Errors that leave almost no residual, so that a Krylov method stops without removing them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from r13fem.solvers.blocks import BlockMatrix, Vector

_GROWTH = 10  # of the residual: a correction that would cause more is not of a slow mode


@dataclass(frozen=True, eq=False)
class SlowModes:
    """Vectors that the matrix may nearly annul, on each of `count` uncoupled parts of its rows.

    Each entry of `spaces` is an array (mode, row) of modes that must be corrected together.
    """

    spaces: Sequence[NDArray[np.float64]]
    parts: NDArray[np.intp]
    count: int

    def corrected(self, matrix: BlockMatrix, x: Vector, defect: Vector) -> Vector:
        """x, changed along the modes until its defect is orthogonal to them."""

        def sums(values: Vector) -> Vector:
            return matrix.comm.allreduce(np.bincount(self.parts, values, self.count))

        for modes in self.spaces:
            images = np.array([matrix @ mode for mode in modes])
            galerkin = np.array([[sums(mode * image) for image in images] for mode in modes])
            loads = np.array([sums(mode * defect) for mode in modes])
            amounts = np.einsum("pij,jp->ip", np.linalg.pinv(galerkin.transpose(2, 0, 1)), loads)
            change = (amounts[:, self.parts] * images).sum(axis=0)
            slow = (sums(abs(change)) <= _GROWTH * sums(abs(defect)))[self.parts]
            x = x + slow * (amounts[:, self.parts] * modes).sum(axis=0)
            defect = defect - slow * change
        return x
