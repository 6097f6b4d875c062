"""The Boltzmann equation at its default velocities, against independent solutions.

benchmarks/shapes.py runs all the reference cases on finer meshes.
"""

import math

import numpy as np
import pytest
from flows import HARD, channel, enclosed, last, moved
from support import ROOT, reference, relative_error

import r13fem
from r13fem import Reservoir, Symmetry, Wall
from r13fem.kinetic import boltzmann_channel

BOLTZMANN = {"equations": "boltzmann"}
CASES = {f"{c['name']} {c['shape']} {c['eta']} {c['knudsen']}": c for c in reference("kinetic")}
CHOSEN = [
    "lid rectangle inf 0.01",
    "lid rectangle inf 0.3",
    "lid rectangle inf 10",
    "warm top rectangle inf 0.1",
    "ring annulus inf 0.1",
    "ring annulus 5 0.3",
    "slot rectangle inf 0.1",
    "slot rectangle inf 3",
]
# The hard spheres' Kn over Sone's k: their viscosity in the paper's first approximation.
KNUDSEN_PER_K = 1.25 / math.sqrt(2)


@pytest.mark.parametrize("name", CHOSEN)
def test_plane_flows_are_within_one_percent_in_at_most_30_sweeps(name):
    case = CASES[name]
    if case["shape"] == "annulus":
        mesh = r13fem.annulus_mesh((5, 16), 4)
    else:
        mesh = r13fem.rectangle_mesh(8, 15, size=case.get("size", 1))
    boundaries = {
        key: (Reservoir if "pressure" in data else Wall)(**data)
        for key, data in case["boundaries"].items()
    }
    gas = r13fem.Gas.power_law(float(case["eta"]))
    solution = r13fem.Problem(mesh, gas, case["knudsen"], boundaries, **BOLTZMANN).solve()
    assert solution.report.iterations <= 30
    for key, expected in case["values"].items():
        if "." in key:
            boundary, integral = key.split(".")
            assert relative_error(getattr(solution, integral)(boundary), expected) < 0.01, key
        else:
            assert relative_error(solution.sample(case["points"])[key], expected) < 0.03, key


@pytest.mark.parametrize("name", ["duct tube inf 1", "duct rectangle inf 10"])
def test_ducts_are_within_one_percent(name):
    case = CASES[name]
    if case["shape"] == "tube":
        mesh = r13fem.read_mesh(ROOT / "meshes" / "tube.geo", parameters={"size": 0.5})
    else:
        mesh = r13fem.rectangle_mesh(4, 3)
    duct = r13fem.duct_flow(mesh, HARD, case["knudsen"], **BOLTZMANN)
    area = duct.pressure_driven.problem.model.volume
    assert -duct.mass_by_pressure / area == pytest.approx(case["values"]["flow"], rel=0.01)
    assert duct.mass_by_temperature / area == pytest.approx(case["values"]["creep"], rel=0.01)
    assert duct.heat_by_pressure == pytest.approx(duct.mass_by_temperature, rel=1e-5)


@pytest.mark.parametrize("case", reference("kinetic_waves"))
def test_the_loads_on_oscillating_walls_are_within_one_percent(case):
    """Of the larger load, since the reference is less exact for a wave that has decayed."""
    gas = r13fem.Gas.power_law(float(case["eta"]))
    for drive, wall in {
        "sliding": Wall(0, (0, 1)),
        "pushing": Wall(0, (1, 0)),
        "warming": Wall(1),
    }.items():
        problem = channel(gas, case["knudsen"], right=wall, cells=16, **BOLTZMANN)
        solution = problem.harmonic(case["omega"])
        expected = [complex(*case[drive][side]) for side in ("left", "right")]
        found = [
            solution.heat_flow(side) if drive == "warming" else solution.force(side).sum()
            for side in ("left", "right")
        ]
        assert found == pytest.approx(expected, abs=0.01 * np.abs(expected).max())


