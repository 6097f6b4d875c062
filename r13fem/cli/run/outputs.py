"""The files that a case asks for, and the writing of those that show one solution."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from r13fem.cli.case.case_file import Case
from r13fem.cli.case.sweep import SweepPoint, label
from r13fem.cli.run import measures
from r13fem.io.paraview.writers import write_fields
from r13fem.io.store import solutions
from r13fem.io.tables import Rows, write_csv
from r13fem.mesh import Mesh
from r13fem.solution import Solution
from r13fem.support.display import heading
from r13fem.support.errors import InputError
from r13fem.support.files import safe_name
from r13fem.support.parallel import on_root

CHECKPOINT = "checkpoint.r13"
DUCT_TAGS = ("-pressure", "-temperature")
_PROFILE_POINTS = 201


def wants(case: Case, kind: str) -> bool:
    """Whether a kind of output is on. A sweep keeps its points' fields only if asked to."""
    bulky = "sweep" in case.tables and kind in ("fields", "solution")
    return bool(case["output"].get(kind, not bulky))


def sweep_tag(point: SweepPoint) -> str:
    """What the names of a point's files end in: "-at_0.1", or for two keys "-at_0.1-at_5"."""
    return "-" + safe_name("-".join(f"at_{label(value).replace(' ', '')}" for value in point))


@dataclass(frozen=True)
class Outputs:
    """The files that show one solution of a case.

    A duct and a sweep have several solutions, whose file names each end in their own `tag`.
    """

    case: Case
    mesh: Mesh
    tag: str = ""

    @property
    def names(self) -> list[str]:
        drawn = [_picture_of(name) for name in self._drawn_profiles]
        return [*self._fields, *self._solution, *self.profiles, *self._pictures, *drawn]

    @property
    def profiles(self) -> dict[str, np.ndarray]:
        """The points of each profile, by its file's name. A single 1D case always gets one."""
        if not wants(self.case, "tables"):
            return {}
        lines = {
            f"profile-{safe_name(name)}{self.tag}.csv": _line(name, line, self.mesh.dimension)
            for name, line in self.case["output"].get("profiles", {}).items()
        }
        if lines or self.mesh.dimension > 1 or "sweep" in self.case.tables:
            return lines
        left, right = self.mesh.bounds.T
        return {f"profile{self.tag}.csv": np.linspace(left, right, _PROFILE_POINTS)}

    def check(self) -> None:
        """Refuse now what could not be written after the solve. Collective."""
        probes = self.case["output"].get("probes", [])
        for number, point in enumerate(probes, 1):
            _check_point(point, f"entry {number} of output.probes", self.mesh.dimension)
        spans = f"The mesh spans {self.mesh.bounds.round(9).tolist()}."
        if probes and (outside := self.mesh.locate(probes).outside).any():
            raise InputError(f"The probe at {probes[outside.argmax()]} is outside the gas. {spans}")
        for name, line in self.case["output"].get("profiles", {}).items():
            if self.mesh.locate(_line(name, line, self.mesh.dimension)).outside.all():
                raise InputError(f"All of output.profiles.{name} is outside the gas. {spans}")
        for options in self._pictures.values():
            if self.mesh.dimension > 1 and options.keys() & {"plane", "window"}:
                from r13fem.io.pictures.section import View

                View.of(self.mesh, options.get("plane", "z"), options.get("window"))

    def write(self, folder: Path, solution: Solution) -> None:
        """Write the fields, the profiles and the solution itself. Collective."""
        for name in self._fields:
            write_fields(solution, folder / name)
        for name, points in self.profiles.items():
            header, rows = self.profile_table(solution, points)
            on_root(self.mesh.comm, partial(write_csv, folder / name, header, rows))
        self.save(folder, solution)

    def save(self, folder: Path, solution: Solution) -> None:
        for name in self._solution:
            solutions.save(solution, folder / name)

    def draw(self, folder: Path, solution: Solution) -> None:
        """Draw the pictures of the fields and of the profiles. Collective."""
        if not self._pictures:
            return
        from r13fem.io.pictures import plot, plot_table

        for name, options in self._pictures.items():
            plot(solution, folder / name, **options)
        columns = measures.profile_columns(self.case, solution.problem)
        for name, points in self._drawn_profiles.items():
            header, rows = self.profile_table(solution, points)
            table = np.array(rows)
            shown = measures.varying(columns, table[:, -len(columns) :])
            path, distance = folder / _picture_of(name), table[:, 0].tolist()
            on_root(self.mesh.comm, partial(plot_table, path, header[0], distance, shown))

    def profile_table(self, solution: Solution, points: np.ndarray) -> tuple[list[str], Rows]:
        """A header and a row for each point. In a hole the fields are nan."""
        columns = measures.profile_columns(self.case, solution.problem)
        fields = measures.plain(solution.sample(points, outside="nan"))
        length = measures.units(self.case, solution.problem)["length"]
        places = {"distance": np.linalg.norm(points - points[0], axis=1)}
        places |= dict(zip("xyz", points.T, strict=False))
        header = [heading(name, length) for name in places] + [c.heading for c in columns]
        values = [*places.values(), *(column.of(fields) for column in columns)]
        return header, np.column_stack(values).tolist()

    @property
    def _fields(self) -> list[str]:
        in_series = self.case.kind == "time" and "sweep" not in self.case.tables
        return [f"fields{self.tag}.vtu"] if wants(self.case, "fields") and not in_series else []

    @property
    def _solution(self) -> list[str]:
        return [f"solution{self.tag}.r13"] if wants(self.case, "solution") else []

    @property
    def _pictures(self) -> dict[str, dict[str, Any]]:
        """The arguments of `plot` for each picture. A sweep draws only those that are listed."""
        asked = self.case["output"].get("pictures", True)
        if not isinstance(asked, list):
            return (
                {f"picture{self.tag}.png": {}} if asked and "sweep" not in self.case.tables else {}
            )
        found: dict[str, dict[str, Any]] = {}
        for number, entry in enumerate(asked, 1):
            options = dict(entry) if isinstance(entry, dict) else {"field": entry}
            if options.get("streamlines") == "none":
                options["streamlines"] = None
            name = f"picture-{options.get('field', number)}{self.tag}.png"
            found[f"picture-{number}{self.tag}.png" if name in found else name] = options
        return found

    @property
    def _drawn_profiles(self) -> dict[str, np.ndarray]:
        return self.profiles if self._pictures and self.mesh.dimension > 1 else {}


def _picture_of(table: str) -> str:
    return table.removesuffix(".csv") + ".png"


def _line(name: str, line: dict[str, Any], dimension: int) -> np.ndarray:
    for end in ("start", "end"):
        _check_point(line[end], f"output.profiles.{name}.{end}", dimension)
    if line["start"] == line["end"]:
        raise InputError(f"output.profiles.{name} starts where it ends. Use a probe for one point.")
    start, stop = (np.array(line[end], float) for end in ("start", "end"))
    return np.linspace(start, stop, line.get("points", _PROFILE_POINTS))


def _check_point(point: list[float], key: str, dimension: int) -> None:
    if len(point) != dimension:
        axes = ", ".join("xyz"[:dimension])
        raise InputError(f"{key} is {point}, but a point of this {dimension}D mesh is [{axes}].")
