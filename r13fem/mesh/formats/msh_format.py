"""Parsing Gmsh's .msh files, versions 2.2 and 4.1, text and binary.

r13fem has its own parser because meshio fails on a file saved with all elements, and the gmsh
module needs graphics libraries. Partitioned files and headings in any case are accepted.

Version 2.2 loses its groups when saved with Mesh.SaveAll, and such a file is refused.
"""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from r13fem.mesh.formats.contents import Contents, ElementBlock
from r13fem.mesh.formats.gmsh_elements import element_type
from r13fem.mesh.records import parse_numbers, runs
from r13fem.support.errors import InputError
from r13fem.support.text import decode, wide_encoding

_HEADING = re.compile(rb"\$(\w+)[ \t]*(?:\r\n|\n|\r|\Z)")
_NAME = re.compile(r'\s*(\d+)\s+-?(\d+)\s+(?:"(.*)"|(.*?))\s*')


class _Format(NamedTuple):
    version: int
    byte_order: str | None  # None for text
    size: int  # of a size_t


class _Cursor:
    """Reads the numbers of one section in turn, as text or as binary."""

    def __init__(self, body: bytes, form: _Format, text_type: type = float) -> None:
        self._form = form
        self._data = (
            np.frombuffer(body, "u1") if form.byte_order else parse_numbers(body, text_type)
        )

    def take(self, dtype: np.dtype, count: int) -> np.ndarray:
        length = int(count) * (dtype.itemsize if self._form.byte_order else 1)
        if not 0 <= length <= len(self._data):
            raise ValueError("it holds less than it announces")
        taken, self._data = self._data[:length], self._data[length:]
        return taken.view(dtype) if self._form.byte_order else taken

    def ints(self, count: int) -> np.ndarray:
        return self.take(self._type("i4"), count).astype(np.int64, copy=False)

    def sizes(self, count: int) -> np.ndarray:
        return self.take(self._type(f"i{self._form.size}"), count).astype(np.int64, copy=False)

    def reals(self, count: int) -> np.ndarray:
        return self.take(self._type("f8"), count).astype(float, copy=False)

    def counted_ints(self) -> np.ndarray:
        return self.ints(self.sizes(1)[0])

    def finish(self) -> None:
        if self._data.tobytes().strip() if self._form.byte_order else len(self._data):
            raise ValueError("it holds more than it announces")

    def _type(self, code: str) -> np.dtype:
        return np.dtype((self._form.byte_order or "=") + code)


def needs_gmsh(data: bytes) -> bool:
    """Whether this is a version, or a form of one, that only Gmsh itself reads."""
    head = data[:100_000].replace(b"\0", b"")
    old = re.search(rb"\$MeshFormat\s+([13]|4)(\.0)?\s|\$NO[DE]\s", head)
    return bool(old) or b"$ParametricNodes" in head


def parse_msh(data: bytes, name: str) -> Contents:
    """The contents of an .msh file. `name` is what an error calls it."""
    data = decode(data, name).encode() if wide_encoding(data) else data
    if not data.strip():
        raise InputError(f"{name} is empty.")
    if not re.search(rb"(?i)\$MeshFormat", data[:100_000]):
        raise InputError(
            f"{name} is not a Gmsh mesh: it does not begin with $MeshFormat. If it is Fluent's, "
            "export it from there as CGNS, Nastran or Abaqus."
        )
    contents, form = Contents(), _Format(4, None, 8)
    for heading, body in _sections(data, name):
        try:
            if heading.lower() == "meshformat":
                form = _read_format(body)
            elif reader := _READERS[form.version].get(heading.lower()):
                reader(contents, body, form)
        except (ValueError, IndexError) as error:
            reason = str(error).rstrip(".")
            raise InputError(f"Cannot read section ${heading} of {name}: {reason}.") from None
    if not contents.points or not contents.blocks:
        raise InputError(
            f"{name} has no {'elements' if contents.points else 'nodes'}: it is cut short, "
            "or nothing was meshed."
        )
    return contents


