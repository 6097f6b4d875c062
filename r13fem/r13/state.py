"""A solution of the R13 equations, and the fields and integrals that are evaluated from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete import assembly
from r13fem.discrete.equations import FLOWS, Notes, Report, Unknowns
from r13fem.discrete.inputs import Inputs
from r13fem.mesh.groups import Key
from r13fem.r13.seams import Seams
from r13fem.r13.terms import block_vector
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import Vector


@dataclass(frozen=True, eq=False)
class R13State:
    """The `State` of R13. `values` are this rank's rows, laid out by the form's `Spaces`."""

    form: WeakForm
    seams: Seams
    data: Inputs
    time: float
    values: NDArray[Any]
    temperatures: NDArray[Any]
    report: Report
    omega: float  # 0 unless it oscillates

    def fields(self, cells: NDArray[np.int32]) -> NDArray[Any]:
        return self._read(lambda: self.form.fields.eval(self.form.grid.domain, cells))

    def largest(self, field: str) -> float:
        spaces = self.form.spaces
        by_node = self.values[spaces.rows[field]].reshape(-1, len(spaces.bases[field]))
        return self.form.grid.comm.allreduce(np.linalg.norm(by_node, axis=1).max(initial=0), max)

    def flows(self, boundary: Key, indices: Sequence[int]) -> NDArray[Any]:
        flows = self._read(lambda: self.form.flows(boundary, indices))
        work = np.isin(indices, FLOWS["work"])
        if boundary not in self.form.walls:
            return np.where(work, 0, flows + self._across[boundary][list(indices)])
        if work.any():
            flows[work] = self._work(boundary)
        return flows

    def unresolved_shares(self, slip: float, jump: float) -> dict[Key, float]:
        """For each wall, its share of the area where the Knudsen layer matters but is unresolved.

        The layer matters where the slip or the temperature jump exceeds the given value. The shares
        are fractions of all such area.
        """
        areas = self._read(lambda: self.form.slip_areas(slip, jump))
        large, coarse = (areas.real + areas.imag).T
        return dict(zip(self.form.model.solid_walls, coarse / (large.sum() or 1), strict=True))

    def entropy(self) -> float:
        parts = self._read(lambda: assembly.total(self.form.bulk["entropy"][()]))
        return (parts.real + parts.imag) / 2 if isinstance(parts, complex) else parts

    def unknowns(self) -> Unknowns:
        spaces = self.form.spaces
        return dict(zip(spaces.names, self._read(spaces.cell_values), strict=True))

    def notes(self) -> Notes:
        return {}

    @cached_property
    def _across(self) -> dict[Key, NDArray[Any]]:
        form, parts = self.form, [self.form.bulk, *self.form.walls.values()]
        load = self._read(lambda: sum(block_vector(form.spaces, part["load"]) for part in parts))
        return self.seams.flows(self.values, load, self.omega)

    def _work(self, boundary: Key) -> Any:
        given, work = self.data.boundaries[boundary]["velocity"], 0
        parts = {1: given.real, -1j: given.imag} if np.iscomplexobj(self.values) else {1: given}
        for factor, part in parts.items():
            self.form.flow_test.move(self.form.model.faces[boundary].values(part, self.time))
            work += factor * self._read(lambda: self.form.flows(boundary, FLOWS["work"]))
        return work

    def _read(self, read: Callable[[], Any]) -> Any:
        """Call `read` with this state assigned to the forms, once per part if it is complex."""

        def part(data: Inputs, values: Vector, temperatures: Vector) -> Any:
            self.form.assign(data, self.time, temperatures)
            self.form.spaces.assign(values)
            return read()

        if not np.iscomplexobj(self.values):
            return part(self.data, self.values, self.temperatures)
        real = part(self.data.real, self.values.real, self.temperatures.real)
        return real + 1j * part(self.data.imag, self.values.imag, self.temperatures.imag)
