"""The content of summary.json."""

import json
import platform
from pathlib import Path
from typing import Any

from mpi4py import MPI

import dolfinx
import numpy as np
from petsc4py import PETSc

from r13fem import __version__
from r13fem.cli.case.case_file import Case
from r13fem.cli.run import measures
from r13fem.mesh.geometry import total_cells
from r13fem.problem import Problem
from r13fem.solution import Solution
from r13fem.support.files import write_atomically

FORMAT_VERSION = 1

_encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False).encode


def summary(
    case: Case, problem: Problem, results: measures.Results, timings: dict[str, float]
) -> dict[str, Any]:
    """The content of summary.json. docs/command-line.md lists its keys."""
    return {
        "format_version": FORMAT_VERSION,
        "case": case.path.name.encode(errors="replace").decode(),
        "kind": case.kind,
        "inputs": case.tables,
        "versions": _versions(),
        "dimension": problem.mesh.dimension,
        "ranks": problem.mesh.comm.size,
        "timings": timings,
        "units": measures.units(case, problem),
        **results,
    }


def report(solution: Solution) -> measures.Results:
    """The solver's report and the number of cells, as JSON holds them."""
    entries = (vars(solution.report) | {"cells": total_cells(solution.problem.mesh.domain)}).items()
    return measures.plain({k: v for k, v in entries if k != "seconds" and v is not None})


def write_summary(path: Path, content: dict[str, Any]) -> None:
    """Write strict JSON, from this rank."""
    write_atomically(path, _as_json(content) + "\n")


def _as_json(value: Any, indent: str = "\n") -> str:
    """JSON with a line for each key and each row, since the json module indents slowly."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        lines = (f"{_encode(str(key))}: {_as_json(each, inner)}" for key, each in value.items())
        return "{" + inner + f",{inner}".join(lines) + indent + "}"
    if isinstance(value, list) and value and isinstance(value[0], dict | list):
        lines = (_as_json(row, inner) if isinstance(row, dict) else _encode(row) for row in value)
        return "[" + inner + f",{inner}".join(lines) + indent + "]"
    return _encode(value)


def _versions() -> dict[str, str]:
    vendor, release = MPI.get_vendor()
    return {
        "r13fem": __version__,
        "python": platform.python_version(),
        "dolfinx": dolfinx.__version__,
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
        "mpi": f"{vendor} {'.'.join(map(str, release))}",
        "numpy": np.__version__,
    }
