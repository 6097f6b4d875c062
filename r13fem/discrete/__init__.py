"""The finite element machinery that R13 and the Boltzmann equation share, built on DOLFINx.

`model` places a problem on its mesh, and is the place to start reading. `equations` is the protocol
that each set of equations implements. `assembly`, `compiler` and `catalogue` turn weak forms into
matrices and vectors, and `sampling` turns a solution into values at points.

In parallel, each MPI rank *owns* some cells and nodes, and keeps copies of its neighbours' adjacent
ones, the *ghosts*. *Local* means owned or ghost. A *collective* function must be called by all
ranks together. *Model units* are the dimensionless units in which the equations are solved.
"""

from mpi4py import MPI  # noqa: F401  (it must be loaded before DOLFINx)
