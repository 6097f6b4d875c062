"""The Kronecker products that the iterative solver holds, against the assembly by DOLFINx."""

import numpy as np
import pytest
from flows import HARD, MAXWELL, channel, enclosed, largest_difference, last

import r13fem
from r13fem import Opening, Wall
from r13fem.solvers.blocks import norm
from r13fem.solvers.kronecker import KroneckerSum

pytestmark = pytest.mark.filterwarnings("ignore::r13fem.R13Warning")


def box(gas=HARD, **options):
    mesh = r13fem.box_mesh(2, size=(1, 0.3, 2))
    walls = enclosed(mesh, left=Opening(1), right=Wall("y", (0, "z", 1)))
    return r13fem.Problem(mesh, gas, "0.1*exp(x - z)", walls, **options)


def ring():
    walls = {"inner": Wall(), "outer": Opening()}
    return r13fem.Problem(r13fem.annulus_mesh(3), HARD, "0.2 + 0.05*x", walls)


def coriolis(u, test, at):
    return 3 * (u.v[0] * test.v[1] - u.v[1] * test.v[0])


PROBLEMS = {
    "curved cells": ring,
    "maxwell molecules": lambda: box(MAXWELL),
    "hard spheres": box,
    "polyatomic": lambda: channel(r13fem.Gas.named("N2")),
    "own term": lambda: channel(terms=[coriolis]),
}


@pytest.mark.parallel
@pytest.mark.parametrize("name", PROBLEMS)
def test_they_equal_the_assembled_forms(name):
    coupling = PROBLEMS[name]()._r13.system(False).coupling
    x = np.random.default_rng(0).standard_normal(coupling.form.spaces.size)
    for build in (coupling.matrix, coupling.mass):
        expected, compact = build(compact=False), build(compact=True)
        assert isinstance(compact.blocks[4, 4], KroneckerSum)
        for found, exact in [
            (compact @ x, expected @ x),
            (compact.assembled() @ x, expected @ x),
            (compact.transposed_times(x), expected.transposed_times(x)),
        ]:
            assert norm(compact.comm, found - exact) < 1e-13 * norm(compact.comm, exact)


@pytest.mark.parallel
@pytest.mark.parametrize(
    "run",
    [lambda p: p.solve(), lambda p: p.harmonic(2.0), lambda p: last(p.evolve(0.1, 0.1))],
    ids=["steady", "harmonic", "time"],
)
def test_they_are_solved_as_quickly_as_assembled_ones(run):
    """An option for a preconditioner asks for those, even if it changes nothing."""
    compact, assembled = (
        run(box(solver="iterative", petsc_options=options))
        for options in ({}, {"pc_type": "fieldsplit"})
    )
    assert compact.report.iterations <= assembled.report.iterations + 2
    points = np.random.default_rng(0).uniform(0, [1, 0.3, 2], (20, 3))
    assert largest_difference(compact.sample(points), assembled.sample(points)) < 1e-6
