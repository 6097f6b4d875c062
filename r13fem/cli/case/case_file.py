"""Reading a case file into checked tables. Nothing here needs a mesh or MPI."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from r13fem.cli.case.keys import CASE, FORMAT_VERSION, REFINING, SOLVER
from r13fem.cli.case.schema import UnknownKey, is_finite_number, spelled
from r13fem.cli.case.sweep import Sweep, read_sweep
from r13fem.cli.case.toml_text import parse_toml
from r13fem.support.checks import check_version
from r13fem.support.errors import InputError
from r13fem.support.text import read_text

type Tables = dict[str, Any]

_RUNS = ("time", "harmonic", "duct")
_RAREFACTIONS = ("knudsen", "bird_knudsen", "delta")


@dataclass(frozen=True)
class Case:
    """A case file's checked tables, with keys and keywords in their standard spelling.

    A sweep has a case for each of its `points`, and its own `tables` are those of the first.
    """

    path: Path
    tables: Tables
    sweep: Sweep | None = None
    points: tuple[Case, ...] = ()

    def __getitem__(self, table: str) -> Tables:
        """A table, which is empty if the file leaves it out."""
        return self.tables.get(table, {})

    @property
    def kind(self) -> str:
        """One of "steady", "time", "harmonic" and "duct"."""
        return next((name for name in _RUNS if name in self.tables), "steady")


def read_case(path: Path) -> Case:
    """The case in a file, or an InputError that names the file, the key and what is allowed."""
    text = read_text(path)
    try:
        return _case(path, parse_toml(text))
    except InputError as error:
        raise InputError(f"{path}: {error}{_home_of(error)}") from None
    except RecursionError:
        raise InputError(f"{path}: Its lists or tables are nested too deeply.") from None


def read_sound_tables(path: Path) -> Case:
    """Read only the valid tables of a case that may be wrong or incomplete.

    A boundary or a solid whose table is wrong stays in, with the type "invalid".
    """
    given, tables = parse_toml(read_text(path)), {}
    for name in ("units", "problem", "duct"):
        with suppress(InputError):
            tables[name] = CASE.keys[name](_entry(given, name), name)
    for name in ("boundaries", "solids"):
        entries, tables[name] = _entry(given, name), {}
        for key, entry in entries.items() if isinstance(entries, dict) else ():
            tables[name][key] = {"type": "invalid"}
            with suppress(InputError):
                tables[name] |= CASE.keys[name]({key: entry}, name)
    return Case(path, tables | {"mesh": CASE.keys["mesh"](_entry(given, "mesh"), "mesh")})


def _case(path: Path, given: Tables) -> Case:
    version = _entry(given, "format_version")
    if is_finite_number(version):
        check_version("It", version, FORMAT_VERSION)
    given = _with_tolerance_in_problem(given)
    if _entry(given, "sweep") is None:
        return Case(path, _checked(given))
    sweep = read_sweep(_entry(given, "sweep"))
    sweep.check_independent(given)
    points = tuple(Case(path, _checked(sweep.applied(given, point))) for point in sweep.points)
    return Case(path, points[0].tables, sweep.respelt(points[0].tables), points)


def _entry(given: Tables, name: str) -> Any:
    return next((value for key, value in given.items() if spelled(key, [name])), None)


def _with_tolerance_in_problem(given: Tables) -> Tables:
    """Move a tolerance and goals to [problem] from [solver], [harmonic] or [duct]."""
    tables, moved = dict(given), dict[str, Any]()
    for name, table in given.items():
        if spelled(name, ("solver", "solve")) and isinstance(table, dict):
            moved |= SOLVER(tables.pop(name), name)
        elif spelled(name, ("harmonic", "duct")) and isinstance(table, dict):
            moved |= {key: value for key, value in table.items() if spelled(key, REFINING)}
            tables[name] = {key: table[key] for key in table if not spelled(key, REFINING)}
    home = next((name for name in given if spelled(name, ["problem"])), "problem")
    if not (moved and isinstance(problem := tables.get(home, {}), dict)):
        return tables
    if twice := moved.keys() & problem.keys():
        raise InputError(f"Give {min(twice)} only once, in [problem].")
    return tables | {home: problem | moved}


def _checked(given: Tables) -> Tables:
    """Check each table, and then that the tables agree with each other."""
    tables = CASE(given, "")
    runs = [f"[{name}]" for name in _RUNS if name in tables]
    if len(runs) > 1:
        raise InputError(f"Give only one of {' and '.join(runs)}.")
    sizes = [f"gas.{name}" for name in _RAREFACTIONS if name in tables["gas"]]
    sizes += ["[units]"] * ("units" in tables)
    if not sizes:
        raise InputError("Give knudsen in [gas], or a [units] table from which it follows.")
    if len(sizes) > 1:
        raise InputError(f"Give only one of {' and '.join(sizes)}: each fixes the Knudsen number.")
    for name in ("probes", "means", "torque_about"):
        if "duct" in tables and name in tables.get("output", {}):
            raise InputError(f"A [duct] has no output.{name}. Its profiles give point values.")
    if "vibrating" in tables.get("output", {}) and "harmonic" not in tables:
        raise InputError("output.vibrating needs a [harmonic] table.")
    refining = tables.get("problem", {}).keys() & {*REFINING}
    if refining and "time" in tables:
        raise InputError(
            "A run in time is not refined, so it takes no tolerance or goals. For the error of "
            "its final state, give error = true in [output]."
        )
    if "goals" in refining and "duct" in tables:
        raise InputError("A [duct] takes no goals. Its tolerance is that of its flows.")
    if refining == {"goals"}:
        raise InputError("problem.goals needs a tolerance, such as tolerance = 0.01.")
    return tables


def _home_of(error: InputError) -> str:
    """A sentence that names the right table for a key that was put in the wrong one."""
    if not isinstance(error, UnknownKey):
        return ""
    homes = [
        f"[{name}]"
        for name, table in CASE.keys.items()
        if name != error.table and spelled(error.key, getattr(table, "keys", {}))
    ]
    return f" {error.key!r} is a key of {' and '.join(homes)}." if homes else ""
