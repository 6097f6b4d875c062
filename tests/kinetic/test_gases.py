import itertools
import json
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import constants, stats
from scipy.integrate import quad

from r13fem import InputError
from r13fem.kinetic import Gas, convert_knudsen
from r13fem.kinetic.molecular_gases import MOLECULAR_GASES

ROTOR = {"eta": 9, "heat_capacity": 1, "bulk_viscosity": 0.77, "eucken_factor": 1.955}
OWN = {"molecular_mass": 3.33e-25, "viscosity": 5e-5, "viscosity_temperature": 500}
# In µPa s at 300 K and 600 K: Huber and Harvey, "Viscosity of Gases", CRC Handbook of Chemistry
# and Physics. The package's own table is Bird's.
MEASURED_VISCOSITY = {
    "helium": (19.9, 32.2),
    "neon": (31.9, 50.6),
    "argon": (22.7, 38.8),
    "krypton": (25.5, 45.8),
    "xenon": (23.2, 43.5),
}
GASES = [
    Gas.power_law(10),
    Gas.hard_sphere(),
    Gas.vhs(0.7),
    Gas.vss(0.7, 1.3).with_properties(**OWN),
    Gas.lennard_jones(3),
    Gas.from_cross_sections([0.1, 1, 20], [[3, 2, 1], [3.7, 2.4, 1.2]]),
    Gas.named("xenon"),
    Gas.named("He", "hard_sphere"),
    Gas.named("neon", "vss"),
    Gas.named("Ar", "lennard_jones").at(500),
]
POLYATOMIC = [
    Gas.power_law(9).with_internal_energy(1, 0.77, 1.955),
    Gas.vhs(0.8).with_internal_energy(2.5, 1.3, 1.7).with_properties(**OWN),
    Gas.named("air"),
    Gas.named("CO2", "lennard_jones").at(450),
    Gas.from_description({"name": "H2", "bulk_viscosity": 30}).at(400),
    Gas.named("N2").with_internal_energy(1, 0.77, 1.955),
    Gas.named("steam").at(400).with_properties(**OWN),
]
# Temperature, viscosity in µPa s and conductivity in mW/(m K) of the dilute gas: check values of
# Lemmon and Jacobsen (2004), Assael et al. (2011) and Huber et al. (2016, 2012), as CoolProp's
# tests have them.
CHECK_VALUES = [
    ("N2", 100, 6.90349, 9.27749),
    ("N2", 300, 17.8771, 25.9361),
    ("O2", 100, 7.70243, 8.94334),
    ("O2", 300, 20.6307, 26.4403),
    ("air", 100, 7.09559, 9.35902),
    ("air", 300, 18.5230, 26.3529),
    ("H2", 298.15, None, 185.67),
    ("CO2", 250, None, 12.99),
    ("H2O", 298.15, None, 18.4342),
]


@pytest.mark.parametrize("gas", GASES + POLYATOMIC, ids=repr)
def test_a_gas_survives_json_and_pickle(gas):
    text = json.dumps(gas.description, allow_nan=False)
    for copy in (Gas.from_description(json.loads(text)), pickle.loads(pickle.dumps(gas))):
        assert copy == gas
        assert hash(copy) == hash(gas)
        assert copy.coefficients() is gas.coefficients()


@pytest.mark.parametrize(
    ("name", "atomic_weight"),
    [("helium", 4.0026), ("Ne", 20.180), (" ARGON", 39.948), ("kr", 83.798), ("Xenon", 131.29)],
)
def test_a_named_gas_has_its_standard_atomic_weight(name, atomic_weight):
    assert Gas.named(name).molecular_mass / 1.660539e-27 == pytest.approx(atomic_weight, rel=1e-3)


