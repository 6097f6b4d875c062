"""Writing a mesh as XDMF and HDF5, with its groups' names, without gathering it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from mpi4py import MPI

import h5py
import numpy as np

from r13fem.mesh.exchange import fetch, first_row
from r13fem.mesh.formats.xdmf import FORMAT_VERSION, vtk_to_basix
from r13fem.mesh.geometry import reference_facets, reference_vertices
from r13fem.support.errors import InputError
from r13fem.support.files import drafted
from r13fem.support.parallel import on_root, together

_FACETS = {1: "point", 2: "interval", 3: "triangle", 4: "quadrilateral"}  # by their vertices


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
    shapes, tables = _tables(comm, description["cell_type"], arrays)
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
    comm: MPI.Comm, cell_type: str, arrays: Mapping[str, np.ndarray]
) -> tuple[dict[str, str], dict[str, np.ndarray]]:
    """The shape of each grid's elements, and this rank's rows of each dataset."""
    cells, boundaries, regions = arrays["cells"], arrays["boundaries"], arrays["regions"]
    vertices = cells[:, : len(reference_vertices(cell_type))]
    sides = reference_facets(cell_type)[boundaries[:, 1]]
    facets = np.take_along_axis(fetch(comm, vertices, boundaries[:, 0]), sides, axis=1)
    shapes = {"mesh": cell_type, "boundaries": _FACETS[sides.shape[1]], "regions": cell_type}
    nodes = {"mesh": cells, "boundaries": facets, "regions": fetch(comm, vertices, regions[:, 0])}
    points = arrays["points"]
    return shapes, {
        "mesh/geometry": np.pad(points, [(0, 0), (0, points.shape[1] == 1)]),
        "boundaries/tags": boundaries[:, -1:],
        "regions/tags": regions[:, -1:],
    } | {
        f"{grid}/topology": rows[:, np.argsort(vtk_to_basix(shapes[grid], rows.shape[1]))]
        for grid, rows in nodes.items()
    }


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
    stored = json.dumps({"format_version": FORMAT_VERSION, **description})
    SubElement(domain, "Information", Name="r13fem", Value=stored)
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
