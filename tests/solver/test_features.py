"""The gap, hole or body on which Kn is based, against the drawn sizes of many shapes."""

from mpi4py import MPI

import numpy as np
import pytest
from flows import HARD, enclosed, moved

import r13fem
from r13fem import Opening, Symmetry, Wall
from r13fem.support.parallel import on_root

CONDITIONS = {"open": Opening(), "mirror": Symmetry(), "back": Symmetry()}


def polygons(*loops, size=0.1, more=""):
    """Each loop lists points, and names: a name holds for the edges from the next point on."""
    text, groups, count = f"Mesh.MeshSizeMax = {size};", {}, 0
    for number, loop in enumerate(loops, 1):
        name, first, last = "wall", count + 1, count + sum(not isinstance(p, str) for p in loop)
        for point in loop:
            if isinstance(point, str):
                name = point
            else:
                count += 1
                text += f"Point({count}) = {{{point[0]}, {point[1]}, 0}};"
                groups.setdefault(name, []).append(str(count))
        for i in range(first, last + 1):
            text += f"Line({i}) = {{{i}, {i + 1 if i < last else first}}};"
        text += f"Curve Loop({number}) = {{{first}:{last}}};"
    text += f"Plane Surface(1) = {{1:{len(loops)}}}; Physical Surface(99) = {{1}};"
    for name, lines in groups.items():
        text += f'Physical Curve("{name}") = {{{", ".join(lines)}}};'
    return text + more


def solids(gas, size=0.25, curved=10, dimension=3, **boxes):
    """OpenCASCADE shapes. A boundary is named by a box that holds it, and the rest is "wall"."""
    cell, facet = ("Volume", "Surface") if dimension == 3 else ("Surface", "Curve")
    text = f"""SetFactory("OpenCASCADE"); {gas}
        Mesh.MeshSizeMax = {size}; Mesh.MeshSizeFromCurvature = {curved}; e = 1e-4;
        Physical {cell}(99) = {cell}{{:}}; rest() = Abs(CombinedBoundary{{{cell}{{:}};}});"""
    for name, several in boxes.items():
        text += "found() = {};"
        for low, high in np.reshape(several, (-1, 2, 3)):
            corners = ", ".join([*(f"{x} - e" for x in low), *(f"{x} + e" for x in high)])
            text += f"found() += {facet} In BoundingBox{{{corners}}};"
        text += f'Physical {facet}("{name}") = found(); rest() -= found();'
    return text + f'If (#rest()) Physical {facet}("wall") = rest(); EndIf\n'


def arc(x, y, radius, start, end, count=12):
    angles = np.radians(np.linspace(start, end, count))
    return list(zip(x + radius * np.cos(angles), y + radius * np.sin(angles), strict=True))


def wedge(degrees):
    """A square room of side 1, whose ceiling goes on and slopes down to a point."""
    return [(0, 0), (1 + 1 / np.tan(np.radians(degrees)), 0), (1, 1), (0, 1)]


def orifice(*rim):
    """Half a pipe of width 2 with a plate across it."""
    return ["mirror", (-2, 0), "open", (2, 0), "wall", (2, 1), *rim, "open", (-2, 1)]


ROOM = [(-2, -2), (2, -2), (2, 2), (-2, 2)]
THICK = orifice((0.1, 1), (0.1, 0.05), (0, 0.05), (0, 1))
KNIFE = orifice((0.5, 1), (0, 0.05), (0, 1))
BEAM = [(-1, -1.98), (1, -1.98), (1, -1.8), (-1, -1.8)]
CRACK = """Point(50) = {-0.1, 0.5, 0}; Point(51) = {0.1, 0.5, 0}; Line(50) = {50, 51};
    Transfinite Curve{50} = 9; Curve{50} In Surface{1}; Physical Curve("plate", 7) = {50}; Mesh 2;
    Plugin(Crack).Dimension = 1; Plugin(Crack).PhysicalGroup = 7; Plugin(Crack).Run;"""
CUT = "BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;}"
CUBE = "Box(1) = {-1, -1, -1, 2, 2, 2};"
MIDDLE = [(-0.5, -0.5, -1), (0.5, 0.5, 1)]
FLAT_CUT = CUT.replace("Volume", "Surface")

