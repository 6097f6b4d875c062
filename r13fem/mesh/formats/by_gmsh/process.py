"""Having the gmsh module open a file.

Gmsh's options, variables and signal handler are global, a script may call Exit, and bad input can
crash it. So it runs in a process of its own, which also leaves a caller's Gmsh session as it was.
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from r13fem.mesh.formats.by_gmsh import script
from r13fem.mesh.formats.contents import Contents
from r13fem.mesh.formats.msh_format import parse_msh
from r13fem.support.errors import InputError

# Gmsh reports this of every prism of order 3 and up, and makes the prism all the same.
_HARMLESS = "FaceClosureFull not implemented"
_SUMMARY = re.compile(r"-{30}.*?-{30}", re.DOTALL)


class Outcome(NamedTuple):
    """The mesh, if one was asked for, the report of `script`, and what Gmsh printed."""

    contents: Contents
    report: dict[str, Any]
    log: str


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="r13fem-") as folder:
        yield Path(folder)


def run_gmsh(
    job: Mapping[str, Any], path: Path, copies: Mapping[Path, Path], save: bool = True
) -> Outcome:
    """Run a `job` on the file `path`; `script` describes the job's keys.

    Gmsh opens the `copies` in place of their originals. Without `save`, no mesh is made. Any
    failure, even a crash of Gmsh, is raised as an InputError.
    """
    with scratch_folder() as folder:
        target, report = folder / "mesh.msh", folder / "report.json"
        job = {**job, "source": str(copies[path.absolute()]), "report": str(report)}
        job |= {"target": str(target)} if save else {}
        done = _run(job, folder)
        if _HARMLESS in done.stderr:
            done = _run(job | {"lenient": True}, folder)
        errors = re.findall(r"Error\s*: (.*\S)", _SUMMARY.sub("", done.stderr))
        errors = [error for error in dict.fromkeys(errors) if _HARMLESS not in error]
        if report.exists() and not (_HARMLESS in done.stderr and errors):
            mesh = parse_msh(target.read_bytes(), f"The mesh of {path}") if save else Contents()
            return Outcome(mesh, json.loads(report.read_text()), done.stdout)
    if done.returncode == script.NO_GMSH:
        raise InputError(
            f"{path} needs Gmsh, which did not load: {done.stderr.strip()}. Install the gmsh "
            "module with pip, and its graphics libraries (on Debian: libglu1-mesa libxcursor1 "
            "libxft2 libxinerama1 libgomp1). Or save it as .msh on another machine: reading "
            "version 4.1 needs neither."
        )
    cause = _cause(done, errors, job["kind"] == "script")
    for original, copy in copies.items():
        cause = cause.replace(str(copy), original.name)
    verb = "mesh" if job["kind"] in ("script", "cad") else "read"
    raise InputError(f"Gmsh cannot {verb} {path}: {cause}.")


def run_gmsh_on(data: bytes, job: Mapping[str, Any], path: Path, suffix: str) -> Outcome:
    """Do a job on `data` in place of the content of `path`. Gmsh goes by the `suffix`."""
    with scratch_folder() as folder:
        copy = folder / f"input{suffix}"
        copy.write_bytes(data)
        return run_gmsh(job, path, {path.absolute(): copy})


def as_script(module: ModuleType, argument: Path) -> dict[str, Any]:
    """The arguments by which `subprocess` runs a module's file, with our search path."""
    return {
        "args": [sys.executable, "-P", module.__file__, argument],
        "env": os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    }


def _run(job: Mapping[str, Any], folder: Path) -> subprocess.CompletedProcess[str]:
    (folder / "job.json").write_text(json.dumps(job))
    return subprocess.run(
        **as_script(script, folder / "job.json"),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
    )


def _cause(done: subprocess.CompletedProcess[str], errors: list[str], is_script: bool) -> str:
    if errors:
        return "; ".join(errors[:3])
    if done.returncode == -signal.SIGKILL:
        return "it was killed, as happens when memory runs out. Try larger cells"
    if done.returncode < 0:
        steps = re.findall(r"Info\s*: (?:\[.*?\] )?(.*[^\s.])", done.stdout)
        name = str(signal.strsignal(-done.returncode)).lower()
        when = f" at the step {steps[-1]!r}" if steps else ""
        hint = "Shorten the script to find the command" if is_script else "The file may be damaged"
        return f"Gmsh itself crashed ({name}){when}. {hint}"
    if done.returncode:
        return f"it stopped with status {done.returncode}"
    return "it stopped early; leave out Exit"