@pytest.mark.parametrize("name", MEASURED_VISCOSITY)
def test_a_named_gas_has_the_measured_viscosity(name):
    """Its power law is a fit near room temperature, which drifts by a few percent up to 600 K."""
    gas, (cool, hot) = Gas.named(name), MEASURED_VISCOSITY[name]
    assert 1e6 * gas.viscosity(300) == pytest.approx(cool, rel=0.02)
    assert 1e6 * gas.viscosity(600) == pytest.approx(hot, rel=0.06)
    assert gas.viscosity(600) / gas.viscosity(300) == pytest.approx(2**gas.omega)


def test_of_monatomic_gases_only_named_lennard_jones_ones_depend_on_the_temperature():
    argon = Gas.named("argon", "lennard_jones")
    assert argon.at(933).molecules == Gas.lennard_jones(10).molecules
    assert argon.at(933).viscosity(300) == argon.viscosity(300)
    assert all(gas.at(933) == gas for gas in GASES[:-1])


@pytest.mark.parametrize(("name", "kelvin", "viscosity", "conductivity"), CHECK_VALUES)
def test_a_molecular_gas_has_the_published_transport(name, kelvin, viscosity, conductivity):
    gas = Gas.named(name).at(kelvin)
    c_v = (3 / 2 + gas.internal.heat_capacity) * constants.k / gas.molecular_mass
    found = gas.internal.eucken_factor * gas.viscosity(kelvin) * c_v
    assert 1e3 * found == pytest.approx(conductivity, rel=1e-3)
    assert 1e3 * Gas.named(name).conductivity(kelvin) == pytest.approx(conductivity, rel=1e-3)
    assert viscosity is None or 1e6 * gas.viscosity(kelvin) == pytest.approx(viscosity, rel=1e-3)


def test_air_has_the_textbook_mean_speed_and_free_path():
    air = Gas.named("air")
    assert air.mean_speed(293.15) == pytest.approx(463, rel=2e-3)
    assert air.mean_free_path(101325, 293.15) == pytest.approx(65e-9, rel=0.01)


def test_a_mass_flow_is_converted_to_the_units_of_vacuum_technology():
    argon = Gas.named("argon")
    one_mole = constants.N_A * argon.molecular_mass
    for unit, expected in [
        ("mol/s", 1),
        ("Pa m^3/s", constants.R * 300),
        ("mbar l/s", 10 * constants.R * 300),
        ("sccm", 60 * 22414),
    ]:
        assert argon.throughput(one_mole, 300, unit) == pytest.approx(expected, rel=1e-4)
    for unit in ("l/s", "2 sccm", "", None):
        with pytest.raises(InputError, match="unit"):
            argon.throughput(one_mole, 300, unit)


@pytest.mark.parametrize("kelvin", [270, 500, 700, 900])
@pytest.mark.parametrize(
    ("name", "rotation", "wavenumbers"),
    [
        ("N2", 1, [2330]),
        ("O2", 1, [1556]),
        ("CO2", 1, [667, 667, 1333, 2349]),
        ("H2O", 3 / 2, [1595, 3657, 3756]),
    ],
)
def test_the_heat_capacity_is_that_of_a_rotor_with_oscillators(name, rotation, wavenumbers, kelvin):
    """Einstein's formula, without the stretching and anharmonicity that the tables include."""
    x = 1.4388 * np.array(wavenumbers) / (2 * kelvin)
    found = Gas.named(name).at(kelvin).internal.heat_capacity
    assert 3 / 2 + found == pytest.approx(3 / 2 + rotation + sum((x / np.sinh(x)) ** 2), rel=0.01)


@pytest.mark.parametrize("table", MOLECULAR_GASES, ids=lambda table: table.symbol)
def test_a_molecular_gas_exists_throughout_its_range_and_is_refused_beyond(table):
    gas, (lowest, *_, highest) = Gas.named(table.symbol), table.temperatures
    kelvins = np.geomspace(lowest, highest, 25)
    assert all(gas.at(kelvin).internal.rates(gas.molecules).d > 0.3 for kelvin in kelvins)
    exponent = math.log(gas.viscosity(573) / gas.viscosity(273)) / math.log(573 / 273)
    assert gas.omega == pytest.approx(exponent, abs=0.01)
    for call, kelvin in itertools.product((gas.at, gas.viscosity), (lowest - 1, highest + 1)):
        with pytest.raises(InputError, match=f"from {lowest} to {highest} K, not at {kelvin} K"):
            call(kelvin)


