"""The Boltzmann equation's linear solvers: matrix-free GMRES, and a direct preconditioner."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, Vector, norm
from r13fem.solvers.gmres import LeanGMRES
from r13fem.solvers.linear import LinearSolver
from r13fem.solvers.mumps import MUMPS
from r13fem.solvers.options import Options
from r13fem.support.errors import InputError

type Operator = Callable[[NDArray[Any]], NDArray[Any]]

_BASIS = 1.2e9  # bytes on each rank, while GMRES makes good progress
_LEAN_OPTIONS = {"ksp_rtol", "ksp_max_it", "ksp_monitor"}  # any other goes to PETSc's own methods
_FEWEST_VECTORS, _MOST_VECTORS = 3, 200


class MatrixFreeSolver(LinearSolver):
    """GMRES for an operator that is known only by its action on vectors like `example`.

    A complex vector counts as its real and imaginary parts. The basis is limited to 1.2 GB on each
    rank, or three vectors if that is more. It grows up to `room` bytes only if convergence is slow.
    Any option but ksp_rtol, ksp_max_it and ksp_monitor hands the iteration to PETSc's own methods,
    which take more memory.
    """

    method = "iterative"
    advice = (
        "Data that nearly leave the solution undetermined, as on almost specular walls, and "
        "degenerate cells slow it down. petsc_options={'ksp_max_it': ...} allows more iterations."
    )

    def __init__(
        self,
        comm: MPI.Comm,
        operator: Operator,
        example: NDArray[Any],
        room: float,
        preset: Options,
        options: Options,
    ) -> None:
        self._action = _Action(operator, example.dtype)
        sizes = [(len(example.view(float)), None)] * 2
        shell = PETSc.Mat().createPython(sizes, self._action, comm=comm)
        shell.setUp()
        size = max(comm.allreduce(example.nbytes, max), 1)
        most = int(np.clip(room / size, _FEWEST_VECTORS, _MOST_VECTORS))
        restart = int(np.clip(_BASIS / size, _FEWEST_VECTORS, most))
        preset = {
            "ksp_gmres_restart": most,
            "ksp_gmres_cgs_refinement_type": "refine_ifneeded",
            "pc_type": "none",
            **preset,
        }
        super().__init__(BlockMatrix({(0, 0): shell}, symmetric=False), preset, options)
        if (kind := self._options["pc_type"]) != "none":
            raise InputError(
                f"petsc_options cannot have pc_type = {kind!r} here: the Boltzmann equation has "
                "no matrix to build a preconditioner from. Leave it out."
            )
        self._lean = LeanGMRES(self._action, restart, most)
        if self._given.keys() <= _LEAN_OPTIONS:
            self.ksp.setType("python")
            self.ksp.setPythonContext(self._lean)
        with self._configured():
            self.ksp.setUp()
        self._tolerance = max(self.ksp.rtol, 1e-15)

    def improved(
        self,
        guess: NDArray[Any],
        residual: NDArray[Any],
        slack: float,
        watch: Callable[[int, float], None],
    ) -> NDArray[Any]:
        """Improve a guess, overwriting its residual. `watch` is called at each iteration.

        Residuals are relative to the guess, or to `slack` times its residual if that is less. So a
        large background that the guess has right does not hide a weak signal on top of it.
        """
        first, size = (norm(self.matrix.comm, each.view(float)) for each in (residual, guess))
        scale = max(first, min(size, slack * first), 1e-12 * size / self._tolerance, 1e-250)
        self.ksp.setTolerances(rtol=0, atol=self._tolerance * scale)
        self.ksp.setMonitor(lambda _, count, left: watch(count, left / scale))
        right = self._lean.right = residual.view(float)
        self._b.destroy()
        self._b = self.matrix.vector(right)  # in place of a copy
        try:
            change = self._apply(right).view(residual.dtype)
        finally:
            self.ksp.monitorCancel()
        self.residual = self.ksp.getResidualNorm() / scale
        return np.add(change, guess, change)


class InnerSolver(LinearSolver):
    """A direct solve inside a preconditioner. The outer iteration makes refinement needless."""

    method = "preconditioner's"
    advice = "Cells may be degenerate, or the factors may not fit in memory: try a coarser mesh."

    def __init__(self, matrix: BlockMatrix) -> None:
        super().__init__(matrix, {**MUMPS, "pc_type": "lu"}, {})
        self._factor()

    def solve(self, b: NDArray[Any], guess: NDArray[Any] | None = None) -> NDArray[Any]:
        return self._apply(b)


class _Action:
    """The context of a PETSc shell matrix."""

    def __init__(self, operator: Operator, dtype: np.dtype[Any]) -> None:
        self._operator, self._dtype = operator, dtype

    def __call__(self, x: Vector) -> Vector:
        return self._operator(x.view(self._dtype)).view(float)

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array = self(x.array_r)
