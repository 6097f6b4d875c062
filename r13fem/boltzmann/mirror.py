"""Specular reflection, also at walls where the reflected directions are not in the discrete set."""

import numpy as np

from r13fem.boltzmann.directions import Directions
from r13fem.boltzmann.kernel import Values
from r13fem.kinetic.basis import Array


class Mirror:
    """Reflects h, given as (point, direction, speed), at a unit normal for each point.

    Where the set contains every reflected direction, reflection is a permutation. At other,
    *oblique* walls, h is split in two. Its part that is quadratic in the tangential components of Ω
    is reflected exactly, which conserves mass, energy and tangential momentum. The rest passes
    between directions that are each other's nearest mirror image. This map obeys reciprocity, and
    never lowers the entropy.
    """

    def __init__(self, directions: Directions, normals: Array) -> None:
        omega = directions.vectors
        reflected = omega - 2 * (normals @ omega.T)[..., None] * normals[:, None]
        self._images = directions.nearest(reflected)
        missed = abs(omega[self._images] - reflected).max(axis=(1, 2), initial=0)
        self._oblique = np.flatnonzero(missed > 1e-12)
        normals, images = normals[self._oblique], self._images[self._oblique]

        cosines = normals @ omega.T
        flux = directions.weights * abs(cosines)
        leaving, returning = flux * (cosines > 0), flux * (cosines < 0)
        paired = _permuted(images, images) == np.arange(len(omega))
        passed = paired * np.minimum(returning, _permuted(leaving, images))
        self._shares = (passed / np.maximum(flux, 1e-300))[..., None]

        first = np.cross(normals, np.where(abs(normals[:, 2:]) < 0.7, [0, 0, 1], [1, 0, 0]))
        a, b = first @ omega.T, np.cross(normals, first) @ omega.T  # b is Ω_z on a plane mesh
        terms = [np.ones_like(a), a, a * a, b * b] + [b, a * b] * directions.with_z
        quadratics = np.stack(terms, axis=1)
        gram = (quadratics * leaving[:, None]) @ quadratics.transpose(0, 2, 1)
        basis = np.linalg.inv(np.linalg.cholesky(gram)) @ quadratics
        self._functions = basis.transpose(0, 2, 1)
        self._leaving, self._returning = basis * leaving[:, None], basis * returning[:, None]

    def __call__(self, h: Values) -> Values:
        """The reflected h. Only its entries for directions into the gas are meaningful."""
        result, oblique = _permuted(h, self._images), h[self._oblique]
        smooth = self._leaving @ oblique
        rest = self._shares * _permuted(
            oblique - self._functions @ smooth, self._images[self._oblique]
        )
        result[self._oblique] = rest + self._functions @ (smooth - self._returning @ rest)
        return result


def _permuted(values: Values, images: Values) -> Values:
    """values[point, images[point, direction]]."""
    rows = images + images.shape[1] * np.arange(len(images))[:, None]
    return np.take(values.reshape(images.size, *values.shape[2:]), rows, axis=0)
