"""The direct solver: a sparse factorization, by MUMPS unless the matrix is a narrow band.

The solution is improved by iterative refinement, and refused if its relative residual stays above
1e-6.
"""

from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.solvers.linear import LinearSolver
from r13fem.solvers.mumps import MUMPS
from r13fem.solvers.options import Options

# A time step's matrix has a definite symmetric part, so it factors without pivoting. Where it is
# also a narrow band, PETSc's own solves are several times as fast as those of MUMPS.
BANDED: Options = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_ordering_type": "rcm"}

_GOOD, _ACCEPTABLE, _REFINEMENTS = 1e-11, 1e-6, 5


class DirectSolver(LinearSolver):
    """LDLᵀ for a symmetric matrix and LU for any other, with iterative refinement."""

    method = "direct"
    advice = (
        "The data may leave the solution undetermined, cells may be degenerate, or the factors "
        "may not fit in memory: try solver='iterative' or a coarser mesh."
    )

    def __init__(self, matrix: BlockMatrix, options: Options, banded: bool = False) -> None:
        preset = (
            BANDED if banded else {**MUMPS, "pc_type": "cholesky" if matrix.symmetric else "lu"}
        )
        super().__init__(matrix, preset, options)
        self._accurate = False
        if self._options.get("pc_factor_mat_solver_type") != "mumps":
            self.ksp.setOperators(matrix.nest.convert("aij", PETSc.Mat()))
        self._factor()

    def solve(self, b: Vector, guess: Vector | None = None) -> Vector:
        """Solve and refine. In time steps, which pass a guess, accurate factors skip the check."""
        x = self._apply(b)
        if self._accurate and guess is not None:
            return x
        defect = self._defect(b, x)
        self._accurate = 0 < self.residual < _GOOD
        for _ in range(_REFINEMENTS):
            if (before := self.residual) < _GOOD:
                break
            x += self._apply(defect)
            defect = self._defect(b, x)
            if self.residual > before / 2:
                break
        if not self.residual < _ACCEPTABLE:
            raise self._failure(f"its relative residual is {self.residual:.1e}")
        return x
