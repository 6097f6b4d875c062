"""From the elements of a mesh file to the cells of the gas and their physical groups.

Gaps in the numbering, unused nodes, and cells that are repeated for several groups are all
accepted.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from r13fem.mesh.arrays import describe
from r13fem.mesh.dividing.splitting import CellBlock, one_kind
from r13fem.mesh.formats.gmsh_elements import ElementType, to_basix
from r13fem.mesh.formats.listing import Listing
from r13fem.mesh.geometry import reference_vertices
from r13fem.mesh.records import keys
from r13fem.support.errors import InputError


class ElementBlock(NamedTuple):
    """Elements of one type. Row i is in the physical groups `groups[i]`, where 0 means none."""

    type: ElementType
    nodes: np.ndarray
    groups: np.ndarray


@dataclass(frozen=True)
class Contents:
    """What a file says, in its own numbering. Names go by (dimension, number)."""

    node_tags: list[np.ndarray] = field(default_factory=list)
    points: list[np.ndarray] = field(default_factory=list)
    blocks: list[ElementBlock] = field(default_factory=list)
    names: dict[tuple[int, int], str] = field(default_factory=dict)
    entities: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)


def to_listing(contents: Contents, name: str, all_cells: bool = False) -> Listing:
    """The whole mesh, in cells of one kind. `all_cells` keeps those that are in no group."""
    blocks = [block for block in contents.blocks if len(block.nodes)]
    dimension = max((block.type.dimension for block in blocks), default=0)
    if dimension == 0:
        raise InputError(f"{name} has no cells. Put the gas in a physical group, and mesh it.")
    facets = [block for block in blocks if block.type.dimension == dimension - 1]
    cells = [block for block in blocks if block.type.dimension == dimension]
    cells, notes = (cells, []) if all_cells else _gas(cells, facets, name)
    numbering = _Numbering(np.concatenate(contents.node_tags), name)
    kinds, regions = _by_kind(cells, numbering)
    with np.errstate(all="ignore"):  # coordinates that are not finite are refused later
        pieces = one_kind(np.concatenate(contents.points), kinds)
    shape, order, nodes, _ = pieces.cells
    return Listing(
        describe(shape, order, _names(contents, dimension - 1), _names(contents, dimension)),
        pieces.points,
        nodes,
        pieces.boundaries([_tagged(block, numbering) for block in facets]),
        pieces.regions(regions),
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
    """Leave out cells in no group, as Gmsh does, unless a boundary group runs along them."""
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


def _by_kind(
    blocks: Sequence[ElementBlock], numbering: _Numbering
) -> tuple[list[CellBlock], np.ndarray]:
    """The distinct cells of each kind, and rows of (cell, group), counting across kinds."""
    kinds: list[CellBlock] = []
    regions = []
    for kind in dict.fromkeys(block.type for block in blocks):
        alike = [block for block in blocks if block.type == kind]
        nodes = np.concatenate([block.nodes for block in alike])
        # Version 2.2 repeats a cell for each group that it is in.
        vertices = nodes[:, : len(reference_vertices(kind.shape))]
        _, first, same = np.unique(keys(vertices), return_index=True, return_inverse=True)
        kept = np.sort(first)
        rows = sum(len(each.nodes) for each in kinds) + np.searchsorted(kept, first)[same]
        for block in alike:
            element, slot = np.nonzero(block.groups)
            regions.append(np.column_stack([rows[element], block.groups[element, slot]]))
            rows = rows[len(block.nodes) :]
        order = to_basix(kind.shape, kind.order)[: kind.nodes]
        kinds.append(CellBlock(kind.shape, kind.order, numbering(nodes[kept][:, order])))
    return kinds, np.concatenate(regions)


def _names(contents: Contents, dimension: int) -> dict[int, str]:
    return {number: name for (d, number), name in contents.names.items() if d == dimension}


def _tagged(block: ElementBlock, numbering: _Numbering) -> np.ndarray:
    """Rows of an element's vertices, in Basix's order, and one of its groups."""
    element, slot = np.nonzero(block.groups)
    corners = to_basix(block.type.shape, 1) if block.type.dimension else [0]
    return np.column_stack(
        [numbering(block.nodes[element][:, corners]), block.groups[element, slot]]
    )
