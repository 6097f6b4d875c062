"""A problem's arguments as JSON, which is called its record.

A record serves to rebuild the problem from a saved file, and to check that a checkpoint belongs to
the case that is being resumed.

Python code cannot be stored. In its place stands {"python": [...]} with a fingerprint: the name and
the numeric attributes of a class or term, or weighted sums of a function's values on the mesh.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Complex, Real
from typing import Any

from mpi4py import MPI  # noqa: F401

import dolfinx
import numpy as np

from r13fem.arguments import COORDINATES, VELOCITY_RANGES
from r13fem.boundaries import BOUNDARIES, Boundary, Wall, data_kinds, heating
from r13fem.data.datum import Datum
from r13fem.data.formulas import shortened
from r13fem.data.functions import is_quantity
from r13fem.discrete.knudsen import StoredKnudsen
from r13fem.kinetic import Gas
from r13fem.mesh import Mesh
from r13fem.mesh.fingerprint import fingerprint
from r13fem.mesh.geometry import CellMaps, owned_cells
from r13fem.problem import Problem
from r13fem.solids import Solid
from r13fem.support.errors import InputError
from r13fem.support.subclasses import unset
from r13fem.units import Units

type Record = dict[str, Any]

_SOURCES = ("body_force", "heat_source", "mass_source", "temperature_gradient")
_EQUATIONS = ("equations", *VELOCITY_RANGES)
# These are recorded only if given, so that older files, which lack them, compare equal.
_OPTIONAL = ("thermal_accommodation", "heat_flux", "power")
# A function that was not stored loads as None, except where that would change the kind of problem.
_STAND_INS = {"heat_flux": 0, "power": 0, "mass_flow": 0, "conductivity": 1}
_MOST_LISTED = 5
# The fingerprint's wave vectors on the bounding box. They are irregular, so as to have no symmetry.
_WAVES = np.array([[0, 0, 0], [2.3, 1.1, 0.7], [-1.3, 3.7, 1.9], [7.1, -5.3, 4.3]])


def record(problem: Problem, time: float | None) -> Record:
    """The record of all arguments that affect the solution. Every rank must call this.

    The choice of linear solver is left out. Functions are sampled at `time` and at an earlier time.
    """
    now = problem.scales.model_time(time)
    coordinates, solids = problem.coordinates, problem.solids
    in_gas = partial(_cell_nodes, problem.model.grid.mesh)
    named = [name for name, each in COORDINATES.items() if coordinates in (name, each)]
    return {
        "mesh": _mesh(problem),
        "gas": problem.gas.description,
        "units": None if problem.units is None else vars(problem.units),
        "knudsen": _knudsen(problem),
        "degree": int(problem.degree),
        "wall_model": problem.wall_model,
        **_equations(problem),
        "coordinates": named[0] if named else _class(coordinates, {}),
        "terms": [_plain(term) for term in problem.terms],
        **{name: _datum(problem, getattr(problem, name), name, now, in_gas) for name in _SOURCES},
        "boundaries": {str(key): _boundary(problem, key, now) for key in problem.boundaries},
    } | ({"solids": {str(key): _solid(problem, key, now) for key in solids}} if solids else {})


def _mesh(problem: Problem) -> str:
    """The mesh's fingerprint, followed by that of each baffle.

    The mesh's own leaves out groups of interior facets, which matter only once they are walls.
    """
    mesh, keys = problem.mesh, sorted(problem.model.layout.baffles, key=str)
    baffles = [fingerprint(mesh.domain, mesh.bounds, mesh.find_facets(key), ()) for key in keys]
    return " ".join([mesh.fingerprint, *baffles])


def _equations(problem: Problem) -> Record:
    """The choice of equations. It is empty for R13, so that older files compare equal."""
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
        "solids": {
            _key(name, entry): _built(Solid, entry)
            for name, entry in stored.get("solids", {}).items()
        },
        **{name: stored[name] for name in ("degree", "wall_model", "coordinates")},
        **{name: stored[name] for name in _EQUATIONS if name in stored},
        **{name: _without_python(stored, name) for name in ("knudsen", *_SOURCES)},
    }


def _key(name: str, entry: Record) -> str | int:
    return int(name) if entry["by_number"] else name


def _built_boundary(entry: Record) -> Boundary:
    if holds_python(entry["type"]):
        return Wall(**{entry["heated_by"]: 0} if "heated_by" in entry else {})
    return _built(BOUNDARIES[entry["type"]], entry)


def _built(kind: type[Any], entry: Record) -> Any:
    names = [field.name for field in fields(kind) if field.name in entry]
    return kind(**{name: _without_python(entry, name) for name in names})


def _without_python(entry: Record, name: str) -> Any:
    return _STAND_INS.get(name) if holds_python(entry[name]) else entry[name]


def _boundary(problem: Problem, key: str | int, now: float) -> Record:
    boundary = problem.boundaries[key]
    entry = {"type": _class(boundary, BOUNDARIES), "by_number": not isinstance(key, str)}
    if holds_python(entry["type"]) and heating(boundary):
        entry["heated_by"] = heating(boundary)
    nodes = partial(_boundary_nodes, problem, key)
    for name, given in _attributes(boundary).items():
        if kind := data_kinds(boundary).get(name):
            entry.setdefault(name, _datum(problem, given, kind, now, nodes))
        elif given is not None or name not in _OPTIONAL:
            entry.setdefault(name, _plain(given))
    return entry


def _solid(problem: Problem, key: str | int, now: float) -> Record:
    solid, nodes = problem.solids[key], partial(_cell_nodes, problem.mesh, key)
    return {"by_number": not isinstance(key, str)} | {
        name: _datum(problem, getattr(solid, name), kind, now, nodes)
        for name, kind in Solid.DATA.items()
    }


def _knudsen(problem: Problem) -> Any:
    """Kn as given if it is one number or formula, and otherwise a fingerprint of its values."""
    given = _plain(problem.knudsen)
    if not (isinstance(problem.knudsen, Mapping | StoredKnudsen) or holds_python(given)):
        return given
    model = problem.model
    maps, values = CellMaps.of(model.grid.domain), np.exp(model.cell_log_knudsen)
    centres = maps.x[maps.nodes[: len(values)]].mean(axis=1)
    return {"python": _moments(problem.mesh, centres, values.mean(axis=1, keepdims=True))}


def _datum(
    problem: Problem, given: Any, kind: str, now: float, nodes: Callable[[], np.ndarray]
) -> Any:
    """A value as given, or if it is a function, a fingerprint of its values at the `nodes`."""
    if not holds_python(plain := _plain(given)):
        return plain
    mesh, datum = problem.mesh, problem.scales.datum(given, kind, kind, amplitude=True)
    x, width = nodes(), math.prod(datum.shape)

    def values(part: Datum) -> np.ndarray:
        try:
            return np.hstack([part(x.T, t).reshape(len(x), width) for t in (now, 0.618 * now)])
        except InputError:  # a function may be undefined where the solver never evaluates it
            return np.full((len(x), 2 * width), np.nan)

    places = x[:, : mesh.dimension]
    real, imaginary = (_moments(mesh, places, values(part)) for part in (datum.real, datum.imag))
    return {"python": [*real, "imaginary", *imaginary] if imaginary else real}


def _cell_nodes(mesh: Mesh, region: str | int | None = None) -> np.ndarray:
    cells = np.arange(owned_cells(mesh.domain))
    cells = cells if region is None else np.intersect1d(cells, mesh.region(region))
    return mesh.domain.geometry.x[CellMaps.of(mesh.domain).nodes[cells].ravel()]


def _boundary_nodes(problem: Problem, key: str | int) -> np.ndarray:
    """The coordinates of this rank's nodes on a boundary.

    Gas-solid interfaces are boundaries only of the gas's mesh, and a solid's outer faces only of
    the whole mesh, so each part is looked up in the mesh that has it.
    """
    model, found = problem.model, [np.zeros((0, 3))]
    for patch in model.layout.members(key):
        mesh = (model.grid if patch in model.boundaries else model.layout.whole).mesh
        facets = mesh.boundary(patch)
        nodes = dolfinx.mesh.entities_to_geometry(mesh.domain, mesh.dimension - 1, facets)
        found.append(mesh.domain.geometry.x[nodes.ravel()])
    return np.concatenate(found)


def _moments(mesh: Mesh, x: np.ndarray, values: np.ndarray) -> list[float]:
    """A fingerprint of values at the points x: their sums, weighted by a few cosine waves.

    The sums are scaled to order one, and the number of ranks changes them only by roundoff. A field
    that is zero or not finite gives an empty list.
    """
    box = (x - mesh.bounds[:, 0]) / np.diff(mesh.bounds).T
    sums = mesh.comm.allreduce(np.cos(1 + _WAVES[:, : mesh.dimension] @ box.T) @ values)
    size = mesh.comm.allreduce(abs(values).sum())
    return [math.log(size), *(sums / size).ravel().tolist()] if 0 < size < math.inf else []


def _plain(given: Any) -> Any:
    """A value in a form that JSON can hold, with a fingerprint in place of any Python object."""
    if is_quantity(given):
        if np.ndim(given.magnitude):
            return [_plain(each) for each in given]
        number = given.magnitude
        return f"{complex(number) if np.iscomplexobj(number) else float(number)!r} {given.units:D}"
    if isinstance(given, np.ndarray | np.bool_ | np.integer):
        return _plain(given.tolist())
    if isinstance(given, list | tuple | range):
        return [_plain(each) for each in given]
    if given is None or isinstance(given, str | int):
        return given
    if isinstance(given, Real):
        return float(given)
    if isinstance(given, Complex):
        return repr(complex(given))  # as text, which loads as a formula
    return _class(given, {})


def _class(given: Any, known: Mapping[str, type]) -> Any:
    """The name of the object's class if that is in `known`, and otherwise its fingerprint."""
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
        absent = unset(given) & set(_OPTIONAL) if isinstance(given, Wall) else ()
        return {f.name: getattr(given, f.name, None) for f in fields(given) if f.name not in absent}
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
