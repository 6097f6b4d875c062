"""Kinetic theory: from a collision model to the coefficients of the R13 equations.

The coefficients differ from gas to gas, so they are derived here, with NumPy alone, and none is
looked up. "The paper" is Lin, Wang, Yang and Cai, arXiv 2407.12845. The steps are:

  molecules, lennard_jones, tabulated  the cross-sections against the energy of a collision
  collisions                           the collision matrices a_lnn'
  closure                              the 37 moments, and from them k and l (section 4)
  sectors                              the wall matrices and Knudsen layers (sections 5.1, 5.2)
  onsager, wall_table                  removing the thin layers (section 5.3); W and m_ij
  contact, calibration                 thermal accommodation, and calibrated walls

`coefficients` runs these steps. `plates`, `channel` and `model_error` solve channel flows without a
mesh. tests/kinetic compares the results with the paper's tables, with an independent derivation,
and with the dispersion relation of the Boltzmann equation.
"""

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
