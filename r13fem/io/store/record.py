"""A problem's arguments as JSON: to tell whether two cases are the same, and to rebuild one.

Python code cannot be stored. In its place stands {"python": ...} with what identifies it: the name
of a class or a term, or some moments of a function's values on the mesh.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Real
from typing import Any

from mpi4py import MPI  # noqa: F401

import dolfinx
import numpy as np

from r13fem.arguments import COORDINATES, VELOCITY_RANGES
from r13fem.boundaries import BOUNDARIES, Boundary, Wall
from r13fem.data.formulas import shortened
from r13fem.data.functions import is_quantity
from r13fem.discrete.knudsen import StoredKnudsen
from r13fem.kinetic import Gas
from r13fem.mesh import Mesh
from r13fem.mesh.geometry import CellMaps, owned_cells
from r13fem.problem import Problem
from r13fem.support.errors import InputError
from r13fem.units import Units

type Record = dict[str, Any]

_SOURCES = ("body_force", "heat_source", "mass_source", "temperature_gradient")
_EQUATIONS = ("equations", *VELOCITY_RANGES)
_COORDINATES = {name: type(each) for name, each in COORDINATES.items()}
_MOST_LISTED = 5
# Wave vectors with no symmetry, over the mesh's bounding box.
_WAVES = np.array([[0, 0, 0], [2.3, 1.1, 0.7], [-1.3, 3.7, 1.9], [7.1, -5.3, 4.3]])


def record(problem: Problem, time: float | None) -> Record:
    """All that decides the answer, which the choice of solver does not. Collective."""
    now = problem.scales.model_time(time)
    coordinates = problem.coordinates
    return {
        "mesh": problem.mesh.fingerprint,
        "gas": problem.gas.description,
        "units": None if problem.units is None else vars(problem.units),
        "knudsen": _knudsen(problem),
        "degree": int(problem.degree),
        "wall_model": problem.wall_model,
        **_equations(problem),
        "coordinates": (
            coordinates if isinstance(coordinates, str) else _class(coordinates, _COORDINATES)
        ),
        "terms": [_plain(term) for term in problem.terms],
        **{name: _datum(problem, getattr(problem, name), name, now) for name in _SOURCES},
        "boundaries": {str(key): _boundary(problem, key, now) for key in problem.boundaries},
    }


def _equations(problem: Problem) -> Record:
    """Nothing for R13, as in the files from before there was a choice."""
    if problem.equations == "r13":
        return {}
    return {name: _plain(getattr(problem, name)) for name in _EQUATIONS}


def differences(before: Record, now: Record) -> str:
    """Where two records differ, in words; "" if they are of the same case."""
    found = list(_differences(before, now, ""))
    more = [f"and {len(found) - _MOST_LISTED} more"] * (len(found) > _MOST_LISTED)
    return "; ".join(found[:_MOST_LISTED] + more)


def _differences(before: Any, now: Any, place: str) -> Iterator[str]:
    if _is_table(before) and _is_table(now):
        for key in before | now:
            yield from _differences(before.get(key), now.get(key), f"{place}.{key}".lstrip("."))
    elif not _same(before, now):
        if place == "mesh" or holds_python(before) or holds_python(now):
            yield f"{place} has changed"
        else:
            before, now = ("absent" if each is None else shortened(each) for each in (before, now))
            yield f"{place} was {before} and is now {now}"


def holds_python(entry: Any) -> bool:
    """Whether some of this part of a record was Python code."""
    if isinstance(entry, dict):
        return _is_python(entry) or any(map(holds_python, entry.values()))
    return isinstance(entry, list) and any(map(holds_python, entry))


def stored_arguments(stored: Record) -> dict[str, Any]:
    """Problem's arguments other than the mesh, with a default for whatever was Python code."""
    return {
        "gas": Gas.from_description(stored["gas"]),
        "units": stored["units"] and Units(**stored["units"]),
        "boundaries": {
            _key(name, entry): _built_boundary(entry)
            for name, entry in stored["boundaries"].items()
        },
        **{name: stored[name] for name in ("degree", "wall_model", "coordinates")},
        **{name: stored[name] for name in _EQUATIONS if name in stored},
        **{name: _or_none(stored[name]) for name in ("knudsen", *_SOURCES)},
    }


def _key(name: str, entry: Record) -> str | int:
    return int(name) if entry["by_number"] else name


def _built_boundary(entry: Record) -> Boundary:
    if holds_python(entry["type"]):
        return Wall()
    kind = BOUNDARIES[entry["type"]]
    return kind(**{field.name: _or_none(entry[field.name]) for field in fields(kind)})


def _or_none(entry: Any) -> Any:
    return None if holds_python(entry) else entry


