"""One sweep through all velocities, as a linear map of the lagged values.

A sweep finds h, given the molecules that collisions and boundaries emit. Those in turn depend on h,
but only through a few of its values, the `Lagged` ones. The solution is the fixed point at which a
sweep reproduces them, so GMRES iterates on these values and never stores h.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mpi4py import MPI

import numpy as np

from r13fem.boltzmann import turning
from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.conduction import Conduction
from r13fem.boltzmann.kernel import Crossings, Sweeper, Values
from r13fem.boltzmann.products import Products, Transform
from r13fem.boltzmann.relaxation import relaxation
from r13fem.boltzmann.resolution import Resolution
from r13fem.boltzmann.velocities import Velocities
from r13fem.boltzmann.walls import Emission, WallData, WallPoints
from r13fem.discrete.grid import Grid
from r13fem.discrete.model import Model
from r13fem.forms.coordinates import radial_index
from r13fem.kinetic.basis import Array
from r13fem.mesh.exchange import share
from r13fem.support.native import aligned

# Each bundle reads and writes all the moments, so wide ones are quicker.
_BUNDLE = 25_000_000  # values of h
_LEAST_WIDTH, _MOST_WIDTH = 8, 36  # directions


class Lagged(NamedTuple):
    """The values of h that a sweep needs in advance.

    A rank has the `moments` of its own cells, the `upwind` values of its own directions, and all of
    the other two.
    """

    moments: Values  # (cell, node, moment)
    outward: Values  # (point of the boundary, column of E): the fluxes that leave
    mirrored: Values  # (point with a mirror, direction, speed): the h that leaves
    upwind: Values  # (crossing, speed): h where a cell needs it before it is solved, scaled


class Load(NamedTuple):
    """The right side. Its source is `sources`, already tested with the basis, times `shapes`."""

    sources: Values  # (own cell, node, column)
    shapes: Array  # (direction, speed, column)
    walls: WallData
    heat: Values  # for this rank's rows of the conductors
    earlier: Values | None = None  # in an implicit step, the h from which it starts


class Bundle(NamedTuple):
    """Directions that are swept in one call."""

    directions: slice
    orders: Indices
    lagged: Crossings
    upwind: Crossings  # the same, as the cells across see them
    rows: slice  # of `Lagged.upwind`

    @property
    def width(self) -> int:
        return len(self.orders)


class Transport:
    """Sweeps (rate + c·∇ − L/Kn) h = sources.

    An h is (own direction, cell, node, speed), or comes in parts, one for each bundle.
    """

    def __init__(
        self, model: Model, cells: Cells, resolution: Resolution, rate: complex, spare: float | None
    ) -> None:
        """`spare` is the `Sweeper`'s memory, or None if h is only evaluated and never swept."""
        molecules, internal = model.scales.gas.molecules, model.scales.gas.internal
        rates = internal.rates(molecules) if internal else None
        collisions = relaxation(molecules, resolution.speeds, resolution.collision_degree, rates)
        self.resolution, velocities = resolution, Velocities(resolution.directions(), collisions)
        self.cells, self.velocities, self.rate, self.comm = cells, velocities, rate, cells.comm
        self.walls = WallPoints(model, cells, velocities)
        anchors = None if rate or spare is None else model.anchors.matrix
        self.conduction = model.conductors and Conduction(
            model.conductors, cells, self.walls, rate, anchors
        )
        self.sweeper = Sweeper(cells, velocities, rate, spare or 0)
        self._transform = Transform(self.comm, resolution.lanes)
        self.dtype = self.sweeper.dtype
        self.gains, self.moments = velocities.gains, velocities.moments
        if cells.axisymmetric:
            gains, moments = map(Products.of, turning.correction(velocities))
            self.gains, self.moments = self.gains.joined(gains), self.moments.joined(moments)

        self.directions = own_directions(cells.grid, resolution)
        self.shape = len(self.directions), cells.count, cells.nodes, resolution.lanes  # of an h
        self.bundles, count, width = [], 0, bundle_width(cells, resolution)
        for start in self.directions[::width]:
            directions = slice(start, min(start + width, self.directions.stop))
            orders, lagged = self.sweeper.plan(directions)
            upwind = Crossings(cells.opposite(lagged.points), lagged.directions)
            first, count = count, count + len(lagged.points)
            self.bundles.append(Bundle(directions, orders, lagged, upwind, slice(first, count)))
        # These buffers for a bundle's h and its boundary values are reused, since allocation is
        # slow.
        self._room = aligned((min(width, self.shape[0]), *self.shape[1:]), self.dtype)
        self._rim = aligned((len(self._room), len(self.walls.points), self.shape[3]), self.dtype)
        self._leaving = self.walls.mirror_cosines > 0
        self._shapes = [
            (cells.grid.cell_count, cells.nodes, sum(self.gains.sizes)),
            (len(self.walls.points), len(velocities.names)),
            (*self._leaving.shape, resolution.lanes),
            (count, resolution.lanes),
        ]
        # In GMRES's vectors, h is scaled so that a point weighs as much as a node's moments do.
        self.scale = np.sqrt(velocities.relaxation.weights / len(velocities.vectors))

    def zero(self) -> Lagged:
        return Lagged(*(np.zeros(shape, self.dtype) for shape in self._shapes))

    def tested(self, moments: Values) -> Values:
        """The moments times the cells' matrices, which gives the factors of `gains` in a source."""
        cells, count = self.cells, sum(self.velocities.gains.sizes)
        tested = cells.collision[cells.own] @ moments
        if cells.axisymmetric:
            tested[..., count:] = cells.turning[cells.own] @ moments[..., count:]
        return tested

    def emit(
        self, given: Lagged, load: Load | None, held: Array | None = None
    ) -> tuple[Emission, Values]:
        """What the boundaries send in, and the conductors' temperatures. Collective."""
        emission = self.walls.emit(given.outward, given.mirrored, load.walls if load else None)
        if not self.conduction:
            return emission, np.zeros(0, self.dtype)
        x = self.conduction.temperatures(given.outward, emission, load.heat if load else 0, held)
        return self.conduction.warmed(emission, x), x

    def sweep(self, given: Lagged, load: Load | None) -> Iterator[Values]:
        """Yield h bundle by bundle. Each overwrites the last, so all of h is never in memory."""
        sources, shapes, v, walls = (
            self.tested(given.moments),
            self.gains,
            self.velocities,
            self.walls,
        )
        if load and self.comm.allreduce(load.sources.any(), max):
            sources = np.concatenate([sources, load.sources], axis=2)
            shapes = shapes.joined(Products.of(load.shapes))
        sources, shapes = self.cells.gathered(sources), shapes.times(1 / v.speeds)
        emission, _ = self.emit(given, load)
        used = [0, *np.flatnonzero(emission.coefficients[:, 1:].any(axis=0)) + 1]
        emitted, thirteen = emission.coefficients[:, used], Products.of(v.thirteen[..., used])
        for bundle in self.bundles:
            directions = bundle.directions
            h = self._transform.expand(shapes, directions, sources, self._room[: bundle.width])
            if load and load.earlier is not None:
                for earlier, right in zip(load.earlier[self._own(bundle)], h, strict=True):
                    self.sweeper.add_mass(self.rate.real / v.speeds, earlier, right)
            inflow = self._transform.expand(thirteen, directions, emitted, self._rim[: len(h)])
            inflow[:, walls.mirrored] += emission.reflected[:, directions].swapaxes(0, 1)
            inflows = np.maximum(v.vectors[directions] @ -walls.normals.T, 0) * walls.areas
            self.sweeper.inject(_crossings(walls.points, len(h), inflows.ravel()), inflow, h)
            self.sweeper.inject(bundle.lagged, given.upwind[bundle.rows] / self.scale, h)
            self.sweeper.sweep(directions, bundle.orders, h)
            yield h

    def lagged(self, parts: Iterable[Values], functions: Products | None = None) -> Lagged:
        """The lagged values of h, with moments of `functions` if those are given. Collective."""
        found, walls, v = self.zero(), self.walls, self.velocities
        functions = functions or self.moments
        moments = np.zeros((*self.shape[1:3], sum(functions.sizes)), self.dtype)
        for bundle, h in zip(self.bundles, parts, strict=True):
            directions, by_direction = bundle.directions, (len(h), -1, len(v.speeds))
            self._transform.contract(functions, directions, h, moments)
            self.add_outward(bundle, h, found.outward)
            if len(walls.mirrored):
                traces = self.sweeper.trace(_crossings(walls.points[walls.mirrored], len(h)), h)
                found.mirrored[:, directions] = traces.reshape(by_direction).swapaxes(0, 1)
            self.sweeper.trace(bundle.upwind, h, found.upwind[bundle.rows])
        found.upwind[:] *= self.scale
        for part in found[1:3]:
            self.comm.Allreduce(MPI.IN_PLACE, part)
        return found._replace(moments=self.cells.summed(moments))

    def add_outward(self, bundle: Bundle, h: Values, outward: Values) -> None:
        """Add the fluxes that a part of h carries to the boundary."""
        walls, v = self.walls, self.velocities
        cosines = np.maximum(v.vectors[bundle.directions] @ walls.normals.T, 0)
        leaving = self._rim[: len(h)]
        self.sweeper.trace(_crossings(walls.points, len(h), cosines.ravel()), h, leaving)
        self._transform.contract(Products.of(v.carried), bundle.directions, leaving, outward)

    def stored(self, parts: Iterable[Values]) -> Values:
        """Copy the parts of h into one array."""
        h = np.empty(self.shape, self.dtype)
        for room, part in zip(self.parts(h), parts, strict=True):
            room[:] = part
        return h

    def parts(self, h: Values) -> list[Values]:
        return [h[self._own(bundle)] for bundle in self.bundles]

    def packed(self, values: Lagged) -> Values:
        """The lagged values as this rank's rows of a vector for GMRES."""
        mirrored = values.mirrored[self._leaving] * self.scale
        common = np.concatenate([values.outward.ravel(), mirrored.ravel()])
        rows = share(self.comm, len(common))
        own = values.moments.ravel(), values.upwind.ravel()
        return np.concatenate([*own, common[rows.start : rows.stop]])

    def unpacked(self, vector: Values) -> Lagged:
        """The inverse of `packed`, which shares its memory. Collective."""
        sizes = list(map(math.prod, self._shapes))
        moments, upwind, own = np.split(vector, np.cumsum([sizes[0], sizes[3]]))
        outward, leaving = np.split(self.cells.gathered(own), [sizes[1]])
        mirrored = np.zeros(self._shapes[2], self.dtype)
        mirrored[self._leaving] = leaving.reshape(-1, len(self.scale)) / self.scale
        return Lagged(*map(np.reshape, (moments, outward, mirrored, upwind), self._shapes))

    def _own(self, bundle: Bundle) -> slice:
        start = bundle.directions.start - self.directions.start
        return slice(start, start + bundle.width)


def bundle_width(cells: Cells, resolution: Resolution) -> int:
    """The directions in a bundle: whole SIMD vectors, or whole arcs in axisymmetric coordinates."""
    unit = 2 * resolution.azimuthal if cells.axisymmetric else 4
    fitting = _BUNDLE // (cells.count * cells.nodes * resolution.lanes)
    width = min(max(fitting, _LEAST_WIDTH), _MOST_WIDTH)
    return max(width // unit, 1) * unit


def own_directions(grid: Grid, resolution: Resolution) -> range:
    """The directions that this rank sweeps. In axisymmetric coordinates they are whole arcs."""
    unit = 1 if radial_index(grid.coordinates) is None else 2 * resolution.azimuthal
    units = share(grid.comm, len(resolution.directions()) // unit)
    return range(unit * units.start, unit * units.stop)


def _crossings(points: Indices, width: int, weights: Array | None = None) -> Crossings:
    """These points in each direction of a bundle, as (direction, point)."""
    directions = np.arange(width, dtype=np.int32).repeat(len(points))
    return Crossings(np.tile(points.astype(np.int32), width), directions, weights)
