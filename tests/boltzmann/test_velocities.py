"""The discrete velocities, and the collisions and mirrors on them."""

import numpy as np
import pytest
from flows import HARD

import r13fem
from r13fem.boltzmann.directions import Directions
from r13fem.boltzmann.mirror import Mirror
from r13fem.boltzmann.relaxation import relaxation
from r13fem.boltzmann.velocities import Velocities

RANDOM = np.random.default_rng(4)
TURNED = np.linalg.qr(RANDOM.standard_normal((3, 3)))[0]
GASES = [
    HARD,
    r13fem.Gas.maxwell(),
    r13fem.Gas.power_law(3.5),
    r13fem.Gas.vss(0.8, 1.4),
    r13fem.Gas.lennard_jones(2.5),
    r13fem.Gas.from_cross_sections([0.5, 2, 10], [3, 2, 1.5]),
]


@pytest.mark.parametrize("gathered", [False, True])
@pytest.mark.parametrize("counts", [(4, 4), (7, 9)])
def test_the_directions_average_low_powers_exactly_along_any_axis(counts, gathered):
    directions = Directions(TURNED, *counts, gathered, with_z=True)
    cosines = directions.vectors @ [0.6, 0, 0.8]
    assert directions.weights.min() > 0
    for power in range(8):
        assert directions.weights @ cosines**power == pytest.approx((1 - power % 2) / (power + 1))


@pytest.mark.parametrize("gas", GASES, ids=lambda gas: gas.description["model"])
def test_collisions_conserve_dissipate_and_have_the_gass_transport_coefficients(gas):
    v = Velocities(Directions(TURNED, 4, 4, False, True), relaxation(gas.molecules, 8, 7))
    root = np.sqrt(v.weights).ravel()
    gains, moments = (each.values.reshape(len(root), -1) for each in (v.gains, v.moments))
    loss = np.diag(np.resize(v.relaxation.frequency, len(root))) - gains @ moments.T
    symmetric = root[:, None] * loss / root
    assert abs(symmetric - symmetric.T).max() < 1e-11
    assert abs(symmetric @ (root[:, None] * v.thirteen.reshape(len(root), -1)[:, :5])).max() < 1e-12
    assert np.linalg.eigvalsh(symmetric)[5] > 0.1

    # R13's coefficients hold the exact values, from 31 radial terms.
    c, fields = gas.coefficients(), v.measures(v.vectors)
    heat = v.average(fields["q"], v.thirteen)[0, v.names.index("q_bar_x")] * v.conduction
    shear = v.average(fields["sigma"][..., 0], v.thirteen)[1, v.names.index("sigma_bar_xy")]
    assert heat == pytest.approx(15 / 4 * c.k0**2 / c.l1 + 3 / 2 * c.k1, rel=2e-3)
    assert shear * v.friction == pytest.approx(c.k5**2 / c.l2 + c.k3 / 2, rel=2e-3)


def test_inelastic_collisions_are_symmetric_and_conserve_only_the_whole_energy():
    rates = HARD.with_internal_energy(1.5, 2, 1.8).internal.rates(HARD.molecules)
    collisions = relaxation(HARD.molecules, 8, 5, rates)
    root, s, of_h = np.sqrt(collisions.weights), collisions.speeds, collisions.translational
    conserved = [[of_h, of_h * (s**2 - 3) / 2 + collisions.internal], [of_h * s], []]
    for l, functions in enumerate(conserved):
        loss = np.diag(collisions.frequency) - collisions.gains[l] @ collisions.moments[l].T
        symmetric = root[:, None] * loss / root
        assert abs(symmetric - symmetric.T).max() < 1e-12
        assert all(abs(symmetric @ (root * each)).max() < 1e-12 for each in functions)
        assert np.linalg.eigvalsh(symmetric)[len(functions)] > 0.1


@pytest.mark.parametrize("with_z", [False, True])
def test_an_oblique_mirror_is_exact_for_quadratics_reciprocal_and_dissipative(with_z):
    directions = Directions(TURNED if with_z else np.eye(3), 4, 5, False, with_z)
    omega, count = directions.vectors, len(directions.vectors)
    normal = np.array([0.48, 0.64, 0.6] if with_z else [0.6, 0.8, 0])
    cosines = omega @ normal
    matrix = Mirror(directions, normal[None])(np.eye(count)[None])[0]
    leaving, returning = cosines > 0, cosines < 0
    matrix = matrix * np.outer(returning, leaving)

    tangential = omega - np.outer(cosines, normal)
    h = 1 + tangential[:, 0] - 3 * tangential[:, 0] * tangential[:, 1] + cosines**2
    assert (matrix @ h)[returning] == pytest.approx(h[returning])
    flux = directions.weights * abs(cosines)
    assert (flux * h) @ matrix == pytest.approx(flux * h * leaving, abs=1e-14)
    scaled = np.sqrt(flux)[:, None] * matrix / np.sqrt(flux)
    assert np.linalg.norm(scaled, 2) < 1 + 1e-12
    reverse = directions.nearest(-omega)
    assert scaled[reverse] == pytest.approx(scaled[reverse].T, abs=1e-13)
