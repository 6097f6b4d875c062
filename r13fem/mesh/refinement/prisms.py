"""Turning the slabs along a wall into prisms, of which there are far fewer.

The cuts at one height on all the edges that leave a vertex become one point on its normal, and the
cells between them vanish. That is left undone where it would move a boundary or crush a cell.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from r13fem.mesh.geometry import lagrange
from r13fem.mesh.parts import components
from r13fem.mesh.refinement.cells import LooseCells

_CRUSHED = 0.05  # a cell counts as crushed below this share of its former det J


class Slices(NamedTuple):
    """Simplices that are cut from the cells `rows`. The other fields are (slice, corner).

    A corner lies at the fraction `t` along the edge from its cell's corner `near`, which is in a
    wall, to the corner `far`.
    """

    rows: np.ndarray
    near: np.ndarray
    far: np.ndarray
    t: np.ndarray
    vertices: np.ndarray

    def of(self, cells: LooseCells) -> LooseCells:
        """The cells that are not sliced, and then the slices."""
        return cells.divided(self.rows, self.weights(self.t), self.vertices)

    def weights(self, t: np.ndarray) -> np.ndarray:
        corners = np.eye(t.shape[1])
        return corners[self.near] * (1 - t[..., None]) + corners[self.far] * t[..., None]


def with_prisms(cells: LooseCells, fixed: np.ndarray, slices: Slices) -> LooseCells:
    """The sliced cells with their cuts merged. The facets with the origins `fixed` stay."""
    rows, near, far, t, vertices = slices
    cut = (t > 0) & (t < 1)
    start, end = (cells.vertices[rows[:, None], corner][cut] for corner in (near, far))
    fans = np.full(t.shape, -1)
    fans[cut], normals, free = _fans(cells, fixed, start, end)
    heights = np.column_stack([fans[cut], t[cut]])
    _, first, same = np.unique(heights, return_index=True, return_inverse=True, axis=0)
    merged = vertices.copy()
    merged[cut] = vertices[cut][first[same]]
    sliced = slices.of(cells)
    whole = len(sliced.x) - len(rows)
    before = cells.determinants(sliced.x[whole:]).mean(axis=1, keepdims=True)
    linear = lagrange(cells.cell_type, 1).tabulate(0, cells.element.points)[0, :, :, 0].round(14)
    while (merging := cut & free[fans]).any():
        names = np.where(merging, merged, vertices)
        left = np.flatnonzero(np.diff(np.sort(names, axis=1), axis=1).all(axis=1))
        # A merged corner is the wall's vertex, lifted. So a prism is as curved as its wall.
        x = cells.mapped(rows[left], slices.weights(t * ~merging)[left])
        x += linear @ ((t * merging)[..., None] * normals[fans])[left]
        kept = np.concatenate([np.arange(whole), whole + left])
        new = replace(
            sliced,
            x=np.concatenate([sliced.x[:whole], x]),
            vertices=np.concatenate([sliced.vertices[:whole], names[left]]),
            parents=sliced.parents[kept],
            shares=sliced.shares[kept],
            origins=sliced.origins[kept],
        )
        after = cells.determinants(new.points[new.nodes[whole:]]) / before[left]
        crushed = left[after.min(axis=1) < _CRUSHED]
        if not len(blamed := fans[crushed][merging[crushed]]):
            return new
        free[blamed] = False
    return sliced


def _fans(
    cells: LooseCells, fixed: np.ndarray, start: np.ndarray, end: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The fan of each cut edge. A fan is the edges that leave one `start` on one side of the wall.

    Also returns each fan's normal, scaled to the height of its lowest cell, and whether its cuts
    may move.
    """
    count, d = cells.vertices.max() + 1, cells.dimension
    edges, of_cuts = np.unique(start * count + end, return_inverse=True)
    names = cells.vertices[:, :, None] * count + cells.vertices[:, None]
    leaving = np.searchsorted(edges, names).clip(max=len(edges) - 1)  # (cell, start, end)
    leaving[edges[leaving] != names] = -1
    some = np.broadcast_to(leaving.max(axis=2, keepdims=True), leaving.shape)
    fans = np.append(components(len(edges), leaving[leaving >= 0], some[leaving >= 0]), -1)
    facets, free = cells.corners(d - 1), np.ones(len(fans), bool)
    cell, facet = np.nonzero(np.isin(cells.origins, fixed))
    free[fans[leaving[cell[:, None, None], facets[facet, :, None], facets[facet, None]]]] = False
    around = fans[some[cell[:, None], facets[facet], 0]]
    slopes = cells.slopes(cell, facet)[:, None]
    steepness = np.linalg.norm(slopes, axis=2, keepdims=True)
    normals, steepest = np.zeros((len(fans), d)), np.zeros((len(fans), 1))
    np.add.at(normals, around, slopes / steepness)
    np.maximum.at(steepest, around, steepness)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    free &= lengths[:, 0] > 0.1  # not so at the rim of a baffle
    return fans[of_cuts], normals / np.where(free[:, None], lengths * steepest, 1), free
