"""Finding where the flow is singular: at sharp corners, and where one boundary meets another.

A ridge is where two facets meet: a vertex in two dimensions, and an edge in three.
"""

import numpy as np

from r13fem.mesh.parts import components
from r13fem.mesh.records import keys
from r13fem.mesh.refinement.cells import LooseCells

_REENTRANT = np.radians(230)  # singular above this angle in the gas; half at a symmetry plane


def singular_ridges(cells: LooseCells, labelled: np.ndarray) -> np.ndarray:
    """A mask (cell, its ridge) of the ridges at which the flow is singular.

    `labelled` has the origin and a label for each facet that bounds the gas. The label tells the
    boundaries apart, and is 0 for a symmetry plane.
    """
    d = cells.dimension
    ridges, facets = cells.corners(d - 2), cells.corners(d - 1)
    table = np.full(max(cells.origins.max(), labelled[:, 0].max(initial=0)) + 2, -1)
    table[labelled[:, 0]] = labelled[:, 1]
    labels = table[cells.origins]
    # A wedge is the part of a cell at one of its ridges, between two of its facets.
    sides = np.array([np.setdiff1d(np.arange(d + 1), ridge) for ridge in ridges])
    names = keys(cells.vertices, ridges)
    cell, ridge = np.nonzero(np.isin(names, names[(labels[:, sides] >= 0).any(axis=2)]))
    labels = labels[cell[:, None], sides[ridge]]
    # Wedges join into sectors through the facets that bound nothing.
    doors = keys(cells.vertices, facets)[cell[:, None], sides[ridge]] + 3 * names[cell, ridge, None]
    wedges = np.nonzero(through := ~np.isin(doors, doors[labels >= 0]))[0]
    _, first, same = np.unique(doors[through], return_index=True, return_inverse=True)
    sectors = components(len(cell), wedges, wedges[first[same]])
    angles = np.bincount(sectors, _angles(cells, cell, ridge, sides), len(cell))
    least, greatest = np.full((2, len(cell)), [[np.inf], [-1]])
    np.minimum.at(least, sectors, np.where(labels < 0, np.inf, labels).min(axis=1))
    np.maximum.at(greatest, sectors, labels.max(axis=1))
    singular = np.where(
        least == 0, angles > _REENTRANT / 2, (angles > _REENTRANT) | (least < greatest)
    )
    mask = np.zeros(names.shape, bool)
    mask[cell, ridge] = (singular & (greatest > 0))[sectors]
    return mask


def widths(cells: LooseCells, cell: np.ndarray, ridge: np.ndarray) -> np.ndarray:
    """How far cells reach from one of their ridges."""
    ends = cells.x[cell[:, None], cells.corners(cells.dimension - 2)[ridge]]
    arms, along = cells.x[cell, : cells.dimension + 1] - ends[:, :1], ends[:, -1:] - ends[:, :1]
    return np.linalg.norm(arms - arms @ np.linalg.pinv(along) @ along, axis=2).max(axis=1)


def _angles(
    cells: LooseCells, cell: np.ndarray, ridge: np.ndarray, sides: np.ndarray
) -> np.ndarray:
    """The angle of each wedge at the middle of its ridge. On a smooth wall they add up to 180°."""
    d = cells.dimension
    middles = cells.element.points[cells.corners(d - 2)].mean(axis=1)
    slopes = cells.element.tabulate(1, middles)[1:, :, :, 0].swapaxes(0, 1)
    barycentric = np.column_stack([-np.ones(d), np.eye(d)])
    normals = np.linalg.pinv(slopes[ridge] @ cells.x[cell]) @ barycentric
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    cosines = np.take_along_axis(normals, sides[ridge, None], axis=2).prod(axis=2).sum(axis=1)
    return np.arccos(np.clip(-cosines, -1, 1))
