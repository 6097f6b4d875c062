"""Running a case as a user would, in processes of its own, and reading the clock and the memory."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

type Case = dict[str, Any]
type Fields = dict[str, Any]

FIELDS = ("p", "theta", "v", "q", "sigma")

# Each rank runs the command line, and then says how much memory it held at most.
_RANK = """
import sys
from r13fem.cli import main
status = main(sys.argv[1:])
print("peak", open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
sys.exit(status)
"""


class Measured(NamedTuple):
    seconds: float
    megabytes: float  # the sum of the ranks' peaks
    summary: dict[str, Any]

    @property
    def unknowns(self) -> int:
        return self.summary["report"]["unknowns"]

    @property
    def iterations(self) -> int:
        return self.summary["report"]["iterations"]

    def error(self, expected: Fields) -> float:
        """The relative RMS error of the worst field at the probes."""
        found = self.summary["probes"]
        return max(relative_error(found[name], expected[name]) for name in FIELDS)


def relative_error(found: Any, expected: Any) -> float:
    return float(np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected))


def run(case: Case, ranks: int = 1, cold: bool = False) -> Measured:
    """One whole `r13fem run`, on as many cores as ranks. `cold` starts with no compiled forms."""
    cores = sorted(os.sched_getaffinity(0))[-ranks:]
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)] * (ranks > 1)
    with tempfile.TemporaryDirectory() as scratch:
        path, output = Path(scratch, "case.toml"), Path(scratch, "out")
        path.write_text("\n".join(f"{name} = {_toml(table)}" for name, table in case.items()))
        start = time.perf_counter()
        done = subprocess.run(
            [*launcher, sys.executable, "-c", _RANK, "run", path, "--output", output, "--quiet"],
            env=os.environ | ({"R13FEM_CACHE": scratch} if cold else {}),
            preexec_fn=lambda: os.sched_setaffinity(0, cores),
            capture_output=True,
            text=True,
        )
        seconds = time.perf_counter() - start
        if done.returncode:
            sys.exit(done.stderr)
        kilobytes = sum(int(peak) for peak in done.stdout.split("peak")[1:])
        return Measured(
            seconds, kilobytes / 1024, json.loads((output / "summary.json").read_text())
        )


def median_run(case: Case, repeats: int = 5) -> Measured:
    """The middle one of several runs, of which the first may have to compile."""
    return sorted((run(case) for _ in range(repeats)), key=lambda m: m.seconds)[repeats // 2]


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + "}"
    return json.dumps(value).replace("Infinity", "inf")
