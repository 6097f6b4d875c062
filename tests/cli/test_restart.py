"""However a run in time is cut off, --resume gives the unbroken run's outputs."""

import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from support import BIN

from r13fem.cli import main


@pytest.fixture(scope="module")
def case(channel):
    def text(end=1.5, output=""):
        return (
            f"{channel.replace('= 0.0', '= "0.1*sin(3*t)"')}[time]\nend = {end}\nstep = 0.01\n"
            "[output]\nprobes = [[0.3]]\npictures = false\nprofiles.a = {start = [0], end = [0.5], "
            f"points = 3}}\nhistory_every = 7\nsnapshot_every = 50\n{output}"
        )

    return text


@pytest.fixture(scope="module")
def unbroken(case, tmp_path_factory):
    folder = tmp_path_factory.mktemp("unbroken")
    (folder / "case.toml").write_text(case())
    assert main(["run", str(folder / "case.toml"), "--output", str(folder / "out"), "--quiet"]) == 0
    return folder / "out"


def assert_same_outputs(done, expected):
    assert done.status == 0, done.err
    for name in ("history.csv", "profile-a.csv"):
        found, wanted = (
            np.loadtxt(f / name, delimiter=",", skiprows=1) for f in (done.folder, expected)
        )
        assert found[:, 0].tolist() == wanted[:, 0].tolist()
        assert abs(found - wanted).max() < 1e-10
    assert snapshots(done.folder) == pytest.approx(snapshots(expected), abs=1e-10)


def snapshots(folder):
    listed = list(ElementTree.parse(folder / "fields.pvd").iter("DataSet"))
    assert sorted(folder.glob("fields/*.vtu")) == [folder / each.get("file") for each in listed]
    return [float(each.get("timestep")) for each in listed]


def signalled(text, number, *launcher):
    """Start a run that would never end, and signal it once it has a few rows."""
    Path("long.toml").write_text(text)
    words = [*launcher, sys.executable, "-m", "r13fem", "run", "long.toml", "--output", "out"]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with subprocess.Popen(words, text=True, **pipes) as job:
        try:
            history = Path("out/history.csv")
            while not (history.exists() and history.read_text().count("\n") > 3):
                assert job.poll() is None, job.stderr.read()
                time.sleep(0.002)
            job.send_signal(number)
            return job.communicate(timeout=120)[1], job.returncode
        finally:
            job.terminate()


def assert_goes_on(run, case):
    """Resume to an end beyond wherever the signal found the run."""
    text = case(end=0.07 * (Path("out/history.csv").read_text().count("\n") + 5))
    done = run(text, "--resume")
    assert "Going on from" in done.out
    assert_same_outputs(done, run(text, output="unbroken").folder)


def test_a_job_on_two_ranks_stops_on_sigterm_and_goes_on_with_one(run, case):
    said, status = signalled(case(end=1e6), signal.SIGTERM, BIN / "mpirun", "-n", "2")
    assert status == 128 + signal.SIGTERM
    assert said.count("stopped by SIGTERM") == 1
    assert not Path("out/summary.json").exists()
    assert_goes_on(run, case)


def test_kill_9_leaves_a_usable_checkpoint(run, case):
    _, status = signalled(case(1e6, "checkpoint_every = 2"), signal.SIGKILL)
    assert status == -signal.SIGKILL
    assert_goes_on(run, case)


def test_the_folder_can_be_resumed_as_it_is_between_any_two_renames(run, case, monkeypatch):
    """A copy made just before a rename is what a kill would leave, half-written files included."""
    text = case(end=0.02, output="checkpoint_every = 1\nsolution = false")
    moments, rename = [], os.replace

    def copy_and_rename(*paths):
        moments.append(shutil.copytree("out", f"moment {len(moments)}"))
        rename(*paths)

    with monkeypatch.context() as patch:
        patch.setattr(os, "replace", copy_and_rename)
        whole = run(text)
    assert len(moments) >= 8
    for moment in moments:
        assert_same_outputs(run(text, "--resume", output=moment), whole.folder)


@pytest.mark.parametrize("file", ["checkpoint.r13", "history.csv"])
def test_a_full_disk_leaves_the_last_checkpoint_usable(run, case, unbroken, file):
    """The limit on a file's size stands in for the disk, and is met partway through this file."""
    first = run(case(end=0.085 if file == "checkpoint.r13" else 1.2))
    saved, size = (
        (first.folder / "checkpoint.r13").read_bytes(),
        (first.folder / file).stat().st_size,
    )
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size - 100, limits[1]))
    try:
        failed = run(case(output="checkpoint_every = 10"), "--resume")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert failed.status == 1
    assert file in failed.err
    assert "Traceback" not in failed.err
    assert (first.folder / "checkpoint.r13").read_bytes() == saved
    assert_same_outputs(run(case(), "--resume"), unbroken)


def test_the_clock_brings_checkpoints_too(run, case):
    failing = case(output="checkpoint_minutes = 1e-9").replace("sin(3*t)", "sqrt(0.05 - t)")
    assert "not finite" in run(failing).refusal()
    assert Path("out/checkpoint.r13").exists()


def test_only_the_same_case_is_resumed(run, case, unbroken):
    shutil.copytree(unbroken, "out")
    for other, said in [
        (case().replace("knudsen = 0.2", "knudsen = 0.3"), "knudsen was 0.2 and is now 0.3"),
        (case().replace("cells = 24", "cells = 25"), "mesh has changed"),
        (case().replace("step = 0.01", "step = 0.02"), "time.step"),
        (case().replace("[[0.3]]", "[[0.2]]"), "output.probes"),
        (case() + "\n[problem]\ndegree = 1", "degree was 2 and is now 1"),
        (case(end=1), "after time.end"),
    ]:
        assert said in run(other, "--resume").refusal()
    assert "finished already" in run(case(), "--resume").out
    assert_same_outputs(run(case(output="solution = false"), "--resume"), unbroken)
    Path("out/history.csv").write_text("time\n")
    assert "lost rows" in run(case(), "--resume").refusal()


