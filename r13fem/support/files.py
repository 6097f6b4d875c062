"""Writing files so that a kill or a full disk leaves either the old one or the new one, whole."""

from __future__ import annotations

import os
import re
import unicodedata
import zlib
from collections.abc import Buffer, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from r13fem.support.errors import InputError
from r13fem.support.launcher import check_launcher
from r13fem.support.parallel import on_root, together

if TYPE_CHECKING:
    from mpi4py import MPI

type PathLike = str | os.PathLike[str]

PARTIAL = ".partial"
_LONGEST_NAME = 100  # bytes, which leaves room for suffixes within the usual 255


def safe_name(name: object) -> str:
    """A user's name, made safe for a file name. If it changes, a hash keeps it unique."""
    text = unicodedata.normalize("NFC", str(name))
    safe = re.sub(r"^$|^[.-]|[^\w.=+-]|\.$", "_", text)
    safe = safe.encode()[:_LONGEST_NAME].decode(errors="ignore")
    if safe == text:
        return safe
    return f"{safe}-{zlib.crc32(text.encode(errors='replace')):08x}"


def write_atomically(path: PathLike, content: bytes | str) -> None:
    """Write a file from this rank alone. Text is written as UTF-8."""
    path, data = Path(path), content.encode() if isinstance(content, str) else content
    partial = _begin(path, len(data))
    with _removed_on_failure(partial):
        _write_at(partial, path, [(0, data)])
        _finish(partial, path)


def write_together(comm: MPI.Comm, path: PathLike, sections: Sequence[Buffer]) -> None:
    """Write one file from all ranks, each of which gives its own part of every section.

    The file has the sections in order, and within each section the parts in the order of the ranks.
    """
    target = Path(path)
    sizes = [memoryview(section).nbytes for section in sections]
    before, totals = share_of(comm, sizes)
    offsets = np.cumsum(totals) - totals + before
    with drafted(comm, target, sum(totals)) as partial, together(comm):
        _write_at(partial, target, zip(offsets, sections, strict=True))


@contextmanager
def drafted(comm: MPI.Comm, path: Path, size: int = 0) -> Iterator[Path]:
    """Yield a hidden file to write to, which replaces `path` once the block has succeeded.

    Collective. The block must fail on all ranks or on none.
    """
    partial = on_root(comm, lambda: _begin(path, size))
    with _removed_on_failure(partial):
        yield partial
        on_root(comm, lambda: _finish(partial, path))


def share_of(comm: MPI.Comm, size: Any) -> tuple[Any, Any]:
    """The sum of `size` over the lower ranks, which is this rank's offset, and over all ranks."""
    sizes = np.array(comm.allgather(size))
    return sizes[: comm.rank].sum(axis=0).tolist(), sizes.sum(axis=0).tolist()


def _begin(path: Path, size: int) -> Path:
    """Create the hidden file that will become `path`."""
    check_launcher()
    try:
        if path.is_dir():
            raise InputError(f"Cannot write {str(path)!r}: it is a folder. Give a file name.")
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot make the folder of {str(path)!r}: {error.strerror}.") from None
    # The name is fixed, so that the next write clears away what a killed one left.
    partial = path.with_name(f".{path.name}{PARTIAL}")
    with _removed_on_failure(partial), _blaming(path), partial.open("wb") as file:
        # An NFS client that writes past the end of a file may zero its neighbour's bytes.
        file.truncate(size)
    return partial


def _write_at(partial: Path, path: Path, parts: Iterable[tuple[int, Buffer]]) -> None:
    with _blaming(path), open(os.open(partial, os.O_WRONLY), "wb") as file:
        for offset, part in parts:
            file.seek(offset)
            file.write(part)
        file.flush()
        os.fsync(file.fileno())


def _finish(partial: Path, path: Path) -> None:
    with _blaming(path):
        _sync(partial)
        partial.replace(path)
    # Some file systems cannot sync a folder; the rename is atomic all the same.
    with suppress(OSError):
        _sync(path.parent)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def _removed_on_failure(partial: Path) -> Iterator[None]:
    try:
        yield
    except BaseException:
        with suppress(OSError):
            partial.unlink()
        raise


@contextmanager
def _blaming(path: Path) -> Iterator[None]:
    """Name the file that the user asked for, not the hidden one."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
