"""Running a case as a user would, in processes of its own, and reading the clock and the memory.

A time covers everything from the mesh to the ParaView file. "MB" is the peak resident memory in
units of 2²⁰ bytes, summed over the ranks.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from r13fem.discrete.compiler import cache_folder

type Case = dict[str, Any]
type Fields = dict[str, Any]
type Table = Iterator[list[str]]  # the head, and then the rows

FIELDS = ("p", "theta", "v", "q", "sigma")
RESULTS = Path("results/benchmarks")

# Each rank runs the command line, and then prints its peak memory in a single write.
_RANK = """
import os, sys
from r13fem.cli import main
status = main(sys.argv[1:])
os.write(1, b"peak" + open("/proc/self/status", "rb").read().split(b"VmHWM:")[1].split()[0])
sys.exit(status)
"""

# A process inherits its parent's peak memory, so another code is started from a small parent.
_PEER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(status)
"""


class Peer(NamedTuple):
    seconds: float
    megabytes: float
    result: Any  # the numbers on the last line that it printed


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

    @property
    def cells(self) -> int:
        return self.summary["report"]["cells"]

    @property
    def velocities(self) -> str:
        return "{directions:,} × {speeds}".format(**self.summary["report"])

    def error(self, expected: Fields) -> float:
        """The relative RMS error of the worst field at the probes."""
        found = self.summary["probes"]
        return max(relative_error(found[name], expected[name]) for name in FIELDS)


def relative_error(found: Any, expected: Any) -> float:
    return float(np.linalg.norm(np.subtract(found, expected)) / np.linalg.norm(expected))


def run(case: Case, ranks: int = 1, cold: bool = False) -> Measured:
    """One whole `r13fem run`, on as many cores as ranks. `cold` starts with an empty cache."""
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)] * (ranks > 1)
    with tempfile.TemporaryDirectory() as scratch:
        path, output = Path(scratch, "case.toml"), Path(scratch, "out")
        path.write_text("\n".join(f"{name} = {_toml(table)}" for name, table in case.items()))
        seconds, printed = _clock(
            [*launcher, sys.executable, "-c", _RANK, "run", path, "--output", output, "--quiet"],
            ranks,
            {"R13FEM_CACHE": scratch} if cold else {},
        )
        kilobytes = sum(int(peak) for peak in printed.split("peak")[1:])
        return Measured(
            seconds, kilobytes / 1024, json.loads((output / "summary.json").read_text())
        )


def warm_run(case: Case, ranks: int = 1) -> Measured:
    """The median of five runs, or of as many as start within five seconds.

    A first run that adds to the cache does not count, unless it takes over a minute.
    """
    before = set(cache_folder().iterdir())
    runs = [run(case, ranks)]
    if runs[0].seconds < 60 and set(cache_folder().iterdir()) - before:
        runs.clear()
    while len(runs) < 5 and sum(each.seconds for each in runs) < 5:
        runs.append(run(case, ranks))
    return sorted(runs, key=lambda each: each.seconds)[len(runs) // 2]


def run_peer(command: str, *arguments: str) -> Peer:
    """One run of another code, on the core that r13fem gets."""
    seconds, printed = _clock([sys.executable, "-Sc", _PEER, *shlex.split(command), *arguments])
    *_, result, kilobytes = printed.strip().splitlines()
    return Peer(seconds, int(kilobytes) / 1024, np.array(result.split(), float))


def cost(done: Measured | Peer) -> list[str]:
    """The columns "Seconds" and "MB"."""
    return [figure(done.seconds), f"{done.megabytes:,.0f}"]


def figure(value: float) -> str:
    """Format a number with three digits and no exponent."""
    return f"{value:,.{(value < 100) + (value < 10)}f}"


def _clock(
    command: list[Any], ranks: int = 1, variables: dict[str, str] | None = None
) -> tuple[float, str]:
    """The seconds that a command takes, and what it prints."""
    cores = sorted(os.sched_getaffinity(0))[-ranks:]
    start = time.perf_counter()
    done = subprocess.run(
        command,
        # An installed package has its bytecode, so one in a source tree may keep it too.
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (variables or {}),
        preexec_fn=lambda: os.sched_setaffinity(0, cores),
        capture_output=True,
        text=True,
    )
    seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(f"A run ended with status {done.returncode}.\n{done.stderr}")
    return seconds, done.stdout


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_toml(entry)}" for key, entry in value.items()) + "}"
    return json.dumps(value).replace("Infinity", "inf")
