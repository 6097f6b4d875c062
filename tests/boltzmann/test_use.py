"""Choosing the Boltzmann equation, and saving, resuming and sharing out its solutions."""

import json
import re
from dataclasses import dataclass

import numpy as np
import pytest
from flows import FIELDS, HARD, channel, enclosed, largest_difference, last
from support import launch

import r13fem
from r13fem import InputError, SolveError, Wall
from r13fem.cli import main
from r13fem.support import progress

FEW = {"equations": "boltzmann", "directions": 128, "cells": 6}
POINTS = [[-0.5], [0.1], [0.37]]

CASE = """
[mesh]
shape = "annulus"
cells = [2, 7]
[gas]
eta = 10
knudsen = 0.5
[problem]
equations = "auto"
directions = 128
collision_degree = 3
[boundaries.inner]
type = "wall"
temperature = "x + sin(3*t)"
velocity = [0, 0.1, 0.2]
accommodation = 0.7
[boundaries.outer]
type = "reservoir"
[output]
probes = [[0.9, 0.3]]
pictures = false
"""


def run(folder, text, *flags, ranks=1):
    folder.mkdir(exist_ok=True)
    (folder / "case.toml").write_text(text)
    words = ["run", str(folder / "case.toml"), "--output", str(folder / "out"), *flags]
    if ranks > 1:
        done = launch("-m", "r13fem", *words, ranks=ranks)
        assert done.returncode == 0, done.stderr
    else:
        assert main(words) == 0
    return json.loads((folder / "out" / "summary.json").read_text())


def numbers(summary):
    parts = [*summary["probes"].values(), *summary["boundaries"]["inner"].values()]
    return np.concatenate(list(map(np.ravel, parts)))


def test_a_case_says_which_equations_it_took_and_agrees_on_three_ranks(tmp_path, capsys):
    alone = run(tmp_path / "one", CASE)
    assert "Boltzmann with 128 directions and 8 speeds" in capsys.readouterr().out
    assert alone["report"]["equations"] == "boltzmann"
    assert numbers(run(tmp_path / "three", CASE, ranks=3)) == pytest.approx(
        numbers(alone), abs=1e-6
    )


def test_a_run_resumed_on_two_ranks_ends_as_an_unbroken_one(tmp_path):
    whole = run(tmp_path / "whole", CASE + "[time]\nend = 0.4\nstep = 0.1")
    run(tmp_path / "cut", CASE + "[time]\nend = 0.2\nstep = 0.1")
    resumed = run(tmp_path / "cut", CASE + "[time]\nend = 0.4\nstep = 0.1", "--resume", ranks=2)
    assert numbers(resumed) == pytest.approx(numbers(whole), abs=1e-7)


@pytest.mark.parallel
@pytest.mark.parametrize("kind", ["steady", "harmonic", "time"])
def test_a_saved_solution_comes_back_whole(folder, kind):
    problem = channel(HARD, 0.5, left=Wall(1, (0, 1), 0.5), **FEW)
    solve = {"steady": problem.solve, "harmonic": lambda: problem.harmonic(2)}
    solution = solve.get(kind, lambda: last(problem.evolve(0.1, 0.1)))()
    r13fem.save(solution, folder / "saved.r13")
    for loaded in (r13fem.load(folder / "saved.r13"), r13fem.load(folder / "saved.r13", problem)):
        assert (loaded.report.equations, loaded.report.directions) == ("boltzmann", 128)
        assert largest_difference(loaded.sample(POINTS), solution.sample(POINTS)) < 1e-13
        assert loaded.force("left") == pytest.approx(solution.force("left"), abs=1e-13)
        assert loaded.entropy() == pytest.approx(solution.entropy())
    with pytest.raises(InputError, match="equations was 'boltzmann'"):
        r13fem.load(folder / "saved.r13", problem.replace(equations="r13"))


@pytest.mark.parallel
def test_a_time_run_from_the_steady_state_stays_there_and_may_gain_a_flow_along_z():
    problem = channel(HARD, 0.5, left=Wall(1, (0, 1), 0.5), **FEW)
    steady = problem.solve()
    assert (
        largest_difference(last(problem.evolve(1, 1, steady)).sample(POINTS), steady.sample(POINTS))
        < 1e-5
    )
    pushed = last(problem.replace(body_force=(0, 0, 1)).evolve(0.01, 0.01, steady))
    assert pushed.sample([[0.1]])["v"][0] == pytest.approx(
        steady.sample([[0.1]])["v"][0] + [0, 0, 0.01], abs=1e-5
    )


