"""The 2D and 3D demos, against balances, reciprocity and slip-flow theory."""

import math

import numpy as np
from pytest import approx

from r13fem import Gas, Wall
from r13fem.kinetic import accuracy

HARD_SPHERES = Gas.hard_sphere()
# Balances and reciprocity hold with any velocities, as closely as the iteration converges.
FEW_VELOCITIES = "directions = 128\nspeeds = 4\npetsc_options = {ksp_rtol = 1e-8}"


def channel(flow, knudsen, equations="boltzmann"):
    """The value of a channel flow, found without a mesh."""
    return accuracy(HARD_SPHERES, knudsen)[flow][equations]


def test_heat_crosses_the_cavity_from_cold_to_hot_as_reciprocity_demands(case):
    cavity = case("cavity", cells=10, grading=3)
    assert (np.diff(cavity.probes["theta"]) > 0).all()
    assert (cavity.probes["q"][:, 0] > 0).all()
    # Onsager: heat into a wall per speed of the lid = −force on the lid per warmth of that wall.
    force = cavity.driven_by(right=Wall(temperature=1)).force("top")[0]
    assert cavity.total("heat_flow", "right") / 0.1 == approx(-force, rel=1e-6)


def test_the_cavitys_gas_gains_the_momentum_that_the_walls_give_it(case):
    history = case("cavity_start_up", cells=8, grading=2, end=1.0, step=0.02).table("history.csv")
    force = sum(history[f"force_x({wall})"] for wall in ("top", "left", "right", "bottom"))
    time, momentum, later = history["time"], history["v_x(mean)"], slice(10, None)
    gained = momentum[-1] - momentum[later][0]
    assert gained == approx(-np.trapezoid(force[later], time[later]), rel=1e-2)
    assert abs(gained) > 0.1 * abs(momentum).max()


def test_a_long_pump_circulates_what_its_two_channels_in_series_would(case):
    pump = case("knudsen_pump", parameters="{size = 0.4, length = 30}")
    profiles = [pump.table(f"profile-{name}.csv") for name in ("narrow", "wide")]
    narrow, wide = (np.trapezoid(profile["v_x"], profile["y"]) for profile in profiles)
    # Each carries creep·∇θ − conductance·∇p, with the same ∇p, and the two flows cancel.
    widths = np.array([0.4, 1.2])
    creep = widths**2 * [channel("creep", 0.1 / width) for width in widths]
    conductance = widths**2 * [channel("flow", 0.1 / width) for width in widths]
    expected = 0.03 * (creep[0] - conductance[0] * creep.sum() / conductance.sum())
    assert [narrow, -wide] == approx([expected, expected], rel=0.05)


def test_the_beam_loses_fouriers_heat_and_the_gas_creeps_from_its_edges(case):
    edge = case("thermal_edge", parameters="{size = 0.05}")
    conductivity = HARD_SPHERES.coefficients().conductivity * 0.1
    jump = (conductivity / channel("heat", 0.1, "r13") - 1) / 2
    # The jump moves each wall back. By conformal maps, a square of side 1 acts as a circle of
    # radius 0.5902 from outside, and of radius 0.5394 from inside.
    shape_factor = 2 * math.pi / math.log(0.5394 * (4 + 2 * jump) / (0.5902 * (1 - 2 * jump)))
    assert edge.total("heat_flow", "box") == approx(0.1 * conductivity * shape_factor, rel=0.05)
    near_the_edge, in_the_middle = edge.probes["v"]
    assert near_the_edge[0] < 0 < in_the_middle[1]


def test_the_vane_recoils_with_the_force_that_reciprocity_demands(case):
    radiometer = case(
        "radiometer", FEW_VELOCITIES, parameters="{size = 0.06}", rims='{type = "wall"}'
    )
    vane = ["hot", "cold", "rims"]
    force = radiometer.total("force", *vane)[0]
    moving = radiometer.driven_by(**dict.fromkeys(vane, Wall(velocity=(1, 0))))
    heat = 0.05 * (moving.heat_flow("hot") - moving.heat_flow("cold"))
    assert force < 0
    assert force == approx(-heat, rel=1e-6)
    assert force == approx(-radiometer.total("force", "bulb")[0], rel=1e-6)


def test_the_mill_turns_with_the_torque_that_reciprocity_demands(case):
    mill = case("light_mill", FEW_VELOCITIES, parameters="{size = 0.3, vanes = 2}", knudsen=0.4)
    rotor = ["hot", "cold", "rims"]
    torque = mill.total("torque", *rotor)[2]
    turning = mill.driven_by(**dict.fromkeys(rotor, Wall(velocity=("-y", "x"))))
    heat = 0.05 * (turning.heat_flow("hot") - turning.heat_flow("cold"))
    assert torque < 0
    assert torque == approx(-heat, rel=1e-4)
    assert torque == approx(-mill.total("torque", "bulb")[2], rel=1e-4)
