"""Sweeps over two keys, and which results a sweep shows."""

from pathlib import Path

import numpy as np
import pytest

from r13fem import Gas, Problem
from r13fem.io.pictures import drawing
from r13fem.kinetic import exact_channel

KNUDSENS = "[[sweep]]\nkey = 'gas.knudsen'\nvalues = [0.1, 0.01, 1]\n"
WARMTH = "[[sweep]]\nkey = 'boundaries.right.temperature'\nvalues = [0.2, 0.4]\n"
NO_PICTURE = "[output]\npictures = false\n"


def test_two_keys_give_the_exact_heat_flows_as_a_family_of_curves(run, channel, monkeypatch):
    figures, save = [], drawing.save_figure
    monkeypatch.setattr(drawing, "save_figure", lambda f, path: (figures.append(f), save(f, path)))
    done = run(channel.replace("cells = 24", "cells = 48") + KNUDSENS + WARMTH)
    gas = Gas.power_law(10)
    pairs = [[knudsen, warmth] for warmth in (0.2, 0.4) for knudsen in (0.1, 0.01, 1)]
    heat = [
        exact_channel(gas, knudsen, temperature=(0, warmth)).sample([[0]])["q"][0, 0]
        for knudsen, warmth in pairs
    ]
    keys, table = ["gas.knudsen", "boundaries.right.temperature"], done.table("sweep.csv")
    assert list(table)[:2] == done.summary["sweep"]["key"] == keys
    assert np.column_stack([table[key] for key in keys]).tolist() == pairs
    assert [point["value"] for point in done.summary["sweep"]["points"]] == pairs
    assert table["heat_flow(right)"] == pytest.approx(heat, rel=1e-5)
    assert done.files == {"summary.json", "sweep.csv", "sweep.png"}

    (figure,) = figures
    axes = figure.axes[0]
    assert (axes.get_xscale(), axes.get_ylabel()) == ("log", "heat_flow(right)")
    drawn = [line.get_ydata() for line in axes.lines]
    assert np.array(drawn) == pytest.approx(np.reshape(heat, (2, 3))[:, [1, 0, 2]], rel=1e-5)
    legend = [text.get_text() for text in figure.legends[0].get_texts()]
    assert legend == [f"{keys[1]} = 0.2", f"{keys[1]} = 0.4"]


def test_two_keys_resume_with_the_pairs_that_they_lack(run, channel, monkeypatch):
    case = channel + NO_PICTURE + "solution = true\n"
    run(case + KNUDSENS.replace(", 1]", "]") + WARMTH.replace(", 0.4", ""))
    solved, solve = [], Problem.solve

    def counted(problem):
        solved.append((problem.knudsen, problem.boundaries["right"].temperature))
        return solve(problem)

    monkeypatch.setattr(Problem, "solve", counted)
    done = run(case + KNUDSENS + WARMTH, "--resume")
    assert solved == [(1, 0.2), (0.1, 0.4), (0.01, 0.4), (1, 0.4)]
    heat = done.table("sweep.csv")["heat_flow(left)"]
    assert heat[3:] == pytest.approx(2 * heat[:3])
    assert "solution-at_0.01-at_0.4.r13" in done.files
    assert "different case" in run(case + KNUDSENS, "--resume").refusal()
    assert "different case" in run(case + WARMTH + KNUDSENS, "--resume").refusal()
    fewer = case + KNUDSENS + WARMTH.replace("0.2, ", "")
    assert "= (0.1, 0.2), which the sweep no longer lists" in run(fewer, "--resume").refusal()


def test_check_lists_each_pair_and_names_a_bad_one(command, channel):
    Path("case.toml").write_text(channel + KNUDSENS + WARMTH)
    rows = [line.split()[:3] for line in command("check", "case.toml").out.splitlines()]
    assert ["gas.knudsen", "boundaries.right.temperature", "equations"] in rows
    assert ["0.01", "0.4", "R13"] in rows
    Path("case.toml").write_text(channel + KNUDSENS + WARMTH.replace("0.4", "'w'"))
    assert "temperature) = (0.1, w)" in command("check", "case.toml").refusal()


PLATES = "mesh = {shape = 'channel', cells = 8}\n"
SLIT = "mesh = {shape = 'rectangle', cells = [4, 2], size = [20, 1]}\n"
WALLS = "boundaries.'*'.type = 'wall'\n"
ENDS = SLIT + "boundaries.right.type = 'opening'\n"


@pytest.mark.parametrize(
    ("case", "first"),
    [
        (ENDS + WALLS + "boundaries.left = {type = 'opening', pressure = 1}", "mass_flow(left)"),
        (
            ENDS
            + "boundaries.left.type = 'opening'\n"
            + WALLS
            + "boundaries.'*'.temperature = 'x'",
            "mass_flow(right)",
        ),
        (
            SLIT + WALLS + "boundaries.left = {type='periodic', partner='right', pressure_jump=1}",
            "mass_flow(left)",
        ),
        (PLATES + WALLS + "boundaries.left = {type = 'wall', temperature = 1}", "heat_flow(left)"),
        (PLATES + WALLS + "boundaries.left = {type = 'wall', power = 1}", "wall_temperature(left)"),
        (PLATES + WALLS + "boundaries.left = {type = 'wall', velocity = [0, 1]}", "force_y(left)"),
        (
            PLATES + WALLS + "boundaries.'*'.temperature = 1\nboundaries.left.type = 'wall'",
            "heat_flow(*)",
        ),
        (PLATES + WALLS + "problem.body_force = [0, 1]", "v_y(mean)"),
        (PLATES + WALLS + "problem.temperature_gradient = [0, 1]", "v_y(mean)"),
        (PLATES + WALLS + "problem.heat_source = 1", "heat_flow(*)"),
        (
            PLATES + WALLS + "boundaries.left = {type = 'wall', velocity = [1, 0]}\n"
            "harmonic.omega = 0.01\noutput.vibrating = ['left']",
            "damping(left)",
        ),
    ],
    ids=lambda text: text[-32:],
)
def test_a_sweep_shows_first_what_the_case_drives(run, case, first):
    sweep = "gas.eta = 10\nsweep = {key = 'gas.knudsen', values = [0.05, 0.1]}\n"
    done = run(f"{sweep}output.pictures = false\n{case}")
    assert done.status == 0, done.err
    (header,) = [line for line in done.out.splitlines() if line.startswith("gas.knudsen")]
    assert header.split()[1] == first
