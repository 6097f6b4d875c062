"""Specular reflection on a set of directions that need not hold the reflected ones."""

import numpy as np

from r13fem.boltzmann.directions import Directions
from r13fem.boltzmann.kernel import Values
from r13fem.kinetic.basis import Array


class Mirror:
    """Reflects h, given as (point, direction, speed), at a unit normal for each point.

    The quadratics in the tangential part of Ω are orthonormal for the leaving and the returning
    molecules alike, so that part of h is reflected exactly. That keeps mass, energy and
    tangential momentum. The rest passes between directions that are each other's nearest image.
    The map is reciprocal, loses no entropy, and is exact where the set holds the images.
    """

    def __init__(self, directions: Directions, normals: Array) -> None:
        omega = directions.vectors
        cosines = normals @ omega.T
        flux = directions.weights * abs(cosines)
        self._leaving, self._returning = flux * (cosines > 0), flux * (cosines < 0)
        self._rows = np.arange(len(normals))[:, None]
        self._images = directions.nearest(omega - 2 * cosines[..., None] * normals[:, None])
        paired = self._images[self._rows, self._images] == np.arange(len(omega))
        passed = paired * np.minimum(self._returning, self._leaving[self._rows, self._images])
        self._shares = passed / np.maximum(flux, 1e-300)

        across = np.where(abs(normals[:, 2:]) < 0.7, [0, 0, 1], [1, 0, 0])
        first = np.cross(normals, across)
        a, b = first @ omega.T, np.cross(normals, first) @ omega.T  # b is Ω_z on a plane mesh
        terms = [np.ones_like(a), a, a * a, b * b] + [b, a * b] * directions.with_z
        quadratics = np.stack(terms, axis=1)
        gram = (quadratics * self._leaving[:, None]) @ quadratics.transpose(0, 2, 1)
        self._basis = np.linalg.inv(np.linalg.cholesky(gram)) @ quadratics

    def __call__(self, h: Values) -> Values:
        """The returning molecules' h from the leaving ones'. Its other entries mean nothing."""
        functions = self._basis.transpose(0, 2, 1)
        smooth = (self._basis * self._leaving[:, None]) @ h
        rest = (h - functions @ smooth)[self._rows, self._images] * self._shares[..., None]
        return rest + functions @ (smooth - (self._basis * self._returning[:, None]) @ rest)
