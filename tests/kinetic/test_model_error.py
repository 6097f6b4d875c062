import math

import numpy as np
import pytest
from support import reference

from r13fem import InputError, R13Warning
from r13fem.kinetic import Gas, accuracy, boltzmann_channel, exact_channel

FLOWS = ("heat", "shear", "flow", "creep")
GASES = [Gas.power_law(4), Gas.maxwell(), Gas.hard_sphere(), Gas.named("Ar", "lennard_jones")]


@pytest.mark.parametrize("row", reference("boltzmann_channel"))
def test_the_boltzmann_channel_matches_the_reference(row):
    found = boltzmann_channel(Gas.power_law(row["eta"]), row["knudsen"])
    assert found == pytest.approx({flow: row[flow] for flow in FLOWS}, rel=3e-4)


def test_hard_spheres_have_sones_jump_slip_and_creep_coefficients():
    """γ1, γ2, d1, k0 and K1 of Sone's asymptotic theory, whose small parameter is k."""
    gamma_1, gamma_2, jump, slip, creep, k = 1.270042, 1.922284, 2.40014, 1.25401, 0.64642, 1e-4
    gas = Gas.hard_sphere()
    found = boltzmann_channel(gas, gamma_1 * k / math.sqrt(2) / gas.coefficients().viscosity)
    heat = 5 / 2 * gamma_2 * k / math.sqrt(2) / found["heat"]
    shear = gamma_1 * k / math.sqrt(2) / found["shear"]
    assert (heat - 1) / (2 * k) == pytest.approx(jump, rel=5e-3)
    assert (shear - 1) / (2 * k) == pytest.approx(slip, rel=5e-3)
    assert found["creep"] / (math.sqrt(2) * k) == pytest.approx(creep, rel=5e-3)


@pytest.mark.parametrize("chi", [0.3, 1])
def test_without_collisions_heat_and_shear_are_free_molecular(chi):
    """The first collisions change them by a part of order 1/Kn."""
    with pytest.warns(R13Warning, match="flow and creep too low"):
        found = boltzmann_channel(Gas.hard_sphere(), 1e5, chi)
    flux = chi / (2 - chi) / math.sqrt(2 * math.pi)
    assert (found["heat"], found["shear"]) == pytest.approx((2 * flux, flux), rel=2e-5)


def test_the_r13_column_is_the_exact_channel():
    gas, walls = Gas.power_law(9), {"accommodation": 0.8, "wall_model": "original"}
    nodes, weights = np.polynomial.legendre.leggauss(200)
    driven = exact_channel(gas, 0.3, temperature=(1, 0), velocity=((0, 1, 0), (0, 0, 0)), **walls)
    middle = driven.sample([0.0])
    forced = exact_channel(gas, 0.3, body_force=(0, 1, 0), **walls).sample(nodes / 2)
    means = [weights @ forced["v"][:, 1] / 2, -weights @ forced["q"][:, 1] / 2]
    table = accuracy(gas, 0.3, **walls)
    expected = [middle["q"][0, 0], middle["sigma"][0, 0, 1], *means]
    assert [table[flow]["r13"] for flow in FLOWS] == pytest.approx(expected)


@pytest.mark.parametrize("chi", [0.5, 1])
def test_navier_stokes_fourier_with_slip_is_right_to_first_order(chi):
    """Heat transfer and Couette flow have no higher order while the walls' layers are apart."""
    thin, thinner = (accuracy(Gas.hard_sphere(), knudsen, chi) for knudsen in (1e-4, 5e-5))
    assert all(abs(thin[flow]["nsf_error"]) < 1e-12 for flow in ("heat", "shear"))
    # Creep itself is of first order, so its relative error is too.
    for flow, order in ("flow", 2), ("creep", 1):
        ratio = thin[flow]["nsf_error"] / thinner[flow]["nsf_error"]
        assert ratio == pytest.approx(2**order, rel=1e-2), flow


@pytest.mark.parametrize("chi", [0.05, 0.6, 1, 1.5])
@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_calibrated_walls_have_the_right_jump_and_heat_flux_within_two_percent(gas, chi):
    def error(knudsen):
        return abs(accuracy(gas, knudsen, chi, "calibrated")["heat"]["r13_error"])

    assert error(0.002) < 1e-8
    assert max(error(0.1), error(0.3)) < 0.02


@pytest.mark.parametrize("change", [{"knudsen": 0}, {"accommodation": 0}, {"order": 21}])
def test_bad_arguments_are_refused(change):
    with pytest.raises(InputError, match=next(iter(change))):
        boltzmann_channel(Gas.maxwell(), **{"knudsen": 0.1} | change)
