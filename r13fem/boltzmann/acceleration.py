"""The thirteen moments carry the error that sweeps alone would take too long to remove.

In a dense gas a sweep moves information by one mean free path. The error that it leaves is close
to equilibrium, so it lies in the span of R13's moments. Let the whole operator be T − U V, where a
sweep inverts T, V takes the lagged values of h, and U makes a source of them. Then

    (1 − V T⁻¹U)⁻¹ = 1 + V (T − U V)⁻¹ U,

and the preconditioner replaces the last inverse by that of the operator's Galerkin projection on
the thirteen moments. Being a projection, it agrees with the sweep in cells of any thickness.
U includes what conductors pass on from wall to wall; to keep it sparse, they have their own rows.
"""

import numpy as np

from r13fem.boltzmann.cost import Plan
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.moments import MomentSolver
from r13fem.boltzmann.transport import Lagged, Load, Transport


class Acceleration:
    """Only a steady problem has `closed` parts."""

    def __init__(self, transport: Transport, plan: Plan, closed: ClosedParts | None) -> None:
        self._closed = closed
        self._transport, v = transport, transport.velocities
        self._gains = v.average(transport.gains, v.thirteen)
        self._solver = MomentSolver(transport, plan.scheme, closed)

    def __call__(self, residual: Lagged, load: Load | None = None) -> Lagged:
        """What to add to the residual of a sweep; or the moments' own answer to a load."""
        cells = self._transport.cells
        source = self._source(residual, load)
        if self._closed:  # rounding makes mass, and a pin would answer that with a flow
            source[..., :2] -= self._closed.excess(source[..., 0])[..., None] * [1, -1]
        error = self._solver(source[cells.own])
        return self._transport.of_thirteen(np.concatenate(cells.comm.allgather(error)))

    def _source(self, values: Lagged, load: Load | None) -> np.ndarray:
        """U times the values, plus the load, tested with E and the basis: (cell, node, column)."""
        transport = self._transport
        cells, v, walls = transport.cells, transport.velocities, transport.walls
        width = len(v.names)
        entering = np.zeros((len(cells.across) * cells.points, width), transport.dtype)
        for directions, _, (points, numbers), rows in transport.bundles:
            normals = cells.normals.reshape(-1, cells.dimension)[points]
            inflow = -np.sum(normals * v.vectors[directions][numbers, : cells.dimension], axis=1)
            carried = np.einsum("ps,psk->pk", values.upwind[rows], v.carried[directions][numbers])
            places = points[:, None] * width + np.arange(width)
            np.add.at(entering.ravel(), places.ravel(), (inflow[:, None] * carried).ravel())
        emission, _ = transport.emit(values, load)
        entering[walls.points] += walls.areas[:, None] * emission.inward / cells.comm.size
        source = cells.comm.allreduce(cells.tested(entering))
        if load:
            source += load.sources @ v.average(load.shapes, v.thirteen)
        return source + np.tensordot(transport.tested(values.moments), self._gains, 1)
