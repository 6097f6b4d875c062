"""From the forms and a mesh to matrices, vectors and values, through DOLFINx."""

from mpi4py import MPI  # noqa: F401  (it must be loaded before DOLFINx)
