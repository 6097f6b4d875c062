"""Checking and parsing the arguments of a Problem."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from r13fem.boundaries import Boundary
from r13fem.data.formulas import shortened
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.knudsen import StoredKnudsen
from r13fem.forms import Axisymmetric, Cartesian
from r13fem.kinetic import Gas
from r13fem.mesh import Mesh
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError, unknown_name

if TYPE_CHECKING:
    from r13fem.problem import Problem

COORDINATES = {"cartesian": Cartesian(), "axisymmetric": Axisymmetric()}
SOLVERS = ("auto", "direct", "iterative")
MAX_DEGREE = 6

_SOURCES = ("mass_source", "heat_source", "body_force")
_TYPES: list[tuple[str, Any, str]] = [
    ("mesh", Mesh, "r13fem.read_mesh(path) or r13fem.Mesh.from_dolfinx(domain, tags)"),
    ("gas", Gas, "r13fem.Gas.hard_sphere()"),
    ("boundaries", Mapping, "{'left': r13fem.Wall(), 'right': r13fem.Wall()}"),
    ("terms", list | tuple, "[my_term]"),
    ("petsc_options", Mapping | None, "{'ksp_rtol': 1e-10}"),
]


def check(problem: Problem) -> None:
    """Refuse arguments of the wrong kind. The data are checked as they are parsed."""
    for name, kind, example in _TYPES:
        if not isinstance(given := getattr(problem, name), kind):
            raise InputError(f"{name} must be like {example}, not {shortened(given)}.")
    for key, boundary in problem.boundaries.items():
        if not isinstance(boundary, Boundary):
            raise InputError(
                f"Boundary {key!r} needs Wall(), Opening() or Symmetry(), not {boundary!r}."
            )
    degree = problem.degree
    if not (is_number(degree, Integral) and 1 <= degree <= MAX_DEGREE):
        raise InputError(f"degree must be a whole number from 1 to {MAX_DEGREE}, not {degree!r}.")
    if problem.solver not in SOLVERS:
        raise unknown_name("solver", problem.solver, SOLVERS)
    if problem.knudsen is None and problem.units is None:
        raise InputError("Give knudsen, or units from which it follows.")
    if problem.units is not None and not isinstance(problem.knudsen, StoredKnudsen | None):
        raise InputError("Give knudsen or units, not both: with units, Kn follows from the gas.")


def coordinates(given: object) -> Cartesian:
    if isinstance(given, Cartesian):
        return given
    if not isinstance(given, str) or given not in COORDINATES:
        raise unknown_name("coordinates", given, COORDINATES)
    return COORDINATES[given]


def inputs(problem: Problem, amplitude: bool) -> Inputs:
    """The data in model units. As amplitudes, temperatures and pressures are not absolute."""
    datum = partial(problem.scales.datum, amplitude=amplitude)
    sources = {name: datum(getattr(problem, name), name, name) for name in _SOURCES}
    boundaries = {
        key: {
            name: datum(getattr(boundary, name, None), kind, f"{name} of boundary {key!r}")
            for name, kind in boundary.DATA.items()
        }
        for key, boundary in problem.boundaries.items()
    }
    name = "temperature_gradient"
    gradient = datum(problem.temperature_gradient, name, name)
    if not gradient.constant or gradient.nonzero[: problem._measure_dimension].any():
        raise InputError(
            f"{name} = {problem.temperature_gradient!r} must be a constant vector along a duct: "
            "along y or z on a 1D mesh, and along z on a Cartesian 2D one."
        )
    return Inputs(sources, boundaries, gradient(np.zeros((3, 1)))[0])


def same_matrix(problem: Problem, changes: Mapping[str, Any]) -> bool:
    """Whether these changes of the arguments touch the right side alone."""
    others = changes.keys() - {*_SOURCES, "temperature_gradient", "boundaries"}
    if any(_holds_code(changes[name]) for name in others):
        return False
    pairs = [(changes[name], getattr(problem, name)) for name in others]
    try:
        boundaries = changes.get("boundaries", problem.boundaries)
        pairs.append((_without_data(boundaries), _without_data(problem.boundaries)))
        return all(new is old or new == old for new, old in pairs)
    except (AttributeError, TypeError, ValueError):  # not comparable, or not valid
        return False


def _holds_code(given: Any) -> bool:
    """Whether there is a user's code in it, which may act otherwise and still compare equal."""
    if isinstance(given, Mapping | list | tuple):
        return any(map(_holds_code, given.values() if isinstance(given, Mapping) else given))
    return callable(given) or isinstance(given, Cartesian)


def _without_data(boundaries: Mapping[Any, Boundary]) -> dict[Any, Any]:
    return {
        key: (type(b), {name: value for name, value in vars(b).items() if name not in b.DATA})
        for key, b in boundaries.items()
    }
