"""Multigrid as an approximate inverse of one definite block.

A cycle smooths on the problem's own elements, restricts to linear elements, and hands those to
PETSc's algebraic multigrid, GAMG.
"""

import math

from petsc4py import PETSc

from r13fem.solvers.blocks import AnyMatrix, operator
from r13fem.solvers.kronecker import KroneckerSum
from r13fem.solvers.options import Options
from r13fem.solvers.sparse import repeated
from r13fem.support.internals import drop_workspace

# Jacobi's method, unlike SOR, is as strong on many ranks as on one.
SMOOTHER: Options = {
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 3,
    "mg_levels_ksp_chebyshev_esteig": "0,0.1,0,1.1",
    "mg_levels_esteig_ksp_type": "cg",  # GMRES would keep its basis for good
    "mg_levels_esteig_ksp_max_it": 10,
    "mg_levels_pc_type": "pbjacobi",
}

# These levels are small beside the finest, so gentle coarsening costs little.
GAMG: Options = {
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 500,
    "pc_gamg_aggressive_coarsening": 0,
    **SMOOTHER,
}

TWO_DEGREES: Options = {
    "pc_type": "mg",
    "pc_mg_levels": 2,
    **SMOOTHER,
    **{f"mg_coarse_{name}": value for name, value in GAMG.items()},
}

_MOST_STEPS = 100
_MANY_NODES = 100_000  # beyond which a second cycle costs more than the iterations that it saves


def set_up_inverse(
    pc: PETSc.PC, matrix: AnyMatrix, interpolation: PETSc.Mat | None, compact: bool
) -> None:
    """One multigrid cycle, or Chebyshev's combination of several if one is too weak.

    Stretched cells and strong div-div terms weaken a cycle. Repeating it in the one block concerned
    is far cheaper than more outer iterations. If the whole matrix is `compact`, that is, kept as
    Kronecker products, outer iterations cost less, so a weaker cycle is accepted.
    """
    fine = operator(matrix)
    for_smoother = matrix.block_diagonal() if isinstance(matrix, KroneckerSum) else fine
    pc.setOperators(fine, for_smoother)
    pc.setUseAmat(True)
    pc.setFromOptions()
    if pc.type != "ksp":
        return
    ksp = pc.getKSP()
    ksp.setOperators(fine, for_smoother)
    if ksp.pc.type == "mg":
        whole = repeated(interpolation, fine.block_size)
        ksp.pc.setMGInterpolation(1, whole)
        if isinstance(matrix, KroneckerSum):
            coarse = matrix.coarsened(interpolation, whole)
        else:
            drop_workspace(coarse := matrix.ptap(whole))
        ksp.pc.getMGCoarseSolve().setOperators(coarse)
    low, high = _spectrum(ksp.pc, fine)
    algebraic = ksp.pc.getMGCoarseSolve().pc if ksp.pc.type == "mg" else ksp.pc
    for level in range(algebraic.getMGLevels() if algebraic.type == "gamg" else 0):
        drop_workspace(algebraic.getMGSmoother(level).getOperators()[0])
    # Tuned: more steps gain no iterations.
    steps = math.ceil(min(1.3 * math.sqrt(high / low) - 0.55, _MOST_STEPS))
    large = compact and fine.size[0] > _MANY_NODES * fine.block_size
    if (large and high < 2.3 * low) or (isinstance(matrix, KroneckerSum) and high < 1.7 * low):
        steps = 1
    ksp.setType("chebyshev" if steps > 1 else "preonly")
    ksp.setNormType(PETSc.KSP.NormType.NONE)
    ksp.setTolerances(max_it=steps)
    database = PETSc.Options(ksp.getOptionsPrefix())  # petsc4py has no calls for these two
    database["ksp_chebyshev_eigenvalues"] = f"{0.9 * low},{1.05 * high}"
    database["ksp_convergence_test"] = "skip"
    ksp.setFromOptions()
    del database["ksp_chebyshev_eigenvalues"], database["ksp_convergence_test"]
    ksp.setUp()


def _spectrum(pc: PETSc.PC, matrix: PETSc.Mat) -> tuple[float, float]:
    """The least and the greatest eigenvalue of pc·matrix, as conjugate gradients find them."""
    ksp = PETSc.KSP().create(matrix.comm)
    ksp.setPC(pc)
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.NATURAL)
    ksp.setComputeSingularValues(True)
    ksp.setTolerances(rtol=1e-3, max_it=60)
    x, b = matrix.createVecs()
    b.setRandom()
    b.shift(-0.5)  # a smooth part would swamp the norm, and stop the search early
    ksp.solve(b, x)
    high, low = ksp.computeExtremeSingularValues()
    for spent in (ksp, x, b):
        spent.destroy()
    return (low, max(high, 1.0)) if 0 < low <= high < math.inf else (1.0, 1.0)
