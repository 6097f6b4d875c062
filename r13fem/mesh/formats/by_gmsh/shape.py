"""The geometry from which Gmsh made a mesh, kept in memory and opened again when it is needed."""

import pickle
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from r13fem.mesh.formats.by_gmsh import server
from r13fem.mesh.formats.by_gmsh.process import as_script, scratch_folder
from r13fem.mesh.formats.listing import Listing, section_axes
from r13fem.mesh.geometry import reference_vertices
from r13fem.mesh.records import unique
from r13fem.mesh.surfaces import Entity, Surfaces

_BUILT_IN_SURFACE = "Surface"  # the type of every curved surface of Gmsh's own kernel


def with_shape(listing: Listing, report: Mapping[str, Any], scripts: Mapping[str, str]) -> Listing:
    """The listing with the exact geometry that `script` reports.

    If Gmsh could write no file of the geometry, the user's `scripts` are kept instead.
    """
    files = report["files"] or scripts
    if report["flat"] or not files:
        return replace(listing, surfaces=Surfaces(None) if report["flat"] else None)
    used = listing.points[unique(listing.cells)]
    dimension = reference_vertices(listing.description["cell_type"]).shape[1]
    axes = section_axes(np.column_stack([used.min(axis=0), used.max(axis=0)]), dimension)
    return replace(listing, surfaces=Surfaces(GmshShape(files, report["scale"], axes, used[0])))


@dataclass(frozen=True, eq=False)
class GmshShape:
    """The `files` of a geometry by name, of which Gmsh opens the first.

    Its mesh was saved `scale` times as large, with only the coordinates along `axes`.
    """

    files: Mapping[str, str]
    scale: float
    axes: Sequence[int]
    origin: np.ndarray  # a point of the mesh, as saved, for the other coordinates

    @contextmanager
    def faces(self) -> Iterator[Sequence[Entity]]:
        with scratch_folder() as scratch:
            for name, content in self.files.items():
                (scratch / name).write_text(content, encoding="utf-8")
            with (
                suppress(BrokenPipeError),
                subprocess.Popen(
                    **as_script(server, scratch / next(iter(self.files))),
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                ) as process,
            ):
                yield _Model(self, process).entities(len(self.axes) - 1)


@dataclass(frozen=True)
class _Model:
    shape: GmshShape
    process: Any

    def ask(self, name: str, *arguments: Any) -> Any:
        """What a function of `gmsh.model` returns, or None if Gmsh cannot say."""
        with suppress(OSError, EOFError):
            pickle.dump((name, arguments), self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        return None

    def entities(self, dimension: int, pairs: Any = None) -> list["_Entity"]:
        pairs = self.ask("getEntities", dimension) if pairs is None else pairs
        found = [
            _Entity(self, (d, abs(tag)), self.ask("getType", d, abs(tag))) for d, tag in pairs or ()
        ]
        return [entity for entity in found if entity.kind and "Discrete" not in entity.kind]

    def inward(self, points: np.ndarray) -> np.ndarray:
        """From the mesh's coordinates to Gmsh's."""
        full = np.tile(self.shape.origin, (len(points), 1))
        full[:, self.shape.axes] = points
        return full / self.shape.scale


@dataclass(frozen=True)
class _Entity:
    model: _Model
    key: tuple[int, int]  # dimension and tag
    kind: str

    @property
    def flat(self) -> bool:
        return self.kind in ("Line", "Plane")

    @cached_property
    def rim(self) -> Sequence[Entity]:
        return self.model.entities(1, self.model.ask("getBoundary", [self.key], False, False) or ())

    def near(self, points: np.ndarray) -> np.ndarray:
        low, high = np.reshape(self.model.ask("getBoundingBox", *self.key) or np.zeros(6), (2, 3))
        # The built-in kernel gives the box of a surface's rim, and of a few points of a curve.
        margin = (high - low).max() * (1 if self.kind == _BUILT_IN_SURFACE else 0.05)
        x = self.model.inward(points)
        return ((low - margin <= x) & (x <= high + margin)).all(axis=1)

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The nearest point of the curve or surface to each point.

        Gmsh's own answer serves only as a first guess, since it stops before converging, and is
        wrong on an ellipse with equal axes.
        """
        x, shape = self.model.inward(points), self.model.shape
        if self._samples is None:  # as for the curve at the pole of a sphere
            return np.full_like(points, np.inf)
        parameters, tree = self._samples
        guesses = [parameters[tree.query(x)[1]]]
        found = self.model.ask("getClosestPoint", *self.key, x.ravel())
        if found and len(found[0]) == x.size:
            guesses.append(found[1].reshape(len(x), -1))
        feet = np.array([self._polished(x, u) for u in guesses])
        best = np.linalg.norm(feet - x, axis=2).argmin(axis=0)
        return shape.scale * feet[best, np.arange(len(x))][:, shape.axes]

    def within_rim(self, points: np.ndarray) -> np.ndarray:
        asked = [self.model.ask("isInside", *self.key, x) for x in self.model.inward(points)]
        return np.array([answer != 0 for answer in asked], bool)

    @cached_property
    def _bounds(self) -> np.ndarray:
        return np.array(self.model.ask("getParametrizationBounds", *self.key))

    @cached_property
    def _samples(self) -> tuple[np.ndarray, Any] | None:
        """Parameters on a grid, and a search tree of their points, for first guesses.

        No sample lies on the seam of a closed surface, where it would be unclear which side it is
        on.
        """
        from scipy.spatial import KDTree

        count = 1024 if self.key[0] == 1 else 48
        steps = (np.indices([count] * self.key[0]).reshape(self.key[0], -1).T + 0.5) / count
        u = self._bounds[0] + steps * np.diff(self._bounds, axis=0)
        x = self._at("getValue", u)[:, 0]
        return (u, KDTree(x)) if np.ptp(x, axis=0).any() else None

    def _at(self, function: str, u: np.ndarray) -> np.ndarray:
        return np.reshape(self.model.ask(function, *self.key, u.ravel()), (len(u), -1, 3))

    def _polished(self, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Gauss–Newton steps from the parameters `u`, for as long as they come nearer to `x`."""
        u = np.clip(np.nan_to_num(u), *self._bounds)
        y, rows = self._at("getValue", u)[:, 0], np.arange(len(x))
        for _ in range(12):
            inverses = np.linalg.pinv(self._at("getDerivative", u[rows]), 1e-8)
            trial = np.clip(u[rows] + ((x - y)[rows, None] @ inverses)[:, 0], *self._bounds)
            moved = self._at("getValue", trial)[:, 0]
            before, after = (np.linalg.norm(x[rows] - z, axis=1) for z in (y[rows], moved))
            better = after < before - 1e-14 * abs(x).max()
            rows = rows[better]
            if not len(rows):
                break
            u[rows], y[rows] = trial[better], moved[better]
        return y
