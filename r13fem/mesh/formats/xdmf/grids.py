"""The first mesh of an XDMF file, among its grids, collections and time steps."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from r13fem.mesh.formats.xdmf.data import INCLUDE, File, RowView, as_rows, choice, unsupported
from r13fem.mesh.formats.xdmf.topology import Elements, blocks
from r13fem.support.errors import InputError, quoted


class Grids(NamedTuple):
    """A file's first top-level grid, and others on the same points. No large array is read yet."""

    file: File
    points: list[list[RowView]]  # several sets only if the mesh comes in pieces
    sets: dict[Element, int]  # the set of points of each grid
    families: list[list[Elements]]  # by their top grid
    notes: list[str]

    @classmethod
    def of(cls, file: File) -> "Grids":
        families = _families(file)
        sources = {grid: _source(file, grid) for grids in families for grid in grids}
        own = {sources[grid]: grid for grid in families[0] if sources[grid]}
        numbers = {"": 0} | {source: number for number, source in enumerate(own)}
        kept = [grids for grids in families if all(sources[grid] in numbers for grid in grids)]
        notes = []
        if others := [grids[0].get("Name", "") for grids in families if grids not in kept]:
            notes.append(
                f"{file.path} holds several meshes, and only the first is read. Grids with other "
                f"points are left out: {quoted(others)}."
            )
        return cls(
            file,
            [_coordinates(file, grid) for grid in own.values()],
            {grid: numbers[sources[grid]] for grids in kept for grid in grids},
            [[block for grid in grids for block in blocks(file, grid)] for grids in kept],
            notes,
        )

    @property
    def sizes(self) -> list[int]:
        """How many points each set has."""
        return [len(columns[0]) for columns in self.points]

    def cells(self) -> list[Elements]:
        """The cells of the first top-level grid that has elements of the highest dimension."""
        filled = [[block for block in family if len(block.nodes)] for family in self.families]
        dimension = max((block.dimension for family in filled for block in family), default=0)
        if dimension == 0 or not self.points:
            raise InputError(f"{self.file.path} has no {'cells' if self.points else 'Geometry'}.")
        highest = ([block for block in own if block.dimension == dimension] for own in filled)
        return next(filter(None, highest))


def _families(file: File) -> list[list[Element]]:
    """For each of a file's top grids, those within it that have a Topology."""
    found = [list(_within(file, grid)) for grid in file.root.findall("Domain/Grid")]
    if any(found):
        return [grids for grids in found if grids]
    if file.root.find(f".//{INCLUDE}") is not None:
        raise unsupported("xi:include in place of a Grid or its Topology")
    raise ValueError("it holds no mesh: it has no Grid with a Topology")


def _within(file: File, grid: Element) -> Iterator[Element]:
    grid = file.target(grid)
    _borrow(file, grid)
    # VTK gives a collection an empty Topology of its own.
    if grid.find("Topology") is not None and grid.find("Grid") is None:
        yield grid
    in_time = grid.get("CollectionType", "").lower() == "temporal"
    for child in grid.findall("Grid")[: 1 if in_time else None]:
        yield from _within(file, child)


def _borrow(file: File, grid: Element) -> None:
    """Give a grid the Geometry and Topology that its xi:include takes from another in the file.

    A time step that holds only results, and no integers, needs no elements.
    """
    kinds = [item.get("NumberType", item.get("DataType", "")) for item in grid.iter("DataItem")]
    parts = ["Geometry", "Topology"] if any("Int" in kind for kind in kinds) else ["Geometry"]
    for include in grid.findall(INCLUDE):
        pointer = "" if include.get("href") else include.get("xpointer", "")
        name = re.search(r"@Name=(.)(.*?)\1", pointer)
        lenders = [g for g in file.root.iter("Grid") if not name or g.get("Name") == name[2]]
        for part in parts:
            if part in pointer and grid.find(part) is None:
                grid.extend([each for lender in lenders for each in lender.findall(part)][:1])


def _coordinates(file: File, grid: Element) -> list[RowView]:
    """The columns of a grid's points, in one table or in one each."""
    element = file.target(grid.findall("Geometry")[0])
    key = "GeometryType" if "GeometryType" in element.attrib else "Type"
    kind = choice(element, key, "xyz", "xy", "x", "x_y_z", "x_y")
    if any(float(shift) for shift in element.get("Origin", "").split()):
        raise unsupported(f'Origin="{element.get("Origin")}" of a Geometry')
    arrays = [file.array(item) for item in file.items(element)]
    if "_" in kind:
        return [RowView(array, 1) for array in arrays]
    return [as_rows(arrays[0], len(kind), "Geometry")]


def _source(file: File, grid: Element) -> str:
    """Where a grid's points are. Empty if it leaves that to another grid."""
    items = [item for own in grid.findall("Geometry") for item in file.items(file.target(own))]
    return " ".join(f"{item.text} {item.get('Seek', '')}".strip() for item in items)