@pytest.mark.parametrize(
    "names",
    [
        ("air", "Dry Air"),
        ("nitrogen", "n2", "N₂"),
        ("carbon dioxide", "carbon_dioxide", "CO₂"),
        ("water vapour", "water-vapor", "water", "steam", "H2O"),
    ],
)
def test_a_molecular_gas_answers_to_its_usual_names(names):
    assert {Gas.named(name).description["name"] for name in names} == {names[0]}


def test_a_value_given_beside_a_name_outlasts_a_change_of_temperature():
    tabulated = Gas.named("CO2").at(500)
    slow = Gas.from_description({"name": "CO2", "bulk_viscosity": 3000}).at(500)
    assert slow.internal == replace(tabulated.internal, bulk_viscosity=3000)
    assert tabulated.at(300) == Gas.named("CO2") != tabulated


def test_a_monatomic_gas_is_described_without_internal_energy():
    assert Gas.named("Ar", "vhs").description == {"name": "argon", "model": "vhs", "omega": 0.81}
    assert all(gas.internal is None for gas in GASES)


def test_a_gas_of_ones_own_takes_the_exponent_of_its_model():
    gas = Gas.from_description({"model": "VHS", "omega": 0.9} | OWN)
    assert gas.molecular_mass == OWN["molecular_mass"]
    assert gas.viscosity(1000) == pytest.approx(5e-5 * 2**0.9)


def test_variable_hard_spheres_include_hard_spheres():
    expected = Gas.hard_sphere().coefficients().as_dict()
    assert Gas.vhs(0.5).coefficients().as_dict() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("rows", [1, 4])
@pytest.mark.parametrize("omega", [0.5, 0.8, 1])
def test_a_table_of_isotropic_scattering_gives_variable_hard_spheres(rows, omega):
    energies = np.geomspace(0.5, 10, 5)
    l = 2 * np.arange(1, rows + 1)
    table = np.outer(l / (l + 1), 4e-19 * energies ** (0.5 - omega))
    found = Gas.from_cross_sections(energies, table).coefficients().as_dict()
    assert found == pytest.approx(Gas.vhs(omega).coefficients().as_dict(), abs=1e-11)


def test_a_table_of_soft_scattering_gives_soft_spheres():
    nodes, weights = np.polynomial.legendre.leggauss(30)
    alpha, energies = 3, np.array([0.1, 30])
    rows = [weights @ ((1 - nodes**l) * (1 + nodes) ** (alpha - 1)) for l in range(2, 12, 2)]
    found = Gas.from_cross_sections(energies, np.outer(rows, energies**-0.3)).coefficients()
    assert found.as_dict() == pytest.approx(Gas.vss(0.8, alpha).coefficients().as_dict(), abs=1e-11)


@pytest.mark.parametrize("eta", [5, 10, math.inf])
def test_birds_knudsen_number_is_the_mean_free_path_of_variable_hard_spheres(eta):
    """With n = m = kT = 1 and a unit length, Kn is Chapman and Enskog's viscosity 5/(8 Ω22)."""

    def area(speed):
        return speed ** (-4 / (eta - 1))

    relative_speed = stats.maxwell(scale=math.sqrt(2))
    free_path = stats.maxwell.mean() / relative_speed.expect(lambda g: g * area(g))
    # Isotropic scattering has Q^(2) = 2/3 of the area.
    integral = quad(lambda y: math.exp(-(y**2)) * y**7 * 2 / 3 * area(2 * y), 0, math.inf)[0]
    viscosity = 5 / 8 * math.sqrt(math.pi) / integral
    found = convert_knudsen(Gas.power_law(eta), free_path, "bird")
    assert found == pytest.approx(viscosity, rel=1e-8)


