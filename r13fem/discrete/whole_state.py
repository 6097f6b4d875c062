"""A state of the gas, with that of the solids and the walls around it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Periodic, Wall, heating
from r13fem.discrete.conductors import PREFIX
from r13fem.discrete.equations import FLOWS, State, Unknowns
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.fields import unpacked
from r13fem.mesh.groups import Key


@dataclass(frozen=True, eq=False)
class WholeState:
    """Combines the gas's `State` with the temperatures of the solids and the heated walls.

    Cell indices refer to the whole mesh. Values are in model units, and every method is collective.
    """

    model: Model
    gas: State
    data: Inputs
    time: float
    harmonic: bool

    def fields(self, cells: NDArray[np.int32]) -> NDArray[Any]:
        """As `State.fields`. A solid has θ and q, and NaN for the rest."""
        if not self.model.solids:
            return self.gas.fields(cells)
        in_gas = self.model.layout.in_gas[cells]
        gas = self.gas.fields(in_gas[in_gas >= 0])
        nothing = complex(np.nan, np.nan) if self.harmonic else np.nan
        values = np.full((len(cells), *gas.shape[1:]), nothing)
        values[in_gas >= 0] = gas
        solid = self._linear(self.model.solids.fields, cells[in_gas < 0])
        places = unpacked(np.arange(gas.shape[2]))
        for column, entry in enumerate([places["theta"], *places["q"]]):
            values[in_gas < 0, :, entry] = solid[..., column]
        return values

    def flows(self, key: Key, indices: Sequence[int]) -> NDArray[Any]:
        """As `State.flows`, with the heat that leaves the solids there."""
        layout, heat = self.model.layout, np.isin(indices, FLOWS["heat_flow"])
        total = np.zeros(len(indices), complex if self.harmonic else float)
        for patch in layout.members(key):
            flows = self._flows(patch, indices)
            if heat.any() and isinstance(layout.condition(patch), Periodic):
                # Gradients differ a little between the two sides, and their mean is the better one.
                other = self._flows(layout.opposite(patch), FLOWS["heat_flow"])
                flows[heat] = (flows[heat] - other) / 2
            total += flows
        return total

    def entropy(self) -> float:
        if not (self.model.conductors and self.model.solids):
            return self.gas.entropy()
        x = self.gas.temperatures
        stored = self.model.conductors.entropy(x.real) + self.model.conductors.entropy(x.imag)
        return self.gas.entropy() + stored / (2 if self.harmonic else 1)

    def wall_temperature(self, key: Key) -> Any:
        """The mean temperature of a wall; NaN if it has no area."""
        model, sides, x = self.model, [], self.gas.temperatures
        for patch in model.layout.members(key):
            if model.conductors and patch in model.layout.floating:
                sides += [(model.faces[patch], model.conductors.on_wall(patch, x))]
            elif patch in model.faces:
                sides += [(model.faces[patch], self._on_face(patch, "temperature"))]
            if model.solids and patch in model.solids.faces:
                sides += [(model.solids.faces[patch], self._solid_theta)]
        area = sum(face.area for face, _ in sides)
        return sum(face.integral(theta) for face, theta in sides) / area if area else np.nan

    def wall_speed(self) -> float:
        """The greatest speed of any wall; of an oscillation, the greatest amplitude."""
        greatest = 0.0
        for key, boundary in self.model.boundaries.items():
            if isinstance(boundary, Wall):
                greatest = np.linalg.norm(self._on_face(key, "velocity"), axis=1).max(
                    initial=greatest
                )
        return self.model.grid.comm.allreduce(greatest, max)

    @property
    def other_drives(self) -> list[str]:
        """The names of the data that drive the gas, other than the velocities of walls."""
        walls = [key for key, each in self.model.boundaries.items() if isinstance(each, Wall)]
        motions = [self.data.boundaries[key]["velocity"] for key in walls]
        return [d.name for d in self.data.data if d.nonzero.any() and d not in motions]

    def unknowns(self) -> Unknowns:
        """The gas's unknowns, zero in solids, and the conductors'. `parted` separates them."""
        if not self.model.conductors:
            return self.gas.unknowns()
        gas = {name: self.model.layout.spread(v) for name, v in self.gas.unknowns().items()}
        return {**gas, **self.model.conductors.by_cells(self.gas.temperatures)}

    def _flows(self, key: Key, indices: Sequence[int]) -> NDArray[Any]:
        model, heat = self.model, np.isin(indices, FLOWS["heat_flow"])
        flows = np.zeros(len(indices), complex if self.harmonic else float)
        if key in model.layout.gas_keys:
            flows += self.gas.flows(key, indices)
        if not heat.any() or key in model.layout.interfaces:
            return flows
        given = heating(model.layout.condition(key))
        if given == "power":
            flows[heat] = self._linear(lambda data, _: -data.amount(key, "power", self.time))
            return flows
        if given and key in model.faces:  # the gas's value is inexact where two such walls meet
            flows[heat] = -model.faces[key].integral(self._on_face(key, "heat_flux"))
        if model.solids and key in model.solids.faces:
            flows[heat] += self._linear(model.solids.heat_flow, key, self.time)
        return flows

    def _on_face(self, key: Key, name: str) -> NDArray[Any]:
        """One of a boundary's data, at the gas's nodes."""
        face = self.model.faces[key]
        return self._linear(lambda data, _: face.values(data.boundaries[key][name], self.time))

    def _linear(self, read: Any, *others: Any) -> Any:
        """Apply `read`, which takes real data and solid temperatures, to possibly complex ones."""
        if not self.harmonic:
            return read(self.data, self._solid_theta, *others)
        real = read(self.data.real, self._solid_theta.real, *others)
        return real + 1j * read(self.data.imag, self._solid_theta.imag, *others)

    @cached_property
    def _solid_theta(self) -> NDArray[Any]:
        x, conductors = self.gas.temperatures, self.model.conductors
        return conductors.in_solids(x) if conductors else x


def parted(model: Model, unknowns: Unknowns) -> tuple[Unknowns, NDArray[Any]]:
    """The gas's unknowns and the other temperatures, from the `unknowns` of a whole state."""
    gas = {
        name: values[model.layout.gas_cells]
        for name, values in unknowns.items()
        if not name.startswith(PREFIX)
    }
    return gas, model.conductors.from_cells(unknowns) if model.conductors else np.zeros(0)
