"""The boundary conditions that users put on a problem.

Each class holds the user's values, and its `term` gives its part of R13's weak form. The Boltzmann
solver reads the same values. A temperature, velocity or pressure may be a number, a formula or a
function, and None stands for that of the gas at rest.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any, ClassVar

from ufl import zero
from ufl.core.expr import Expr

from r13fem.data.datum import detach
from r13fem.forms import Moments, Surface, cross_sector, heat_sector, normal_flow, shear_sector
from r13fem.forms.walls import leak_rate, reservoir
from r13fem.support import subclasses
from r13fem.support.checks import is_number
from r13fem.support.errors import InputError


class Boundary(ABC):
    """The base class of boundary conditions.

    To write your own, make a frozen dataclass that subclasses this class or `Wall`, and define
    `term`.
    """

    # The attributes that hold data, each with its kind of quantity; a subclass may add more.
    # `term` finds them in `at.data`. One that is absent or None has the value of the gas at rest.
    DATA: ClassVar[Mapping[str, str]] = {"temperature": "theta", "velocity": "v", "pressure": "p"}

    @abstractmethod
    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        """This boundary's integrand in R13's weak form, as a UFL expression.

        `u` and `test` are the trial and test functions, and `at` holds the normal and the
        boundary's data. The result must be linear in the unknowns and the data together.
        """


@dataclass(frozen=True)
class Wall(Boundary):
    """A solid surface, along which the gas slips and at which its temperature jumps.

    `Wall()` is at rest, at the temperature of the gas at rest, and reflects diffusely. Give at most
    one of `temperature`, `heat_flux` and `power`. These and the velocity may be numbers, formulas
    such as "0.1*x", or functions. In a problem with units they may be like "310 K" or "2 mW".

    Args:
        temperature: Absolute with units, and otherwise the relative deviation from rest.
        velocity: A list of up to three components. A normal component blows gas through the wall.
            In a harmonic run it is the mode shape for `Solution.damping` and `stiffness`.
        accommodation: Maxwell's accommodation coefficient χ, the fraction of molecules that are
            re-emitted diffusely. The others reflect specularly, so 0 is a frictionless, insulating
            wall. R13 also accepts values between 1 and 2, with a warning.
        thermal_accommodation: The fraction of molecules that leave at the wall's temperature, from
            0 up to `accommodation`, which is its default. Helium on a technical surface has about
            0.4, against an accommodation of 0.9.
        heat_flux: The heat per area that the wall gives off. Its temperature is then solved for at
            each point. With 0 the wall is insulated, but still has friction.
        power: The total heat that the wall gives off, which may vary in time. Its temperature is
            then uniform, as on a wire or a metal plate, and `Solution.wall_temperature` gives it.
            On a Cartesian 2D mesh the power is per depth, and in 1D per area.

    R13's heat flux is continuous, so it cannot follow a jump in `heat_flux`, as at the edge of a
    heater in an insulated floor. The gas's temperature converges there, but the wall's keeps rising
    as the mesh is refined: by 3 to 4 % with each halving of the cells for a heater 5 Kn wide, and
    by 0.3 % for one 25 Kn wide. A `power`, a `Solid` under the heater, or the Boltzmann equation
    avoids this.

    If no temperature is given anywhere, a steady state is refused unless the heat put in sums to
    zero. The level of the temperature is then arbitrary. It is set to that of the gas at rest at
    one point of the heated walls and solids: the one with the least x, then y, then z.

    On a group of facets inside the gas, a wall is a baffle without thickness. Both sides get the
    same values, and integrals are over both. A `power` is the total, at one temperature. A
    `heat_flux` is that of each side, and no heat crosses between them. `sample` on a baffle gives
    one side or the other, so move the point slightly to choose. Among quadrilaterals or hexahedra,
    a baffle must be at least two facets wide between its free edges. If the group also has facets
    on the outside or on a solid, only those count, because the inner ones are often seams of the
    geometry; to make a baffle, put the inner facets in a group of their own. A baffle that closes
    off a whole region gets a warning, since that region may not be meant as gas.
    """

    temperature: Any = None
    velocity: Any = None
    accommodation: float = 1.0
    _: KW_ONLY
    thermal_accommodation: float | None = None
    heat_flux: Any = None
    power: Any = None

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        subclasses.make_room(cls)

    def __post_init__(self) -> None:
        detach(self)
        subclasses.note_unset(self)
        _check_accommodation(self.accommodation)
        thermal = thermal_accommodation(self)
        if not (is_number(thermal) and 0 <= thermal <= self.accommodation):
            raise InputError(
                "thermal_accommodation must be a number from 0 to the accommodation, "
                f"{self.accommodation:g}, not {thermal!r}."
            )
        names = ("temperature", "heat_flux", "power")
        if len(given := [name for name in names if _declared(self, name) is not None]) > 1:
            raise InputError(f"A wall takes its {given[0]} or its {given[1]}, not both.")

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        return _wall_term(u, test, at, self.accommodation, 0.0, thermal_accommodation(self))


@dataclass(frozen=True)
class Opening(Boundary):
    """An inlet or outlet at a given pressure, for a cut through a long passage.

    It has no entrance loss. Where the gas opens into a vessel or a far field, use `Reservoir`.

    An opening is modelled as a porous wall. With χ̃ = 2χ/(2 − χ) for the accommodation χ, and with
    the wall's own normal velocity v_n^W, the gas leaves at

        v_n = v_n^W + permeability·χ̃/√(2π)·(p + σ_nn − pressure).

    Args:
        pressure: Absolute with units, as in "p0 + 10 Pa", and otherwise the relative deviation
            from rest. The default is the pressure of the gas at rest.
        permeability: A large one, like the default, prescribes the pressure, and a small one
            prescribes the normal velocity.
        temperature, velocity, accommodation: As for a `Wall`. So a temperature that varies along
            the opening makes the gas creep, and an accommodation of 0 closes the opening. For one
            with hardly any friction, use 1e-3.
    """

    pressure: Any = None
    _: KW_ONLY
    permeability: float = 1e9
    temperature: Any = None
    velocity: Any = None
    accommodation: float = 1.0

    def __post_init__(self) -> None:
        detach(self)
        _check_accommodation(self.accommodation)
        if not (is_number(self.permeability) and 0 <= self.permeability < math.inf):
            raise InputError(
                f"permeability must be a finite number, 0 or more, not {self.permeability!r}."
            )

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        return _wall_term(u, test, at, self.accommodation, self.permeability)


@dataclass(frozen=True)
class Reservoir(Boundary):
    """Gas that continues beyond the boundary, as in a vessel or the far field of a body.

    `pressure`, `temperature` and `velocity` give its state, by default the gas at rest. Molecules
    enter from that state, and those that leave are lost.

    The entering molecules also carry the heat flux and stress that the state's gradients imply. So
    a uniform stream, a uniform temperature gradient, rigid rotation and uniform shear all pass
    through an empty domain unchanged. The gradient across the boundary counts too: on a boundary at
    x = 1, temperature="x" sends heat in, and temperature=1 does not.

    Gradients are taken by finite differences, so a function is also called just outside the mesh,
    where it may return NaN but must not raise. In coordinates of your own, a reservoir must be at
    rest and have a constant temperature. `term` finds the gradients in `at.data`, as grad_theta and
    grad_v.
    """

    pressure: Any = None
    _: KW_ONLY
    temperature: Any = None
    velocity: Any = None

    def __post_init__(self) -> None:
        detach(self)

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        return reservoir(u, test, at)


@dataclass(frozen=True)
class Symmetry(Boundary):
    """A symmetry plane, or the axis of an axisymmetric problem.

    It acts as a wall at rest that reflects all molecules specularly, so it passes no mass or heat,
    and has no friction.
    """

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        return _wall_term(u, test, at, accommodation=0.0, permeability=0.0)


@dataclass(frozen=True)
class Inflow(Boundary):
    """An inlet with a known mass flow, modelled as a diffuse wall that blows evenly.

    The velocity profile develops within about one width of the inlet. For another profile, give a
    `Wall` a normal velocity.

    Args:
        mass_flow: The total into the gas, which may be negative and may vary in time. With units
            it may be like "1 mg/min", "5 sccm" or "0.1 mbar*l/s". On a Cartesian 2D mesh it is per
            depth, and in 1D per area. `term` finds it in `at.data`, divided by the inlet's area.
        temperature: That of the entering gas, by default that of the gas at rest.
    """

    mass_flow: Any
    _: KW_ONLY
    temperature: Any = None

    def __post_init__(self) -> None:
        detach(self)
        if self.mass_flow is None:
            raise InputError("An Inflow needs its mass_flow, such as 0.01 or '5 sccm'.")

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        blowing = replace(at, data={**at.data, "velocity": -at.data["mass_flow"] * at.n})
        return _wall_term(u, test, blowing, accommodation=1.0, permeability=0.0)


@dataclass(frozen=True)
class Periodic(Boundary):
    """Joins a face to the opposite one, so that the mesh is one cell of a repeating pattern.

    For example, {"left": Periodic("right", pressure_jump=-0.01)} drives gas to the right. A cell
    may have up to three such pairs, and both faces of each report their flows.

    Args:
        partner: The name or number of the opposite face, which gets no condition of its own. A
            translation must map the mesh of one face onto that of the other.
        pressure_jump: The pressure on the partner minus that on this face, by default 0. It may
            vary in time. All other fields repeat.

    In a steady state, the cell's mean density is that of the gas at rest. If a face cuts through a
    body, the force on that body lacks the pressure jump times the area of the cut.

    Under R13 the two faces share their degrees of freedom. The flows through them balance exactly
    in a steady state, but in a transient only to second order in the cell size. R13's interior
    penalty, which stabilizes the elements, does not act across the faces. So shifting the cell
    changes the result by a part of the discretization error: for the flow through a lattice of
    posts, by 1e-3 on 8 cells a side and 1e-6 on 32. Under the Boltzmann equation that change is
    below 1e-7.
    """

    partner: str | int
    _: KW_ONLY
    pressure_jump: Any = None

    def __post_init__(self) -> None:
        detach(self)
        if not (isinstance(self.partner, str) or is_number(self.partner, Integral)):
            raise InputError(
                f"Periodic takes the name or number of the opposite face, not {self.partner!r}."
            )

    def term(self, u: Moments, test: Moments, at: Surface) -> Expr:
        return zero()  # the two faces share their unknowns


# The built-in conditions, under their names in case files and saved solutions.
BOUNDARIES: dict[str, type[Any]] = {
    "wall": Wall,
    "opening": Opening,
    "reservoir": Reservoir,
    "symmetry": Symmetry,
    "inflow": Inflow,
    "periodic": Periodic,
}

# Data that have no default, so a boundary has them only if given; each with its kind of quantity.
_DRIVES = {
    "heat_flux": "heat_flux",
    "power": "heat_flow",
    "mass_flow": "mass_flow",
    "pressure_jump": "pressure_difference",
}


def data_kinds(boundary: Boundary) -> dict[str, str]:
    """The names of a boundary's data, each with its kind of quantity, such as "theta" or "v"."""
    given = {name: kind for name, kind in _DRIVES.items() if _declared(boundary, name) is not None}
    return {**boundary.DATA, **given}