def _boundary(problem: Problem, key: str | int, now: float) -> Record:
    boundary = problem.boundaries[key]
    entry = {"type": _class(boundary, BOUNDARIES), "by_number": not isinstance(key, str)}
    for name, given in _attributes(boundary).items():
        kind = boundary.DATA.get(name)
        entry.setdefault(name, _datum(problem, given, kind, now, key) if kind else _plain(given))
    return entry


def _knudsen(problem: Problem) -> Any:
    """As given if it is one number or formula, and otherwise by the values that it takes."""
    given = _plain(problem.knudsen)
    if not (isinstance(problem.knudsen, Mapping | StoredKnudsen) or holds_python(given)):
        return given
    maps, values = CellMaps.of(problem.mesh.domain), np.exp(problem.model.cell_log_knudsen)
    centres = maps.x[maps.nodes[: len(values)]].mean(axis=1)
    return {"python": _moments(problem.mesh, centres, values.mean(axis=1, keepdims=True))}


def _datum(problem: Problem, given: Any, kind: str, now: float, boundary: Any = None) -> Any:
    if not holds_python(plain := _plain(given)):
        return plain
    mesh, datum = problem.mesh, problem.scales.datum(given, kind, kind, amplitude=True)
    if boundary is None:
        nodes = CellMaps.of(mesh.domain).nodes[: owned_cells(mesh.domain)]
    else:
        facets = mesh.boundary(boundary)
        nodes = dolfinx.mesh.entities_to_geometry(mesh.domain, mesh.dimension - 1, facets)
    x, width = mesh.domain.geometry.x[nodes.ravel()], math.prod(datum.shape)
    try:
        values = np.hstack([datum(x.T, t).reshape(len(x), width) for t in (now, 0.618 * now)])
    except InputError:  # it need be finite only where and when the solver asks
        values = np.full((len(x), 2 * width), np.nan)
    return {"python": _moments(mesh, x[:, : mesh.dimension], values)}


def _moments(mesh: Mesh, x: np.ndarray, values: np.ndarray) -> list[float]:
    """Numbers of order one that tell fields apart, and depend on the partition by roundoff."""
    box = (x - mesh.bounds[:, 0]) / np.diff(mesh.bounds).T
    sums = mesh.comm.allreduce(np.cos(1 + _WAVES[:, : mesh.dimension] @ box.T) @ values)
    size = mesh.comm.allreduce(abs(values).sum())
    return [math.log(size), *(sums / size).ravel().tolist()] if 0 < size < math.inf else []


def _plain(given: Any) -> Any:
    if is_quantity(given):
        if np.ndim(given.magnitude):
            return [_plain(each) for each in given]
        return f"{float(given.magnitude)!r} {given.units:D}"
    if isinstance(given, np.ndarray | np.generic):
        return given.tolist()
    if isinstance(given, list | tuple | range):
        return [_plain(each) for each in given]
    if given is None or isinstance(given, str | int):
        return given
    if isinstance(given, Real):
        return float(given)
    return _class(given, {})


def _class(given: Any, known: Mapping[str, type]) -> Any:
    """The name of one of the known classes, or what identifies another object."""
    for name, kind in known.items():
        if type(given) is kind:
            return name
    if isinstance(given, partial):
        bound = [each for each in (*given.args, *given.keywords.values()) if isinstance(each, Real)]
        return {"python": [*_class(given.func, {})["python"], *map(float, bound)]}
    name = getattr(given, "__name__", type(given).__name__)
    numbers = [each for each in _attributes(given).values() if isinstance(each, Real)]
    return {"python": [name, *map(float, numbers)]}


def _attributes(given: Any) -> dict[str, Any]:
    if is_dataclass(given):
        return {field.name: getattr(given, field.name, None) for field in fields(given)}
    return dict(getattr(given, "__dict__", {}))


def _is_python(entry: Any) -> bool:
    # A boundary may be called "python" too, but its entry is no list.
    return isinstance(entry, dict) and isinstance(entry.get("python"), list)


def _is_table(entry: Any) -> bool:
    return isinstance(entry, dict) and not _is_python(entry)


def _same(first: Any, second: Any, floor: float = 0.0) -> bool:
    if _is_python(first) and _is_python(second):
        return _same(first["python"], second["python"], floor=1e-10)
    if isinstance(first, list | tuple) and isinstance(second, list | tuple):
        pairs = zip(first, second, strict=False)
        return len(first) == len(second) and all(_same(a, b, floor) for a, b in pairs)
    if isinstance(first, Real) and isinstance(second, Real):
        return math.isclose(first, second, rel_tol=1e-12, abs_tol=floor)
    if isinstance(first, str) and isinstance(second, str):
        return "".join(first.split()) == "".join(second.split())
    return first == second
