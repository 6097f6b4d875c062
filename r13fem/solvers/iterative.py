"""R13's iterative solver: GMRES, preconditioned one field at a time (a PETSc field split).

The preconditioner is block triangular. Each diagonal block's inverse is approximated by a sum of
multigrid cycles, whose options have the prefixes fieldsplit_FIELD_sub_I_ksp_ for I = 0, 1, ...
GMRES stores 8 bytes an unknown for each iteration up to its restart.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from petsc4py import PETSc

from r13fem.solvers.blocks import AnyMatrix, BlockMatrix, Vector, assembled, operator
from r13fem.solvers.kronecker import KroneckerSum
from r13fem.solvers.linear import LinearSolver
from r13fem.solvers.modes import SlowModes
from r13fem.solvers.multigrid import GAMG, TWO_DEGREES, set_up_inverse
from r13fem.solvers.options import Options

GMRES: Options = {
    "ksp_type": "gmres",
    # The preconditioned residual measures the error, however the rows are scaled.
    "ksp_pc_side": "left",
    "ksp_max_it": 1000,
    "ksp_gmres_restart": 100,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "multiplicative",
}


class Split(NamedTuple):
    """One field's preconditioner: the sum of the inverses of these definite matrices."""

    matrices: Sequence[AnyMatrix]
    interpolation: PETSc.Mat | None  # of one component, from linear elements to a higher degree
    negated: bool = False


class IterativeSolver(LinearSolver):
    """`splits` has an entry for each block row, in order. Rows may share their matrices."""

    method = "iterative"
    advice = (
        "Try solver='direct', cells that are less stretched, or petsc_options such as "
        "{'ksp_gmres_restart': 300, 'ksp_max_it': 3000}; {'ksp_monitor': True} shows the progress."
    )

    def __init__(
        self,
        matrix: BlockMatrix,
        splits: Mapping[str, Split],
        modes: SlowModes,
        preset: Options,
        options: Options,
    ) -> None:
        super().__init__(matrix, {**GMRES, **preset}, options)
        self._modes = modes
        self._cycles: dict[int, PETSc.PC] = {}
        for name, split in splits.items():
            defaults = {f"fieldsplit_{name}_{k}": v for k, v in _split_options(split).items()}
            self._options = defaults | self._options
        with self._configured():
            if self.ksp.pc.type == "fieldsplit":
                self._split(splits)
            else:
                self.ksp.setOperators(matrix.nest, matrix.nest.convert("aij", PETSc.Mat()))
            self.ksp.setUp()

    def solve(self, b: Vector, guess: Vector | None = None) -> Vector:
        self.ksp.setInitialGuessNonzero(guess is not None)
        if guess is not None:
            self._x.array = guess
        x = self._apply(b)
        self.iterations = self.ksp.getIterationNumber()
        if guess is None:  # time steps would only allocate it again
            self._free_basis()
        defect = self._defect(b, x)
        tested = self.ksp.getConvergedReason() != PETSc.KSP.ConvergedReason.CONVERGED_ITS
        # A poor preconditioner fools the KSP's own test, and options can switch it off.
        if not self.residual < (min(max(1e3 * self.ksp.rtol, 1e-3), 1) if tested else 1e-6):
            raise self._failure(f"its relative residual is {self.residual:.1e}")
        return self._modes.corrected(x, defect)

    def _free_basis(self) -> None:
        """Make room for the output. GMRES keeps its vectors until its restart changes."""
        if isinstance(restart := self._options["ksp_gmres_restart"], int):
            self.ksp.setGMRESRestart(restart + 1)
            self.ksp.setGMRESRestart(restart)

    def _split(self, splits: Mapping[str, Split]) -> None:
        """Back substitution, from the last row up. It needs no block on or below the diagonal."""
        blocks, comm = self.matrix.blocks, self.matrix.comm
        upper = {(i, j): block for (i, j), block in blocks.items() if i < j}
        for i in range(self.matrix.count):
            upper[i, i] = PETSc.Mat().createConstantDiagonal(blocks[i, i].sizes, 1, comm)
        triangle = BlockMatrix(upper, symmetric=False).nest
        self.ksp.setOperators(self.matrix.nest, triangle)
        rows = list(zip(splits, triangle.getNestISs()[0], strict=True))[::-1]
        self.ksp.pc.setFieldSplitIS(*rows)
        self.ksp.setUp()
        for ksp, (name, _) in zip(self.ksp.pc.getFieldSplitSubKSP(), rows, strict=True):
            self._precondition(ksp, splits[name])

    def _precondition(self, ksp: PETSc.KSP, split: Split) -> None:
        if id(split.matrices) in self._cycles:
            ksp.setPC(self._cycles[id(split.matrices)])
            return
        pc = self._cycles[id(split.matrices)] = ksp.pc
        pc.setOperators(operator(split.matrices[0]))
        if pc.type == "composite":
            compact = any(isinstance(each, KroneckerSum) for each in self.matrix.blocks.values())
            for i, matrix in enumerate(split.matrices):
                fine = assembled(matrix) if split.interpolation is None else matrix
                set_up_inverse(pc.getCompositePC(i), fine, split.interpolation, compact)
        pc.setUp()


def _split_options(split: Split) -> Options:
    """PETSc's options for a split: one multigrid cycle for each matrix, with the results added."""
    cycle = GAMG if split.interpolation is None else TWO_DEGREES
    count = len(split.matrices)
    total: dict[str, Any] = {"pc_type": "composite", "pc_composite_pcs": ",".join(["ksp"] * count)}
    total |= {f"sub_{i}_ksp_{name}": value for i in range(count) for name, value in cycle.items()}
    if not split.negated:
        return {"ksp_type": "preonly", **total}
    once: Options = {"ksp_max_it": 1, "ksp_norm_type": "none", "ksp_convergence_test": "skip"}
    return {"ksp_type": "richardson", "ksp_richardson_scale": -1, **once, **total}
