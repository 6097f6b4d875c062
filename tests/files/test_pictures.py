import sys

from mpi4py import MPI

import numpy as np
import pytest
from matplotlib.figure import Figure

import r13fem
from r13fem import Gas, InputError, Units, Wall
from r13fem.io.pictures import plot_table
from r13fem.io.pictures.streamlines import streamlines
from r13fem.kinetic import exact_channel
from r13fem.support.parallel import together

WORLD = MPI.COMM_WORLD


def pixels(figure):
    """The coordinates of a map's pixels, and their values."""
    image = figure.axes[0].images[0]
    (left, right, bottom, top), values = image.get_extent(), image.get_array().filled(np.nan)
    across, up = ((np.arange(count) + 0.5) / count for count in values.shape[::-1])
    return *np.meshgrid(left + (right - left) * across, bottom + (top - bottom) * up), values


def lines(figure, collection):
    return [piece @ [1, 1j] for piece in figure.axes[0].collections[collection].get_segments()]


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("shape", "height"),
    [("triangle", 0), ("quadrilateral", 0), ("tetrahedron", 0), ("hexahedron", 0.3)],
)
def test_a_map_shows_the_field_in_the_gas_and_nothing_in_the_hole(known, shape, height):
    flat = shape in ("triangle", "quadrilateral")
    mesh = (r13fem.annulus_mesh if flat else r13fem.shell_mesh)(6, cell_type=shape)
    figure = r13fem.plot(known(mesh), plane=f"z={height}")
    with together(WORLD):
        if figure is not None:
            x, y, values = pixels(figure)
            radius, seen = np.sqrt(x**2 + y**2 + height**2), np.isfinite(values)
            assert seen[(radius > 0.51) & (radius < 1.99)].all()
            assert not seen[(radius < 0.49) | (radius > 2.01)].any()
            assert abs(values - (1 + x + 2 * y + 3 * height))[seen].max() < (
                1e-12 if flat else 1e-5
            )
            outline = sum(abs(np.diff(segment)).sum() for segment in lines(figure, -1))
            circles = 2 * np.pi * np.sqrt(np.square([0.5, 2]) - height**2).sum()
            assert outline == pytest.approx(circles, rel=2e-3)


@pytest.mark.parallel
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_solid_has_an_outline_and_a_temperature_but_no_flow(known, dimension):
    build = r13fem.rectangle_mesh if dimension == 2 else r13fem.box_mesh
    solution = known(build(4, regions={"core": [(0.25, 0.75)] * dimension}), solids=["core"])
    warmth, speed = (r13fem.plot(solution, field=field) for field in ("theta", "v"))
    with together(WORLD):
        if warmth is not None:
            x, y, theta = pixels(warmth)
            core = np.maximum(abs(x - 0.5), abs(y - 0.5)) < 0.25
            assert abs(theta - (1 + x + 2 * y + 1.5 * (dimension == 3) + 10 * core)).max() < 1e-5
            assert np.array_equal(np.isnan(pixels(speed)[2]), core)
            assert sum(abs(np.diff(piece)).sum() for piece in lines(speed, -1)) == pytest.approx(6)
            offsets = np.concatenate(lines(warmth, 0)) - (0.5 + 0.5j)
            assert np.maximum(abs(offsets.real), abs(offsets.imag)).min() > 0.25


def test_the_streamlines_of_a_rotation_are_circles_run_the_right_way(known):
    pieces = lines(r13fem.plot(known(r13fem.annulus_mesh(6))), 0)
    assert all(np.ptp(abs(piece)) < 2e-3 for piece in pieces)
    assert all((np.angle(piece[1:] / piece[:-1]) > 0).all() for piece in pieces)
    radii = np.sort(abs(np.concatenate(pieces)))
    assert np.diff([0.5, *radii, 2]).max() < 0.35


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("temperature", "title"), [("300.01 K", "Lines of heat flux"), ("300 + 0.01*x", "Streamlines")]
)
def test_only_a_gas_that_flows_gets_streamlines_and_kelvins_have_no_offset(temperature, title):
    """By symmetry the gas between coaxial cylinders rests, unless a wall is unevenly warm."""
    solution = r13fem.Problem(
        r13fem.annulus_mesh((4, 16)),
        Gas.named("argon"),
        units=Units(1000, 300, "100 um"),
        boundaries={"inner": Wall(temperature=temperature), "outer": Wall()},
    ).solve()
    figure = r13fem.plot(solution)
    with together(WORLD):
        if figure is not None:
            axes, bar = figure.axes
            figure.canvas.draw()
            assert (axes.get_title("left"), axes.get_xlabel()) == (title, "x (units of 100 µm)")
            assert bar.yaxis.get_offset_text().get_text() == ""
            ticks = [float(label.get_text()) for label in bar.get_yticklabels()]
            assert ticks == pytest.approx(bar.get_yticks(), abs=1e-9)