def test_initial_fields_come_back_as_given_and_an_r13_solution_may_be_one():
    problem = channel(HARD, 0.5, left=Wall(1, (0, 1, 2)), **FEW)
    r13 = problem.replace(equations="r13")
    given = {"p": "x", "v": (1, "x", 2), "q_bar": ("x*x", 0, 3), "sigma_bar": np.diag([1, 2, -3])}
    fields = set(FIELDS) - {"q", "sigma"}
    for initial in (given, r13.solve()):
        found, expected = (each.initial_state(initial) for each in (problem, r13))
        assert largest_difference(found.sample(POINTS), expected.sample(POINTS), fields) < 1e-12
        assert found.entropy() == pytest.approx(expected.entropy())
    with pytest.raises(InputError, match="can go on only under it"):
        r13.evolve(1, 1, found)
    with pytest.raises(InputError, match="keeps the velocities"):
        problem.replace(speeds=10).evolve(1, 1, found)


def test_auto_takes_r13_only_where_it_is_within_about_one_percent():
    def problem(knudsen, **options):
        return channel(HARD, knudsen, left=Wall(1), cells=16, equations="auto", **options)

    for knudsen, equations in [(0.005, "r13"), (0.02, "boltzmann")]:
        solution = problem(knudsen).solve()
        exact = r13fem.kinetic.boltzmann_channel(HARD, knudsen)["heat"]
        assert solution.report.equations == equations
        assert solution.heat_flow("right") == pytest.approx(exact, rel=0.01)
    assert problem(0.005, directions=128).harmonic(10).report.equations == "boltzmann"
    with pytest.warns(r13fem.R13Warning, match="accommodation"):
        assert problem(0.02, right=Wall(accommodation=1.2)).solve().report.equations == "r13"


def test_auto_leaves_r13_a_far_field_but_no_flow_from_one_reservoir_to_another():
    def taken(left, right):
        ends = r13fem.Reservoir(left), r13fem.Reservoir(right)
        return channel(HARD, 0.001, *ends, **FEW | {"equations": "auto"}).solve().report.equations

    assert (taken(1, 1), taken(1, 0)) == ("r13", "boltzmann")


def test_the_report_gives_what_an_expert_has_set():
    mesh, chosen = r13fem.rectangle_mesh(1), {"directions": 256, "collision_degree": 4, "speeds": 8}
    report = (
        r13fem.Problem(mesh, HARD, 1, enclosed(mesh), equations="boltzmann", **chosen)
        .solve()
        .report
    )
    assert {name: getattr(report, name) for name in chosen} == chosen


@dataclass(frozen=True)
class Sticky(Wall):
    def term(self, u, test, at):
        return 2 * super().term(u, test, at)


@pytest.mark.parallel
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"equations": "dsmc"}, "Valid: .*'boltzmann'"),
        ({"terms": [lambda u, test, at: u.p * test.p]}, "terms of your own"),
        ({"left": Sticky()}, "condition of your own, as on boundary 'left'"),
        ({"left": Wall(accommodation=1.5)}, "accommodation above 1"),
        ({"directions": 12}, "directions must be a whole number from 128"),
        ({"speeds": 5, "collision_degree": 7}, "at least 8 speeds"),
        ({"left": r13fem.Symmetry(), "right": Wall(accommodation=0)}, "undetermined"),
        ({"mass_source": 1}, "no steady state"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_cause(options, message):
    with pytest.raises(InputError, match=message):
        channel(**FEW | options).solve()


@pytest.mark.parallel
def test_a_solve_that_cannot_fit_is_refused_with_the_estimate():
    problem = channel(**FEW | {"directions": 100_000, "speeds": 32, "cells": 100_000})
    with pytest.raises(InputError, match=r"needs about [\d.e+]+ GB"):
        problem.evolve(1, 1)


@pytest.mark.parallel
def test_a_solve_that_does_not_converge_raises():
    with pytest.raises(SolveError, match="after 2 iterations"):
        channel(left=Wall(1), petsc_options={"ksp_max_it": 2}, **FEW).solve()


def test_a_gas_so_dense_that_rounding_shows_gets_a_warning(recwarn):
    dense = channel(r13fem.Gas.maxwell(), 1e-6, left=Wall(1), **FEW)
    assert dense.solve().heat_flow("right") == pytest.approx(15 / 4 * 1e-6, rel=1e-3)
    assert not recwarn
    with pytest.warns(r13fem.R13Warning, match="1e.08 mean free paths across"):
        dense.replace(knudsen=1e-8).solve()


def test_ctrl_c_in_a_sweep_stops_the_solve_as_itself(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("r13fem.boltzmann.transport.Transport.unpacked", interrupt)
    with pytest.raises(KeyboardInterrupt):
        channel(left=Wall(1), **FEW).solve()


def test_a_long_solve_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr(progress, "_LONG", 0)
    channel(left=Wall(1), **FEW).solve()
    assert re.search(r"iteration \d+, residual", capsys.readouterr().err)
