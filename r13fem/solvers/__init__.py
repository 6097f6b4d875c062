"""Linear algebra and time stepping, without DOLFINx. Vectors are arrays of a rank's own rows."""

from r13fem.support.libraries import check_scalars

check_scalars()  # here, because everything that solves or loads a problem imports this package
