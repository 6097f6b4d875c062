"""Time stepping: accuracy, order, and the laws that it keeps."""

import numpy as np
import pytest
from flows import MAXWELL, channel, largest_difference, last, problem_of
from support import reference

import r13fem
from r13fem import Wall

POINTS = np.linspace(-0.5, 0.5, 41)[:, None]
(SUDDEN,) = reference("channel_transient")


@pytest.mark.parallel
def test_a_sudden_start_matches_laplace_inversion():
    problem = problem_of(SUDDEN, r13fem.channel_mesh(100, grading=10))
    expected = {state["time"]: state["fields"] for state in SUDDEN["states"]}
    for state in problem.evolve(2.0, 5e-3, SUDDEN["initial"]):
        if fields := expected.pop(round(state.time, 9), None):
            assert largest_difference(state.sample(SUDDEN["points"]), fields) < 1e-4
    assert not expected


def test_the_default_method_does_not_ring_where_crank_nicolson_does():
    problem, first = problem_of(SUDDEN, r13fem.channel_mesh(400)), SUDDEN["states"][0]
    errors = [
        largest_difference(
            last(problem.evolve(0.1, 5e-3, SUDDEN["initial"], method)).sample(SUDDEN["points"]),
            first["fields"],
        )
        for method in ("tr-bdf2", "crank-nicolson")
    ]
    assert errors[0] < 1e-4 < 1e-3 < errors[1]


@pytest.mark.parametrize("method", ["tr-bdf2", "crank-nicolson"])
def test_both_methods_are_second_order(method):
    """The differences between successive halvings fall by four."""
    problem = channel(right=Wall("sin(3*t)**3", (0, "t**3")), heat_source="x*t**2")
    coarse, medium, fine = (
        last(problem.evolve(0.8, step, method=method)).sample(POINTS)
        for step in (0.02, 0.01, 0.005)
    )
    order = np.log2(largest_difference(coarse, medium) / largest_difference(medium, fine))
    assert order == pytest.approx(2, abs=0.15)


def test_uniform_heat_flux_and_stress_decay_at_the_collision_rates():
    """Between mirrors, tangential q̄ and σ̄ stay uniform and fall as exp(−2t/3Kn), exp(−t/Kn)."""
    mirror, stress = r13fem.Symmetry(), np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    problem = channel(MAXWELL, 0.5, mirror, mirror, cells=4)
    found = last(problem.evolve(0.5, 1e-3, {"q_bar": (0, 1), "sigma_bar": stress})).sample([[0.1]])
    assert found["q"][0] == pytest.approx([0, np.exp(-2 / 3), 0], abs=1e-6)
    assert found["sigma"][0] == pytest.approx(stress * np.exp(-1), abs=1e-6)


@pytest.mark.parallel
@pytest.mark.filterwarnings("ignore:The mesh is too coarse")
@pytest.mark.parametrize("seed", range(10))
def test_entropy_never_falls_and_mass_stays_in_an_unforced_channel(seed):
    rng = np.random.default_rng(seed)
    gas = r13fem.Gas.power_law(3.2 + rng.exponential(6))
    left, right = (Wall(accommodation=chi) for chi in rng.permutation([0, 1, *rng.random(2)])[:2])
    model, method = ["modified", "original"][seed % 2], ["tr-bdf2", "crank-nicolson"][seed > 6]
    problem = channel(gas, 10 ** rng.uniform(-2, 0.5), left, right, cells=24, wall_model=model)

    def wave():
        return "{}*sin({}*x + {})".format(*rng.normal(size=3) * [1, 20, 3])

    shear = wave()
    initial = {"rho": wave(), "theta": wave(), "v": (wave(), wave()), "q_bar": (wave(), wave())}
    initial["sigma_bar"] = [[0, shear], [shear, 0]]
    states = [problem.initial_state(initial)]
    states += problem.evolve(1.0, 10 ** rng.uniform(-2, -1), initial, method)
    entropy, mass = np.array([(state.entropy(), state.mass()) for state in states]).T
    assert np.diff(entropy).min() > -1e-13
    assert entropy[-1] > entropy[0]
    assert np.ptp(mass) < 1e-11


def test_entropy_is_minus_half_the_weighted_squares():
    initial = {"rho": 1, "theta": 2, "v": (0, 3), "q_bar": (4,), "sigma_bar": [[0, 5], [5, 0]]}
    expected = -(1 + 3 / 2 * 4 + 9 + 2 / 5 * 16 + 50 / 2) / 2
    assert channel().initial_state(initial).entropy() == pytest.approx(expected)


def test_a_closed_channel_gains_the_mass_that_is_put_in():
    final = last(channel(left=Wall(velocity=("t",)), mass_source=0.5).evolve(0.4, 0.05))
    assert final.mass() == pytest.approx(0.4**2 / 2 + 0.5 * 0.4)


def test_any_two_of_density_temperature_and_pressure_fix_the_third():
    state = {"rho": 0.1, "theta": 0.2, "p": 0.3}
    for missing in state:
        given = {name: value for name, value in state.items() if name != missing}
        assert channel().initial_state(given).mean(missing) == pytest.approx(state[missing])


def test_the_last_step_is_shortened_to_reach_the_end():
    states = list(channel(mass_source=1).evolve(0.25, 0.1))
    assert [state.time for state in states] == pytest.approx([0.1, 0.2, 0.25])
    assert [state.mass() for state in states] == pytest.approx([0.1, 0.2, 0.25])


@pytest.mark.parallel
def test_a_run_goes_on_from_a_solution_as_if_unbroken():
    problem = channel(right=Wall("sin(9*t)", (0, 1)))
    resumed = last(problem.evolve(0.3, 0.01, initial=last(problem.evolve(0.12, 0.01))))
    unbroken = last(problem.evolve(0.3, 0.01))
    assert largest_difference(resumed.sample(POINTS), unbroken.sample(POINTS)) < 1e-11


def test_a_steady_state_stays_put():
    problem = channel(right=Wall(1, (0, 1)))
    steady = problem.solve()
    later = last(problem.evolve(0.1, 0.05, initial=steady))
    assert largest_difference(later.sample(POINTS), steady.sample(POINTS)) < 1e-10
