"""Reading XDMF meshes as DOLFINx, meshio, ParaView and `Mesh.write` save them.

DOLFINx's own reader knows no names and no mixed topology, and must be told what a file holds.

- Only `Mesh.write` stores names, so the tags of other programs go by number.
- Of a time series, the first step is read. The pieces of a spatial collection or a tree are joined
  where their points are equal. Further meshes with other points are left out.
- Flat arrays, X_Y_Z, Reference, BaseOffset, Seek and Endian are supported.
- HyperSlab, Function, Order, Origin, compressed binary data, a mesh in an included file and a
  structured grid are refused by name.

Each rank normally reads only its share. But every rank reads all of a mesh that is in pieces, needs
splitting, or has a Mixed topology, which meshio writes for cells and facets in one file.
"""

import json
from collections.abc import Sequence, Sized
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

import basix
import numpy as np

from r13fem.mesh.arrays import describe, describe_groups
from r13fem.mesh.dividing.splitting import CellBlock, one_kind
from r13fem.mesh.exchange import share
from r13fem.mesh.formats.listing import Listing
from r13fem.mesh.formats.xdmf.data import File, RowView
from r13fem.mesh.formats.xdmf.grids import Grids
from r13fem.mesh.formats.xdmf.tags import Tags, candidates, choose
from r13fem.mesh.formats.xdmf.topology import Elements
from r13fem.mesh.geometry import (
    lagrange,
    reference_facets,
    reference_vertices,
)
from r13fem.mesh.records import keys
from r13fem.support.checks import check_version
from r13fem.support.errors import InputError, unknown_name

FORMAT_VERSION = 2


def read_xdmf(
    comm: MPI.Comm, path: Path, facets: Path | None, attribute: str | Sequence[str] | None = None
) -> Listing:
    """This rank's share of the mesh. Does not communicate."""
    with ExitStack() as stack:
        file = stack.enter_context(File(path))
        stack.enter_context(file.blamed())
        stored = _stored(file)
        mesh = Grids.of(file)
        found, cells = candidates(mesh), mesh.cells()
        if facets:
            second = stack.enter_context(File(facets))
            with second.blamed():
                extra = Grids.of(second)
                found += candidates(extra)
            if extra.sizes not in ([], mesh.sizes):
                raise InputError(f"{facets} must have the same points as {path}, but has not.")
            mesh.sets.update(extra.sets)
        wanted, dimension = _wanted(attribute, found), cells[0].dimension
        (boundaries, first), (regions, more) = (
            choose([tags for tags in found if tags.block.dimension == dim], wanted, noun)
            for dim, noun in ((dimension - 1, "facets"), (dimension, "cells"))
        )
        ready = len(cells) == len(mesh.points) == 1 and cells[0].is_usable
        if ready:
            listing = _share(comm, mesh.points[0], cells[0], boundaries, regions)
        else:
            listing = _join(comm, mesh, cells, boundaries, regions)
    notes = mesh.notes + first + more + listing.notes
    return replace(listing, description=listing.description | stored, notes=notes)


def _stored(file: File) -> dict[str, Any]:
    """Read what `Mesh.write` adds to the standard: the names, and the spacing of the nodes.

    If the file shows other programs a simplified version of the cells, this puts the original in
    place.
    """
    element = file.root.find("Domain/Information[@Name='r13fem']")
    if element is None:
        return {}
    stored = json.loads(element.get("Value", ""))
    check_version(str(file.path), stored["format_version"], FORMAT_VERSION)
    if "cells" in stored:
        topology = file.root.findall("Domain/Grid/Topology")[0]
        topology.set("NodesPerElement", str(lagrange(stored["cell_type"], stored["degree"]).dim))
        file.items(topology)[0].text = stored["cells"]
    names = {kind: describe_groups(dict(stored[kind])) for kind in ("boundaries", "regions")}
    return {"variant": basix.LagrangeVariant[stored["variant"]].name, **names}


