"""A problem's sources and boundary values as a sweep needs them, and the mesh's closed parts."""

from collections.abc import Sequence

import numpy as np

from r13fem.boltzmann.cells import Indices
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.transport import Load, Transport
from r13fem.boltzmann.walls import WallData
from r13fem.discrete import closed
from r13fem.discrete.inputs import Inputs
from r13fem.kinetic.basis import Array
from r13fem.mesh.parts import components
from r13fem.support.parallel import together


def load_at(transport: Transport, data: Inputs, time: float) -> Load:
    """The sources are mass + (c²/3 − 1) heat + c·force − (c²/2 − 5/2) c·∇θ of a duct."""
    cells, v = transport.cells, transport.velocities
    x, shapes = cells.node_positions(cells.own).reshape(-1, 3).T, v.measures(v.vectors)
    with together(cells.comm):
        given = {name: datum(x, time) for name, datum in data.sources.items()}
        walls = transport.walls.data(data, time)
    along = np.tile(data.temperature_gradient, (x.shape[1], 1))
    nodal = [given["mass_source"], given["heat_source"], given["body_force"], along]
    conduction = transport.conduction
    return Load(
        cells.mass[cells.own] @ np.column_stack(nodal).reshape(-1, cells.nodes, 8),
        np.dstack([shapes["rho"], shapes["theta"], shapes["v"], -shapes["q"]]),
        walls,
        conduction.conductors.load(data, time) if conduction else np.zeros(0),
    )


def combined(loads: Sequence[Load], factors: Sequence[complex]) -> Load:
    """The sum of each load times its factor."""
    parts = zip(*((load.sources, load.heat, *load.walls) for load in loads), strict=True)
    sources, heat, *walls = (np.tensordot(factors, part, 1) for part in parts)
    return Load(sources, loads[0].shapes, WallData(*walls), heat)


class ClosedParts:
    """The parts of the mesh that gas cannot leave.

    A steady problem does not determine their level of density, so its mean is set to zero.
    """

    def __init__(self, transport: Transport) -> None:
        self._cells, self._walls = cells, walls = transport.cells, transport.walls
        inner = np.flatnonzero(cells.across >= 0)
        roots = components(cells.count, inner // cells.facets, cells.across[inner] // cells.facets)
        self._firsts, self._parts = np.unique(roots, return_inverse=True)
        self._wall_parts = self._parts[walls.points // cells.points // cells.facets]
        self._weights = cells.mass[cells.own].sum(axis=2)
        self._volumes = self._sums(self._weights)
        self._closed = self._on_walls(walls.open) == 0
        closed.check_gripped(self._on_walls(walls.grips) == 0, self._name)

    @property
    def pins(self) -> Indices:
        return self._firsts[self._closed]

    def balanced(self, load: Load, check: bool) -> Load:
        """The load, with any net mass flow into a closed part removed evenly.

        With `check`, a net flow that is too large to be an error of the mesh is refused.
        """
        walls, made = self._walls, load.sources[..., :1].sum(axis=1)
        blown = -walls.areas * np.sum(walls.normal_velocity * load.walls.state, axis=1)
        by_side = blown.reshape(-1, self._cells.points).sum(axis=1)
        net = self._closed * (self._sums(made) + self._on_walls(blown))
        gross = self._sums(abs(made))
        gross += np.bincount(self._wall_parts[:: self._cells.points], abs(by_side), len(gross))
        noise = (abs(blown).sum() - abs(by_side).sum()) / 10
        roundoff = 1e-12 * (
            self._cells.comm.allreduce(abs(load.sources[..., :-3]).sum())
            + abs(walls.areas @ abs(load.walls.state)).sum()
        )
        if check:
            closed.check_net_flow(self._cells.comm, net, gross, noise, roundoff, self._name)
        sources = load.sources.copy()
        sources[..., 0] -= self._evenly(net)
        return load._replace(sources=sources)

    def excess(self, made: Array) -> Array:
        """The net mass that a source makes in each closed part, spread evenly over that part."""
        return self._evenly(self._closed * self._sums(made))

    def mean(self, density: Values) -> Values:
        """For each cell, the mean in its closed part, or 0, of a density as (own cell, node)."""
        return (self._closed * self._sums(self._weights * density) / self._volumes)[self._parts]

    def _sums(self, nodal: Values) -> Values:
        sums = np.zeros(len(self._firsts), nodal.dtype)
        np.add.at(sums, self._parts[self._cells.own], nodal.sum(axis=1))
        return self._cells.comm.allreduce(sums)

    def _evenly(self, net: Array) -> Array:
        return (net / self._volumes)[self._parts[self._cells.own], None] * self._weights

    def _on_walls(self, values: Values) -> Array:
        return np.bincount(self._wall_parts, values, len(self._firsts))

    def _name(self, chosen: np.ndarray) -> str:
        x = self._cells.node_positions()[self._parts == chosen.argmax()].reshape(-1, 3)
        return closed.part_name(len(chosen), min(x[:, : self._cells.dimension].tolist()))
