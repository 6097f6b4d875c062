"""Splitting cells into simplices, since the solvers need cells of one kind, without prisms.

Each quadrilateral face gets a diagonal that depends only on its shape. So two cells agree on the
face between them, and periodic faces still match. A cell then becomes the simplices between one
apex and its facets. Their nodes are placed by the cell's own map, which keeps walls curved.

A prism gives 3 tetrahedra and a hexahedron 6. A badly distorted one takes its centre as the apex,
and gives 8 or 12. Serendipity cells, which lack the nodes inside faces and cells, get those added.
All this works on whole arrays, without communication.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from mpi4py import MPI  # noqa: F401

import basix
import numpy as np

from r13fem.mesh.geometry import (
    CELL_TYPES,
    lagrange,
    node_keys,
    reference_facets,
    reference_vertices,
)
from r13fem.mesh.records import matches

_SIMPLICES = {1: "interval", 2: "triangle", 3: "tetrahedron"}
_SLANT = np.sqrt([1, 0.31, 0.087])  # a direction to which no edge is normal but by chance
_HALVES = np.array([[[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]])  # for either diagonal


class CellBlock(NamedTuple):
    """Cells of one kind, with nodes in Basix's order. Serendipity cells lack the inner nodes."""

    shape: str
    order: int
    nodes: np.ndarray
    variant: str = "equispaced"


class Pieces(NamedTuple):
    """Cells of one kind. The `points` begin with the old ones, so a vertex keeps its row."""

    points: np.ndarray
    cells: CellBlock
    parents: np.ndarray  # the row of each piece's cell, counted through all blocks; ascending
    corners: np.ndarray  # each piece's vertices among its parent's, whose centre counts last

    def regions(self, tagged: np.ndarray) -> np.ndarray:
        """Convert rows of (old cell, group) into rows of (a new cell's vertices, group)."""
        rows = inherit(self.parents, tagged)
        return np.column_stack([self.cells.nodes[rows[:, 0], : self.corners.shape[1]], rows[:, 1]])

    def boundaries(self, tables: Sequence[np.ndarray]) -> np.ndarray:
        """Convert tables of (an old facet's vertices in Basix's order, group) to the new facets."""
        width = reference_facets(self.cells.shape).shape[1] + 1
        kept = [np.empty((0, width), np.int64)]
        for table in tables:
            if (table.shape[1], width) == (5, 4):
                halves = _HALVES[_diagonals(self.points[table[:, :4]])]
                triangles = table[np.arange(len(table))[:, None, None], halves].reshape(-1, 3)
                kept.append(np.column_stack([triangles, table[:, 4].repeat(2)]))
            elif table.shape[1] == width:
                kept.append(table)
        return np.concatenate(kept)


def one_kind(points: np.ndarray, blocks: Sequence[CellBlock]) -> Pieces:
    """Make all cells complete Lagrange cells of one shape, and of the highest order among them.

    They keep their shape if all have the same one and it is among `CELL_TYPES`. Otherwise they are
    split into simplices.
    """
    first = blocks[0]
    if {block.shape for block in blocks} != {first.shape} or first.shape not in CELL_TYPES:
        return _split(points, blocks)
    whole = [_whole(block) for block in blocks]
    size = lagrange(first.shape, first.order).dim
    if any((block.order, block.nodes.shape[1]) != (first.order, size) for block in blocks):
        return _with_nodes(points, blocks, whole, first.shape)
    nodes = np.concatenate([block.nodes for block in blocks])
    corners = np.broadcast_to(whole[0][1][:1], (len(nodes), whole[0][1].shape[1]))
    return Pieces(points, first._replace(nodes=nodes), np.arange(len(nodes)), corners)


