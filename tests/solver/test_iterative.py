"""The Krylov solver and its preconditioner.

Each limit on iterations is about a fifth above the count, which one and two ranks share within one.
"""

import pytest
from flows import HARD, MAXWELL, channel, enclosed, largest_difference, last, ring_points

import r13fem
from r13fem import Opening, Wall

POINTS = ring_points(50)
GASES = {"maxwell": MAXWELL, "hard": HARD}
RUNS = {
    "steady": lambda problem: problem.solve(),
    "time": lambda problem: last(problem.evolve(0.1, 0.05)),
    "harmonic": lambda problem: problem.harmonic(2.0),
}
pytestmark = pytest.mark.filterwarnings("ignore:The mesh is too coarse")


def ring(cells=4, gas=HARD, knudsen=0.2, outer=None, solver="iterative", **options):
    walls = {"inner": Wall("1 + x", ("-y", "x")), "outer": outer or Wall(velocity=("x*y", "-x*x"))}
    return r13fem.Problem(r13fem.annulus_mesh(cells), gas, knudsen, walls, solver=solver, **options)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("run", "is_open", "limit"),
    [
        ("steady", False, 30),
        ("steady", True, 30),
        ("time", False, 75),
        ("time", True, 77),
        ("harmonic", False, 74),
        ("harmonic", True, 92),
    ],
)
def test_it_finds_the_direct_solvers_answer(run, is_open, limit):
    outer = Opening("x", permeability=1e8) if is_open else None
    direct, iterative = (RUNS[run](ring(outer=outer, solver=s)) for s in ("direct", "iterative"))
    assert direct.report.iterations == 0 < iterative.report.iterations <= limit
    tolerance = 1e-10 if run == "time" else 1e-6
    assert largest_difference(iterative.sample(POINTS), direct.sample(POINTS)) < tolerance


@pytest.mark.parametrize(
    ("gas", "knudsen", "run", "limit"),
    [
        ("maxwell", 0.02, "steady", 48),
        ("maxwell", 1, "steady", 42),
        ("hard", 0.02, "steady", 41),
        ("hard", 1, "steady", 36),
        ("maxwell", 0.02, "time", 65),
        ("maxwell", 1, "time", 70),
        ("hard", 0.02, "time", 67),
        ("hard", 1, "time", 70),
    ],
)
def test_iterations_hardly_grow_when_h_halves(gas, knudsen, run, limit):
    coarse, fine = (RUNS[run](ring(n, GASES[gas], knudsen)).report.iterations for n in (4, 8))
    assert fine <= min(1.3 * coarse, limit)


@pytest.mark.parametrize(("gas", "knudsen", "limit"), [("maxwell", 1, 49), ("hard", 0.3, 33)])
def test_iterations_hardly_grow_beside_an_opening(gas, knudsen, limit):
    stream = Opening(velocity=(1, 0))
    coarse, fine = (ring(n, GASES[gas], knudsen, stream).solve().report.iterations for n in (4, 8))
    assert fine <= min(1.3 * coarse, limit)


@pytest.mark.parametrize(("gas", "limit"), [("maxwell", 50), ("hard", 44)])
def test_it_copes_with_a_dense_gas(gas, limit):
    assert ring(gas=GASES[gas], knudsen=1e-4).solve().report.iterations <= limit


def test_it_copes_with_stretched_cells_in_a_long_passage():
    mesh = r13fem.rectangle_mesh((30, 6), (1, 10), size=(30, 1))
    problem = r13fem.Problem(mesh, HARD, 0.05, enclosed(mesh, left=Opening(1), right=Opening()))
    iterative = problem.replace(solver="iterative").solve()
    assert iterative.report.iterations <= 35
    assert iterative.mass_flow("right") == pytest.approx(
        problem.solve().mass_flow("right"), rel=1e-6
    )