@pytest.mark.parametrize("case", reference("kinetic_spheres"))
@pytest.mark.parametrize("coordinates", ["cartesian", "axisymmetric"])
def test_spheres_are_within_two_percent_in_at_most_40_sweeps(case, coordinates):
    if coordinates == "cartesian":
        mesh = r13fem.shell_mesh((3, 2), 2, cell_type="hexahedron")
        boundaries = {"inner": Wall(1, (1, "-z", "y")), "outer": Wall()}
    else:

        def half_ring(points):
            angle = np.pi * points[:, 1]
            return (
                0.5 * 4 ** points[:, :1] * np.column_stack([np.cos(angle), np.sin(angle).clip(0)])
            )

        mesh = moved(r13fem.rectangle_mesh((4, 16), (4, 1)), half_ring)
        boundaries = enclosed(mesh, left=Wall(1, (1, 0, "y")), top=Symmetry(), bottom=Symmetry())
    given = mesh, HARD, case["knudsen"], boundaries
    solution = r13fem.Problem(*given, coordinates=coordinates, **BOLTZMANN).solve()
    inner = mesh.boundary_names[0]
    found = solution.heat_flow(inner), solution.force(inner)[0], solution.torque(inner)[0]
    assert found == pytest.approx([case["heat_flow"], case["force_x"], case["torque_x"]], rel=0.02)
    assert solution.report.iterations <= 40


@pytest.mark.parametrize(
    ("k", "shear", "heat", "flow"), [(1, 0.7374, 0.8577, 0.7574), (10, 1.0578, 1.083, 1.0159)]
)
def test_the_channel_has_the_published_values(k, shear, heat, flow):
    """Those of Sone, Takata, Ohwada and Aoki for hard spheres, in their units."""
    problem = channel(HARD, k * KNUDSEN_PER_K, left=Wall(1, (0, 1)), cells=16, **BOLTZMANN)
    solution = problem.solve()
    assert solution.force("right")[1] * 2 * math.sqrt(2) == pytest.approx(shear, rel=0.005)
    assert solution.heat_flow("right") * math.sqrt(2) == pytest.approx(heat, rel=0.005)
    duct = r13fem.duct_flow(problem.mesh, HARD, problem.knudsen, **BOLTZMANN)
    assert -duct.mass_by_pressure / math.sqrt(2) == pytest.approx(flow, rel=0.015)


@pytest.mark.parametrize("accommodation", [0.2, 0.8])
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_turned_slab_between_mirrors_has_the_channels_flows(dimension, accommodation):
    turn = np.linalg.qr(np.random.default_rng(2).standard_normal((dimension, dimension)))[0]
    if dimension == 2:
        slab = r13fem.rectangle_mesh((6, 1), (6, 1), size=(1, 2))
    else:
        slab = r13fem.box_mesh((4, 1, 1), (4, 1, 1), size=(1, 2, 2), cell_type="hexahedron")
    boundaries = dict.fromkeys(slab.boundary_names, Symmetry())
    boundaries["left"] = Wall(1, (0, 0, (dimension == 2 and 1) or 0), accommodation)
    boundaries["right"] = Wall(accommodation=accommodation)
    mesh = moved(slab, lambda points: points @ turn.T)
    solution = r13fem.Problem(mesh, HARD, 0.3, boundaries, **BOLTZMANN).solve()
    expected, area = boltzmann_channel(HARD, 0.3, accommodation), 2 ** (dimension - 1)
    assert solution.heat_flow("right") / area == pytest.approx(expected["heat"], rel=0.01)
    if dimension == 2:
        assert solution.force("right")[2] / area == pytest.approx(expected["shear"], rel=0.01)


@pytest.mark.parametrize(
    ("shape", "length", "probability"),
    [("tube", 20, 0.05945), ("slot", 10, 0.2408), ("square duct", 4, 0.24233)],
)
def test_free_molecules_pass_with_clausings_probability(shape, length, probability):
    """The values are Matuda's, Sharipov and Seleznev's, and Cole's."""
    if shape == "square duct":
        mesh, area = r13fem.box_mesh((4, 2, 2), size=(length, 1, 1), cell_type="hexahedron"), 1
    else:
        height, area = (0.5, math.pi / 4) if shape == "tube" else (1, 1)
        mesh = r13fem.rectangle_mesh((12, 3), (5, 1), size=(length, height))
    boundaries = enclosed(mesh, left=Reservoir(1), right=Reservoir())
    options = dict(BOLTZMANN)
    if shape == "tube":
        boundaries["bottom"], options["coordinates"] = Symmetry(), "axisymmetric"
    solution = r13fem.Problem(mesh, HARD, 1e4, boundaries, **options).solve()
    arriving = area / math.sqrt(2 * math.pi)
    assert solution.mass_flow("right") / arriving == pytest.approx(probability, rel=0.01)


