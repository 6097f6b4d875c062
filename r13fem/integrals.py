"""The table of integrals over the boundaries, which a run prints and a `Solution` displays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from r13fem.support.display import TextRows, heading

INTEGRALS = ("heat_flow", "mass_flow", "force", "torque")
VIBRATION = ("generalized_force", "damping", "stiffness")

type PlaceValues = Mapping[str, Mapping[str, Any]]  # by the name of a place, and then of a result


def kinds_on_boundary(floating: bool, vibrating: bool) -> list[str]:
    """What is reported of a boundary, by the names of the methods of a solution.

    A wall is `floating` if its temperature is part of the solution.
    """
    return [*INTEGRALS, *["wall_temperature"] * floating, *VIBRATION * vibrating]


def boundary_tables(
    values: PlaceValues, units: Mapping[str, str], dimension: int
) -> list[TextRows]:
    """One table of the flows and forces, and one each for any wall temperatures and vibrations."""
    integrals = INTEGRALS[: 3 if dimension == 1 else 4]  # infinite plates have no torque
    return [
        value_table("boundary", rows, kinds, units)
        for kinds in [integrals, ("wall_temperature",), VIBRATION]
        if (rows := {name: each for name, each in values.items() if kinds[0] in each})
    ]


def value_table(
    title: str, rows: PlaceValues, kinds: tuple[str, ...], units: Mapping[str, str]
) -> TextRows:
    """A header with the units, and a row for each place."""
    header = [title, *(heading(kind, units[kind]) for kind in kinds)]
    return [header, *([name, *(value_text(row[k]) for k in kinds)] for name, row in rows.items())]


def value_text(value: Any) -> str:
    """A number or a vector to six digits, or "-" if it has no value."""
    array = as_array(value) + 0  # which turns −0 into 0
    if np.isnan(array).all():
        return "-"
    if array.ndim:
        return f"({', '.join(map(value_text, array))})"
    return f"{array.item():.6g}" if array else "0"


def as_array(value: Any) -> np.ndarray:
    """A result as an array, also from its form in JSON: lists, None for NaN, "real" and "imag"."""
    if isinstance(value, dict):
        return as_array(value["real"]) + 1j * as_array(value["imag"])
    return np.asarray(value, complex if np.iscomplexobj(value) else float)


def solve_facts(report: Mapping[str, Any]) -> list[str]:
    """Phrases for the equations and the size of a solve, given the entries of its `Report`."""
    equations, iterations = "R13", "iterations"
    if report["equations"] == "boltzmann":
        velocities = f"{report['directions']} directions and {report['speeds']} speeds"
        equations, iterations = f"Boltzmann with {velocities}", "sweeps"
    counted = [f"{report['iterations']} {iterations}"] * (report["method"] == "iterative")
    return [equations, f"{report['unknowns']:,} unknowns", *counted]
