"""Reservoirs: the states that pass through them, effusion, and the gradients of their data."""

import numpy as np
import pytest
from flows import HARD, MAXWELL, channel, dense, last, moved

import r13fem
from r13fem import InputError, Reservoir, Symmetry
from r13fem.cli import main
from r13fem.data.datum import parse_datum
from r13fem.data.gradients import gradient
from r13fem.discrete.inputs import excites_z

GASES = pytest.mark.parametrize("gas", [MAXWELL, HARD], ids=["maxwell", "hard"])
POINTS = np.array([[0, 0, 0], [0.3, 0.6, 0], [1, 0.2, 0], [0.7, 1, 0]])
SQUARE = np.array([[0.0, 1.0], [0.0, 1.0]])
EFFUSION = 1 / np.sqrt(2 * np.pi)


def linear_state(grad_theta, v, grad_v):
    return Reservoir(
        0.3,
        temperature=lambda x: 0.2 + np.dot(grad_theta, x),
        velocity=[lambda x, i=i: v[i] + np.dot(grad_v[i], x) for i in range(len(v))],
    )


def assert_navier_stokes_fourier(solution, expected, grad_theta, grad_v):
    """The fields at the `POINTS` are as expected, with the fluxes of these uniform gradients."""
    c, knudsen = solution.problem.gas.coefficients(), solution.problem.knudsen
    conductivity = 15 / 4 * c.k0**2 / c.l1 + 3 / 2 * c.k1
    fluxes = {
        "q": -conductivity * knudsen * np.array(grad_theta),
        "sigma": -c.viscosity * knudsen * np.add(grad_v, np.transpose(grad_v)),
    }
    found = solution.sample(POINTS[:, :2])
    for name, values in (expected | fluxes).items():
        assert abs(found[name] - values).max() < 1e-9, name


@pytest.mark.parallel
@GASES
@pytest.mark.parametrize(
    ("grad_theta", "v", "grad_v"),
    [
        ([0, 0, 0], [1, -2], np.zeros((3, 3))),
        ([1, -2, 0], [0, 0], np.zeros((3, 3))),
        ([0, 0, 0], [0, 0], [[0, -1, 0], [1, 0, 0], [0, 0, 0]]),
        ([0, 0, 0], [0, 0], [[0, 1, 0], [0, 0, 0], [0, 0, 0]]),
    ],
    ids=["stream", "conduction", "rotation", "shear"],
)
def test_linear_states_pass_through_an_empty_domain(gas, grad_theta, v, grad_v):
    mesh = r13fem.rectangle_mesh(3)
    boundaries = dict.fromkeys(mesh.boundary_names, linear_state(grad_theta, v, grad_v))
    problem = r13fem.Problem(mesh, gas, 0.1, boundaries)
    steady = problem.solve()
    expected = {"p": 0.3, "theta": 0.2 + POINTS @ grad_theta}
    expected["v"] = [*v, 0] + POINTS @ np.transpose(grad_v)
    for solution in (steady, last(problem.evolve(0.2, 0.1, steady)), problem.harmonic(0)):
        assert_navier_stokes_fourier(solution, expected, grad_theta, grad_v)


def test_a_stream_slides_along_a_mirror():
    found = channel(HARD, 0.1, Symmetry(), Reservoir(1, velocity=(0, 2))).solve().sample([[0.0]])
    assert [*found["p"], *found["v"][0]] == pytest.approx([1, 0, 2, 0], abs=1e-10)


def test_a_ducts_temperature_gradient_goes_on_in_the_reservoir():
    solution = channel(MAXWELL, 0.1, Reservoir(), Reservoir(), temperature_gradient=(0, 1)).solve()
    found = solution.sample([[-0.5], [0.1]])
    assert abs(found["v"]).max() < 1e-12
    assert abs(found["q"] - [0, -0.375, 0]).max() < 1e-12


def test_a_shear_flow_that_speeds_up_as_a_whole_passes_too():
    far = Reservoir(velocity=("t", "x + 2*t"))
    problem = channel(HARD, 0.1, far, far, body_force=(1, 2))
    start = problem.replace(body_force=None).solve()
    found = last(problem.evolve(0.5, 0.1, start)).sample([[-0.5], [0.25]])
    assert found["v"] == pytest.approx(np.array([[0.5, 0.5, 0], [0.5, 1.25, 0]]), abs=1e-9)


