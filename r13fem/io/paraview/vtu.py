"""Writing VTK's XML format for unstructured grids (.vtu) in parallel.

The arrays are raw binary data after the XML, so each rank can write its own part of one file, and
no field is gathered on a single rank.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mpi4py import MPI

import dolfinx
import numpy as np
from dolfinx.io.utils import cell_perm_vtk

from r13fem.mesh.geometry import reference_vertices
from r13fem.support.files import share_of, write_together

FORMAT_VERSION = 1

# VTK's type numbers for the linear cell, and for the higher-order Lagrange cell.
_CELL_TYPES = {
    "interval": (3,),
    "triangle": (5, 69),
    "quadrilateral": (9, 70),
    "tetrahedron": (10, 71),
    "hexahedron": (12, 72),
}
_NUMBER_TYPES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}


@dataclass(frozen=True)
class GridPiece:
    """One rank's points with the fields at them, and its cells."""

    cell_type: dolfinx.mesh.CellType
    points: np.ndarray  # (n, 3)
    cells: np.ndarray  # each cell's nodes in Basix's order, numbered through all ranks' points
    fields: Mapping[str, tuple[np.ndarray, str]]  # values (n, components), and their unit

    def arrays(self, cells_before: int) -> Iterator[tuple[str, str, np.ndarray, str]]:
        """Each array of the file, as its XML section, name, values and unit.

        `cells_before` is the number of cells on lower ranks.
        """
        count, nodes = self.cells.shape
        order = np.argsort(cell_perm_vtk(self.cell_type, nodes))
        curved = nodes > len(reference_vertices(self.cell_type.name))
        yield "Points", "Points", self.points.astype("<f8"), ""
        yield "Cells", "connectivity", self.cells[:, order].astype("<i8").ravel(), ""
        yield "Cells", "offsets", nodes * (cells_before + np.arange(1, count + 1, dtype="<i8")), ""
        yield "Cells", "types", np.full(count, _CELL_TYPES[self.cell_type.name][curved], "u1"), ""
        for name, (values, unit) in self.fields.items():
            yield "PointData", name, np.ascontiguousarray(values, "<f8"), unit


def write_vtu(comm: MPI.Comm, path: Path, piece: GridPiece, numbers: Mapping[str, float]) -> None:
    """Write all ranks' pieces as one connected grid. Every rank must call this.

    `numbers`, such as the time, become the file's field data, which is VTK's term for values that
    belong to the whole grid.
    """
    points = comm.allreduce(len(piece.points))
    cells_before, cells = share_of(comm, len(piece.cells))
    element = Element("Piece", NumberOfPoints=str(points), NumberOfCells=str(cells))
    groups = {name: SubElement(element, name) for name in ("Points", "Cells", "PointData")}
    first, offset = comm.rank == 0, 0
    sections: list[bytes | memoryview] = []
    for group, name, values, unit in piece.arrays(cells_before):
        size = comm.allreduce(values.nbytes)
        groups[group].append(_array_element(name, values, unit, offset))
        sections += [size.to_bytes(8, "little") if first else b"", values.data]
        offset += 8 + size
    head, tail = _head(piece, element, numbers), b"\n</AppendedData>\n</VTKFile>\n"
    write_together(comm, path, [head if first else b"", *sections, tail if first else b""])


def _array_element(name: str, values: np.ndarray, unit: str, offset: int) -> Element:
    kind = _NUMBER_TYPES[values.dtype.str]
    array = Element("DataArray", Name=name, type=kind, format="appended", offset=str(offset))
    if values.ndim > 1 and values.shape[1] > 1:
        array.set("NumberOfComponents", str(values.shape[1]))
    if unit:
        SubElement(array, "InformationKey", name="UNITS_LABEL", location="vtkDataArray").text = unit
    return array


def _head(piece: GridPiece, element: Element, numbers: Mapping[str, float]) -> bytes:
    grid = Element("UnstructuredGrid")
    field_data = SubElement(grid, "FieldData")
    # ParaView's information panel lists the names of field data, so put the units into names.
    units = {f"{name} in {unit}": 1 for name, (_, unit) in piece.fields.items() if unit}
    for name, value in {"format_version": FORMAT_VERSION, **numbers, **units}.items():
        attributes = {"type": "Float64", "Name": name, "NumberOfTuples": "1", "format": "ascii"}
        SubElement(field_data, "DataArray", attributes).text = repr(float(value))
    grid.append(element)
    indent(grid)
    # Only hexahedra need the node order of version 2.2, which some other readers refuse.
    version = "2.2" if piece.cell_type.name == "hexahedron" else "1.0"
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="{version}" '
        f'byte_order="LittleEndian" header_type="UInt64">\n{tostring(grid, "unicode")}\n'
        '<AppendedData encoding="raw">\n_'
    ).encode()
