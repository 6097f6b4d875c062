"""A solution, and what can be asked of it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from operator import methodcaller
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from r13fem.boundaries import Wall
from r13fem.discrete import sampling
from r13fem.discrete.equations import FLOWS, Report, State
from r13fem.discrete.model import Model
from r13fem.discrete.whole_state import WholeState
from r13fem.fields import field_names, unpacked
from r13fem.integrals import boundary_tables, kinds_on_boundary, solve_facts
from r13fem.mesh.groups import Key
from r13fem.mesh.locate import Located
from r13fem.support.display import mime_bundle
from r13fem.support.errors import InputError, point_text, unknown_name
from r13fem.support.parallel import warn

type Reading = Callable[[Solution], Any]

# The methods that have an error: those that take a boundary, and the others.
_OF_MODES = ("generalized_force", "damping", "stiffness")
ON_BOUNDARIES = ("mass_flow", "heat_flow", "force", "torque", "wall_temperature", *_OF_MODES)
_IN_THE_GAS = ("mean", "mass", "entropy")


class Estimator(Protocol):
    """What finds the errors of a solution."""

    def absolute(self, solution: "Solution", read: Reading, part: str | None) -> Any: ...

    def relative(self, solution: "Solution", field: str, part: str | None) -> float: ...


@dataclass(frozen=True, eq=False)
class Solution[P]:
    """The gas at one time, in the steady state, or as complex amplitudes of exp(iωt).

    Every rank must make the same calls, and gets the same answers. They are in SI if the problem
    has units. Integrals are per unit of depth on a plane 2D mesh, and per unit of area on a 1D one.
    A notebook displays a solution as the table of its integrals over the boundaries.
    """

    problem: P = field(repr=False)  # the `Problem` that made it
    time: float | None
    omega: float | None
    report: Report
    whole: WholeState = field(repr=False)  # for the package's own use
    estimator: Estimator = field(repr=False)  # likewise

    def sample(self, points: ArrayLike, outside: str = "raise") -> dict[str, NDArray[Any]]:
        """The fields at points of shape (n, mesh dimension).

        `rho`, `theta` and `p` have shape (n,); `v`, `q` and `q_bar` (n, 3); `sigma` and
        `sigma_bar` (n, 3, 3). A polyatomic gas adds `theta_internal`. A solid has `theta` and `q`,
        and NaN for the rest. A point outside the mesh is an error, unless `outside="nan"`.
        """
        if outside not in ("raise", "nan"):
            raise unknown_name("choice for outside", outside, ("raise", "nan"))
        mesh = self._model.layout.whole.mesh
        found = self._model.layout.locate(points)
        if outside == "raise" and found.outside.any():
            first = np.reshape(points, (len(found.outside), -1))[found.outside][0]
            low, high = map(point_text, mesh.bounds.T)
            raise InputError(
                f"{found.outside.sum()} of {len(found.outside)} points are outside the mesh, first "
                f"{point_text(first)}. The mesh spans {low} to {high}."
            )
        return self._fields(self._at(found))

    def mean(self, field: str) -> Any:
        """The average over the gas of one of the fields of `sample`."""
        if field not in self.fields:
            raise unknown_name("field", field, self.fields)
        return self._result(field, self._integral(field) / self._model.volume)

    def mass_flow(self, boundary: Key) -> Any:
        """The mass flow through a boundary, ∮ v·n, which is positive out of the gas."""
        return self._result("mass_flow", self.flows(boundary, FLOWS["mass_flow"]).item())

    def heat_flow(self, boundary: Key) -> Any:
        """The heat flow through a boundary, ∮ q·n, which is positive out of the gas."""
        return self._result("heat_flow", self.flows(boundary, FLOWS["heat_flow"]).item())

    def force(self, boundary: Key) -> NDArray[Any]:
        """The force of the gas on a boundary, ∮ (p n + σ n), less that of the gas at rest."""
        return self._result("force", self.flows(boundary, FLOWS["force"]))

    def torque(self, boundary: Key, about: ArrayLike = (0, 0, 0)) -> NDArray[Any]:
        """The torque of the gas on a boundary: the moment of `force` about a point."""
        centre = np.ravel(about)
        if centre.dtype.kind not in "iuf" or len(centre) > 3 or not np.isfinite(centre).all():
            raise InputError(f"about must be a point, such as (0, 1, 0), not {about!r}.")
        torque = self.flows(boundary, FLOWS["torque"])
        if centre.any():
            arm = np.pad(centre, (0, 3 - len(centre)))
            torque = torque - np.cross(arm, self.flows(boundary, FLOWS["force"]))
        return self._result("torque", torque)

    def generalized_force(self, boundary: Key) -> Any:
        """The force of the gas on a vibrating wall's mode shape φ, which is ∮ (p n + σ n)·φ*.

        φ is the walls' velocity, divided by the greatest speed that any of them has.
        """
        return self._result("generalized_force", self._per_speed(boundary, 1))

    def damping(self, boundary: Key) -> float:
        """The damping coefficient c that the gas adds to a moving wall.

        It is defined by generalized force = −c·speed − k·displacement, where the speed and the
        displacement are those of the point that moves most.
        """
        return self._result("damping", -self._impedance(boundary).real)

    def stiffness(self, boundary: Key) -> float:
        """The spring constant k that the gas adds to a vibrating wall, as defined in `damping`.

        It is positive where the gas is compressed, and negative where the inertia of the gas that
        the wall carries along dominates.
        """
        omega = (self.omega or 0.0) / self._result("frequency", 1.0)
        return self._result("stiffness", omega * self._impedance(boundary).imag)

    def wall_temperature(self, boundary: Key) -> Any:
        """The mean temperature of a wall, such as a solid's surface or a heater of given power."""
        key = self._model.layout.key(boundary)
        if not isinstance(self._model.layout.condition(key), Wall):
            raise InputError(f"Boundary {boundary!r} is no Wall, so it has no wall temperature.")
        if np.isnan(mean := self.mean_temperature(key)):
            raise InputError(f"This solution was saved without the temperature of {boundary!r}.")
        return self._result("wall_temperature", mean)

    def mass(self) -> Any:
        """The mass of the gas beyond that of the gas at rest, ∫ ρ."""
        return self._result("mass", self._integral("rho").item())

    def entropy(self) -> float:
        """The entropy of the departure from rest, −½ ∫ (ρ² + 3/2 θ² + |v|² + 2/5 |q̄|² + ½ |σ̄|²).

        Internal energy and solids add their heat capacity times their θ² to the integrand. A
        harmonic solution gives the mean over a period.
        """
        return self._result("entropy", self.whole.entropy())

    def error(self, kind: str, of: Key | None = None, part: str | None = None) -> Any:
        """An estimate of the error, measured from the exact linearized Boltzmann equation.

        `kind` names a method and `of` is its argument, as in error("force", "inner") or
        error("mean", "v"). The error is absolute, in that result's unit and shape. Or `kind` is a
        field, as in error("v"), and the error is relative, as a root mean square over the gas.

        `part` is "discretization", or "model" for what no refinement removes. The first call for
        each takes further solves.
        """
        if kind in self.fields and of is None:
            return self.estimator.relative(self, kind, part)
        return self.error_of(self.reading(kind, of), part)

    def unit(self, name: str) -> str:
        """The unit of a field or an integral, given by name; "" if the problem has no units."""
        return self._model.scales.unit(name)

    # The rest is for the package's own use.

    @property
    def state(self) -> State:
        return self.whole.gas

    @property
    def fields(self) -> tuple[str, ...]:
        """The names of the fields that this gas has."""
        return field_names(self._model.scales.gas.internal is not None)

    def reading(self, kind: str, of: Key | None) -> Reading:
        """A function that calls the named method of a solution, if that result has an error."""
        if kind in self.fields:
            raise InputError(
                f"The error of the field {kind!r} is that over the whole gas, so it takes no "
                f"{of!r}. Write error({kind!r}), or error({kind!r}, part='model') for a part."
            )
        if kind not in (kinds := (*ON_BOUNDARIES, *_IN_THE_GAS)):
            raise unknown_name("integral or field", kind, (*kinds, *self.fields))
        needs = "a boundary" if kind in ON_BOUNDARIES else "a field" * (kind == "mean")
        if bool(needs) == (of is None):
            raise InputError(f"{kind!r} takes {needs or 'no argument'}, not {of!r}.")
        return methodcaller(kind, *[of] * bool(needs))

    def error_of(self, read: Reading, part: str | None) -> Any:
        """The absolute error of what `read` finds of this solution."""
        return self.estimator.absolute(self, read, part)

    def deviations(self, points: ArrayLike) -> dict[str, NDArray[Any]]:
        """The fields in model units, and NaN outside the mesh."""
        return unpacked(self._at(self._model.layout.locate(points)))

    def sample_cells(self, cells: ArrayLike, reference: ArrayLike) -> dict[str, NDArray[Any]]:
        """The fields and the position "x" at the same reference points of this rank's cells."""
        grid = self._model.layout.whole
        where = np.asarray(cells, np.int32), np.ascontiguousarray(reference, np.float64)
        fields = self._fields(sampling.in_cells(grid, self.whole, *where))
        return fields | {"x": sampling.positions(grid, *where)}

    def flows(self, boundary: Key, indices: Sequence[int]) -> NDArray[Any]:
        """Some of the `FLOWS` through a boundary, in model units."""
        return self.whole.flows(self._model.layout.key(boundary), indices)

    def mean_temperature(self, key: Key) -> Any:
        """The mean temperature of a wall, in model units."""
        return self.whole.wall_temperature(key)

    def wall_speed(self) -> float:
        """The greatest speed of any wall, in model units."""
        return self.whole.wall_speed()

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """The table of integrals that IPython displays.

        Integrals are collective, and one rank alone may display a solution. So on several ranks
        this gives the caption without the table.
        """
        units = {kind: self.unit(kind) for kind in ON_BOUNDARIES}
        state = "Steady state"
        if self.omega is not None:
            state = f"Amplitudes at omega = {self.omega:.6g} {self.unit('frequency')}"
        elif self.time is not None:
            state = f"State at t = {self.time:.6g} {self.unit('time')}"
        facts = [state.strip(), *solve_facts(vars(self.report))]
        facts += ["dimensionless"] * (not units["force"])
        caption, mesh = ", ".join(facts), self._model.grid.mesh
        if mesh.comm.size > 1:
            return mime_bundle(f"{caption}. For an integral, call its method on every rank.", [])
        values = {str(key): self._on_boundary(key) for key in self._model.layout.keys}
        return mime_bundle(caption, boundary_tables(values, units, mesh.dimension))

    def _on_boundary(self, key: Key) -> dict[str, Any]:
        """A boundary's results, with its damping if moving walls alone drive an oscillation."""
        layout, values = self._model.layout, {}
        moves = getattr(layout.condition(key), "velocity", None) is not None
        vibrating = moves and self.omega is not None and not self.whole.other_drives
        for kind in kinds_on_boundary(layout.is_floating(key), vibrating):
            with suppress(InputError):  # it is not defined here, or an old file lacks it
                values[kind] = getattr(self, kind)(key)
        return values

    @property
    def _model(self) -> Model:
        return self.whole.model

    def _at(self, found: Located) -> NDArray[Any]:
        grid = self._model.layout.whole
        own = sampling.at_points(grid, self.whole, found.cells, found.reference)
        values = np.zeros((len(found.outside), own.shape[1]), own.dtype)
        values[found.index] = own
        values = grid.comm.allreduce(values)
        values[found.outside] = np.nan
        return values

    def _per_speed(self, boundary: Key, power: int) -> Any:
        """The work on a wall, divided by a power of the greatest speed."""
        work, speed = self.flows(boundary, FLOWS["work"]).item(), self.wall_speed()
        if np.isnan(work):
            raise InputError("This solution was saved without generalized forces. Solve it again.")
        wall = self._model.layout.condition(self._model.layout.key(boundary))
        if not (speed and isinstance(wall, Wall)):
            raise InputError(
                f"Boundary {boundary!r} has no mode of motion. Give that as a Wall's velocity."
            )
        return work / speed**power

    def _impedance(self, boundary: Key) -> complex:
        if self.time is not None:
            raise InputError("Damping and stiffness need a harmonic or steady solution.")
        impedance = self._per_speed(boundary, 2)
        if others := self.whole.other_drives:
            warn(
                self._model.grid.comm,
                f"This damping or stiffness includes the force due to the {others[0]}. For the "
                "mode's own, drive the gas by the walls' velocities alone.",
            )
        return impedance

    def _integral(self, field: str) -> Any:
        return unpacked(sampling.integrals(self._model.grid, self.state, self._model.weights))[
            field
        ][()]

    def _fields(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        found = unpacked(values)
        return {name: self._result(name, found[name]) for name in self.fields}

    def _result(self, kind: str, value: Any) -> Any:
        return self._model.scales.result(kind, value, amplitude=self.omega is not None)
