"""Directions of flight: a product of polar angles and azimuths about a pole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from r13fem.kinetic.basis import Array, polar_functions

_EXACT_TERMS = 4  # even polynomials in each angle's cosine, which makes degree 7 exact


@dataclass(frozen=True, eq=False)
class Directions:
    """Unit vectors Ω with weights. The set is its own mirror image in each plane of its frame.

    They come in arcs: half circles about the pole, along which the azimuth falls from ±π to 0.
    Without `with_z`, h is even in Ω_z. Only directions with Ω_z > 0 are then kept, and each also
    stands for its mirror image in the plane z = 0.
    """

    frame: Array  # the rows are the directions of azimuth 0, of azimuth π/2, and the pole
    polar: int  # angles in a quarter circle
    azimuthal: int  # likewise
    gathered: bool  # whether the azimuths gather at the frame's axes, as the polar angles do
    with_z: bool

    @property
    def sphere_count(self) -> int:
        return 8 * self.polar * self.azimuthal

    @property
    def vectors(self) -> Array:
        return self._sphere[0][self._kept]

    @cached_property
    def weights(self) -> Array:
        weights = self._sphere[1][self._kept]
        return weights / weights.sum()

    @property
    def arc_count(self) -> int:
        return self.polar * (4 if self.with_z else 2)

    def __len__(self) -> int:
        return self.arc_count * 2 * self.azimuthal

    def nearest(self, vectors: Array) -> NDArray[np.intp]:
        """The number of the direction closest to each unit vector, angle by angle."""
        if not self.with_z:
            vectors = np.concatenate([vectors[..., :2], abs(vectors[..., 2:])], axis=-1)
        a, b, height = np.moveaxis(vectors @ self.frame.T, -1, 0)
        polar, azimuths = self._rules[0][0], self._rules[1][0]
        level = np.searchsorted((polar[1:] + polar[:-1]) / 2, np.arctan2(np.hypot(a, b), height))
        step = np.searchsorted((azimuths[1:] + azimuths[:-1]) / 2, np.arctan2(abs(b), -a))
        return np.searchsorted(self._kept, (2 * level + (b < 0)) * len(azimuths) + step)

    def harmonics(self, degree: int) -> list[Array]:
        """For each l up to the degree, the real spherical harmonics as (direction, m).

        They are made orthonormal under the weights, which changes only those of high degree.
        """
        x, y, z = self.vectors.T
        angle, columns = np.arctan2(y, x), [[] for _ in range(degree + 1)]  # type: ignore[var-annotated]
        for m in range(degree + 1):
            for l, polar in polar_functions(m, degree, z).items():
                if self.with_z or (l - m) % 2 == 0:
                    waves = [np.cos(m * angle), np.sin(m * angle)][: 2 if m else 1]
                    columns[l] += [polar * wave for wave in waves]
        root = np.sqrt(self.weights)[:, None]
        orthonormal = np.linalg.qr(root * np.concatenate(columns).T)[0] / root
        return np.split(orthonormal, np.cumsum([len(c) for c in columns])[:-1], axis=1)

    @cached_property
    def _rules(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """Angles in (0, π) and their weights: the polar ones, and the azimuths."""
        cosines, weights = np.polynomial.legendre.leggauss(2 * _EXACT_TERMS)
        polar = _gathered(self.polar, np.arccos(cosines), weights, sine_power=1)
        count = 2 * self.azimuthal
        even = (np.arange(count) + 0.5) * np.pi / count, np.ones(count)
        return polar, _gathered(self.azimuthal, *even, sine_power=0) if self.gathered else even

    @cached_property
    def _sphere(self) -> tuple[Array, Array]:
        (polar, polar_weights), (azimuths, azimuth_weights) = self._rules
        theta, side, omega = np.meshgrid(polar, [1, -1], azimuths, indexing="ij")
        ring = np.sin(theta)
        local = np.stack([-ring * np.cos(omega), side * ring * np.sin(omega), np.cos(theta)], -1)
        weights = np.einsum("l,s,a->lsa", polar_weights, np.ones(2), azimuth_weights)
        return local.reshape(-1, 3) @ self.frame, weights.ravel()

    @cached_property
    def _kept(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.with_z | (self._sphere[0][:, 2] > 0))


def _gathered(
    count: int, exact_angles: Array, exact_weights: Array, sine_power: int
) -> tuple[Array, Array]:
    """Gauss's rule in the angle itself on each half of (0, π), for the measure sin^power.

    Its nodes gather along and across the axis, where free flight in tubes and gaps is longest.
    The weights are then adjusted as little as possible to match the exact rule at low degrees.
    """
    nodes, weights = np.polynomial.legendre.leggauss(count)
    angles = np.pi / 4 * np.concatenate([nodes + 1, nodes + 3])
    weights = np.tile(weights, 2) * np.sin(angles) ** sine_power
    weights /= weights.sum()
    orders = 2 * np.arange(_EXACT_TERMS)
    waves = np.cos(np.outer(angles, orders))
    wanted = np.average(np.cos(np.outer(exact_angles, orders)), axis=0, weights=exact_weights)
    change = np.linalg.solve((waves.T * weights) @ waves, wanted - weights @ waves)
    return angles, weights * (1 + waves @ change)
