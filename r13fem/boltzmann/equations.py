"""The Boltzmann equation as `Problem` sees it."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from r13fem.boltzmann import cost, distribution
from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.loads import ClosedParts, load_at
from r13fem.boltzmann.relaxation import relaxation
from r13fem.boltzmann.resolution import Choices, Resolution, choose
from r13fem.boltzmann.state import BoltzmannState, observe
from r13fem.boltzmann.system import SweptSystem
from r13fem.boltzmann.transport import Load, Transport, expanded
from r13fem.boltzmann.velocities import Velocities
from r13fem.boltzmann.walls import WallData
from r13fem.discrete.equations import Notes, Report, State, Unknowns
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.solvers.linear import Options
from r13fem.solvers.stepping import Method
from r13fem.support.parallel import share_cores

_TOLERANCE, _MOST_SWEEPS = 1e-6, 1000


class Boltzmann:
    """The `Equations` of Boltzmann. Nothing is compiled or assembled until it is needed."""

    def __init__(self, model: Model, choices: Choices, options: Options, check_memory: bool) -> None:
        self._model, self._choices = model, choices
        self._options, self._check_memory = options, check_memory

    def solve(self, data: Inputs, omega: float | None = None, keep_h: bool = False) -> BoltzmannState:
        started = time.perf_counter()
        resolution = choose(self._model, self._cells, data.excites_z, self._choices)
        rate = 1j * omega if omega else 0.0
        plan = cost.plan(self._cells, resolution, rate, keep_h, self._check_memory)
        transport = self._transport(resolution, rate)
        load, closed = load_at(transport, data, 0.0), None if omega else ClosedParts(transport)
        if closed:
            load = closed.balanced(load)
        system = self._system(transport, plan, closed)
        assembled = time.perf_counter()
        h: Iterable[Values] = system.solve(load)
        state = self._state(resolution, transport, list(h) if keep_h else h, load.walls, closed)
        seconds = {"assembly": assembled - started, "solve": time.perf_counter() - assembled}
        state = _solved(state, system, system.sweeps, seconds)
        return state.as_complex() if omega == 0 else state

    def stepper(
        self, data: Inputs, start: State, method: Method, step: float
    ) -> Callable[[float, float], State]:
        assert isinstance(start, BoltzmannState) and start.h is not None
        started, resolution, h = time.perf_counter(), start.resolution, np.array(start.h)
        rate = 1 / (method.weight * step)
        plan = cost.plan(self._cells, resolution, rate, True, self._check_memory)
        transport = self._transport(resolution, rate)
        system = self._system(transport, plan, None)
        seconds = {"assembly": time.perf_counter() - started, "solve": 0.0}

        def implicit(earlier: Values, times: Sequence[float]) -> Values:
            loads = [load_at(transport, data, each) for each in times]
            sources = np.mean([load.sources for load in loads], axis=0)
            walls = [np.mean(parts, axis=0) for parts in zip(*(load.walls for load in loads), strict=True)]
            return np.array(list(system.solve(Load(sources, loads[0].shapes, WallData(*walls), earlier))))

        def next_state(before: float, after: float) -> State:
            nonlocal h
            begun, sweeps = time.perf_counter(), system.sweeps
            h = method.advance(implicit, h, before, step)
            state = self._state(resolution, transport, list(h), load_at(transport, data, after).walls)
            seconds["solve"] += time.perf_counter() - begun
            return _solved(state, system, system.sweeps - sweeps, dict(seconds))

        return next_state

    def restore(self, data: Inputs, unknowns: Unknowns, time: float, notes: Notes) -> State:
        """Without notes, the unknowns are R13's. With h among them, all else follows from it."""
        grid = self._model.grid
        if notes and "p" in unknowns:
            resolution = Resolution(**notes["velocities"])
            dtype = unknowns["p"].dtype
            flows = {
                key: np.array(real) + 1j * np.array(imaginary) if dtype.kind == "c" else np.array(real)
                for key, (real, imaginary) in notes["flows"].items()
            }
            report = self._report(resolution)
            return BoltzmannState(grid, resolution, unknowns, flows, notes["entropy"], report)
        if notes:
            saved = Resolution(**notes["velocities"])
            resolution = saved._replace(with_z=saved.with_z or data.excites_z)
        else:
            with_z = data.excites_z or "v_z" in unknowns
            resolution = choose(self._model, self._cells, with_z, self._choices)
        cost.plan(self._cells, resolution, 0.0, True, self._check_memory)
        transport = self._transport(resolution, 0.0)
        if notes:
            h = distribution.by_direction(grid, saved, resolution, unknowns)
        else:
            v, zero = transport.velocities, np.zeros_like(unknowns["p"])
            own = np.dstack([unknowns.get(name, zero) for name in v.names])
            nodal = np.concatenate(grid.comm.allgather(own))
            h = [expanded(nodal, v.thirteen[arc.directions]) for arc in transport.arcs]
        return self._state(resolution, transport, h, load_at(transport, data, time).walls)

    @cached_property
    def _cells(self) -> Cells:
        share_cores(self._model.grid.comm.size)
        return Cells(self._model)

    def _transport(self, resolution: Resolution, rate: complex) -> Transport:
        molecules = self._model.scales.gas.molecules
        collisions = relaxation(molecules, resolution.speeds, resolution.collision_degree)
        return Transport(self._model, self._cells, Velocities(resolution.directions(), collisions), rate)

    def _system(self, transport: Transport, plan, closed: ClosedParts | None) -> SweptSystem:
        degrees, restart = plan
        preset = {"ksp_rtol": _TOLERANCE, "ksp_max_it": _MOST_SWEEPS, "ksp_gmres_restart": restart}
        pins = closed.pins if closed else np.zeros(0, int)
        return SweptSystem(transport, degrees, pins, preset, self._options)

    def _state(
        self,
        resolution: Resolution,
        transport: Transport,
        h: Iterable[Values],
        walls: WallData,
        closed: ClosedParts | None = None,
    ) -> BoltzmannState:
        """It keeps an h that is a list."""
        *observed, level = observe(transport, h, walls, closed)
        kept = None
        if isinstance(h, list):
            kept = [values - level[:, None, None, None] for values in h] if closed else h
        return BoltzmannState(self._model.grid, resolution, *observed, self._report(resolution), kept)

    def _report(self, resolution: Resolution) -> Report:
        directions, grid = resolution.directions(), self._model.grid
        nodes = grid.interiors.dofmap.index_map.size_global
        return Report(
            "none",
            nodes * len(directions.vectors) * resolution.speeds,
            equations="boltzmann",
            directions=directions.sphere_count,
            speeds=resolution.speeds,
            collision_degree=resolution.collision_degree,
        )


def _solved(
    state: BoltzmannState, system: SweptSystem, sweeps: int, seconds: dict[str, float]
) -> BoltzmannState:
    changes = {"iterations": sweeps, "residual": system.residual, "seconds": seconds}
    return replace(state, report=replace(state.report, method="iterative", **changes))
