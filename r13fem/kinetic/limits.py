"""Checks that refuse Kn or χ out of range, and gases that would break the second law."""

import numpy as np

from r13fem.kinetic.basis import Array
from r13fem.support.checks import checked_number
from r13fem.support.errors import InputError


def channel_knudsen(given: object) -> float:
    """Kn, checked to lie in the range where rounding does not spoil the exact channel solutions."""
    return checked_number(given, "knudsen", "between 1e-9 and 1e6", lambda x: 1e-9 <= x <= 1e6)


def chi_tilde(accommodation: object) -> float:
    """The paper's χ̃ = 2χ/(2 − χ)."""
    chi = checked_number(
        accommodation, "accommodation", "at least 0 and below 2", lambda x: 0 <= x < 2
    )
    return 2 * chi / (2 - chi)


def alpha_tilde(accommodation: float, thermal_accommodation: object) -> float:
    """α̃ = 2α/(2 − α) for the thermal accommodation α, which by default is χ."""
    if thermal_accommodation is None:
        return chi_tilde(accommodation)
    name, allowed = "thermal_accommodation", f"from 0 to the accommodation, {accommodation:g}"
    return chi_tilde(
        checked_number(thermal_accommodation, name, allowed, lambda x: 0 <= x <= accommodation)
    )


def check_entropy_law(k: dict[str, float]) -> None:
    """The paper's conditions for the equations to produce entropy."""
    slack = 1 + 1e-9
    conditions = {
        **{f"{name} > 0": k[name] > 0 for name in ("k6", "k7", "k9", "l1", "l2")},
        **{f"{name} ≥ 0": k[name] >= 0 for name in ("k1", "k3", "k10")},
        "3 k2² ≤ k1 k10": 3 * k["k2"] ** 2 <= slack * k["k1"] * k["k10"],
        "k4² ≤ 24/25 k3 k7": k["k4"] ** 2 <= slack * 24 / 25 * k["k3"] * k["k7"],
    }
    if broken := [condition for condition, holds in conditions.items() if not holds]:
        raise InputError(
            f"The R13 equations of this gas would destroy entropy: {', '.join(broken)} fails. "
            "Check its cross-sections."
        )


def check_wall_matrix(wall: Array, sector: str) -> None:
    """A wall produces entropy if its matrix Z is positive semidefinite."""
    if not np.isfinite(wall).all() or np.linalg.eigvalsh(wall)[0] < -1e-12 * abs(wall).max():
        raise InputError(
            f"The walls of this gas would destroy entropy: the matrix of their {sector} sector "
            'is not semidefinite. Try wall_model="original".'
        )
