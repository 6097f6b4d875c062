"""GMRES for an operator that is known only by its action."""

from collections.abc import Callable
from typing import Any

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, norm
from r13fem.solvers.linear import LinearSolver, Options

type Operator = Callable[[NDArray[Any]], NDArray[Any]]


class MatrixFreeSolver(LinearSolver):
    """For vectors like the example. A complex one counts as its real and imaginary parts."""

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
        preset: Options,
        options: Options,
    ) -> None:
        self._action = _Action(operator, example.dtype)
        sizes = [(len(example.view(float)), None)] * 2
        shell = PETSc.Mat().createPython(sizes, self._action, comm=comm)
        shell.setUp()
        preset = {"ksp_type": "gmres", "pc_type": "none", **preset}
        super().__init__(BlockMatrix({(0, 0): shell}, symmetric=False), preset, options)
        with self._configured():
            self.ksp.setFromOptions()
            self.ksp.setUp()

    def solve(self, b: NDArray[Any], guess: NDArray[Any] | None = None) -> NDArray[Any]:
        """With a guess, b is its residual. What is below the rounding of the guess is left."""
        comm = self.matrix.comm
        floor = 0.0 if guess is None else 1e-12 * norm(comm, guess.view(float))
        self.ksp.setTolerances(atol=max(floor, 1e-300))
        x = self._apply(b.view(float)).view(b.dtype)
        self.iterations = self.ksp.getIterationNumber()
        self.residual = self.ksp.getResidualNorm() / (norm(comm, b.view(float)) or 1.0)
        return x if guess is None else guess + x


class _Action:
    """The context of a PETSc shell matrix."""

    def __init__(self, operator: Operator, dtype: np.dtype[Any]) -> None:
        self._operator, self._dtype = operator, dtype

    def mult(self, _: PETSc.Mat, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array = self._operator(x.array_r.view(self._dtype)).view(float)
