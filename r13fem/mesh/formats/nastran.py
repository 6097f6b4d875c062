"""Nastran bulk data in free, small or large fields. Each property becomes a group.

Groups take their names from the comments of HyperMesh, ANSA, Femap or Patran. Nodes must be in the
basic coordinate system. Gmsh's reader is not used, since it silently skips cells and coordinate
systems that it does not know.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from r13fem.mesh.formats.contents import Contents, ElementBlock, to_listing
from r13fem.mesh.formats.gmsh_elements import COMPLETE_SOLIDS, from_vtk
from r13fem.mesh.formats.listing import Listing
from r13fem.support.errors import InputError
from r13fem.support.text import read_text

# The shape of each card, and the most nodes that it has.
_CELLS = {
    card: (shape, nodes)
    for shape, cards in {
        "interval": {"CROD": 2, "CBAR": 2, "CBEAM": 2, "CTUBE": 2},
        "triangle": {"CTRIA3": 3, "CTRIAR": 3, "CTRIA6": 6},
        "quadrilateral": {"CQUAD4": 4, "CQUADR": 4, "CQUAD8": 8, "CQUAD9": 9, "CQUAD": 9},
        "tetrahedron": {"CTETRA": 10},
        "pyramid": {"CPYRAM": 14, "CPYRA": 13},
        "prism": {"CPENTA": 18},
        "hexahedron": {"CHEXA": 27},
    }.items()
    for card, nodes in cards.items()
}
_OTHER_CELL = re.compile("C(TRI|TRAX|QUAD|PLST|SHEAR|TETRA|PYRA|PENTA|HEX)")
# Nastran lists the upright edges before those of the top, and VTK after them.
_TO_VTK = {15: np.r_[:9, 12:15, 9:12], 20: np.r_[:12, 16:20, 12:16]}
# Properties have only numbers. HyperMesh, ANSA, Femap and Patran name them in comments.
_NAMES = [
    r'^\$HMNAME (?:COMP|PROP)\s+(?P<number>\d+)\s*"(?P<name>[^"]+)"',
    r"^\$ANSA_NAME_COMMENT;(?P<number>\d+);P\w+;(?P<name>[^;]+)",
    r"^\$ Femap.* Property (?P<number>\d+) : (?P<name>.+)",
    r"^\$.* Element Properties for region : (?P<name>.+)\n(?:\$.*\n)*P[A-Z]+\W+(?P<number>\d+)",
]


def read_bdf(path: Path) -> Listing:
    """The mesh, from the GRID cards and those of cells."""
    text = _text(path, ())
    nodes: list[list[float]] = []
    elements: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
    for card, *fields in _cards(text):
        try:
            if card == "GRID":
                if int(fields[1] or 0):
                    raise ValueError("its coordinates must be in the basic system")
                nodes.append([int(fields[0]), *map(_real, fields[2:5])])
            elif card in _CELLS:
                shape, most = _CELLS[card]
                own = [int(field) for field in fields[2 : 2 + most] if field.strip("0")]
                elements[shape, len(own)].append([int(fields[1] or 0), *own])
            elif _OTHER_CELL.match(card):
                raise ValueError(f"the cells must be among {', '.join(_CELLS)}")
        except ValueError as error:
            raise InputError(f"Cannot read {card} {fields[0]} in {path}: {error}.") from None
    if not nodes or not elements:
        raise InputError(f"{path} is no Nastran mesh: it needs GRID cards, and cells.")
    if re.search(r"(?im)^\s*BEGIN\s+BULK|Created by Gmsh", text) and "ENDDATA" not in text.upper():
        raise InputError(f"{path} is cut short: it has no ENDDATA.")
    contents = Contents([np.array(nodes)[:, 0].astype(np.int64)], [np.array(nodes)[:, 1:]])
    for (shape, count), rows in elements.items():
        table = np.array(rows)
        ordered = table[:, 1:][:, _TO_VTK.get(count, slice(None))]
        try:
            if not (kind := COMPLETE_SOLIDS.get((shape, count))):
                kind, ordered = from_vtk(shape, ordered)
        except ValueError as error:
            raise InputError(f"Cannot read {path}: {error}.") from None
        contents.blocks.append(ElementBlock(kind, ordered, table[:, :1]))
    for match in (match for names in _NAMES for match in re.finditer(names, text, re.MULTILINE)):
        contents.names.update({(d, int(match["number"])): match["name"].strip() for d in range(4)})
    return to_listing(contents, str(path), all_cells=True)


def _text(path: Path, parents: tuple[Path, ...]) -> str:
    """A file's text, with the files that it includes put in place."""
    if path.resolve() in parents:
        raise InputError(f"{path} includes itself.")
    return re.sub(
        r"(?im)^INCLUDE\s*['\"](.+)['\"]",
        lambda match: _text(path.parent / match[1], (*parents, path.resolve())),
        read_text(path),
    )


def _cards(text: str) -> Iterator[list[str]]:
    """The name and the fields of each card, with those of its continuation lines."""
    bulk = re.split(r"(?im)^\s*BEGIN\s+BULK.*", text, maxsplit=1)[-1]
    card: list[str] = []
    for line in re.sub(r"\$.*", "", bulk).upper().expandtabs().split("\n"):
        if not line.strip():
            continue
        head, *fields = line.split(",") if "," in line else [line[:8]]
        count = 4 if "*" in head else 8
        if not fields:
            fields = [line[start : start + 64 // count] for start in range(8, 72, 64 // count)]
        elif len(fields) == count + 1 and not fields[-1].strip().isdigit():
            fields.pop()  # the mark of a continuation
        if head.strip()[:1] not in "+*":
            yield from [card + [""] * 4] if card else []
            card = [head.strip(" *_")]  # meshio calls a curved CTETRA a CTETRA_
        card += [field.strip() for field in fields] + [""] * (count - len(fields))
    yield card + [""] * 4


def _real(field: str) -> float:
    """Nastran may write 1.5E-3 as 1.5-3 or 1.5D-3, and 0 as nothing."""
    return float(re.sub(r"(?<=[\d.])(?=[+-])|D", "E", field) or 0)
