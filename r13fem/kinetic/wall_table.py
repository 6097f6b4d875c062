"""The wall conditions as the paper tabulates them: its m_ij, with its signs and scales.

The solver does not use these numbers; they are for comparison with the paper's appendix B. One
entry differs: the paper prints m69 too small by √5, since m66/m69 must equal m26/m27.
"""

import math

from r13fem.kinetic.basis import HEAT_FLUX
from r13fem.kinetic.closure import MomentBasis
from r13fem.kinetic.onsager import WallSector

# The paper's row: (sector, odd moment, the signed j of m_ij for each term of `conditions`).
_ROWS = {
    1: ("heat", 0, (1, 2, -3, -4, -5)),
    2: ("heat", 2, (-1, 2, 3, 4, 5, 6, 0, -8, 7)),
    3: ("shear", 0, (1, 2, -3, -4, 5)),
    4: ("shear", 1, (1, -2, -3, -4, 5, 6, 7, 8)),
    5: ("shear", 2, (1, -2, -3, -4, 5, 6, 7, 8)),
    6: ("heat", 1, (1, -2, -3, -4, -5, 6, 7, 8, 9)),
}


def wall_coefficients(
    moments: MomentBasis, heat: WallSector, shear: WallSector
) -> dict[str, float]:
    """m11 to m69."""
    conditions = {"heat": heat.conditions(), "shear": shear.conditions()}
    scales = _row_scales(moments)
    values = {}
    for i, (sector, moment, columns) in _ROWS.items():
        for j, value in zip(columns, scales[i] * conditions[sector][moment], strict=False):
            if j:
                values[f"m{i}{abs(j)}"] = float(value if j > 0 else -value)
    return dict(sorted(values.items()))


def _row_scales(moments: MomentBasis) -> dict[int, float]:
    """Each row is an equation, so its scale is a convention; these are the tables'."""
    # 1 + r², which is below 2 for a power law but has poles for Lennard-Jones molecules.
    stretch = 1 / max(moments.surplus[0] ** 2, 1 / 2)
    streaming = (moments.sources()["grad_sigma"] @ moments.second[3]).item() / math.sqrt(7)
    # The tables have r = 0 for Maxwell molecules, which is not its limit. Fading r out of row 6
    # where the departure is below 0.01 (|η − 5| < 0.3) joins them.
    away = min(moments.departure / 0.01, 1.0)
    faded = 1 + (stretch - 1) * away**2 * (3 - 2 * away)
    return {
        1: 1 / HEAT_FLUX,
        2: -math.sqrt(5 / 2 * stretch),
        3: 1.0,
        4: math.sqrt(14),
        5: math.sqrt(14),
        6: -math.sqrt(12 / 5) * faded * streaming,
    }
