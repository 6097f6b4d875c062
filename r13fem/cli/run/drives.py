"""The results that a case's inputs drive, which a sweep shows first.

The size of a result does not tell whether it matters. A pressure difference across a narrow tube
exerts large forces on the inlet and the outlet, but the user is after the small mass flow. So each
kind of input is paired with the result that it drives: a pressure with a mass flow, a temperature
with a heat flow, a velocity with a force, and the other way round where the flow or the power is
given.
"""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from r13fem.boundaries import BOUNDARIES, Symmetry, Wall, data_kinds
from r13fem.cli.case.case_file import Case
from r13fem.cli.run.measures import ALONG, Column
from r13fem.problem import Problem

_MINOR = 0.02  # of the largest result of one input: what is smaller is likely zero by symmetry
_ROUNDOFF = 1e-9  # of the largest integral
_ON_ITS_BOUNDARY = {
    "pressure": "mass_flow",
    "pressure_jump": "mass_flow",
    "mass_flow": "force",  # which is the pressure that the flow builds up, times the area
    "temperature": "heat_flow",
    "heat_flux": "wall_temperature",
    "power": "wall_temperature",
}


class _Response(NamedTuple):
    """Some kinds of result, on some boundaries or as the means of some fields."""

    kinds: Collection[str]
    places: Collection[str] | None = None  # None stands for all
    along: np.ndarray | None = None  # which components of a vector count, if not all


def driven(case: Case, problem: Problem, among: list[Column], table: np.ndarray) -> list[Column]:
    """The columns of a sweep's table that its inputs drive; first those of the swept inputs."""
    if case.kind == "duct":
        return []
    assert case.sweep is not None
    swept = [each.path for each in case.sweep.keys]
    inputs = sorted(_responses(case, problem), key=lambda pair: pair[0] not in swept)
    # In model units, and a torque as a force at the mesh's extent, they can be compared.
    scales = [c.scale * (problem.model.span if "torque" in c.path[2:] else 1) for c in among]
    sizes = dict(zip(among, np.nan_to_num(abs(table)).max(axis=0) / scales, strict=True))
    floor = _ROUNDOFF * max((sizes[c] for c in among if "force" in c.path[2:]), default=0)
    found: list[Column] = []
    for _, response in inputs:
        matching = [c for c in among if _matches(c, response) and sizes[c] > floor]
        largest = max((sizes[c] for c in matching), default=0)
        found += [column for column in matching if sizes[column] > _MINOR * largest]
    return list(dict.fromkeys(found))


def _matches(column: Column, response: _Response) -> bool:
    if column.path[0] == "means":
        kind, place = "means", column.path[1]
    elif column.path[0] == "boundaries":
        place, kind = column.path[1:3]
    else:
        return False
    return (
        kind in response.kinds
        and (response.places is None or place in response.places)
        and (response.along is None or response.along[column.index])
    )


def _responses(case: Case, problem: Problem) -> Iterator[tuple[tuple[str, ...], _Response]]:
    """Each input that departs from the gas at rest at some point, by its path, with its results."""
    conditions = {str(key): problem.model.layout.condition(key) for key in problem.boundary_keys}
    ends = [name for name, each in conditions.items() if not isinstance(each, Wall | Symmetry)]
    walls = [name for name, each in conditions.items() if isinstance(each, Wall)]
    for path, varies, nonzero in _inputs(case, problem):
        place, key = path[1], path[-1]
        if path[0] == "solids":
            responses = [_Response(["wall_temperature"])]
        elif key in ALONG:
            responses = [_Response(["mass_flow"], ends), _Response(["means"], ["v"], nonzero)]
        elif path[0] == "problem":
            responses = [_Response([key.replace("source", "flow")])]
        elif key != "velocity":
            responses = [_Response([_ON_ITS_BOUNDARY[key]], [place])]
        elif place not in walls:  # a stream, which drags the bodies in it
            responses = [_Response(["force"], walls, None if varies else nonzero)]
        elif place in case["output"].get("vibrating", []):
            responses = [_Response([kind], [place]) for kind in ("damping", "stiffness")]
        elif varies:  # as that of a rotor does
            responses = [_Response(["force", "torque"], [place])]
        else:
            responses = [_Response(["force"], [place], nonzero)]
        if key == "temperature" and varies:  # thermal creep pumps gas, and pushes a body
            pumps = place in walls or not walls
            responses.insert(
                0, _Response(["mass_flow"], ends) if pumps else _Response(["force"], walls)
            )
        yield from ((path, response) for response in responses)


def _inputs(case: Case, problem: Problem) -> Iterator[tuple[tuple[str, ...], bool, np.ndarray]]:
    """For each driving input: its path, whether it varies in space, and its nonzero components."""
    values: dict[tuple[str, ...], dict[str, tuple[str, object]]] = {}
    for point in case.points:
        for path, table, kinds in _tables(point):
            for key in [key for key in table if key in kinds]:
                values.setdefault((*path, key), {})[repr(table[key])] = kinds[key], table[key]
    for path, given in values.items():
        amplitude = case.kind == "harmonic"
        data = [problem.scales.datum(v, kind, path[-1], amplitude) for kind, v in given.values()]
        if (nonzero := np.any([datum.nonzero for datum in data], axis=0)).any():
            yield path, not all(datum.constant for datum in data), nonzero


def _tables(case: Case) -> Iterator[tuple[tuple[str, ...], Mapping, Mapping[str, str]]]:
    """The tables that may hold such inputs, each with the kinds of quantity of those keys."""
    for name, table in case["boundaries"].items():
        given = {key: value for key, value in table.items() if key != "type"}
        yield ("boundaries", name), table, data_kinds(BOUNDARIES[table["type"]](**given))
    for name, table in case["solids"].items():
        yield ("solids", name), table, {"heat_source": "heat_source"}
    yield (
        ("problem",),
        case["problem"],
        {key: key for key in (*ALONG, "heat_source", "mass_source")},
    )