@pytest.mark.parallel
def test_options_reach_the_outer_solver_and_the_blocks():
    usual = ring().solve().report.iterations
    assert ring(petsc_options={"-ksp_rtol": 1e-3}).solve().report.iterations < usual / 2
    weak = {"fieldsplit_sigma_bar_pc_type": "jacobi"}
    assert ring(petsc_options=weak).solve().report.iterations > 1.5 * usual


@pytest.mark.parallel
def test_a_solve_that_does_not_converge_raises_with_advice():
    with pytest.raises(r13fem.SolveError, match=r"after 3 iterations\. Try solver='direct'"):
        ring(petsc_options={"ksp_max_it": 3}).solve()


@pytest.mark.parallel
@pytest.mark.parametrize("solver", ["direct", "iterative"])
def test_options_that_spoil_the_answer_do_not_pass_for_a_solve(solver):
    with pytest.raises(r13fem.SolveError, match="residual"):
        ring(solver=solver, petsc_options={"ksp_type": "preonly", "pc_type": "none"}).solve()


def test_wrong_options_are_reported():
    with pytest.raises(r13fem.InputError, match="gmers"):
        ring(petsc_options={"ksp_type": "gmers"}).solve()
    with pytest.warns(r13fem.R13Warning, match="ksp_rtoll"):
        channel(petsc_options={"ksp_rtoll": 1e-3}).solve()


def heated_square(**special):
    mesh = r13fem.rectangle_mesh(6, 2)
    return r13fem.Problem(mesh, HARD, 0.1, enclosed(mesh, **special), solver="iterative")


@pytest.mark.parallel
@pytest.mark.parametrize(
    "run", [lambda p: p.harmonic(1e-8), lambda p: last(p.evolve(1e9, 1e8))], ids=["wave", "steps"]
)
def test_a_closed_box_keeps_its_mass_however_slowly_it_is_heated(run):
    """One wall of four is warm, so the mean θ is 1/4, and with ρ = 0 so is the mean p."""
    assert run(heated_square(left=Wall(1))).mean("p") == pytest.approx(0.25, abs=1e-6)


@pytest.mark.parallel
def test_the_tightest_opening_still_sets_the_pressure():
    problem = heated_square(left=Opening(1, permeability=1e-10), top=Wall(velocity=(1,)))
    expected = problem.replace(solver="direct").solve().mean("p")
    assert problem.solve().mean("p") == pytest.approx(expected, rel=1e-4)


def test_a_level_that_the_walls_hold_is_left_as_accurate_as_it_was():
    problem = channel(r13fem.Gas.power_law(10), 0.2, cells=200, grading=1, heat_source=1)
    direct, iterative = (problem.replace(solver=s).solve() for s in ("direct", "iterative"))
    assert iterative.mean("theta") == pytest.approx(direct.mean("theta"), rel=1e-7)


@pytest.mark.parallel
def test_walls_carry_the_body_force_beside_a_term_that_is_not_symmetric():
    def coriolis(u, test, at):
        return 3 * (u.v[0] * test.v[1] - u.v[1] * test.v[0])

    solution = channel(terms=[coriolis], body_force=(0, 1), solver="iterative").solve()
    assert (solution.force("left") + solution.force("right"))[1] == pytest.approx(1, rel=1e-6)


def test_the_small_flow_through_a_slender_passage_is_accurate():
    mesh = r13fem.rectangle_mesh((14, 2), size=(1000, 1))
    problem = r13fem.Problem(mesh, HARD, 0.01, enclosed(mesh, left=Opening(1), right=Opening()))
    direct, iterative = (problem.replace(solver=s).solve() for s in ("direct", "iterative"))
    assert iterative.mass_flow("left") == pytest.approx(direct.mass_flow("left"), rel=1e-5)
    assert iterative.report.iterations <= 102


def test_it_copes_with_a_dense_region_beside_a_rarefied_one():
    assert ring(knudsen="where(x < 0, 0.1, 1e-4)").solve().report.iterations <= 85
