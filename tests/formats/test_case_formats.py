"""Case files of format 1, and the folders that a time run and a sweep left, stay usable."""

import json
import shutil

import pytest
from support import ROOT

import r13fem
from r13fem.cli import main
from r13fem.kinetic import exact_channel

SAMPLES = ROOT / "tests" / "formats"


def layout(value, path=""):
    """Every key of a JSON value, with the kind of what it holds."""
    if isinstance(value, dict):
        return {each for key in value for each in layout(value[key], f"{path}.{key}")}
    if isinstance(value, list):
        return layout(value[0], f"{path}[{len(value)}]")
    return {(path, "number" if type(value) in (int, float) else type(value).__name__)}


@pytest.mark.parametrize("resumed", [False, True])
def test_the_stored_case_reaches_the_exact_steady_state_in_the_stored_layout(tmp_path, resumed):
    case, out, stored = tmp_path / "case.toml", tmp_path / "out", SAMPLES / "run-1"
    case.write_text((SAMPLES / "case-1.toml").read_text().replace("end = 40", "end = 60"))
    if resumed:
        shutil.copytree(stored, out)
    assert main(["run", str(case), "--output", str(out), "--resume"]) == 0

    summary, earlier = (json.loads((f / "summary.json").read_text()) for f in (out, stored))
    assert layout(earlier) <= layout(summary)
    walls = {"temperature": (0, 0.2), "velocity": ((0, 0, 0), (0, 0.2, 0))}
    exact = exact_channel(r13fem.Gas.hard_sphere(), 0.2, accommodation=(0.8, 1), **walls)
    expected = exact.sample([[-0.25], [0.4]])["theta"]
    assert summary["probes"]["theta"] == pytest.approx(expected, abs=1e-5)
    for name in ("history.csv", "profile-half.csv"):
        lines, before = ((f / name).read_text().splitlines() for f in (out, stored))
        kept = len(before) if resumed else 1
        assert lines[:kept] == before[:kept]


def test_the_stored_sweep_goes_on_in_the_stored_layout(tmp_path, capsys):
    case, out, stored = tmp_path / "case.toml", tmp_path / "out", SAMPLES / "sweep-run-1"
    case.write_text((SAMPLES / "sweep-1.toml").read_text().replace("0.2]", "0.2, 0.3]"))
    shutil.copytree(stored, out)
    assert main(["run", str(case), "--output", str(out), "--resume"]) == 0
    assert "2 of 3 points are finished already" in capsys.readouterr().out

    summary, earlier = (json.loads((f / "summary.json").read_text()) for f in (out, stored))
    *kept, added = summary["sweep"]["points"]
    assert {"key": summary["sweep"]["key"], "points": kept} == earlier["sweep"]
    assert layout(kept[0]) <= layout(added)
    gas = r13fem.Gas.hard_sphere()
    exact = exact_channel(gas, 0.3, temperature=(0, 0.2)).sample([[0]])["q"][0, 0]
    assert added["boundaries"]["right"]["heat_flow"] == pytest.approx(exact, abs=1e-8)
    assert (out / "sweep.csv").read_text().startswith((stored / "sweep.csv").read_text())
