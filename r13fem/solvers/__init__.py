"""Linear algebra and time stepping, in PETSc alone. Vectors are arrays of a rank's own rows."""
