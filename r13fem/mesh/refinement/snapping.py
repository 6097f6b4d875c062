"""Moving wall nodes onto the exact geometry, after finding which of its faces each facet is on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from r13fem.mesh.records import keys, unique
from r13fem.mesh.refinement.cells import LooseCells
from r13fem.mesh.refinement.cutting import Edges, halved
from r13fem.mesh.refinement.moving import moved
from r13fem.mesh.surfaces import Entity, Surfaces

_ON = 1e-3  # of a facet's width, since CAD edges lie on their faces only within a tolerance
_ASTRAY = 0.25  # of a facet's width
_INSIDE, _UNKNOWN = -2, -1  # in place of a face: no wall, and a wall that the shape does not have


@dataclass(frozen=True)
class TrueWalls:
    """The `faces` of the exact geometry, and in `labels` the face of each original facet."""

    faces: Sequence[Entity]
    labels: np.ndarray  # and a last one, for the origin −1

    @classmethod
    def of(
        cls, cells: LooseCells, walls: np.ndarray, faces: Sequence[Entity], known: Surfaces
    ) -> "TrueWalls":
        """Label the walls, given as a mask (cell, facet), of cells that are not yet refined."""
        from scipy.spatial import KDTree

        corners, found = cells.facet_corners(walls), np.full(walls.sum(), _UNKNOWN)
        if known.centres is not None and known.faces is not None and len(known.faces):
            distances, facets = KDTree(known.centres).query(corners.mean(axis=1))
            found = np.where(distances < _ON * _widths(corners), known.faces[facets], _UNKNOWN)
        found[found == _UNKNOWN] = _classify(corners[found == _UNKNOWN], faces)
        labels = np.full(walls.size + 1, _INSIDE)
        labels[cells.origins[walls]] = found
        return cls(faces, labels)

    def unknown(self, cells: LooseCells) -> np.ndarray:
        """A mask (cell, facet) of the walls on no face, as of a mesh that a script has merged."""
        return self.labels[cells.origins] == _UNKNOWN

    def remembered(self, cells: LooseCells) -> tuple[np.ndarray, np.ndarray]:
        """The `centres` and `faces` of `Surfaces` for these cells."""
        labels = self.labels[cells.origins]
        return cells.facet_corners(labels >= 0).mean(axis=1), labels[labels >= 0]

    def loosened(self, cells: LooseCells) -> LooseCells:
        """Halve the cells with two curved facets, which on a smooth wall would meet at 180°."""
        labels = self.labels[cells.origins]
        curved = np.isin(labels, [i for i, face in enumerate(self.faces) if not face.flat])
        # Facet i lies opposite corner i, so the edge from i to j is in neither facet.
        between = curved[:, cells.corners(1)].all(axis=2)
        if not between.any():
            return cells
        edges = Edges.of(cells)
        return halved(cells, edges, np.isin(np.arange(len(edges.ends)), edges.of_cells[between]))

    def snapped(self, cells: LooseCells) -> LooseCells:
        """The cells with their wall nodes on the geometry, as far as no cell is crushed by that."""
        return moved(cells, self.labels[cells.origins] != _INSIDE, self._shifts(cells))

    def astray(self, cells: LooseCells) -> np.ndarray:
        """The wall points that are too far from the geometry for further refinement to fix."""
        nodes = cells.facet_nodes(self.labels[cells.origins] >= 0)
        lags = np.linalg.norm(self._shifts(cells)[nodes], axis=2)
        return cells.points[nodes[lags > _ASTRAY * _widths(cells.points[nodes])[:, None]]]

    def _shifts(self, cells: LooseCells) -> np.ndarray:
        """The vector from each node to its place on the geometry."""
        labels = self.labels[cells.origins]
        walls = labels != _INSIDE
        nodes, labels = cells.facet_nodes(walls), labels[walls]
        moves = [
            (self.faces[label], nodes[labels == label]) for label in np.unique(labels[labels >= 0])
        ]
        moves.sort(key=lambda move: move[0].flat)
        if cells.dimension == 3:
            moves += sorted(self._creases(cells), key=lambda move: move[0].flat)
        # Later moves override earlier ones: curves override surfaces, and flat ones, such as the
        # axis, override curved ones.
        shifts = np.zeros_like(cells.points)
        for entity, members in moves:
            x = cells.points[members := unique(members)]
            shifts[members] = 0 if entity.flat else np.nan_to_num(entity.nearest(x) - x, posinf=0)
        shifts[nodes[labels == _UNKNOWN]] = 0
        return shifts

    def _creases(self, cells: LooseCells) -> list[tuple[Entity, np.ndarray]]:
        """The nodes of the edges at which a face ends, with the curve that they follow."""
        labels = self.labels[cells.origins]
        cell, facet, edge = np.nonzero((labels >= 0)[..., None] & cells.edges_in_facets)
        nodes, labels = cells.nodes[cell[:, None], cells.closures(1)[edge]], labels[cell, facet]
        # Within a face an edge has facets on either hand. Both sides of a baffle count as one.
        hashes = keys(np.column_stack([nodes[:, :2], -1 - labels]))
        names = np.unique(hashes, return_inverse=True)[1]
        centres = cells.points[cells.nodes[cell[:, None], cells.corners(2)[facet]]].mean(axis=1)
        some = np.empty((len(names), 3))
        some[names] = centres
        x = cells.points[nodes]
        differs = np.linalg.norm(centres - some[names], axis=1) > 1e-6 * _widths(x)
        on_rim = np.bincount(names, differs)[names] == 0
        creases = []
        for label in np.unique(labels[on_rim]):
            rows, rim = np.flatnonzero(on_rim & (labels == label)), self.faces[label].rim
            misses = np.array([_distances(curve, x[rows]).sum(axis=1) for curve in rim])
            for number, curve in enumerate(rim):
                follows = (misses.argmin(axis=0) == number) & (misses[number] < np.inf)
                creases += [(curve, nodes[rows[follows]])] * bool(follows.any())
        return creases


def _classify(corners: np.ndarray, faces: Sequence[Entity]) -> np.ndarray:
    """The face that holds all corners of each facet. Of several, the one beneath its centre."""
    holding, widths = [], _widths(corners)
    for face in faces if len(corners) else ():
        near = face.near(corners.reshape(-1, corners.shape[2])).reshape(corners.shape[:2])
        rows = np.flatnonzero(near.all(axis=1))
        misses = _distances(face, corners[rows]).max(axis=1) / widths[rows]
        holding.append((face, rows[misses < _ON], misses[misses < _ON]))
    rivals = np.bincount(np.concatenate([[-1], *(rows for _, rows, _ in holding)]) + 1)[1:]
    labels, best = np.full(len(corners), _UNKNOWN), np.full(len(corners), np.inf)
    for label, (face, rows, misses) in enumerate(holding):
        if len(doubtful := np.flatnonzero(rivals[rows] > 1)):
            centres = corners[rows[doubtful]].mean(axis=1)
            feet = face.nearest(centres)
            heights = np.linalg.norm(feet - centres, axis=1) / widths[rows[doubtful]]
            misses[doubtful] += _ON * (heights + ~face.within_rim(feet))
        better = misses < best[rows]
        labels[rows[better]], best[rows[better]] = label, misses[better]
    return labels


def _distances(entity: Entity, points: np.ndarray) -> np.ndarray:
    """The distances from an entity of points (facet, point, axis), many of which are repeated."""
    if not points.size:
        return np.zeros(points.shape[:2])
    distinct, places = np.unique(points.reshape(-1, points.shape[2]), axis=0, return_inverse=True)
    distances = np.linalg.norm(entity.nearest(distinct) - distinct, axis=1)
    return distances[places].reshape(points.shape[:2])


def _widths(points: np.ndarray) -> np.ndarray:
    return np.linalg.norm(np.ptp(points, axis=1), axis=1)
