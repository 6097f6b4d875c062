"""Gaps and holes: the places where walls touch a ball of gas from opposite sides.

In a corner the walls touch a ball from one side, so there is no gap. In a thin wedge they are
nearly opposite, but the place is no bottleneck, since they go on closing in or the wedge ends. Any
other ball marks a gap, whose width is the ball's diameter.
"""

import numpy as np

from r13fem.mesh.features.balls import Balls, grow_balls
from r13fem.mesh.features.mirrors import Mirrors
from r13fem.mesh.features.outline import Feature, Outline, length
from r13fem.mesh.features.seeds import face_seeds, joined, rim_seeds, seeds_beside, thinned

_ROUNDS = 6  # steps toward a gap that lies between the seeds
# Two walls count as parallel, or as opposite, up to these sines of half the angle between them.
_PARALLEL, _OPPOSITE = 0.01, 0.25


def find_gaps(walls: Outline, mirrors: Mirrors) -> list[Feature]:
    """The gaps and holes between the walls.

    If there is no bottleneck, as in a closed wedge, the widest place stands for the gap.
    """
    rims = rim_seeds(walls, mirrors)
    seeds = joined(thinned(walls, face_seeds(walls)), thinned(walls, rims))
    balls = grow_balls(walls, mirrors, seeds)
    gaps: list[Feature] = []
    widest, narrowest = [], np.inf
    if len(balls.rows) > 0.9 * len(seeds.points):  # the walls enclose the gas
        i = balls.radii.argmax()
        widest.append(Feature("gap", 2 * balls.radii[i], balls.centres[i], balls.sides[i]))
    for _ in range(_ROUNDS):
        _, centres, radii, push, sides = balls
        slope, relative = length(push), radii / walls.knudsen[sides].mean(axis=1)
        narrowest = relative.min(where=slope <= _PARALLEL, initial=narrowest)

        # Try again where tapering walls would be half as far apart. Also try further out of a
        # corner, where a ball may come to fill a hole or, if it is among the largest, a duct.
        falling = np.flatnonzero((slope > _PARALLEL) & (slope < 2 * _OPPOSITE))
        cornered = (slope > _OPPOSITE) & (relative < narrowest)
        rising = np.isin(sides[:, 0], rims.simplices)
        rising[np.argsort(-radii * cornered)[:8]] = True
        moved = np.concatenate([falling, np.flatnonzero(rising & cornered)])
        falls = np.arange(len(moved)) < len(falling)
        steps = np.where(falls, 0.5 / slope[moved] ** 2, -0.5) * radii[moved]
        ahead = centres[moved] + steps[:, None] * push[moved]
        found, seeds = seeds_beside(walls, ahead, np.where(falls, 1, 2) * radii[moved])
        balls = grow_balls(walls, mirrors, seeds)
        moved, falls = moved[found][balls.rows], falls[found][balls.rows]
        narrower = falls & (balls.radii < 0.8 * radii[moved])
        wider = ~falls & (balls.radii > 1.1 * radii[moved])

        held = np.setdiff1d(np.flatnonzero(slope < _OPPOSITE), moved[narrower])
        slanted = held[slope[held] > 3 * _PARALLEL]
        blocked = _blocked(walls, centres[slanted], radii[slanted], push[slanted])
        for i in np.setdiff1d(held, slanted[blocked]):
            # Slanted walls hold a ball a little off centre, so that it is smaller than the gap.
            gaps.append(Feature("gap", 2 * radii[i] * (1 + slope[i] ** 2), centres[i], sides[i]))
        if not (narrower | wider).any():
            break
        balls = Balls(*(column[narrower | wider] for column in balls))
    return gaps or widest


def _blocked(
    walls: Outline, centres: np.ndarray, radii: np.ndarray, push: np.ndarray
) -> np.ndarray:
    """The rows of the balls whose wedge ends before it has narrowed to half."""
    rows, parts = np.repeat(np.arange(len(radii)), 16), np.tile(np.arange(1, 17) / 16, len(radii))
    steps = parts * radii[rows] / 2 / length(push)[rows] ** 2
    path = centres[rows] + steps[:, None] * push[rows]
    return rows[walls.near(path, 0.4 * radii[rows])[0]]
