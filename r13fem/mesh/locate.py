"""Finding the cell that holds each of many points, and the point's place in it."""

from collections.abc import Callable
from typing import Any, NamedTuple

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.geometry import CellMaps, input_cells, is_simplex, lagrange, owned_cells, solve
from r13fem.mesh.records import matches, unique
from r13fem.mesh.wall_facets import Walls
from r13fem.support.errors import InputError

_BATCH = 20_000  # points at a time, to bound the memory of their candidate cells
_ROUNDOFF = 1e-9  # in reference coordinates
_NOWHERE = np.iinfo(np.int64).max


class Located(NamedTuple):
    """The points found in this rank's cells, and a mask of those that no rank found."""

    index: np.ndarray  # type: ignore[assignment]  # rows of the given points
    cells: np.ndarray  # the owned cell of each
    reference: np.ndarray  # its coordinates in the reference cell
    outside: np.ndarray  # a mask over all the given points, the same on every rank


class _Hits(NamedTuple):
    """Candidate places for points. The one with the least `distance` wins."""

    rows: np.ndarray
    cells: np.ndarray
    reference: np.ndarray
    distance: np.ndarray

    def take(self, which: np.ndarray) -> "_Hits":
        return _Hits(*(column[which] for column in self))


class _Boxes:
    """Bounding-box trees over cells that each need their own padding.

    A tree has one padding, so cells with paddings of like size share a tree.
    """

    def __init__(self, domain: dolfinx.mesh.Mesh, cells: np.ndarray, padding: np.ndarray) -> None:
        levels = np.ceil(np.log2(padding) / 2)
        self._trees = [
            _tree(domain, cells[levels == level], padding[levels == level].max())
            for level in np.unique(levels)
        ]

    def candidates(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a row of `points` and a cell whose box holds it. A pair may come twice."""
        padded = np.zeros((len(points), 3))
        padded[:, : points.shape[1]] = points
        rows, cells = [np.empty(0, np.int64)], [np.empty(0, np.int32)]
        for tree in self._trees:
            found = dolfinx.geometry.compute_collisions_points(tree, padded)
            rows.append(np.repeat(np.arange(len(points)), np.diff(found.offsets)))
            cells.append(np.array(found.array))
        return np.concatenate(rows), np.concatenate(cells)


class Locator:
    """The search structures of one mesh. Building and using it are collective."""

    def __init__(self, domain: dolfinx.mesh.Mesh, bounds: np.ndarray) -> None:
        self._domain = domain
        self._maps = maps = CellMaps.of(domain)
        self._original = input_cells(domain)
        # A point on a wall is often given to six or seven digits.
        self._slack = 1e-6 * np.ptp(bounds, axis=1).min() + 1e-14 * abs(bounds).max()
        cells = np.arange(owned_cells(domain))
        self._padding = self._slack + _bulge(maps, cells)
        self._boxes = _Boxes(domain, cells, self._padding)
        self._middle = maps.vertices.mean(axis=0)
        self._centres, jacobians = maps.at(cells, self._middle)
        self._inverses = np.linalg.inv(jacobians)
        self._walls: tuple[Walls, _Boxes] | None = None

    def __call__(self, given: Any) -> Located:
        points = _as_points(given, self._domain.topology.dim)
        outside = np.ones(len(points), bool)
        hits = self._search(self._in_cells, points, outside)
        if outside.any():
            if self._walls is None:
                self._walls = self._find_walls()
            hits = _join([hits, self._search(self._at_walls, points, outside)])
        hits = hits.take(np.argsort(hits.rows))
        return Located(hits.rows, hits.cells.astype(np.int32), hits.reference, outside)

    def _search(
        self, method: Callable[[np.ndarray], _Hits], points: np.ndarray, outside: np.ndarray
    ) -> _Hits:
        """Look for the points still `outside`, and clear the mask for those found."""
        found = []
        for rows in np.array_split(np.flatnonzero(outside), outside.sum() // _BATCH + 1):
            hits = method(points[rows])
            found.append(hits._replace(rows=rows[hits.rows]))
        hits = _join(found)
        # Among equally near cells the first of the input wins, whatever the partition.
        nearest = self._least(hits.rows, hits.distance, np.full(len(points), np.inf))
        hits = hits.take(hits.distance == nearest[hits.rows])
        names = self._original[hits.cells]
        first = self._least(hits.rows, names, np.full(len(points), _NOWHERE))
        hits = hits.take(names == first[hits.rows])
        outside &= first == _NOWHERE
        return hits.take(np.unique(hits.rows, return_index=True)[1])

    def _least(self, index: np.ndarray, values: np.ndarray, least: np.ndarray) -> np.ndarray:
        np.minimum.at(least, index, values)
        self._domain.comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
        return least

    def _in_cells(self, points: np.ndarray) -> _Hits:
        rows, cells = self._boxes.candidates(points)
        offsets = points[rows] - self._centres[cells]
        guess = self._middle + np.einsum("nij,nj->ni", self._inverses[cells], offsets)
        pairs = _Hits(rows, cells, guess, self._excess(guess))
        if self._maps.affine:
            return _inside(pairs)
        # The likeliest cell settles most points, unless they lie on its surface.
        least = np.full(len(points), np.inf)
        np.minimum.at(least, rows, pairs.distance)
        likeliest = self._newton(pairs.take(pairs.distance == least[rows]), points)
        settled = likeliest.take(likeliest.distance < -_ROUNDOFF)
        rest = self._newton(pairs.take(~np.isin(rows, settled.rows)), points)
        found = _inside(_join([settled, rest]))
        # A thin cell that bends by more than its height sends Newton astray from the first guess.
        for start in (self._middle, *(0.8 * self._maps.vertices + 0.2 * self._middle)):
            lost = pairs.take(~np.isin(rows, found.rows))
            lost = lost._replace(reference=np.tile(start, (len(lost.rows), 1)))
            found = _join([found, _inside(self._newton(lost, points))])
        return found

    def _newton(self, pairs: _Hits, points: np.ndarray) -> _Hits:
        """Invert the cells' maps. A pair that does not converge is infinitely far."""
        reference = np.clip(pairs.reference, 0, 1)
        excess = np.full(len(reference), np.inf)
        active = np.arange(len(reference))
        for _ in range(20):
            if not len(active):
                break
            x, jacobian = self._maps.at(pairs.cells[active], reference[active])
            step = solve(jacobian, points[pairs.rows[active]] - x)
            moved = np.clip(reference[active] + step, -0.5, 1.5)
            stuck = abs(moved - reference[active]).max(axis=1) < 1e-7
            reference[active] = moved
            done = active[stuck][np.linalg.det(jacobian[stuck]) != 0]
            excess[done] = self._excess(reference[done])
            active = active[~stuck]
        return _Hits(pairs.rows, pairs.cells, reference, excess)

    def _excess(self, reference: np.ndarray) -> np.ndarray:
        """How far beyond the reference cell each point is: negative inside."""
        simplex = is_simplex(self._maps.vertices)
        top = reference.sum(axis=1) if simplex else reference.max(axis=1)
        return np.maximum(top - 1, -reference.min(axis=1))

    def _find_walls(self) -> tuple[Walls, _Boxes]:
        walls = Walls.of(self._domain, self._maps, self._slack)
        return walls, _Boxes(self._domain, walls.cells, walls.reach + self._padding[walls.cells])

    def _at_walls(self, points: np.ndarray) -> _Hits:
        assert self._walls is not None
        walls, boxes = self._walls
        rows, cells = boxes.candidates(points)
        places, facets = matches(cells, walls.cells)
        rows = rows[places]
        hits = _Hits(rows, walls.cells[facets], *walls.project(facets, points[rows]))
        return hits.take(hits.distance <= walls.reach[facets])


def _tree(
    domain: dolfinx.mesh.Mesh, cells: np.ndarray, padding: float
) -> dolfinx.geometry.BoundingBoxTree:
    leaves = unique(cells).astype(np.int32)
    if len(leaves) == 1:
        # DOLFINx 0.11 reads past the end of a tree of one leaf, for each point that misses it.
        leaves = leaves.repeat(2)
    return dolfinx.geometry.bb_tree(domain, domain.topology.dim, padding=padding, entities=leaves)


def _inside(pairs: _Hits) -> _Hits:
    inside = pairs.take(pairs.distance <= _ROUNDOFF)
    return inside._replace(distance=np.zeros(len(inside.rows)))


def _join(parts: list[_Hits]) -> _Hits:
    return _Hits(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _bulge(maps: CellMaps, cells: np.ndarray) -> np.ndarray:
    """How far each cell may reach beyond the box of its nodes."""
    if maps.element.degree == 1:
        return np.zeros(len(cells))
    straight = lagrange(maps.element.cell_type.name, 1).tabulate(0, maps.element.points)[0, ..., 0]
    x = maps.x[maps.nodes[cells]]
    offsets = x - straight @ x[:, : straight.shape[1]]
    return (maps.element.degree - 1) * abs(offsets).max(axis=(1, 2))


def _as_points(given: Any, dimension: int) -> np.ndarray:
    wanted = f"Points must be numbers in an array of shape (n, {dimension}) for this mesh"
    try:
        points = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}, not {given!r:.80}.") from None
    if points.size == 0 or (points.ndim == 1 and dimension in (1, len(points))):
        points = points.reshape(-1, dimension)
    if points.ndim == 2 and points.shape[1] == 3 and not points[:, dimension:].any():
        points = points[:, :dimension]
    if points.ndim != 2 or points.shape[1] != dimension:
        raise InputError(f"{wanted}, not of shape {points.shape}.")
    finite = np.isfinite(points).all(axis=1)
    if not finite.all():
        raise InputError(f"Points must be finite, not {points[~finite][0].tolist()}.")
    return points
