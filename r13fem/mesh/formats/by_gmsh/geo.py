"""Meshing a .geo file, with the files that it includes.

The script's own options apply, such as Mesh.ElementOrder. It needs no physical groups: without one
for the gas, all cells count.

Gmsh cannot save the 3D geometry of its built-in kernel in full. So for refinement such a script is
run once more, without its commands that mesh or write. If it computes the names of the files that
it includes, its exact geometry is not available, and its walls are refined as those of a mesh file.
"""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from r13fem.mesh.formats.by_gmsh.geo_parameters import Declarations, Parameters, without_comments
from r13fem.mesh.formats.by_gmsh.process import run_gmsh, scratch_folder
from r13fem.mesh.formats.by_gmsh.shape import with_shape
from r13fem.mesh.formats.contents import to_listing
from r13fem.mesh.formats.listing import Listing
from r13fem.support.text import read_bytes, read_text

_OTHER_FILE = re.compile(r'\b(Include|Merge|ShapeFromFile)([\s(]*)"([^"\n]+)"')
_ACTION = re.compile(
    r"\b(Mesh\s+\d|(Save|Print|Printf|(NonBlocking)?System(Call)?|Plugin|RefineMesh|RecombineMesh"
    r'|OptimizeMesh|SetOrder|PartitionMesh)\b(?!\s*[.=])("[^"\n]*"|[^";])*)\s*;'
)
_COMPUTED_FILE = re.compile(r'\b(Include|Merge)\s+[^\s"]')


def read_geo(path: Path, parameters: Parameters) -> Listing:
    """The mesh that Gmsh makes of a script, with these values for its parameters."""
    scripts: dict[Path, str] = {}
    _gather(path.absolute(), scripts)
    declared = Declarations(scripts.values(), path)
    with scratch_folder() as scratch:
        if parameters and _COMPUTED_FILE.search(declared.text):
            # Only Gmsh can tell which files those are.
            trial = {"kind": "script", "variables": declared.numbers(parameters)}
            log = run_gmsh(trial, path, _readable(scripts, scratch), save=False).log
            read = map(Path, re.findall(r"Reading '(.*\.(?i:geo|pro|par|dat))'", log))
            declared = Declarations([*scripts.values(), *map(read_text, read)], path)
        job = {"kind": "script", **declared.job(parameters)}
        scripts = {name: declared.opened(text, parameters) for name, text in scripts.items()}
        outcome = run_gmsh(job, path, _readable(scripts, scratch))
    notes = declared.doubts(parameters, outcome.report["values"])
    listing = to_listing(outcome.contents, f"The mesh of {path}")
    listing.notes.extend(notes)
    return with_shape(listing, outcome.report["shape"], _geometry(scripts, job))


def _geometry(scripts: Mapping[Path, str], job: Mapping[str, Any]) -> dict[str, str]:
    """Copies of the scripts by name, which build the geometry in any folder but do not mesh."""
    names = {path: f"{number}.geo" for number, path in enumerate(scripts)}
    start = [f"{name} = {_literal(value)};" for name, value in job.get("variables", {}).items()]
    for name, value in job.get("onelab", {}).items():
        kind = "String" if isinstance(value, str) else "Number"
        start.append(f'Set{kind}("{name}", {_literal(value)});')
    return {"start.geo": "\n".join([*start, 'Include "0.geo";\n'])} | {
        names[path]: _ACTION.sub("", _redirected(path, without_comments(text), names))
        for path, text in scripts.items()
    }


def _literal(value: float | str) -> str:
    return f'"{value}"' if isinstance(value, str) else str(value)


def _gather(path: Path, scripts: dict[Path, str]) -> None:
    """Add the text of a script and of those that it includes."""
    scripts[path] = read_text(path)
    for command, _, name in _OTHER_FILE.findall(without_comments(scripts[path])):
        other = _beside(path, name)
        is_script = command == "Include" or other.suffix.lower() == ".geo"
        if is_script and other not in scripts and other.is_file():
            _gather(other, scripts)


def _beside(path: Path, name: str) -> Path:
    return (path.parent / name).resolve()


def _readable(scripts: Mapping[Path, str], scratch: Path) -> dict[Path, Path]:
    """The scripts themselves, or copies if Gmsh could not read one of them."""
    if all(_is_plain(path, text) for path, text in scripts.items()):
        return {path: path for path in scripts}
    copies = {path: scratch / f"{number}.geo" for number, path in enumerate(scripts)}
    for path, text in scripts.items():
        copies[path].write_text(_redirected(path, text, copies), encoding="utf-8")
    return copies


def _redirected(path: Path, text: str, copies: Mapping[Path, Path | str]) -> str:
    """A script's text for use in another folder, referring to the `copies` of its includes."""

    def redirect(match: re.Match[str]) -> str:
        other = _beside(path, match[3])
        return f'{match[1]}{match[2]}"{copies.get(other, other)}"'

    return _OTHER_FILE.sub(redirect, text) + "\n"


def _is_plain(path: Path, text: str) -> bool:
    # Gmsh silently skips a last command such as RefineMesh if no newline follows it.
    return text.endswith("\n") and text.encode() == read_bytes(path).replace(b"\r\n", b"\n")
