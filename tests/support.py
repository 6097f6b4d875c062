"""What many tests share: reference values, an error measure, and a way to start ranks."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

ROOT = Path(__file__).parent.parent
BIN = Path(sys.executable).parent


def reference(name):
    return json.loads((ROOT / "tests" / "reference" / f"{name}.json").read_text())


def relative_error(found, expected):
    """Root-mean-square error over root-mean-square value."""
    return np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected)


def launch(*arguments, ranks=1, timeout=300, env=None, **options):
    """Run `python ARGUMENTS` in processes of its own, under mpirun if ranks > 1."""
    launcher = ["mpirun", "-n", str(ranks)] if ranks > 1 else []
    return subprocess.run(
        [*launcher, sys.executable, *map(str, arguments)],
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
