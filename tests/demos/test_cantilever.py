"""The cantilever and the perforated plate, against the theory of thin films and long ducts."""

import math

import numpy as np
from pytest import approx
from scipy import constants

from r13fem import Gas, Units, duct_flow, rectangle_mesh
from r13fem.kinetic import boltzmann_channel

AIR = Gas.named("air")
SPEED = math.sqrt(constants.k * 300 / AIR.molecular_mass)


def film_spring(pressure, gap, width, omega):
    """k + iωc by Reynolds's equation: each mode of the film is a spring and a damper in series."""
    knudsen = AIR.viscosity(300) * SPEED / (pressure * gap * AIR.coefficients().viscosity)
    diffusivity = boltzmann_channel(AIR, knudsen)["flow"] * SPEED * gap
    odd = np.arange(1, 200, 2)
    decay = diffusivity * (np.pi * odd / width) ** 2
    return pressure * width / gap * np.sum(8 / (np.pi * odd) ** 2 / (1 - 1j * decay / omega))


def test_a_wide_beam_is_damped_as_a_thin_film_and_a_deep_hole_as_a_long_duct(script):
    pressure, width, thickness, length = 2e4, 600e-6, 100e-6, 9e-3
    demo = script(
        "cantilever",
        PRESSURES=[pressure],
        PLATE_PRESSURES=[pressure],
        WIDTH=600,
        THICKNESS=100,
        LENGTH=9000,
        BEAM_SIZE=0.2,
        PLATE_SIZE=1,
    )
    beam, frequency = demo["beam"], 0.1615 * thickness / length**2 * math.sqrt(169e9 / 2330)
    omega = 2 * math.pi * frequency
    relative = film_spring(pressure, 2e-6, width, omega) / (2330 * width * thickness * omega**2)
    assert beam["Reynolds's Q"][0] == approx(1 / relative.imag, rel=0.01)
    assert beam["Q"][0] == approx(1 / relative.imag, rel=0.03)
    assert beam["frequency shift [Hz]"][0] == approx(frequency * relative.real / 2, rel=0.05)

    # All that a cell displaces leaves through its hole, whose ends add about one side to its depth.
    units = Units(pressure, 300, "4 um")
    hole = duct_flow(rectangle_mesh(4, grading=3), AIR, units=units, equations="boltzmann")
    resistance = -(thickness + 4e-6) * pressure / SPEED**2 / hole.mass_by_pressure
    assert demo["plate"]["damping [N s/m]"] == approx([resistance * 10e-6**4], rel=0.05)


def test_q_is_inversely_proportional_to_a_low_pressure(script):
    demo = script(
        "cantilever", PRESSURES=[1, 10], BEAM_SIZE=0.4, PLATE_PRESSURES=[1e5], PLATE_SIZE=2
    )
    thinner, denser = demo["beam"]["Q"]
    assert thinner == approx(10 * denser, rel=0.01)
