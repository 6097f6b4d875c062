"""A flow problem, and the three ways to solve it."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from r13fem import arguments
from r13fem.boundaries import Boundary, heating
from r13fem.data.datum import detach
from r13fem.discrete import validity
from r13fem.discrete.equations import Equations, Notes, State, Unknowns
from r13fem.discrete.grid import Grid
from r13fem.discrete.initial import initial_values
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.layout import Layout
from r13fem.discrete.model import Model
from r13fem.discrete.openings import warn_of_openings
from r13fem.discrete.whole_state import WholeState, parted
from r13fem.estimates.comparison import Comparison, comparison_of
from r13fem.estimates.history import History
from r13fem.forms import Cartesian
from r13fem.kinetic import Gas
from r13fem.mesh import Mesh
from r13fem.mesh.groups import Key
from r13fem.solids import Solid
from r13fem.solution import Solution
from r13fem.solvers.linear import Options
from r13fem.solvers.stepping import DEFAULT_METHOD, METHODS, Method
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.launcher import check_launcher
from r13fem.units import Scales, Units, scales

# Each set of equations, and the refinement, is imported only by a run that uses it.
if TYPE_CHECKING:
    from r13fem.boltzmann.equations import Boltzmann
    from r13fem.r13.equations import R13
    from r13fem.r13.terms import BulkTerm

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
    equations: str = "r13"
    directions: int | None = None
    speeds: int | None = None
    collision_degree: int | None = None
    solids: Mapping[Key, Solid] = dataclasses.field(default_factory=dict)

    def __post_init__(self) -> None:
        check_launcher()
        arguments.check(vars(self))
        detach(self)
        self._equations()  # they check their own arguments as they are built
        # Checked as amplitudes, which may be negative: the kind of run is not known yet.
        for part in (self._amplitudes.imag, self._amplitudes.real):
            self.model.assign(part, 0.0)
        validity.warn_of_accommodation(self.model)
        validity.warn_of_straight_cells(self.model)
        validity.warn_of_short_circuits(self.model)
        validity.warn_of_unlike_ends(self.model, self._amplitudes)
        validity.warn_of_data_about_axis(self.model, self._amplitudes)

    def solve(self, tolerance: float | None = None, goals: Any = None) -> Solution[Problem]:
        """The steady state. Data that vary in time are taken at t = 0.

        With a `tolerance`, such as 0.01, the mesh and the velocities are refined until the
        `goals` have that relative error. These are arguments of `Solution.error`, such as
        [("force", "body"), "v"]; by default the integrals over all boundaries.
        """
        if tolerance is not None or goals is not None:
            return self._within(None, tolerance, goals)
        return self._solution(self._solved(self._data, None))

    def harmonic(
        self, omega: Any, tolerance: float | None = None, goals: Any = None
    ) -> Solution[Problem]:
        """The response to data that oscillate as exp(iωt), with the given values as amplitudes."""
        rate = self.scales.number(omega, "frequency", "omega")
        if tolerance is not None or goals is not None:
            return self._within(omega, tolerance, goals)
        if rate:
            validity.warn_of_missing_capacity(self.model, self._amplitudes)
        state = self._solved(self._amplitudes, rate)
        return self._solution(state, omega=self.scales.result("frequency", rate))

    def evolve(
        self, end: Any, step: Any, initial: Initial = None, method: str = DEFAULT_METHOD
    ) -> Iterator[Solution[Problem]]:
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
        now = self.scales.model_time(start.time)
        if last < now - 1e-6 * length:
            raise InputError(
                f"end = {end!r} is before the initial solution's time, {start.time:g}."
            )
        validity.warn_of_missing_capacity(self.model, self._data)
        scheme = validity.stable_method(self.model, METHODS[method])
        run = comparison_of(start).run
        run = run and run.continued(self, self.scales.result("time", length), method)
        return self._steps(start.state, now, last, length, scheme, run)

    def initial_state(self, initial: Initial = None) -> Solution[Problem]:
        """The solution from which `evolve` starts."""
        unknowns: Unknowns
        if isinstance(initial, Solution):
            state, time = self._state_to_go_on_from(initial), initial.time or 0.0
            whole = dataclasses.replace(initial.whole, gas=state)
            earlier, notes = initial.problem._layout, state.notes()
            unknowns = {k: self._layout.adopted(v, earlier) for k, v in whole.unknowns().items()}
            run = (
                History(self, initial.problem)
                if initial.time is None
                else comparison_of(initial).run
            )
        elif isinstance(initial, Mapping | None):
            unknowns = initial_values(self.model, initial or {}, self._data)
            notes, time, run = {}, 0.0, History(self, dict(initial or {}))
        else:
            raise InputError(f"initial must be a dict such as {{'theta': 0.1}}, not {initial!r}.")
        equations = self._boltzmann if notes else self._equations()
        start = self._restored(equations, unknowns, notes, time, None)
        return dataclasses.replace(start, estimator=Comparison(run))

    def replace(self, **changes: Any) -> Problem:
        """A copy with other arguments. If only data change, it reuses the matrix and factors."""
        names = [field.name for field in dataclasses.fields(self)]
        for name in changes.keys() - set(names):
            raise unknown_name("argument of Problem", name, names)
        given = {name: getattr(self, name) for name in names} | changes
        copy = object.__new__(Problem)
        if arguments.same_matrix(vars(self), changes):
            cached = vars(self).keys() & {"_layout", "model", "_r13", "_boltzmann"}
            vars(copy).update({name: vars(self)[name] for name in cached})
        Problem.__init__(copy, **given)
        return copy

    @cached_property
    def scales(self) -> Scales:
        """The map between the user's units and the model's."""
        dimension = arguments.coordinates(self.coordinates).measure_dimension(self.mesh.dimension)
        return scales(self.units, self.gas, dimension)

    # The rest is for the package's own use.

    def restore(
        self, unknowns: Unknowns, notes: Notes, time: float | None, omega: float | None
    ) -> Solution[Problem]:
        """The solution whose state has these unknowns and notes."""
        return self._restored(self._boltzmann if notes else self._r13, unknowns, notes, time, omega)

    def review(self, omega: Any = None) -> str:
        """Give the warnings that need no solve, and say which equations would be solved."""
        rate = 0.0 if omega is None else self.scales.number(omega, "frequency", "omega")
        data = self._data if omega is None else self._amplitudes
        self.model.assign(data.real, 0.0)
        if rate:
            validity.warn_of_missing_capacity(self.model, data)
        warn_of_openings(self.model, data, 0.0)
        if self._needs_boltzmann(rate):
            return "boltzmann"
        from r13fem.r13.applicability import warn_if_too_rarefied

        warn_if_too_rarefied(self.model)
        return "r13"

    def adjoint(self, data: Inputs, omega: float | None) -> WholeState:
        """The state under other data, which R13 finds with the factors that it has."""
        rate = self.scales.number(omega or 0, "frequency", "omega")
        state = self._equations(rate).solve(data, rate or None)
        return WholeState(self.model, state, data, 0.0, harmonic=bool(rate))

    def steady_distribution(self) -> State:
        """The steady state with h itself, which `solve` does not keep."""
        return self._boltzmann.solve(self._data, keep_h=True)

    @property
    def is_driven(self) -> bool:
        """Whether any datum differs from the gas at rest."""
        return self._data.drives

    @property
    def boundary_keys(self) -> list[Key]:
        """Every boundary that has flows: those given, the interfaces, and the periodic partners."""
        return self._layout.keys

    @property
    def floating_walls(self) -> list[Key]:
        """The walls whose temperature is part of the solution."""
        layout = self._layout
        return [k for k in layout.keys if k in layout.interfaces or heating(layout.condition(k))]

    @cached_property
    def model(self) -> Model:
        knudsen = self.scales.knudsen if self.knudsen is None else self.knudsen
        if isinstance(knudsen, Mapping):  # a solid has no use for one
            knudsen = {key: value for key, value in knudsen.items() if key not in self.solids}
        return Model(self._layout, self.scales, knudsen, self._amplitudes)

    @cached_property
    def _layout(self) -> Layout:
        grid = Grid(self.mesh, arguments.coordinates(self.coordinates), int(self.degree))
        return Layout(grid, self.boundaries, list(self.solids))

    def _equations(self, omega: float = 0.0) -> Equations:
        return self._boltzmann if self._needs_boltzmann(omega) else self._r13

    def _needs_boltzmann(self, omega: float) -> bool:
        if self.equations == "auto" and not arguments.only_for_r13(vars(self)):
            from r13fem.r13.applicability import is_accurate

            return not is_accurate(self.model, self.boundaries.values(), omega)
        return self.equations == "boltzmann"

    @cached_property
    def _r13(self) -> R13:
        from r13fem.r13.equations import R13

        options = self.petsc_options or {}
        return R13(self.model, self.wall_model, self.terms, self.solver, options, self.check_memory)

    @cached_property
    def _boltzmann(self) -> Boltzmann:
        from r13fem.boltzmann.equations import Boltzmann
        from r13fem.boltzmann.resolution import Choices

        choices = Choices(*(int(getattr(self, name) or 0) for name in Choices._fields))
        return Boltzmann(self.model, choices, self.petsc_options or {}, self.check_memory)

    @cached_property
    def _data(self) -> Inputs:
        if self.units is None:
            return self._amplitudes
        return arguments.inputs(vars(self), self._layout, self.scales, amplitude=False)

    @cached_property
    def _amplitudes(self) -> Inputs:
        return arguments.inputs(vars(self), self._layout, self.scales, amplitude=True)

    def _within(self, omega: Any, tolerance: float | None, goals: Any) -> Solution[Problem]:
        from r13fem.estimates import adaptation

        return adaptation.within(self, omega, tolerance, goals)

    def _state_to_go_on_from(self, initial: Solution[Problem]) -> State:
        from r13fem.boltzmann.resolution import Choices
        from r13fem.boltzmann.state import BoltzmannState

        state, earlier = initial.state, initial.problem

        def same(*names: str) -> bool:
            return all(getattr(earlier, name) == getattr(self, name) for name in names)

        if not same("mesh", "degree", "units") or initial.omega is not None:
            raise InputError(
                "An initial solution must be steady or from a time run, and have this "
                f"problem's own mesh object, degree ({self.degree}) and units."
            )
        if earlier.solids.keys() != self.solids.keys():
            raise InputError("An initial solution must have the same regions as solids.")
        if (earlier.gas.internal is None) != (self.gas.internal is None):
            raise InputError(
                "A solution cannot go on in another gas if only one of the two has internal energy."
            )
        if not isinstance(state, BoltzmannState):
            return state
        if self.equations == "r13" or arguments.only_for_r13(vars(self)):
            raise InputError(
                "A solution of the Boltzmann equation can go on only under it, not R13."
            )
        if not same(*Choices._fields):
            raise InputError(
                "A time run keeps the velocities of its initial solution, so this problem must "
                f"have the same {', '.join(Choices._fields)} as that one's."
            )
        return earlier.steady_distribution() if state.h is None else state

    def _steps(
        self, state: State, now: float, end: float, step: float, method: Method, run: History | None
    ) -> Iterator[Solution[Problem]]:
        whole = math.floor((end - now) / step + 1e-6)
        rest, slack = end - now - whole * step, 1e-6 * min(step, end)
        legs = [(now, step, whole), (end - rest, rest, int(rest > slack))]
        equations: Equations = self._r13 if state.report.equations == "r13" else self._boltzmann
        warned = False
        for origin, length, count in filter(lambda leg: leg[2], legs):
            advance = equations.stepper(self._data, state, method, length)
            for i in range(count):
                time = origin + (i + 1) * length
                time = end if end - time <= slack else time
                state = advance(origin + i * length, time)
                warned = warned or self._warn_of_data(self._data, time, state)
                yield self._solution(state, self.scales.result("time", time), run=run)
            del advance

    def _restored(
        self,
        equations: Equations,
        unknowns: Unknowns,
        notes: Notes,
        time: float | None,
        omega: float | None,
    ) -> Solution[Problem]:
        data = self._data if omega is None else self._amplitudes
        gas, temperatures = parted(self.model, unknowns)
        rate = self.scales.number(omega or 0, "frequency", "omega")
        state = equations.restore(
            data, gas, self.scales.model_time(time), notes, temperatures, rate
        )
        return self._solution(state, time, omega)

    def _solution(
        self,
        state: State,
        time: float | None = None,
        omega: float | None = None,
        run: History | None = None,
    ) -> Solution[Problem]:
        knudsen, feature = self.model.feature[:2]
        report = dataclasses.replace(state.report, feature_knudsen=knudsen, feature=feature)
        data, now = self._data if omega is None else self._amplitudes, self.scales.model_time(time)
        whole = WholeState(self.model, state, data, now, harmonic=omega is not None)
        return Solution(self, time, omega, report, whole, Comparison(run))

    def _solved(self, data: Inputs, omega: float | None) -> State:
        anchors = None if omega or self.terms else self.model.anchors
        state = self._equations(omega or 0.0).solve(data, omega)
        if anchors:
            anchors.check(state)
        self._warn_of_data(data, 0.0, state)
        return state

    def _warn_of_data(self, data: Inputs, time: float, state: State) -> bool:
        """Without units, data of any size are amplitudes to be scaled."""
        large = self.units is not None and validity.warn_if_nonlinear(self.model, data, time, state)
        return warn_of_openings(self.model, data, time) or large