PLANE = {
    "square": ("gap", 4, polygons(ROOM, size=0.3)),
    "L": ("gap", 1, polygons([(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)])),
    "triangle": ("gap", 2, polygons([(0, 0), (4, 0), (0, 3)])),
    "slender triangle": ("gap", 0.1, polygons([(0, 0), (2, -0.05), (2, 0.05)], size=0.03)),
    "wedge of 40°": ("gap", 1, polygons(wedge(40), size=0.03)),
    "wedge of 15°": ("gap", 1, polygons(wedge(15), size=0.03)),
    "wedge of 3°": ("gap", 1, polygons(wedge(3))),
    "fillet": ("gap", 4, polygons([*ROOM[:2], *arc(1.98, 1.98, 0.02, 0, 90), ROOM[3]], size=0.3)),
    "chamfer": ("gap", 4, polygons([*ROOM[:2], (2, 1.98), (1.98, 2), ROOM[3]], size=0.3)),
    "step": ("gap", 1, polygons([(0, 0), (2, 0), (2, -0.02), (4, -0.02), (4, 1), (0, 1)])),
    "bump": ("gap", 0.98, polygons([(-2, 0), *arc(0, 0, 0.02, 180, 0), (2, 0), (2, 1), (-2, 1)])),
    "film": ("gap", 0.02, polygons(ROOM, ["beam", *BEAM], size=0.5)),
    "tilted film": ("gap", 0.02, polygons(ROOM, [BEAM[0], (1, -1.9), *BEAM[2:]], size=0.7)),
    "slot": ("gap", 0.1, polygons(THICK)),
    "knife edge": ("gap", 0.1, polygons(KNIFE)),
    "nozzle": ("gap", 0.1, polygons(orifice((1, 1), (1, 0.25), (0, 0.05), (0, 1)), size=0.5)),
    "small inlet": ("gap", 0.1, polygons([ROOM[0], "open", (0, -2), "wall", (0.1, -2), *ROOM[1:]])),
    "short channel": (
        "gap",
        1,
        polygons([(0, 0), "open", (0.2, 0), "top", (0.2, 1), "open", (0, 1)]),
    ),
    "open corner": ("domain", 2, polygons([(0, 0), "open", (2, 0), (2, 1), "wall", (0, 1)])),
    "wire": ("body", 0.01, polygons(ROOM, arc(1, 0, 0.01, 0, 330), size=0.3)),
    "strip": (
        "body",
        0.1,
        polygons(ROOM, [(0, 0), "a", (0.2, 0), (0.2, 0.01), (0, 0.01)], size=0.3),
    ),
    "thin plate": ("body", 0.1, polygons(ROOM, size=0.3, more=CRACK)),
    "half wire": (
        "body",
        0.05,
        polygons(
            [
                "mirror",
                (-2, 0),
                "wall",
                *arc(0, 0, 0.05, 180, 15),
                "mirror",
                (0.05, 0),
                "open",
                (2, 0),
                (0, 2),
            ]
        ),
    ),
}
TURNED = {
    "orifice": ("gap", 0.1, polygons(THICK)),
    "knife edge": ("gap", 0.1, polygons(KNIFE)),
    "tube": ("gap", 2, polygons(orifice())),
    "wire": ("body", 0.01, polygons(["wire", (0, 0.01), "wall", (2, 0.01), (2, 1), (0, 1)])),
    "ring": ("body", 0.02, polygons(orifice(), arc(0, 0.5, 0.02, 0, 330))),
    "disc": (
        "body",
        0.2,
        polygons(
            [
                "mirror",
                (-2, 0),
                "wall",
                (0, 0),
                (0, 0.2),
                (0.01, 0.2),
                *["mirror", (0.01, 0)],
                *orifice()[2:],
            ]
        ),
    ),
}
OTHERS = {
    "resting cylinder": (
        "body",
        0.5,
        solids(
            "Rectangle(1) = {-3, 0, 0, 6, 4}; Disk(2) = {0, 0.499, 0, 0.5};" + FLAT_CUT,
            0.1,
            60,
            2,
            rod=[(-0.6, -0.1, 0), (0.6, 1.1, 0)],
        ),
    ),
    "ellipse": ("gap", 2, solids("Disk(1) = {0, 0, 0, 3, 1};", 0.15, 20, 2)),
    "cube": ("gap", 2, solids(CUBE)),
    "tetrahedral corner": (
        "gap",
        2 / 3**0.5 * 2 / (1 + 3**0.5),
        solids(
            "Box(1) = {0, 0, 0, 2, 2, 2}; Box(2) = {-5, -5, 2/Sqrt(3), 10, 10, 10};"
            "Rotate{{-1, 1, 0}, {0, 0, 0}, Acos(1/Sqrt(3))}{Volume{2};}" + CUT,
            0.15,
        ),
    ),
    "wedge": (
        "gap",
        5.54 - (1 + 4.54**2) ** 0.5,
        solids("Wedge(1) = {0, 0, 0, 4.54, 1, 3};", 0.162),
    ),
    "pipe": (
        "gap",
        1,
        solids("Cylinder(1) = {0, 0, 0, 0, 0, 2, 0.5};", open=[(-1, -1, 0), (1, 1, 0)])
        + "Mesh.ElementOrder = 2;",
    ),
    "quarter pipe": (
        "gap",
        2,
        solids(
            "Cylinder(1) = {0, 0, 0, 0, 0, 3, 1, Pi/2};",
            mirror=[(0, 0, 0), (1, 0, 3), (0, 0, 0), (0, 1, 3)],
        ),
    ),
    "sphere": ("body", 0.1, solids(CUBE + "Sphere(2) = {0, 0, 0, 0.1};" + CUT, 0.5)),
    "eighth of a sphere": (
        "body",
        0.1,
        solids(
            "Box(1) = {0, 0, 0, 1, 1, 1}; Sphere(2) = {0, 0, 0, 0.1};" + CUT,
            0.5,
            mirror=[(0, 0, 0), (0, 1, 1), (0, 0, 0), (1, 0, 1), (0, 0, 0), (1, 1, 0)],
        ),
    ),
    "wire": (
        "body",
        0.05,
        solids(CUBE + "Cylinder(2) = {0, 0, -1, 0, 0, 2, 0.05};" + CUT, 0.5, 6, wire=MIDDLE),
    ),
    "film": ("gap", 0.02, solids(CUBE + "Box(2) = {-0.5, -0.5, -0.98, 1, 1, 0.1};" + CUT, 0.5)),
    "sphere at a wall": (
        "gap",
        0.05,
        solids(CUBE + "Sphere(2) = {0.1, 0.45, 0, 0.5};" + CUT, 0.15) + "Mesh.ElementOrder = 2;",
    ),
    "orifice": (
        "gap",
        0.1,
        solids(
            CUBE + "Box(3) = {-1, -1, 0, 2, 2, 0.01}; Cylinder(4) = {0.3, 0, -1, 0, 0, 2, 0.05};"
            "BooleanDifference(2) = {Volume{3}; Delete;}{Volume{4}; Delete;};" + CUT,
            0.5,
            16,
        ),
    ),
    "square hole": (
        "gap",
        0.3,
        solids(
            CUBE + "Box(3) = {-1, -1, 0, 2, 2, 0.02}; Box(4) = {0.1, 0, -1, 0.3, 0.3, 2};"
            "BooleanDifference(2) = {Volume{3}; Delete;}{Volume{4}; Delete;};" + CUT,
            0.2,
        ),
    ),
    "knife edge": (
        "gap",
        0.2,
        solids(
            "Cone(1) = {0, 0, 0, 0, 0, 0.5, 0.1, 1}; Cone(2) = {0, 0, 0, 0, 0, -0.5, 0.1, 1};"
            "BooleanUnion{Volume{1}; Delete;}{Volume{2}; Delete;}",
            0.3,
            16,
            open=[(-2, -2, 0.5), (2, 2, 0.5), (-2, -2, -0.5), (2, 2, -0.5)],
        ),
    ),
}


