"""Restarted GMRES that stores as few vectors as it can, since the Boltzmann equation's are huge.

PETSc's own holds four vectors besides its basis, takes them ten at a time, and applies the operator
once more at each restart.
"""

from collections.abc import Callable

import numpy as np
from petsc4py import PETSc

from r13fem.solvers.blocks import Vector

_SLOW = 0.8  # if an iteration leaves more than this share of the residual, the basis is lengthened


class LeanGMRES:
    """The context of a KSP of the type "python", without a preconditioner.

    It restarts after `restart` iterations, and doubles that up to `most` while progress is slow.
    Set `right` to the array of the right side, which is overwritten as the first basis vector.
    """

    def __init__(self, operator: Callable[[Vector], Vector], restart: int, most: int) -> None:
        self._operator, self._restart, self._most = operator, restart, most
        self.right: Vector | None = None

    def solve(self, ksp: PETSc.KSP, b: PETSc.Vec, x: PETSc.Vec) -> None:
        residual, self.right = PETSc.Vec().createWithArray(self.right, b.sizes, comm=b.comm), None
        size = residual.norm()
        _report(ksp, 0, size)
        while not ksp.reason:
            before, size = size, self._cycle(ksp, residual, x)
            if size > before * _SLOW**self._restart:
                self._restart = min(2 * self._restart, self._most)
        residual.destroy()

    def _cycle(self, ksp: PETSc.KSP, residual: PETSc.Vec, x: PETSc.Vec) -> float:
        """Improve x, and update its residual. Returns the norm of that."""
        basis, size = [residual], residual.normalize()
        hessenberg = np.zeros((self._restart + 1, self._restart))
        while not ksp.reason and (n := len(basis)) <= self._restart:
            product = self._operator(basis[-1].array_r)
            new = PETSc.Vec().createWithArray(product, x.sizes, comm=x.comm)
            for _ in range(2):  # once leaves too much rounding
                parts = np.array(new.mDot(basis))
                new.maxpy(-parts, basis)
                hessenberg[:n, n - 1] += parts
            hessenberg[n, n - 1] = new.normalize()
            basis.append(new)
            q, r = np.linalg.qr(hessenberg[: n + 1, :n], "complete")
            _report(ksp, ksp.its + 1, size * abs(q[0, -1]))
        if ksp.reason >= 0:
            x.maxpy(np.linalg.lstsq(r[:-1], size * q[0, :-1])[0], basis[:-1])
            left = size * q[0, -1] * q[:, -1]
            residual.scale(left[0])
            residual.maxpy(left[1:], basis[1:])
        for each in basis[1:]:
            each.destroy()
        return ksp.norm


def _report(ksp: PETSc.KSP, count: int, size: float) -> None:
    ksp.its, ksp.norm = count, size
    ksp.monitor(count, size)
    spent = PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT if count >= ksp.max_it else 0
    ksp.reason = ksp.callConvergenceTest(count, size) or spent