def heating(boundary: Boundary) -> str | None:
    """Which of "heat_flux" and "power" a wall has in place of a temperature."""
    return next((n for n in ("heat_flux", "power") if _declared(boundary, n) is not None), None)


def thermal_accommodation(boundary: Boundary) -> float:
    """A boundary's accommodation of energy, which by default is that of momentum."""
    if (given := _declared(boundary, "thermal_accommodation")) is not None:
        return given
    return getattr(boundary, "accommodation", 0.0 if isinstance(boundary, Symmetry) else 1.0)


def is_own(boundary: Boundary) -> bool:
    """Whether the boundary has one of the package's own terms and sets of data, not a user's."""
    kind = type(boundary)
    return kind.term in [own.term for own in BOUNDARIES.values()] and kind.DATA is Boundary.DATA


def _declared(boundary: Boundary, name: str) -> Any:
    """A built-in class's argument, or None if a subclass uses that name for something else."""
    return subclasses.argument(boundary, name, list(BOUNDARIES.values()))


def _wall_term(
    u: Moments,
    test: Moments,
    at: Surface,
    accommodation: float,
    permeability: float,
    thermal: float | None = None,
) -> Expr:
    """One form for walls, openings and symmetry planes, so that they share compiled code."""
    law = at.law(accommodation, thermal)
    leak = leak_rate(at, law, permeability)
    sectors = (heat_sector, shear_sector, cross_sector)
    return normal_flow(u, test, at, leak) + sum(sector(u, test, at, law) for sector in sectors)


def _check_accommodation(value: float) -> None:
    if not (is_number(value) and 0 <= value < 2):
        raise InputError(
            f"accommodation must be a number from 0 (specular) to 1 (diffuse), not {value!r}. "
            "Values below 2 are accepted with a warning."
        )