def read(folder, text):

    on_root(MPI.COMM_WORLD, lambda: (folder / "shape.geo").write_text(text + "\n"))
    return r13fem.read_mesh(folder / "shape.geo")


def feature(mesh, knudsen=1, conditions=CONDITIONS, **options):
    problem = r13fem.Problem(mesh, HARD, knudsen, enclosed(mesh, **conditions), degree=1, **options)
    return problem.model.feature


def check(found, kind, size):
    assert found.description.startswith(f"the {kind}"), found
    assert 1 / found.knudsen == pytest.approx(size, rel=0.05), found


@pytest.mark.parametrize("name", PLANE)
def test_a_plane_shape_has_its_drawn_size_however_it_is_turned_and_scaled(folder, name):
    kind, size, text = PLANE[name]
    mesh = read(folder, text)
    check(feature(mesh), kind, size)
    if kind != "domain":
        turn = 1e-6 * np.array([[0.6, 0.8], [-0.8, 0.6]])
        check(feature(moved(mesh, lambda x: (x + 30) @ turn)), kind, 1e-6 * size)


@pytest.mark.parametrize("name", TURNED)
def test_an_axisymmetric_shape_has_that_of_its_body_of_revolution(folder, name):
    kind, size, text = TURNED[name]
    check(feature(read(folder, text), coordinates="axisymmetric"), kind, size)


