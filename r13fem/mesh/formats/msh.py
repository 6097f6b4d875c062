"""From the elements of an .msh file to the cells of the gas and their physical groups."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from r13fem.mesh.arrays import describe
from r13fem.mesh.formats.gmsh_elements import ElementType, to_basix
from r13fem.mesh.formats.msh_format import Contents, ElementBlock, parse_msh
from r13fem.mesh.geometry import reference_facets, reference_vertices
from r13fem.mesh.listing import Listing, check_cell_types
from r13fem.mesh.records import keys
from r13fem.support.errors import InputError


def read_msh(data: bytes, name: str) -> Listing:
    """The whole mesh in the bytes of an .msh file."""
    contents = parse_msh(data, name)
    blocks = [block for block in contents.blocks if len(block.nodes)]
    dimension = max((block.type.dimension for block in blocks), default=0)
    if dimension == 0:
        raise InputError(f"{name} has no cells. Put the gas in a physical group, and mesh it.")
    if contents.names and not any(block.groups.any() for block in blocks):
        raise InputError(
            f"{name} names physical groups, but no element is in one. Version 2.2 loses them when "
            "saved with all elements: save in version 4.1, or with Mesh.SaveAll = 0."
        )
    facets = [block for block in blocks if block.type.dimension == dimension - 1]
    cells, notes = _gas([b for b in blocks if b.type.dimension == dimension], facets, name)
    kind = _cell_type(cells, name)
    corners = len(reference_vertices(kind.shape))
    sides = reference_facets(kind.shape).shape[1]
    nodes = np.concatenate([block.nodes for block in cells])
    # Version 2.2 repeats a cell for each group that it is in.
    nodes = nodes[np.sort(np.unique(keys(nodes[:, :corners]), return_index=True)[1])]
    numbering = _Numbering(np.concatenate(contents.node_tags), name)
    return Listing(
        describe(
            kind.shape, kind.order, _names(contents, dimension - 1), _names(contents, dimension)
        ),
        np.concatenate(contents.points),
        numbering(nodes[:, to_basix(kind.shape, kind.order)]),
        _tagged([b for b in facets if _corners(b) == sides], sides, numbering),
        _tagged(cells, corners, numbering),
        notes,
    )


class _Numbering:
    """Turns node tags, which may have gaps and any order, into rows of the points."""

    def __init__(self, tags: np.ndarray, name: str) -> None:
        self._rows = np.argsort(tags, kind="stable")
        self._tags, self._name = tags[self._rows], name
        repeated = self._tags[1:][np.diff(self._tags) == 0]
        if len(repeated) or not len(tags):
            fault = f"more than one node {repeated[0]}" if len(repeated) else "no nodes"
            raise InputError(f"{name} has {fault}.")

    def __call__(self, tags: np.ndarray) -> np.ndarray:
        gapless = int(self._tags[-1]) - int(self._tags[0]) == len(self._tags) - 1
        places = tags - self._tags[0] if gapless else np.searchsorted(self._tags, tags)
        places = np.clip(places, 0, len(self._tags) - 1)
        unknown = tags[self._tags[places] != tags]
        if len(unknown):
            raise InputError(f"An element of {self._name} uses node {unknown[0]}, which it lacks.")
        return self._rows[places]


def _gas(
    cells: list[ElementBlock], facets: list[ElementBlock], name: str
) -> tuple[list[ElementBlock], list[str]]:
    """Leave out cells in no group, as Gmsh does, unless a boundary shows that they are gas."""
    grouped = [block for block in map(_in_groups, cells) if len(block.nodes)]
    spare = sum(len(block.nodes) for block in cells) - sum(len(block.nodes) for block in grouped)
    if not grouped or not spare:
        return cells, []
    used = np.concatenate([block.nodes.ravel() for block in grouped])
    walls = np.concatenate([used[:0], *(_in_groups(block).nodes.ravel() for block in facets)])
    if not np.isin(walls, used).all():
        return cells, []
    return grouped, [f"{name} has {spare} cells in no physical group. They are left out."]


def _in_groups(block: ElementBlock) -> ElementBlock:
    rows = block.groups.any(axis=1)
    return block if rows.all() else ElementBlock(block.type, block.nodes[rows], block.groups[rows])


def _cell_type(cells: Sequence[ElementBlock], name: str) -> ElementType:
    counts: Counter[tuple[str, int]] = Counter()
    for block in cells:
        counts[block.type.shape, block.type.nodes] += len(block.nodes)
    check_cell_types(counts, name, order=cells[0].type.order)
    return cells[0].type


def _corners(block: ElementBlock) -> int:
    return len(reference_vertices(block.type.shape))


def _names(contents: Contents, dimension: int) -> dict[int, str]:
    return {number: name for (d, number), name in contents.names.items() if d == dimension}


def _tagged(blocks: Sequence[ElementBlock], corners: int, numbering: _Numbering) -> np.ndarray:
    """Rows of an element's vertices and one of its groups."""
    rows = [np.empty((0, corners + 1), np.int64)]
    for block in blocks:
        element, slot = np.nonzero(block.groups)
        vertices = numbering(block.nodes[element, :corners])
        rows.append(np.column_stack([vertices, block.groups[element, slot]]))
    return np.concatenate(rows)
