"""Meshing a .geo file with the gmsh module.

Gmsh's options, variables and signal handler are global, and a script may call Exit. So it runs in
a process of its own, which also leaves a caller's Gmsh session as it was.
"""

import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from numbers import Real
from pathlib import Path

from r13fem.mesh.formats import gmsh_script
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.text import read_bytes, read_text

_STRING_OR_COMMENT = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_OTHER_FILE = re.compile(r'\b(Include|Merge|ShapeFromFile)([\s(]*)"([^"\n]+)"')


def mesh_geo(path: Path, parameters: Mapping[str, float]) -> bytes:
    """The .msh file that Gmsh makes of a .geo file, with these DefineConstant values."""
    scripts: dict[Path, str] = {}
    _gather(path.absolute(), scripts)
    options = _options(parameters, "\n".join(scripts.values()), path)
    with tempfile.TemporaryDirectory(prefix="r13fem-") as scratch:
        copies, target = _readable(scripts, Path(scratch)), Path(scratch, "mesh.msh")
        done = subprocess.run(
            [
                sys.executable,
                "-P",
                gmsh_script.__file__,
                copies[path.absolute()],
                target,
                *options,
            ],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
        )
        if done.returncode == 0 and target.exists():
            return target.read_bytes()
    report = done.stderr
    for original, copy in copies.items():
        report = report.replace(str(copy), original.name)
    raise InputError(_explain(path, done.returncode, report))


def _explain(path: Path, status: int, report: str) -> str:
    if status == gmsh_script.NO_GMSH:
        return (
            f"Meshing {path} needs Gmsh, which did not load: {report.strip()}. Install the gmsh "
            "module with pip, and its graphics libraries (on Debian: libglu1-mesa libxcursor1 "
            "libxft2 libxinerama1 libgomp1). Or mesh it on another machine: reading an .msh file "
            "needs neither."
        )
    errors = list(dict.fromkeys(re.findall(r"Error\s*: (.*\S)", report)))
    if errors:
        return f"Gmsh cannot mesh {path}: {'; '.join(errors[:3])}."
    cause = f"stopped with status {status}" if status else "stopped early; leave out Exit"
    return f"Gmsh cannot mesh {path}: it {cause}."


def _gather(path: Path, scripts: dict[Path, str]) -> None:
    """Add the text of a script and of those that it includes."""
    scripts[path] = read_text(path)
    for _, _, name in _OTHER_FILE.findall(_without_comments(scripts[path])):
        other = _beside(path, name)
        if other.suffix.lower() == ".geo" and other not in scripts and other.is_file():
            _gather(other, scripts)


def _beside(path: Path, name: str) -> Path:
    return (path.parent / name).resolve()


def _without_comments(text: str) -> str:
    return _STRING_OR_COMMENT.sub(lambda match: match[1] or " ", text)


def _readable(scripts: Mapping[Path, str], scratch: Path) -> dict[Path, Path]:
    """The scripts themselves, or copies if Gmsh could not read one of them."""
    if all(_is_plain(path, text) for path, text in scripts.items()):
        return {path: path for path in scripts}
    copies = {path: scratch / f"{number}.geo" for number, path in enumerate(scripts)}
    for path, text in scripts.items():

        def redirect(match: re.Match[str], path: Path = path) -> str:
            other = _beside(path, match[3])
            return f'{match[1]}{match[2]}"{copies.get(other, other)}"'

        copies[path].write_text(_OTHER_FILE.sub(redirect, text) + "\n", encoding="utf-8")
    return copies


def _is_plain(path: Path, text: str) -> bool:
    # Gmsh silently skips a last command such as RefineMesh if no newline follows it.
    return text.endswith("\n") and text.encode() == read_bytes(path).replace(b"\r\n", b"\n")


def _options(parameters: Mapping[str, float], text: str, path: Path) -> list[str]:
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must be a table of names and numbers, not {parameters!r}.")
    constants = _constants(text)
    options: list[str] = []
    for name, value in parameters.items():
        if name not in constants:
            raise unknown_name(f"DefineConstant parameter of {path}:", name, constants)
        if not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"The parameter {name!r} must be a finite number, not {value!r}.")
        options += ["-setnumber", name, repr(float(value))]
    return options


def _constants(text: str) -> list[str]:
    """The names that a script leaves to its caller: in DefineConstant[...] or Exists(...)."""
    text = _STRING_OR_COMMENT.sub(" ", text)
    names = re.findall(r"\bExists\s*[(\[]\s*(\w+)", text)
    for entries in re.findall(r"\bDefineConstant\s*[(\[]([^;]*)[)\]]\s*;", text):
        count = 1
        while count:  # the commas of nested brackets do not separate entries
            entries, count = re.subn(r"[({\[][^(){}\[\]]*[)}\]]", "", entries)
        names += re.findall(r"(?:^|,)\s*(\w+)", entries)
    return list(dict.fromkeys(names))
