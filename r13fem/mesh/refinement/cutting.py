"""Refining simplices by bisecting edges, each together with all the cells around it.

Every cell makes its cuts in the same global order, so neighbours divide their common face alike.
"""

from dataclasses import dataclass

import numpy as np

from r13fem.mesh.parts import components
from r13fem.mesh.refinement.cells import LooseCells

# An edge this long, relative to a cell's longest, may be cut instead. With 1, cuts spread so far
# that tetrahedra become two or three times as many.
_LONG = 0.8


@dataclass(frozen=True)
class Edges:
    """The edges of a mesh. A longer one has a lower rank, and periodic images share theirs."""

    ends: np.ndarray  # (edge, 2): vertices
    of_cells: np.ndarray  # (cell, its edge)
    ranks: np.ndarray
    lengths: np.ndarray

    @classmethod
    def of(cls, cells: LooseCells) -> "Edges":
        corners = cells.corners(1)
        ends = np.sort(cells.vertices[:, corners], axis=2)
        names, of_cells = np.unique(ends[..., 0] * 2**32 + ends[..., 1], return_inverse=True)
        lengths = np.empty(len(names))
        for edge, (i, j) in zip(of_cells.T, corners, strict=True):
            lengths[edge] = np.linalg.norm(cells.x[:, i] - cells.x[:, j], axis=1)
        first = components(len(names), *of_cells.ravel()[np.array(cells.twins(corners))])
        # In single precision, rounding errors do not decide between edges of one length.
        ranks = np.argsort(np.argsort(-lengths.astype(np.float32), kind="stable"))
        return cls(np.column_stack(np.divmod(names, 2**32)), of_cells, ranks[first], lengths[first])


def bisected(cells: LooseCells, marked: np.ndarray) -> LooseCells:
    """Halve the marked cells, and as many others as conformity needs.

    No cell is cut at a short edge before a long one, which keeps its angles away from zero.
    """
    edges = Edges.of(cells)
    ranks, lengths = edges.ranks[edges.of_cells], edges.lengths[edges.of_cells]
    longest, long = ranks.min(axis=1), lengths > _LONG * lengths.max(axis=1, keepdims=True)
    chosen = np.zeros(len(edges.ranks), bool)  # by rank
    while True:
        cut = chosen[ranks]
        waiting = np.flatnonzero((marked | cut.any(axis=1)) & ~(cut & long).any(axis=1))
        if not len(waiting):
            return halved(cells, edges, chosen[edges.ranks])
        # Put off an edge if a waiting cell could use it but has a longer one, which goes first.
        others = ranks[waiting][long[waiting] & (ranks[waiting] > longest[waiting, None])]
        chosen[np.setdiff1d(longest[waiting], others)] = True


def halved(cells: LooseCells, edges: Edges, chosen: np.ndarray) -> LooseCells:
    """Cut the edges of a mask and their periodic images in the middle, longest first."""
    corners, never = cells.corners(1), len(chosen)
    chosen = np.isin(edges.ranks, edges.ranks[chosen])
    middles = cells.vertices.max() + np.cumsum(chosen)
    rows = np.flatnonzero(chosen[edges.of_cells].any(axis=1))
    if not len(rows):
        return cells
    turns = np.where(chosen, edges.ranks, never)[edges.of_cells[rows]]
    weights = np.tile(np.eye(cells.dimension + 1), (len(rows), 1, 1))
    vertices = cells.vertices[rows]
    while (busy := turns.min(axis=1) < never).any():
        # Each busy piece is there twice, and each copy moves one end of the edge to its middle.
        first, second = np.flatnonzero(busy), len(rows) + np.arange(busy.sum())
        edge = turns[first].argmin(axis=1)
        middle = weights[first[:, None], corners[edge]].mean(axis=1)
        doubled = np.concatenate([np.arange(len(rows)), first])
        rows, turns = rows[doubled], turns[doubled]
        weights, vertices = weights[doubled], vertices[doubled]
        for half, moved in zip((first, second), corners[edge].T, strict=True):
            weights[half, moved] = middle
            vertices[half, moved] = middles[edges.of_cells[rows[half], edge]]
            turns[half] = np.where(
                (corners == moved[:, None, None]).any(axis=2), never, turns[half]
            )
    return cells.divided(rows, weights, vertices)
