import math

import numpy as np
import pint
import pytest
from support import launch

from r13fem import Gas, InputError, Units
from r13fem.units import scales

POINT = np.array([[2.0], [0], [0]])
SPEED = math.sqrt(1.380649e-23 * 300 / 66.3e-27)  # √(kT/m), with Bird's tabulated mass of argon
DENSITY = 50 / SPEED**2


@pytest.fixture(scope="module")
def argon():
    return scales(Units("50 Pa", "300 K", "um"), Gas.named("argon"))


@pytest.mark.parametrize(
    "given",
    [
        ("0.4 mbar", "25 degC", "um"),
        ("40Pa", "25 °C", "0.001 mm"),
        ("40 N/m²", "77 degF", "µm"),
        (40, 298.15, 1e-6),
        (pint.Quantity(0.4, "hPa"), pint.Quantity(25, "degC"), pint.Quantity(1, "um")),
    ],
)
def test_the_reference_state_is_the_same_however_it_is_written(given):
    units = Units(*given)
    assert (units.pressure, units.temperature, units.length) == pytest.approx((40, 298.15, 1e-6))


@pytest.mark.parametrize(
    ("given", "kind", "expected"),
    [
        (None, "theta", 0),
        ("303 K", "theta", 0.01),
        (303, "theta", 0.01),
        ("(26.85 + 1.5*x) degC", "theta", 0.01),
        (lambda x: 300 + 1.5 * x[0], "theta", 0.01),
        ("0.51 mbar", "p", 0.02),
        (["36 km/h", "5"], "v", [10 / SPEED, 5 / SPEED, 0]),
        (pint.Quantity([0, 2], "cm/s"), "v", [0, 0.02 / SPEED, 0]),
        (["9.81 m/s^2"], "body_force", [9.81e-6 / SPEED**2, 0, 0]),
        (["1 Pa/mm"], "body_force", [1e-3 / 50, 0, 0]),
        ([0, 0, "3 K/mm"], "temperature_gradient", [0, 0, 1e-5]),
        ("1 W/cm^3", "heat_source", 1 / (50 * SPEED)),
        ("1 g/(cm^3 s)", "mass_source", 1e-3 / (DENSITY * SPEED)),
        ("4 ns", "time", 4e-3 * SPEED),
        ("1 MHz", "frequency", 2 * math.pi / SPEED),
        ("1e6 rad/s", "frequency", 1 / SPEED),
    ],
)
def test_data_come_out_in_the_scales_of_the_model(argon, given, kind, expected):
    found = argon.datum(given, kind, "datum")(POINT, 0)[0]
    np.testing.assert_allclose(found, expected, rtol=1e-10)


def test_formulas_see_the_time_in_seconds(argon):
    datum = argon.datum("(300 + 1e9*t) K", "theta", "temperature")
    assert datum(POINT, argon.number("3 ns", "time", "end")) == pytest.approx(0.01)


@pytest.mark.parametrize("given", ["3 K", "3 degC", "5.4 degF", 3])
def test_an_amplitude_is_a_difference(argon, given):
    amplitude = argon.datum(given, "theta", "temperature", amplitude=True)(POINT, 0)
    assert amplitude == pytest.approx(0.01)
    assert argon.result("theta", amplitude, amplitude=True) == pytest.approx(3)
    assert argon.result("theta", amplitude) == pytest.approx(303)


def test_the_models_viscosity_is_the_tabulated_one(argon):
    shear_rate = 1 / argon.result("time", 1.0)
    stress = argon.result("sigma", argon.gas.coefficients().viscosity * argon.knudsen)
    assert stress / shear_rate == pytest.approx(Gas.named("argon").viscosity(300), rel=1e-12)


def test_hard_spheres_get_the_knudsen_number_of_their_mean_free_path():
    """Their μ is 1.016034 times its first approximation, which gives Kn = 5/16 √(2π) λ/L."""
    mass, diameter, energy = 5e-26, 4e-10, 1.380649e-23 * 300
    viscosity = 1.016034 * 5 / 16 * math.sqrt(mass * energy / math.pi) / diameter**2
    free_path = energy / (math.sqrt(2) * math.pi * diameter**2 * 50)
    gas = Gas.hard_sphere().with_properties(mass, viscosity, 300)
    expected = 5 / 16 * math.sqrt(2 * math.pi) * free_path / 1e-3
    assert scales(Units(50, 300, "mm"), gas).knudsen == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("dimension", [1, 2, 3])
def test_an_integral_is_its_integrand_times_the_measure(argon, dimension):
    def one(kind):
        each = scales(argon.units, argon.gas, dimension)
        return pint.Quantity(each.result(kind, 1.0, amplitude=True), each.unit(kind))

    length = pint.Quantity(1, "um")
    area = length ** (dimension - 1)
    expected = {
        "heat_flow": one("q") * area,
        "mass_flow": one("rho") * one("v") * area,
        "force": one("sigma") * area,
        "torque": one("p") * area * length,
        "mass": one("rho") * area * length,
        "entropy": one("p") / one("theta") * area * length,
    }
    for kind, quantity in expected.items():
        assert (one(kind) / quantity).m_as("") == pytest.approx(1), kind


@pytest.mark.parametrize(
    ("given", "kind", "reason"),
    [
        (0, "theta", "absolute"),
        ("(1 - x) K", "theta", "absolute"),
        ("3 delta_degC", "theta", "needs a unit such as K"),
        ("3 m", "p", "needs a unit such as Pa"),
        ("3 Pascals_", "p", "Unknown unit"),
        ("300 K + 3 K", "theta", "One unit follows"),
        ("1 m**9**9**9", "p", "one digit"),
        ("9**9**9 Pa", "p", "exponent"),
        ("1 Pa" + "*m/m" * 50, "p", "limit"),
        (lambda x: pint.Quantity(x[0], "Pa"), "p", "bare numbers"),
    ],
)
def test_a_wrong_unit_is_refused_with_the_reason(argon, given, kind, reason):
    with pytest.raises(InputError, match=reason):
        argon.datum(given, kind, "datum")(POINT, 0)


@pytest.mark.parametrize("pressure", [0, "-1 Pa", "50 K", "x Pa", float("nan"), None])
def test_an_impossible_reference_state_is_refused(pressure):
    with pytest.raises(InputError, match="pressure"):
        Units(pressure, 300, "m")


def test_a_dimensionless_problem_changes_nothing_and_needs_no_pint():
    code = (
        "import sys; from r13fem import Gas, units; s = units.scales(None, Gas.maxwell());"
        "print(s.number('1/4', 'time', 'end'), s.result('theta', 2), s.knudsen, s.unit('q'),"
        "'pint' in sys.modules)"
    )
    assert launch("-c", code).stdout.split() == ["0.25", "2", "None", "False"]
