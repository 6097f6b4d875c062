"""Meshes from Gmsh: regions, separate parts and corners."""

import numpy as np
import pytest
from flows import HARD, MAXWELL
from scipy.signal import savgol_filter

import r13fem
from r13fem import Opening, Symmetry, Wall
from r13fem.support.parallel import on_root

RECTANGLE = """
Point(1{n}) = {{{0}, {2}, 0, h}}; Point(2{n}) = {{{1}, {2}, 0, h}};
Point(3{n}) = {{{1}, {3}, 0, h}}; Point(4{n}) = {{{0}, {3}, 0, h}};
Line(1{n}) = {{1{n}, 2{n}}}; Line(2{n}) = {{2{n}, 3{n}}};
Line(3{n}) = {{3{n}, 4{n}}}; Line(4{n}) = {{4{n}, 1{n}}};
Curve Loop({n}) = {{1{n}, 2{n}, 3{n}, 4{n}}};
"""


def meshed(folder, h, boxes, groups):
    """Rectangles (x0, x1, y0, y1), whose sides from the bottom round are curves 1n to 4n."""
    loops = "".join(RECTANGLE.format(*box, n=n) for n, box in enumerate(boxes, start=1))
    path = folder / "mesh.geo"
    on_root(r13fem.channel_mesh(4).comm, lambda: path.write_text(f"h = {h};{loops}{groups}"))
    return r13fem.read_mesh(path)


@pytest.fixture
def two_rooms(folder):
    groups = """Plane Surface(1) = {1}; Plane Surface(2) = {2}; Physical Surface("gas") = {1, 2};
        Physical Curve("first", 7) = {11, 21, 31, 41}; Physical Curve("second") = {12, 22, 32, 42};
    """
    return meshed(folder, 0.3, [(0, 1, 0, 1), (2, 3, 0, 1)], groups)


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_each_closed_part_gets_zero_mean_density_and_an_open_one_its_pressure(two_rooms, solver):
    for second, pressure in [(Wall(-2), -2), (Opening(5, temperature=-2), 5)]:
        walls = {7: Wall(1), "second": second}
        solution = r13fem.Problem(two_rooms, HARD, 0.3, walls, solver=solver).solve()
        found = solution.sample([[0.4, 0.5], [2.7, 0.2]])
        assert found["theta"] == pytest.approx([1, -2], abs=1e-6)
        assert found["p"] == pytest.approx([1, pressure], abs=1e-6)
        assert solution.force("first") == pytest.approx([0, 0, 0], abs=1e-6)


@pytest.mark.parallel
def test_a_part_without_a_steady_state_is_named(two_rooms):
    walls = {"first": Wall(), "second": Wall()}
    with pytest.raises(r13fem.InputError, match=r"contains the point \[.*\] is closed.*net mass"):
        r13fem.Problem(two_rooms, HARD, 0.3, walls, mass_source="x - 1.5").solve()
    with pytest.raises(r13fem.InputError, match=r"undetermined.*point \[2, .*\] is specular"):
        r13fem.Problem(two_rooms, HARD, 0.3, walls | {"second": Symmetry()}).solve()


@pytest.mark.parallel
@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_regions_conduct_in_series(folder):
    """In the continuum limit the conductivity is 15/4 Kn."""
    groups = """Plane Surface(1) = {1}; Plane Surface(2) = {2}; Coherence;
        Physical Surface("thin") = {1}; Physical Surface("dense") = {2};
        Physical Curve("cold") = {41}; Physical Curve("hot") = {22};
        Physical Curve("sides") = {11, 31, 12, 32};
    """
    mesh = meshed(folder, 0.05, [(0, 1, 0, 0.1), (1, 3, 0, 0.1)], groups)
    walls = {"cold": Wall(), "hot": Wall(1), "sides": Symmetry()}
    solution = r13fem.Problem(mesh, MAXWELL, {"thin": 3e-4, "dense": 1e-4}, walls).solve()
    assert solution.heat_flow("cold") == pytest.approx(0.1 * 3.75 / (1 / 3e-4 + 2 / 1e-4), rel=5e-3)
    with pytest.raises(r13fem.InputError, match="dense"):
        r13fem.Problem(mesh, MAXWELL, {"thin": 3e-4}, walls)


@pytest.mark.parametrize("gas", [MAXWELL, HARD], ids=["maxwell", "hard"])
def test_there_is_no_mesh_scale_noise_around_a_hot_corner(folder, gas):
    groups = """Plane Surface(1) = {1, 2}; Physical Surface("gas") = {1};
        Physical Curve("cold") = {11, 21, 31, 41}; Physical Curve("hot") = {12, 22, 32, 42};
    """
    mesh = meshed(folder, 0.06, [(-1, 0.6, -1, 0.6), (-0.6, 0, -0.6, 0)], groups)
    solution = r13fem.Problem(mesh, gas, 0.1, {"hot": Wall(1), "cold": Wall()}).solve()
    angle = np.linspace(-np.pi / 2, np.pi, 300)
    for radius in (0.12, 0.2):
        found = solution.sample(radius * np.c_[np.cos(angle), np.sin(angle)])
        across = len(angle) * 0.06 / (1.5 * np.pi * radius)  # samples across one cell
        for name in ("v", "theta", "p"):
            # A local cubic over one cell follows any smooth field, but no kink or ripple.
            smooth = savgol_filter(found[name], int(across) | 1, 3, axis=0)
            assert np.std(found[name] - smooth) < 0.01 * np.ptp(found[name], axis=0).max(), name
