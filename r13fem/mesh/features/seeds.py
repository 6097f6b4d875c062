"""Seeds: the points on the walls from which balls are grown in the search for gaps."""

from typing import NamedTuple

import numpy as np

from r13fem.mesh.features.mirrors import Mirrors
from r13fem.mesh.features.outline import Outline, dot, hashed, least, length, unit


class Seeds(NamedTuple):
    """Points on the walls, each with the direction in which its ball grows."""

    simplices: np.ndarray
    points: np.ndarray
    directions: np.ndarray

    def take(self, which: np.ndarray) -> "Seeds":
        return Seeds(*(column[which] for column in self))


def joined(*seeds: Seeds) -> Seeds:
    return Seeds(*map(np.concatenate, zip(*seeds, strict=True)))


def face_seeds(walls: Outline) -> Seeds:
    """A seed at the centre of each simplex, directed along its normal."""
    return Seeds(np.arange(len(walls)), walls.centres, walls.normals)


def seeds_beside(walls: Outline, points: np.ndarray, reach: np.ndarray) -> tuple[np.ndarray, Seeds]:
    """The points that have a wall within reach, and a seed at its nearest place to each."""
    rows, simplices, offsets = walls.near(points, reach)
    nearest = least(rows, length(offsets))
    rows, simplices, offsets = rows[nearest], simplices[nearest], offsets[nearest]
    normals = walls.normals[simplices]
    directions = np.where(dot(offsets, normals)[:, None] < 0, unit(-offsets), normals)
    return rows, Seeds(simplices, points[rows] + offsets, directions)


def rim_seeds(walls: Outline, mirrors: Mirrors) -> Seeds:
    """A fan of seeds on each convex or free edge, which may be the rim of a hole."""
    dimension = walls.dimension
    seeds = [face_seeds(walls).take(np.arange(0))]
    if dimension > 1:
        # An edge is the side of a simplex that lies opposite one of its corners.
        corners = walls.corners
        middles = (corners.sum(axis=1, keepdims=True) - corners) / (dimension - 1)
        tangents = unit(np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1))
        outward = unit(middles - corners - dot(middles - corners, tangents)[..., None] * tangents)
        names, edges = np.unique(walls.names(middles), return_inverse=True)
        bend = np.zeros((len(names), dimension))
        np.add.at(bend, edges, outward)
        convex = dot(bend[edges], walls.normals[:, None]) > -1e-6
        mirrored = (mirrors.heights(middles) < 1e-3 * walls.radii[:, None, None]).any(axis=2)
        simplices, sides = np.nonzero(convex & ~mirrored & (length(bend[edges]) > 0.3))
        for angle in np.linspace(0, np.pi / 2, 5):
            fan = (
                np.cos(angle) * walls.normals[simplices] + np.sin(angle) * outward[simplices, sides]
            )
            seeds.append(Seeds(simplices, middles[simplices, sides], fan))
    return joined(*seeds)


def thinned(walls: Outline, seeds: Seeds) -> Seeds:
    """Fewer seeds, to save time: one for each direction in each box of a few facets' width.

    The boxes scale with the local facets, so that a small, finely meshed feature keeps its seeds.
    """
    seeds = seeds.take(np.argsort(-walls.radii[seeds.simplices].astype(np.float32), kind="stable"))
    at = seeds.simplices
    scale = np.floor(np.log2(walls.radii[at] + walls.grain) / 2)
    kinds = [scale, walls.boundary[at], np.round(4 * np.log(walls.knudsen[at]))]
    kinds += list(np.round(2.2 * seeds.directions.T))
    chosen = np.arange(len(at))
    wanted = np.clip(len(walls) // 4, 400 if walls.dimension == 3 else 100, 1000)
    for width in 2.0 ** np.arange(1, 12):
        if len(chosen) <= wanted:
            break
        boxes = np.floor(seeds.points / (width * 4**scale)[:, None] + 0.37)  # no wall on a seam
        chosen = np.unique(hashed(np.column_stack([*kinds, boxes])), return_index=True)[1]
    return seeds.take(chosen)
