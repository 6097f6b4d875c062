"""VTK's XML format for unstructured grids, with raw binary data and one piece a rank."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.io.files import write_together

FORMAT_VERSION = 1

# VTK's numbers for the cell with nodes at its vertices only, and for the Lagrange cell.
_CELL_TYPES = {
    "interval": (3, 68),
    "triangle": (5, 69),
    "quadrilateral": (9, 70),
    "tetrahedron": (10, 71),
    "hexahedron": (12, 72),
}
_NUMBER_TYPES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}


@dataclass(frozen=True)
class Piece:
    """One rank's cells, as rows of `points` in Basix's order, and the fields at the points."""

    cell_type: dolfinx.mesh.CellType
    points: np.ndarray  # (n, 3)
    cells: np.ndarray
    fields: Mapping[str, tuple[np.ndarray, str]]  # values (n, components), and their unit

    def arrays(self) -> Iterator[tuple[str, str, np.ndarray, str]]:
        """The section, name, values and unit of each array of the file."""
        count, nodes = self.cells.shape
        order = np.argsort(dolfinx.cpp.io.perm_vtk(self.cell_type, nodes))
        curved = nodes > dolfinx.cpp.mesh.cell_num_vertices(self.cell_type)
        yield "Points", "Points", self.points.astype("<f8"), ""
        yield "Cells", "connectivity", self.cells[:, order].astype("<i8").ravel(), ""
        yield "Cells", "offsets", (nodes * np.arange(1, count + 1)).astype("<i8"), ""
        yield "Cells", "types", np.full(count, _CELL_TYPES[self.cell_type.name][curved], "u1"), ""
        for name, (values, unit) in self.fields.items():
            yield "PointData", name, np.ascontiguousarray(values, "<f8"), unit


def write_vtu(comm: MPI.Comm, path: Path, piece: Piece, numbers: Mapping[str, float]) -> None:
    """Write every rank's piece into one file, with `numbers` as its field data."""
    arrays = list(piece.arrays()) if len(piece.cells) else []
    sizes = [8 + values.nbytes for _, _, values, _ in arrays]
    offsets = comm.scan(sum(sizes)) - sum(sizes) + np.cumsum([0, *sizes])
    elements = comm.gather(_piece_element(piece, arrays, offsets) if arrays else None)
    chunks: list[bytes | memoryview] = []
    if elements is not None:
        chunks.append(_head(piece, [each for each in elements if each is not None], numbers))
    for _, _, values, _ in arrays:
        chunks += [values.nbytes.to_bytes(8, "little"), values.data]
    if comm.rank == comm.size - 1:
        chunks.append(b"\n</AppendedData>\n</VTKFile>\n")
    write_together(comm, path, chunks)


def _piece_element(
    piece: Piece, arrays: list[tuple[str, str, np.ndarray, str]], offsets: np.ndarray
) -> Element:
    counts = {"NumberOfPoints": str(len(piece.points)), "NumberOfCells": str(len(piece.cells))}
    element = Element("Piece", counts)
    sections = {name: SubElement(element, name) for name in ("Points", "Cells", "PointData")}
    for (section, name, values, unit), offset in zip(arrays, offsets, strict=False):
        array = SubElement(sections[section], "DataArray", Name=name, format="appended")
        array.attrib |= {"type": _NUMBER_TYPES[values.dtype.str], "offset": str(offset)}
        if values.size > len(values):
            array.set("NumberOfComponents", str(values.shape[1]))
        if unit:
            key = SubElement(array, "InformationKey", name="UNITS_LABEL", location="vtkDataArray")
            key.text = unit
    return element


def _head(piece: Piece, pieces: list[Element], numbers: Mapping[str, float]) -> bytes:
    grid = Element("UnstructuredGrid")
    field_data = SubElement(grid, "FieldData")
    # Names of field data are where ParaView's information panel can show the units.
    units = {f"{name} in {unit}": 1 for name, (_, unit) in piece.fields.items() if unit}
    for name, value in {"format_version": FORMAT_VERSION, **numbers, **units}.items():
        attributes = {"type": "Float64", "Name": name, "NumberOfTuples": "1", "format": "ascii"}
        SubElement(field_data, "DataArray", attributes).text = repr(float(value))
    grid.extend(pieces)
    indent(grid)
    # Only hexahedra need the node order of version 2.2, which some other readers refuse.
    version = "2.2" if piece.cell_type.name == "hexahedron" else "1.0"
    return (
        f'<?xml version="1.0"?>\n<VTKFile type="UnstructuredGrid" version="{version}" '
        f'byte_order="LittleEndian" header_type="UInt64">\n{tostring(grid, "unicode")}\n'
        '<AppendedData encoding="raw">\n_'
    ).encode()
