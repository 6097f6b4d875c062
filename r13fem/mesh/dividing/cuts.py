"""Cutting a mesh open along some of its facets, so that fields can jump across a thin baffle.

The cells around a vertex that are joined through uncut facets form a *fan*. Each fan gets its own
copy of the vertex. So a baffle's free tip stays one point, its root on a wall becomes two, and a
crossing of two baffles becomes four. The work is done on the split arrays of `Mesh.to_arrays`.
"""

from dataclasses import dataclass, replace

from mpi4py import MPI

import basix
import numpy as np

from r13fem.mesh.arrays import Arrays, Description
from r13fem.mesh.dividing.splitting import inherit
from r13fem.mesh.exchange import Route, extent, fetch, first_row, numbered, sort_rows
from r13fem.mesh.geometry import is_simplex, lagrange, node_keys, reference_vertices
from r13fem.mesh.groups import describe_box
from r13fem.mesh.parts import components
from r13fem.mesh.records import keys, mix
from r13fem.support.errors import InputError


@dataclass(frozen=True)
class _Cells:
    """This rank's rows of the cells, or their pieces in the same order."""

    comm: MPI.Comm
    entities: list[np.ndarray]  # the vertices of the reference cell's entities, by dimension
    vertices: np.ndarray
    cut: np.ndarray  # a mask of (cell, facet)
    parents: np.ndarray  # the local row of the cell that each is a piece of
    corners: np.ndarray  # the vertices' reference coordinates in that parent
    sides: np.ndarray  # for each facet, the parent's facet on which it lies, or −1

    @classmethod
    def of(cls, comm: MPI.Comm, description: Description, cells: np.ndarray) -> "_Cells":
        shape, count = description["cell_type"], len(cells)
        entities = [np.array(each) for each in basix.topology(basix.CellType[shape])]
        corners = np.broadcast_to(v := reference_vertices(shape), (count, *v.shape))
        sides = np.tile(np.arange(len(entities[-2])), (count, 1))
        return cls(comm, entities, cells[:, : len(v)], sides < 0, np.arange(count), corners, sides)

    def fans(self, dim: int) -> np.ndarray:
        """A number for each (cell, entity), shared by the cells of one fan around that entity."""
        entities, facets = self.entities[dim], self.entities[-2]
        beside = [[i for i, f in enumerate(facets) if np.isin(e, f).all()] for e in entities]
        links = np.where(self.cut, 0, keys(self.vertices, facets))[:, beside]
        return _joined(self.comm, keys(self.vertices, entities), links)

    def pinched(self, dim: int, vertices: np.ndarray) -> np.ndarray:
        """A mask of (cell, entity), set where these vertex numbers join more than one fan."""
        names = keys(vertices, self.entities[dim])
        return self.fans(dim) != _joined(self.comm, names, np.ones((*names.shape, 1), np.uint64))

    def halved(self, edge: np.ndarray, middle: int) -> "_Cells":
        """The cells, with the simplices around an edge cut in two at a new vertex."""
        ends = np.isin(self.vertices, edge)
        around = np.flatnonzero(ends.sum(axis=1) == 2)
        rows = np.sort(np.concatenate([np.arange(len(ends)), around]))
        names = "vertices", "cut", "parents", "corners", "sides"
        new = replace(self, **{name: getattr(self, name)[rows] for name in names})
        first, (a, b) = np.searchsorted(rows, around), np.nonzero(ends[around])[1].reshape(-1, 2).T
        for half, kept, moved in (first, a, b), (first + 1, b, a):
            new.vertices[half, moved] = middle
            new.corners[half, moved] = (self.corners[around, a] + self.corners[around, b]) / 2
            new.sides[half, kept], new.cut[half, kept] = -1, False  # facet i is opposite vertex i
        return new


def separated(comm: MPI.Comm, description: Description, arrays: Arrays) -> Arrays:
    """The arrays with a copy of each vertex for each fan; `arrays` itself if none has two fans."""
    cells = _Cells.of(comm, description, arrays["cells"])
    if not comm.allreduce(cells.pinched(0, cells.vertices).any()):
        return arrays
    return {**arrays, **_with_nodes(description, arrays, cells, cells.fans(0))}


