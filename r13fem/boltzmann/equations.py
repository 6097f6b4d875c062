"""The Boltzmann equation behind the `Equations` interface, through which `Problem` solves it."""

import math
import time
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from r13fem.boltzmann import cost, distribution
from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.loads import ClosedParts, combined, load_at
from r13fem.boltzmann.resolution import Choices, Resolution, choose
from r13fem.boltzmann.state import BoltzmannState, observed, recalled
from r13fem.boltzmann.system import SweptSystem
from r13fem.boltzmann.transport import Transport
from r13fem.discrete.equations import Notes, State, Unknowns
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.solvers import selection
from r13fem.solvers.linear import Options
from r13fem.solvers.stepping import Method
from r13fem.support.parallel import share_cores, warn

_MOST_PATHS = 2e6  # mean free paths across the mesh; rounding errors grow with their square
_COPIES_IN_TIME = 6  # of h, in a step and in the states before and after it


class Boltzmann:
    """Solves steady, harmonic and time-dependent problems. Nothing is built until it is needed."""

    def __init__(
        self, model: Model, choices: Choices, options: Options, check_memory: bool
    ) -> None:
        self._model, self._choices = model, choices
        self._options, self._check_memory = options, check_memory

    def solve(self, data: Inputs, omega: float | None = None, keep_h: bool = False) -> State:
        started = time.perf_counter()
        resolution = self.resolution(data.excites_z)
        rate = 0.0 if omega is None else 1j * omega
        transport, plan = self._prepare(resolution, rate, keep_h)
        closed = None if omega else ClosedParts(transport)
        parts = [data] if omega is None else [data.real, data.imag]
        loads = [load_at(transport, part, 0.0) for part in parts]
        loads = [closed.balanced(load, data.balanced) if closed else load for load in loads]
        load = loads[0] if omega is None else combined(loads, [1, 1j])
        system = SweptSystem(transport, plan, closed, self._options)
        assembled = time.perf_counter()
        h = system.checked(system.solve(load), load)
        state = observed(transport, transport.stored(h) if keep_h else h, load, closed)
        seconds = {"assembly": assembled - started, "solve": time.perf_counter() - assembled}
        return state.solved(system.sweeps, system.residual, seconds)

    def stepper(
        self, data: Inputs, start: State, method: Method, step: float
    ) -> Callable[[float, float], State]:
        assert isinstance(start, BoltzmannState)
        started, rate = time.perf_counter(), 1 / (method.weight * step)
        transport, plan = self._prepare(start.resolution, rate, _COPIES_IN_TIME)
        system = SweptSystem(transport, plan, None, self._options)
        seconds = {"assembly": time.perf_counter() - started, "solve": 0.0}

        assert start.h is not None
        shape, conductors = transport.shape, self._model.conductors

        def parted(u: Values) -> tuple[Values, Values]:
            return u[: math.prod(shape)].reshape(shape), u[math.prod(shape) :]

        def implicit(earlier: Values, times: Sequence[float]) -> Values:
            h, x = parted(earlier)
            loads = [load_at(transport, data, each) for each in times]
            load = combined(loads, [1 / len(loads)] * len(loads))._replace(earlier=h)
            if conductors:
                load.heat[:] += rate * selection.times(conductors.capacity, x)
            lagged = system.solve(load)
            x = transport.emit(lagged, load)[1] if conductors else x
            return np.append(transport.stored(transport.sweep(lagged, load)), x)

        u = np.append(start.h, start.temperatures)

        def next_state(before: float, after: float) -> State:
            nonlocal u
            begun, sweeps = time.perf_counter(), system.sweeps
            u = method.advance(implicit, u, before, step)
            h, x = parted(u)
            state = observed(transport, h, load_at(transport, data, after), held=x)
            seconds["solve"] += time.perf_counter() - begun
            return state.solved(system.sweeps - sweeps, system.residual, dict(seconds))

        return next_state

    def restore(
        self,
        data: Inputs,
        unknowns: Unknowns,
        time: float,
        notes: Notes,
        temperatures: Values,
        omega: float,
    ) -> State:
        """Rebuild a state from saved unknowns, or from initial values.

        With `notes`, the unknowns are a saved Boltzmann solution's fields or its h. Without, they
        are R13's unknowns u, and h = E u. That h has no flux of internal energy, which then takes a
        few collisions to build up.
        """
        grid = self._model.grid
        if notes and "p" in unknowns:
            return recalled(grid, unknowns, notes, temperatures)
        if notes:
            saved = Resolution(**notes["velocities"])
            resolution = saved._replace(with_z=saved.with_z or data.excites_z)
            transport, _ = self._prepare(resolution, 0.0, copies=3, sweeps=False)
            h = distribution.by_direction(grid, saved, resolution, unknowns)
        else:
            resolution = self.resolution(data.excites_z or "v_z" in unknowns)
            transport, _ = self._prepare(resolution, 0.0, copies=2, sweeps=False)
            v, zero = transport.velocities, np.zeros_like(unknowns["p"])
            theta = unknowns["theta"]
            given = {**unknowns, "excess": unknowns.get("theta_internal", theta) - theta}
            own = np.dstack([given.get(name, zero) for name in v.names])
            h = self._cells.gathered(own) @ v.thirteen[transport.directions].mT[:, None]
        return observed(transport, h, load_at(transport, data, time), held=temperatures)

    def resolution(self, with_z: bool) -> Resolution:
        return choose(self._model, self._cells, with_z, self._choices)

    @cached_property
    def _cells(self) -> Cells:
        share_cores(self._model.grid.comm.size)
        return Cells(self._model)

    def _prepare(
        self, resolution: Resolution, rate: complex, copies: int, sweeps: bool = True
    ) -> tuple[Transport, cost.Plan]:
        """Set up the sweep, after checking that it fits in memory beside the copies of h."""
        plan = cost.plan(self._model, self._cells, resolution, rate, copies, self._check_memory)
        if (paths := self._model.span / self._model.least_knudsen) > _MOST_PATHS:
            warn(
                self._cells.comm,
                f"The mesh is {paths:.2g} mean free paths across. Beyond {_MOST_PATHS:.0e}, "
                'rounding can spoil the solution of the Boltzmann equation. Use equations="r13".',
            )
        spare = plan.spare if sweeps else None
        return Transport(self._model, self._cells, resolution, rate, spare), plan