@pytest.mark.parallel
@pytest.mark.parametrize("build", [r13fem.channel_mesh, r13fem.rectangle_mesh, r13fem.box_mesh])
def test_the_picture_of_a_mesh_names_its_boundaries(build, folder):
    mesh = build(2)
    names = sorted(mesh.boundary_names)
    figure = r13fem.plot(mesh, folder / "mesh.png")
    assert (folder / "mesh.png").read_bytes().startswith(b"\x89PNG")
    with together(WORLD):
        if figure is not None:
            assert sorted(text.get_text() for text in figure.legends[0].get_texts()) == names
    with pytest.raises(InputError, match="takes no field"):
        r13fem.plot(mesh, field="theta")


def test_what_is_neither_a_solution_nor_a_mesh_is_refused(channel):
    with pytest.raises(InputError, match=r"problem\.solve\(\).*not a Problem"):
        r13fem.plot(channel())


def test_streamlines_do_not_cross_a_wall_without_thickness():
    found = streamlines(np.full((200, 300), 1 + 0j), np.array([[150.3 + 0j, 150.3 + 200j]]))
    sides = [set(line.real > 150.3) for line in found]
    assert {True} in sides
    assert {False} in sides
    assert {True, False} not in sides


@pytest.mark.parametrize("level", [0, 0.5, 1])
def test_a_plane_may_hold_facets_or_a_wall_and_a_window_zooms_in(known, level):
    figure = r13fem.plot(known(r13fem.box_mesh(2)), plane=f"y={level}", window=((0.1, 0.2), (0, 1)))
    x, z, values = pixels(figure)
    assert (x.min(), x.max()) == pytest.approx((0.1, 0.2), abs=1e-3)
    assert abs(values - (1 + x + 2 * level + 3 * z)).max() < 1e-5


@pytest.mark.parallel
def test_a_channel_gets_a_true_profile_of_each_field_that_is_not_zero(channel, folder):
    problem = channel(boundaries={"left": Wall(), "right": Wall(velocity=(0, 0.2))})
    figure = r13fem.plot(problem.solve(), folder / "couette.png")
    assert (folder / "couette.png").read_bytes().startswith(b"\x89PNG")
    with together(WORLD):
        if figure is not None:
            names = [axes.get_ylabel().split(",")[0] for axes in figure.axes]
            assert names == ["Velocity v", "Stress σ", "Heat flux q"]
            x, speed = figure.axes[0].lines[0].get_data()
            exact = exact_channel(Gas.maxwell(), 0.2, velocity=((0, 0, 0), (0, 0.2, 0)))
            assert speed == pytest.approx(exact.sample(x[:, None])["v"][:, 1], abs=2e-7)
            assert (x[0], x[-1]) == pytest.approx((-0.5, 0.5))


def test_amplitudes_share_the_callers_axes_with_units_and_plain_labels(channel, tmp_path):
    walls = {"left": Wall(), "right": Wall(temperature="1 K")}
    units, axes = Units("50 Pa", "300 K", "mm"), Figure().subplots()
    problem = channel(gas=Gas.named("argon"), knudsen=None, units=units, boundaries=walls)
    labels = {"1 kHz": r"_slow $\nonsense$", "50 kHz": "<fast> 壁"}
    for omega, label in labels.items():
        solution = problem.harmonic(omega)
        r13fem.plot(solution, tmp_path / "both.svg", "theta", label=label, axes=axes)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("x (mm)", "Temperature θ (K)")
    assert [text.get_text() for text in axes.get_legend().get_texts()] == list(labels.values())
    x, amplitude = axes.lines[1].get_data()
    assert amplitude == pytest.approx(abs(solution.sample(x[:, None])["theta"]))


@pytest.mark.parametrize("x", [[0.01, 1, 0.1], [r"$\a$", "b", "c"], [5, 10, float("inf")]])
def test_a_table_is_drawn_whatever_its_names_and_without_pyplot(tmp_path, monkeypatch, x):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    plot_table(tmp_path / "table.svg", r"$\frac{$", x, {"$a_$": [1, 2, 3], "b": [1j, 2, np.nan]})
    text = (tmp_path / "table.svg").read_text()
    assert r"$\frac{$" in text
    assert "$a_$" in text


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"field": "thetta"}, "Did you mean 'theta'"),
        ({"streamlines": "p"}, "streamlines"),
        ({"plane": "w=1"}, "plane must be"),
        ({"plane": "x=3"}, "misses the mesh"),
        ({"window": (0, 1)}, "window must be"),
        ({"window": ((-0.1, 0.1), (-0.1, 0.1))}, "No gas"),
        ({"window": ((8, 9), (8, 9))}, "No gas"),
        ({"path": "picture.doc"}, "must end in"),
    ],
)
def test_a_picture_that_cannot_be_drawn_is_refused(known, arguments, reason):
    with pytest.raises(InputError, match=reason):
        r13fem.plot(known(r13fem.shell_mesh(2)), **arguments)
