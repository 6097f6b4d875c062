"""Figures that need no clock: orders of convergence, and iteration counts."""

from itertools import product
from math import inf

import numpy as np
from measure import Table, relative_error

import r13fem
from r13fem import Opening, Symmetry, Wall

_INNER = Wall("1 + x/hypot(x, y)", ("-0.3*y/hypot(x, y)", "0.3*x/hypot(x, y)"))
_WALLS = {"inner": _INNER, "outer": Wall(0.2, ("x*y/8", "-x*x/8"))}


def orders() -> Table:
    """log₂ of the ratio of successive differences, on three annuli, each twice as fine.

    With degree k, theory promises order k + 1 only to q̄ and σ̄. The others act as Lagrange
    multipliers and get order k, as the pressure does in Stokes flow, though on regular meshes they
    often gain an order at degrees 1 and 2. In cells far larger than Kn, q̄ and σ̄ are gradients of
    θ and v, and lose an order in their turn.
    """
    names = ("p", "theta", "v", "q_bar", "sigma_bar")
    yield ["η", "Kn", "Grading", "Degree", *names]
    square, angle = np.random.default_rng(0).uniform([0.25, 0], [4, 7], (20_000, 2)).T
    points = np.sqrt(square)[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    runs = [(5, 0.01, 30, 2), (5, 1, 3, 2), (inf, 0.01, 30, 2), (inf, 1, 3, 2), (inf, 1, 30, 2)]
    for eta, knudsen, grading, degree in [*runs, (5, 0.1, 3, 1), (5, 0.1, 3, 3)]:
        fields = []
        for factor in (1, 2, 4):
            cells = np.array({1: (16, 32), 2: (10, 16), 3: (6, 10)}[degree]) * factor
            mesh, gas = r13fem.annulus_mesh(cells, grading, order=degree), r13fem.Gas.power_law(eta)
            problem = r13fem.Problem(mesh, gas, knudsen, _WALLS, degree=degree)
            fields.append(problem.solve().sample(points))
        first, second = (
            [relative_error(a[n], b[n]) for n in names] for a, b in (fields[:2], fields[1:])
        )
        rates = np.log2(np.divide(first, second))
        yield [f"{eta}", f"{knudsen}", f"{grading}", f"{degree}", *(f"{r:.1f}" for r in rates)]


def iterations() -> Table:
    """Krylov iterations as h halves: of a steady solve, and of both stages of a time step.

    The 2D meshes have 2,600 to 150,000 unknowns, and the shell 6,400 to 340,000. The counts rise
    most for Maxwell molecules in cells far smaller than the mean free path, where σ̄ has weakly
    damped modes along the walls that the preconditioner does not represent.
    """
    yield ["Problem", "η", "Kn", "Steady", "A step of 0.05"]
    stream = {"inner": Wall(1), "outer": Opening(velocity=(1, 0, 0))}
    cavity = {"left": Wall(), "right": Symmetry(), "bottom": Wall(1), "top": Wall(velocity=(1,))}
    problems = {
        "annulus": ([r13fem.annulus_mesh(n) for n in (4, 8, 16, 32)], _WALLS),
        "cavity": ([r13fem.rectangle_mesh(n) for n in (8, 16, 32, 64)], cavity),
        "open annulus": ([r13fem.annulus_mesh(n) for n in (4, 8, 16, 32)], stream),
        "open shell": ([r13fem.shell_mesh(n) for n in (2, 4, 8)], stream),
    }
    for name, eta, knudsen in product(problems, (5, inf), (0.02, 0.1, 1)):
        meshes, boundaries = problems[name]
        counts = []
        for mesh in meshes:
            gas = r13fem.Gas.power_law(eta)
            problem = r13fem.Problem(mesh, gas, knudsen, boundaries, solver="iterative")
            solutions = problem.solve(), next(problem.evolve(0.05, 0.05))
            counts.append([str(solution.report.iterations) for solution in solutions])
        yield [name, f"{eta}", f"{knudsen}", *map(", ".join, zip(*counts, strict=True))]
