"""A flow problem, and the three ways to solve it."""

import dataclasses
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem import arguments
from r13fem.boundaries import Boundary
from r13fem.data.datum import detach
from r13fem.discrete import validity
from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import BulkTerm, Model
from r13fem.forms import Cartesian
from r13fem.kinetic import Gas
from r13fem.mesh import Mesh
from r13fem.mesh.groups import Key
from r13fem.r13.cost import Cost, RunKind
from r13fem.r13.initial import initial_values, widened
from r13fem.r13.system import Report, System
from r13fem.solution import Solution
from r13fem.solvers.linear import Options
from r13fem.solvers.stepping import METHODS, Method
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.launcher import check_launcher
from r13fem.units import Scales, Units, scales

type Initial = Mapping[str, Any] | Solution | None


@dataclass(frozen=True, eq=False)
class Problem:
    """A gas on a mesh, with a condition for every boundary. docs/python.md has each argument."""

    mesh: Mesh
    gas: Gas
    knudsen: Any = None
    boundaries: Mapping[Key, Boundary] = dataclasses.field(default_factory=dict)
    _: KW_ONLY
    degree: int = 2
    wall_model: str = "modified"
    body_force: Any = None
    heat_source: Any = None
    mass_source: Any = None
    temperature_gradient: Any = None
    solver: str = "auto"
    petsc_options: Options | None = None
    coordinates: str | Cartesian = "cartesian"
    terms: Sequence[BulkTerm] = ()
    units: Units | None = None
    check_memory: bool = True

    def __post_init__(self) -> None:
        check_launcher()
        arguments.check(self)
        detach(self)
        self.mesh.check_boundaries(list(self.boundaries))
        arguments.coordinates(self.coordinates).check(self.mesh.bounds)
        # Checked as amplitudes, which may be negative: the kind of run is not known yet.
        self._model.assign(self._amplitudes, 0.0)
        validity.warn_of_accommodation(self._model)
        validity.warn_of_straight_cells(self._model)

    def solve(self) -> Solution:
        """The steady state. Data that vary in time are taken at t = 0."""
        system, solver = self._solving_system("steady", self._data.excites_z)
        state, report = system.steady(self._data, solver)
        return self._checked(Solution(self, None, None, report, system, self._data, state))

    def harmonic(self, omega: Any) -> Solution:
        """The response to data that oscillate as exp(iωt), with the given values as amplitudes."""
        rate, data = self.scales.number(omega, "frequency", "omega"), self._amplitudes
        system, solver = self._solving_system("harmonic" if rate else "steady", data.excites_z)
        state, report = system.harmonic(data, solver, rate) if rate else system.steady(data, solver)
        omega = self.scales.result("frequency", rate)
        return self._checked(Solution(self, None, omega, report, system, data, state + 0j))

    def evolve(
        self, end: Any, step: Any, initial: Initial = None, method: str = "tr-bdf2"
    ) -> Iterator[Solution]:
        """A solution after every step, up to the time `end`. The last step may be shorter.

        `initial` gives fields by name, or is a solution to go on from.
        """
        if method not in METHODS:
            raise unknown_name("time-stepping method", method, METHODS)
        last = self.scales.number(end, "time", "end")
        length = self.scales.number(step, "time", "step")
        if not (length > 0 and last > 0):
            raise InputError(f"end and step must be above 0, not {end!r} and {step!r}.")
        if last / length > 1e12:
            raise InputError(
                f"step = {step!r} is too small: end = {end!r} is over 1e12 steps away."
            )
        start = self.initial_state(initial)
        now = (start.time or 0.0) / self.scales.result("time", 1.0)
        if last < now - 1e-6 * length:
            raise InputError(
                f"end = {end!r} is before the initial solution's time, {start.time:g}."
            )
        return self._steps(start, now, last, length, METHODS[method])

    def initial_state(self, initial: Initial = None) -> Solution:
        """The solution from which `evolve` starts."""
        if isinstance(initial, Solution):
            same = all(
                getattr(initial.problem, name) == getattr(self, name)
                for name in ("mesh", "degree", "units")
            )
            if not same or initial.omega is not None:
                raise InputError(
                    "An initial solution must be steady or from a time run, and have this "
                    f"problem's own mesh object, degree ({self.degree}) and units."
                )
            return self._restore(initial._cell_values(), initial.time or 0.0)
        if not isinstance(initial, Mapping | None):
            raise InputError(f"initial must be a dict such as {{'theta': 0.1}}, not {initial!r}.")
        return self._restore(initial_values(self._model.grid, self.scales, initial or {}), 0.0)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with other arguments. If only data change, it reuses the matrix and factors."""
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - set(names):
            raise unknown_name("argument of Problem", name, names)
        given = {name: getattr(self, name) for name in names} | changes
        copy = object.__new__(Problem)
        if arguments.same_matrix(self, changes):
            vars(copy).update(_model=self._model, _systems=self._systems)  # fills their caches
        Problem.__init__(copy, **given)
        return copy

    def _restore(
        self, cell_values: NDArray[Any], time: float | None = None, omega: float | None = None
    ) -> Solution:
        """The solution whose `_cell_values()` these are."""
        data = self._data if omega is None else self._amplitudes
        system = self._system(data.excites_z or cell_values.shape[2] == 13)
        spaces = system.form.spaces
        if spaces.with_z and cell_values.shape[2] < 13:
            cell_values = widened(cell_values)
        state: NDArray[Any] = spaces.from_cells(cell_values.real)
        if omega is not None:
            state = state + 1j * spaces.from_cells(cell_values.imag)
        return Solution(self, time, omega, Report("none", spaces.unknowns), system, data, state)

    def _knudsen_values(self) -> NDArray[np.float64]:
        """ln Kn as (owned cell, node)."""
        grid = self._model.grid
        return self._model.log_knudsen.x.array[grid.interiors.dofmap.list[: grid.cell_count]]

    def _boundary_key(self, boundary: Key) -> Key:
        """The key in `boundaries` of a boundary given by its name or its number."""
        if isinstance(boundary, Hashable) and boundary in self.boundaries:
            return boundary
        facets = self.mesh.boundary(boundary)
        for key in self.boundaries:
            if not self.mesh.comm.allreduce(not np.array_equal(self.mesh.boundary(key), facets)):
                return key
        raise unknown_name("boundary with a condition", boundary, self.boundaries)

    @cached_property
    def scales(self) -> Scales:
        """The map between the user's units and the model's."""
        return scales(self.units, self.gas)

    @property
    def _measure_dimension(self) -> int:
        """The power of length in a volume: the mesh's dimension, or 3 if axisymmetric."""
        return arguments.coordinates(self.coordinates).measure_dimension(self.mesh.dimension)

    def _steps(
        self, start: Solution, now: float, end: float, step: float, method: Method
    ) -> Iterator[Solution]:
        system, solver = self._solving_system("time", start._system.form.spaces.with_z)
        whole = math.floor((end - now) / step + 1e-6)
        rest, slack = end - now - whole * step, 1e-6 * min(step, end)
        legs = [(now, step, whole), (end - rest, rest, int(rest > slack))]
        state, seconds, warned = start._state, self.scales.result("time", 1.0), False
        for origin, length, count in filter(lambda leg: leg[2], legs):
            advance = system.stepper(self._data, solver, method, length)
            for i in range(count):
                state, report = advance(state, origin + i * length)
                time = origin + (i + 1) * length
                time = end if end - time <= slack else time
                solution = Solution(self, time * seconds, None, report, system, self._data, state)
                if self.units and not warned:
                    warned = validity.warn_if_nonlinear(system.form, self._data, time, state)
                yield solution
            del advance

    def _checked(self, solution: Solution) -> Solution:
        if self.units:
            validity.warn_if_nonlinear(solution._system.form, solution._data, 0.0, solution._state)
        return solution

    def _solving_system(self, run: RunKind, with_z: bool) -> tuple[System, str]:
        """The system and the solver's name, once it fits and the user is warned of its faults."""
        components = 13 if with_z or self.mesh.dimension == 3 else 9
        method = Cost(self._model.grid, components, run).method(self.solver, self.check_memory)
        system = self._system(with_z)
        validity.warn_of_coarse_walls(system.form)
        if self.units:
            validity.warn_if_too_rarefied(system.form)
        return system, method

    def _system(self, with_z: bool) -> System:
        with_z = with_z or self.mesh.dimension == 3
        if with_z not in self._systems:
            self._systems[with_z] = System(self._model, with_z, self.petsc_options or {})
        return self._systems[with_z]

    @cached_property
    def _systems(self) -> dict[bool, System]:
        """By whether they hold the components that are odd in z."""
        return {}

    @cached_property
    def _model(self) -> Model:
        coefficients = self.scales.gas.coefficients(wall_model=self.wall_model)
        knudsen = self.scales.knudsen if self.knudsen is None else self.knudsen
        grid = Grid(self.mesh, arguments.coordinates(self.coordinates), int(self.degree))
        terms = tuple(self.terms)
        return Model(grid, coefficients, knudsen, self.boundaries, terms, self._amplitudes)

    @cached_property
    def _data(self) -> Inputs:
        return arguments.inputs(self, amplitude=False) if self.units else self._amplitudes

    @cached_property
    def _amplitudes(self) -> Inputs:
        return arguments.inputs(self, amplitude=True)
