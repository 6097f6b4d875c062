"""From a case's tables to the objects of the Python interface."""

import math
from pathlib import Path
from typing import Any

from r13fem import kinetic
from r13fem import mesh as meshes
from r13fem.boundaries import BOUNDARIES, Boundary
from r13fem.cli.case.case_file import Case, Tables
from r13fem.cli.case.keys import REFINING
from r13fem.duct import duct_problem
from r13fem.problem import Problem
from r13fem.solids import Solid
from r13fem.support.errors import InputError
from r13fem.units import Units

_CONVENTIONS = {"bird_knudsen": "bird", "delta": "delta"}


def build_problem(case: Case, check_memory: bool, mesh: meshes.Mesh | None = None) -> Problem:
    """The case's problem, on its own mesh or the given one. Collective."""
    given = case_arguments(case)  # first, since a mistake here should not wait for Gmsh
    build = duct_problem if case.kind == "duct" else Problem
    return build(mesh or build_mesh(case), **given, check_memory=check_memory)


def next_problem(problem: Problem, before: Case, case: Case) -> Problem:
    """The problem of a sweep's next point, which reuses the mesh and matrices where it can."""
    mesh = problem.mesh if case["mesh"] == before["mesh"] else build_mesh(case)
    if case.kind == "duct":
        return build_problem(case, problem.check_memory, mesh)
    return problem.replace(mesh=mesh, **case_arguments(case))


def case_arguments(case: Case) -> dict[str, Any]:
    """The arguments of `Problem` beside the mesh."""
    table = case["gas"]
    gas = kinetic.Gas.from_description({k: v for k, v in table.items() if k in kinetic.GAS_KEYS})
    knudsen = table.get("knudsen")
    for key in _CONVENTIONS.keys() & table.keys():
        knudsen = kinetic.convert_knudsen(gas, table[key], _CONVENTIONS[key], "paper")
    units = Units(**case["units"]) if case["units"] else None
    if units and not math.isclose(table.get("temperature", units.temperature), units.temperature):
        raise InputError(
            f"gas.temperature is {table['temperature']} K, but units.temperature is "
            f"{units.temperature:g} K. Leave out the first, which is for a case without units."
        )
    boundaries = {name: _boundary(name, each) for name, each in case["boundaries"].items()}
    return {
        "gas": gas,
        "knudsen": knudsen,
        "units": units,
        "boundaries": None if case.kind == "duct" and not boundaries else boundaries,
        "solids": {name: Solid(**each) for name, each in case["solids"].items()},
        **{key: value for key, value in case["problem"].items() if key not in REFINING},
    }


def solve_arguments(case: Case) -> dict[str, Any]:
    """The tolerance and the goals, if the case has them."""
    return {key: value for key, value in case["problem"].items() if key in REFINING}


def _mesh_file(case: Case, key: str) -> Path:
    """The mesh file, from the case's folder. A case from Windows may have backslashes."""
    return case.path.parent / case["mesh"][key].replace("\\", "/")


def _boundary(name: str, table: Tables) -> Boundary:
    data = dict(table)
    try:
        return BOUNDARIES[data.pop("type")](**data)
    except InputError as error:
        raise InputError(f"In [boundaries.{name}]: {error}") from None


def build_mesh(case: Case) -> meshes.Mesh:
    """The case's mesh. Collective."""
    options = dict(case["mesh"])
    if "shape" in options:
        return getattr(meshes, f"{options.pop('shape')}_mesh")(**options)
    options |= {key: _mesh_file(case, key) for key in ("file", "facets") if key in options}
    return meshes.read_mesh(options.pop("file"), **options)
