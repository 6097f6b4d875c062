"""The shaft in its sleeve, against a plane gap that is solved without a mesh."""

import math

from pytest import approx
from scipy import constants

from r13fem import Gas
from r13fem.kinetic import boltzmann_channel


def test_the_shaft_has_the_watts_and_newtons_of_a_plane_gap(case):
    shaft, argon = case("argon_gap", cells=[12, 2]), Gas.named("argon")
    speed = math.sqrt(constants.k * 300 / argon.molecular_mass)
    knudsen = argon.viscosity(300) * speed / (50 * 200e-6 * argon.coefficients().viscosity)
    plane = boltzmann_channel(argon, knudsen)
    area = 2 * math.pi * 5.1e-3 * 10e-3
    watts = 50 * speed * area * plane["heat"] * 10 / 300
    newtons = 50 * area * plane["shear"] * 2 / speed
    assert shaft.total("heat_flow", "top") == approx(watts, rel=0.02)
    # The ends resist the flow, and the pressure that builds up pushes both walls back alike.
    friction = (shaft.total("force", "top") - shaft.total("force", "bottom"))[0] / 2
    assert friction == approx(newtons, rel=0.02)
