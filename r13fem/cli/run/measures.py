"""The numbers that a run reports of a solution, as JSON holds them and as columns of a table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import reduce
from operator import getitem, methodcaller
from typing import Any

import numpy as np

from r13fem.cli.case.case_file import Case
from r13fem.duct import DuctFlow
from r13fem.fields import FIELDS, TABULATED_FIELDS, field_names
from r13fem.integrals import INTEGRALS, VIBRATION, kinds_on_boundary
from r13fem.mesh.groups import Key
from r13fem.problem import Problem
from r13fem.solution import Reading, Solution
from r13fem.support.display import heading
from r13fem.support.errors import InputError, unknown_name
from r13fem.units import QUANTITIES, length_name

type Results = dict[str, Any]
type Answer = Solution[Problem] | DuctFlow

_OPEN = ("opening", "reservoir", "inflow", "periodic")  # the boundaries that gas flows through
ALONG = ("body_force", "temperature_gradient")  # the keys of [problem] that push the whole gas
_REAL = ("entropy", "damping", "stiffness")  # in a harmonic case too
_ASKED_FOR = {"means", "wall_temperature", "damping", "stiffness"}
_MOST_CURVES = 6
_NOISE = 1e-2  # of the largest variation
_SECONDARY = {"torque", "mass", "entropy", *(name for name in FIELDS if FIELDS[name].secondary)}


@dataclass(frozen=True)
class Column:
    """One number of the results: the keys in `path` lead to an array, and `index` into it."""

    name: str
    unit: str
    path: tuple[str, ...]
    index: tuple[Any, ...] = ()
    scale: float = 1.0  # the model's unit, by which columns of different kinds are compared

    @property
    def heading(self) -> str:
        return heading(self.name, self.unit)

    def of(self, results: Results) -> Any:
        """The value in these results, or NaN in a solid or at a sweep's point that lacks it."""
        try:
            return np.asarray(reduce(getitem, self.path, results), float)[self.index]
        except KeyError:
            return np.nan


def solutions(answer: Answer) -> list[Solution[Problem]]:
    if isinstance(answer, DuctFlow):
        return [answer.pressure_driven, answer.temperature_driven]
    return [answer]


def check(case: Case, problem: Problem) -> None:
    """Refuse now what could not be measured or drawn after the solve."""
    output = case["output"]
    pictures = output["pictures"] if isinstance(output.get("pictures"), list) else []
    drawn = [each.get("field") if isinstance(each, dict) else each for each in pictures]
    if "theta_internal" in {*output.get("means", []), *drawn} - {*_fields(problem)}:
        raise InputError("[output] asks for theta_internal, which only a polyatomic gas has.")
    for goal in case["problem"].get("goals", []):
        _check_goal(problem, *([goal] if isinstance(goal, str) else goal))
    for name in output.get("vibrating", []):
        covered = "*" if name in problem.boundary_keys else name
        table = case["boundaries"].get(name) or case["boundaries"].get(covered, {})
        if table.get("type") != "wall" or "velocity" not in table:
            raise InputError(
                f"output.vibrating names {name!r}, which is not a wall with a velocity. "
                f"Give its mode shape as velocity in [boundaries.{name}]."
            )


def _check_goal(problem: Problem, kind: str, of: str | None = None) -> None:
    on_boundaries = (*INTEGRALS, "wall_temperature", *VIBRATION)
    if kind in on_boundaries and of is not None:
        problem.model.layout.key(of)
    elif kind in on_boundaries or (kind == "mean" and of not in _fields(problem)):
        example = "v" if kind == "mean" else problem.boundary_keys[0]
        raise InputError(f'Write this goal as a pair, like goals = [["{kind}", "{example}"]].')
    elif kind not in (kinds := (*on_boundaries, "mean", "mass", "entropy", *_fields(problem))):
        raise unknown_name("integral or field in problem.goals", kind, kinds)
    elif kind != "mean" and of is not None:
        raise InputError(f"The goal {kind!r} is for the whole gas, so it takes no {of!r}.")


def measure(case: Case, solution: Solution) -> Results:
    """A solution's integrals, means and probe values, as JSON holds them. Collective."""
    output, knudsen = case["output"], solution.problem.scales.knudsen or solution.problem.knudsen
    probes = output.get("probes")
    return plain(
        {
            "knudsen": knudsen,
            "time": solution.time,
            "omega": solution.omega,
            "boundaries": {
                key: {kind: reading(case, key, kind)(solution) for kind in kinds}
                for key, kinds in _on_boundaries(case, solution.problem).items()
            },
            "mass": solution.mass(),
            "entropy": solution.entropy(),
            "means": {name: solution.mean(name) for name in means(case)},
            "probes": solution.sample(probes, outside="nan") if probes else {},
        }
    )


def means(case: Case) -> list[str]:
    """The fields whose mean is reported.

    A flow that is driven along a channel or a duct crosses no boundary. So that a sweep of it has
    something to show, it reports the mean velocity unasked.
    """
    crossed = any(each["type"] in _OPEN for each in case["boundaries"].values())
    along = "sweep" in case.tables and not crossed and case["problem"].keys() & {*ALONG}
    return list(dict.fromkeys([*case["output"].get("means", []), *["v"] * bool(along)]))


def reading(case: Case, key: Key, kind: str) -> Reading:
    """The call that reads one kind of result on a boundary from a solution."""
    about = [case["output"].get("torque_about", (0, 0, 0))] * (kind == "torque")
    return methodcaller(kind, key, *about)


