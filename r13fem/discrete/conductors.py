"""The unknown temperatures of solids, and of walls with a given heat flux or power.

These *conductors* are solved together with the gas, which takes their temperatures x as those of
its walls. Either set of equations adds the heat balance

    (rate·capacity + stiffness) x = load + Σ ∮ ψ q·n

where ψ is a basis function, and q·n is the heat flux out of the gas. The rate is 0 in a steady
state, and otherwise stands for the time derivative. A wall whose temperature is in x is *floating*.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.data.datum import Datum
from r13fem.discrete.conductor_rows import ConductorRows
from r13fem.discrete.equations import Unknowns
from r13fem.discrete.faces import Face
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.layout import Layout
from r13fem.discrete.solid_forms import SolidForms
from r13fem.discrete.ties import TiedGrid
from r13fem.mesh.exchange import fetch, first_row
from r13fem.mesh.groups import Key
from r13fem.solvers.blocks import Vector
from r13fem.solvers.selection import sandwich, selection, times
from r13fem.support.parallel import persistent_comm, together

PREFIX = "temperature of"  # of the names that x is saved under


class Conductors:
    """The matrices and load of that heat balance, and the maps between x and the mesh's nodes.

    A vector holds this rank's `size` rows of x. Every method is collective.
    """

    def __init__(
        self, layout: Layout, ties: TiedGrid, faces: Mapping[Key, Face], solids: SolidForms | None
    ) -> None:
        """`ties` has the whole grid's periodic constraints, and `faces` the gas's boundaries."""
        self._layout, self._faces, self._solids = layout, faces, solids
        self._comm, rows = persistent_comm(layout.whole.comm), ConductorRows(layout, ties)
        self.size, self.rows = rows.size, rows
        own = [key for key in layout.floating if key not in layout.interfaces]
        self._named = {f"{PREFIX} wall {key}": rows.walls[key] for key in own}
        self._named |= {f"{PREFIX} solids": rows.solid} if solids else {}
        self._at_gas = {key: rows.walls[key][layout.whole_nodes] for key in layout.floating}
        self._solid = selection(self._comm, rows.solid[: layout.whole.node_count], self.size)

    @cached_property
    def numbers(self) -> dict[Key, NDArray[np.intp]]:
        """For each of the gas's floating walls, the global rows as (owned cell, node), or −1."""
        nodes = self._layout.gas.scalars.dofmap.list[: self._layout.gas.cell_count]
        return {key: rows[nodes] for key, rows in self._at_gas.items()}

    @cached_property
    def traces(self) -> dict[Key, PETSc.Mat]:
        """For each floating wall, the matrix that maps x to its temperature at the gas's nodes."""
        owned = self._layout.gas.node_count
        return {
            k: selection(self._comm, rows[:owned], self.size) for k, rows in self._at_gas.items()
        }

    @cached_property
    def stiffness(self) -> PETSc.Mat:
        return self._on_rows(self._solids and self._solids.stiffness())

    @cached_property
    def capacity(self) -> PETSc.Mat:
        return self._on_rows(self._solids and self._solids.capacity())

    @cached_property
    def instant(self) -> NDArray[np.bool_]:
        """A mask of the rows without heat capacity, whose temperature follows the gas at once."""
        return self.capacity.getDiagonal().array_r == 0

    @cached_property
    def node_rows(self) -> NDArray[np.intp]:
        """For each local node of the whole grid one of its global rows, or −1."""
        every = list(self._named.values())
        return np.select([rows >= 0 for rows in every], every, -1)

    def diagonal(self, chosen: Sequence[int]) -> PETSc.Mat:
        """The matrix with a one in each of these global rows, and room for its whole diagonal."""
        rows = first_row(self._comm, self.size) + np.arange(self.size)
        matrix = selection(self._comm, rows, self.size)
        matrix.setDiagonal(
            PETSc.Vec().createWithArray(1.0 * np.isin(rows, chosen), comm=self._comm)
        )
        return matrix

    def load(self, data: Inputs, time: float) -> Vector:
        """The heat that sources, heat fluxes, powers and given temperatures supply at this time."""
        load = np.zeros(self.size)
        if self._solids:
            load += times(self._solid, self._solids.load(data, time), transposed=True)
        for key, trace in self.traces.items():
            if flux := data.boundaries[key].get("heat_flux"):
                face = self._faces[key]
                load += times(trace, face.tested(face.values(flux, time)), transposed=True)
        powers = [data.amount(key, "power", time) for key in self.rows.powers]
        if self._comm.rank == 0:
            load[: len(powers)] += powers
        return load

    def entropy(self, x: Vector) -> float:
        """The solids' entropy −½ ∫ c θ², where c is the heat capacity per volume."""
        return -self._comm.allreduce(x @ times(self.capacity, x)) / 2

    def on_wall(self, key: Key, x: NDArray[Any]) -> NDArray[Any]:
        """A floating wall's temperature at the gas's local nodes."""
        return self._taken(x, self._at_gas[key])

    def in_solids(self, x: NDArray[Any]) -> NDArray[Any]:
        """The solids' temperature at the local nodes of the whole grid."""
        return self._taken(x, self.rows.solid)

    def by_cells(self, x: NDArray[Any]) -> Unknowns:
        """x as arrays (owned cell, node) of the whole grid, which suit any number of ranks."""
        return {name: self._taken(x, rows)[self._cells] for name, rows in self._named.items()}

    def from_cells(self, given: Mapping[str, NDArray[Any]]) -> NDArray[Any]:
        """The inverse of `by_cells`. Rows for which nothing is given are zero."""
        total, count = np.zeros((2, self.size), np.result_type(float, *given.values()))
        for name in [name for name in self._named if name in given]:
            picks = selection(self._comm, self._named[name][self._cells].ravel(), self.size)
            values = given[name].ravel()
            count += times(picks, np.ones(len(values)), transposed=True)
            total += times(picks, values, transposed=True)
        return total / np.maximum(count.real, 1)

    def at_temperature(self, theta: Datum) -> Unknowns:
        """The result of `by_cells` if all conductors have the temperature `theta` at t = 0."""
        needed = self.node_rows >= 0
        values = np.zeros(len(needed))
        with together(self._comm):
            values[needed] = theta(self._layout.whole.nodes[:, needed], 0.0)
        return dict.fromkeys(self._named, values[self._cells])

    @property
    def _cells(self) -> NDArray[np.int32]:
        return self._layout.whole.scalars.dofmap.list[: self._layout.whole.cell_count]

    def _taken(self, x: NDArray[Any], rows: NDArray[np.intp]) -> NDArray[Any]:
        values = np.zeros(len(rows), x.dtype)
        values[rows >= 0] = fetch(self._comm, x, rows[rows >= 0])
        return values

    def _on_rows(self, matrix: PETSc.Mat | None) -> PETSc.Mat:
        """Restrict a matrix on the whole grid's nodes to the rows and columns of x."""
        empty = self.diagonal([])
        return empty if matrix is None else empty + sandwich(self._solid, matrix, self._solid)
