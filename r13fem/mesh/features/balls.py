"""Measuring the local width of the gas, by growing a ball from one wall until it meets another.

The directions in which the walls touch the ball tell a gap from a corner.
"""

from typing import NamedTuple

import numpy as np

from r13fem.mesh.features.mirrors import Mirrors
from r13fem.mesh.features.outline import Outline, dot, least, length, unit
from r13fem.mesh.features.seeds import Seeds

_EMPTY = 0.95  # the share of a ball's radius that must be free of walls, allowing for facets
_TOUCH = 1.25  # walls within this many radii of its centre count as touching a ball


class Balls(NamedTuple):
    """Balls that have grown until they touch the walls, with one row for each."""

    rows: np.ndarray  # each ball's seed; a ball that grows for ever, or not at all, is left out
    centres: np.ndarray
    radii: np.ndarray
    # The shortest mean of the unit vectors toward the walls that touch. It vanishes between
    # parallel walls. In a wedge it points to the tip, with the sine of half the angle as length.
    push: np.ndarray
    sides: np.ndarray  # two simplices that touch


def grow_balls(walls: Outline, mirrors: Mirrors, seeds: Seeds) -> Balls:
    """Grow a ball from each seed, along its direction, until it meets a wall or a wall's image."""
    approach = -seeds.directions @ mirrors.normals.T
    with np.errstate(divide="ignore", invalid="ignore"):
        to_mirrors = np.where(approach > 1e-6, mirrors.heights(seeds.points) / approach, np.inf)
    to_mirror = to_mirrors.min(axis=1, initial=np.inf)
    radii = _free_radii(walls, seeds, _TOUCH * to_mirror)
    # With its centre on a symmetry plane, a ball meets the image of its own wall.
    reach = _TOUCH * np.minimum(radii, to_mirror)
    mirrored = np.isfinite(to_mirrors) & (to_mirrors <= reach[:, None])
    on_mirrors = to_mirrors.max(axis=1, where=mirrored, initial=0)
    radii = np.where(mirrored.any(axis=1), on_mirrors, radii * (1 + _EMPTY) / 2)

    rows = np.flatnonzero(np.isfinite(radii) & (radii > 100 * walls.grain))
    seeds, radii, along = seeds.take(rows), radii[rows], mirrors.along(mirrored[rows])
    centres = seeds.points + radii[:, None] * seeds.directions
    return Balls(rows, centres, *_contacts(walls, centres, radii, seeds.directions, along))


def _free_radii(walls: Outline, seeds: Seeds, radii: np.ndarray) -> np.ndarray:
    """Shrink balls of these radii toward their seeds until they are free of walls."""
    _, points, directions = seeds

    def entering(square: np.ndarray, height: np.ndarray) -> np.ndarray:
        """The radius at which a ball's free part reaches a point, given relative to the seed."""
        discriminant = height**2 - (1 - _EMPTY**2) * square
        with np.errstate(divide="ignore", invalid="ignore"):
            enters = (height > walls.grain) & (discriminant > 0)
            return np.where(enters, square / (height + np.sqrt(discriminant)), np.inf)

    def exclude(rows: np.ndarray, chords: np.ndarray) -> None:
        np.minimum.at(radii, rows, entering(dot(chords, chords), dot(chords, directions[rows])))

    for rows, squares in walls.squared_distances(points):
        heights = directions[rows] @ walls.centres.T - dot(directions, points)[rows, None]
        radii[rows] = np.minimum(radii[rows], entering(squares, heights).min(axis=1))
    rows, _, chords = walls.around(points, np.zeros(len(points)))
    exclude(rows, chords)  # long facets, whose centres lie far to the side
    moving = np.flatnonzero(np.isfinite(radii))
    for _ in range(8):
        before = radii[moving]
        steps = before[:, None] * directions[moving]
        rows, _, offsets = walls.near(points[moving] + steps, 0.999 * _EMPTY * before)
        exclude(moving[rows], offsets + steps[rows])
        moving = moving[radii[moving] < before]
        if not len(moving):
            break
    radii[moving] = 0  # their direction leads into a wall
    return radii


def _contacts(
    walls: Outline, centres: np.ndarray, radii: np.ndarray, away: np.ndarray, along: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The balls' radii, `push` and `sides`.

    `push` is the shortest vector in the convex hull of the directions to the touching walls, found
    by Gilbert's algorithm. The mean of the walls' distances, with the same weights, is the radius
    of a ball that touches them all.
    """
    rows, simplices, offsets = walls.near(centres, _TOUCH * radii)
    distances = length(offsets)
    ways = dot(along[rows], unit(offsets)[:, None])
    touches = np.column_stack([ways, distances])
    # A wall touches at the foot of a perpendicular, or else on an edge. Edges count only as the
    # first two contacts, since they cannot be told from the seams of a flat wall further off.
    square_on = abs(dot(offsets, walls.normals[simplices])) > (1 - 1e-9) * distances
    order = distances / radii[rows]
    behind = dot(offsets, away[rows]) < -0.9 * distances
    taken = [least(rows, order - 2 * behind - square_on)]  # the seed's own wall
    mean = touches[taken[0]]
    for turn in range(5):
        slope, against = length(mean[:, :-1])[rows], dot(ways, unit(mean[:, :-1])[rows])
        opposed = np.flatnonzero((square_on | (turn == 0)) & (slope > 1e-3) & (against < slope / 9))
        best = opposed[least(rows[opposed], (against / 5 + order * ~square_on)[opposed])]
        new = taken[-1].copy()
        new[rows[best]] = best
        mean = _shortest_between(touches[new], np.array([mean, *touches[taken]]))
        taken.append(new)
    return mean[:, -1], mean[:, :-1], simplices[taken[:2]].T


def _shortest_between(point: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The shortest vector on the segments from each point to its `others`.

    The last component is interpolated with the rest, but does not count toward the length.
    """
    change = point - others
    share = -dot(others[..., :-1], change[..., :-1]) / (length(change[..., :-1]) ** 2 + 1e-30)
    means = others + share.clip(0, 1)[..., None] * change
    return means[length(means[..., :-1]).argmin(axis=0), np.arange(len(point))]
