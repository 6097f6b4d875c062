"""Bodies: the connected pieces of wall that the gas surrounds."""

from collections.abc import Iterator

import numpy as np

from r13fem.mesh.features.mirrors import Mirrors
from r13fem.mesh.features.outline import Feature, Outline, dot, hashed, length
from r13fem.mesh.parts import components

_OPEN = 0.2  # the length of the mean normal above which a piece does not close around anything


def find_bodies(walls: Outline, mirrors: Mirrors, radial: int | None) -> Iterator[Feature]:
    """The bodies among the walls, each with the radius of the thinnest cylinder around it.

    A body that is attached to a wall, like most wires, is found only if it is a boundary of its
    own. `radial` is the index of the radial coordinate in an axisymmetric run.
    """
    if walls.dimension > 1:
        for piece in {each.tobytes(): each for each in _pieces(walls)}.values():
            if found := _enclosure(walls[piece], mirrors, radial):
                yield Feature("body", *found, piece)


def _pieces(walls: Outline) -> Iterator[np.ndarray]:
    """The connected pieces of all walls together, and then those of each boundary."""
    count, names = len(walls), walls.names(walls.corners)
    for group in (0 * walls.boundary, walls.boundary):
        points = np.unique(names + hashed(group[:, None, None]), return_inverse=True)[1].ravel()
        simplices = np.repeat(np.arange(count), walls.dimension)
        roots = components(count + len(points), simplices, count + points)[:count]
        order = np.argsort(roots, kind="stable")
        yield from np.split(order, np.flatnonzero(np.diff(roots[order])) + 1)


def _enclosure(
    piece: Outline, mirrors: Mirrors, radial: int | None
) -> tuple[float, np.ndarray] | None:
    """The radius and centre of the thinnest cylinder around a piece and its images."""
    shares, points = piece.areas / piece.areas.sum(), piece.corners.reshape(-1, piece.dimension)
    normal, centre = shares @ piece.normals, shares @ piece.centres
    touched = mirrors.heights(points).min(axis=0) < 1e-4 * np.ptp(points, axis=0).max()
    around_axis = radial is not None and (touched[0] or normal[radial] > _OPEN)
    touched[:1] |= around_axis
    along, normals = mirrors.along(touched), mirrors.normals[touched]
    if touched.any():
        centre -= np.linalg.pinv(normals, 1e-3) @ mirrors.heights(centre)[touched]
    arms = points - centre
    solid = shares @ dot(piece.centres - centre, piece.normals) > -piece.grain
    if not solid or length(along @ normal) > _OPEN:
        return None

    if around_axis:
        axes = mirrors.normals[:1, ::-1]
    elif piece.dimension == 2:
        axes = np.zeros((1, 2))
    elif (facing := (normals @ normals.T < -0.999).any(axis=1)).any():
        axes = normals[facing]  # along which it has no end
    else:
        axes = np.vstack([normals, np.linalg.eigh(along @ arms.T @ arms @ along)[1].T])
    return min(length(arms - np.outer(arms @ axis, axis)).max() for axis in axes), centre
