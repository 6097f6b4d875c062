import csv
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from r13fem.cli import main

CHANNEL = """
[mesh]
shape = "channel"
cells = 24
grading = 3
[gas]
eta = 10
knudsen = 0.2
[boundaries.left]
type = "wall"
temperature = 0.0
[boundaries.right]
type = "wall"
temperature = 0.2
velocity = [0, 0.1, 0]
"""


@dataclass
class Done:
    """What a command printed and wrote."""

    status: int
    out: str
    err: str
    folder: Path

    @property
    def summary(self):
        def refuse(word):
            raise AssertionError(f"{word} is not JSON")

        assert self.status == 0, self.err
        return json.loads((self.folder / "summary.json").read_text("utf-8"), parse_constant=refuse)

    @property
    def files(self):
        return {p.name for p in self.folder.iterdir()} - {"r13fem-run.json"}

    def rows(self, name):
        with (self.folder / name).open(encoding="utf-8", newline="") as file:
            return list(csv.reader(file))

    def table(self, name):
        header, *rows = self.rows(name)
        return dict(zip(header, np.array(rows, dtype=float).T, strict=True))

    def refusal(self):
        """The one line with which bad input is turned away."""
        assert self.status == 2, self.err
        assert self.err.count("r13fem: error:") == 1
        assert "Traceback" not in self.err
        return self.err


@pytest.fixture(scope="session")
def channel():
    """A steady case to which a test adds tables."""
    return CHANNEL


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """The r13fem command, in this process and in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def call(*words, folder="out"):
        status = main([str(word) for word in words])
        return Done(status, *capsys.readouterr(), tmp_path / folder)

    return call


@pytest.fixture
def run(command):
    """Run the text of a case."""

    def call(text, *flags, output="out"):
        Path("case.toml").write_text(text, "utf-8")
        return command("run", "case.toml", "--output", output, *flags, folder=output)

    return call
