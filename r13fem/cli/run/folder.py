"""A run's output folder: whose files are in it, and when they may be replaced.

A manifest in the folder lists the files that r13fem wrote and says which case they belong to.
No other file is ever replaced or removed.
"""

from __future__ import annotations

import fcntl
import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from r13fem.support.checks import check_version
from r13fem.support.errors import InputError
from r13fem.support.files import PARTIAL, write_atomically
from r13fem.support.parallel import on_root

if TYPE_CHECKING:
    from mpi4py import MPI

MANIFEST, SUMMARY = "r13fem-run.json", "summary.json"
FORMAT_VERSION = 1

type Manifest = dict[str, Any]


class Folder:
    """An output folder that this run may write to. Every method is collective."""

    def __init__(self, comm: MPI.Comm, path: Path, names: Sequence[str], earlier: Manifest) -> None:
        self.comm, self.path, self.names = comm, path, list(names)
        self._earlier = earlier
        self._files: list[str] = list(earlier.get("files", []))
        self._manifest: Manifest = {"format_version": FORMAT_VERSION, "points": {}}
        self._begun = False

    @property
    def earlier_case(self) -> dict[str, Any]:
        """The description of the case that was last run in this folder, or {} if there was none."""
        return self._earlier.get("case", {})

    def belongs_to(self, case: dict[str, Any], resume: bool) -> None:
        """Record which case the folder holds. A resumed run keeps the finished points."""
        self._manifest["case"] = case
        if resume and self._earlier:
            self._manifest["points"] = self._earlier["points"]

    @property
    def points(self) -> dict[str, Any]:
        """The results of a sweep's finished points."""
        return self._manifest["points"]

    def has(self, *names: str) -> bool:
        return on_root(self.comm, lambda: all((self.path / name).exists() for name in names))

    def begin(self, keep: Callable[[str], bool] = lambda _: False) -> None:
        """Remove the earlier run's files, the first time that there is something to write."""

        def work() -> None:
            # The summary goes first, since it marks a finished run.
            for name in sorted(self._files, key=lambda name: name != SUMMARY):
                if not keep(name):
                    _remove(self.path / name)

        if not self._begun:
            on_root(self.comm, work)
            self._files, self._begun = list(filter(keep, self._files)), True
            self._save()

    def announce(self, *names: str) -> None:
        """Record files as this run's, just before it writes them."""
        if new := [name for name in names if name not in self._files]:
            self._files += new
            self._save()

    def finish_point(self, label: str, results: dict[str, Any]) -> None:
        self.points[label] = results
        self._save()

    def _save(self) -> None:
        text = json.dumps(self._manifest | {"files": self._files})
        on_root(self.comm, lambda: write_atomically(self.path / MANIFEST, text))


@contextmanager
def claim(comm: MPI.Comm, path: Path, names: Sequence[str], reuse: bool) -> Iterator[Folder]:
    """Lock the output folder against other jobs, and check that these files may be written.

    Nothing in the folder changes until `Folder.begin`, so a run that fails early loses nothing.
    """
    with ExitStack() as stack:

        def prepare() -> Manifest:
            stack.enter_context(locked(path))
            return _inspect(path, names, reuse)

        yield Folder(comm, path, names, on_root(comm, prepare))


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Make the folder and lock it. What was made and is still empty at the end is removed."""
    try:
        made = [folder for folder in (path, *path.parents) if not folder.exists()]
        path.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"Cannot use {path} as the output folder: {error.strerror}.") from None
    try:
        if not os.access(path, os.W_OK):
            raise InputError(f"Cannot write in {path}. Choose another folder with --output.")
        # Some cluster file systems have no locks, and the run goes on without one.
        with suppress(OSError):
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                made = []
                raise InputError(f"Another run is writing to {path} right now.") from None
        yield
    finally:
        os.close(descriptor)
        with suppress(OSError):
            for folder in made:
                folder.rmdir()


def _inspect(path: Path, names: Sequence[str], reuse: bool) -> Manifest:
    earlier = _read_manifest(path / MANIFEST)
    if earlier and not reuse:
        raise InputError(
            f"{path} holds earlier results. Pass --overwrite to replace them, --resume to go on "
            "with them, or another --output."
        )
    ours = earlier.get("files", [])
    if others := [name for name in names if name not in ours and os.path.lexists(path / name)]:
        raise InputError(
            f"{path / others[0]} is in the way, and r13fem has no record of having written it. "
            "Move it, or choose another --output."
        )
    return earlier


def _read_manifest(file: Path) -> Manifest:
    try:
        record = json.loads(file.read_bytes())
        check_version(str(file), record["format_version"], FORMAT_VERSION)
        plain = all(name == Path(name).name and name.strip(".") for name in record["files"])
        if plain and isinstance(record["case"], dict) and isinstance(record["points"], dict):
            return record
    except FileNotFoundError:
        return {}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        pass
    raise InputError(f"{file} is damaged. Remove the folder, or choose another --output.")


def _remove(path: Path) -> None:
    """Remove a file and what a killed write left of it, or the numbered steps in a folder."""
    if path.is_dir():
        step = "[0-9]" * 6 + ".vtu"
        for file in [*path.glob(step), *path.glob(f".{step}{PARTIAL}")]:
            file.unlink()
        with suppress(OSError):
            path.rmdir()
    else:
        path.unlink(missing_ok=True)
        path.with_name(f".{path.name}{PARTIAL}").unlink(missing_ok=True)
