"""GMRES with a block-triangular field split, and multigrid in each block."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from petsc4py import PETSc

from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.solvers.linear import LinearSolver, Options

GMRES: Options = {
    "ksp_type": "gmres",
    # The preconditioned residual measures the error, however the rows are scaled.
    "ksp_pc_side": "left",
    "ksp_rtol": 1e-8,
    "ksp_max_it": 1000,
    "ksp_gmres_restart": 100,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "multiplicative",
}

SMOOTHER: Options = {
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "sor",
}

GAMG: Options = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 500,
    "mg_coarse_pc_type": "redundant",
}
import os, json
SMOOTHER = {**SMOOTHER, **json.loads(os.environ.get("SM", "{}"))}
GAMG = {**GAMG, **json.loads(os.environ.get("GA", "{}"))}


class Split(NamedTuple):
    """For one block row: sign·Σ inverse of these definite matrices stands in for its inverse."""

    matrices: Sequence[PETSc.Mat]
    sign: int
    interpolation: PETSc.Mat | None  # from linear elements, for those of a higher degree


class IterativeSolver(LinearSolver):
    """`splits` has an entry for each block row, in order. Rows may share their matrices."""

    method = "iterative"
    advice = (
        "Try solver='direct', cells that are less stretched, or petsc_options such as "
        "{'ksp_gmres_restart': 300, 'ksp_max_it': 3000}; {'ksp_monitor': None} shows the progress."
    )

    def __init__(
        self, matrix: BlockMatrix, splits: Mapping[str, Split], preset: Options, options: Options
    ) -> None:
        super().__init__(matrix, {**GMRES, **preset}, options)
        self._cycles: dict[int, PETSc.PC] = {}
        for name, split in splits.items():
            defaults = {f"fieldsplit_{name}_{k}": v for k, v in _split_options(split).items()}
            self._options = defaults | self._options
        with self._configured():
            self.ksp.setFromOptions()
            if self.ksp.pc.type == "fieldsplit":
                self.ksp.pc.setFieldSplitIS(*zip(splits, matrix.nest.getNestISs()[0], strict=True))
                self.ksp.setUp()
                for ksp, split in zip(self.ksp.pc.getFieldSplitSubKSP(), splits.values()):
                    self._precondition(ksp, split)
            self.ksp.setUp()

    def solve(self, b: Vector, guess: Vector | None = None) -> Vector:
        self.ksp.setInitialGuessNonzero(guess is not None)
        if guess is not None:
            self._x.array = guess
        x = self._apply(b)
        self.iterations = self.ksp.getIterationNumber()
        self._defect(b, x)
        return x

    def _precondition(self, ksp: PETSc.KSP, split: Split) -> None:
        if id(split.matrices) in self._cycles:
            ksp.setPC(self._cycles[id(split.matrices)])
            return
        pc = self._cycles[id(split.matrices)] = ksp.pc
        pc.setOperators(split.matrices[0])
        cycles = [pc]
        if pc.type == "composite":
            cycles = [pc.getCompositePC(i) for i in range(len(split.matrices))]
        for cycle, matrix in zip(cycles, split.matrices):
            cycle.setOperators(matrix)
            cycle.setFromOptions()
            if cycle.type == "mg":
                cycle.setMGInterpolation(1, split.interpolation)
            cycle.setUp()
            if cycle.type == "mg":
                cycle.getMGCoarseSolve().setUp()


def _split_options(split: Split) -> Options:
    """One multigrid cycle for each matrix, added up and given the row's sign."""
    cycle = {**GAMG, **SMOOTHER}
    if split.interpolation is not None:
        coarse = {f"mg_coarse_{name}": value for name, value in cycle.items()}
        cycle = {"pc_type": "mg", "pc_mg_levels": 2, "pc_mg_galerkin": "both", **SMOOTHER, **coarse}
    if (count := len(split.matrices)) > 1:
        each = {f"sub_{i}_{name}": value for i in range(count) for name, value in cycle.items()}
        cycle = {"pc_type": "composite", "pc_composite_pcs": ",".join(["none"] * count), **each}
    if split.sign > 0:
        return {"ksp_type": "preonly", **cycle}
    once = {"ksp_max_it": 1, "ksp_norm_type": "none", "ksp_convergence_test": "skip"}
    return {"ksp_type": "richardson", "ksp_richardson_scale": -1, **once, **cycle}
