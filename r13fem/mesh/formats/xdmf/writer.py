"""Writing a mesh as XDMF and HDF5, with its groups' names, without gathering it on one rank.

DOLFINx and VTK read no cells beyond order 2 from XDMF, and VTK gives left-handed cells a negative
volume. So the file's grids have right-handed cells of order 2 at most, with nodes on the same
walls. If the mesh's own cells differ, they are stored in a further dataset that only r13fem reads.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mpi4py import MPI

import h5py
import numpy as np

from r13fem.mesh.exchange import fetch, first_row, numbered, sort_rows
from r13fem.mesh.formats.xdmf.reader import FORMAT_VERSION
from r13fem.mesh.formats.xdmf.topology import vtk_to_basix
from r13fem.mesh.geometry import (
    FACET_TYPES,
    lagrange,
    node_keys,
    reference_facets,
    reference_vertices,
)
from r13fem.mesh.handedness import left_handed, mirrored
from r13fem.support.errors import InputError
from r13fem.support.files import drafted
from r13fem.support.parallel import on_root, together

_OWN = "mesh/own_topology"


def write_xdmf(
    comm: MPI.Comm,
    path: Path,
    description: Mapping[str, Any],
    arrays: Mapping[str, np.ndarray],
    overwrite: bool,
) -> None:
    """Write `path` and the .h5 file beside it. A failure leaves earlier files as they were."""
    heavy = path.with_suffix(".h5")
    on_root(comm, lambda: _check_target(path, heavy, overwrite))
    shapes, tables = _tables(comm, description, arrays)
    sizes = {name: (comm.allreduce(len(rows)), rows.shape[1]) for name, rows in tables.items()}
    starts = {name: first_row(comm, len(rows)) for name, rows in tables.items()}
    try:
        with drafted(comm, path) as index, drafted(comm, heavy) as draft:
            on_root(comm, lambda: index.write_bytes(_xml(heavy.name, description, shapes, sizes)))
            # The ranks take turns, since h5py is seldom built for MPI.
            for turn in range(comm.size):
                with together(comm):
                    if comm.rank == turn:
                        _add_rows(draft, "r+" if turn else "w", tables, sizes, starts)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error}.") from None


def _check_target(path: Path, heavy: Path, overwrite: bool) -> None:
    if path.suffix.lower() != ".xdmf" or ":" in path.name:
        raise InputError(f"A mesh's file name must end in .xdmf and have no colon, unlike {path}.")
    for file in path, heavy:
        if file.exists() and not overwrite:
            raise InputError(f"{file} exists. Choose another name, or ask to overwrite it.")


def _tables(
    comm: MPI.Comm, description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> tuple[dict[str, str], dict[str, np.ndarray]]:
    """The shape of each grid's elements, and this rank's rows of each dataset."""
    cell_type, points, own = description["cell_type"], arrays["points"], arrays["cells"]
    boundaries, regions = arrays["boundaries"], arrays["regions"]
    corners = len(reference_vertices(cell_type))
    x = fetch(comm, points, own.ravel()).reshape(*own.shape, points.shape[1])
    cells = own
    if description["degree"] > 2:
        # DOLFINx finds tagged elements only if unused points come last.
        cells, first = _quadratic(comm, description, own[:, :corners], x)
        own = np.hstack([cells[:, :corners], comm.allreduce(len(first)) + own[:, corners:]])
        points = _one_after_another(comm, first, points)
    sides = reference_facets(cell_type)[boundaries[:, 1]]
    facets = np.take_along_axis(fetch(comm, own[:, :corners], boundaries[:, 0]), sides, axis=1)
    cells = mirrored(cell_type, cells, left_handed(cell_type, x))
    shapes = {"mesh": cell_type, "boundaries": FACET_TYPES[sides.shape[1]], "regions": cell_type}
    tagged = fetch(comm, cells[:, :corners], regions[:, 0])
    nodes = {"mesh": cells, "boundaries": facets, "regions": tagged}
    tables = {
        "mesh/geometry": np.pad(points, [(0, 0), (0, points.shape[1] == 1)]),
        "boundaries/tags": boundaries[:, -1:],
        "regions/tags": regions[:, -1:],
    } | {f"{grid}/topology": _in_vtk_order(shapes[grid], rows) for grid, rows in nodes.items()}
    if comm.allreduce(not np.array_equal(cells, own)):
        tables[_OWN] = _in_vtk_order(cell_type, own)
    return shapes, tables


def _in_vtk_order(shape: str, rows: np.ndarray) -> np.ndarray:
    return rows[:, np.argsort(vtk_to_basix(shape, rows.shape[1]))]


def _quadratic(
    comm: MPI.Comm, description: Mapping[str, Any], vertices: np.ndarray, x: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Cells of order 2 that interpolate the cells with the nodes `x`, and their points."""
    cell_type = description["cell_type"]
    nodes = lagrange(cell_type, 2).points
    given = lagrange(cell_type, description["degree"], description["variant"])
    weights = given.tabulate(0, nodes)[0, :, :, 0].round(14)  # which keeps the vertices exact
    places = (weights @ x).reshape(-1, x.shape[2])
    names = node_keys(cell_type, 2, vertices).ravel()
    points, cells = numbered(comm, names, (names >> 32) % comm.size, places)
    return cells.reshape(-1, len(nodes)), points