def test_a_dense_gas_has_r13s_solution_in_a_few_sweeps():
    mesh, shape = r13fem.rectangle_mesh(20, 3), "sin(pi*x)**2"
    r13 = r13fem.Problem(mesh, HARD, 1e-4, enclosed(mesh, top=Wall(shape, (shape, 0))))
    expected, found = r13.solve(), r13.replace(**BOLTZMANN).solve()
    assert found.report.iterations <= 30
    assert found.heat_flow("top") == pytest.approx(expected.heat_flow("top"), rel=0.01)
    assert found.force("top")[0] == pytest.approx(expected.force("top")[0], rel=0.01)
    points = CASES["lid rectangle inf 1"]["points"]
    for name in ("theta", "v"):
        assert relative_error(found.sample(points)[name], expected.sample(points)[name]) < 0.01


@pytest.mark.parametrize("knudsen", [1e-2, 1e4])
def test_a_thin_wire_loses_heat_as_in_the_two_limits_in_at_most_60_sweeps(knudsen):
    """Fourier's law with the channel's own jump, and Knudsen's 2χ/√(2π) for free molecules."""
    mesh, chi = r13fem.annulus_mesh((10, 12), inner=1, outer=1000), 0.4
    boundaries = {"inner": Wall(1, accommodation=chi), "outer": Wall()}
    solution = r13fem.Problem(mesh, HARD, knudsen, boundaries, **BOLTZMANN).solve()
    conductivity = 15 / 4 * 1.025218 * knudsen  # Chapman and Cowling's factor for hard spheres
    jump = (conductivity / boltzmann_channel(HARD, 1e-2, chi)["heat"] - 1) / 2
    dense, free = conductivity / (math.log(1000) + jump), 2 * chi / math.sqrt(2 * math.pi)
    expected = 2 * math.pi * (dense if knudsen < 1 else free)
    assert solution.heat_flow("outer") == pytest.approx(expected, rel=0.01)
    assert solution.report.iterations <= 60


def test_a_weak_flow_is_not_lost_under_a_uniform_background():
    wall = Wall(1, (0, 1e-7))
    solution = channel(HARD, 0.1, wall, Wall(1), cells=16, **BOLTZMANN).solve()
    expected = 1e-7 * boltzmann_channel(HARD, 0.1)["shear"]
    assert solution.force("right")[1] == pytest.approx(expected, rel=0.01)
    assert abs(solution.heat_flow("right")) < 1e-10


def test_a_time_run_under_oscillating_data_settles_to_the_harmonic_response():
    omega, period = math.pi, 2.0
    few = {"cells": 6, "directions": 128, "speeds": 8, **BOLTZMANN}
    amplitude = channel(HARD, 0.5, right=Wall(1, (0, 1)), **few).harmonic(omega)
    wall = Wall("sin(pi*t)", (0, "sin(pi*t)"))
    end = last(channel(HARD, 0.5, right=wall, **few).evolve(3.25 * period, period / 32))
    phase = np.exp(1j * omega * end.time)
    for read in (lambda s: s.heat_flow("right"), lambda s: s.force("right")[1]):
        assert read(end) == pytest.approx(
            (read(amplitude) * phase).imag, abs=0.01 * abs(read(amplitude))
        )


def test_two_regions_of_a_dense_gas_conduct_in_series():
    """With Kn as a field that jumps. The walls' jumps of temperature are 0.1 % of the whole."""
    knudsen = lambda x: np.where(x[0] < 0, 1e-4, 3e-4)  # noqa: E731
    problem = channel(r13fem.Gas.maxwell(), knudsen, left=Wall(1), cells=8, **BOLTZMANN)
    expected = 15 / 4 / (0.5 / 1e-4 + 0.5 / 3e-4)
    assert problem.solve().heat_flow("right") == pytest.approx(expected, rel=0.003)
