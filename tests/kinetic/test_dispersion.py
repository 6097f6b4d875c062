"""Plane waves exp(z x + s t) at Kn = 1. The k⁴ term of s is the super-Burnett one."""

import numpy as np
import pytest
from scipy.linalg import block_diag

from r13fem.kinetic import Gas
from r13fem.kinetic.basis import angular_streaming, radial_streaming
from r13fem.kinetic.closure import bulk_coefficients, select_moments
from r13fem.kinetic.collisions import collision_matrices

TERMS = 31
SOUND_SPEED = np.sqrt(5 / 3)
# The mode's order m about the wave vector, and its speed.
MODES = {"sound": (0, SOUND_SPEED), "heat": (0, 0.0), "shear": (1, 0.0)}
GASES = [Gas.power_law(4), Gas.maxwell(), Gas.power_law(10), Gas.hard_sphere()]


def boltzmann(gas, m):
    """Degrees up to 4, which are exact through z⁷."""
    collisions = block_diag(*collision_matrices(gas.molecules, [TERMS] * 5)[m:])
    steps = [angular_streaming(l, m) * radial_streaming(l, TERMS) for l in range(m, 4)]
    streaming = np.zeros_like(collisions)
    streaming[TERMS:, :-TERMS] = block_diag(*steps)
    return lambda z: collisions - z * (streaming + streaming.T)


def r13(coefficients, m):
    """The paper's equations for (ρ, θ, v_x, q̄_x, σ̄_xx), or for (v_y, q̄_y, σ̄_xy)."""
    k0, k1, k2, k3, k4, k5, k6, k7, k8, k9, k10, l1, l2 = coefficients.values()
    if m == 0:
        decay = np.diag([0, 0, 0, 2 / 3 * l1, l2])
        first = [
            [0, 0, 1, 0, 0],
            [0, 0, 2 / 3, 2 / 3 * k0, 0],
            [1, 1, 0, 0, k5],
            [0, 5 / 2 * k0, 0, 0, k8],
            [0, 0, 4 / 3 * k5, 8 / 15 * k8, 0],
        ]
        second = [
            [0, 0, 0, 0, 0],
            [0, k1, 0, 0, -k2],
            [0, 0, 2 / 3 * k3, 2 / 3 * k4, 0],
            [0, 0, 5 / 3 * k4, 2 * k6 + 8 / 5 * k7, 0],
            [0, -2 * k2, 0, 0, 6 / 5 * k9 + 2 / 3 * k10],
        ]
    else:
        decay = np.diag([0, 2 / 3 * l1, l2])
        first = [[0, 0, k5], [0, 0, k8], [k5, 2 / 5 * k8, 0]]
        second = [[k3 / 2, k4 / 2, 0], [5 / 4 * k4, 6 / 5 * k7, 0], [0, 0, 16 / 15 * k9 + k10 / 2]]
    return lambda z: z**2 * np.array(second) - z * np.array(first) - decay


def taylor_series(operator, speed, radius=0.03, count=12):
    """The coefficients of z to z⁴ in the rate s(z), by Cauchy's integral around z = 0."""
    rates = []
    for z in radius * np.exp(2j * np.pi * np.arange(count // 2 + 1) / count):
        spectrum = np.linalg.eigvals(operator(z))
        rates.append(spectrum[np.argmin(abs(spectrum - speed * z))])
    return np.fft.hfft(rates)[1:5] / count / radius ** np.arange(1, 5)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_waves_follow_the_boltzmann_equation_through_the_super_burnett_order(gas, mode):
    m, speed = MODES[mode]
    exact = taylor_series(boltzmann(gas, m), speed)
    derived, printed = (
        taylor_series(r13(bulk_coefficients(select_moments(gas.molecules, TERMS, flag)), m), speed)
        for flag in (False, True)
    )
    assert derived == pytest.approx(exact, abs=1e-8)
    # The paper's sum for γ_t2, which the package follows, lacks a term; that shows in z⁴ alone.
    assert printed[:3] == pytest.approx(exact[:3], abs=1e-8)
    assert printed[3] == pytest.approx(exact[3], abs=2e-6)
