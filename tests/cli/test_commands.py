"""The commands beside `run`."""

import json
import os
import re
from pathlib import Path

import pytest
from support import BIN, launch, reference

import r13fem
from r13fem.cli import demos
from r13fem.cli.case.case_file import read_case


def entry(name, **wanted):
    return next(each for each in reference(name) if wanted.items() <= each.items())


def test_coefficients_are_the_reference_values_and_need_no_mpi():
    script = (
        "import sys; from r13fem.cli import main; main(sys.argv[1:]); "
        "assert not {'mpi4py', 'dolfinx', 'matplotlib'} & set(sys.modules)"
    )
    done = launch("-c", script, "coefficients", "--eta", "7", "--json")
    assert done.returncode == 0, done.stderr
    found, known = json.loads(done.stdout), entry("coefficients", eta=7, wall_model="modified")
    names = [name for name in known if re.fullmatch(r"[klm]\d+", name)]
    assert [found[name] for name in names] == pytest.approx([known[n] for n in names], abs=1e-6)


def test_the_table_of_coefficients_with_ten_terms_is_the_papers(command):
    table = command("coefficients", "--eta", "10", "--terms", "10").out
    known = entry("paper_tables", eta=10)
    assert float(re.search(r"k4 +(\S+)", table)[1]) == pytest.approx(known["k4"], abs=1e-4)
    fourth = re.search(r"i=4 +(.*)", table)[1].split()
    assert float(fourth[7]) == pytest.approx(known["m48"], abs=1e-4)


def test_a_named_gas_and_its_temperature_reach_the_engine(command):
    words = ["coefficients", "--gas", "Ar", "--model", "lennard_jones", "--json", "--temperature"]
    cold, hot = (json.loads(command(*words, kelvin).out)["gas"] for kelvin in (200, 600))
    assert hot["reduced_temperature"] == pytest.approx(3 * cold["reduced_temperature"])


def test_accuracy_compares_with_the_boltzmann_equation(command):
    words = ["accuracy", "--eta", "5", "--knudsen", "0.1"]
    (point,) = json.loads(command(*words, "--json").out)["points"]
    known, heat = entry("boltzmann_channel", eta=5, knudsen=0.1), point["heat"]
    assert heat["boltzmann"] == pytest.approx(known["heat"], rel=1e-4)
    assert f"{100 * (heat['r13'] / heat['boltzmann'] - 1):+.1f} %" in command(*words).out


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("coeficients", "Did you mean 'coefficients'"),
        ("coefficients", "--eta"),
        ("coefficients --eta 2", "above 3"),
        ("coefficients --eta nan", "above 3"),
        ("coefficients --gas methane", "no table"),
        ("coefficients --eta 9 --heat-capacity 1", "also needs"),
        ("coefficients --eta 5 --wall-model orignal", "Did you mean 'original'"),
        ("accuracy --eta 5 --knudsen -1", "knudsen"),
        ("run", "CASE.toml"),
        ("run absent.toml", "Cannot read absent.toml"),
        ("run a.toml --resume --overwrite", "not allowed with"),
        ("demo chanel", "Did you mean 'channel'"),
    ],
)
def test_a_bad_command_line_is_refused_in_one_message(command, words, said):
    assert said in command(*words.split()).refusal()


def test_the_version_is_the_packages(command, capsys):
    with pytest.raises(SystemExit, match="0"):
        command("--version")
    assert capsys.readouterr().out == f"r13fem {r13fem.__version__}\n"


def test_a_converted_mesh_is_the_same_mesh_and_is_not_overwritten(command):
    ring = r13fem.annulus_mesh(2)
    ring.write("ring.xdmf")
    assert command("convert", "ring.xdmf", "copy.xdmf").status == 0
    assert r13fem.read_mesh("copy.xdmf").fingerprint == ring.fingerprint
    assert "copy." in command("convert", "ring.xdmf", "copy.xdmf").refusal()


@pytest.mark.parametrize("name", demos.bundled())
def test_every_demo_is_listed_and_its_copy_is_complete(command, name):
    assert re.search(rf"^{name} +\w", command("demo").out, re.MULTILINE)
    assert command("demo", name, "--copy-only").status == 0
    copy = Path(name, demos.bundled()[name].name)
    assert "../" not in copy.read_text("utf-8")
    if copy.suffix == ".toml" and (file := read_case(copy)["mesh"].get("file")):
        assert Path(name, file).is_file()
    assert "not empty" in command("demo", name).refusal()


@pytest.mark.parametrize("name", ["ducts", "hotplate", "orifice", "sphere", "squeeze_film"])
def test_the_name_of_a_retired_demo_gives_its_successor(command, name):
    successor = re.search(r"the demo (\w+) to", command("demo", name, "--copy-only").out)[1]
    first_line = demos.bundled()[successor].read_text("utf-8").partition("\n")[0]
    assert Path(name, f"{name}.py").read_text("utf-8").startswith(first_line)


def test_a_demo_runs_in_its_own_folder_with_its_meshes(command, channel, tmp_path, monkeypatch):
    files = {
        "demos/script.py": "from pathlib import Path\n"
        "Path('seen').write_text(Path('../meshes/a.geo').read_text() + __name__)",
        "demos/case.toml": channel + "[output]\npictures = false",
        "meshes/a.geo": 'Include "b.geo";',
        "meshes/b.geo": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(demos, "bundled", lambda: {p.stem: p for p in tmp_path.glob("demos/*")})
    assert command("demo", "script", folder="script").files == {
        "script.py",
        "a.geo",
        "b.geo",
        "seen",
    }
    assert Path("script/seen").read_text() == 'Include "b.geo";__main__'
    assert command("demo", "case", folder="case/results").summary["kind"] == "steady"


def test_the_doctor_finds_this_installation_sound(command, monkeypatch):
    monkeypatch.setenv("PATH", str(BIN), prepend=os.pathsep)
    done = command("doctor")
    assert done.status == 0, done.out
    for name in ("MPI", "libraries", "solvers", "compiler", "form cache"):
        assert re.search(f"^ok +{name} ", done.out, re.MULTILINE)


def test_the_doctor_catches_a_foreign_mpirun_and_a_missing_compiler(command, monkeypatch, tmp_path):
    foreign = tmp_path / "mpirun"
    foreign.write_text('#!/bin/sh\nshift 2\n"$@"\n"$@"\n')  # two processes that never meet
    foreign.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("CC", "no-such-compiler")
    done = command("doctor")
    assert done.status == 1
    assert re.search("FAULT +mpirun .* another MPI", done.out)
    assert re.search("FAULT +compiler +no-such-compiler", done.out)
