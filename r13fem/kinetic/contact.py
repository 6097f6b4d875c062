"""R13's wall when its thermal accommodation α is below its accommodation χ.

In kinetic theory, α acts on all functions of the molecular speed. The only such function in R13 is
the energy. So the heat flux meets the resistance of Maxwell's wall with χ and, in series with it,
the contact resistance

    (1/α̃ − 1/χ̃) / (capacity/√(2π)),    with α̃ = 2α/(2 − α).

The capacity is the energy that a molecule brings to a wall per degree: 2 in translation, and C
internally. This wall keeps Onsager's symmetry and the entropy law, leaves slip and creep along a
flat wall unchanged, and passes no heat at α = 0.
"""

import math
from dataclasses import replace

import numpy as np

from r13fem.kinetic.basis import Array
from r13fem.kinetic.sectors import Sector

EFFUSION = 1 / math.sqrt(2 * math.pi)  # the flux of molecules onto a wall, per density


def sector_with_contact(sector: Sector, capacity: float, chi: float, alpha: float) -> Sector:
    """The sector whose `wall_at(χ̃, α̃)` includes the contact resistance.

    `capacity` is divided by the square of the scale of the sector's first even moment.
    """
    if alpha == chi:
        return sector
    flux = sector.streaming[:, 0]
    response = sector.wall @ flux
    weight = chi / (alpha * capacity * EFFUSION + (chi - alpha) * (flux @ response))
    return replace(sector, thermal=weight * np.outer(response, response))


def law_with_contact(
    heat: Array, compliance: float, chi: float, alpha: float
) -> tuple[Array, float]:
    """Add the contact resistance to W_heat and its compliance. This stays regular at α = 0.

    The gas sees a surface at θ^W + q_n/contact, whose temperature is eliminated here.
    """
    if alpha == chi:
        return heat, compliance
    column = heat[:, 0]
    row = column * [1, -1, 1]  # q_n, by Onsager's symmetry
    total = column[0] + 2 * EFFUSION * alpha * chi / (chi - alpha)
    change = np.outer(column, row) / (total or 1)  # Maxwell molecules have only the middle entry
    change[1, 1] = 0
    return heat - change, float(compliance * total / (total + compliance * column[1] ** 2))
