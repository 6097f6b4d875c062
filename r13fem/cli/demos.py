"""`r13fem demo`: the bundled cases and scripts, copied to a folder of the user's and run there."""

import os
import re
import runpy
import sys
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from functools import partial
from pathlib import Path

from r13fem.cli.console import Console
from r13fem.support.display import aligned
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.files import write_atomically
from r13fem.support.parallel import on_root

_MESH = re.compile(r"\.\./meshes/([\w.-]+\.geo)")
_INCLUDED = re.compile(r'Include\s*"([\w.-]+\.geo)"')
# Names that users' scripts may still ask for, with the demo that does each one's job.
_RETIRED = {
    "ducts": "leak",
    "hotplate": "pirani",
    "orifice": "conductance",
    "sphere": "particle",
    "squeeze_film": "cantilever",
}


def bundled() -> dict[str, Path]:
    """The demos by name: inside the package if it came from a wheel, else in the checkout."""
    package = Path(__file__).parents[1]
    root = package / "bundled" if (package / "bundled").is_dir() else package.parent
    files = [*root.glob("demos/*.py"), *root.glob("demos/*.toml")]
    return dict(sorted({file.stem: file for file in files if file.name[0] != "_"}.items()))


def listing() -> str:
    """Each demo's name and first line."""
    rows = [
        [name, file.read_text("utf-8").partition("\n")[0].strip('#" ')]
        for name, file in bundled().items()
    ]
    return f"{aligned(rows)}\n\n`r13fem demo NAME` copies one into the folder NAME and runs it."


def run_demo(name: str, folder: Path, overwrite: bool, copy_only: bool) -> None:
    """Copy a demo with its meshes, and run the copy. Collective."""
    from mpi4py import MPI

    comm, demos = MPI.COMM_WORLD, bundled()
    stem = Path(name).stem.lower().replace("-", "_")
    source = demos.get(_RETIRED.get(stem, stem))
    if source is None:
        raise unknown_name("demo", name, demos)
    copy = folder / (stem + source.suffix)
    on_root(comm, partial(_copy, source, copy, overwrite))
    Console(comm.rank == 0).say(f"Copied the demo {source.stem} to {copy}")
    if copy_only:
        return
    if copy.suffix == ".toml":
        from r13fem.cli.run.start import run_case

        run_case(copy, folder / "results", overwrite=overwrite)
    else:
        Console(comm.rank == 0).say(f"Running it in {folder}, which its paths start from")
        with chdir(folder), _arguments([copy.name]):
            runpy.run_path(os.path.abspath(copy.name), run_name="__main__")


def _copy(source: Path, copy: Path, overwrite: bool) -> None:
    text, folder = source.read_text("utf-8"), copy.parent
    files, wanted = {copy.name: _MESH.sub(r"\1", text)}, _MESH.findall(text)
    while wanted:
        if (mesh := wanted.pop()) not in files:
            files[mesh] = (source.parent.parent / "meshes" / mesh).read_text("utf-8")
            wanted += _INCLUDED.findall(files[mesh])
    if not overwrite and folder.is_dir() and any(folder.iterdir()):
        raise InputError(
            f"{folder} is not empty. Pass --overwrite to replace the demo and its results there, "
            "or another --output."
        )
    if folder.resolve() == source.parent.resolve():
        raise InputError(f"{folder} holds the demo's original. Choose another --output.")
    for name, content in files.items():
        write_atomically(folder / name, content)


@contextmanager
def _arguments(words: list[str]) -> Iterator[None]:
    """Let a script see its own command line."""
    ours, sys.argv = sys.argv, words
    try:
        yield
    finally:
        sys.argv = ours
