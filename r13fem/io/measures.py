"""The numbers that a run reports of a solution, as JSON holds them and as columns of a table."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from typing import Any

import numpy as np

from r13fem import duct
from r13fem.errors import unknown_name
from r13fem.io.case import Case
from r13fem.io.case_keys import FIELDS
from r13fem.io.tables import heading
from r13fem.problem import Problem
from r13fem.solution import Solution

type Results = dict[str, Any]

INTEGRALS = ("heat_flow", "mass_flow", "force", "torque")
_VECTOR = {f"_{axis}": (i,) for i, axis in enumerate("xyz")}
_TENSOR = {f"_{'xyz'[i]}{'xyz'[j]}": (i, j) for i in range(3) for j in range(i, 3)}
_COMPONENTS: dict[str, Mapping[str, tuple[int, ...]]] = {
    **dict.fromkeys(["v", "q", "q_bar", "force", "torque"], _VECTOR),
    **dict.fromkeys(["sigma", "sigma_bar"], _TENSOR),
}
_MOST_CURVES = 6
_SECONDARY = {"torque", "rho", "q_bar", "sigma_bar"}


@dataclass(frozen=True)
class Column:
    """One number of the results: `index` into the array that `path` leads to."""

    name: str
    unit: str
    path: tuple[str, ...]
    index: tuple[Any, ...] = ()
    scale: float = 1.0  # the model's unit, by which columns of different kinds are compared

    @property
    def heading(self) -> str:
        return heading(self.name, self.unit)

    def of(self, results: Results) -> Any:
        value = reduce(getitem, self.path, results)
        return np.asarray(value)[self.index] if self.index else value


def measure(case: Case, solution: Solution) -> Results:
    """Integrals, means and probes. Collective."""
    output, knudsen = case["output"], solution.problem.scales.knudsen or solution.problem.knudsen
    about, probes = output.get("torque_about", (0, 0, 0)), output.get("probes")
    return plain(
        {
            "knudsen": knudsen,
            "time": solution.time,
            "omega": solution.omega,
            "boundaries": {
                name: {
                    "heat_flow": solution.heat_flow(name),
                    "mass_flow": solution.mass_flow(name),
                    "force": solution.force(name),
                    "torque": solution.torque(name, about),
                }
                for name in case["boundaries"]
            },
            "mass": solution.mass(),
            "entropy": solution.entropy(),
            "means": {name: solution.mean(name) for name in output.get("means", [])},
            "probes": solution.sample(probes) if probes else {},
        }
    )


def measure_duct(flow: duct.DuctFlow) -> Results:
    problem = flow.pressure_driven.problem
    return plain({"knudsen": problem.scales.knudsen or problem.knudsen, "duct": flow.as_dict()})


def plain(value: Any) -> Any:
    """Arrays as lists, and complex ones as {"real": ..., "imag": ...}."""
    if isinstance(value, dict):
        return {key: plain(entry) for key, entry in value.items()}
    if isinstance(value, np.ndarray | np.generic | complex):
        array = np.asarray(value)
        if np.iscomplexobj(array):
            return {"real": array.real.tolist(), "imag": array.imag.tolist()}
        return array.tolist()
    return value


def units(case: Case, problem: Problem) -> dict[str, str]:
    """The unit of each kind of result, which is "" throughout in a dimensionless case."""
    kinds = [*FIELDS, *INTEGRALS, "mass", "entropy", "time"]
    found = {kind: problem.scales.unit(kind, problem.measure_dimension) for kind in kinds}
    length = f"{problem.units.length:g} m" if problem.units else ""
    found |= {"omega": problem.scales.unit("frequency"), "length": length}
    return found | (duct.duct_units(problem) if case.kind == "duct" else {})


def columns(case: Case, problem: Problem) -> list[Column]:
    """Every number of `measure` or `measure_duct`, known before anything is solved."""
    if case.kind == "duct":
        return [Column(n, unit, ("duct", n)) for n, unit in duct.duct_units(problem).items()]
    output = case["output"]
    places: list[tuple[str, str, tuple[str, ...], tuple[int, ...]]] = [
        (kind, name, ("boundaries", name, kind), ())
        for name in case["boundaries"]
        for kind in INTEGRALS
    ]
    places += [(field, "mean", ("means", field), ()) for field in output.get("means", [])]
    probes = [
        (field, f"probe {i + 1}", ("probes", field), (i,))
        for i in range(len(output.get("probes", [])))
        for field in FIELDS
    ]
    found = [c for place in [*places, *probes] for c in _components(case, problem, *place)]
    return found + [c for k in ("mass", "entropy") for c in _components(case, problem, k, "", (k,))]


def profile_columns(case: Case, problem: Problem) -> list[Column]:
    """The components of what `sample` gives, each over all points."""
    return [c for f in FIELDS for c in _components(case, problem, f, "", (f,), (slice(None),))]


def _components(
    case: Case,
    problem: Problem,
    kind: str,
    place: str,
    path: tuple[str, ...],
    lead: tuple[Any, ...] = (),
) -> Iterator[Column]:
    dimension = problem.measure_dimension
    unit = problem.scales.unit(kind, dimension)
    scale = problem.scales.result(kind, 1.0, dimension, amplitude=True)
    parts = [("real",), ("imag",)] if case.kind == "harmonic" and kind != "entropy" else [()]
    for ending, index in _COMPONENTS.get(kind, {"": ()}).items():
        name = f"{kind}{ending}({place})" if place else kind + ending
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


def curves(case: Case, among: list[Column], table: np.ndarray) -> dict[str, Any]:
    """The columns of a history or a sweep to draw: those asked for, or else some that vary."""
    asked = {column.heading: table[:, among.index(column)] for column in asked_curves(case, among)}
    return asked or varying(among, table)


def varying(among: list[Column], table: np.ndarray) -> dict[str, Any]:
    """The first few columns whose variation is more than noise."""
    spans = (np.nanmax(table, axis=0) - np.nanmin(table, axis=0)) / [c.scale for c in among]
    lively = [c for c, span in zip(among, spans, strict=True) if span > 1e-3 * spans.max()]
    main = [c for c in lively if not _SECONDARY.intersection(c.path)]
    chosen = (main or lively or among)[:_MOST_CURVES]
    return {column.heading: table[:, among.index(column)] for column in chosen}
