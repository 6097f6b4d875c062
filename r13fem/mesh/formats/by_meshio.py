"""Reading VTK files through meshio, since Gmsh does not read their tags.

The groups are the numbers in the array that `attribute` names. By default that is CellEntityIds or
gmsh:physical, or else the only array of integers on the cells. Prisms of 15 nodes and quadratic
pyramids are not read. Medit files with prisms or pyramids, which Gmsh would drop, come here too.
"""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import numpy as np

from r13fem.mesh.formats.by_gmsh.process import scratch_folder
from r13fem.mesh.formats.contents import Contents, ElementBlock, to_listing
from r13fem.mesh.formats.gmsh_elements import from_vtk
from r13fem.mesh.formats.listing import Listing
from r13fem.support.errors import InputError, quoted, unknown_name
from r13fem.support.text import decode, read_bytes, wide_encoding

_SHAPES = {
    "vertex": "point",
    "line": "interval",
    "triangle": "triangle",
    "quad": "quadrilateral",
    "tetra": "tetrahedron",
    "hexahedron": "hexahedron",
    "wedge": "prism",
    "pyramid": "pyramid",
}
_PHYSICAL = ("CellEntityIds", "gmsh:physical")


def read_by_meshio(path: Path, attribute: Any) -> Listing:
    """The mesh, with the groups that an array of integers on the cells gives."""
    mesh = _read(path)
    tags = _tags(mesh, attribute, path)
    points = np.pad(mesh.points.astype(float), [(0, 0), (0, 3 - mesh.points.shape[1])])
    contents = Contents([np.arange(len(points))], [points])
    for block, groups in zip(mesh.cells, tags, strict=True):
        try:
            if not (shape := _SHAPES.get(block.type.rstrip("0123456789"))):
                raise ValueError(f"it has cells of type {block.type}")
            kind, nodes = from_vtk(shape, block.data.astype(np.int64))
        except ValueError as error:
            raise InputError(f"Cannot read {path}: {error}. Save it as .msh or .med.") from None
        contents.blocks.append(ElementBlock(kind, nodes, groups.astype(np.int64).clip(0)[:, None]))
    return to_listing(contents, str(path), all_cells=True)


def _read(path: Path) -> Any:
    import meshio  # slow to import, and few runs need it

    data, suffix = read_bytes(path), path.suffix.lower()
    if wide_encoding(data) or not re.search(rb"BINARY|AppendedData", data):
        data = decode(data, str(path)).lstrip().encode()
    reader = {".vtk": meshio.vtk, ".vtu": meshio.vtu, ".mesh": meshio.medit}[suffix]
    with scratch_folder() as folder, contextlib.redirect_stderr(io.StringIO()) as complaints:
        copy = folder / f"input{suffix}"
        copy.write_bytes(data + b"\n")  # Gmsh ends a binary file without one
        try:
            mesh = reader.read(str(copy))
            if "cannot handle" not in complaints.getvalue():
                return mesh
            reason = "it has cells that meshio does not know"
        except Exception as error:  # meshio's readers fail in many ways
            reason = str(error).rstrip(".") or "it is damaged, or has cells that meshio lacks"
    raise InputError(f"Cannot read {path}: {reason}. If it is whole, save it as .msh or .med.")


def _tags(mesh: Any, attribute: Any, path: Path) -> list[np.ndarray]:
    if isinstance(attribute, list | tuple):
        if len(attribute) > 1:
            raise InputError(f"`attribute` must be one name for {path}, not {quoted(attribute)}.")
        attribute = next(iter(attribute), None)
    arrays = {
        name: [values.ravel() for values in blocks]
        for name, blocks in mesh.cell_data.items()
        if all(values.size == len(values) and (values % 1 == 0).all() for values in blocks)
    }
    if attribute is not None and attribute not in arrays:
        raise unknown_name(f"array of integers on the cells of {path}:", attribute, arrays)
    names = [attribute] if attribute else [name for name in _PHYSICAL if name in arrays] or arrays
    if len(names) > 1:
        raise InputError(f"{path} has the tags {quoted(names)}. Choose one with `attribute`.")
    return next((arrays[name] for name in names), [np.zeros(len(block)) for block in mesh.cells])