def _one_after_another(comm: MPI.Comm, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Two split arrays as one."""
    starts = first_row(comm, len(first)), comm.allreduce(len(first)) + first_row(comm, len(second))
    rows = np.append(starts[0] + np.arange(len(first)), starts[1] + np.arange(len(second)))
    return sort_rows(comm, rows, np.concatenate([first, second]))


def _add_rows(
    path: Path,
    mode: str,
    tables: Mapping[str, np.ndarray],
    sizes: Mapping[str, tuple[int, int]],
    starts: Mapping[str, int],
) -> None:
    with h5py.File(path, mode, locking=False) as file:
        for name, rows in tables.items():
            dataset = file.require_dataset(name, sizes[name], rows.dtype)
            dataset[starts[name] : starts[name] + len(rows)] = rows


def _xml(
    heavy: str,
    description: Mapping[str, Any],
    shapes: Mapping[str, str],
    sizes: Mapping[str, tuple[int, int]],
) -> bytes:
    def add_data(parent: Element, dataset: str, kind: str = "Int") -> None:
        layout = {"Dimensions": "{} {}".format(*sizes[dataset]), "NumberType": kind}
        item = SubElement(parent, "DataItem", layout, Precision="8", Format="HDF")
        item.text = f"{heavy}:/{dataset}"

    root = Element("Xdmf", Version="3.0")
    domain = SubElement(root, "Domain")
    stored = {"format_version": FORMAT_VERSION, **description}
    if _OWN in sizes:
        stored["cells"] = f"{heavy}:/{_OWN}"
    SubElement(domain, "Information", Name="r13fem", Value=json.dumps(stored))
    for name, shape in shapes.items():
        count, nodes = sizes[f"{name}/topology"]
        if count:
            grid = SubElement(domain, "Grid", Name=name, GridType="Uniform")
            counts = {"NumberOfElements": str(count), "NodesPerElement": str(nodes)}
            topology = SubElement(grid, "Topology", counts, TopologyType=_type(shape, nodes))
            add_data(topology, f"{name}/topology")
            axes = "XYZ"[: sizes["mesh/geometry"][1]]
            add_data(SubElement(grid, "Geometry", GeometryType=axes), "mesh/geometry", "Float")
            if name != "mesh":
                add_data(SubElement(grid, "Attribute", Name=name, Center="Cell"), f"{name}/tags")
    indent(root)
    return tostring(root, encoding="utf-8", xml_declaration=True) + b"\n"


def _type(shape: str, nodes: int) -> str:
    if nodes > len(reference_vertices(shape)):
        return f"{'Edge' if shape == 'interval' else shape.capitalize()}_{nodes}"
    return {"point": "PolyVertex", "interval": "PolyLine"}.get(shape, shape.capitalize())