@pytest.mark.parametrize(
    ("gas", "p", "theta"), [(MAXWELL, 1, 0), (MAXWELL, 0, 1), (HARD, 1, 0)], ids=["p", "T", "hard"]
)
def test_without_collisions_the_flows_are_those_of_effusion(gas, p, theta):
    """The flux of molecules is p/√(2πT), and each carries 2kT, of which 5/2 kT is not heat."""
    solution = channel(gas, 1e4, Reservoir(p, temperature=theta), Reservoir(), cells=4).solve()
    mass, energy = EFFUSION * (p - theta / 2), 2 * EFFUSION * (p + theta / 2)
    assert solution.mass_flow("right") == pytest.approx(mass, rel=1e-3)
    assert solution.heat_flow("right") == pytest.approx(energy - 5 / 2 * mass, rel=1e-3)


@GASES
def test_in_a_dense_gas_the_flow_between_reservoirs_is_that_of_evaporation(gas):
    """Without conduction, Schrage's half-range balances give 8/9 of the flow of effusion."""
    solution = channel(gas, 0.01, Reservoir(1), Reservoir()).solve()
    assert solution.mass_flow("right") == pytest.approx(8 / 9 * EFFUSION, rel=0.02)


def trapezoid(left, **options):
    mesh = moved(r13fem.rectangle_mesh(6), lambda x: x * np.c_[np.ones(len(x)), 1 + x[:, 0]])
    boundaries = dict.fromkeys(mesh.boundary_names, Reservoir()) | {"left": left}
    return r13fem.Problem(mesh, HARD, 0.1, boundaries, **options)


@pytest.mark.parallel
def test_mass_momentum_and_energy_balance():
    inlet = Reservoir("y", temperature="sin(3*y) + x", velocity=("y*y", "x*y"))
    solution = trapezoid(inlet, mass_source=1, heat_source=2, body_force=(3, 4)).solve()
    mass, heat, force = (
        sum(map(integral, solution.problem.boundaries))
        for integral in (solution.mass_flow, solution.heat_flow, solution.force)
    )
    # The area is 3/2. The equation of heat is div q = heat_source − mass_source.
    assert [mass, heat, *force] == pytest.approx(1.5 * np.array([1, 2 - 1, 3, 4, 0]), abs=1e-10)


def test_heat_flow_by_pressure_equals_mass_flow_by_temperature():
    by_pressure, by_temperature = trapezoid(Reservoir(1)), trapezoid(Reservoir(temperature=1))
    heat = by_pressure.solve().heat_flow("left")
    assert abs(heat) > 0.01
    assert heat == pytest.approx(by_temperature.solve().mass_flow("left"), rel=1e-10)


@GASES
@pytest.mark.parametrize("knudsen", [1e-4, 0.1, 10])
def test_a_reservoir_cannot_destroy_entropy(gas, knudsen):
    form = channel(gas, knudsen, Reservoir(), Reservoir(), cells=3)._r13.system(False).form
    _, a = dense(form.matrix(), form.spaces)
    production = np.linalg.eigvalsh(a + a.T)
    assert production[0] > -1e-13 * production[-1]


def test_the_iterative_solver_agrees_with_the_direct_one():
    problem = channel(HARD, 0.1, Reservoir(1, temperature="x"), Reservoir(velocity=(0, "x")))
    direct, iterative = (problem.replace(solver=s).harmonic(2) for s in ("direct", "iterative"))
    assert iterative.force("left") == pytest.approx(direct.force("left"), abs=1e-6)


@pytest.mark.filterwarnings("error")
def test_a_reservoir_is_no_wall_to_the_warnings():
    """Walls would form a gap with Kn = 0.5, and a bent one would be taken for specular."""
    strip = r13fem.rectangle_mesh(3, size=(1, 0.02))
    far = Reservoir(temperature="x")
    solution = r13fem.Problem(strip, HARD, 0.01, dict.fromkeys(strip.boundary_names, far)).solve()
    assert solution.report.feature == "the domain of size 1"
    r13fem.Problem(r13fem.annulus_mesh(2, order=1), HARD, 0.01, {"inner": far, "outer": far})


