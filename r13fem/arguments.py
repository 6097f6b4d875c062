"""Checking a Problem's arguments, and converting its data to model units.

Bad input is refused here, when the problem is built, and not in the middle of a solve.
"""

from collections.abc import Mapping
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np

from r13fem.boundaries import Boundary, Reservoir, data_kinds, is_own
from r13fem.data.datum import Datum
from r13fem.data.formulas import shortened
from r13fem.data.gradients import gradient
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.knudsen import StoredKnudsen
from r13fem.discrete.layout import Layout
from r13fem.forms import Axisymmetric, Cartesian
from r13fem.kinetic import Gas
from r13fem.kinetic.coefficients import WALL_MODELS
from r13fem.mesh import Mesh
from r13fem.solids import Solid
from r13fem.support.checks import checked_whole, is_number
from r13fem.support.errors import InputError, unknown_name
from r13fem.units import Scales

type Arguments = Mapping[str, Any]  # a Problem's arguments, by name

COORDINATES = {
    "cartesian": Cartesian(),
    "axisymmetric": Axisymmetric(),
    "axisymmetric-y": Axisymmetric(axis="y"),
}
SOLVERS = ("auto", "direct", "iterative")
EQUATIONS = ("r13", "boltzmann", "auto")
MAX_DEGREE = 6
# The allowed range of each argument that sets the Boltzmann equation's resolution.
VELOCITY_RANGES = {"directions": (128, 100_000), "speeds": (4, 32), "collision_degree": (3, 15)}

_SOURCES = ("mass_source", "heat_source", "body_force")
_TYPES: list[tuple[str, Any, str]] = [
    ("mesh", Mesh, "r13fem.read_mesh(path) or r13fem.Mesh.from_dolfinx(domain, tags)"),
    ("gas", Gas, "r13fem.Gas.hard_sphere()"),
    ("boundaries", Mapping, "{'left': r13fem.Wall(), 'right': r13fem.Wall()}"),
    ("solids", Mapping, "{'plate': r13fem.Solid(conductivity=10.0)}"),
    ("terms", list | tuple, "[my_term]"),
    ("petsc_options", Mapping | None, "{'ksp_rtol': 1e-10}"),
]


class EnrichedDegree(int):
    """Marks the raised degree of an error estimate, which may exceed MAX_DEGREE by one."""


def check(given: Arguments) -> None:
    """Refuse arguments of the wrong type or range. Data are checked later, by `inputs`."""
    for name, kind, example in _TYPES:
        if not isinstance(given[name], kind):
            raise InputError(f"{name} must be like {example}, not {shortened(given[name])}.")
    for key, boundary in given["boundaries"].items():
        if not isinstance(boundary, Boundary):
            raise InputError(
                f"Boundary {key!r} needs Wall(), Opening(), Reservoir(), Symmetry(), Inflow(...) "
                f"or Periodic(...), not {boundary!r}."
            )
    for key, solid in given["solids"].items():
        if not isinstance(solid, Solid) or solid.conductivity is None:
            raise InputError(f"Region {key!r} needs a Solid with a conductivity, not {solid!r}.")
    degree = given["degree"]
    highest = MAX_DEGREE + isinstance(degree, EnrichedDegree)
    if not (is_number(degree, Integral) and 1 <= degree <= highest):
        raise InputError(f"degree must be a whole number from 1 to {MAX_DEGREE}, not {degree!r}.")
    if given["solver"] not in SOLVERS:
        raise unknown_name("solver", given["solver"], SOLVERS)
    if given["wall_model"] not in WALL_MODELS:
        raise unknown_name("wall model", given["wall_model"], WALL_MODELS)
    _check_equations(given)
    if given["knudsen"] is None and given["units"] is None:
        raise InputError("Give knudsen, or units from which it follows.")
    if given["units"] is not None and not isinstance(given["knudsen"], StoredKnudsen | None):
        raise InputError("Give knudsen or units, not both: with units, Kn follows from the gas.")


def _check_equations(given: Arguments) -> None:
    if given["equations"] not in EQUATIONS:
        raise unknown_name("equations", given["equations"], EQUATIONS)
    if given["equations"] == "boltzmann" and (found := only_for_r13(given)):
        raise InputError(f'The Boltzmann equation cannot have {found}. Use equations="r13".')
    for name, (least, most) in VELOCITY_RANGES.items():
        if given[name] is not None:
            checked_whole(given[name], name, least, most)
    speeds, degree = given["speeds"], given["collision_degree"]
    if speeds and degree and speeds <= degree:
        raise InputError(
            f"collision_degree = {degree} needs at least {degree + 1} speeds, not {speeds}."
        )


