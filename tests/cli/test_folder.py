"""Earlier results, and other people's files, in the output folder."""

import json
import os

import pytest
from support import launch

from r13fem.cli.run.folder import locked

QUICK = "[output]\npictures = false\n"


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_earlier_results_go_only_by_the_flag_and_only_for_valid_input(run, channel):
    first = run(f"{channel}[time]\nend = 0.02\nstep = 0.01\n{QUICK}")
    for name in ("notes.txt", "profile-experiment.csv", "fields/camera.pvsm"):
        (first.folder / name).write_text("mine")
    before = contents(first.folder)

    assert "--overwrite" in run(channel + QUICK).refusal()
    for bad, said in [
        (channel.replace("knudsen", "knudson"), "knudson"),
        (channel.replace("= 0.0", "= 'log(x)'"), "not finite"),
        (channel.replace("[0, 0.1, 0]", "[1, 0, 0]"), "mass"),
        (channel + "[output]\nprobes = [[0.7]]", "[0.7] is outside"),
        (channel + "[output]\nprobes = [[0, 0]]", "1D mesh is [x]"),
        (channel + "[output]\ncurves = ['heatflow(left)']", "mean 'heat_flow(left)'"),
        (channel + "[sweep]\nkey = 'problem.heat_source'\nvalues = [1, 'w']", "heat_source = w"),
    ]:
        assert said in run(bad, "--overwrite").refusal()
    assert contents(first.folder) == before

    second = run(channel + QUICK, "--overwrite")
    ours = {"summary.json", "fields.vtu", "profile.csv", "solution.r13"}
    assert second.files == ours | {"notes.txt", "profile-experiment.csv", "fields"}
    assert [path.name for path in (second.folder / "fields").iterdir()] == ["camera.pvsm"]
    assert "finished already" in run(channel + QUICK, "--resume").out


def test_a_file_that_r13fem_did_not_write_is_not_replaced_even_by_the_flag(run, channel, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/profile.csv").write_text("measured")
    assert "profile.csv is in the way" in run(channel, "--overwrite").refusal()
    assert contents(tmp_path / "out") == {tmp_path / "out/profile.csv": b"measured"}


@pytest.mark.parametrize(
    ("record", "said"),
    [
        ({"format_version": 1, "files": ["../case.toml"], "case": {}, "points": {}}, "damaged"),
        ([], "damaged"),
        ({"format_version": 2}, "newer"),
    ],
)
def test_an_unusable_record_of_files_removes_nothing(run, channel, tmp_path, record, said):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/r13fem-run.json").write_text(json.dumps(record))
    assert said in run(channel, "--overwrite").refusal()
    assert (tmp_path / "case.toml").exists()


def test_two_jobs_do_not_share_a_folder(run, channel, tmp_path):
    with locked(tmp_path / "out"):
        assert "Another run" in run(channel, "--overwrite").refusal()


def test_a_case_may_have_a_name_in_a_windows_code_page(channel, tmp_path):
    case = tmp_path / os.fsdecode(b"caf\xe9.toml")
    case.write_text(channel + QUICK)
    done = launch("-m", "r13fem", "run", str(case), "--output", str(tmp_path / "out"))
    assert done.returncode == 0, done.stderr
    assert json.loads((tmp_path / "out/summary.json").read_text())["case"] == "caf?.toml"


def test_a_file_is_no_output_folder(run, channel):
    assert "output folder" in run(channel, output="case.toml").refusal()


def test_a_failed_solve_has_status_1_and_leaves_no_folder(run, channel):
    done = run(
        channel
        + "[problem]\npetsc_options = {ksp_type = 'gmres', pc_type = 'none', ksp_max_it = 2}"
    )
    assert done.status == 1
    assert "solve failed" in done.err
    assert "Traceback" not in done.err
    assert not done.folder.exists()