def _wanted(attribute: Any, found: list[Tags]) -> list[str]:
    given = attribute if isinstance(attribute, list | tuple) else [attribute]
    names = [*dict.fromkeys(tags.name for tags in found)]
    for name in given:
        if name is not None and name not in names:
            raise unknown_name("attribute with a whole number for each cell or facet:", name, names)
    return list(given)


def _share(
    comm: MPI.Comm,
    points: list[RowView],
    cells: Elements,
    boundaries: list[Tags],
    regions: list[Tags],
) -> Listing:
    """The listing of cells that need no change, of which each rank reads only its share."""

    def tagged(chosen: list[Tags], corners: int) -> np.ndarray:
        tables = [tags.read(_mine(comm, tags.block.nodes)) for tags in chosen]
        fitting = [table for table in tables if table.shape[1] == corners + 1]
        return np.concatenate([np.empty((0, corners + 1), np.int64), *fitting])

    return Listing(
        describe(cells.shape, cells.order, {}, {}),
        np.hstack([column[_mine(comm, column)] for column in points]).astype(float),
        cells.read(_mine(comm, cells.nodes)),
        tagged(boundaries, reference_facets(cells.shape).shape[1]),
        tagged(regions, len(reference_vertices(cells.shape))),
        [],
    )


def _join(
    comm: MPI.Comm, mesh: Grids, cells: list[Elements], boundaries: list[Tags], regions: list[Tags]
) -> Listing:
    """The listing of cells that must be joined or split, for which each rank reads them all."""
    sets = [np.hstack([column[:] for column in columns]) for columns in mesh.points]
    points = np.concatenate([np.pad(x, [(0, 0), (0, 3 - x.shape[1])]) for x in sets]).astype(float)
    rows, notes = np.arange(len(points)), []
    if len(sets) > 1:
        points, rows = np.unique(points, axis=0, return_inverse=True)
        notes = [
            f"The {len(sets)} pieces of {mesh.file.path} are joined where their points coincide."
        ]
    own = np.split(rows.ravel(), np.cumsum(mesh.sizes))

    def renumbered(block: Elements, nodes: np.ndarray) -> np.ndarray:
        known = own[mesh.sets[block.grid]]
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(known):
            raise ValueError(f"an element uses a node beyond the {len(known)} that it has")
        return known[nodes]

    def tagged(tags: Tags) -> np.ndarray:
        table = tags.read(slice(0, len(tags.block.nodes)))
        return np.column_stack([renumbered(tags.block, table[:, :-1]), table[:, -1]])

    whole = [CellBlock(b.shape, b.order, renumbered(b, b.read(slice(None)))) for b in cells]
    pieces = one_kind(points, whole)
    arrays = (
        pieces.points,
        pieces.cells.nodes,
        pieces.boundaries([tagged(tags) for tags in boundaries]),
        pieces.regions(_by_row(whole, [tagged(tags) for tags in regions])),
    )
    description = describe(pieces.cells.shape, pieces.cells.order, {}, {})
    points, nodes, facets, groups = (array[_mine(comm, array)] for array in arrays)
    return Listing(description, points, nodes, facets, groups, notes)


def _by_row(cells: list[CellBlock], tagged: list[np.ndarray]) -> np.ndarray:
    """Convert tables of (a cell's vertices, tag) into one table of (the cell's row, tag)."""
    known = np.concatenate([keys(c.nodes[:, : len(reference_vertices(c.shape))]) for c in cells])
    order, found = np.argsort(known), [np.empty((0, 2), np.int64)]
    for table in tagged:
        names = keys(table[:, :-1])
        rows = order[np.searchsorted(known, names, sorter=order) % len(known)]
        found.append(np.column_stack([rows, table[:, -1]])[known[rows] == names])
    return np.concatenate(found)


def _mine(comm: MPI.Comm, table: Sized) -> slice:
    rows = share(comm, len(table))
    return slice(rows.start, rows.stop)