def _on_boundaries(case: Case, problem: Problem) -> dict[str, list[str]]:
    """What is reported of each boundary, by the names of the methods of a solution."""
    vibrating = case["output"].get("vibrating", [])
    return {
        str(key): kinds_on_boundary(key in problem.floating_walls, key in vibrating)
        for key in problem.boundary_keys
    }


def measure_duct(flow: DuctFlow) -> Results:
    problem = flow.pressure_driven.problem
    knudsen = problem.scales.knudsen or problem.knudsen
    return plain({"knudsen": knudsen, "duct": flow.as_dict(), "duct_units": flow.units()})


def plain(value: Any) -> Any:
    """Arrays as lists, complex ones as {"real": ..., "imag": ...}, and NaN as None."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic | complex | float):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            return {"real": plain(array.real), "imag": plain(array.imag)}
        return np.where(np.isnan(array), np.array(None), array).tolist()
    return value


def units(case: Case, problem: Problem) -> dict[str, str]:
    """The unit of each kind of result, which is "" throughout in a dimensionless case."""
    kinds = [*_fields(problem), *INTEGRALS, "mass", "entropy", "time"]
    kinds += [kind for each in _on_boundaries(case, problem).values() for kind in each]
    found = {kind: problem.scales.unit(kind) for kind in kinds}
    length = length_name(problem.units) if problem.units else ""
    return found | {"omega": problem.scales.unit("frequency"), "length": length}


def columns(case: Case, problem: Problem, points: Sequence[Results] = ()) -> list[Column]:
    """A column for every number that `measure` or `measure_duct` gives.

    The points of a sweep may differ in what they report, as when only some of the gases are
    polyatomic. Given their results as `points`, the columns cover them all. A duct's units come
    from those results too.
    """
    if case.kind == "duct":
        names = [field.name for field in fields(DuctFlow) if field.type is float]
        return [Column(n, points[0]["duct_units"][n] if points else "", ("duct", n)) for n in names]
    output, reported, sampled = case["output"], _on_boundaries(case, problem), _fields(problem)
    for results in points:
        for name, kinds in results["boundaries"].items():
            reported[name] = list(dict.fromkeys([*reported.get(name, []), *kinds]))
        sampled = [name for name in TABULATED_FIELDS if name in {*sampled, *results["probes"]}]
    places: list[tuple[str, str, tuple[str, ...], tuple[int, ...]]] = [
        (kind, name, ("boundaries", name, kind), ())
        for name, kinds in reported.items()
        for kind in kinds
    ]
    places += [(field, "mean", ("means", field), ()) for field in means(case)]
    probes = [
        (field, f"probe {i + 1}", ("probes", field), (i,))
        for i in range(len(output.get("probes", [])))
        for field in sampled
    ]
    found = [c for place in [*places, *probes] for c in _components(case, problem, *place)]
    return found + [c for k in ("mass", "entropy") for c in _components(case, problem, k, "", (k,))]


def profile_columns(case: Case, problem: Problem) -> list[Column]:
    """The components of what `sample` gives, each over all points."""
    return [
        c for f in _fields(problem) for c in _components(case, problem, f, "", (f,), (slice(None),))
    ]


def _fields(problem: Problem) -> list[str]:
    """The fields that the gas has, in the order of a table's columns."""
    present = field_names(problem.gas.internal is not None)
    return [name for name in TABULATED_FIELDS if name in present]


def _components(
    case: Case,
    problem: Problem,
    kind: str,
    place: str,
    path: tuple[str, ...],
    lead: tuple[Any, ...] = (),
) -> Iterator[Column]:
    unit = problem.scales.unit(kind)
    scale = problem.scales.result(kind, 1.0, amplitude=True)
    parts = [("real",), ("imag",)] if case.kind == "harmonic" and kind not in _REAL else [()]
    for component, index in QUANTITIES[kind].components(kind).items():
        name = f"{component}({place})" if place else component
        for part in parts:
            yield Column(".".join((name, *part)), unit, path + part, lead + index, scale)


def asked_curves(case: Case, among: list[Column]) -> list[Column]:
    """The columns that output.curves names. Without .real or .imag, a name means both."""
    asked: list[Column] = []
    for name in case["output"].get("curves", []):
        meant = [c for c in among if name in (c.name, c.name.rpartition(".")[0])]
        if not meant:
            raise unknown_name("column in output.curves", name, [c.name for c in among])
        asked += meant
    return asked


def curves(
    case: Case, among: list[Column], table: np.ndarray, first: Sequence[Column] = ()
) -> dict[str, Any]:
    """The columns of a history or a sweep to draw: those of output.curves, or else `varying`."""
    asked = {column.heading: table[:, among.index(column)] for column in asked_curves(case, among)}
    if case.kind == "duct" and not asked:
        return {column.heading: values for column, values in zip(among, table.T, strict=True)}
    return asked or varying(among, table, first)


def varying(among: list[Column], table: np.ndarray, first: Sequence[Column] = ()) -> dict[str, Any]:
    """The `first` columns, and then a few that vary along the table.

    Of those, results that the case asks to have measured are preferred, and then the ones that vary
    most in the model's units.
    """
    spans = np.nan_to_num(np.fmax.reduce(table) - np.fmin.reduce(table)) / [c.scale for c in among]
    spans[[bool(_SECONDARY.intersection(c.path)) for c in among]] = 0
    leading = [among.index(column) for column in first][: _MOST_CURVES - 2]
    lively = [i for i, span in enumerate(spans) if span > _NOISE * spans.max() and i not in leading]
    ranked = sorted(lively, key=lambda i: (_ASKED_FOR.isdisjoint(among[i].path), -spans[i]))
    chosen = leading + sorted(ranked[: _MOST_CURVES - len(leading)]) or [0]
    return {among[i].heading: table[:, i] for i in chosen}
