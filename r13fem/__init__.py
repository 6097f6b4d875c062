"""Slow rarefied gas flow: the linear R13 equations, and the linearized Boltzmann equation."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Names load on first use, so that r13fem.kinetic and `r13fem coefficients` need no MPI.
_HOMES = {
    "support.errors": ["InputError", "R13Warning", "SolveError"],
    "kinetic": ["Gas"],
    "mesh": [
        "Mesh",
        "annulus_mesh",
        "box_mesh",
        "channel_mesh",
        "read_mesh",
        "rectangle_mesh",
        "shell_mesh",
    ],
    "units": ["Units"],
    "boundaries": ["Boundary", "Inflow", "Opening", "Periodic", "Reservoir", "Symmetry", "Wall"],
    "solids": ["Solid"],
    "problem": ["Problem"],
    "solution": ["Solution"],
    "duct": ["duct_flow"],
    "io.pictures": ["plot"],
    "io.table": ["Table"],
    "io.paraview.writers": ["FieldSeries", "write_fields"],
    "io.store.solutions": ["load", "save"],
}
_SUBPACKAGES = ["forms", "kinetic"]
__all__ = sorted([name for names in _HOMES.values() for name in names] + _SUBPACKAGES)


def __getattr__(name: str) -> Any:
    load = import_module("r13fem.support.imports").import_quickly
    if name in _SUBPACKAGES:
        return load(f"r13fem.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(load(f"r13fem.{home}"), name)
    raise AttributeError(f"module 'r13fem' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
