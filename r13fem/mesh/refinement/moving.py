"""Moving the nodes of walls without turning a cell inside out.

Where moving a wall would squeeze a cell, the nodes behind the wall give way. If that is not enough,
the wall moves only part of the way, and catches up in the next refinement.
"""

from dataclasses import replace

import numpy as np

from r13fem.mesh.geometry import lagrange
from r13fem.mesh.parts import components
from r13fem.mesh.refinement.cells import LooseCells

_STILL = 1e-8  # of a cell's size: a node that would move less is where it belongs
_RINGS = 6  # the most rings of cells around a squeezed one that give way
# Limits, each a quality and the share of its own quality that a cell below it may lose. Past the
# first, inner nodes give way. The second is kept even if the wall must then lag behind.
_SQUEEZED, _CRUSHED = (0.2, 0.2), (0.02, 0.75)


def moved(cells: LooseCells, walls: np.ndarray, shifts: np.ndarray) -> LooseCells:
    """The cells with their nodes shifted, or `cells` itself if none moves.

    `walls` is a mask (cell, facet). Inner nodes make room for the walls' nodes where that is
    needed.
    """
    nodes, sizes = cells.nodes, np.full(len(shifts), np.inf)
    np.minimum.at(sizes, nodes, np.ptp(cells.x, axis=1).max(axis=1)[:, None])
    shifts = shifts * (np.linalg.norm(shifts, axis=1) > _STILL * sizes)[:, None]
    twins = nodes.ravel()[np.array(cells.twins(np.arange(nodes.shape[1])[:, None]))]
    first = components(len(shifts), *twins)
    shifts = _with_room(cells, walls, shifts[first])
    halvings = 0
    while len(crushed := _below(cells, shifts, _CRUSHED)):
        halvings += 1
        shifts[np.isin(first, first[nodes[crushed]])] *= 0.5 if halvings < 12 else 0
    return replace(cells, x=(cells.points + shifts)[nodes]) if shifts.any() else cells


def _with_room(cells: LooseCells, walls: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The shifts, with those of the inner nodes around squeezed cells chosen to restore them."""
    nodes, free = cells.nodes, np.zeros(len(shifts), bool)
    bad = _below(cells, shifts, _SQUEEZED)
    for _ in range(_RINGS):
        free[nodes[free[nodes].any(axis=1)]] = True
        free[nodes[bad]] = True
        free[cells.facet_nodes(walls)] = False
        if not (len(bad) and free.any()):
            break
        shifts[free] += _untangling(cells, free, cells.points + shifts)
        bad = _below(cells, shifts, _CRUSHED)
        bad = bad[walls[bad].sum(axis=1) < 2]  # no room further away helps a cell between two walls
    return shifts


def _untangling(cells: LooseCells, free: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The steps of the free points that minimize the distortion (|J|ᵈ / det J)² of their cells.

    |J| is the mean over a cell, so that an uneven map counts as distorted too.
    In place of det J stands (det J + √(det² J + ε²)) / 2, which is positive in inverted cells too.
    """
    from scipy.optimize import minimize

    d, rows = cells.dimension, np.flatnonzero(free[cells.nodes].any(axis=1))
    nodes, slopes = cells.nodes[rows], _slopes(cells)
    before = _jacobians(slopes, cells.x[rows])
    signs = np.sign(np.linalg.det(before).sum(axis=1, keepdims=True))
    sizes = np.sqrt(np.mean(before**2, axis=(1, 2, 3)) * d)
    scales = np.full((len(points), 1), np.inf)
    np.minimum.at(scales[:, 0], nodes, sizes[:, None])
    scales = scales[free] / 10

    def distortion(steps: np.ndarray, softness: float) -> tuple[float, np.ndarray]:
        x = points.copy()
        x[free] += scales * steps.reshape(-1, d)
        jacobians = _jacobians(slopes, x[nodes])
        cofactors = signs[..., None, None] * _cofactors(jacobians)
        volumes = np.sum(jacobians[..., 0, :] * cofactors[..., 0, :], axis=2)
        squares = np.sum(jacobians**2, axis=(2, 3)).mean(axis=1, keepdims=True)
        roots = np.hypot(volumes, softness * sizes[:, None] ** d)
        values = (squares / d) ** d / ((volumes + roots) / 2) ** 2
        pulls = (values.mean(axis=1, keepdims=True) * d / squares)[..., None, None] * jacobians
        pulls -= (values / roots)[..., None, None] * cofactors
        forces = np.zeros_like(x)
        np.add.at(forces, nodes, np.tensordot(pulls, slopes, ([1, 2], [0, 1])).swapaxes(1, 2))
        return np.log(values.sum()), (2 * scales * forces[free]).ravel() / values.sum()

    steps = np.zeros(d * len(scales))
    for softness in 0.1, 0.01:
        options = {"maxiter": 40, "gtol": 0}
        steps = minimize(distortion, steps, softness, "L-BFGS-B", jac=True, options=options).x
    return scales * steps.reshape(-1, d)


def _below(cells: LooseCells, shifts: np.ndarray, limit: tuple[float, float]) -> np.ndarray:
    """The cells whose quality, which is 1 for a regular one, falls too far below a limit."""
    rows, slopes = np.flatnonzero(shifts.any(axis=1)[cells.nodes].any(axis=1)), _slopes(cells)
    before = _jacobians(slopes, cells.x[rows])
    after = before + _jacobians(slopes, shifts[cells.nodes[rows]])
    signs = np.sign(np.linalg.det(before).sum(axis=1, keepdims=True))
    was, now = (
        (signs * np.linalg.det(jacobians)).min(axis=1)
        / np.mean(np.sum(jacobians**2, axis=3), axis=2).max(axis=1) ** (cells.dimension / 2)
        for jacobians in (before, after)
    )
    return rows[now < np.minimum(limit[0], was - limit[1] * abs(was))]


def _slopes(cells: LooseCells) -> np.ndarray:
    """The derivatives of the basis on a regular cell, as (point, axis, node)."""
    d, points = cells.dimension, lagrange(cells.cell_type, 2 * cells.element.degree - 1).points
    slopes = cells.element.tabulate(1, points)[1:, :, :, 0].swapaxes(0, 1)
    simplex = cells.vertices.shape[1] == d + 1
    return np.linalg.solve(np.linalg.cholesky((1 + np.eye(d)) / 2), slopes) if simplex else slopes


def _jacobians(slopes: np.ndarray, x: np.ndarray) -> np.ndarray:
    return np.moveaxis(np.tensordot(slopes, x, (2, 1)), 2, 0)


def _cofactors(matrices: np.ndarray) -> np.ndarray:
    if matrices.shape[-1] == 2:
        return matrices[..., ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    return np.cross(np.roll(matrices, -1, axis=-2), np.roll(matrices, -2, axis=-2))
