"""Where a mesh overlaps or touches itself, found from its exterior facets alone.

The number of cells that cover a point changes only across exterior facets. So if it exceeds one
anywhere, it does so just inside such a facet, and casting a ray from there counts the cells.

Facets touch if they are within about a millionth of the largest coordinate, and within a thousandth
of their cells' height. Two meshes of one curved face overlap in slivers, and count as touching
while the slivers are within the `Skin.reach` of their facets.
"""

from typing import NamedTuple

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.checks.skin import Skin

_BATCH = 100_000  # pairs at a time, to bound the memory
_OPPOSED = -0.7  # the cosine below which two facets face each other
# Numbers without a pattern keep the rays off the edges of any real mesh. The rays run almost along
# x, so that the boxes of thin facets stay thin when seen along them.
_RAY = np.array([1, 0.00731 * np.pi, 0.00417 * np.e])
_PROBE = np.sqrt([2, 3, 2.3])


class Contacts(NamedTuple):
    """The facets at fault, numbered as in `Skin.facets`. Some are listed more than once."""

    overlapping: np.ndarray  # those that run through other cells
    touching: np.ndarray  # pairs of facets that lie on each other, with cells on either side
    facing: np.ndarray  # those, and all others that are as near to one as their curves allow


def find_contacts(skin: Skin) -> Contacts:
    """Find the overlapping and the touching facets among all exterior facets of a mesh."""
    reach = skin.reach[:, None]
    tree, rows = _tree(skin.corners.min(axis=1) - reach, skin.corners.max(axis=1) + reach)
    found = []
    for near in _batches(rows[dolfinx.geometry.compute_collisions_trees(tree, tree).T]):
        cosines = np.einsum("nx,nx->n", *skin.normals[near])
        opposed, askew = near[:, cosines < _OPPOSED], near[:, cosines < 1 - 1e-12]
        found.append((*_facing(skin, *opposed), _piercing(skin, *askew)))
    pairs, gaps, piercing = map(np.concatenate, zip(*found, strict=True))
    covered = coverings(skin, probes(skin)) > 1
    # Two meshes of one curved face overlap in slivers, which only means that they touch.
    touching = (gaps <= skin.slack[pairs].sum(axis=1)) | covered[pairs[:, 0]]
    covered[pairs] = False
    overlapping = np.append(np.flatnonzero(covered), piercing)
    return Contacts(*(skin.facets[each] for each in (overlapping, pairs[touching], pairs.ravel())))


def probes(skin: Skin) -> np.ndarray:
    """A test point just inside the mesh, behind each simplex of the skin."""
    weights = _PROBE[: skin.corners.shape[1]]
    return weights / weights.sum() @ skin.corners - skin.slack[:, None] * skin.normals


def coverings(skin: Skin, points: np.ndarray) -> np.ndarray:
    """How many cells cover each point: how often a ray from it exits, less how often it enters."""
    ray = _RAY[: points.shape[1]]
    shadows, spots = (x - x[..., :1] * ray for x in (skin.corners, points))
    tree, leaves = _tree(shadows.min(axis=1), shadows.max(axis=1))
    found = dolfinx.geometry.compute_collisions_points(
        tree, np.pad(spots, [(0, 0), (0, 3 - len(ray))])
    )
    pairs = np.repeat(np.arange(len(points)), np.diff(found.offsets)), leaves[found.array]
    slopes, counts = skin.normals @ ray, np.zeros(len(points))
    for rows, simplices in _batches(np.stack(pairs)):
        starts = points[rows, None]
        ahead = -skin.heights(simplices, starts) / slopes[simplices, None]
        hit = (ahead > 0) & (skin.margins(simplices, starts + ahead[..., None] * ray) > 0)
        counts += np.bincount(rows, hit[:, 0] * np.sign(slopes[simplices]), len(points))
    return counts


def _facing(skin: Skin, first: np.ndarray, second: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Those of these opposed pairs that lie within each other's reach, and their gaps."""
    corners = skin.corners[first]
    centres = corners.mean(axis=1, keepdims=True)
    points = np.concatenate([centres, 0.2 * centres + 0.8 * corners], axis=1)
    over = skin.margins(second, points) >= -skin.slack[second, None]
    gaps = np.where(over, abs(skin.heights(second, points)), np.inf).min(axis=1)
    near = gaps <= skin.reach[first] + skin.reach[second]
    return np.column_stack([first, second])[near], gaps[near]


def _piercing(skin: Skin, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Both simplices of each pair in which an edge of the first clearly pierces the second.

    This finds the overlaps that are too narrow to hold a probe.
    """
    heights = skin.heights(second, skin.corners[first])
    doubt = skin.reach[first] + skin.reach[second]
    side = np.sign(heights) * (abs(heights) > doubt[:, None])
    pairs, start = np.nonzero(side * np.roll(side, 1, axis=1) < 0)
    first, second = first[pairs], second[pairs]
    here, there = heights[pairs, start, None], heights[pairs, start - 1, None]
    points = here * skin.corners[first, start - 1] - there * skin.corners[first, start]
    through = skin.margins(second, (points / (here - there))[:, None])[:, 0] > doubt[pairs]
    return np.append(first[through], second[through])


def _tree(low: np.ndarray, high: np.ndarray) -> tuple[dolfinx.geometry.BoundingBoxTree, np.ndarray]:
    """A DOLFINx search tree over boxes, and the box that each of its leaf numbers stands for.

    DOLFINx builds trees only over the cells of a mesh. So this makes a 1D mesh, and moves its nodes
    until every other cell is the diagonal of a box.
    """
    line = dolfinx.mesh.create_unit_interval(MPI.COMM_SELF, 2 * len(low) - 1)
    x = line.geometry.x
    along = np.rint(x[:, 0] * (len(x) - 1)).astype(int)
    x[:, : low.shape[1]] = np.hstack([low, high]).reshape(len(x), -1)[along]
    rows, between = np.divmod(along[line.geometry.dofmaps[0]].min(axis=1), 2)
    leaves = np.flatnonzero(between == 0).astype(np.int32)
    return dolfinx.geometry.bb_tree(line, 1, padding=0.0, entities=leaves), rows


def _batches(pairs: np.ndarray) -> list[np.ndarray]:
    return np.array_split(pairs, pairs.shape[1] // _BATCH + 1, axis=1)
