"""Results of case files, against exact solutions, reference values and conservation laws."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from support import reference

import r13fem
from r13fem.cli.console import Console
from r13fem.kinetic import exact_channel
from r13fem.support.files import safe_name

BARE = "[output]\npictures = false\nfields = false\nsolution = false\n"
RING = """
[mesh]
shape = "annulus"
cells = [4, 16]
[gas]
eta = inf
knudsen = 0.5
[boundaries.inner]
type = "wall"
temperature = 1
velocity = ["-y", "x"]
[boundaries.outer]
type = "wall"
"""
ARGON = """
[mesh]
shape = "channel"
cells = 24
grading = 3
[gas]
name = "argon"
[units]
pressure = "0.5 mbar"
temperature = "300 K"
length = "1 mm"
[boundaries.left]
type = "wall"
[boundaries.right]
type = "wall"
temperature = "310 K"
"""


def exact(points, knudsen=0.2):
    walls = {"temperature": (0, 0.2), "velocity": ((0, 0, 0), (0, 0.1, 0))}
    return exact_channel(r13fem.Gas.power_law(10), knudsen, **walls).sample(points)


def test_every_output_of_a_steady_channel_holds_the_exact_solution(run, channel):
    probes = [[-0.25], [0.4]]
    done = run(f"{channel}[output]\nprobes = {probes}\nmeans = ['v']")
    summary, expected = done.summary, exact(probes)
    for name, values in expected.items():
        assert np.array(summary["probes"][name]) == pytest.approx(values, abs=1e-5)
    right = summary["boundaries"]["right"]
    assert right["heat_flow"] == pytest.approx(expected["q"][0, 0], abs=1e-8)
    assert right["force"][1] == pytest.approx(expected["sigma"][0, 0, 1], abs=1e-8)
    assert summary["means"]["v"] == pytest.approx([0, 0.05, 0], abs=1e-9)
    profile = done.table("profile.csv")
    across = exact(profile["x"][:, None])
    assert profile["theta"] == pytest.approx(across["theta"], abs=1e-5)
    assert profile["sigma_xy"] == pytest.approx(across["sigma"][:, 0, 1], abs=1e-5)
    saved = r13fem.load(done.folder / "solution.r13").sample(probes)
    assert saved["theta"] == pytest.approx(expected["theta"], abs=1e-5)
    assert f"{right['heat_flow']:.6g}" in done.out
    assert "Picture: out/picture.png" in done.out
    assert done.files == {
        "summary.json",
        "fields.vtu",
        "profile.csv",
        "solution.r13",
        "picture.png",
    }


def test_a_ring_balances_its_torques_and_its_profile_has_a_gap_in_the_hole(run):
    line = "[output.profiles.'../=a b']\nstart = [-2, 0]\nend = [2, 0]\npoints = 40"
    done = run(f"{RING}[output]\npictures = ['v']\ntorque_about = [1, 0]\n{line}")
    inner, outer = done.summary["boundaries"].values()
    assert inner["torque"][2] < 0
    assert inner["torque"][2] + outer["torque"][2] == pytest.approx(0, abs=1e-9)
    assert done.summary["inputs"]["gas"]["eta"] == "inf"
    name = f"profile-{safe_name('../=a b')}"
    profile = done.table(f"{name}.csv")
    assert np.array_equal(np.isnan(profile["theta"]), abs(profile["x"]) < 0.5)
    assert {f"{name}.png", "picture-v.png"} <= done.files


def test_a_case_with_units_gives_watts_and_says_so_everywhere(run):
    done = run(ARGON + BARE + "probes = [[0]]")
    summary, argon = done.summary, r13fem.Gas.named("argon")
    speed = math.sqrt(1.380649e-23 * 300 / argon.molecular_mass)
    model = exact_channel(argon, summary["knudsen"], temperature=(0, 10 / 300)).sample([[0]])
    watts = model["q"][0, 0] * 50 * speed
    assert summary["boundaries"]["right"]["heat_flow"] == pytest.approx(watts, rel=1e-6)
    assert summary["probes"]["theta"] == pytest.approx([305])
    assert summary["units"]["heat_flow"] == "W/m^2"
    assert "heat_flow [W/m^2]" in done.out
    assert {"x [mm]", "theta [K]", "q_x [W/m^2]"} <= set(done.table("profile.csv"))


def test_a_history_starts_from_the_initial_values_and_ends_at_the_end(run, channel):
    time = "[time]\nend = 0.105\nstep = 0.01\ninitial = {theta = '0.1*x'}\n"
    done = run(f"{channel}{time}[output]\nprobes = [[0.4]]\nhistory_every = 4\nsnapshot_every = 5")
    history = done.table("history.csv")
    assert list(history["time"]) == [0, 0.04, 0.08, 0.105]
    assert history["theta(probe 1)"][0] == pytest.approx(0.04)
    assert history["theta(probe 1)"][-1] == done.summary["probes"]["theta"][0]
    assert history["mass"] == pytest.approx(0, abs=1e-12)
    assert sorted(set(done.table("profile.csv")["time"])) == [0, 0.05, 0.1, 0.105]
    assert len(list(done.folder.glob("fields/*.vtu"))) == 4
    assert {"history.png", "picture.png"} <= done.files


def test_every_kind_of_output_can_be_switched_off(run, channel):
    time = "[time]\nend = 0.02\nstep = 0.01\n"
    done = run(f"{channel}{time}{BARE}tables = false\ncheckpoints = false", "--quiet")
    assert (done.files, done.out) == ({"summary.json"}, "")


def test_a_warning_is_one_plain_line_however_often_it_arises(run, channel):
    sweep = "[sweep]\nkey = 'boundaries.left.temperature'\nvalues = [1, 2]\n"
    dense = channel.replace("knudsen = 0.2", "knudsen = 0.1")
    done = run(f"{dense}accommodation = 1.1\n{sweep}{BARE}", "--quiet")
    assert done.status == 0
    assert re.fullmatch("r13fem: warning: .*accommodation.*\n", done.err)


def test_a_sweep_warns_of_its_first_doubtful_point_and_lists_the_others(run, channel):
    done = run(
        f"{channel}[sweep]\nkey = 'gas.knudsen'\nvalues = [0.1, 0.3, 1, 3]\n{BARE}", "--quiet"
    )
    first, others = done.err.splitlines()
    assert "At gas.knudsen = 0.3: Kn is 0.3 on the gap of 1 between" in first
    assert "Likewise at gas.knudsen = 1, 3. At 3: Kn is 3 on" in others
    reports = [point["report"] for point in done.summary["sweep"]["points"]]
    assert [report["feature_knudsen"] for report in reports] == pytest.approx([0.1, 0.3, 1, 3])


def test_a_run_prints_and_records_the_knudsen_number_of_its_feature(run):
    done = run(ARGON + BARE)
    report = done.summary["report"]
    assert report["feature_knudsen"] == pytest.approx(done.summary["knudsen"])  # the gap is 1
    assert f"on {report['feature']}" in done.out
    assert report["feature"].startswith("the gap of 1 mm between 'left' and 'right'")


def test_a_run_gets_a_progress_bar_once_it_is_long(capsys, monkeypatch):
    assert list(Console(True).track(range(5), 0, 5, "step")) == [0, 1, 2, 3, 4]
    assert capsys.readouterr().err == ""
    monkeypatch.setattr("r13fem.cli.console._LONG", -1)
    assert list(Console(True).track(range(5), 2, 7, "step")) == [0, 1, 2, 3, 4]
    assert "7/7" in capsys.readouterr().err


def test_a_sweep_of_birds_knudsen_number_gives_the_exact_heat_flows(run, channel):
    sweep = "[sweep]\nkey = 'gas.bird_knudsen'\nvalues = [0.1, 0.3]\n"
    done = run(channel.replace("knudsen = 0.2", "") + sweep)
    table, omega = done.table("sweep.csv"), 1 / 2 + 2 / 9
    ratio = math.sqrt(math.pi / 2) * 15 / ((5 - 2 * omega) * (7 - 2 * omega))
    assert table["knudsen"] == pytest.approx(table["gas.bird_knudsen"] * ratio)
    heat = [exact([[0]], knudsen)["q"][0, 0] for knudsen in table["knudsen"]]
    assert table["heat_flow(right)"] == pytest.approx(heat, abs=1e-8)
    assert [point["value"] for point in done.summary["sweep"]["points"]] == [0.1, 0.3]
    assert done.files == {"summary.json", "sweep.csv", "sweep.png"}


def test_a_sweep_of_data_factors_once_and_keeps_formulas_as_text(run, channel, monkeypatch):
    from r13fem.solvers.direct import DirectSolver

    made, build = [], DirectSolver.__init__
    monkeypatch.setattr(DirectSolver, "__init__", lambda *a, **k: made.append(build(*a, **k)))
    sweep = "[sweep]\nkey = 'boundaries.right.temperature'\nvalues = ['-x', '+2*x', 3]\n"
    done = run(channel + sweep + "[output]\nfields = true\npictures = false")
    header, *rows = done.rows("sweep.csv")
    assert [row[0] for row in rows] == ["'-x", "'+2*x", "3"]
    heat = np.array([float(row[header.index("heat_flow(left)")]) for row in rows])
    assert heat / heat[1] == pytest.approx([-0.5, 1, 3])
    assert len(made) == 1
    assert len(list(done.folder.glob("fields-*.vtu"))) == 3


def test_a_sweep_of_a_geo_parameter_meshes_each_point(run, channel):
    Path("the gap.geo").write_text(
        "DefineConstant[width = 1];\nPoint(1) = {0, 0, 0}; Point(2) = {width, 0, 0};\n"
        "Line(1) = {1, 2}; Transfinite Curve{1} = 41; Physical Curve('gas') = {1};\n"
        "Physical Point('left') = {1}; Physical Point('right') = {2};\n".replace("'", '"')
    )
    rest = channel[channel.index("[gas]") :]
    sweep = "[sweep]\nkey = 'mesh.parameters.width'\nvalues = [1, 0.5]\n"
    done = run(f"[mesh]\nfile = 'the gap.geo'\n{rest}{sweep}{BARE}")
    heat = [exact([[0]], 0.2 / width)["q"][0, 0] for width in (1, 0.5)]
    assert done.table("sweep.csv")["heat_flow(right)"] == pytest.approx(heat, abs=1e-8)


def test_a_duct_case_obeys_onsagers_reciprocity(run, channel):
    done = run(channel[: channel.index("[boundaries")] + "[duct]\n[output]\npictures = false")
    duct = done.summary["duct"]
    assert duct["mass_by_pressure"] < 0 < duct["mass_by_temperature"]
    assert duct["heat_by_pressure"] == pytest.approx(duct["mass_by_temperature"], rel=1e-6)
    assert {"profile-pressure.csv", "fields-temperature.vtu"} <= done.files


def test_a_ducts_sweep_has_its_units_and_its_knudsen_numbers(run):
    sweep = "[duct]\n[sweep]\nkey = 'units.pressure'\nvalues = ['50 Pa', '1 mbar']\n"
    table = run(ARGON[: ARGON.index("[boundaries")] + sweep + BARE).table("sweep.csv")
    assert list(table["units.pressure [Pa]"]) == [50, 100]
    assert table["knudsen"][0] == pytest.approx(2 * table["knudsen"][1])
    # Reciprocity in SI: the heat per dp/ds is RT² times the mass per dT/ds, over p.
    gas_constant = 1.380649e-23 / r13fem.Gas.named("argon").molecular_mass
    mass, heat = (
        next(column for name, column in table.items() if name.startswith(f"{start} ["))
        for start in ("mass_by_temperature", "heat_by_pressure")
    )
    assert heat == pytest.approx(mass * gas_constant * 300**2 / np.array([50, 100]), rel=1e-6)


def test_a_frequency_sweep_meets_the_reference_amplitudes(run):
    known = reference("channel_harmonic")[0]
    done = run(f"""
        mesh = {{shape = "channel", cells = 60, grading = 3}}
        gas = {{eta = {known["eta"]}, knudsen = {known["knudsen"]}}}
        boundaries.left = {{type = "wall", temperature = 1, velocity = [0, 1]}}
        boundaries.right = {{type = "wall"}}
        sweep = {{key = "harmonic.omega", values = [1, {known["omega"]}]}}
        output = {{probes = {known["points"]}, pictures = false, curves = ["theta(probe 1)"]}}
    """)
    probes, table = done.summary["sweep"]["points"][1]["probes"], done.table("sweep.csv")
    for part in ("real", "imag"):
        assert probes["theta"][part] == pytest.approx(known[part]["theta"], abs=1e-4)
        assert table[f"v_y(probe 1).{part}"][1] == pytest.approx(known[part]["v"][0][1], abs=1e-4)
        assert f"theta(probe 1).{part}" in done.out


def test_only_the_flag_turns_the_memory_check_off(run, channel, monkeypatch):
    checked, solve = [], r13fem.Problem.solve
    monkeypatch.setattr(
        r13fem.Problem, "solve", lambda p: checked.append(p.check_memory) or solve(p)
    )
    run(channel + BARE)
    run(channel + BARE, "--overwrite", "--ignore-memory")
    assert checked == [True, False]
