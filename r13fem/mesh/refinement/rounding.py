"""Fitting a smooth wall through the vertices of straight facets, where no exact geometry is known.

A wall is rounded where it turns by less than 50° at successive vertices. Flat faces and sharper
corners stay as they are.
"""

from mpi4py import MPI

import numpy as np

from r13fem.mesh.geometry import CellMaps
from r13fem.mesh.refinement.cells import LooseCells
from r13fem.mesh.refinement.moving import moved
from r13fem.mesh.wall_facets import CREASE, FLAT, bend_between_facets, centre_normals, pairs


def rounded(cells: LooseCells, walls: np.ndarray, chosen: np.ndarray) -> LooseCells:
    """Straight cells of order 2, with the nodes between the vertices of bending walls moved.

    `walls` is a mask (cell, facet), and `chosen` one of those that may move. Flat faces stay flat,
    and creases sharp.
    """
    nodes, count = cells.facet_nodes(walls), cells.corners(cells.dimension - 1).shape[1]
    maps = CellMaps(cells.points, cells.nodes, cells.element)
    normals, vertices = centre_normals(maps, *np.nonzero(walls)), nodes[:, :count]
    first, second = pairs(vertices.ravel())
    facet, other = first // count, second // count
    cosines = np.sum(normals[facet] * normals[other], axis=1)
    # A facet is part of a flat face if the wall goes on, flat, all around one of its vertices.
    turning = np.bincount(first, abs(cosines) < np.cos(FLAT), vertices.size) > 0
    around = np.bincount(first, cosines > 0, vertices.size) >= 2 * cells.dimension - 3
    bent = chosen[walls] & (bend_between_facets(MPI.COMM_SELF, vertices, normals) > FLAT)
    bent &= (turning | ~around).reshape(vertices.shape).all(axis=1)
    if not bent.any():
        return cells
    smooth = bent[facet] & bent[other] & (cosines > np.cos(CREASE))
    rises = _rises(cells.points[nodes], count, normals, facet[smooth], other[smooth])
    return moved(cells, walls, _shifts(len(cells.points), nodes[:, count:], normals, rises, bent))


def _rises(
    x: np.ndarray, count: int, normals: np.ndarray, facet: np.ndarray, other: np.ndarray
) -> np.ndarray:
    """The height of the wall above the nodes of each facet that are no vertices.

    It is a quadratic through the facet's vertices, fitted to those of the others around it.
    """
    centres = x[:, :count].mean(axis=1, keepdims=True)
    widths = np.linalg.norm(x - centres, axis=2).max(axis=1)[:, None, None]
    frames = np.linalg.svd(normals[:, None])[2].transpose(0, 2, 1)
    frames[:, :, 0] = normals

    def terms(rows: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        local = (points - centres[rows]) @ frames[rows] / widths[rows]
        z, along = local[..., :1], local[..., 1:]
        i, j = np.triu_indices(along.shape[2])
        # With this factor a sphere fits exactly: z = a + b·x + c (|x|² + z²).
        factor = 1 + z**2 / np.maximum(np.sum(along**2, axis=2, keepdims=True), 0.01)
        return np.concatenate([z**0, along, along[..., i] * along[..., j] * factor], axis=2), z

    every = np.arange(len(x))
    rows = np.concatenate([every, facet])
    basis, z = terms(rows, x[np.concatenate([every, other]), :count])
    weights = np.where(np.arange(len(rows)) < len(x), 1e4, 1)[:, None, None] * basis.swapaxes(1, 2)
    size = basis.shape[2]
    matrices, sides = np.zeros((len(x), size, size)), np.zeros((len(x), size, 1))
    np.add.at(matrices, rows, weights @ basis)
    np.add.at(sides, rows, weights @ z)
    # Terms that the vertices do not determine, as along a short cylinder, are set to zero.
    quadratic = np.diag(np.arange(size) >= x.shape[2])
    fit = np.linalg.solve(matrices + 1e-3 * quadratic, sides)
    basis, z = terms(every, x[:, count:])
    return ((basis @ fit - z) * widths)[..., 0]


def _shifts(
    total: int, nodes: np.ndarray, normals: np.ndarray, rises: np.ndarray, bent: np.ndarray
) -> np.ndarray:
    """The least shift that raises each node so far above bent facets, and keeps it in flat ones."""
    d = normals.shape[1]
    used, nodes = np.unique(nodes, return_inverse=True)
    squares, pulls = np.zeros((2, len(used), d, d)), np.zeros((len(used), d, 1))
    np.add.at(
        squares,
        (bent[:, None].astype(int), nodes),
        (normals[:, :, None] * normals[:, None])[:, None],
    )
    np.add.at(pulls, nodes[bent], (rises[..., None] * normals[:, None])[bent, ..., None])
    allowed = np.eye(d) - np.linalg.pinv(squares[0], FLAT**2) @ squares[0]
    values, vectors = np.linalg.eigh(allowed @ squares[1] @ allowed)
    # Only facets that meet at a crease determine the shift in more than one direction.
    telling = values > np.maximum(np.tan(CREASE / 2) ** 2 * values[:, -1:], 0.1)
    inverse = np.divide(1, values, where=telling, out=np.zeros_like(values))
    shifts = np.zeros((total, d))
    shifts[used] = (vectors * inverse[:, None] @ vectors.transpose(0, 2, 1) @ pulls)[..., 0]
    return shifts