def simplices(
    description: Mapping[str, Any], arrays: Mapping[str, np.ndarray]
) -> tuple[dict[str, Any], dict[str, np.ndarray], np.ndarray]:
    """Split the gathered result of `Mesh.to_arrays` into simplices, with each one's old row."""
    shape, cells = description["cell_type"], arrays["cells"]
    if shape in _SIMPLICES.values():
        return dict(description), dict(arrays), np.arange(len(cells))
    block = CellBlock(shape, description["degree"], cells, description["variant"])
    points, new, parents, corners = _split(arrays["points"], [block])
    tagged = inherit(parents, arrays["boundaries"])
    sides = corners[tagged[:, 0]][:, reference_facets(new.shape)]
    within = sides[..., None] == reference_facets(shape)[tagged[:, 1], None, None]
    rows, facets = np.nonzero(within.any(axis=3).all(axis=2))
    split = {
        "points": points,
        "cells": new.nodes,
        "boundaries": np.column_stack([tagged[rows, 0], facets, tagged[rows, 2]]),
        "regions": inherit(parents, arrays["regions"]),
    }
    return {**description, "cell_type": new.shape, "variant": new.variant}, split, parents


def inherit(parents: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Convert rows of (cell, ...) into rows of (piece, ...), one for each piece of that cell."""
    places, pieces = matches(rows[:, 0], parents)
    return np.column_stack([pieces, rows[places, 1:]])


def _diagonals(x: np.ndarray) -> np.ndarray:
    """Which diagonal, 0 or 1, divides each quadrilateral face.

    It is the one through the face's lowest vertex along `_SLANT`, so that the diagonals of three
    faces meet in the lowest vertex of a cell. The other is taken if that one would cut off a
    sliver.
    """
    lowest = np.isin((x @ _SLANT).argmin(axis=1), (1, 2))
    normal = np.cross(x[:, 3] - x[:, 0], x[:, 2] - x[:, 1])
    a, b, c = (x[:, _HALVES[..., corner]] for corner in range(3))
    smaller = np.einsum("fdtx,fx->fdt", np.cross(b - a, c - a), normal).min(axis=2)
    sliver = smaller.min(axis=1) < 0.23 * smaller.max(axis=1)
    return np.where(sliver, smaller.argmax(axis=1), lowest)


def _split(points: np.ndarray, blocks: Sequence[CellBlock]) -> Pieces:
    simplex = _SIMPLICES[reference_vertices(blocks[0].shape).shape[1]]
    cuts = [_whole(block) if block.shape == simplex else _cones(points, block) for block in blocks]
    return _with_nodes(points, blocks, cuts, simplex)


def _whole(block: CellBlock) -> tuple[np.ndarray, np.ndarray]:
    count, corners = len(block.nodes), len(reference_vertices(block.shape))
    return np.arange(count), np.broadcast_to(np.arange(corners), (count, corners))


def _cones(points: np.ndarray, block: CellBlock) -> tuple[np.ndarray, np.ndarray]:
    """The parents and corners of the pieces, from the apex whose smallest piece is largest."""
    reference = _with_centre(reference_vertices(block.shape))
    centre, dimension = len(reference) - 1, reference.shape[1]
    x = _with_centre(points[block.nodes[:, :centre]])
    bases, facets = [], []
    for facet in map(np.array, basix.topology(basix.CellType[block.shape])[-2]):
        whole = np.broadcast_to(facet, (len(x), 1, len(facet)))
        bases.append(facet[_HALVES[_diagonals(x[:, facet])]] if len(facet) == 4 else whole)
        facets += [np.isin(range(centre + 1), facet)] * bases[-1].shape[1]
    base, touches = np.concatenate(bases, axis=1), np.transpose(facets)
    backward = np.linalg.det(reference[base] - reference[centre]) < 0
    base[backward, :2] = base[backward, 1::-1]

    cells = np.arange(len(x))[:, None, None]
    vertices = _in_own_plane(x) if x.shape[2] > dimension else x
    scores = np.empty((len(x), centre + 1))
    for apex, near in enumerate(touches):
        volumes = np.linalg.det(vertices[cells, base[:, ~near]] - vertices[:, apex, None, None])
        with np.errstate(invalid="ignore", divide="ignore"):
            least = np.nan_to_num(volumes / volumes.mean(axis=1, keepdims=True)).min(axis=1)
        fits = (base[:, near] == apex).any(axis=2).all(axis=1)  # the diagonals end in the apex
        scores[:, apex] = np.where(fits, least.round(6), -np.inf)
    scores[:, centre] *= 0.1  # it doubles the count, so it is for badly distorted cells
    apexes = scores.argmax(axis=1)
    parents, sides = np.nonzero(~touches[apexes])
    return parents, np.column_stack([apexes[parents], base[parents, sides]])


def _with_centre(vertices: np.ndarray) -> np.ndarray:
    return np.concatenate([vertices, vertices.mean(axis=-2, keepdims=True)], axis=-2)


def _in_own_plane(x: np.ndarray) -> np.ndarray:
    """Quadrilaterals in space, each seen along the axis that is nearest to its normal."""
    normal = abs(np.cross(x[:, 3] - x[:, 0], x[:, 2] - x[:, 1])).argmax(axis=1)
    return np.take_along_axis(x, np.array([[1, 2], [2, 0], [0, 1]])[normal, None], axis=2)


def _with_nodes(
    points: np.ndarray,
    blocks: Sequence[CellBlock],
    cuts: Sequence[tuple[np.ndarray, np.ndarray]],
    shape: str,
) -> Pieces:
    """Give the pieces their nodes."""
    order = max(block.order for block in blocks)
    weights = _basis(shape, 1, lagrange(shape, order).points)
    starts = np.cumsum([0, *(len(block.nodes) for block in blocks)])
    vertices, places, orders = [], [], []
    for block, (parents, corners), start in zip(blocks, cuts, starts, strict=False):
        reference = _with_centre(reference_vertices(block.shape))
        centres = len(points) + start + np.arange(len(block.nodes))
        numbers = np.column_stack([block.nodes[:, : len(reference) - 1], centres])
        vertices.append(numbers[parents[:, None], corners])
        places.append(np.empty((len(parents), len(weights), points.shape[1])))
        orders.append(np.full(len(parents), block.order))
        kinds = corners @ len(reference) ** np.arange(corners.shape[1])
        for kind in np.unique(kinds):
            rows = np.flatnonzero(kinds == kind)
            table = _interpolation(block, weights @ reference[corners[rows[0]]])
            places[-1][rows] = table @ points[block.nodes[parents[rows]]]
    # Where cells of two orders meet, the higher comes first and places the nodes.
    rank = np.argsort(-np.concatenate(orders), kind="stable")
    names = node_keys(shape, order, np.concatenate(vertices)[rank])
    _, first, inverse = np.unique(names, return_index=True, return_inverse=True)
    nodes = len(points) + inverse.reshape(names.shape)[np.argsort(rank)]
    old = np.concatenate(vertices)
    nodes[:, : old.shape[1]] = np.where(old < len(points), old, nodes[:, : old.shape[1]])
    added = np.concatenate(places)[rank].reshape(-1, points.shape[1])[first]
    return Pieces(
        np.concatenate([points, added]),
        CellBlock(shape, order, nodes),
        np.concatenate([start + cut[0] for start, cut in zip(starts, cuts, strict=False)]),
        np.concatenate([corners for _, corners in cuts]),
    )


def _interpolation(block: CellBlock, at: np.ndarray) -> np.ndarray:
    """The weights of a cell's nodes at these reference points."""
    nodes, count = lagrange(block.shape, block.order).points, block.nodes.shape[1]
    if count == len(nodes):
        return _basis(block.shape, block.order, at, block.variant)
    modes = [_edge_modes(block.shape, block.order, x) for x in (at, nodes[:count])]
    return modes[0] @ np.linalg.inv(modes[1])


def _basis(shape: str, order: int, at: np.ndarray, variant: str = "equispaced") -> np.ndarray:
    return lagrange(shape, order, variant).tabulate(0, np.ascontiguousarray(at))[0, :, :, 0]


def _edge_modes(shape: str, order: int, at: np.ndarray) -> np.ndarray:
    """A basis of a serendipity cell: the linear functions N, and N_i N_j t^k / w for each edge.

    t = (N_j − N_i) / w runs along the edge. w sums N over the edge and its triangles, so that a
    bulge fades linearly across a quadrilateral, as in a Coons patch.
    """
    linear, topology = _basis(shape, 1, at).T, basix.topology(basix.CellType[shape])
    modes = list(linear)
    for i, j in topology[1]:
        near = {i, j}.union(*(f for f in topology[2] if len(f) == 3 and i in f and j in f))
        w = np.maximum(linear[list(near)].sum(axis=0), 1e-9)
        along = (linear[j] - linear[i]) / w
        modes += [linear[i] * linear[j] / w * along**k for k in range(order - 1)]
    return np.transpose(modes)
