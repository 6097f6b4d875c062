"""Turned slabs, three dimensions, and axisymmetric coordinates."""

import numpy as np
import pytest
from flows import FIELDS, HARD, MAXWELL, channel, enclosed, last, moved
from scipy.spatial.transform import Rotation
from support import relative_error

import r13fem
from r13fem import Opening, Symmetry, Wall


def turned(fields, turn):
    ranks = {1: "n->n", 2: "ia,na->ni", 3: "ia,jb,nab->nij"}
    return {n: np.einsum(ranks[f.ndim], *[turn] * (f.ndim - 1), f) for n, f in fields.items()}


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_turned_slab_between_mirrors_has_the_channels_solution(dimension):
    """Steady and in time. In 2D, the wall can also slide along z."""
    turn = Rotation.from_rotvec([0.5, -0.9, 0.6] if dimension == 3 else [0, 0, 0.6]).as_matrix()
    shape = r13fem.box_mesh if dimension == 3 else r13fem.rectangle_mesh
    cells, grading, size, origin = (
        (first, *[rest] * (dimension - 1))
        for first, rest in [(30, 1), (5, 1), (1, 0.05), (-0.5, 0)]
    )
    plane = turn[:dimension, :dimension]
    mesh = moved(shape(cells, grading, size=size, origin=origin), lambda x: x @ plane.T)
    left, right = Wall(accommodation=0.6), Wall(1, (0, 0, 1) if dimension == 2 else None)
    walls = dict.fromkeys(mesh.boundary_names, Symmetry()) | {"left": left, "right": right}
    slab = r13fem.Problem(mesh, HARD, 0.2, walls, body_force=turn[:, 0])
    line = channel(HARD, 0.2, left, right, cells=200, body_force=(1, 0, 0))
    points = np.c_[np.linspace(-0.5, 0.5, 21), np.full((21, dimension - 1), 0.02)]
    for solve in (lambda p: p.solve(), lambda p: last(p.evolve(0.3, 0.05, {"theta": 0.3}))):
        found = solve(slab).sample(points @ plane.T)
        expected = turned(solve(line).sample(points[:, :1]), turn)
        for name in FIELDS:
            assert np.abs(found[name] - expected[name]).max() < 3e-4, name


def half_ring(cells, grading):
    """The upper half of the annulus: "left" and "right" are its circles, the rest is the axis."""
    description, arrays = r13fem.rectangle_mesh(cells, (grading, 1)).to_arrays()
    radius, angle = 0.5 * 4 ** arrays["points"][:, 0], np.pi * arrays["points"][:, 1]
    arrays["points"] = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    return r13fem.Mesh.from_arrays(description, arrays)


@pytest.mark.parallel
def test_flow_past_a_turning_sphere_is_the_same_in_axisymmetric_and_3d_form():
    sphere, far = Wall("x", (0, "-z", "y")), Opening(velocity=(1, 0, 0), permeability=0.1)
    shell = r13fem.shell_mesh((4, 4), 2)
    full = r13fem.Problem(shell, HARD, 0.3, {"inner": sphere, "outer": far}).solve()
    walls = {"left": sphere, "right": far, "top": Symmetry(), "bottom": Symmetry()}
    half = r13fem.Problem(
        half_ring((4, 96), 2), HARD, 0.3, walls, coordinates="axisymmetric"
    ).solve()

    assert full.report.method == "iterative"
    assert half.force("left") == pytest.approx(full.force("inner"), rel=5e-3, abs=1e-3)
    assert half.torque("left") == pytest.approx(full.torque("inner"), rel=5e-3, abs=1e-4)
    assert half.force("left") == pytest.approx(-half.force("right"), abs=1e-9)
    assert full.torque("inner") == pytest.approx(-full.torque("outer"), abs=1e-6)
    radius, angle = np.random.default_rng(0).uniform([0.52, 0], [1.9, np.pi], (200, 2)).T
    angle[:10] = 0  # on the axis
    points = radius[:, None] * np.c_[np.cos(angle), np.sin(angle), 0 * angle]
    flat, spatial = half.sample(points[:, :2]), full.sample(points)
    for name in FIELDS:
        assert relative_error(flat[name], spatial[name]) < 3e-2, name


def test_turning_cylinders_are_the_same_along_their_axis_and_across_it():
    section = r13fem.annulus_mesh(10, 3)
    strip = r13fem.rectangle_mesh((1, 30), (1, 5), size=(0.1, 1.5), origin=(0, 0.5))
    walls = enclosed(strip, bottom=Wall(1, (0, 0, 1)), left=Symmetry(), right=Symmetry())
    along = r13fem.Problem(strip, HARD, 0.2, walls, coordinates="axisymmetric").solve()
    turning = enclosed(section, inner=Wall(1, ("-2*y", "2*x")))
    across = r13fem.Problem(section, HARD, 0.2, turning).solve()
    assert along.heat_flow("top") == pytest.approx(0.1 * across.heat_flow("outer"), rel=1e-4)
    assert along.torque("top")[0] == pytest.approx(0.1 * across.torque("outer")[2], rel=1e-3)


@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
def test_hexahedra_conduct_between_spheres_by_fouriers_law():
    """In the continuum limit the flow is 4π·15/4 Kn/(1/a − 1/b)."""
    mesh = r13fem.shell_mesh((8, 6), order=1, cell_type="hexahedron")
    problem = r13fem.Problem(mesh, MAXWELL, 1e-3, enclosed(mesh, inner=Wall(1)), degree=1)
    expected = 4 * np.pi * 3.75e-3 / (2 - 0.5)
    assert problem.solve().heat_flow("outer") == pytest.approx(expected, rel=0.03)
