"""Fixing the level of the temperature where no boundary prescribes it.

If all walls of a connected part of the mesh have a given heat flux or power, its steady temperature
is defined only up to a constant, as in a pure Neumann problem, and the matrix is singular.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.boundaries import Periodic, Symmetry, heating, is_own, thermal_accommodation
from r13fem.discrete import closed
from r13fem.discrete.conductors import Conductors
from r13fem.discrete.equations import State
from r13fem.discrete.layout import Layout
from r13fem.discrete.ties import TiedGrid
from r13fem.mesh.exchange import distinct, fetch
from r13fem.mesh.geometry import sides
from r13fem.mesh.parts import components
from r13fem.support.errors import InputError

_STRAY_HEAT = 1e-3  # the greatest temperature allowed at an anchor, relative to the solution


class Anchors:
    """Links one wall node of each such part to the temperature 0, through a thermal conductance.

    That node is the part's *anchor*. If the heat put into the part sums to zero, none flows through
    the link, which then only fixes the constant. Every method is collective.
    """

    def __init__(
        self, layout: Layout, ties: TiedGrid, conductors: Conductors | None, conductance: float
    ) -> None:
        """`ties` has the whole grid's periodic constraints. `conductance` is roughly the gas's."""
        self._layout, self._conductors, self._conductance = layout, conductors, conductance
        self._count, self._parts = _joined_by_powers(layout, *ties.parts)
        self._rows = dict(map(self._first_row, np.flatnonzero(self._loose()).tolist()))

    @cached_property
    def matrix(self) -> PETSc.Mat | None:
        """What the anchors add to the conductors' stiffness matrix; None if none is needed."""
        if not (self._conductors and self._rows):
            return None
        return self._conductance * self._conductors.diagonal(list(self._rows))

    def check(self, state: State) -> None:
        """Refuse a state in which heat flows through an anchor, since it is not truly steady."""
        if self.matrix is None:
            return
        x, comm = abs(state.temperatures), self._layout.whole.comm
        size = max(comm.allreduce(x.max(initial=0), max), *map(state.largest, ("theta", "v")))
        for row, name in self._rows.items():
            if fetch(comm, x, np.array([row]))[0] > _STRAY_HEAT * size:
                raise InputError(
                    f"There is no steady state: heat is put into {name}, but none can leave. Give "
                    "one of its outer walls a temperature, or follow the flow in time."
                )

    def _loose(self) -> NDArray[np.bool_]:
        """The parts that have walls, but are not in thermal contact with any given temperature."""
        layout, parts = self._layout, self._parts
        walled, anchored = np.zeros((2, self._count), bool)
        for key, boundary in layout.boundaries.items():
            if isinstance(boundary, Symmetry | Periodic):
                continue
            given = key not in layout.interfaces and not heating(boundary)
            if key in layout.gas_keys:
                cells, _ = sides(layout.gas.domain, layout.gas.mesh.boundary(key))
                exchanges = not is_own(boundary) or thermal_accommodation(boundary) > 0
                walled[parts[layout.in_whole[cells]]] |= getattr(boundary, "accommodation", 1) > 0
                anchored[parts[layout.in_whole[cells]]] |= given and exchanges
            if key in layout.solid_faces:
                anchored[parts[sides(layout.whole.domain, layout.solid_faces[key])[0]]] |= given
        walled[parts[layout.solid_cells]] = True
        walled, anchored = layout.whole.comm.allreduce(np.array([walled, anchored]), np.logical_or)
        return walled & ~anchored

    def _first_row(self, part: int) -> tuple[int, str]:
        """The anchor's row, at the part's least x, then y and z; and the part's name in words."""
        grid = self._layout.whole
        nodes = np.unique(grid.scalars.dofmap.list[self._parts == part])
        rows = self._conductors.node_rows[nodes] if self._conductors else np.full(len(nodes), -1)
        own = np.vstack([rows < 0, grid.nodes[: grid.mesh.dimension, nodes], rows]).T.tolist()
        _, *point, row = min(grid.comm.allreduce([min(own)] if own else []))
        name = closed.part_name(self._count, point)
        if row < 0:
            raise InputError(
                f"The steady solution is undetermined: no wall of {name} exchanges heat with the "
                "gas. Give one a thermal accommodation above 0, or follow the flow in time."
            )
        return int(row), name


def _joined_by_powers(
    layout: Layout, count: int, parts: NDArray[np.int32]
) -> tuple[int, NDArray[np.intp]]:
    """Merge the parts that one wall with a given power touches, since it has one temperature."""
    links = [np.zeros((0, 2), np.intp)]
    for key in [key for key, wall in layout.boundaries.items() if heating(wall) == "power"]:
        touched = []
        if key in layout.gas_keys:
            touched += [layout.in_whole[sides(layout.gas.domain, layout.gas.mesh.boundary(key))[0]]]
        if key in layout.solid_faces:
            touched += [sides(layout.whole.domain, layout.solid_faces[key])[0]]
        found = distinct(layout.whole.comm, parts[np.concatenate(touched)])
        links.append(np.column_stack([found, np.roll(found, 1)]))
    roots, numbers = np.unique(components(count, *np.vstack(links).T), return_inverse=True)
    return len(roots), numbers[parts]
