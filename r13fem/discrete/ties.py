"""A grid with its periodic constraints, as the solvers use them."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.periodic import periods, tied_nodes
from r13fem.mesh.exchange import fetch, first_row
from r13fem.mesh.groups import Key
from r13fem.mesh.periodic import joined_parts
from r13fem.support.errors import InputError, quoted


class TiedGrid:
    """Identifies the nodes on opposite periodic faces, and applies the pressure jumps between them.

    Each local node takes its unknown from the global node in `images`. Away from the periodic
    faces, that is the node itself.
    """

    def __init__(self, grid: Grid, partners: Mapping[Key, Key]) -> None:
        self._grid, self.periods = grid, periods(grid, partners)
        self.images, self._crossings, self._loops = tied_nodes(grid, self.periods)

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        """A mask of the owned nodes that are their own image, and so carry an unknown."""
        first, end = self._grid.scalars.dofmap.index_map.local_range
        return self.images[: end - first] == np.arange(first, end)

    @cached_property
    def picks(self) -> NDArray[np.intp]:
        """For each owned node, the index of its image among the free nodes of all ranks."""
        comm = self._grid.comm
        places = first_row(comm, int(self.free.sum())) + np.cumsum(self.free) - 1
        return fetch(comm, places, self.images[: len(places)])

    @cached_property
    def parts(self) -> tuple[int, NDArray[np.int32]]:
        """The number of connected parts, and the part of each local cell. Collective."""
        return joined_parts(self._grid.mesh, self.periods)

    def jumps(self, data: Inputs, time: float) -> NDArray[np.float64]:
        """The pressure jump of each period."""
        jumps = np.array([data.amount(p.key, "pressure_jump", time) for p in self.periods])
        for loop in self._loops[abs(self._loops @ jumps) > 1e-9 * abs(jumps).sum()]:
            keys = [period.key for period, used in zip(self.periods, loop, strict=True) if used]
            raise InputError(
                f"The pressure jumps of {quoted(keys)} contradict each other where those faces "
                "meet. Make each the product of one pressure gradient with the face's shift."
            )
        return jumps

    def lift(self, data: Inputs, time: float) -> NDArray[np.float64]:
        """By how much each owned node's pressure exceeds its image's."""
        return self._crossings[: self._grid.node_count] @ self.jumps(data, time)

    def ramp(self, data: Inputs) -> NDArray[np.float64]:
        """The pressure at the local nodes whose uniform gradient gives the jumps at t = 0."""
        bounds = self._grid.mesh.bounds
        shifts = np.reshape([period.shift for period in self.periods], (-1, len(bounds)))
        gradient = np.linalg.lstsq(shifts, self.jumps(data, 0.0))[0]
        return (self._grid.nodes[: len(bounds)].T - bounds.mean(axis=1)) @ gradient
