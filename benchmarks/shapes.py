"""The errors of either set of equations against independent solutions of the Boltzmann equation.

The references are in tests/reference/. The outer cylinder or sphere is four times as wide as the
inner one, and the slot is four widths long. Kn is on the cavity's or duct's side, the inner radius,
the slot's width or the tube's diameter. Fields are compared at 20 to 25 points. A mesh 1.6 times as
fine changes none of R13's errors by more than 0.1 percentage points.

Prints the errors that docs/accuracy.md and docs/boltzmann.md quote:

    python benchmarks/shapes.py [r13|boltzmann] [REFINEMENT]
"""

import json
import sys
import warnings
from collections.abc import Iterator
from itertools import chain, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import relative_error

import r13fem

ROOT = Path(__file__).parent.parent

type Case = dict[str, Any]
type Row = tuple[str, r13fem.Solution, dict[str, "Compared"]]


class Compared(NamedTuple):
    result: tuple[str, ...]  # as the arguments of `Solution.error`
    found: Any
    expected: Any


def reference(name: str) -> list[Case]:
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def error(found: Any, expected: Any) -> float:
    """The relative error of an integral's magnitude, or a field's root-mean-square error."""
    if np.size(expected) <= 3:
        return np.linalg.norm(found) / np.linalg.norm(expected) - 1
    return relative_error(found, expected)


def mesh_of(case: Case, cells: int) -> r13fem.Mesh:
    if case["shape"] == "annulus":
        return r13fem.annulus_mesh(cells, 10)
    if case["shape"] == "tube":
        return r13fem.read_mesh(ROOT / "meshes" / "tube.geo", parameters={"size": 1 / cells})
    return r13fem.rectangle_mesh(cells, 20, size=case.get("size", 1))


def plane(cells: int, equations: str) -> Iterator[Row]:
    for case in reference("kinetic"):
        given = mesh_of(case, cells), r13fem.Gas.power_law(float(case["eta"])), case["knudsen"]
        name = case["name"] + ", Maxwell molecules" * (case["eta"] == 5)
        if case.get("duct"):
            solution = r13fem.duct_flow(*given, equations=equations).pressure_driven
            name, results = f"{case['shape']} duct", {"flow": ("mean", "v"), "creep": ("mean", "q")}
            found = {key: abs(solution.mean(field)[2]) for key, (_, field) in results.items()}
        else:
            boundaries = {
                key: r13fem.Reservoir(**data) if "pressure" in data else r13fem.Wall(**data)
                for key, data in case["boundaries"].items()
            }
            solution = r13fem.Problem(*given, boundaries, equations=equations).solve()
            found = solution.sample(case["points"]) if "points" in case else {}
            results = {key: tuple(key.split(".")[::-1]) for key in case["values"]}
            for key in results.keys() - found.keys():
                integral, boundary = results[key]
                found[key] = getattr(solution, integral)(boundary)
        values = case["values"].items()
        yield name, solution, {key: Compared(results[key], found[key], v) for key, v in values}


def spheres(cells: int, equations: str) -> Iterator[Row]:
    """The upper half of a ring, turned about the x axis; and for Boltzmann the whole shell."""
    description, arrays = r13fem.rectangle_mesh(cells, (10, 1)).to_arrays()
    radius, angle = 0.5 * 4 ** arrays["points"][:, 0], np.pi * arrays["points"][:, 1]
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle).clip(0)])
    mesh = r13fem.Mesh.from_arrays(description, arrays | {"points": points})
    inner = r13fem.Wall(temperature=1, velocity=(1, 0, "y"))
    boundaries = {"left": inner, "right": r13fem.Wall()}
    boundaries |= dict.fromkeys(["bottom", "top"], r13fem.Symmetry())
    shapes = [("sphere", mesh, boundaries, "axisymmetric")]
    if equations == "boltzmann":
        walls = {"inner": r13fem.Wall(1, (1, "-z", "y")), "outer": r13fem.Wall()}
        shapes.append(("sphere in 3D", r13fem.shell_mesh((4, 3), 3), walls, "cartesian"))
    keys = {"heat_flow": "heat_flow", "force": "force_x", "torque": "torque_x"}
    for (title, mesh, boundaries, coordinates), case in product(
        shapes, reference("kinetic_spheres")
    ):
        given = mesh, r13fem.Gas.hard_sphere(), case["knudsen"], boundaries
        solution = r13fem.Problem(*given, coordinates=coordinates, equations=equations).solve()
        wall = mesh.boundary_names[0]
        found = {
            name: Compared((name, wall), np.ravel(getattr(solution, name)(wall))[0], case[key])
            for name, key in keys.items()
        }
        yield title, solution, found


def waves(cells: int, equations: str) -> Iterator[Row]:
    """The load on a wall that oscillates."""
    drives = {"sliding": r13fem.Wall(0, (0, 1)), "pushing": r13fem.Wall(0, (1, 0))}
    for case in reference("kinetic_waves"):
        gas = r13fem.Gas.power_law(float(case["eta"]))
        for name, wall in (drives | {"warming": r13fem.Wall(1)}).items():
            given = r13fem.channel_mesh(4 * cells, 10), gas, case["knudsen"]
            problem = r13fem.Problem(
                *given, {"left": r13fem.Wall(), "right": wall}, equations=equations
            )
            solution = problem.harmonic(case["omega"])
            kind = "force" if name in drives else "heat_flow"
            load = np.ravel(getattr(solution, kind)("right"))[int(name == "sliding")]
            found = {name: Compared((kind, "right"), load, complex(*case[name]["right"]))}
            yield f"wave, omega = {case['omega']:g}, eta = {case['eta']}", solution, found


def rows(equations: str, refinement: float) -> Iterator[Row]:
    count = max(round({"r13": 24, "boltzmann": 10}[equations] * refinement), 1)
    return chain(plane(count, equations), spheres(2 * count, equations), waves(count, equations))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Kn is")
    chosen, refinement = [*sys.argv[1:], *["r13", "1"][len(sys.argv) - 1 :]]
    for title, result, compared in rows(chosen, float(refinement)):
        errors = {key: error(each.found, each.expected) for key, each in compared.items()}
        shown, report = (
            ", ".join(f"{key} {100 * v:+.2f}" for key, v in errors.items()),
            result.report,
        )
        cost = f"{report.iterations} iterations, {sum(report.seconds.values()):.1f} s"
        print(f"{title}, Kn = {report.feature_knudsen:.2g}: {shown} ({cost})", flush=True)
