"""The C kernels at sizes that fill no whole vector, and GMRES with few vectors."""

from mpi4py import MPI

import numpy as np
import pytest
from flows import HARD, enclosed

import r13fem
from r13fem import Wall
from r13fem.boltzmann.products import Products, Transform
from r13fem.discrete import compiler
from r13fem.solvers import krylov

WIDTHS = [2, None, 8]  # doubles in a vector; None for this machine's


@pytest.fixture
def width(request, monkeypatch):
    """The compiler makes the widest vectors of narrower ones, so any machine can run them."""
    if request.param:
        monkeypatch.setattr(compiler, "vector_level", tuple)
        flags = [*compiler._LIBRARY_FLAGS, *["-D__AVX512F__"] * (request.param == 8)]
        monkeypatch.setattr(compiler, "_LIBRARY_FLAGS", flags)


@pytest.mark.parametrize("width", WIDTHS, indirect=True)
def test_the_factorized_transforms_are_the_dense_ones(width):
    random, transform = np.random.default_rng(0), Transform(MPI.COMM_SELF, 18)
    for _ in range(40):
        count, rows, groups = random.integers(1, [40, 40, 30])
        sizes = random.integers(1, 28, groups).tolist()
        angular = random.standard_normal((count + 2, sum(sizes)))
        functions = Products(angular, random.standard_normal((count + 2, 18, groups)), sizes)
        run, a = slice(1, count + 1), random.standard_normal((rows, sum(sizes), 2)) @ [1, 1j]
        h = transform.expand(functions, run, a, np.empty((count, rows, 18), complex))
        np.testing.assert_allclose(h, a @ functions.values[run].mT, atol=1e-11)
        expected = a + (h @ functions.values[run]).sum(axis=0)
        transform.contract(functions, run, h, a)
        np.testing.assert_allclose(a, expected, atol=1e-8)


@pytest.mark.parametrize("width", WIDTHS, indirect=True)
def test_nine_speeds_in_vectors_of_any_width_conserve_energy_and_obey_reciprocity(width):
    def shaken(left, right):
        mesh, air = r13fem.channel_mesh(3), r13fem.Gas.named("air")
        walls = {"left": Wall(left, accommodation=0.7), "right": Wall(right)}
        settings = {"equations": "boltzmann", "speeds": 9, "degree": 1}
        return r13fem.Problem(mesh, air, 0.4, walls, **settings).harmonic(2.0)

    first, second = shaken(1, 0), shaken(0, 1)
    assert first.heat_flow("right") == pytest.approx(second.heat_flow("left"), rel=1e-5)
    capacity = r13fem.Gas.named("air").internal.heat_capacity
    stored = 3 / 2 * first.mean("theta") + capacity * first.mean("theta_internal")
    lost = first.heat_flow("left") + first.heat_flow("right")
    assert lost == pytest.approx(-2j * stored, rel=1e-5)


@pytest.mark.parallel
def test_three_vectors_that_may_grow_in_number_solve_what_three_alone_cannot(monkeypatch):
    monkeypatch.setattr(krylov, "_BASIS", 0)
    comm, size = MPI.COMM_WORLD, 12
    matrix = np.roll(np.eye(size), 1, axis=0) + 0.1 * np.eye(size)
    own = np.array_split(np.arange(size), comm.size)[comm.rank]

    def solved(room):
        def operator(x):
            return matrix[own] @ np.concatenate(comm.allgather(x))

        preset, zero = {"ksp_rtol": 1e-11, "ksp_max_it": 100}, np.zeros(len(own))
        solver = krylov.MatrixFreeSolver(comm, operator, zero, room, preset, {})
        return solver.improved(zero, 1.0 * (own == 0), 1, lambda *_: None)

    assert solved(1e6) == pytest.approx(np.linalg.inv(matrix)[own, 0], abs=1e-10)
    with pytest.raises(r13fem.SolveError, match="after 100 iterations"):
        solved(0)


@pytest.mark.parallel
def test_restarts_and_petscs_own_gmres_give_the_same_flow(monkeypatch):
    mesh = r13fem.rectangle_mesh(3)
    walls = enclosed(mesh, top=Wall(1))
    problem = r13fem.Problem(mesh, HARD, 1, walls, equations="boltzmann", directions=128)
    expected = problem.replace(petsc_options={"ksp_type": "gmres"}).solve()
    assert problem.solve().report.iterations == expected.report.iterations
    monkeypatch.setattr(krylov, "_BASIS", 0)
    assert problem.solve().heat_flow("top") == pytest.approx(expected.heat_flow("top"), rel=1e-5)


@pytest.mark.parallel
def test_an_acceleration_that_hides_the_residual_is_found_out(monkeypatch):
    def cancelling(_, residual, load=None):
        return residual._make(-each for each in residual)

    monkeypatch.setattr("r13fem.boltzmann.acceleration.Acceleration.__call__", cancelling)
    walls = {"left": Wall(1), "right": Wall()}
    problem = r13fem.Problem(r13fem.channel_mesh(3), HARD, 1, walls, equations="boltzmann")
    with pytest.raises(r13fem.SolveError, match="a sweep still changes"):
        problem.solve()
