"""The elements of an XDMF grid, in blocks of one kind."""

import math
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mpi4py import MPI  # noqa: F401

import dolfinx
import numpy as np
from dolfinx.io.utils import cell_perm_vtk

from r13fem.mesh.formats.xdmf.data import File, RowView, as_rows, unsupported
from r13fem.mesh.geometry import CELL_TYPES, order_of, reference_vertices
from r13fem.mesh.records import runs

_SHAPES = {
    "point": ["polyvertex"],
    "interval": ["polyline", "edge"],
    "triangle": ["triangle", "tri"],
    "quadrilateral": ["quadrilateral", "quad"],
    "tetrahedron": ["tetrahedron", "tet"],
    "hexahedron": ["hexahedron", "hex"],
    "prism": ["wedge"],
    "pyramid": ["pyramid", "pyr"],
}
# The codes of a mixed topology: shape, and {code: nodes}.
_MIXED = {
    code: (shape, nodes)
    for shape, codes in {
        "point": {1: 1},
        "interval": {2: 2, 34: 3},
        "triangle": {4: 3, 36: 6},
        "quadrilateral": {5: 4, 35: 9, 37: 8},
        "tetrahedron": {6: 4, 38: 10},
        "hexahedron": {9: 8, 48: 20, 50: 27},
        "prism": {8: 6, 40: 15, 41: 18},
        "pyramid": {7: 5, 39: 13},
    }.items()
    for code, nodes in codes.items()
}
# The orders of prisms, pyramids and serendipity cells, by their nodes.
_ORDERS = {
    "quadrilateral": {8: 2},
    "hexahedron": {20: 2},
    "prism": {6: 1, 15: 2, 18: 2},
    "pyramid": {5: 1, 13: 2, 14: 2},
}


class Elements(NamedTuple):
    """Elements of one kind, which begin at the row `start` of their grid's attributes."""

    grid: Element
    shape: str
    nodes: RowView
    start: int
    base: int  # the number of the first point

    @property
    def dimension(self) -> int:
        return reference_vertices(self.shape).shape[1]

    @property
    def is_usable(self) -> bool:
        """Whether these are complete cells of a shape that needs no splitting."""
        return self.shape in CELL_TYPES and order_of(self.shape, self.nodes.width) is not None

    @property
    def order(self) -> int:
        shape, nodes = self.shape, self.nodes.width
        if order := order_of(shape, nodes) if self.is_usable else _ORDERS.get(shape, {}).get(nodes):
            return order
        raise ValueError(f"r13fem does not support a {shape} of {nodes} nodes")

    def read(self, rows: slice) -> np.ndarray:
        """Rows of the grid's points, in Basix's order."""
        nodes = self.nodes[rows].astype(np.int64) - self.base
        return nodes[:, vtk_to_basix(self.shape, self.nodes.width)]


def vtk_to_basix(shape: str, nodes: int) -> list[int]:
    """For each of Basix's nodes, its place among those of an XDMF cell."""
    if (shape, nodes) == ("quadrilateral", 8):
        return vtk_to_basix(shape, 9)[:8]
    try:
        return [0] if nodes == 1 else cell_perm_vtk(dolfinx.mesh.CellType[shape], nodes)
    except RuntimeError:
        raise ValueError(f"r13fem does not support a {shape} of {nodes} nodes") from None


def blocks(file: File, grid: Element) -> Iterator[Elements]:
    """The elements of a grid."""
    topology = file.target(grid.findall("Topology")[0])
    kind = topology.get("TopologyType", topology.get("Type", ""))
    shape = None if kind.lower() == "mixed" else _shape(kind)
    order = topology.get("Order", "").split()
    if order != [str(place) for place in range(len(order))]:
        raise unsupported(f'Order="{topology.get("Order")}" of a Topology')
    data, base = file.array(file.items(topology)[0]), int(topology.get("BaseOffset", 0))
    if shape is None:
        start = 0
        for shape, nodes in _unmix(np.ravel(data).astype(np.int64)):
            yield Elements(grid, shape, RowView(nodes, nodes.shape[1]), start, base)
            start += len(nodes)
        return
    counts = topology.get("NumberOfElements", topology.get("Dimensions", "0")).split()
    count = math.prod(map(int, counts))
    implied = data.size // count if count and data.size % count == 0 else 0
    stated = int(topology.get("NodesPerElement") or kind.partition("_")[2] or 0)
    width = stated or max(implied, len(reference_vertices(shape)))
    yield Elements(grid, shape, as_rows(data, width, "Topology"), 0, base)


def _shape(kind: str) -> str:
    for shape, words in _SHAPES.items():
        if kind.lower().partition("_")[0] in words:
            return shape
    raise ValueError(f"its TopologyType {kind!r} is not one of a mesh of finite elements")


def _unmix(data: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    """Divide a Mixed topology into runs of one shape.

    Each element's record has a code, a count of nodes if the code is 1 or 2, and the nodes.
    """

    def width(record: np.ndarray) -> int:
        if record[0] not in _MIXED:
            raise ValueError(f"its mixed Topology has the unknown code {record[0]}")
        return 1 + int(record[0] <= 2) + _MIXED[record[0]][1]

    for table in runs(data, width, [0]):
        shape, nodes = _MIXED[table[0, 0]]
        yield shape, table[:, -nodes:]
