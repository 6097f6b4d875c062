"""Show that a change leaves the results alone.

`python benchmarks/snapshot.py FILE.npz` stores the numbers of some varied solves if the file is
absent, and otherwise compares them with it. Run it before the change and after.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import ufl

import r13fem
from r13fem import Gas, Opening, Problem, Solution, Symmetry, Units, Wall

TOLERANCE = 1e-10
HARD, MAXWELL, ARGON = Gas.hard_sphere(), Gas.maxwell(), Gas.named("argon")
TIGHT = {"solver": "iterative", "petsc_options": {"ksp_rtol": 1e-12}}


def enclosed(mesh: r13fem.Mesh, gas: Gas, knudsen: Any, given: dict, **options: Any) -> Problem:
    walls = dict.fromkeys(mesh.boundary_names, Wall()) | given
    return Problem(mesh, gas, knudsen, walls, **options)


def solutions() -> Iterator[tuple[str, Solution]]:
    line, square = r13fem.channel_mesh(40, 4), r13fem.rectangle_mesh(6, 2)
    plates = enclosed(line, Gas.power_law(10), 0.2, {"right": Wall(1, (0, 1, 0.5), 0.7)})
    yield "channel", plates.solve()
    yield "original walls", plates.replace(wall_model="original", degree=3).solve()
    yield "harmonic channel", plates.harmonic(3.0)
    start = {"rho": "x", "q_bar": (0, 1), "sigma_bar": [[0, 1], [1, 0]]}
    for method in ("tr-bdf2", "crank-nicolson"):
        yield method, list(plates.evolve(0.25, 0.04, start, method))[-1]
    drag = [lambda u, test, at: ufl.dot(u.v, test.v) + u.v[0] * test.v[1]]
    yield "own term", plates.replace(terms=drag, body_force=(0, 1)).solve()
    warm = {"right": Wall("305 K", (0, "3 m/s"))}
    units = Units("200 Pa", "300 K", "200 um")
    yield "units", enclosed(line, ARGON, None, warm, units=units, wall_model="calibrated").solve()
    cavity = enclosed(square, HARD, "0.1 + 0.1*x", {"top": Wall("x*t", (1,)), "left": Symmetry()})
    yield "cavity", cavity.replace(heat_source="y").solve()
    yield "cavity in time", list(cavity.replace(**TIGHT).evolve(0.1, 0.05))[-1]
    ends = {"bottom": Symmetry(), "left": Opening(1), "right": Opening(), "top": Wall(0, (0, 0, 1))}
    yield "pipe", enclosed(square, HARD, 0.1, ends, coordinates="axisymmetric").solve()
    sides = dict.fromkeys(square.boundary_names, Wall()) | {"top": Wall(accommodation=0.5)}
    duct = r13fem.duct_flow(square, Gas.lennard_jones(2.0), 0.3, boundaries=sides)
    yield "duct", duct.temperature_driven
    turning = {"inner": Wall("1 + x", ("-y", "x"))}
    quadrilaterals = r13fem.annulus_mesh(4, 2, cell_type="quadrilateral")
    yield "quadrilaterals", enclosed(quadrilaterals, MAXWELL, 0.3, turning).solve()
    yield "harmonic ring", enclosed(r13fem.annulus_mesh(4), HARD, 0.2, turning, **TIGHT).harmonic(2)
    stream = turning | {"outer": Opening(velocity=(1, 0, 0), permeability=0.1)}
    yield "shell", enclosed(r13fem.shell_mesh(2), HARD, 0.3, stream, **TIGHT).solve()


def numbers(solution: Solution) -> dict[str, np.ndarray]:
    """Fields and integrals, each with the others of its kind in one array."""
    mesh, keys = solution.problem.mesh, solution.problem.boundaries
    points = np.random.default_rng(0).uniform(*mesh.bounds.T, (200, mesh.dimension))
    fields = solution.sample(points, outside="nan")
    found = {name: np.append(values, solution.mean(name)) for name, values in fields.items()}
    flows = solution.mass_flow, solution.heat_flow, solution.force, solution.torque
    found["flows"] = np.hstack([flow(key) for flow in flows for key in keys])
    return found | {"totals": np.array([solution.mass(), solution.entropy()])}


if __name__ == "__main__":
    warnings.simplefilter("ignore", r13fem.R13Warning)
    path = Path(sys.argv[1])
    now = {f"{case}: {k}": v for case, each in solutions() for k, v in numbers(each).items()}
    if not path.exists():
        np.savez(path, **now)
        print(f"Stored {sum(map(np.size, now.values())):,} numbers in {path}.")
        sys.exit()
    changes = {
        name: np.nanmax(abs(now[name] - before)) / (np.nanmax(abs(before)) or 1)
        for name, before in np.load(path).items()
    }
    worst = max(changes, key=changes.__getitem__)
    print(f"The largest relative change is {changes[worst]:.1e}, in {worst}.")
    sys.exit(int(not changes[worst] < TOLERANCE))
