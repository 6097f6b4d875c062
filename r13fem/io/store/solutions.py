"""Saving a solution as one file, and opening it on any number of ranks."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, NoReturn

from mpi4py import MPI

import numpy as np

from r13fem import __version__
from r13fem.boundaries import Wall
from r13fem.discrete.equations import FLOW_COUNT, Unknowns
from r13fem.discrete.knudsen import StoredKnudsen
from r13fem.io.store import archive
from r13fem.io.store.record import Record, differences, holds_python, record, stored_arguments
from r13fem.io.store.version_1 import named_unknowns
from r13fem.mesh import Mesh
from r13fem.mesh.exchange import fetch, sort_rows
from r13fem.mesh.groups import Key
from r13fem.problem import Problem
from r13fem.solution import Solution
from r13fem.support.errors import InputError
from r13fem.support.files import PathLike
from r13fem.support.parallel import together

_MESH_ARRAYS = ("points", "cells", "boundaries", "regions")
_REMEDY = "Build the problem as before, and call r13fem.load(path, problem)."


def save(solution: Solution, path: PathLike, extra: Any = None) -> None:
    """Save a solution with its mesh and problem as one file, for `load`.

    `extra` is anything that JSON can hold, and is stored in the header. An earlier file of that
    name is replaced only when the new one is complete. Under MPI, every rank must call this.

    The file has a line with "r13fem solution" and a checksum, a line of JSON, and then the arrays
    as raw little-endian blocks, each with a checksum. The JSON has the `format_version`, which is
    2, and lists the arrays. The array `values` is indexed by cell, node and component, and the
    header's `components` names the last index, such as "v_x". Components that are absent are zero.

    Solids add the component "temperature of solids", and a wall with a heat flux or a power adds
    "temperature of wall NAME". A solution of the Boltzmann equation adds `notes` to the header,
    with its velocities, flows and entropy. In a transient, its components are those of the
    distribution function, named h_DIRECTION_SPEED.
    """
    if not isinstance(solution, Solution):
        raise InputError(f"save takes a solution and then a path, not {solution!r} first.")
    problem, mesh = solution.problem, solution.problem.mesh
    with together(mesh.comm):
        _check_extra(extra)
    stored = problem.stored if isinstance(problem, _Incomplete) else record(problem, solution.time)
    description, arrays = mesh.to_arrays()
    layout = problem.model.layout
    components, values = _stacked(solution.whole.unknowns())
    arrays["values"] = values = sort_rows(mesh.comm, layout.rows, values)  # frees the old array
    if holds_python(stored["knudsen"]):
        values = layout.spread(problem.model.cell_log_knudsen)
        arrays["knudsen"] = sort_rows(mesh.comm, layout.rows, values)
    header: Record = {"r13fem": __version__, "time": solution.time, "omega": solution.omega}
    header |= {"problem": stored, "mesh": description, "components": components, "extra": extra}
    if notes := solution.state.notes():
        header["notes"] = notes
    if _lost(stored):
        keys = list(dict.fromkeys([*layout.keys, *layout.boundaries]))
        flows = {str(key): solution.flows(key, range(FLOW_COUNT)) for key in keys}
        header["flows"] = {key: [f.real.tolist(), f.imag.tolist()] for key, f in flows.items()}
        header["wall_speed"] = solution.wall_speed()
        walls = [key for key in keys if isinstance(layout.condition(key), Wall)]
        means = {str(key): complex(solution.mean_temperature(key)) for key in walls}
        header["wall_temperatures"] = {key: [t.real, t.imag] for key, t in means.items()}
    archive.write(mesh.comm, Path(path), header, arrays)


def load(
    path: PathLike, problem: Problem | None = None, *, comm: MPI.Comm = MPI.COMM_WORLD
) -> Solution:
    """Read a `Solution` that `save` wrote, on any number of ranks. Every rank must call this.

    Without `problem`, the mesh and the problem are rebuilt from the file, on the ranks of `comm`.
    With the `problem` that was solved, the solution belongs to that object and can start its
    `evolve`. A file from a different case then raises InputError, which lists the differences. The
    linear solver and its options may differ.

    A file holds no Python code, and nothing in it is executed. So without `problem`:

    - A function as Kn is restored from its stored values.
    - With other functions as data, or your own terms or boundary classes, the solution gives its
      fields and integrals, but its problem cannot be solved again.
    - With your own coordinates, or a function as a solid's conductivity, the file is refused.

    With `problem`, functions are compared by their values on the mesh, at the saved time and an
    earlier one. Your own terms and classes are compared by their names and numeric attributes.

    Files of earlier formats open too. A damaged file, or one of a newer format, raises InputError.
    """
    if problem is not None:
        return restore(problem, path)[0]
    file = archive.Archive(comm, Path(path))
    stored = file.header["problem"]
    if holds_python(stored["coordinates"]):
        raise InputError(f"{str(path)!r} is in coordinates that no file can hold. {_REMEDY}")
    if holds_python([solid["conductivity"] for solid in stored.get("solids", {}).values()]):
        raise InputError(f"{str(path)!r} has a conductivity that no file can hold. {_REMEDY}")
    mesh = Mesh.from_arrays(file.header["mesh"], {n: file.rows(n) for n in _MESH_ARRAYS}, comm)
    given = stored_arguments(stored)
    if "knudsen" in file.header["arrays"]:
        given["knudsen"] = StoredKnudsen(file.rows("knudsen"), mesh)
    if not _lost(stored):
        return _solution(Problem(mesh, **given), file)
    solution = _solution(_Incomplete(mesh, **given, stored=stored), file)
    parts = [getattr(solution, each.name) for each in fields(solution)]
    return _WithStoredFlows(*parts, header=file.header)


def restore(problem: Problem, path: PathLike) -> tuple[Solution, Any]:
    """Load a file as `load(path, problem)` does, and also return the `extra` saved with it."""
    if not isinstance(problem, Problem):
        raise InputError(f"problem must be an r13fem.Problem, not {problem!r}.")
    file = archive.Archive(problem.mesh.comm, Path(path))
    if found := differences(file.header["problem"], record(problem, file.header["time"])):
        raise InputError(f"{str(path)!r} is from a different case: {found}.")
    return _solution(problem, file), file.header["extra"]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Incomplete(Problem):
    """A loaded problem that lacks its Python code, so it can be sampled but not solved again."""

    stored: Record = field(repr=False)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(
            f"This problem had Python code in its {' and '.join(_lost(self.stored))}, which a "
            f"file cannot hold, so it cannot be solved again. {_REMEDY}"
        )

    solve = harmonic = evolve = replace = steady_distribution = _refuse


@dataclass(frozen=True, eq=False)
class _WithStoredFlows(Solution):
    """A loaded solution that takes its boundary integrals from the file's header.

    They depend on the boundary data, so they cannot be recomputed if those were Python functions.
    """

    header: Record = field(repr=False, kw_only=True)

    def flows(self, boundary: Key, indices: Sequence[int]) -> np.ndarray:
        layout, known = self.problem.model.layout, self.header["flows"]
        key = layout.key(boundary)
        if str(key) not in known:
            parts = [self.flows(patch, indices) for patch in layout.members(key)]
            return sum(parts, np.zeros(len(indices)))
        stored = np.array(known[str(key)])
        missing = FLOW_COUNT - stored.shape[1]  # earlier versions saved fewer
        real, imaginary = np.pad(stored, [(0, 0), (0, missing)], constant_values=np.nan)
        return (real if self.omega is None else real + 1j * imaginary)[list(indices)]

    def wall_speed(self) -> float:
        return self.header.get("wall_speed", np.nan)

    def mean_temperature(self, key: Key) -> Any:
        mean = complex(*self.header.get("wall_temperatures", {}).get(str(key), [np.nan, np.nan]))
        return mean.real if self.omega is None else mean


def _stacked(unknowns: Unknowns) -> tuple[list[str], np.ndarray]:
    """The names of the unknowns, and their values as one array of (cell, node, component)."""
    return [*unknowns], np.dstack([*unknowns.values()])


def _lost(stored: Record) -> list[str]:
    """The arguments that were Python code and cannot be loaded. Kn is saved by its values."""
    return [name for name, entry in stored.items() if name != "knudsen" and holds_python(entry)]


def _solution(problem: Problem, file: archive.Archive) -> Solution:
    by_cell = fetch(problem.mesh.comm, file.rows("values"), problem.model.layout.rows)
    values, header = np.moveaxis(by_cell, 2, 0), file.header
    if header["format_version"] == 1:
        unknowns = named_unknowns(values)
    else:
        unknowns = dict(zip(header["components"], values, strict=True))
    return problem.restore(unknowns, header.get("notes", {}), header["time"], header["omega"])


def _check_extra(extra: Any) -> None:
    try:
        json.dumps(extra)
    except (TypeError, ValueError) as error:
        raise InputError(f"extra must be numbers, text, lists and dicts only: {error}.") from None
