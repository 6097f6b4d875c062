"""Numbering the unknown temperatures of solids and heated walls, for `conductors`."""

import numpy as np
from dolfinx import la
from numpy.typing import NDArray

from r13fem.boundaries import heating
from r13fem.discrete.inputs import boundary_nodes
from r13fem.discrete.layout import Layout
from r13fem.discrete.ties import TiedGrid
from r13fem.mesh.exchange import fetch, first_row
from r13fem.mesh.groups import Key

type Mask = NDArray[np.bool_]  # of the local nodes of the whole grid


class ConductorRows:
    """One row for each node of a solid or a wall with a heat flux, and for each wall with a power.

    `solid`, and each entry of `walls`, gives the global row of each local node of the whole grid,
    or −1 if the node has none. `size` is the number of rows on this rank. Walls with a heat flux
    share a row where they meet: R13's heat flux cannot jump there, and so could not determine two
    temperatures.
    """

    def __init__(self, layout: Layout, ties: TiedGrid) -> None:
        """`ties` has the periodic constraints of the whole grid. Collective."""
        self._layout, whole = layout, layout.whole
        comm, owned = whole.comm, whole.node_count
        powered = [key for key, wall in layout.boundaries.items() if heating(wall) == "power"]
        fluxed = [key for key in layout.floating if key not in [*layout.interfaces, *powered]]
        on = {key: self._on(key) for key in dict.fromkeys([*layout.floating, *powered])}
        nodal = [self._shared(whole.scalars.dofmap.list[layout.solid_cells])]
        nodal += [np.any([nodal[0] & False, *(on[key] for key in fluxed)], axis=0)]

        # A wall with a power has one temperature, which the solid's nodes on that wall share.
        # These rows come first, on rank 0.
        self.powers = {key: row for row, key in enumerate(powered)}
        given = np.full((len(nodal), len(nodal[0])), -1)
        for key, row in self.powers.items():
            given[0, on[key] & nodal[0]] = row
        tied = np.array([fetch(comm, present[:owned], ties.images) & present for present in nodal])
        own = (np.array(nodal) & (given < 0))[:, :owned] & (ties.free | ~tied[:, :owned])
        leading = len(powered) if comm.rank == 0 else 0
        self.size = leading + int(own.sum())
        numbers = given[:, :owned].copy()
        numbers[own] = first_row(comm, self.size) + np.arange(leading, self.size)

        local = np.arange(len(nodal[0]), dtype=np.int32)
        itself = whole.scalars.dofmap.index_map.local_to_global(local)
        sources = np.where(tied & (given < 0), ties.images, itself)
        self.solid, heated = (fetch(comm, *pair) for pair in zip(numbers, sources, strict=True))
        self.walls = {key: np.where(on[key], heated, -1) for key in fluxed}
        self.walls |= {key: np.where(on[key], self.solid, -1) for key in layout.interfaces}
        self.walls |= {key: np.where(on[key], row, -1) for key, row in self.powers.items()}

    def _on(self, key: Key) -> Mask:
        """A boundary's nodes: those in the gas, and if it has a power those on solids too."""
        layout, nodes = self._layout, [np.zeros(0, np.int32)]
        if key in layout.gas_keys:
            nodes += [layout.whole_nodes[boundary_nodes(layout.gas, layout.gas.mesh.boundary(key))]]
        if key in layout.solid_faces and heating(layout.condition(key)) == "power":
            nodes += [boundary_nodes(layout.whole, layout.solid_faces[key])]
        return self._shared(np.concatenate(nodes))

    def _shared(self, nodes: NDArray[np.int32]) -> Mask:
        """A mask of the local nodes that this rank or any other lists."""
        marks = la.vector(self._layout.whole.scalars.dofmap.index_map)
        marks.array[nodes] = 1
        marks.scatter_reverse(la.InsertMode.add)
        marks.scatter_forward()
        return marks.array > 0
