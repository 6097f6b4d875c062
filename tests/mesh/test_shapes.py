import numpy as np
import pytest

from r13fem import InputError, annulus_mesh, box_mesh, channel_mesh, rectangle_mesh, shell_mesh

pytestmark = pytest.mark.parallel

BLOCKS = [
    (rectangle_mesh, "triangle", 2),
    (rectangle_mesh, "quadrilateral", 2),
    (box_mesh, "tetrahedron", 3),
    (box_mesh, "hexahedron", 3),
]
ROUND = [
    (annulus_mesh, "triangle", np.pi * (2**2 - 0.5**2)),
    (annulus_mesh, "quadrilateral", np.pi * (2**2 - 0.5**2)),
    (shell_mesh, "tetrahedron", 4 / 3 * np.pi * (2**3 - 0.5**3)),
    (shell_mesh, "hexahedron", 4 / 3 * np.pi * (2**3 - 0.5**3)),
]


def vertices(mesh):
    return np.concatenate(mesh.comm.allgather(mesh.to_arrays()[1]["points"]))


@pytest.mark.parametrize(("shape", "cell_type", "dim"), BLOCKS)
def test_a_block_is_filled_and_each_side_has_its_name(shape, cell_type, dim, measure):
    size, origin = np.array([2, 3, 5][:dim]), np.array([-1, 0, 4][:dim])
    mesh = shape((3, 2, 4)[:dim], 5, size=size, origin=origin, cell_type=cell_type)
    assert mesh.boundary_names == ("left", "right", "bottom", "top", "back", "front")[: 2 * dim]
    assert measure.volume(mesh) == pytest.approx(size.prod())
    assert mesh.bounds == pytest.approx(np.column_stack([origin, origin + size]))
    mesh.check_boundaries(mesh.boundary_names)
    for side, name in enumerate(mesh.boundary_names):
        on_side = measure.wall_vertices(mesh, name)[..., side // 2]
        assert on_side == pytest.approx(mesh.bounds.flat[side])


@pytest.mark.parametrize("order", [1, 2, 3, 4])
@pytest.mark.parametrize(("shape", "cell_type", "exact"), ROUND)
def test_curved_volumes_converge_at_the_geometrys_order(shape, cell_type, exact, order, measure):
    counts = (12, 24) if shape is annulus_mesh else (3, 6)
    meshes = [shape((2, n), 3, order=order, cell_type=cell_type) for n in counts]
    coarse, fine = (abs(measure.volume(mesh) - exact) for mesh in meshes)
    # An even order's leading error is odd about the middle of a facet, and adds no volume.
    assert np.log2(coarse / fine) > order + (0.8 if order % 2 else 1.8)
    meshes[0].check_boundaries(["inner", "outer"])
    for name, radius in ("inner", 0.5), ("outer", 2):
        radii = np.linalg.norm(measure.wall_vertices(meshes[0], name), axis=-1)
        assert radii == pytest.approx(radius)


def test_grading_is_the_ratio_of_the_middle_cell_to_the_wall_cells():
    x = vertices(channel_mesh(1000, grading=8)).ravel()
    widths = np.diff(x)
    assert (x[0], x[-1]) == (-0.5, 0.5)
    assert widths == pytest.approx(widths[::-1])
    assert widths[500] / widths[0] == pytest.approx(8, rel=0.01)


def test_doubling_the_cells_keeps_the_vertices():
    assert vertices(channel_mesh(20, 9))[::2] == pytest.approx(vertices(channel_mesh(10, 9)))


def test_radial_spacing_is_in_proportion_to_the_radius():
    radii = np.linalg.norm(vertices(annulus_mesh((4, 3), inner=1, outer=16, order=1)), axis=1)
    assert radii[::3] == pytest.approx([1, 2, 4, 8, 16])


def test_every_facet_between_ranks_has_a_ghost_cell():
    topology = rectangle_mesh(4).domain.topology
    neighbours = np.diff(topology.connectivity(1, 2).offsets)
    assert (neighbours[topology.interprocess_facets()] == 2).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: channel_mesh(0), "cells must be a positive whole number, not 0"),
        (lambda: channel_mesh(2.5), "not 2.5"),
        (lambda: channel_mesh("ten"), "not 'ten'"),
        (lambda: channel_mesh(4, grading=0.5), "grading must be a number from 1"),
        (lambda: channel_mesh(4, grading=np.nan), "not nan"),
        (lambda: channel_mesh(400, grading=1e40), "too thin"),
        (lambda: rectangle_mesh((1, 2, 3)), "or 2 of them"),
        (lambda: rectangle_mesh(2, size=(1, -1)), "size must be a positive"),
        (lambda: rectangle_mesh(2, cell_type="quadrilaterals"), "Did you mean 'quadrilateral'"),
        (lambda: box_mesh(10**5), "too many"),
        (lambda: annulus_mesh((2, 2)), "at least 3"),
        (lambda: annulus_mesh(2, inner=3), "outer must be a radius above inner = 3"),
        (lambda: shell_mesh(2, order=5), "order must be"),
    ],
)
def test_bad_arguments_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()
