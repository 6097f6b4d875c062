"""The functions of sweep.c, compiled for one kind of cell and called on arrays."""

import ctypes
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann import turning
from r13fem.boltzmann.cells import Cells, Indices
from r13fem.boltzmann.velocities import Velocities
from r13fem.discrete.compiler import compile_library
from r13fem.kinetic.basis import Array
from r13fem.support.native import aligned, aligned_copy, call

type Values = NDArray[Any]  # real or complex


class Crossings(NamedTuple):
    """Points on facets, each with a direction that is numbered within its bundle."""

    points: Indices  # of 32 bits
    directions: Indices  # likewise
    weights: Array | None = None


class Sweeper:
    """Sweeps h for one *bundle* of directions at a time, as (direction, cell, node, speed).

    `rate` replaces ∂/∂t: 0, iω, or that of an implicit step. `spare` is the memory, in bytes, that
    each direction may use for `_close_loop`.
    """

    def __init__(self, cells: Cells, velocities: Velocities, rate: complex, spare: float) -> None:
        self._cells, self._vectors = cells, velocities.vectors
        self.dtype, speeds = np.result_type(rate, float), velocities.speeds
        table, parts, kinds = cells.facet_table, self.dtype.itemsize // 8, 1 + velocities.polyatomic
        sizes = {
            "DIMENSION": cells.dimension,
            "NODES": cells.nodes,
            "FACETS": cells.facets,
            "POINTS": cells.points,
            "FACET_NODES": table.shape[1],
            "SPAN": parts * len(speeds) // kinds,
            "PARTS": parts,
            "KINDS": kinds,
        }
        self._library = compile_library(cells.comm, Path(__file__).with_name("sweep.c"), sizes)
        self._library.plan.restype = ctypes.c_int64
        first, second = np.tril_indices(table.shape[1])
        products = np.pad(table[:, first] * table[:, second], [(0, 0), (0, -len(first) % 8)])
        # In the order of the C structure, and kept so that its pointers stay valid.
        self._arrays = [
            *(
                cells.across,
                cells.variant,
                cells.periodic,
                cells.facet_nodes,
                table,
                aligned_copy(products),
            ),
            *(cells.normals, cells.streaming, cells.mass, cells.collision, cells.turning),
            (velocities.relaxation.frequency / speeds).astype(self.dtype),
            *[rate / speeds] * (rate != 0),
        ]
        self._arrays = list(map(np.ascontiguousarray, self._arrays))
        self._mesh = np.array([cells.count, *(each.ctypes.data for each in self._arrays), 0])
        self._turns = None
        if cells.axisymmetric:
            beta = turning.betas(velocities)
            goes_on = np.arange(len(beta)) % (2 * velocities.directions.azimuthal) > 0
            self._turns = np.column_stack([beta, 2 * beta / velocities.directions.weights, goes_on])
        self._work = aligned((2, cells.count, cells.nodes, len(speeds)), self.dtype)
        self._flags = np.empty(cells.count, np.int8)
        self._loops = np.zeros((len(self._vectors), 3), np.int64)  # as the C structure
        self._weights, self._spare = velocities.relaxation.weights, spare
        self._looped: list[tuple[Indices, Values]] = []

    def plan(self, bundle: slice) -> tuple[Indices, Crossings]:
        """Order the cells from upwind to downwind for each direction, and find the lagged points.

        On curved or periodic meshes the order can have cycles, so that some cells need the inflow
        from a later one. Those crossings are returned too, with the weights −Ω·n dS.
        """
        cells, vectors = self._cells, self._vectors[bundle]
        orders, stack = np.empty((len(vectors), cells.count), np.int32), np.empty(cells.count, "i4")
        listed, found = np.empty(len(cells.across) * cells.points, np.int32), []
        work = listed, stack, self._flags, np.empty(len(cells.across), np.int8)
        for direction, order in enumerate(orders, bundle.start):
            points = listed[: self._call("plan", self._vectors[direction], order, *work)].copy()
            found.append(points[:0] if self._close_loop(direction, order, points) else points)
        normals = cells.normals.reshape(-1, cells.dimension)
        pairs = zip(found, vectors[:, : cells.dimension], strict=True)
        inflows = [normals.take(points, axis=0) @ -omega for points, omega in pairs]
        directions = np.arange(len(vectors), dtype=np.int32).repeat(list(map(len, found)))
        return orders, Crossings(np.concatenate(found), directions, np.concatenate(inflows))

    def sweep(self, bundle: slice, orders: Indices, h: Values) -> None:
        """Replace the right side, divided by the speed, by the solution."""
        turns = None if self._turns is None else self._turns[bundle]
        returned = np.empty((self._loops[bundle, 0].max(), h.shape[3]), self.dtype)
        given = self._vectors[bundle], orders, turns, self._loops[bundle], h, returned
        self._call("sweep", len(h), *given, *self._work, self._flags)

    def trace(self, at: Crossings, h: Values, out: Values | None = None) -> Values:
        """h at the crossings, times their weights, as (crossing, speed).

        An h without the axis of directions is taken to be the same in all of them.
        """
        values = np.empty((len(at.points), h.shape[-1]), h.dtype) if out is None else out
        self._at_points("trace", at, h, values)
        return values

    def inject(self, at: Crossings, values: Values, h: Values) -> None:
        """Apply the transpose of `trace` to the values, and add the result to h."""
        self._at_points("inject", at, h, np.ascontiguousarray(values, h.dtype))

    def add_mass(self, factors: Array, h: Values, total: Values) -> None:
        """Add one direction's h, times the mass matrix and a factor for each speed, to a total."""
        self._call("add_mass", factors.repeat(h.itemsize // 8), h, total)

    def _at_points(self, name: str, at: Crossings, h: Values, values: Values) -> None:
        stride, columns = h.strides[0] // 8 * (h.ndim == 4), h.shape[-1] * h.itemsize // 8
        self._call(name, len(at.points), *at, stride, columns, h, values)

    def _close_loop(self, direction: int, order: Indices, points: Indices) -> bool:
        """Make the sweep solve exactly for what re-enters through periodic faces, if that pays.

        Molecules that graze the walls would otherwise take one sweep for each period that they fly.
        So if much of h comes back to the lagged points, a dense matrix is inverted for each speed.
        Where those matrices do not fit in memory, GMRES has to find these values, which at large Kn
        can take hundreds of sweeps. Returns whether the loop was closed.
        """
        count, lanes = len(points), len(self._weights)
        size = count**2 * lanes * self.dtype.itemsize
        if size > self._spare or not self._cells.periodic[points // self._cells.points].any():
            return False

        def response(inflows: Array) -> Values:
            """What one pass brings back for inflows given as (row, point): (speed, point, row)."""
            values = inflows[..., None].repeat(lanes, axis=2).astype(self.dtype)
            turn = None if self._turns is None else self._turns[direction]
            given = points, self._vectors[direction], order, turn, values
            self._call("response", len(inflows), count, *given, *self._work, self._flags)
            return values.T

        returning = abs(response(np.ones((1, count)))).mean(axis=(1, 2))
        worthwhile = np.clip(count / (count + 80), 0.25, 0.7)  # since each point costs a pass
        if np.average(returning, weights=self._weights) < worthwhile:
            return False
        inverse = np.linalg.inv(np.eye(count) - response(np.eye(count)))
        inverse = np.ascontiguousarray(inverse.transpose(1, 2, 0))
        self._looped.append((points, inverse))
        self._loops[direction] = count, points.ctypes.data, inverse.ctypes.data
        return True

    def _call(self, name: str, *arguments: Any) -> int:
        return call(getattr(self._library, name), self._mesh, *arguments)
