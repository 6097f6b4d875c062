"""Kinetic theory: from molecules to the coefficients of the R13 equations. Needs no MPI."""

from r13fem.kinetic.coefficients import WALL_MODELS, Coefficients, WallLaw
from r13fem.kinetic.gas import Gas

__all__ = ["WALL_MODELS", "Coefficients", "Gas", "WallLaw"]
