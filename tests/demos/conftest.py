"""Running the demos whole, at a coarser size, in a scratch folder. Stray warnings fail."""

import csv
import json
import re
import warnings

import numpy as np
import pytest
from support import ROOT

import r13fem
from r13fem.cli import main


@pytest.fixture(autouse=True)
def _strict_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with warnings.catch_warnings():
        warnings.simplefilter("error", r13fem.R13Warning)
        yield


def _with_values(text, values):
    """The text with another value on each line `name = ...`."""
    for name, value in values.items():
        text, count = re.subn(rf"^{name} = .*", f"{name} = {value}", text, flags=re.MULTILINE)
        assert count == 1, f"The demo sets {name} {count} times."
    return text


@pytest.fixture
def script(tmp_path):
    """Run a script with other constants, and give its variables."""

    def run(name, **constants):
        path = ROOT / "demos" / f"{name}.py"
        variables = {"__file__": str(path), "__name__": "__main__"}
        exec(compile(_with_values(path.read_text("utf-8"), constants), path, "exec"), variables)
        assert any((tmp_path / "results" / name).glob("*.png"))
        return variables

    return run


class Results:
    """What a case wrote."""

    def __init__(self, folder):
        self.folder = folder
        summary = json.loads((folder / "summary.json").read_text("utf-8"))
        self.boundaries = summary["boundaries"]
        self.probes = {name: np.array(values) for name, values in summary["probes"].items()}
        self.knudsen = summary["knudsen"]

    def total(self, kind, *names):
        return sum(np.array(self.boundaries[name][kind]) for name in names or self.boundaries)

    def table(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            header, *rows = csv.reader(file)
        return dict(zip(header, np.array(rows, dtype=float).T, strict=True))

    def driven_by(self, **walls):
        """The solution on the same mesh with these walls, and the others' data taken away."""
        problem = r13fem.load(self.folder / "solution.r13").problem
        still = {name: type(boundary)() for name, boundary in problem.boundaries.items()}
        return problem.replace(boundaries=still | walls).solve()


@pytest.fixture
def case(tmp_path, capsys):
    """Run a case file with other values and more lines of [problem], all given as TOML."""

    def run(name, problem="", **values):
        text = _with_values((ROOT / "demos" / f"{name}.toml").read_text("utf-8"), values)
        text = text.replace("[problem]", f"[problem]\n{problem}")
        path, folder = tmp_path / f"{name}.toml", tmp_path / "results" / name
        path.write_text(text.replace("../meshes", (ROOT / "meshes").as_posix()), "utf-8")
        with warnings.catch_warnings():
            warnings.simplefilter("always", r13fem.R13Warning)
            status = main(["run", str(path), "--quiet"])
        said = capsys.readouterr().err
        assert status == 0, said
        assert "warning" not in said, said
        assert any(folder.glob("picture*.png"))
        return Results(folder)

    return run