def _sections(data: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    position = 0
    while start := _HEADING.search(data, position):
        heading = start[1].decode()
        end = re.compile(rb"\$(?i:End%s)" % start[1]).search(data, start.end())
        if not end:
            raise InputError(f"{name} is cut short: section ${heading} has no $End{heading}.")
        yield heading, data[start.end() : end.start()]
        position = end.end()


def _read_format(body: bytes) -> _Format:
    line, _, rest = body.lstrip().partition(b"\n")
    version, binary, size = parse_numbers(line, float)[:3]
    if not (2 <= version < 3 or version == 4.1):
        raise ValueError(f"it has the format {version:.1f}. Save it in version 4.1 or 2.2")
    if not binary:
        return _Format(int(version), None, 8)
    if line.endswith(b"\r"):
        raise ValueError("the file is binary, but its line endings were converted as for text")
    order = {b"\1\0\0\0": "<", b"\0\0\0\1": ">"}.get(rest[:4])
    if order is None or size not in (4, 8):
        raise ValueError("it says that the file is binary, but the file is not")
    return _Format(int(version), order, int(size))


def _read_names(contents: Contents, body: bytes, form: _Format) -> None:
    lines = [line for line in decode(body, "it").split("\n") if line.strip()]
    for line in lines[1:]:
        if not (match := _NAME.fullmatch(line)):
            raise ValueError(f'{line[:60]!r} is not of the form: dimension number "name"')
        contents.names[int(match[1]), int(match[2])] = (match[3] or match[4] or "").strip()


def _read_entities(contents: Contents, body: bytes, form: _Format, split: bool = False) -> None:
    cursor = _Cursor(body, form)
    if split:
        cursor.ints(2 * cursor.sizes(2)[1])  # ghost entities
    for dimension, count in enumerate(cursor.sizes(4)):
        for _ in range(count):
            tag, parent_dimension = cursor.ints(1)[0], dimension
            if split:
                parent_dimension = cursor.ints(2)[0]
                cursor.counted_ints()  # partitions
            cursor.reals(6 if dimension else 3)
            groups = abs(cursor.counted_ints())  # the sign is an orientation
            if dimension:
                cursor.counted_ints()  # bounding entities
            if parent_dimension == dimension:
                contents.entities[dimension, tag] = groups
    cursor.finish()


def _read_nodes_4(contents: Contents, body: bytes, form: _Format) -> None:
    cursor = _Cursor(body, form)
    for _ in range(cursor.sizes(4)[0]):
        dimension, _, parametric = cursor.ints(3)
        count, width = cursor.sizes(1)[0], 3 + dimension * parametric
        contents.node_tags.append(cursor.sizes(count))
        contents.points.append(cursor.reals(count * width).reshape(count, width)[:, :3])
    cursor.finish()


def _read_elements_4(contents: Contents, body: bytes, form: _Format) -> None:
    cursor = _Cursor(body, form, int)
    for _ in range(cursor.sizes(4)[0]):
        dimension, entity, number = cursor.ints(3)
        kind, count = element_type(number), cursor.sizes(1)[0]
        nodes = cursor.sizes(count * (1 + kind.nodes)).reshape(count, 1 + kind.nodes)[:, 1:]
        groups = contents.entities.get((dimension, entity), np.empty(0, np.int64))
        contents.blocks.append(
            ElementBlock(kind, nodes, np.broadcast_to(groups, (count, len(groups))))
        )
    cursor.finish()


def _count_and_rest(body: bytes) -> tuple[int, bytes]:
    """Version 2 gives a section's count as a line of text, even in a binary file."""
    if not (line := re.match(rb"\s*(\d+)[ \t]*(?:\r\n|\n|\r)", body)):
        raise ValueError("it does not begin with a count")
    return int(line[1]), body[line.end() :]


def _read_nodes_2(contents: Contents, body: bytes, form: _Format) -> None:
    count, rest = _count_and_rest(body)
    cursor = _Cursor(rest, form)
    if form.byte_order:
        record = np.dtype([("tag", f"{form.byte_order}i4"), ("x", f"{form.byte_order}f8", 3)])
        table = cursor.take(record, count)
        tags, points = table["tag"], table["x"]
    else:
        table = cursor.reals(4 * count).reshape(count, 4)
        tags, points = table[:, 0], table[:, 1:]
    cursor.finish()
    contents.node_tags.append(tags.astype(np.int64))
    contents.points.append(points.astype(float))


def _read_elements_2(contents: Contents, body: bytes, form: _Format) -> None:
    count, rest = _count_and_rest(body)
    tables = _binary_elements(rest, form) if form.byte_order else _text_elements(rest)
    for number, tags, table in tables:
        groups = abs(table[:, : min(tags, 1)])
        contents.blocks.append(ElementBlock(element_type(number), table[:, tags:], groups))
        count -= len(table)
    if count:
        raise ValueError(f"it holds {'less' if count > 0 else 'more'} than it announces")


def _text_elements(body: bytes) -> Iterator[tuple[int, int, np.ndarray]]:
    """Records are: element number, type, count of tags, tags, nodes."""

    def width(record: np.ndarray) -> int:
        return 3 + record[2] + element_type(record[1]).nodes if len(record) > 2 else 0

    for table in runs(parse_numbers(body, int), width, [1, 2]):
        yield table[0, 1], table[0, 2], table[:, 3:]


def _binary_elements(body: bytes, form: _Format) -> Iterator[tuple[int, int, np.ndarray]]:
    """Records are: type, count of elements, count of tags, then each one's number, tags, nodes."""

    def width(record: np.ndarray) -> int:
        return 3 + record[1] * (1 + record[2] + element_type(record[0]).nodes)

    data = np.frombuffer(body, f"{form.byte_order}i4", len(body) // 4).astype(np.int64)
    for table in runs(data, width, [0, 1, 2]):
        number, count, tags = table[0, :3]
        yield number, tags, table[:, 3:].reshape(len(table) * count, -1)[:, 1:]


_READERS: dict[int, dict[str, Callable[[Contents, bytes, _Format], None]]] = {
    2: {
        "physicalnames": _read_names,
        "nodes": _read_nodes_2,
        "elements": _read_elements_2,
    },
    4: {
        "physicalnames": _read_names,
        "entities": _read_entities,
        "partitionedentities": partial(_read_entities, split=True),
        "nodes": _read_nodes_4,
        "elements": _read_elements_4,
    },
}