CASE = """
[mesh]
shape = "channel"
cells = 4
[gas]
name = "argon"
[units]
pressure = "1000 Pa"
temperature = "300 K"
length = "1 mm"
[output]
pictures = false
[boundaries]
left = {type = "reservoir", pressure = "1010 Pa", temperature = "300 + x", velocity = [2, "3*x"]}
right = {type = "reservoir", pressure = "1010 Pa", temperature = "300 + x", velocity = [2, "3*x"]}
"""


def test_a_case_with_units_obeys_newtons_law_when_loaded_and_solved_again(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "case.toml").write_text(CASE)
    assert main(["run", "case.toml"]) == 0
    loaded = r13fem.load("results/case/solution.r13")
    assert type(loaded.problem.boundaries["left"]) is Reservoir
    for solution in (loaded, loaded.problem.solve()):
        found = solution.sample([[0.25]])
        assert [*found["p"], *found["theta"]] == pytest.approx([1010, 300.25], rel=1e-10)
        assert found["v"][0] == pytest.approx([2, 0.75, 0], abs=1e-7)
        stress = solution.problem.gas.viscosity(300) * 3 / 1e-3
        assert solution.force("left")[1] == pytest.approx(stress, rel=1e-7)


def test_only_a_uniform_gas_at_rest_is_accepted_in_a_users_coordinates():
    class Stretched(r13fem.forms.Cartesian):
        def derivatives(self, field, x):
            return [each / 2 for each in super().derivatives(field, x)]

    channel(left=Reservoir(1, temperature=1), coordinates=Stretched())
    with pytest.raises(InputError, match="temperature of boundary 'left' cannot be differentiated"):
        channel(left=Reservoir(temperature="x"), coordinates=Stretched())


@pytest.mark.parametrize(
    ("given", "slope"),
    [
        (lambda x: x[1] + (x[0] >= 1) + (x[1] > 0.2), [0, 1, 0]),
        (lambda x: np.where(abs(x[0] - 0.5) <= 0.5, 2 * x[0], np.inf), [2, 0, 0]),
        ("sqrt(x)**2 + sqrt(1 - y)**2 + z", [1, -1, 0]),
    ],
)
def test_jumps_and_values_outside_the_mesh_do_not_disturb_a_gradient(given, slope):
    found = gradient(parse_datum(given, "temperature"), SQUARE, False)(POINTS.T)
    assert abs(found - slope).max() < 1e-9


@pytest.mark.parametrize(("origin", "size"), [(0, [1, 1e-8]), (1e6, [1, 1]), (0, [1e9, 1e9])])
def test_gradients_are_accurate_on_thin_distant_and_large_meshes(origin, size):
    wave = parse_datum(lambda x: np.sin((x[:2].T - origin) / size).sum(axis=1), "temperature")
    x = origin + POINTS * [*size, 0]
    found = gradient(wave, origin + SQUARE * np.c_[size], False)(x.T)[:, :2] * size
    assert abs(found - np.cos(POINTS[:, :2])).max() < (1e-3 if origin else 1e-6)


def test_hoop_terms_give_rotation_and_straining_flow_their_gradient_up_to_the_axis():
    velocity = parse_datum(("1 - 2*x", "y", "3*y"), "velocity", (3,))
    found = gradient(velocity, SQUARE, axisymmetric=True)(POINTS.T)
    assert abs(found - [[-2, 0, 0], [0, 1, -3], [0, 3, 1]]).max() < 1e-9


def test_gradients_are_known_to_vanish_where_the_data_are_constant():
    def of(velocity, axisymmetric):
        return gradient(parse_datum(velocity, "velocity", (3,)), SQUARE, axisymmetric)

    assert not of((1, 2, 3), False).nonzero.any()
    assert not of((1, 0, 0), True).nonzero.any()
    assert not excites_z(of(("x", "y", 0), True))
    assert excites_z(of((0, 0, "y"), True))