def test_delta_of_hard_spheres_follows_from_the_mean_free_path():
    """δ = 1/(γ1 k), with Sone's k = √π/2 times the mean free path."""
    expected = 2 / (1.270042 * math.sqrt(math.pi) * 0.1)
    assert convert_knudsen(Gas.hard_sphere(), 0.1, "bird", "delta") == pytest.approx(expected)


def test_conversions_are_inverses():
    gas = Gas.lennard_jones(3)
    for source, target in itertools.product(("paper", "bird", "delta"), repeat=2):
        there = convert_knudsen(gas, 0.3, source, target)
        assert convert_knudsen(gas, there, target, source) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("description", "message"),
    [
        ("argon", "table of keys"),
        ({}, "needs a name"),
        ({"name": "argone"}, "Did you mean 'argon'"),
        ({"name": "nitrogn"}, "Did you mean 'nitrogen'"),
        ({"name": "CO"}, "no table for 'CO'.*with_internal_energy"),
        ({"name": "argon", "temperature": 300}, "Only a named polyatomic gas"),
        ({"name": "air", "temperature": "warm"}, "temperature must be a positive number"),
        ({"eta": 9, "heat_capacity": 1}, "also needs 'bulk_viscosity' and 'eucken_factor'"),
        (ROTOR | {"heat_capacity": 718}, "over Boltzmann's constant"),
        (ROTOR | {"bulk_viscosity": 1.3e-5}, "ratio to the shear viscosity"),
        (ROTOR | {"eucken_factor": 0.71}, "eucken_factor.*must lie between 1.2"),
        (ROTOR | {"eucken_factor": 26}, "eucken_factor.*must lie between 1.2"),
        ({"etta": 10}, "Did you mean 'eta'"),
        ({"model": "lenard_jones"}, "Did you mean 'lennard_jones'"),
        ({"model": "vss", "omega": 0.8}, "takes omega and alpha"),
        ({"model": "hard_sphere", "eta": 7}, "takes no parameter"),
        ({"name": "argon", "viscosity": 1e-5}, "either a name"),
        ({"eta": 7, "viscosity": 1e-5}, "all of molecular_mass"),
        ({"eta": 7} | OWN | {"molecular_mass": 40}, "in kg"),
        ({"model": "vhs", "omega": 0.31}, "at least 0.5"),
        ({"model": "lennard_jones", "reduced_temperature": 0}, "between 0.1"),
        *(({"eta": eta}, "above 3") for eta in (3, -math.inf, math.nan, "ten", True, 10**400)),
    ],
)
def test_a_bad_description_is_refused_with_the_cause(description, message):
    with pytest.raises(InputError, match=message):
        Gas.from_description(description)


@pytest.mark.parametrize(
    ("energies", "table", "message"),
    [
        ([10, 0.1], [1, 1], "increasing"),
        ([100, 3000], [1, 1], "units of kT"),
        ([0.1, 10], [1, -1], "positive"),
        ([0.1, 10], [1, 1, 1], "one value for each"),
        ([0.1, 10], [[1, 1], [1]], "equal length"),
        ([0.1, 10], [[1, 1], [0.5, 0.5]], "No scattering law"),
    ],
)
def test_a_bad_table_is_refused_with_the_cause(energies, table, message):
    with pytest.raises(InputError, match=message):
        Gas.from_cross_sections(energies, table)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda gas: gas.molecular_mass, "no mass or viscosity"),
        (lambda gas: gas.viscosity(300), "no mass or viscosity"),
        (lambda gas: gas.at(-1), "positive"),
        (lambda gas: gas.coefficients("orginal"), "Did you mean 'original'"),
        (lambda gas: gas.coefficients(terms=3), "from 4 to 60"),
        (lambda gas: convert_knudsen(gas, 1, "Byrd"), "Did you mean 'bird'"),
        (lambda gas: Gas("argon"), "class method"),
    ],
)
def test_what_a_gas_cannot_do_is_refused_with_the_cause(call, message):
    with pytest.raises(InputError, match=message):
        call(Gas.maxwell())
