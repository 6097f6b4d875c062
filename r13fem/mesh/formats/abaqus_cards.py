"""The cards of an Abaqus file, and its elements with their sides."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from r13fem.mesh.formats.gmsh_elements import COMPLETE_SOLIDS, ElementType, from_vtk
from r13fem.mesh.geometry import FACET_TYPES
from r13fem.mesh.records import keys, parse_numbers
from r13fem.support.errors import InputError
from r13fem.support.text import read_text

_SOLID = re.compile(r"[A-Z]*(?:C3D|F3D|SC)(\d+)")
_LINE = re.compile(r"T[23]D|B[23]|R2D|RB|RAX|DC+1D|D?[MS]AX|PIPE")
_SOLIDS = {4: "tetrahedron", 5: "pyramid", 6: "prism", 8: "hexahedron"}
_SOLIDS |= {10: "tetrahedron", 13: "pyramid", 15: "prism", 20: "hexahedron", 27: "hexahedron"}
_FACES = {  # S1, S2, ...
    "interval": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "prism": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}


class Card(NamedTuple):
    """A line that begins with *, and the lines of data under it."""

    keyword: str
    options: dict[str, str]
    body: str

    def numbers(self, dtype: type) -> np.ndarray:
        return parse_numbers(self.body.replace(",", " "), dtype)

    def lines(self) -> list[list[str]]:
        return [
            re.findall(r'"[^"]*"|[^,\s]+', line) for line in self.body.split("\n") if line.strip()
        ]


class NumberedElements(NamedTuple):
    type: ElementType
    numbers: np.ndarray
    nodes: np.ndarray


def read_cards(path: Path) -> Iterator[Card]:
    """The cards of a file and of the files that it includes."""
    for card in re.split(r"(?m)^[ \t]*\*", _text(path, ()))[1:]:
        heading, _, body = card.partition("\n")
        keyword, *options = heading.split(",")
        pairs = (option.partition("=") for option in options)
        named = {key.strip().upper(): value.strip().strip('"') for key, _, value in pairs}
        yield Card(keyword.strip().upper(), named, body)


def _text(path: Path, parents: tuple[Path, ...]) -> str:
    """A file's text without comments, and with the files that it includes put in place."""
    if path.resolve() in parents:
        raise InputError(f"{path} includes itself.")

    def included(match: re.Match[str]) -> str:
        keyword = "" if match[1].upper().startswith("*INCLUDE") else match[1] + match[3] + "\n"
        return keyword + _text(path.parent / match[2].strip(' "'), (*parents, path.resolve()))

    text = re.sub(r"(?m)^[ \t]*\*\*.*\n?", "", read_text(path))
    return re.sub(
        r"(?im)^[ \t]*(\*(?:INCLUDE|NODE|ELEMENT)\s*,.*?)INPUT\s*=([^,\n]*)(.*)", included, text
    )


def read_elements(card: Card) -> NumberedElements:
    """The elements of an *ELEMENT card, with their nodes in Gmsh's order."""
    name, numbers = card.options["TYPE"].upper(), card.numbers(int)
    count = len(re.findall(r"\d+", card.body.lstrip().partition("\n")[0])) - 1
    if name == "C3D6" and count > 6:  # as Gmsh calls its prism of 18 nodes
        table = numbers.reshape(-1, 19)
        return NumberedElements(COMPLETE_SOLIDS["prism", 18], table[:, 0], table[:, 1:])
    if solid := _SOLID.match(name):
        shape, count = _SOLIDS.get(int(solid[1]), name), int(solid[1])
    elif _LINE.match(name):
        shape = "interval"
    else:
        shape = "triangle" if count in (3, 6) else "quadrilateral"
    if len(numbers) % (count + 1):
        raise ValueError(f"not every element of type {name} has {count} nodes")
    table = numbers.reshape(-1, count + 1)
    nodes = table[:, 1:21]  # programs differ on the order of a hexahedron's further nodes
    if (shape, count) == ("interval", 3) and not name.startswith("B33"):  # as meshio calls its own
        nodes = nodes[:, [0, 2, 1]]
    kind, nodes = from_vtk(shape, nodes)
    return NumberedElements(kind, table[:, 0], nodes)


def sides_of(kind: ElementType, nodes: np.ndarray) -> list[tuple[ElementType, np.ndarray]]:
    """The vertices of each side of these cells."""
    words = _FACES[kind.shape].split()
    return [from_vtk(FACET_TYPES[len(word)], nodes[:, list(map(int, word))]) for word in words]


def outer_sides(cells: list[NumberedElements]) -> list[tuple[ElementType, np.ndarray]]:
    """The faces that belong to one cell only."""
    faces = [face for each in cells for face in sides_of(each.type, each.nodes)]
    names, counts = np.unique(np.concatenate([keys(face) for _, face in faces]), return_counts=True)
    return [(kind, face[np.isin(keys(face), names[counts == 1])]) for kind, face in faces]
