"""Whether a run may be resumed from the results in a folder.

The folder keeps the tables of its case. If they differ from the present ones, both are built into
problems and those are compared. So a case may be respelt, with "1 mbar" for "100 Pa", and still be
resumed.
"""

import json
import warnings
from typing import Any

from r13fem.cli.case.case_file import Case, Tables
from r13fem.cli.case.keys import REFINING
from r13fem.cli.case.objects import build_problem
from r13fem.cli.run.folder import Folder
from r13fem.cli.run.outputs import wants
from r13fem.io.store.record import Record, differences, record
from r13fem.mesh import Mesh
from r13fem.problem import Problem
from r13fem.solvers.stepping import DEFAULT_METHOD
from r13fem.support.errors import InputError, R13Warning

_PROBLEM = ("gas", "units", "boundaries", "solids", "problem")
# What a resumed run may change, beside the kinds of output.
_FREE = {"time": ("end",), "problem": ("solver", "petsc_options")}
# What of [output] decides the columns and rows of the tables that a resumed run goes on with.
_FIXED_OUTPUT = ("probes", "means", "torque_about", "profiles", "vibrating")
_QUANTITIES = {"end": "time", "step": "time", "omega": "frequency"}


def fixed_tables(case: Case, mesh: Mesh) -> Tables:
    """What must stay the same for a run to go on with another's results."""
    tables = {
        name: {key: value for key, value in case[name].items() if key not in _FREE.get(name, ())}
        for name in (*_PROBLEM, "time", "harmonic")
    }
    tables["output"] = {key: case["output"].get(key) for key in _FIXED_OUTPUT}
    tables["output"]["tables"] = wants(case, "tables")
    fixed = {"kind": case.kind, "mesh": mesh.fingerprint, **tables}
    if case.sweep:
        # A finished point is valid only for its end time, and records its own mesh.
        fixed |= {"sweep": case.sweep.name, "time": case["time"]}
        fixed = case.sweep.applied(fixed | {"mesh": {}}, ("swept",) * len(case.sweep.keys))
    return json.loads(json.dumps(fixed))


def check_same(folder: Folder, case: Case, problem: Problem) -> None:
    """Refuse a folder that holds another case's results. Collective."""
    both = folder.earlier_case, fixed_tables(case, problem.mesh)
    # These come first, since the earlier tables can be built only if they agree.
    found = differences(
        *({key: each.get(key) for key in ("kind", "mesh", "sweep")} for each in both)
    )
    if not found and both[0] != both[1]:
        try:
            found = differences(*(_meaning(each, case, problem.mesh) for each in both))
        except (InputError, LookupError, TypeError) as error:
            found = f"it cannot be set up on this mesh: {error}"
    if found:
        raise InputError(
            f"Cannot resume: {folder.path} holds a different case ({found}). "
            "Choose another --output, or start again with --overwrite."
        )


def _meaning(tables: Tables, case: Case, mesh: Mesh) -> Record:
    """The record of the problem in these tables, with the settings of its run."""
    if case.sweep:
        tables = case.sweep.applied(tables, case.sweep.points[0])
    given = {name: tables.get(name, {}) for name in _PROBLEM}
    with warnings.catch_warnings(action="ignore", category=R13Warning):
        problem = build_problem(Case(case.path, given | {case.kind: {}}), False, mesh)

    def in_si(key: str, value: Any) -> Any:
        kind = _QUANTITIES.get(key)
        return (
            problem.scales.result(kind, problem.scales.number(value, kind, key)) if kind else value
        )

    settings = {"time": {"method": DEFAULT_METHOD} | tables["time"], "harmonic": tables["harmonic"]}
    run = {name: {key: in_si(key, v) for key, v in each.items()} for name, each in settings.items()}
    run["problem"] = {key: given["problem"].get(key) for key in REFINING}
    return record(problem, None) | run | {"output": tables["output"]}
