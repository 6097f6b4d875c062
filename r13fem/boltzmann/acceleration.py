"""The preconditioner: a correction in R13's thirteen moments after each sweep.

In a dense gas a sweep moves information by only one mean free path, so sweeps alone would converge
very slowly. The error that they leave is close to equilibrium, so R13's moments can represent it.
Let the whole operator be T − U V, where a sweep inverts T, V takes the lagged values of h, and U
makes a source of them. Then

    (1 − V T⁻¹U)⁻¹ = 1 + V (T − U V)⁻¹ U,

and the preconditioner replaces the last inverse by that of the operator's Galerkin projection on
the thirteen moments. Being a projection, it agrees with the sweep in cells of any thickness. U
includes the heat that solids conduct from wall to wall. Eliminating their temperatures would make
the projected matrix dense, so those stay in it as unknowns.
"""

from itertools import pairwise

import numpy as np

from r13fem.boltzmann.cost import Plan
from r13fem.boltzmann.kernel import Crossings, Values
from r13fem.boltzmann.loads import ClosedParts
from r13fem.boltzmann.moments import MomentSolver
from r13fem.boltzmann.transport import Bundle, Lagged, Load, Transport
from r13fem.kinetic.basis import Array


class Acceleration:
    """Applies the correction. `closed` is None unless the problem is steady."""

    def __init__(self, transport: Transport, plan: Plan, closed: ClosedParts | None) -> None:
        self._closed = closed
        self._transport, v = transport, transport.velocities
        self._gains = v.average(transport.gains.values, v.thirteen)
        self._moments = np.tensordot(v.thirteen, transport.moments.values, ([0, 1], [0, 1]))
        self._solver = MomentSolver(transport, plan.scheme, closed)
        points = transport.walls.points.astype(np.int32)
        self._walls = Crossings(points, np.zeros_like(points))

    def __call__(self, residual: Lagged, load: Load | None = None) -> Lagged:
        """The correction to add to a sweep's residual. With a load, it gives a first guess."""
        source = self._source(residual, load)
        if self._closed:  # remove mass made by rounding, which would flow to the pinned cell
            source[..., :2] -= self._closed.excess(source[..., 0])[..., None] * [1, -1]
        return self._lagged(self._solver(source))

    def _source(self, values: Lagged, load: Load | None) -> Values:
        """U times the values, plus the load, tested with E times the basis of this rank's cells."""
        transport = self._transport
        cells, v, sweeper = transport.cells, transport.velocities, transport.sweeper
        entering = np.zeros((cells.count, cells.nodes, len(v.names)), transport.dtype)
        carried = v.carried / transport.scale[:, None]
        for bundle in transport.bundles:
            fluxes = _by_direction(bundle, values.upwind[bundle.rows], carried)
            sweeper.inject(bundle.lagged, fluxes, entering)
        emission, _ = transport.emit(values, load)
        walls = self._walls._replace(weights=transport.walls.areas / cells.comm.size)
        sweeper.inject(walls, emission.inward, entering)
        source = cells.summed(entering)
        if load:
            source += load.sources @ v.average(load.shapes, v.thirteen)
        return source + np.tensordot(transport.tested(values.moments), self._gains, 1)

    def _lagged(self, own: Values) -> Lagged:
        """The lagged values of h = E u, for u as (own cell, node, column of E)."""
        transport, sweeper = self._transport, self._transport.sweeper
        u, upwind = transport.cells.gathered(own), transport.zero().upwind
        thirteen = transport.velocities.thirteen.mT * transport.scale
        for bundle in transport.bundles:
            upwind[bundle.rows] = _by_direction(bundle, sweeper.trace(bundle.upwind, u), thirteen)
        leaving = transport.walls.leaving(sweeper.trace(self._walls, u))
        return Lagged(np.tensordot(own, self._moments, 1), *leaving, upwind)


def _by_direction(bundle: Bundle, values: Values, matrices: Array) -> Values:
    """The row of each lagged crossing times its direction's matrix."""
    product = np.empty((len(values), matrices.shape[2]), values.dtype)
    ends = np.searchsorted(bundle.lagged.directions, np.arange(bundle.width + 1, dtype=np.int32))
    for (start, end), matrix in zip(pairwise(ends), matrices[bundle.directions], strict=True):
        if start < end:
            np.matmul(values[start:end], matrix, product[start:end])
    return product