def opened(
    comm: MPI.Comm, description: Description, arrays: Arrays, groups: list[int]
) -> tuple[Arrays, np.ndarray]:
    """The mesh cut along these groups, and on every rank the parents of any cells added to it.

    DOLFINx knows an edge by its ends, so one that runs from rim to rim of a cut cannot come apart.
    The simplices around it are halved: one half keeps the row, and the other goes to the end.
    """
    cells = _Cells.of(comm, description, arrays["cells"])
    counts = comm.allgather(len(cells.parents))
    tagged, regions = (_at_cells(comm, counts, arrays[name]) for name in ("boundaries", "regions"))
    cells.cut[*tagged[np.isin(tagged[:, 2], groups), :2].T] = True
    if len(cells.entities) > 2 and is_simplex(reference_vertices(description["cell_type"])):
        rows, edges = np.nonzero(cells.pinched(1, cells.fans(0)))
        ends = np.sort(cells.vertices[rows[:, None], cells.entities[1][edges]], axis=1)
        pinched = np.unique(np.concatenate(comm.allgather(ends)), axis=0)
        for middle, edge in enumerate(pinched, start=comm.allreduce(len(arrays["points"]))):
            cells = cells.halved(edge, middle)
    vertices = cells.fans(0)
    _check_open(arrays, cells, vertices)

    rows = sum(counts[: comm.rank]) + cells.parents
    added = np.diff(rows, prepend=-1) == 0
    parents = np.concatenate(comm.allgather(rows[added]))
    rows[added] = sum(counts) + first_row(comm, added.sum()) + np.arange(added.sum())
    tagged, regions = inherit(cells.parents, tagged), inherit(cells.parents, regions)
    kept, facets = np.nonzero(cells.sides[tagged[:, 0]] == tagged[:, 1, None])
    new = _with_nodes(description, arrays, cells, vertices)
    return {
        "points": new["points"],
        "cells": sort_rows(comm, rows, new["cells"]),
        "boundaries": np.column_stack([rows[tagged[kept, 0]], facets, tagged[kept, 2]]),
        "regions": np.column_stack([rows[regions[:, 0]], regions[:, 1]]),
    }, parents


def _at_cells(comm: MPI.Comm, counts: list[int], rows: np.ndarray) -> np.ndarray:
    """Send each row to the rank that has the cell in its first column, made a local row there."""
    rows = Route(comm, np.searchsorted(np.cumsum(counts), rows[:, 0], side="right")).send(rows)
    return np.column_stack([rows[:, 0] - sum(counts[: comm.rank]), rows[:, 1:]])


def _check_open(arrays: Arrays, cells: _Cells, vertices: np.ndarray) -> None:
    comm = cells.comm
    for dim in range(1, len(cells.entities) - 1):
        stuck = cells.parents[cells.pinched(dim, vertices).any(axis=1)]
        if comm.allreduce(len(stuck)):
            box = extent(comm, fetch(comm, arrays["points"], arrays["cells"][stuck].ravel()))
            raise InputError(
                f"A thin baffle is only one facet wide at {describe_box(box)}, so its two faces "
                "cannot come apart. Mesh it with at least two facets from edge to edge."
            )


def _joined(comm: MPI.Comm, names: np.ndarray, links: np.ndarray) -> np.ndarray:
    """A number for each entry of `names`, shared by equal names that nonzero `links` connect."""
    route, width = Route(comm, (names.ravel() % comm.size).astype(np.int32)), links.shape[-1]
    places = route.send(first_row(comm, names.size) + np.arange(names.size))
    arrived = route.send(np.where(links, mix(links) + names[..., None], 0).reshape(-1, width))
    used = np.flatnonzero(arrived)
    used = used[np.argsort(arrived.ravel()[used])]
    same = np.diff(arrived.ravel()[used]) == 0
    roots = components(len(places), used[:-1][same] // width, used[1:][same] // width)
    return route.answer(places[roots]).reshape(names.shape)


def _with_nodes(
    description: Description, arrays: Arrays, cells: _Cells, vertices: np.ndarray
) -> dict[str, np.ndarray]:
    """Points and cells for these vertex numbers."""
    comm, shape = cells.comm, description["cell_type"]
    element = lagrange(shape, description["degree"], description["variant"])
    weights = lagrange(shape, 1).tabulate(0, element.points)[0, ..., 0]
    nodes, points = arrays["cells"][cells.parents], arrays["points"]
    x = fetch(comm, points, nodes.ravel()).reshape(*nodes.shape, points.shape[1])
    for half in np.flatnonzero((cells.sides < 0).any(axis=1)):
        table = element.tabulate(0, weights @ cells.corners[half])[0, ..., 0]
        x[half] = np.where(abs(table) > 1e-12, table, 0) @ x[half]
    names = node_keys(shape, element.degree, vertices).ravel()
    ranks = (names >> 40) * comm.size >> 24  # in the names' order, whatever the number of ranks
    points, numbers = numbered(comm, names, ranks, x.reshape(-1, x.shape[2]))
    return {"points": points, "cells": numbers.reshape(nodes.shape)}
