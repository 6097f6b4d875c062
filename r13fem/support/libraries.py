"""Checking that PETSc was built with the real, double-precision numbers that r13fem needs."""

from r13fem.support.errors import InputError


def check_scalars() -> None:
    """Refuse a PETSc of complex numbers, or of another precision. This starts MPI and PETSc."""
    from mpi4py import MPI  # noqa: F401  (it must start before PETSc)

    import numpy as np
    import petsc4py
    from petsc4py import PETSc

    if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
        raise InputError(
            f"The PETSc in {petsc4py.__path__[0]} is built for {scalar}, but r13fem needs a real "
            "one (float64), also for harmonic runs. Use an environment that has pip's "
            "dolfinx-solver-real and not dolfinx-solver-complex, or conda's petsc=*=real*. In "
            "DOLFINx's Docker image, run `source dolfinx-real-mode`; elsewhere, point PETSC_DIR "
            "and PETSC_ARCH at a real build."
        )
