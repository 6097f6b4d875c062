"""Every table and key of a case file. docs/case-file.md says what they mean.

The solver's keywords are spelt out again here, so that reading a case does not load DOLFINx.
"""

import math
from typing import Any

from r13fem.arguments import EQUATIONS, VELOCITY_RANGES
from r13fem.cli.case.schema import (
    Check,
    KeyTable,
    OneOrTwo,
    Variants,
    datum,
    either,
    is_finite_number,
    keyword,
    listed,
    named,
    number,
    positive,
    positive_scalar,
    rule,
    scalar,
    setting,
    switch,
    text,
    whole,
)
from r13fem.fields import FIELDS, INITIAL_FIELDS
from r13fem.io.scalars import SCALARS
from r13fem.kinetic import GAS_KEYS, WALL_MODELS
from r13fem.solids import Solid

FORMAT_VERSION = 1
MAX_SWEEP = 10_000
REFINING = ("tolerance", "goals")  # the keys of [problem] that go to its solve


def _per_direction(check: Check) -> Check:
    return either(list, listed(check, 1, 3), check)


def _swept(value: Any, key: str) -> Any:
    """Any value, since the swept key's own check follows. JSON cannot hold an eta of inf."""
    return "inf" if value == math.inf else value


def _eta(value: Any, key: str) -> Any:
    """Hard spheres are "inf", as text, which JSON can hold."""
    if value == math.inf or (isinstance(value, str) and value.casefold() == "inf"):
        return "inf"
    return rule("a number above 3, or inf", lambda eta: is_finite_number(eta) and eta > 3)(
        value, key
    )


def _tolerance(least: float, otherwise: str = "") -> Check:
    allowed = f"the results' relative error, from {least:g} to below 1, such as 0.01 for 1 %"
    return rule(allowed + otherwise, lambda value: is_finite_number(value) and least <= value < 1)


def _lower(value: Any, key: str) -> str:
    return text(value, key).strip().casefold()


def _one_or_more(check: Check) -> Check:
    return lambda value, key: listed(check, 1)(value if isinstance(value, list) else [value], key)


def _group(value: Any, key: str) -> str:
    """A number is kept as text, as it is in the heading [boundaries.3]."""
    return str(value) if type(value) is int else text(value, key)


_point = listed(number, 1, 3)
_spacing = {"cells": _per_direction(whole(1)), "grading": _per_direction(positive)}
_regions = {"regions": named(listed(either(list, listed(number, 2, 2), number), 1, 3))}
_block = _spacing | _regions | {"size": _per_direction(positive), "origin": _per_direction(number)}
_round = {**_spacing, "inner": positive, "outer": positive, "order": whole(1)}
_flat = {"cell_type": keyword("triangle", "quadrilateral")}
_spatial = {"cell_type": keyword("tetrahedron", "hexahedron")}

_MESH = Variants(
    "shape",
    {
        "channel": KeyTable({"cells": whole(1), "grading": positive} | _regions),
        "rectangle": KeyTable(_block | _flat),
        "box": KeyTable(_block | _spatial),
        "annulus": KeyTable(_round | _flat),
        "shell": KeyTable(_round | _spatial),
    },
    absent=KeyTable(
        {
            "file": text,
            "parameters": named(setting),
            "facets": text,
            "regions": _one_or_more(_group),
            "attribute": either(list, listed(text, 1), text),
        },
        required=["file"],
    ),
)

_GAS = KeyTable(
    dict.fromkeys(GAS_KEYS, datum)
    | {"eta": _eta, "name": _lower, "model": _lower, "temperature": positive}
    | {"knudsen": either(dict, named(positive_scalar), positive_scalar)}
    | {"bird_knudsen": positive, "delta": positive}
)

