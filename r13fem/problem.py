"""A flow problem, and the three ways to solve it: steady, harmonic and in time.

`Problem` checks the user's arguments and turns them into a `Model`, which is the mesh, the
conditions and Kn in dimensionless form. It hands that to the R13 or the Boltzmann solver, and wraps
the state that comes back in a `Solution`.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from r13fem import arguments
from r13fem.boundaries import Boundary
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
    """A gas on a mesh with its boundary conditions, to `solve`, `evolve` or drive by `harmonic`.

    For example, this is the heat flow between two plates, of which one is 10 % warmer:

        walls = {"left": Wall(), "right": Wall(temperature=0.1)}
        Problem(channel_mesh(), Gas.hard_sphere(), 0.1, walls).solve().heat_flow("left")

    The equations are linear about a gas at rest. Without `units`, temperatures and pressures are
    relative deviations from that state; with `units`, they are absolute and results are in SI. Kn,
    sources and boundary values may be numbers, formulas such as "0.1*x", or functions of position.

    A problem is checked when it is built, and raises InputError for bad input. It cannot be
    changed, but `replace` gives a modified copy. Under MPI, every rank must make the same calls.

    Args:
        mesh: From `read_mesh`, or a built-in shape such as `rectangle_mesh`.
        gas: Such as `Gas.named("air")` or `Gas.hard_sphere()`.
        knudsen: The Knudsen number μ₁√(RT)/(pL), about the mean free path over L, where L is one
            mesh unit and μ₁ the first Chapman-Enskog approximation of the viscosity. It may be a
            dict by region. Leave it out if you give `units`.
        boundaries: A `Wall`, `Reservoir`, `Opening`, `Inflow`, `Symmetry` or `Periodic` for each
            boundary, by its name or number in the mesh. See below for the key "*".
        units: The pressure and temperature of the gas at rest, and the mesh unit, as `Units`.
        solids: A `Solid` for each region of the mesh that conducts heat and holds no gas.
        equations: "r13" is good to several percent up to Kn = 0.1 on the smallest gap or body, and
            "boltzmann" holds at any Kn. "auto" takes R13 where it is within about 1 %, and for
            what only R13 supports: your own terms, conditions and coordinates, and an
            accommodation above 1.
        coordinates: "cartesian", or for a 2D mesh that is revolved, "axisymmetric" about x or
            "axisymmetric-y" about y.
        degree: The polynomial degree of the finite elements, from 1 to 6.
        body_force, heat_source, mass_source: Sources per volume of gas. With units they are in
            N/m³, W/m³ and kg/(m³ s), and the force may also be an acceleration.
        temperature_gradient: A constant vector, for gas and walls that get warmer together along
            a direction that the mesh does not span, as along a duct.
        wall_model: R13's wall conditions. "modified" removes the spurious boundary layers that
            "original" has, and "calibrated" also fits the Boltzmann equation's temperature jump.
        directions, speeds, collision_degree: How finely the Boltzmann equation resolves molecular
            velocities and collisions. By default they follow from the geometry and Kn.
        solver: R13's linear solver, which is "auto", "direct" or "iterative".
        petsc_options: Options for the linear solver, such as {"ksp_rtol": 1e-10}.
        check_memory: Whether to refuse a solve that is estimated not to fit in memory.
        terms: Functions that add your own terms to R13's weak form.

    Every outer facet (a cell's face on the boundary) needs exactly one condition. The key "*"
    covers all that have no other, including the outer faces of solids. It leaves out gas-solid
    interfaces, periodic partners, groups of facets inside the mesh, and the axis of an axisymmetric
    problem, which then needs no entry. A solution has the flows of "*" as a whole, and also those
    of each named boundary within it, unless the condition is an `Inflow`, `Periodic` or a wall with
    a `power`.
    """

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
        self._equations()  # building the solver checks the arguments that are its own
        # The kind of run is not known yet, so check the data as amplitudes, which may be negative.
        for part in (self._amplitudes.imag, self._amplitudes.real):
            self.model.assign(part, 0.0)
        validity.warn_of_accommodation(self.model)
        validity.warn_of_straight_cells(self.model)
        validity.warn_of_short_circuits(self.model)
        validity.warn_of_unlike_ends(self.model, self._amplitudes)
        validity.warn_of_data_about_axis(self.model, self._amplitudes)

    def solve(self, tolerance: float | None = None, goals: Any = None) -> Solution[Problem]:
        """Find the steady state. Data that vary in time are taken at t = 0.

        With a `tolerance`, such as 0.01, the mesh and the Boltzmann equation's velocities are
        refined until the `goals` have that relative error. Each goal names a result as
        `Solution.error` does, as in [("force", "body"), "v"]. The default goals are the integrals
        over all boundaries.

        Returns a `Solution`, and raises SolveError if the solver fails or its result is not finite.
        """
        if tolerance is not None or goals is not None:
            return self._within(None, tolerance, goals)
        return self._solution(self._solved(self._data, None))

    def harmonic(
        self, omega: Any, tolerance: float | None = None, goals: Any = None
    ) -> Solution[Problem]:
        """Find the periodic response to boundary values and sources that oscillate as exp(iωt).

        Their values at t = 0 are taken as amplitudes, and may be complex to give a phase. The
        `Solution` that is returned holds complex amplitudes too. `omega` is the angular frequency;
        with units it is in rad/s, or text such as "20 kHz". `tolerance` and `goals` are as in
        `solve`.
        """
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
        """Yield a `Solution` after every time step, up to the time `end`.

        `step` is the length of a step, but the last one may be shorter. With units, both are in
        seconds, or text such as "5 us". `initial` is described under `initial_state`.

        `method` is "tr-bdf2" or "crank-nicolson". Both are of second order, but only TR-BDF2 damps
        the fastest modes. Under Crank-Nicolson, a wall's or solid's temperature with no heat
        capacity behind it would oscillate from step to step, as would a solid's face that is held
        at a temperature. Such a run warns and uses TR-BDF2. After a sudden change at such a face,
        its heat flow is right only from the second step on.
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
        """The `Solution` from which `evolve` starts, which by default is the gas at rest.

        `initial` may be a steady or transient solution on the same mesh object, to continue from.
        Or it is a dict of initial fields, such as {"theta": "0.1*x"}, with any of `v`, `q_bar`,
        `sigma_bar` and `theta_internal`, and up to two of `rho`, `theta` and `p`.

        `theta` is also the initial temperature of solids and the default of `theta_internal`, and
        R13 reports it as that of a heated wall at t = 0. If neither `p` nor `rho` is given, the
        pressure jump of a periodic cell starts as a uniform gradient.
        """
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
        """A copy of this problem with some arguments changed, as in replace(knudsen=0.2).

        If only sources and boundary values change, the copy shares R13's matrix and its
        factorization, which makes its solve much faster.
        """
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
        """Converts between the user's units and the model's. With units, its `knudsen` is Kn."""
        dimension = arguments.coordinates(self.coordinates).measure_dimension(self.mesh.dimension)
        return scales(self.units, self.gas, dimension)

    # The rest is for the package's own use.

    def restore(
        self, unknowns: Unknowns, notes: Notes, time: float | None, omega: float | None
    ) -> Solution[Problem]:
        """Rebuild a solution from its saved `unknowns`.

        `notes` is what the Boltzmann solver saves beside them, and is empty for R13.
        """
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
        """The state that other data would drive, as error indicators need it.

        R13 reuses its factorization for this.
        """
        rate = self.scales.number(omega or 0, "frequency", "omega")
        state = self._equations(rate).solve(data, rate or None)
        return WholeState(self.model, state, data, 0.0, harmonic=bool(rate))

    def steady_distribution(self) -> State:
        """The steady Boltzmann state with its distribution function h, which `solve` discards."""
        return self._boltzmann.solve(self._data, keep_h=True)

    @property
    def is_driven(self) -> bool:
        """Whether any source or boundary value differs from that of the gas at rest."""
        return self._data.drives

    @property
    def boundary_keys(self) -> list[Key]:
        """Every boundary with results: those given, gas-solid interfaces, and periodic partners."""
        return self._layout.keys

    @property
    def floating_walls(self) -> list[Key]:
        """The walls whose temperature is part of the solution."""
        return list(filter(self._layout.is_floating, self._layout.keys))

    @cached_property
    def model(self) -> Model:
        """The dimensionless description of the problem that both sets of equations work from."""
        knudsen = self.scales.knudsen if self.knudsen is None else self.knudsen
        if isinstance(knudsen, Mapping):  # a solid has no Knudsen number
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
        """The data for steady and transient runs, where SI temperatures are absolute."""
        if self.units is None:
            return self._amplitudes
        return arguments.inputs(vars(self), self._layout, self.scales, amplitude=False)

    @cached_property
    def _amplitudes(self) -> Inputs:
        """The data for harmonic runs, where SI temperatures and pressures are amplitudes."""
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
        """Warn of data too large for a linear model and of misused openings; True if it warned.

        Without units the size is not checked, since the user may scale the results at will.
        """
        large = self.units is not None and validity.warn_if_nonlinear(self.model, data, time, state)
        return warn_of_openings(self.model, data, time) or large
