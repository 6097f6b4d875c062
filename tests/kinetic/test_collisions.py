import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import eval_legendre, roots_genlaguerre

from r13fem.kinetic import Gas
from r13fem.kinetic.collisions import collision_matrices

GASES = [Gas.power_law(3.2), Gas.hard_sphere(), Gas.vss(0.8, 1.4), Gas.lennard_jones(1.5)]


def test_maxwell_molecules_have_their_known_eigenvalues():
    a = collision_matrices(Gas.maxwell().molecules, [12] * 4)
    found = a[0][2, 2], a[1][1, 1], a[2][0, 0], a[2][1, 1], a[3][0, 0]
    assert found == pytest.approx((-2 / 3, -2 / 3, -1, -7 / 6, -3 / 2), abs=1e-13)


@pytest.mark.parametrize("l", [0, 1, 2, 5, 12])
def test_a_constant_collision_rate_gives_the_spectrum_of_wang_chang_and_uhlenbeck(l):
    def eigenvalue(l, n):
        def integrand(chi):
            halves = np.array([np.cos(chi / 2), np.sin(chi / 2)])
            gain = halves ** (2 * n + l) @ eval_legendre(l, halves)
            return (gain - 1 - (n == l == 0)) * np.sin(chi)

        return quad(integrand, 0, np.pi)[0]

    expected = np.diag([eigenvalue(l, n) for n in range(15)]) / -eigenvalue(2, 0)
    found = collision_matrices(Gas.vhs(1).molecules, [15] * 13)[l]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_collisions_conserve_mass_momentum_and_energy_and_damp_all_else(gas):
    for l, a in enumerate(collision_matrices(gas.molecules, [20] * 5)):
        conserved = max(2 - l, 0)
        np.testing.assert_allclose(a, a.T, rtol=0, atol=1e-13)
        assert not a[:conserved].any()
        assert np.linalg.eigvalsh(a[conserved:, conserved:]).max() < 0


def test_hard_spheres_have_their_classical_viscosity_and_conductivity():
    c = Gas.hard_sphere().coefficients()
    assert c.viscosity == pytest.approx(1.016034, abs=1e-6)
    assert c.conductivity / 3.75 == pytest.approx(1.025218, abs=1e-6)


@pytest.mark.parametrize("eta", [3.5, 5, 9, 40])
def test_power_law_cross_sections_equal_those_of_adaptive_quadrature(eta):
    def deflection(b):
        def radial(w):
            return 1 - w**2 - (w / b) ** (eta - 1)

        end = brentq(radial, 0, 1, xtol=1e-15)
        return np.pi - 4 * quad(lambda t: end * t / np.sqrt(radial(end * (1 - t * t))), 0, 1)[0]

    def cross_section(j):
        def integrand(b):
            return 2 * b * (1 - eval_legendre(j, np.cos(deflection(b))))

        return quad(integrand, 0, 60 ** (4 / (eta - 1)), points=[1, 1.3], limit=200, epsabs=1e-7)[0]

    found = Gas.power_law(eta).molecules.cross_sections(np.ones(1), 3)[::2, 0]
    assert found == pytest.approx([cross_section(2), cross_section(6)], rel=3e-7)


@pytest.mark.parametrize(
    ("reduced_temperature", "omega_22", "omega_44"),
    [(0.5, 2.2852, 1.98866), (10, 0.824377, 0.800004)],
)
def test_lennard_jones_collision_integrals_match_the_fit_of_kim_and_monroe(
    reduced_temperature, omega_22, omega_44
):
    energy, weight = roots_genlaguerre(150, 3)
    q2, q4 = Gas.lennard_jones(reduced_temperature).molecules.cross_sections(energy, 2)
    # 1 − P_2 = 3/2 (1 − cos²) and 1 − P_4 = 35/8 (1 − cos⁴) − 15/4 (1 − cos²).
    assert weight @ q2 / math.factorial(3) == pytest.approx(omega_22, rel=5e-4)
    fourth = 8 / 35 * (q4 + 5 / 2 * q2) / (4 / 5)
    assert weight @ (fourth * energy**2) / math.factorial(5) == pytest.approx(omega_44, rel=5e-4)


def test_soft_sphere_cross_sections_follow_from_their_deflection_law():
    omega, alpha, energy = 0.8, 1.4, np.array([0.5, 3.0])

    def average(j):
        return quad(lambda area: 1 - eval_legendre(j, 2 * area ** (1 / alpha) - 1), 0, 1)[0]

    expected = np.outer([average(j) for j in (2, 4, 6)], energy ** (0.5 - omega))
    np.testing.assert_allclose(Gas.vss(omega, alpha).molecules.cross_sections(energy, 3), expected)