_wall = {"temperature": scalar, "velocity": datum, "accommodation": number}
_BOUNDARY = Variants(
    "type",
    {
        "wall": KeyTable(
            _wall | {"thermal_accommodation": number, "heat_flux": scalar, "power": scalar}
        ),
        "opening": KeyTable({"pressure": scalar, "permeability": number, **_wall}),
        "reservoir": KeyTable({"pressure": scalar, "temperature": scalar, "velocity": datum}),
        "symmetry": KeyTable({}),
        "inflow": KeyTable({"mass_flow": scalar, "temperature": scalar}, required=["mass_flow"]),
        "periodic": KeyTable({"partner": _group, "pressure_jump": scalar}, ["partner"]),
    },
)

_SOLID = KeyTable(dict.fromkeys(Solid.DATA, scalar), required=["conductivity"])

_PROBLEM = KeyTable(
    {
        "equations": keyword(*EQUATIONS),
        **{name: whole(*limits) for name, limits in VELOCITY_RANGES.items()},
        "degree": whole(1),
        "wall_model": keyword(*WALL_MODELS),
        "coordinates": keyword("cartesian", "axisymmetric", "axisymmetric-y"),
        "body_force": datum,
        "heat_source": scalar,
        "mass_source": scalar,
        "temperature_gradient": datum,
        "solver": keyword("auto", "direct", "iterative"),
        "petsc_options": named(setting),
        "tolerance": _tolerance(1e-6),
        "goals": listed(either(list, listed(_group, 1, 2), text), 1),
    }
)

# Another place for two keys of [problem]. A tiny tolerance here is meant for the linear solver.
_KSP = ". The linear solver's is petsc_options = {ksp_rtol = ...} in [problem]"
SOLVER = KeyTable({"tolerance": _tolerance(1e-4, _KSP), "goals": _PROBLEM.keys["goals"]})

_TIME = KeyTable(
    {
        "end": positive_scalar,
        "step": positive_scalar,
        "method": keyword("tr-bdf2", "crank-nicolson"),
        "initial": KeyTable(dict.fromkeys(INITIAL_FIELDS, datum)),
    },
    required=["end", "step"],
)

SWEEP = OneOrTwo(
    {
        "key": text,
        "values": listed(_swept, 1, MAX_SWEEP),
        "start": scalar,
        "stop": scalar,
        "count": whole(2, MAX_SWEEP),
        "spacing": keyword("linear", "log"),
    },
    required=["key"],
)

_field = keyword(*SCALARS)
_PICTURE = KeyTable(
    {
        "field": _field,
        "streamlines": keyword("auto", "v", "q", "none"),
        "plane": _lower,
        "window": listed(listed(number, 2, 2), 2, 2),
        "title": text,
    }
)
_PROFILE = KeyTable({"start": _point, "end": _point, "points": whole(2, 100_000)}, ["start", "end"])

_OUTPUT = KeyTable(
    {
        "probes": listed(_point),
        "means": listed(keyword(*FIELDS)),
        "torque_about": _point,
        "vibrating": listed(_group),
        "profiles": named(_PROFILE),
        "error": either(str, keyword("discretization", "model"), switch),
        "tables": switch,
        "fields": switch,
        "solution": switch,
        "pictures": either(list, listed(either(dict, _PICTURE, _field)), switch),
        "curves": listed(text, 1, 12),
        "history_every": whole(1),
        "snapshot_every": whole(1),
        "checkpoints": switch,
        "checkpoint_every": whole(1),
        "checkpoint_minutes": positive,
    }
)

CASE = KeyTable(
    {
        "format_version": whole(1),
        "mesh": _MESH,
        "gas": _GAS,
        "units": KeyTable(
            {
                "pressure": positive_scalar,
                "temperature": positive_scalar,
                "length": positive_scalar,
            },
            required=["pressure", "temperature", "length"],
        ),
        "boundaries": named(_BOUNDARY),
        "solids": named(_SOLID),
        "problem": _PROBLEM,
        "time": _TIME,
        "harmonic": KeyTable({"omega": scalar}, required=["omega"]),
        "duct": KeyTable({}),
        "sweep": SWEEP,
        "output": _OUTPUT,
    },
    required=["mesh", "gas"],
)
