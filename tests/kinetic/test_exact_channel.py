import numpy as np
import pytest
from support import reference

from r13fem import InputError
from r13fem.kinetic import WALL_MODELS, Gas, exact_channel

DRIVEN = {"temperature": (0.1, 0.4), "velocity": ((0, 0.2, 0), (0, -0.1, 0.3))}
X = np.linspace(-0.5, 0.5, 11)


def assert_same_fields(found, expected, tolerance):
    assert set(found) == set(expected)
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=0, atol=tolerance, err_msg=name)


@pytest.mark.parametrize("case", reference("channel_steady"))
def test_it_equals_collocation_of_the_strong_form(case):
    left, right = case["boundaries"]["left"], case["boundaries"]["right"]
    solution = exact_channel(
        Gas.power_law(case["eta"]),
        case["knudsen"],
        body_force=case["body_force"],
        wall_model=case["wall_model"],
        **{name: (left[name], right[name]) for name in left},
    )
    assert_same_fields(solution.sample(case["points"]), case["fields"], 1e-6)


@pytest.mark.parametrize("wall_model", WALL_MODELS)
def test_it_balances_momentum_and_energy_with_zero_mean_density(wall_model):
    nodes, weights = np.polynomial.legendre.leggauss(80)
    x, force = nodes / 2, np.array([0.3, -0.7, 0.5])
    fields = exact_channel(
        Gas.power_law(8),
        0.4,
        accommodation=(0.3, 1),
        body_force=force,
        wall_model=wall_model,
        **DRIVEN,
    ).sample(x)
    traction = fields["sigma"][:, 0] + np.outer(fields["p"], [1, 0, 0])
    assert np.ptp(traction - np.outer(x, force), axis=0).max() < 1e-13
    assert np.ptp(fields["q"][:, 0]) < 1e-13
    assert weights @ fields["rho"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("wall_model", WALL_MODELS)
def test_a_specular_wall_is_the_mid_plane_of_a_channel_twice_as_wide(wall_model):
    gas = Gas.hard_sphere()
    half = exact_channel(
        gas, 0.4, accommodation=(0, 1), body_force=(0, 0, 1), wall_model=wall_model
    )
    whole = exact_channel(gas, 0.2, body_force=(0, 0, 2), wall_model=wall_model)
    assert_same_fields(half.sample(X), whole.sample((X + 0.5) / 2), 1e-12)


@pytest.mark.parametrize("wall_model", WALL_MODELS)
@pytest.mark.parametrize("step", [1e-9, -1e-9, 1e-3, -1e-3])
def test_it_is_continuous_through_maxwell_molecules(wall_model, step):
    # The original walls' thin layers lose their width there but keep their height.
    x = X[1:-1] if wall_model == "original" else X
    maxwell, nearby = (
        exact_channel(Gas.power_law(eta), 0.2, wall_model=wall_model, **DRIVEN).sample(x)
        for eta in (5, 5 + step)
    )
    assert_same_fields(nearby, maxwell, abs(step))


def test_a_dense_gas_obeys_navier_stokes_and_fourier():
    gas, knudsen = Gas.hard_sphere(), 1e-7
    c, fields = gas.coefficients(), exact_channel(gas, knudsen, **DRIVEN).sample([0.0])
    assert fields["q"][0, 0] / knudsen == pytest.approx(-0.3 * c.conductivity, rel=1e-6)
    assert fields["sigma"][0, 0, 1] / knudsen == pytest.approx(0.3 * c.viscosity, rel=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"knudsen": -1}, "knudsen"),
        ({"accommodation": 0}, "specular"),
        ({"accommodation": (1, 2)}, "below 2"),
        ({"velocity": (1, 0, 0)}, "only along y and z"),
        ({"temperature": (0, 1, 2)}, "one for each wall"),
        ({"temperature": "x"}, "must be numbers"),
        ({"body_force": (0, np.nan, 0)}, "finite"),
        ({"body_force": 1}, "three components"),
    ],
)
def test_bad_data_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        exact_channel(Gas.maxwell(), **{"knudsen": 0.1} | change)


@pytest.mark.parametrize("points", [[[0.6]], [[0.0, 0.0]]])
def test_points_off_the_channel_are_refused(points):
    with pytest.raises(InputError, match="points"):
        exact_channel(Gas.maxwell(), 0.1).sample(points)
