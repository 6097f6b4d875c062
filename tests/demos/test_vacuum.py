"""The demos of vacuum technology, against published flow rates and the limits of heat transfer."""

import math

import numpy as np
from pytest import approx
from scipy import constants

from r13fem import Gas

HELIUM = Gas.named("helium")
# A long tube's G against δ, by Shakhov's model: Sharipov, CERN-2007-003, table 1.
TUBE = {0.01: 1.48, 0.2: 1.3911, 2: 1.6799, 10: 3.5749}


def likeliest_speed(kelvin):
    return math.sqrt(2 * constants.k * kelvin / (4.0026 * constants.atomic_mass))


def pressure_at(delta, length, kelvin):
    return delta * HELIUM.viscosity(kelvin) * likeliest_speed(kelvin) / length


def test_a_short_tube_has_clausings_conductance_and_an_orifice_the_published_one(script):
    radius = 0.25e-3
    pressures = [0.1, pressure_at(5, radius, 300)]
    tables = script("conductance", PRESSURES=pressures, SIZE=1.2)["tables"]
    aperture = 1000 * math.sqrt(math.pi) * radius**2 * likeliest_speed(300) / 2
    # Matuda (2015), doi 10.3131/jvsj2.58.311, for a length of two diameters.
    assert tables["tube"]["conductance [l/s]"][0] == approx(0.356573 * aperture, rel=0.01)
    assert tables["tube"]["free molecules [l/s]"][0] == approx(0.356573 * aperture, rel=0.01)
    free, denser = tables["orifice"]["conductance [l/s]"] / aperture
    assert free == approx(1, rel=0.01)
    # Borisov's fit, as quoted by Sharipov and Seleznev (1998).
    assert denser == approx(1 + 0.342 * 5, rel=0.05)


def test_a_capillary_leaks_the_integral_of_the_published_flow_rate(script):
    radius, length = 5e-6, 10e-3
    unit = pressure_at(1, radius, 293)
    demo = script("leak", INLETS=[10 * unit], ducts='{"capillary": (disc, 5)}', CELLS=2)
    integral = np.trapezoid(list(TUBE.values()), list(TUBE))  # ∫ G dδ, from vacuum to δ = 10
    pascal_cubic_metres = math.pi * radius**3 * likeliest_speed(293) / 2 * unit / length * integral
    found = demo["tables"]["capillary"]["leak rate [mbar l/s]"]
    assert found == approx([10 * pascal_cubic_metres], rel=0.03)


def test_a_slit_leaks_what_was_measured_in_slip_flow(script):
    """Ewart, Perrier, Graur and Meolans (2007), as reduced by O. Rogozin: G = 2·2.913."""
    height, width, length = 10e-6, 500e-6, 10e-3
    mean = pressure_at(0.88846 / 0.03123, height, 293)
    sizes = {
        "SLIT": (10, 500),
        "ducts": '{"slit": (rectangle, 10)}',
        "CELLS": 2,
        "ACCOMMODATION": 0.9,
    }
    demo = script("leak", INLETS=[mean * 5 / 3], OUTLETS=mean / 3, **sizes)
    measured = 2 * 2.913 * height**2 * width * likeliest_speed(293) / 2 * (mean * 4 / 3) / length
    assert demo["tables"]["slit"]["leak rate [mbar l/s]"] == approx([10 * measured], rel=0.03)


def test_a_tube_has_the_published_flow_rates_and_their_minimum(script):
    # For hard spheres, δ·Kn = 1/(1.016 √2).
    knudsens = [1 / (1.016 * math.sqrt(2) * delta) for delta in TUBE]
    table = script("knudsen_minimum", KNUDSENS=knudsens, SIZE=0.4)["table"]
    assert table["Boltzmann"] == approx(list(TUBE.values()), rel=0.03)
    assert table["Boltzmann"].argmin() == 1
    assert table["R13"][-1] == approx(TUBE[10], rel=0.09)  # R13's stated error up to Kn = 0.1


def test_wire_and_hotplate_reach_the_free_molecular_and_the_continuum_limit(script):
    demo = script("pirani", PRESSURES=[1, 5e5], CELLS=2)
    for table in (demo["wire"], demo["plate"]):
        assert table["rise [K]"][0] == approx(table["free molecules [K]"][0], rel=0.02)
        assert table["rise [K]"][1] == approx(table["continuum [K]"][1], rel=0.02)
    # Air at 300 K has c_v = 5k/2, molecules of 28.96 u, and a conductivity of 26.4 mW/(m K).
    cooling = 0.85 * 3 * math.sqrt(constants.R / (2 * math.pi * 28.96e-3 * 300))
    limits = 0.8e-3 / (2 * math.pi) * np.array([1 / (5e-6 * cooling), math.log(1000) / 26.4e-3])
    assert demo["wire"]["rise [K]"] == approx(limits, rel=0.02)
