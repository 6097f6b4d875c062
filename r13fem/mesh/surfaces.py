"""The exact geometry, or *true shape*, that a mesh approximates.

Refinement puts new wall nodes on its curves and surfaces, so that curved walls converge too.
"""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np


class Entity(Protocol):
    """A curve or a surface. Points are rows, in the coordinates of the mesh."""

    @property
    def flat(self) -> bool:
        """Whether it is known to be a line or a plane."""

    @property
    def rim(self) -> Sequence["Entity"]:
        """The curves that bound a surface."""

    def near(self, points: np.ndarray) -> np.ndarray:
        """A quickly computed mask that includes all those points that lie on the entity."""

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The entity's nearest point to each point, with a surface extended beyond its rim."""

    def within_rim(self, points: np.ndarray) -> np.ndarray:
        """A mask of which results of `nearest` lie within the rim."""


class TrueShape(Protocol):
    def faces(self) -> AbstractContextManager[Sequence[Entity]]:
        """Open the geometry and give the curves or surfaces of its walls, in a fixed order."""


@dataclass(frozen=True, eq=False)
class Surfaces:
    """A mesh's exact geometry. `shape` is None if all its faces are flat.

    A wall may lag behind the geometry where a cell would otherwise turn inside out, and could then
    be assigned to the wrong face. So a refined mesh remembers the `centres` of its wall facets, and
    the index of each one's face in `faces`.
    """

    shape: TrueShape | None
    centres: np.ndarray | None = None
    faces: np.ndarray | None = None


@dataclass(frozen=True)
class Sphere:
    """A sphere about the origin, or in two dimensions a circle."""

    radius: float
    flat = False
    rim = ()

    def near(self, points: np.ndarray) -> np.ndarray:
        return np.ones(len(points), bool)

    within_rim = near

    def nearest(self, points: np.ndarray) -> np.ndarray:
        return self.radius * points / np.linalg.norm(points, axis=1, keepdims=True)


@dataclass(frozen=True)
class Spheres:
    radii: tuple[float, ...]

    @contextmanager
    def faces(self) -> Iterator[Sequence[Entity]]:
        yield [Sphere(radius) for radius in self.radii]
