"""Kinetic theory: from molecules to the coefficients of the R13 equations. Needs no MPI."""

from r13fem.kinetic.channel import ExactChannel, exact_channel
from r13fem.kinetic.coefficients import WALL_MODELS, Coefficients, WallLaw
from r13fem.kinetic.gas import GAS_KEYS, Gas
from r13fem.kinetic.model_error import accuracy, boltzmann_channel
from r13fem.kinetic.rarefaction import convert_knudsen

__all__ = [
    "GAS_KEYS",
    "WALL_MODELS",
    "Coefficients",
    "ExactChannel",
    "Gas",
    "WallLaw",
    "accuracy",
    "boltzmann_channel",
    "convert_knudsen",
    "exact_channel",
]
