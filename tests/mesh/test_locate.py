import dolfinx
import numpy as np
import pytest

from r13fem import InputError, annulus_mesh, box_mesh, channel_mesh, read_mesh, shell_mesh
from r13fem.mesh.geometry import owned_cells

pytestmark = pytest.mark.parallel

ROUND = [
    (annulus_mesh, (4, 24), "triangle"),
    (annulus_mesh, (4, 24), "quadrilateral"),
    (shell_mesh, (3, 4), "tetrahedron"),
    (shell_mesh, (3, 4), "hexahedron"),
]


def at_radii(radii, dimension):
    directions = np.random.default_rng(1).normal(size=(len(radii), dimension))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def positions(mesh, points):
    """Where DOLFINx maps the located points, after checking that one rank answers for each."""
    found = mesh.locate(points)
    assert (found.cells < owned_cells(mesh.domain)).all()
    answers = mesh.comm.allreduce(np.bincount(found.index, minlength=len(points)))
    assert (answers == ~found.outside).all()
    assert (abs(found.reference - 0.5) <= 0.5 + 1e-8).all()
    x = np.zeros((len(points), mesh.dimension))
    geometry = mesh.domain.geometry
    for row, cell, reference in zip(found.index, found.cells, found.reference, strict=True):
        nodes = geometry.x[geometry.dofmaps[0][cell], : mesh.dimension]
        x[row] = geometry.cmaps[0].push_forward(reference[None].copy(), nodes)[0]
    return np.where(found.outside[:, None], np.nan, mesh.comm.allreduce(x))


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize(("shape", "cells", "cell_type"), ROUND)
def test_inner_points_and_nodes_map_back_to_themselves(shape, cells, cell_type, order):
    mesh = shape(cells, 30, order=order, cell_type=cell_type)
    nodes = np.concatenate(mesh.comm.allgather(mesh.to_arrays()[1]["points"]))
    points = np.vstack([at_radii(np.linspace(0.501, 1.8, 300), mesh.dimension), nodes[::41]])
    assert positions(mesh, points) == pytest.approx(points, abs=1e-10)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("shape", "cells", "cell_type"), ROUND)
def test_the_true_wall_is_inside_and_a_little_beyond_is_not(shape, cells, cell_type, order):
    mesh = shape(cells, 100, order=order, cell_type=cell_type)
    wall = at_radii(np.repeat([0.5, 2], 200), mesh.dimension)
    # A facet spans 2a = 15° of the ring, and at most 36° of the shell. A chord misses its arc by
    # a²/2 of the radius, and a parabola by a⁴/32; inside a curved triangle, by a few times that.
    a = np.radians(7.5 if mesh.dimension == 2 else 18)
    assert abs(positions(mesh, wall) - wall).max() < 2 * (a**2 / 2 if order == 1 else a**4 / 4)
    margin = 0.15 if order == 1 else 0.02
    beyond = at_radii(np.repeat([0.5 * (1 - margin), 2 * (1 + margin)], 100), mesh.dimension)
    assert mesh.locate(beyond).outside.all()


@pytest.mark.parametrize("order", [1, 2])
def test_a_flat_wall_beside_a_curved_one_gets_no_tolerance(save, order):
    script = """SetFactory("OpenCASCADE");
    Cylinder(1) = {0, 0, 0, 0, 0, 1, 1}; MeshSize{:} = 0.5;"""
    mesh = read_mesh(save(script, ElementOrder=order))
    rng = np.random.default_rng(2)
    side = np.column_stack([at_radii(np.ones(300), 2), np.clip(rng.uniform(-0.1, 1.1, 300), 0, 1)])
    lid = np.column_stack([at_radii(rng.uniform(0, 0.85, 300), 2), np.full(300, 1.0001)])
    assert not mesh.locate(side).outside.any()
    assert mesh.locate(lid).outside.all()


@pytest.mark.parametrize("order", [1, 2])
def test_a_wavy_wall_is_inside_up_to_its_inflections(save, order):
    script = """SetFactory("OpenCASCADE");
    For i In {0:200}
      Point(i + 1) = {i / 200, 0.5 + 0.1 * Sin(Pi * i / 50), 0};
    EndFor
    Point(301) = {1, 0, 0}; Point(302) = {0, 0, 0};
    Spline(1) = {1:201}; Line(2) = {201, 301}; Line(3) = {301, 302}; Line(4) = {302, 1};
    Curve Loop(1) = {1:4}; Plane Surface(1) = {1};"""
    mesh = read_mesh(save(script, ElementOrder=order, MeshSizeMax=0.04))
    x = np.linspace(0, 1, 1001)
    assert not mesh.locate(np.column_stack([x, 0.5 + 0.1 * np.sin(4 * np.pi * x)])).outside.any()


def test_a_flat_wall_gets_no_tolerance_beside_a_shallow_corner(save, squares):
    gable = squares.replace("{1, 1, 0}", "{1, 1.2, 0}") + "Transfinite Curve{:} = 5;"
    x = np.linspace(0, 2, 101)
    roof = np.column_stack([x, 1.2 - 0.2 * abs(x - 1)])
    mesh = read_mesh(save(gable))
    assert not mesh.locate(roof).outside.any()
    assert mesh.locate(roof + np.array([0, 1e-4])).outside.all()


def test_a_coarse_box_ends_at_its_faces():
    points = [[0, 0, 0], [1, 1, 1 + 1e-9], [0.5, 0.5, 1.0001], [-0.0001, 0, 0], [9, 9, 9]]
    assert box_mesh(1).locate(points).outside.tolist() == [False, False, True, True, True]


def test_a_rank_without_cells_answers_for_nothing():
    x = positions(channel_mesh(1), np.array([[-0.5], [0.2], [0.5], [0.6]]))
    assert x.ravel() == pytest.approx([-0.5, 0.2, 0.5, np.nan], nan_ok=True)


def test_dolfinx_never_searches_a_tree_of_one_leaf(monkeypatch):
    # It would read beyond the tree, which crashes only now and then.
    search, sizes = dolfinx.geometry.compute_collisions_points, []

    def spy(tree, points):
        sizes.append(tree.num_bboxes)
        return search(tree, points)

    monkeypatch.setattr(dolfinx.geometry, "compute_collisions_points", spy)
    mesh = channel_mesh(1)
    assert mesh.locate([[0.2], [0.6]]).outside.tolist() == [False, True]
    assert min(mesh.comm.allreduce(sizes)) > 1


def test_no_points_give_an_empty_answer():
    assert annulus_mesh(1).locate([]).reference.shape == (0, 2)


@pytest.mark.parametrize(
    ("points", "message"),
    [([[1, 0, 1]], r"shape \(n, 2\)"), ([[1, np.nan]], "finite"), ([[1, "a"]], "numbers")],
)
def test_bad_points_are_refused(points, message):
    with pytest.raises(InputError, match=message):
        annulus_mesh(1).locate(points)


@pytest.mark.parametrize("order", [2, 3])
def test_points_are_found_in_cells_that_bend_by_more_than_their_height(order):
    radius, angle = np.random.default_rng(0).uniform([0.505, 0], [1.995, 7], (20_000, 2)).T
    points = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    assert not annulus_mesh((10, 15), 30, order=order).locate(points).outside.any()