def only_for_r13(given: Arguments) -> str:
    """Describe the first argument that the Boltzmann solver cannot handle; "" if there is none."""
    if given["terms"]:
        return "terms of your own, which are written in R13's moments"
    if type(coordinates(given["coordinates"])) not in map(type, COORDINATES.values()):
        return "coordinates of your own"
    for key, boundary in given["boundaries"].items():
        if not is_own(boundary):
            return f"a condition of your own, as on boundary {key!r}"
        if getattr(boundary, "accommodation", 0) > 1:
            return f"an accommodation above 1, as on boundary {key!r}"
    return ""


def coordinates(given: object) -> Cartesian:
    """The coordinate system that the argument `coordinates` names, or the user's own."""
    if isinstance(given, Cartesian):
        return given
    if not isinstance(given, str) or given not in COORDINATES:
        raise unknown_name("coordinates", given, COORDINATES)
    return COORDINATES[given]


def inputs(given: Arguments, layout: Layout, scales: Scales, amplitude: bool) -> Inputs:
    """Parse the sources, boundary values and properties of solids into model units.

    If `amplitude` is true, temperatures and pressures in SI are read as amplitudes of an
    oscillation, and otherwise as absolute values.
    """
    datum = partial(scales.datum, amplitude=amplitude)
    sources = {name: datum(given[name], name, name) for name in _SOURCES}
    conditions = layout.conditions(given["boundaries"])
    boundaries = {
        key: {
            name: datum(getattr(boundary, name, None), kind, f"{name} of {layout.title(key)}")
            for name, kind in data_kinds(boundary).items()
        }
        for key, boundary in conditions.items()
    }
    solids = {
        key: {
            name: datum(getattr(solid, name), kind, f"{name} of solid {key!r}")
            for name, kind in Solid.DATA.items()
        }
        for key, solid in given["solids"].items()
    }
    for key, boundary in conditions.items():
        if isinstance(boundary, Reservoir):
            boundaries[key] |= _gradients(boundaries[key], given)
    name = "temperature_gradient"
    along = datum(given[name], name, name)
    if not along.constant or along.nonzero[: scales.dimension].any():
        raise InputError(
            f"{name} = {given[name]!r} must be a constant vector along a duct: "
            "along y or z on a 1D mesh, and along z on a Cartesian 2D one."
        )
    return Inputs(sources, boundaries, solids, along(np.zeros((3, 1)))[0])


def _gradients(data: Mapping[str, Datum], given: Arguments) -> dict[str, Datum]:
    """The gradients of a reservoir's temperature and velocity, which give its q and σ.

    A duct's `temperature_gradient` is not part of them.
    """
    system, theta, v = coordinates(given["coordinates"]), data["temperature"], data["velocity"]
    known = type(system).derivatives in (Cartesian.derivatives, Axisymmetric.derivatives)
    if not known and (v.nonzero.any() or not theta.constant):
        raise InputError(
            f"The {v.name if v.nonzero.any() else theta.name} cannot be "
            "differentiated in coordinates of your own. There, a Reservoir must be at rest and "
            "have a constant temperature."
        )
    bounds = given["mesh"].bounds
    turning = (True, system.radial) if isinstance(system, Axisymmetric) else (False,)
    return {"grad_theta": gradient(theta, bounds, False), "grad_v": gradient(v, bounds, *turning)}


def same_matrix(given: Arguments, changes: Arguments) -> bool:
    """Whether these changes affect only the right-hand side, so the matrix can be reused."""
    others = changes.keys() - {*_SOURCES, "temperature_gradient", "boundaries", "solids"}
    pairs = [(changes[name], given[name]) for name in others]
    try:
        if "solids" in changes:
            pairs.append((_materials(changes["solids"]), _materials(given["solids"])))
        if any(_holds_code(new) for new, _ in pairs):
            return False
        boundaries = changes.get("boundaries", given["boundaries"])
        pairs.append((_without_data(boundaries), _without_data(given["boundaries"])))
        return all(new is old or new == old for new, old in pairs)
    except (AttributeError, TypeError, ValueError):  # not comparable, or not valid
        return False


def _holds_code(given: Any) -> bool:
    """Whether an argument contains user code, whose behaviour can change while it stays equal."""
    if isinstance(given, Mapping | list | tuple):
        return any(map(_holds_code, given.values() if isinstance(given, Mapping) else given))
    return callable(given) or isinstance(given, Cartesian)


def _materials(solids: Mapping[Any, Solid]) -> dict[Any, Any]:
    return {key: (solid.conductivity, solid.heat_capacity) for key, solid in solids.items()}


def _without_data(boundaries: Mapping[Any, Boundary]) -> dict[Any, Any]:
    """Each boundary's type and parameters, with its data masked so that they compare equal."""
    return {key: (type(b), vars(b) | data_kinds(b)) for key, b in boundaries.items()}
