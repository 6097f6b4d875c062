"""I-deas universal files (.unv), as Salome and Gmsh write them, with their groups of elements.

Gmsh's reader is not used, since it skips Salome's groups and ends a name at its first space.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from r13fem.mesh.formats.contents import Contents, ElementBlock, to_listing
from r13fem.mesh.formats.gmsh_elements import TYPES, ElementType, from_vtk
from r13fem.mesh.formats.listing import Listing
from r13fem.mesh.records import parse_numbers
from r13fem.support.errors import InputError, quoted
from r13fem.support.text import read_text

# By dimension and count of nodes: the shape, and where VTK's nodes are among those of the file,
# which go round each level of a cell in turn.
_CELLS = {
    (1, 2): ("interval", range(2)),
    (1, 3): ("interval", [0, 2, 1]),
    (2, 3): ("triangle", range(3)),
    (2, 6): ("triangle", np.r_[:6:2, 1:6:2]),
    (2, 4): ("quadrilateral", range(4)),
    (2, 8): ("quadrilateral", np.r_[:8:2, 1:8:2]),
    (2, 9): ("quadrilateral", np.r_[:8:2, 1:8:2]),
    (3, 4): ("tetrahedron", range(4)),
    (3, 10): ("tetrahedron", np.r_[:6:2, 9, 1:6:2, 6:9]),
    (3, 5): ("pyramid", range(5)),
    (3, 13): ("pyramid", np.r_[:8:2, 12, 1:8:2, 8:12]),
    (3, 6): ("prism", range(6)),
    (3, 15): ("prism", np.r_[:6:2, 9:15:2, 1:6:2, 10:15:2, 6:9]),
    (3, 8): ("hexahedron", range(8)),
    (3, 20): ("hexahedron", np.r_[:8:2, 12:20:2, 1:8:2, 13:20:2, 8:12]),
}
# Gmsh writes its cells with inner nodes in its own order, under the types of straight ones.
_AS_IN_GMSH = {(94, 9): 10, (115, 27): 12, (112, 18): 13}
# The datasets of groups, and how many numbers they have for each member.
_GROUPS = dict.fromkeys(["2417", "2429", "2430", "2432"], 2)
_GROUPS |= dict.fromkeys(["2435", "2452", "2467", "2477"], 4)
_ELEMENT = 8  # as the type of a group's member

type _Tables = dict[tuple[int, int], list[list[int]]]  # elements by type and count of nodes


def read_unv(path: Path) -> Listing:
    """The mesh, from the datasets of nodes (2411), elements (2412) and groups."""
    parts = re.split(r"(?m)^ {0,5}-1[ \t]*$", read_text(path))
    if len(parts) % 2 == 0 or len(parts) == 1:
        raise InputError(f"{path} is cut short, or is no universal file: it must end in -1.")
    contents = Contents()
    groups: list[tuple[int, str, np.ndarray]] = []
    tables: _Tables = defaultdict(list)
    for dataset in parts[1::2]:
        number, _, body = (part.strip() for part in dataset.lstrip().partition("\n"))
        try:
            if number in ("2411", "781"):
                nodes = parse_numbers(body.upper().replace("D", "E"), float).reshape(-1, 7)
                contents.node_tags.append(nodes[:, 0].astype(np.int64))
                contents.points.append(nodes[:, 4:])
            elif number == "2412":
                _read_elements(body, tables)
            elif number in _GROUPS:
                groups += _read_groups(body, _GROUPS[number])
        except (ValueError, IndexError) as error:
            raise InputError(f"Cannot read dataset {number} of {path}: {error}.") from None
    if not contents.points or not tables:
        raise InputError(f"{path} has no mesh: it needs the datasets 2411 and 2412.")
    shift = int(any(number == 0 for number, _, _ in groups))  # since 0 is no group
    for (code, _), rows in tables.items():
        table = np.array(rows)
        kind, nodes = _cells(code, table[:, 1:], path)
        contents.blocks.append(ElementBlock(kind, nodes, nodes[:, :0]))
        for tag, name, members in groups:
            if len(own := nodes[np.isin(table[:, 0], members)]):
                contents.blocks.append(ElementBlock(kind, own, np.full((len(own), 1), tag + shift)))
                contents.names[kind.dimension, tag + shift] = name
    listing = to_listing(contents, str(path), all_cells=True)
    known = [0, *(row[0] for rows in tables.values() for row in rows)]
    if lacking := [name for _, name, members in groups if not np.isin(members, known).all()]:
        listing.notes.append(
            f"{path} lacks elements of {quoted(lacking)}, so the mesh may have holes. Gmsh writes "
            "no pyramids in this format."
        )
    return listing


def _cells(code: int, nodes: np.ndarray, path: Path) -> tuple[ElementType, np.ndarray]:
    count, dimension = nodes.shape[1], 1 + (code > 40) + (code > 100)
    if (code, count) in _AS_IN_GMSH:
        return TYPES[_AS_IN_GMSH[code, count]], nodes
    if (dimension, count) not in _CELLS:
        raise InputError(f"{path} has unknown elements, of type {code} with {count} nodes.")
    shape, order = _CELLS[dimension, count]
    return from_vtk(shape, nodes[:, list(order)])


def _read_elements(body: str, tables: _Tables) -> None:
    """Records are: number, type, two tables, colour, count of nodes, a beam's data, nodes."""
    numbers = iter(parse_numbers(body, int).tolist())
    while record := list(islice(numbers, 6)):
        number, kind, count = record[0], record[1], record[5]
        if 120 < kind < 300:  # springs, masses and rigid links
            list(islice(numbers, count))
            continue
        nodes = list(islice(numbers, 3 * (0 < kind < 40), 3 * (0 < kind < 40) + count))
        if len(nodes) < count:
            raise ValueError(f"element {number} is incomplete")
        tables[kind, count].append([number, *nodes])


def _read_groups(body: str, width: int) -> Iterator[tuple[int, str, np.ndarray]]:
    """Each group's number, name and elements.

    In the file, a line that starts with the number and ends with the count of members is followed
    by the name, and then by the members.
    """
    lines = iter(body.split("\n"))
    for line in lines:
        if header := parse_numbers(line, int).tolist():
            name, count = next(lines, "").strip(), header[-1] * width
            text = " ".join(islice(lines, -(-count // 8)))
            members = parse_numbers(text, int).reshape(header[-1], width)
            yield header[0], name, members[members[:, 0] == _ELEMENT, 1]