def test_the_same_case_in_other_words_is_resumed(run, case, unbroken):
    run(case(end=0.5))
    reworded = (
        case()
        .replace("eta = 10", "model = 'power_law'\neta = 10.0")
        .replace("0.1*sin", "0.1 * sin")
        .replace("temperature = 0.2", "temperature = 0.2\naccommodation = 1")
        .replace("step = 0.01", "step = '1/100'\nmethod = 'tr-bdf2'")
    )
    done = run(reworded + "\n[problem]\ndegree = 2", "--resume")
    assert "Going on from" in done.out
    assert_same_outputs(done, unbroken)


def test_boundaries_in_another_order_keep_their_columns(run, case, unbroken):
    run(case(end=0.5))
    head, left, right = case().split("[boundaries.")
    right, rest = right.split("[time]")
    assert_same_outputs(
        run(f"{head}[boundaries.{right}[boundaries.{left}[time]{rest}", "--resume"), unbroken
    )


def test_tables_saved_anew_and_a_lost_index_are_refused_untouched(run, case, unbroken):
    shutil.copytree(unbroken, "out")
    table = Path("out/history.csv")
    resaved = table.read_bytes().replace(b"\n", b"\r\n")
    table.write_bytes(resaved)
    assert "saved anew" in run(case(end=2), "--resume").refusal()
    assert table.read_bytes() == resaved
    shutil.copy(unbroken / "history.csv", table)
    Path("out/fields.pvd").unlink()
    assert "missing" in run(case(end=2), "--resume").refusal()
    assert Path("out/summary.json").exists()


def test_a_later_end_brings_its_own_schedule(run, case):
    def text(end):
        return case(end).replace("history_every = 7\nsnapshot_every = 50", "")

    run(text(0.03))
    done = run(text(2), "--resume")
    assert snapshots(done.folder) == pytest.approx([0, 0.01, 0.02, 0.03, *np.arange(1, 11) / 5])
    assert done.table("history.csv")["time"][3:] == pytest.approx([0.03, *np.arange(2, 101) / 50])


def test_nothing_is_left_of_an_end_that_no_longer_holds(run, case):
    run(case(end=0.025))
    done = run(case(end=0.02, output="solution = false"), "--resume")
    assert snapshots(done.folder) == [0, 0.02]
    assert done.table("history.csv")["time"].tolist() == [0, 0.02]
    assert "solution.r13" not in done.files


def test_fields_can_be_had_of_a_finished_run(run, case):
    run(case(end=0.02, output="fields = false"))
    assert snapshots(run(case(end=0.02, output="tables = true"), "--resume").folder) == [0.02]


def test_a_name_that_a_stopped_run_had_yet_to_write_is_not_its_own(run, case):
    failing = case().replace("sin(3*t)", "sqrt(0.05 - t)")
    assert "not finite" in run(failing).refusal()
    Path("out/solution.r13").write_text("mine")
    assert "solution.r13 is in the way" in run(case(), "--overwrite").refusal()


def test_a_checkpoint_copied_from_another_case_is_refused(run, case, unbroken):
    other = case(end=0.01).replace("eta = 10", "eta = 5")
    shutil.copy(unbroken / "checkpoint.r13", run(other).folder)
    assert "different case" in run(other.replace("end = 0.01", "end = 2"), "--resume").refusal()


def test_a_resumed_sweep_solves_only_the_points_that_it_lacks(run, channel, monkeypatch):
    from r13fem import Problem

    sweep = f"{channel}[output]\npictures = false\n[sweep]\nkey = 'boundaries.right.temperature'\n"
    run(sweep + "values = [1, 3]")
    solved, solve = [], Problem.solve

    def counted(problem):
        solved.append(problem.boundaries["right"].temperature)
        return solve(problem)

    monkeypatch.setattr(Problem, "solve", counted)
    heat = run(sweep + "values = [4, 3, 2, 1]", "--resume").table("sweep.csv")["heat_flow(left)"]
    assert solved == [4, 2]
    assert heat / heat[-1] == pytest.approx([4, 3, 2, 1])
    other = sweep.replace("eta = 10", "eta = 5") + "values = [1]"
    assert "gas.eta" in run(other, "--resume").refusal()
    assert "no longer lists" in run(sweep + "values = [5]", "--resume").refusal()
    with_fields = sweep.replace("[sweep]", "fields = true\n[sweep]") + "values = [4, 3, 2, 1]"
    assert {f"fields-at_{n}.vtu" for n in (1, 2, 3, 4)} <= run(with_fields, "--resume").files


def test_a_sweep_over_meshes_is_not_resumed_once_one_has_changed(run, channel):
    from r13fem import channel_mesh

    for name, cells in [("a", 20), ("b", 24)]:
        channel_mesh(cells, 3).write(f"{name}.xdmf")
    sweep = (
        "[sweep]\nkey = 'mesh.file'\nvalues = ['a.xdmf', 'b.xdmf']\n[output]\npictures = false\n"
    )
    text = sweep + channel[channel.index("[gas]") :]
    assert run(text).status == 0
    assert "finished already" in run(text, "--resume").out
    channel_mesh(25, 3).write("b.xdmf", overwrite=True)
    assert "mesh has changed for mesh.file = b.xdmf" in run(text, "--resume").refusal()
