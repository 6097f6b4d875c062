"""A multigrid cycle for the thirteen moments accelerates the sweeps as their factors do."""

import math

import pytest
from flows import HARD, enclosed

import r13fem
from r13fem import Periodic, Reservoir, Solid, Symmetry, Wall
from r13fem.boltzmann import scheme

FEW = {"equations": "boltzmann", "directions": 128, "collision_degree": 3}
LID = Wall(temperature=1, velocity=(1, 0, 0))
ENDS = {"left": Reservoir(pressure=1), "right": Reservoir()}


def cavity(knudsen, gas=HARD):
    mesh = r13fem.rectangle_mesh(8, grading=4)
    return r13fem.Problem(mesh, gas, knudsen, enclosed(mesh, top=LID), **FEW)


def duct(knudsen):
    mesh = r13fem.rectangle_mesh((40, 2), size=(50, 1))
    boundaries = {"top": Wall(temperature=1), "bottom": Symmetry(), **ENDS}
    return r13fem.Problem(mesh, HARD, knudsen, boundaries, coordinates="axisymmetric", **FEW)


def lattice(knudsen):
    mesh = r13fem.rectangle_mesh(8, regions={"post": [(0.25, 0.75), (0.25, 0.5)]})
    boundaries = {"left": Periodic("right", pressure_jump=1), "top": LID}
    boundaries["bottom"] = Wall(heat_flux=0)
    solids = {"post": Solid(10, heat_capacity=3, heat_source=2)}
    return r13fem.Problem(mesh, HARD, knudsen, boundaries, solids=solids, **FEW)


def shell(knudsen):
    boundaries = {"inner": Wall(temperature=1), "outer": Reservoir(velocity=(1, 0, 0))}
    return r13fem.Problem(r13fem.shell_mesh(2), HARD, knudsen, boundaries, **FEW)


CASES = {
    "dense closed cavity": lambda: cavity(0.01).solve(),
    "rarefied closed cavity": lambda: cavity(1).solve(),
    "air": lambda: cavity(0.03, r13fem.Gas.named("air")).solve(),
    "long tube": lambda: duct(0.1).solve(),
    "solid and period": lambda: lattice(0.02).solve(),
    "oscillating solid": lambda: lattice(0.02).harmonic(0.3),
    "curved tetrahedra": lambda: shell(0.3).solve(),
}


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, marks=[pytest.mark.parallel] * ("solid" in case)) for case in CASES],
)
def test_the_cycle_gives_the_result_of_factors_in_at_most_twice_the_sweeps(case, monkeypatch):
    monkeypatch.setattr(scheme, "_COARSEST", math.inf)
    factored = CASES[case]()
    monkeypatch.setattr(scheme, "_COARSEST", 10)
    cycled = CASES[case]()
    wall = "inner" if "curved" in case else "top"
    assert cycled.force(wall)[0] == pytest.approx(factored.force(wall)[0], rel=1e-4)
    assert cycled.heat_flow(wall) == pytest.approx(factored.heat_flow(wall), rel=1e-4)
    assert cycled.report.iterations <= 2 * factored.report.iterations
