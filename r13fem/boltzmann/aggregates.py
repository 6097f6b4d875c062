"""Merging neighbouring cells into compact aggregates, for the coarse levels of multigrid."""

import numpy as np

from r13fem.boltzmann.cells import Cells, Indices
from r13fem.kinetic.basis import Array

_PASSES = 4  # of the pairing; few groups are left without a partner after these


def merged(cells: Cells, groups: Indices, ratio: float, allowed: Array | None = None) -> Indices:
    """Number the aggregate of each group of this rank's cells, leaving `ratio` times fewer.

    Neighbours are paired repeatedly, across the largest share of their surface, so flat cells are
    stacked first. `allowed` gives, for each cell, the most cells that its aggregate may have.
    """
    sides = slice(cells.own.start * cells.facets, cells.own.stop * cells.facets)
    areas = np.linalg.norm(cells.normals[sides].sum(axis=1), axis=1)
    here, there = np.arange(len(areas)) // cells.facets, cells.across[sides] - sides.start
    joined = (there >= 0) & (there < len(areas)) & ~cells.periodic[sides]
    there = np.where(joined, there // cells.facets, here)
    count = groups.max(initial=-1) + 1
    parents, wanted = np.arange(count), count / ratio
    while count > wanted:
        of_cell = parents[groups]
        first, second = of_cell[here], of_cell[there]
        apart = first != second
        surfaces = np.bincount(first, areas * (apart | ~joined))
        if allowed is not None:
            room, sizes = np.full(count, np.inf), np.bincount(of_cell)
            np.minimum.at(room, of_cell, allowed)
            apart &= sizes[first] + sizes[second] <= np.minimum(room[first], room[second])
        apart &= first < second
        if not apart.any():
            break
        pairs, pair = np.unique(first[apart] * count + second[apart], return_inverse=True)
        ends = np.column_stack(np.divmod(pairs, count))
        shares = np.bincount(pair, areas[apart]) / surfaces[ends].sum(axis=1)
        leaders, numbers = np.unique(_matching(count, ends, shares), return_inverse=True)
        parents, count = numbers[parents], len(leaders)
    return parents


def _matching(count: int, ends: Indices, weights: Array) -> Indices:
    """Pair a graph's nodes, heavy edges first. Each gets the lower number of its pair."""
    ties = np.sin(np.arange(len(ends)) ** 2.0)  # without these, a regular mesh pairs too slowly
    ends = ends[np.argsort(-weights * (1 + 1e-6 * ties))]
    leaders, free = np.arange(count), np.ones(count, bool)
    for _ in range(_PASSES):
        ranks, best = np.arange(len(ends)), np.full(count, len(ends))
        np.minimum.at(best, ends.ravel(), ranks.repeat(2))
        pairs = ends[(best[ends] == ranks[:, None]).all(axis=1)]
        leaders[pairs[:, 1]], free[pairs] = pairs[:, 0], False
        ends = ends[free[ends].all(axis=1)]
    return leaders
