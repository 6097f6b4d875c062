"""A doubtful result gets one warning that says why, and a sound one gets none."""

import re
import warnings

import numpy as np
import pytest
from flows import HARD, channel, enclosed
from support import reference

import r13fem
from r13fem import Opening, Symmetry, Wall
from r13fem.kinetic import exact_channel

ARGON = r13fem.Gas.named("argon")


def said(work):
    """What `work` returns, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = work()
    assert all(each.category is r13fem.R13Warning for each in caught)
    return result, [str(each.message) for each in caught]


def specular_ring(order):
    mesh = r13fem.annulus_mesh((6, 16), order=order)
    return r13fem.Problem(mesh, HARD, 0.05, enclosed(mesh, outer=Wall(accommodation=0)))


def argon_gap(pressure="500 Pa", **right):
    units = r13fem.Units(pressure, "300 K", "200 um")
    return channel(ARGON, None, right=Wall(**right), units=units)


def cavity(knudsen, cells=10, grading=10, **top):
    mesh = r13fem.rectangle_mesh(cells, grading)
    return r13fem.Problem(mesh, HARD, knudsen, enclosed(mesh, top=Wall(**top)))


def thin_wire():
    mesh = r13fem.annulus_mesh((8, 16), inner=5, outer=5000)
    walls = enclosed(mesh, inner=Wall("310 K", accommodation=0.4))
    return r13fem.Problem(mesh, ARGON, boundaries=walls, units=r13fem.Units(10, 300, "um"))


STICKY, SHUT = Wall(accommodation=1.1), Opening(accommodation=0)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (lambda: channel(left=STICKY, right=STICKY), "accommodation of 'left' and 'right'"),
        (lambda: argon_gap(temperature="345 K"), "temperature differs.* 15%"),
        (lambda: argon_gap(velocity=(0, "200 m/s")), "Mach number reaches 0.62"),
        (lambda: channel(right=SHUT), "No gas can pass through 'right'"),
        (lambda: specular_ring(order=1), "bends on 'outer'.*order 2"),
        (lambda: argon_gap("5 Pa"), r"Kn is 5.* gap of 200 um between 'left' and 'right' at \[0]"),
        (lambda: channel(knudsen=0.16), 'off here by 10 % or more. Use equations="boltzmann"'),
        (thin_wire, r"Kn is 1\d\d on the body 'inner' of radius 5 um at \[0, 0]"),
        (lambda: cavity(0.003, 8, 1, temperature=1), "too coarse for the Knudsen layer on"),
    ],
)
def test_a_doubtful_problem_gets_one_warning(problem, message):
    _, (found,) = said(lambda: problem().solve())
    assert re.search(message, found)


@pytest.mark.parametrize(
    "problem",
    [
        lambda: argon_gap(temperature="310 K"),
        lambda: channel(knudsen=0.15, left=Opening(1), right=Wall(5, (0, 5))),
        lambda: specular_ring(order=2),
        lambda: channel(left=Symmetry(), knudsen=0.3, body_force=(0, 1)),
    ],
)
def test_a_sound_one_gets_none(problem):
    assert said(lambda: problem().solve())[1] == []


def test_the_corners_of_a_flat_mirror_are_no_bend():
    square = r13fem.rectangle_mesh(4)
    assert said(lambda: r13fem.Problem(square, HARD, 1, enclosed(square, top=Symmetry())))[1] == []


@pytest.mark.parametrize(
    "run", [lambda p: p.solve(), lambda p: p.harmonic(1), lambda p: list(p.evolve(1, 0.25))[-1]]
)
def test_each_kind_of_run_warns_once_and_reports_the_same_knudsen_number(run):
    solution, (found,) = said(lambda: run(channel(knudsen=0.4, right=Wall(1))))
    assert solution.report.feature_knudsen == pytest.approx(0.4)
    assert found.startswith(f"Kn is 0.4 on {solution.report.feature}.")


def test_a_duct_warns_once_for_its_two_solves():
    mesh = r13fem.channel_mesh(20)
    _, found = said(
        lambda: r13fem.duct_flow(mesh, HARD, 0.5, boundaries=enclosed(mesh, left=STICKY))
    )
    assert [message[:9] for message in found] == ["The accom", "Kn is 0.5"]


@pytest.mark.parametrize("knudsen", [0.01, 0.1, 0.3, 1])
def test_the_cavity_warns_just_where_its_drag_is_a_tenth_off_the_boltzmann_equations(knudsen):
    (case,) = (c for c in reference("kinetic") if (c["name"], c["knudsen"]) == ("lid", knudsen))
    solution, found = said(cavity(knudsen, velocity=(1, 0)).solve)
    error = solution.force("top")[0] / case["values"]["top.force"][0] - 1
    assert len(found) == (abs(error) > 0.1)


@pytest.mark.parametrize("cells", [5, 10, 80])
def test_a_coarse_mesh_is_blamed_just_where_it_spoils_the_result(cells):
    mesh = r13fem.channel_mesh(cells)
    x, weights = np.polynomial.legendre.leggauss(400)
    exact = exact_channel(HARD, 0.01, temperature=(0, 1), body_force=(0, 1, 0)).sample(
        x[:, None] / 2
    )
    problem = r13fem.Problem(mesh, HARD, 0.01, enclosed(mesh))

    heated, found = said(problem.replace(boundaries=enclosed(mesh, right=Wall(1))).solve)
    assert heated.heat_flow("right") == pytest.approx(exact["q"][0, 0], rel=1e-3)
    assert found == []
    # By reciprocity, the creep is the heat flux that a force drives.
    creeping, found = said(problem.replace(temperature_gradient=(0, 1)).solve)
    error = creeping.mean("v")[1] / (-weights / 2 @ exact["q"][:, 1]) - 1
    assert len(found) == (abs(error) > 0.01)
    assert all("on 'left' and 'right'" in message for message in found)
