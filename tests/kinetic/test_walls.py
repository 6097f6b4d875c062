from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from r13fem import InputError
from r13fem.kinetic import WALL_MODELS, Gas

GASES = [Gas.power_law(3.5), Gas.maxwell(), Gas.hard_sphere(), Gas.lennard_jones(2.4)]


def full(law):
    middle = np.diag([0, 1, 0])
    return law.heat + middle / law.heat_compliance, law.shear + middle / law.shear_compliance


def heat_conditions(c, chi):
    """The paper's three conditions and the three derivative fluxes, as rows that act on
    θ, q̄_n, σ̄_nn and Kn times div q̄, ∂q̄_⟨n,n⟩, ∂v_⟨n,n⟩, ∂_nθ, (div σ̄)_n, ∂σ̄_⟨nn,n⟩."""
    conditions = [
        [c.m11, -1 / chi, c.m12, -c.m13, -c.m14, -c.m15, 0, 0, 0],
        [-c.m21, -c.m26 / chi, c.m22, c.m23, c.m24, c.m25, -c.m27 / chi, c.m28 / chi, 0],
        [-c.m61, c.m66 / chi, c.m62, c.m63, c.m64, c.m65, c.m69 / chi, c.m68 / chi, c.m67 / chi],
    ]
    fluxes = [
        [0, 0, 0, -3 / 2 * c.k1, 3 / 2 * c.k2, 0],
        [-4 / 5 * c.k6, -24 / 25 * c.k7, -c.k4, 0, 0, 0],
        [0, 0, 0, 3 / 2 * c.k2, -c.k10 / 2, -3 / 2 * c.k9],
    ]
    return np.array(conditions), np.array(fluxes)


def shear_conditions(c, chi):
    """Likewise on v_t, σ̄_nt, q̄_t and Kn times (div σ̄)_t, ∂σ̄_⟨tn,n⟩, ∂_tθ, ∂v_⟨t,n⟩, ∂q̄_⟨t,n⟩."""
    conditions = [
        [c.m31, -1 / chi, c.m32, -c.m33, -c.m34, c.m35, 0, 0],
        [-c.m41, c.m46 / chi, c.m42, c.m43, c.m44, -c.m45, c.m47 / chi, c.m48 / chi],
        [-c.m51, c.m56 / chi, c.m52, c.m53, c.m54, -c.m55, c.m57 / chi, c.m58 / chi],
    ]
    fluxes = [
        [0, 0, 0, -c.k3, -c.k4],
        [-c.k10 / 2, -2 * c.k9, 3 / 2 * c.k2, 0, 0],
        [0, 0, 0, -c.k4, -24 / 25 * c.k7],
    ]
    return np.array(conditions), np.array(fluxes)


@pytest.mark.parametrize("wall_model", WALL_MODELS)
@pytest.mark.parametrize("gas", GASES, ids=repr)
def test_the_weak_form_is_the_papers_conditions_solved_for_the_fluxes(gas, wall_model):
    coefficients = gas.coefficients(wall_model)
    law, c = coefficients.wall(0.7), SimpleNamespace(**coefficients.as_dict(0.7))
    for matrix, sector in zip(full(law), (heat_conditions, shear_conditions), strict=True):
        conditions, fluxes = sector(c, law.chi_tilde)
        if gas == Gas.maxwell():
            # Maxwell molecules have no rows 2 and 5.
            conditions = conditions[[0, 2] if sector is heat_conditions else [0, 1]]
        derivatives = np.linalg.lstsq(fluxes, matrix, rcond=1e-12)[0]
        np.testing.assert_allclose(fluxes @ derivatives, matrix, rtol=0, atol=1e-10)
        np.testing.assert_allclose(
            conditions[:, 3:] @ derivatives, -conditions[:, :3], rtol=0, atol=1e-10
        )
    assert law.cross == pytest.approx(c.k9 * law.chi_tilde * c.m71)


@settings(max_examples=60)
@given(st.sampled_from(GASES), st.sampled_from(WALL_MODELS), st.floats(1e-3, 1.99))
def test_walls_are_reciprocal_and_produce_entropy(gas, wall_model, accommodation):
    c = gas.coefficients(wall_model)
    for matrix, conserved in zip(full(c.wall(accommodation)), (c.k0, c.k5), strict=True):
        # With what streaming leaves on the wall, only the middle row and column are skew.
        matrix[::2, 1] += conserved, 2 / 5 * c.k8
        signed = np.diag([1, -1, 1]) @ matrix
        np.testing.assert_allclose(signed, signed.T, rtol=1e-12, atol=1e-11)
        assert np.linalg.eigvalsh(matrix + matrix.T)[0] > -1e-11


@pytest.mark.parametrize("wall_model", WALL_MODELS)
def test_a_specular_wall_is_the_limit_of_small_accommodation(wall_model):
    c = Gas.hard_sphere().coefficients(wall_model)
    specular, nearly = c.wall(0), c.wall(1e-9)
    assert specular.heat_compliance == specular.shear_compliance == specular.cross == 0
    np.testing.assert_allclose(specular.heat, nearly.heat, atol=1e-8)
    np.testing.assert_allclose(specular.shear, nearly.shear, atol=1e-8)


@pytest.mark.parametrize("reduced_temperature", [0.71, 0.725, 2.3, 2.36, 2.4])
def test_lennard_jones_walls_stay_near_those_of_the_like_power_law(reduced_temperature):
    gas = Gas.lennard_jones(reduced_temperature)
    like = Gas.power_law((2 * gas.omega + 3) / (2 * gas.omega - 1))
    found, expected = (full(g.coefficients().wall(1)) for g in (gas, like))
    np.testing.assert_allclose(found, expected, atol=0.05)


def test_calibration_changes_one_entry_only():
    plain, tuned = (Gas.hard_sphere().coefficients(m).wall(0.6) for m in ("modified", "calibrated"))
    np.testing.assert_allclose(
        [tuned.heat, tuned.shear], [plain.heat, plain.shear], rtol=0, atol=1e-14
    )
    assert tuned.shear_compliance == plain.shear_compliance
    assert tuned.heat_compliance < plain.heat_compliance


@pytest.mark.parametrize("accommodation", [-0.1, 2, np.nan, "1", None])
def test_an_impossible_accommodation_is_refused(accommodation):
    with pytest.raises(InputError, match="accommodation must be at least 0 and below 2"):
        Gas.maxwell().coefficients().wall(accommodation)
