"""The container of a saved solution: a JSON header and arrays whose rows are split over ranks.

    line 1   "r13fem solution", a space, and the CRC-32 of line 2 as eight hexadecimal digits
    line 2   the header; "arrays" has each array's type, row shape, and blocks of rows
    rest     the blocks, each listed as [offset after line 2, rows, CRC-32]

Blocks are small, so any number of ranks can each read and check just the rows they want.
"""

import json
import math
import os
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

from mpi4py import MPI

import numpy as np

from r13fem.mesh.exchange import share
from r13fem.support.checks import check_version
from r13fem.support.errors import InputError
from r13fem.support.files import share_of, write_together
from r13fem.support.parallel import on_root, together

FORMAT_VERSION = 2

_MAGIC = b"r13fem solution "
_BLOCK_BYTES = 1 << 22
_TYPES = {"i": "<i8", "f": "<f8", "c": "<c16"}


def write(
    comm: MPI.Comm, path: Path, header: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> None:
    """Write rank 0's header and every rank's rows of the arrays. Every rank must call this.

    The file appears only once it is complete.
    """
    arrays = {name: np.ascontiguousarray(a, _TYPES[a.dtype.kind]) for name, a in arrays.items()}
    layout, start = {}, 0
    for name, array in arrays.items():
        before, total = share_of(comm, array.nbytes)
        blocks = comm.reduce(_blocks(array, start + before))
        layout[name] = {"type": array.dtype.str, "row": array.shape[1:], "blocks": blocks}
        start += total
    head = b""
    if comm.rank == 0:
        text = json.dumps({"format_version": FORMAT_VERSION, **header, "arrays": layout}).encode()
        head = _first_line(text) + text + b"\n"
    write_together(comm, path, [head, *(array.data for array in arrays.values())])


def _blocks(array: np.ndarray, offset: int) -> list[tuple[int, int, int]]:
    """Cut an array's rows into blocks, and list each one's offset, rows and checksum."""
    width = array[:1].nbytes
    rows = max(1, _BLOCK_BYTES // max(1, width))
    blocks = {first: array[first : first + rows] for first in range(0, len(array), rows)}
    return [(offset + first * width, len(b), zlib.crc32(b.data)) for first, b in blocks.items()]


class Archive:
    """A saved file that all ranks open together. Its `header` is read and checked at once."""

    def __init__(self, comm: MPI.Comm, path: Path) -> None:
        self._comm, self._path = comm, path
        self.header, self._start = on_root(comm, self._read_header)

    def rows(self, name: str) -> np.ndarray:
        """Read this rank's equal share of an array's rows. Every rank must call this."""
        layout = self.header["arrays"][name]
        wanted = share(self._comm, sum(count for _, count, _ in layout["blocks"]))
        dtype, row = np.dtype(layout["type"]), layout["row"]
        parts, first = [np.empty((0, *row), dtype)], 0
        with together(self._comm), self._open() as file:
            for offset, count, checksum in layout["blocks"]:
                if first < wanted.stop and first + count > wanted.start:
                    file.seek(self._start + offset)
                    content = file.read(count * math.prod(row) * dtype.itemsize)
                    if zlib.crc32(content) != checksum:
                        raise self._damaged(f"its {name} do not match their checksum")
                    block = np.frombuffer(content, dtype).reshape(count, *row)
                    parts.append(block[max(wanted.start - first, 0) : wanted.stop - first])
                first += count
        return np.concatenate(parts)

    def _read_header(self) -> tuple[dict[str, Any], int]:
        with self._open() as file:
            first = file.readline(100)
            if not first.startswith(_MAGIC):
                what = "not a solution that r13fem saved" if first else "empty"
                raise InputError(f"{str(self._path)!r} is {what}.")
            text = file.readline()[:-1]
            start, end = file.tell(), file.seek(0, os.SEEK_END)
        if first != _first_line(text):
            raise self._damaged("its header is cut short or altered, as by a copy in text mode")
        header = json.loads(text)
        check_version(repr(str(self._path)), header["format_version"], FORMAT_VERSION)
        size = start + sum(
            count * math.prod(layout["row"]) * np.dtype(layout["type"]).itemsize
            for layout in header["arrays"].values()
            for _, count, _ in layout["blocks"]
        )
        if end < size:
            raise self._damaged(f"it is cut short, at {end} of {size} bytes")
        return header, start

    @contextmanager
    def _open(self) -> Iterator[BinaryIO]:
        try:
            with self._path.open("rb") as file:
                yield file
        except OSError as error:
            raise InputError(f"Cannot read {str(self._path)!r}: {error.strerror}.") from None

    def _damaged(self, reason: str) -> InputError:
        return InputError(f"{str(self._path)!r} is damaged: {reason}.")


def _first_line(header: bytes) -> bytes:
    return _MAGIC + b"%08x\n" % zlib.crc32(header)
