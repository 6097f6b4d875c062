"""The symmetry planes of a mesh, beyond which the walls continue as their reflections.

A half model has only half of each gap or body that such a plane cuts.
"""

from typing import NamedTuple

import numpy as np

from r13fem.mesh.features.outline import Outline

_MOST_PLANES = 12  # a boundary with more is curved
_FLAT = 1e-5  # of the mesh's size, which allows for coordinates of a few digits


class Mirrors(NamedTuple):
    """Symmetry planes, each the set of points x with normal·x = offset."""

    normals: np.ndarray  # into the gas
    offsets: np.ndarray

    def heights(self, points: np.ndarray) -> np.ndarray:
        """The distance of each point from each plane."""
        return points @ self.normals.T - self.offsets

    def along(self, chosen: np.ndarray) -> np.ndarray:
        """The projection onto the directions parallel to all chosen planes, for each mask."""
        normals = chosen[..., None] * self.normals
        return np.eye(normals.shape[-1]) - np.linalg.pinv(normals, 1e-3) @ normals


def find_mirrors(
    outline: Outline, specular: list[int], radial: int | None
) -> tuple[Mirrors, np.ndarray]:
    """The symmetry planes among the `specular` boundaries, and a mask of the simplices in them.

    A flat face is such a plane if it has all the gas on one side. If a coordinate is `radial`, the
    axis counts as one too, and comes first.
    """
    planes = [] if radial is None else [np.eye(3)[radial].tolist()]
    mirrored, points = np.zeros(len(outline), bool), outline.corners
    for number in specular:
        left = outline.boundary == number
        faces: list[tuple[np.ndarray, list[float], bool]] = []
        while left.any() and len(faces) < _MOST_PLANES:
            largest = np.argmax(outline.areas * left)
            normal = outline.normals[largest]
            heights = (points - outline.centres[largest]) @ normal
            slack = _FLAT * np.ptp(heights) + outline.grain
            face = left & (abs(heights).max(axis=1) <= slack)
            left &= ~face
            faces.append(
                (face, [*normal, outline.centres[largest] @ normal], heights.min() >= -slack)
            )
        for face, plane, supports in faces:
            if supports and not left.any():
                mirrored |= face
                planes.append(plane)
    table = np.reshape(planes, (-1, outline.dimension + 1))
    return Mirrors(table[:, :-1], table[:, -1]), mirrored
