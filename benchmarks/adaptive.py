"""The unknowns needed for an error of 1 %, with `tolerance` and with uniform refinement.

Every case has hard spheres, and starts from a .geo file with no cell sizes in it. Uniform
refinement bisects every cell, and follows the curved walls too. The reference for an integral is a
solve at degree 3 with a tolerance of 0.2 %, in axisymmetric form for the 3D bodies. That for v is a
solve at degree 4. docs/errors.md quotes the results.

    python benchmarks/adaptive.py [CASE...]
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from measure import relative_error

import r13fem
from r13fem import Reservoir, Symmetry, Wall
from r13fem.mesh.geometry import total_cells
from r13fem.mesh.refinement import curved, refined

MESHES, GAS = Path(__file__).parent.parent / "meshes", r13fem.Gas.hard_sphere()
# Uniform refinement goes on until it has this many unknowns, and three times the adaptive run's.
LEAST_UNKNOWNS = 100_000

EDGE = (MESHES / "thermal_edge.geo").read_text().split("// The cells grow")[0]
BODY = """SetFactory("OpenCASCADE");
{body}
Sphere(2) = {{0, 0, 0, 5}};
BooleanDifference(3) = {{ Volume{{2}}; Delete; }}{{ Volume{{1}}; Delete; }};
Physical Surface("body") = Surface In BoundingBox{{-2, -2, -2, 2, 2, 2}};
"""
SECTION = """SetFactory("OpenCASCADE");
{body}
Disk(2) = {{0, 0, 0, 5}};
Rectangle(3) = {{-6, -6, 0, 12, 6}};
BooleanDifference(4) = {{ Surface{{2}}; Delete; }}{{ Surface{{1, 3}}; Delete; }};
Physical Curve("body") = Curve In BoundingBox{{-2, -2, -2, 2, 2, 2}};
"""
BOX = np.mgrid[0.05:2:0.1, 0.05:2:0.1].reshape(2, -1).T
AROUND_BEAM = BOX[BOX.max(axis=1) > 0.5]


class Study(NamedTuple):
    geometry: str
    arguments: dict[str, Any]  # of the Problem
    goal: Any  # what is compared: a boundary's integral, or "v"
    section: str = ""  # of a body of revolution, for its exact result

    def result(self, solution: r13fem.Solution) -> Any:
        if self.goal == "v":
            return solution.sample(AROUND_BEAM)["v"]
        return getattr(solution, self.goal[0])(self.goal[1])


def studies() -> dict[str, Study]:
    hot = {"knudsen": 0.1, "boundaries": {"beam": Wall(0.1), "box": Wall()}}
    ends = {"plate": Wall(), "axis": Symmetry(), "low": Reservoir(), "high": Reservoir(0.01)}
    hole = {"knudsen": 0.1, "boundaries": ends, "coordinates": "axisymmetric"}
    kinetic = hole | {"knudsen": 1, "equations": "boltzmann"}
    stream = {"knudsen": 0.1, "boundaries": {"body": Wall(), "*": Reservoir(velocity=(0.1, 0, 0))}}
    orifice = (MESHES / "orifice.geo").read_text()

    def in_stream(body: str, section: str) -> Study:
        shapes = BODY.format(body=body), SECTION.format(body=section)
        return Study(shapes[0], stream, ("force", "body"), section=shapes[1])

    return {
        "edge": Study(EDGE, hot, ("heat_flow", "beam")),
        "edge-velocity": Study(EDGE, hot, "v"),
        "orifice": Study(orifice, hole, ("mass_flow", "low")),
        "orifice-boltzmann": Study(orifice, kinetic, ("mass_flow", "low")),
        "sphere": in_stream("Sphere(1) = {0, 0, 0, 0.5};", "Disk(1) = {0, 0, 0, 0.5};"),
        "cylinder": in_stream(
            "Cylinder(1) = {-0.5, 0, 0, 1, 0, 0, 0.5};", "Rectangle(1) = {-0.5, -0.5, 0, 1, 1};"
        ),
    }


def mesh_of(geometry: str) -> r13fem.Mesh:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "shape.geo").write_text(geometry)
        return r13fem.read_mesh(Path(folder, "shape.geo"))


def compare(study: Study) -> str:
    problem = r13fem.Problem(mesh_of(study.geometry), GAS, **study.arguments)
    start = time.perf_counter()
    solution = problem.solve(0.01, "v" if study.goal == "v" else None)
    seconds, plane = time.perf_counter() - start, problem
    if study.section:
        plane = problem.replace(mesh=mesh_of(study.section), coordinates="axisymmetric")
    if study.goal == "v":  # a tighter tolerance would take millions of unknowns
        exact = study.result(solution.problem.replace(degree=4).solve())
    else:
        exact = study.result(plane.replace(degree=3).solve(0.002, study.goal))

    def shown(each: r13fem.Solution) -> str:
        error = relative_error(study.result(each), exact)
        return f"{each.report.unknowns:,} unknowns, {100 * error:.2f} %"

    lines = [f"{solution.report.refinements} steps, {seconds:.0f} s: {shown(solution)}"]
    mesh, dimension = curved(problem.mesh), problem.mesh.dimension
    # The first mesh within 1 % proves nothing, since an error may pass through zero.
    while True:
        uniform = problem.replace(mesh=mesh).solve()
        lines.append(f"    uniform: {shown(uniform)}")
        if uniform.report.unknowns > max(3 * solution.report.unknowns, LEAST_UNKNOWNS):
            break
        mesh = refined(mesh, np.full(total_cells(mesh.domain), 2 ** (1 / dimension)))
    return "\n".join(lines)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Kn is|R13 is solved|The mesh is too coarse")
    for name in sys.argv[1:] or list(studies())[:-1]:  # the cylinder is slow
        print(f"{name}: {compare(studies()[name])}", flush=True)
