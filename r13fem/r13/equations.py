"""The R13 equations behind the `Equations` interface, through which `Problem` solves them."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.equations import Notes, Report, State, Unknowns
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.r13 import applicability
from r13fem.r13.compact import can_be_compact
from r13fem.r13.cost import Cost, RunKind
from r13fem.r13.spaces import component_names
from r13fem.r13.state import R13State
from r13fem.r13.system import System
from r13fem.r13.terms import BulkTerm, check_term
from r13fem.solvers.linear import Options
from r13fem.solvers.stepping import Method
from r13fem.support.errors import unknown_name


class R13:
    """The `Equations` of R13. Nothing is compiled or assembled until it is needed."""

    def __init__(
        self,
        model: Model,
        wall_model: str,
        terms: Sequence[BulkTerm],
        solver: str,
        options: Options,
        check_memory: bool,
    ) -> None:
        self._model, self._terms, self._options = model, terms, options
        self._solver, self._check_memory = solver, check_memory
        self._coefficients = model.scales.gas.coefficients(wall_model=wall_model)
        self._systems: dict[bool, System] = {}
        for term in terms:
            check_term(term, model.grid, self._coefficients)

    def solve(self, data: Inputs, omega: float | None = None) -> State:
        system, solver = self._prepare("harmonic" if omega else "steady", data.excites_z)
        values: NDArray[Any]
        if omega:
            values, report = system.harmonic(data, solver, omega)
        elif omega is None:
            values, report = system.steady(data, solver)
        else:
            values, report = system.steady(data.real, solver)
            values = values + 1j * (system.steady(data.imag, solver)[0] if data.imag.drives else 0)
        state = _state(system, data, 0.0, values, report, omega or 0.0)
        applicability.warn_of_coarse_walls(state)
        return state

    def stepper(
        self, data: Inputs, start: State, method: Method, step: float
    ) -> Callable[[float, float], State]:
        assert isinstance(start, R13State)
        system, solver = self._prepare("time", start.form.spaces.with_z)
        advance = system.stepper(data, solver, method, step)
        values = system.tied(data, start.time, np.append(start.values, start.temperatures))
        steps, warned = 0, False

        def next_state(before: float, after: float) -> State:
            nonlocal values, steps, warned
            values, report = advance(values, before)
            state, steps = _state(system, data, after, values, report), steps + 1
            if steps.bit_count() == 1:  # at steps 1, 2, 4, ..., since the check costs a small step
                warned = warned or applicability.warn_of_coarse_walls(state)
            return state

        return next_state

    def restore(
        self,
        data: Inputs,
        unknowns: Unknowns,
        time: float,
        notes: Notes,
        temperatures: NDArray[Any],
        omega: float,
    ) -> State:
        for name in sorted(unknowns.keys() - set(self._components(with_z=True))):
            raise unknown_name("component of R13", name, self._components(with_z=True))
        odd = unknowns.keys() - set(self._components(with_z=False))
        system = self.system(data.excites_z or bool(odd))
        values = np.append(system.form.spaces.from_cells(unknowns), temperatures)
        return _state(system, data, time, values, Report("none", system.coupling.unknowns), omega)

    def system(self, with_z: bool) -> System:
        """The system with or without the components that are odd in z. A 3D mesh has them all."""
        with_z = with_z or self._model.grid.mesh.dimension == 3
        if with_z not in self._systems:
            self._systems[with_z] = System(
                self._model, self._coefficients, self._terms, with_z, self._options
            )
        return self._systems[with_z]

    def _components(self, with_z: bool) -> list[str]:
        return component_names(with_z, self._coefficients.polyatomic)

    def _prepare(self, run: RunKind, with_z: bool) -> tuple[System, str]:
        """The system and the solver's name, once it is known to fit."""
        grid = self._model.grid
        components = len(self._components(with_z or grid.mesh.dimension == 3))
        # Tying periodic faces together assembles the matrix after all.
        compact = can_be_compact(grid, self._options) and not self._model.periods
        solver = Cost(grid, components, run, compact).method(self._solver, self._check_memory)
        applicability.warn_if_too_rarefied(self._model)
        return self.system(with_z), solver


def _state(
    system: System,
    data: Inputs,
    time: float,
    values: NDArray[Any],
    report: Report,
    omega: float = 0.0,
) -> R13State:
    gas, temperatures = np.split(values, [system.form.spaces.size])
    return R13State(
        system.form, system.coupling.seams, data, time, gas, temperatures, report, omega
    )