@pytest.mark.parametrize("name", OTHERS)
def test_a_solid_shape_has_its_drawn_size(folder, name):
    kind, size, text = OTHERS[name]
    check(feature(read(folder, text)), kind, size)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("mesh", "conditions", "kind", "size"),
    [
        (lambda: r13fem.channel_mesh(4), {}, "gap", 1),
        (lambda: r13fem.channel_mesh(4), {"left": Symmetry()}, "gap", 2),
        (lambda: r13fem.channel_mesh(4), {"left": Opening()}, "domain", 1),
        (lambda: r13fem.channel_mesh(4), dict.fromkeys(["left", "right"], Symmetry()), "domain", 1),
        (lambda: r13fem.rectangle_mesh(1), {}, "gap", 1),
        (lambda: r13fem.rectangle_mesh(20, 30), {}, "gap", 1),
        (
            lambda: r13fem.rectangle_mesh(2, size=(1, 1e-3), cell_type="quadrilateral"),
            dict.fromkeys(["top", "bottom"], Wall(accommodation=0)),
            "gap",
            1,
        ),
        (lambda: r13fem.annulus_mesh((2, 8)), {}, "body", 0.5),
        (lambda: r13fem.annulus_mesh((2, 16), inner=1.9), {}, "gap", 0.1),
        (lambda: r13fem.annulus_mesh((2, 16)), {"inner": Symmetry()}, "body", 0.5),
        (lambda: r13fem.box_mesh(2, size=(3, 1, 2), cell_type="hexahedron"), {}, "gap", 1),
        (lambda: r13fem.box_mesh(12, 9, size=(9, 1, 1)), {"left": Opening()}, "gap", 1),
        (lambda: r13fem.box_mesh(12, 5), {}, "gap", 1),
        (lambda: r13fem.box_mesh(3), dict.fromkeys(["left", "top", "back"], Symmetry()), "gap", 2),
        (lambda: r13fem.shell_mesh(2), {"outer": Opening()}, "body", 0.5),
        (lambda: r13fem.shell_mesh(3, inner=1.5, cell_type="hexahedron"), {}, "gap", 0.5),
    ],
)
def test_a_built_in_shape_has_its_given_size(mesh, conditions, kind, size):
    check(feature(mesh(), conditions=conditions), kind, size)


@pytest.mark.parallel
def test_the_description_has_the_boundaries_and_the_place(folder):
    found = feature(read(folder, PLANE["film"][2]))
    assert found.description.startswith("the gap of 0.02 between 'wall' and 'beam' at [")
    assert found.description.endswith(", -1.99]")
    found = feature(read(folder, PLANE["wire"][2]))
    assert found.description == "the body 'wall' of radius 0.01 at [1, 0]"


@pytest.mark.parallel
def test_a_wide_gap_in_a_rare_gas_comes_before_a_narrow_one_in_a_dense_gas(folder):
    mesh = read(folder, polygons([(0, 0), (4, 0), (4, 1), (2, 1), (2, 0.1), (0, 0.1)]))
    assert feature(mesh, "where(x < 2.2, 0.01, 0.5)").knudsen == pytest.approx(0.5, rel=0.02)
    assert feature(mesh, "where(x < 2.2, 0.1, 0.5)").knudsen == pytest.approx(1, rel=0.02)
