"""Flow in two dimensions."""

import numpy as np
import pytest
from flows import FIELDS, HARD, MAXWELL, channel, enclosed, moved, problem_of, ring_points
from support import reference, relative_error

import r13fem
from r13fem import Opening, Symmetry, Wall
from r13fem.kinetic import exact_channel

ANNULUS = reference("annulus")
GASES = pytest.mark.parametrize("gas", [MAXWELL, HARD], ids=["maxwell", "hard"])


def worst_error(solution, case):
    found = solution.sample(case["points"])
    return max(relative_error(found[name], case["fields"][name]) for name in FIELDS)


@pytest.mark.parallel
@pytest.mark.parametrize("case", ANNULUS)
def test_the_annulus_matches_collocation(case):
    assert worst_error(problem_of(case, r13fem.annulus_mesh((16, 56), 4)).solve(), case) < 1e-3


@pytest.mark.filterwarnings("ignore:The accommodation")
@pytest.mark.parametrize(
    ("cell_type", "degree", "cells", "tolerance"),
    [("triangle", 1, 32, 1e-2), ("triangle", 3, 10, 1e-3), ("quadrilateral", 2, 12, 1e-3)],
)
def test_the_rotating_ring_matches_with_other_elements(cell_type, degree, cells, tolerance):
    (case,) = reference("annulus_rotation")
    mesh = r13fem.annulus_mesh(cells, 3, order=degree, cell_type=cell_type)
    assert worst_error(problem_of(case, mesh, degree=degree).solve(), case) < tolerance


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
@pytest.mark.parametrize(("eta", "knudsen", "grading"), [(5, 1, 3), ("inf", 0.01, 30)])
def test_convergence_on_curved_walls_is_nearly_third_order(eta, knudsen, grading):
    """The differences between successive halvings fall by nearly eight.

    In cells far larger than Kn, q̄ and σ̄ are gradients of θ and v, which lose one order.
    """
    case, points = ANNULUS[0] | {"eta": eta, "knudsen": knudsen}, ring_points()
    coarse, medium, fine = (
        problem_of(case, r13fem.annulus_mesh((2 * n, 3 * n), grading)).solve().sample(points)
        for n in (5, 10, 20)
    )
    for name in ("p", "theta", "v", "q_bar", "sigma_bar"):
        first, second = (
            relative_error(a[name], b[name]) for a, b in [(coarse, medium), (medium, fine)]
        )
        is_gradient = knudsen < 0.1 and name.endswith("_bar")
        assert np.log2(first / second) > (2 if is_gradient else 2.5), name


@pytest.mark.parallel
@GASES
def test_mass_heat_force_and_torque_balance(gas):
    mesh = moved(r13fem.annulus_mesh(4), lambda x: x * [1, 0.7] + 0.05 * x[:, ::-1] ** 2)
    inner = Wall("1 + x", ("-y", "0.2*x"), accommodation=0.7)
    solution = r13fem.Problem(mesh, gas, 0.3, {"inner": inner, "outer": Opening("x*y")}).solve()
    for flow in solution.heat_flow, solution.force, lambda b: solution.torque(b, about=(1, 2)):
        assert np.abs(flow("inner")).max() > 1e-2
        assert flow("inner") == pytest.approx(-flow("outer"), abs=1e-10)
    assert solution.mass_flow("inner") == pytest.approx(-solution.mass_flow("outer"), abs=1e-10)


def test_torque_is_the_moment_of_the_wall_stress():
    mesh = r13fem.annulus_mesh(12, 3)
    solution = r13fem.Problem(
        mesh, HARD, 0.1, enclosed(mesh, inner=Wall(velocity=("-y", "x")))
    ).solve()
    stress = solution.sample([[1.0, 0.0]])["sigma"][0, 0, 1]
    assert solution.torque("outer")[2] == pytest.approx(2 * np.pi * stress, rel=2e-3)
    assert solution.torque("outer")[2] > 0


@GASES
@pytest.mark.filterwarnings("ignore:A .nearly. specular")
def test_pressure_driven_heat_flow_equals_temperature_driven_mass_flow(gas):
    """Onsager's reciprocity, between two reservoirs joined by a bent duct with a smooth floor."""
    mesh = moved(
        r13fem.rectangle_mesh((12, 6), 2, size=(2, 1)), lambda x: x + 0.1 * x[:, ::-1] ** 2
    )

    def solve(**inlet):
        ends = {"left": Opening(**inlet), "right": Opening(), "bottom": Symmetry(), "top": Wall()}
        return r13fem.Problem(mesh, gas, 0.3, ends).solve()

    heat, mass = solve(pressure=1).heat_flow("left"), solve(temperature=1).mass_flow("left")
    assert abs(heat) > 1e-2
    assert heat == pytest.approx(mass, rel=1e-9)


def test_kn_as_a_field_sets_the_local_viscosity():
    """In the continuum limit Couette flow has the stress 1/∫ dx/Kn."""
    problem = channel(MAXWELL, "1e-4*(1 + x)", right=Wall(velocity=(0, 1)), cells=200, grading=1000)
    assert problem.solve().force("left")[1] == pytest.approx(1e-4 / np.log(3), rel=1e-3)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_a_mirror_halves_a_symmetric_problem():
    whole = r13fem.rectangle_mesh((16, 8), size=(2, 1), origin=(-1, 0))
    half = r13fem.rectangle_mesh(8)
    floor, points = Wall("cos(2*x)"), np.random.default_rng(0).uniform(0, 1, (50, 2))
    full, mirrored = (
        r13fem.Problem(mesh, HARD, 0.2, enclosed(mesh, bottom=floor, **more)).solve().sample(points)
        for mesh, more in [(whole, {}), (half, {"left": Symmetry()})]
    )
    for name in ("theta", "p", "q"):
        assert relative_error(mirrored[name], full[name]) < 5e-3


@GASES
def test_flow_out_of_the_plane_is_the_channels(gas):
    mesh = r13fem.rectangle_mesh((40, 1), (8, 1), size=(1, 0.1), origin=(-0.5, 0))
    walls = enclosed(mesh, right=Wall(velocity=(0, 0, 1)), top=Symmetry(), bottom=Symmetry())
    found = r13fem.Problem(mesh, gas, 0.2, walls, body_force=(0, 0, 1)).solve()
    exact = exact_channel(gas, 0.2, velocity=((0, 0, 0), (0, 0, 1)), body_force=(0, 0, 1))
    x = np.linspace(-0.5, 0.5, 11)
    for name in ("v", "q", "sigma"):
        expected = exact.sample(x[:, None])[name]
        assert relative_error(found.sample(np.c_[x, 0 * x + 0.03])[name], expected) < 1e-3
