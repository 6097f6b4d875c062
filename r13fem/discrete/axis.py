"""Checking a 2D mesh against the axis of an axisymmetric run.

Files with six digits or in single precision leave nodes slightly off the axis, where a wall would
act as a thin wire. So a node is moved onto the axis if it is within 1e-5 of the mesh's size, and
within 5 % of its cells' height. A wall that stays further than 1e-8 of the mesh's size from the
axis is taken to be a real wire, and is not moved.

A mesh that crosses the axis is refused, and so is a wall on the axis. These get a warning:

- A `Symmetry` lies on the other axis, and has "axis" in its name or is over 1.25 times as long as
  the mesh is wide. Naming the boundary on the real axis "axis" silences the warning.
- The innermost boundary is a `Symmetry` beside the axis. A specular cylinder should be given as
  `Wall(accommodation=0)` instead.
- A wire within 1e-5 of the mesh's size from the axis has cells over 20 radii high.
"""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import dolfinx
import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Boundary, Symmetry, Wall
from r13fem.discrete.patches import REST
from r13fem.forms import Axisymmetric, Cartesian
from r13fem.mesh import Mesh
from r13fem.mesh.exchange import extent
from r13fem.mesh.geometry import CellMaps, exterior_facets
from r13fem.mesh.groups import Key
from r13fem.support.errors import InputError, quoted
from r13fem.support.internals import with_points
from r13fem.support.parallel import warn

# Lengths as fractions of the mesh's size.
ROUNDING = 1e-5  # the error of coordinates with six digits
_THINNEST_WIRE = 1e-8
_EXACT = 1e-12  # of the mesh's radius: a node this near is on the axis without being moved

_OF_A_CELL = 0.05  # the most that a node may move, as a share of its cells' radial extent
_ELONGATED = 1.25  # length per width, from which a line of symmetry looks like an axis

type _Facets = dict[Key, NDArray[np.int32]]  # each boundary's nodes, as (owned facet, node)
type _Conditions = dict[Key, Boundary | None]  # None for a wall of "*", which yields to the axis


def on_axis(mesh: Mesh, system: Cartesian, boundaries: Mapping[Key, Boundary]) -> Mesh:
    """Check the mesh, and move nodes that miss the axis by rounding errors onto it. Collective.

    Cells and facets keep their local numbers in the mesh that is returned.
    """
    if not (isinstance(system, Axisymmetric) and mesh.dimension == 2):
        system.check(mesh.bounds)
        return mesh
    facets, conditions = _outside(mesh, boundaries)
    near = _near_axis(mesh, system.radial)
    wires = _wires(mesh, system.radial, facets, near, conditions)
    for key in wires:
        near &= ~_on_any_rank(mesh, facets[key][near[facets[key]].all(axis=1)])
    mesh = _snapped(mesh, system.radial, near)

    x = CellMaps.of(mesh.domain).x
    lines = {key: np.concatenate(mesh.comm.allgather(x[nodes])) for key, nodes in facets.items()}
    section = _Section(system, mesh.bounds, lines, conditions)
    section.check()
    if doubt := section.doubt():
        warn(mesh.comm, doubt)
    for key, radius in wires.items():
        warn(
            mesh.comm,
            f"Boundary {key!r} runs {radius:.3g} from the axis, so it is solved as a wire of that "
            "radius. If it is the axis, give it Symmetry(). If it is a wire, grade the mesh toward "
            f"it: its cells are over {1 / _OF_A_CELL:g} radii high.",
        )
    return mesh


def other_choice(system: Cartesian) -> str:
    """A sentence to append to a message that the wrong axis may have caused."""
    if not isinstance(system, Axisymmetric):
        return ""
    name = "axisymmetric-y" if system.axis == "x" else "axisymmetric"
    return f' If {"xy"[system.radial]} is the axis, use coordinates="{name}".'


def _outside(mesh: Mesh, boundaries: Mapping[Key, Boundary]) -> tuple[_Facets, _Conditions]:
    """The nodes and condition of each outer boundary, with "*" divided into its groups."""
    facets: _Facets = {}
    conditions: _Conditions = {}
    for key in [key for key in boundaries if key != REST]:
        with suppress(InputError):  # an interface or a baffle, or a name that is refused later
            facets[key], conditions[key] = mesh.boundary(key), boundaries[key]
    if REST in boundaries:
        free = np.setdiff1d(exterior_facets(mesh.domain), np.concatenate([[], *facets.values()]))
        for name in [name for name in (*mesh.boundary_names, REST) if name not in facets]:
            facets[name] = free if name == REST else np.intersect1d(free, mesh.boundary(name))
            free = np.setdiff1d(free, facets[name])
            mirrors = isinstance(boundaries[REST], Symmetry) or _named_axis([name])
            conditions[name] = Symmetry() if mirrors else None
    nodes = partial(dolfinx.mesh.entities_to_geometry, mesh.domain, 1)
    return {key: nodes(each) for key, each in facets.items()}, conditions


def _size(bounds: NDArray[np.float64]) -> float:
    return float(np.ptp(bounds, axis=1).max())


def _on_any_rank(mesh: Mesh, nodes: NDArray[np.integer]) -> NDArray[np.bool_]:
    """A mask of the local nodes that some rank lists."""
    numbers = np.asarray(mesh.domain.geometry.input_global_indices)
    return np.isin(numbers, np.concatenate(mesh.comm.allgather(numbers[nodes.ravel()])))


def _near_axis(mesh: Mesh, radial: int) -> NDArray[np.bool_]:
    """A mask of the nodes whose radius is tiny beside both the mesh and their own cells."""
    maps = CellMaps.of(mesh.domain)
    r = maps.x[:, radial]
    tiny = abs(r) <= ROUNDING * _size(mesh.bounds)
    resolved = abs(r[maps.nodes]) > _OF_A_CELL * np.ptp(r[maps.nodes], axis=1, keepdims=True)
    return tiny & ~_on_any_rank(mesh, maps.nodes[resolved & tiny[maps.nodes]])


def _wires(
    mesh: Mesh, radial: int, facets: _Facets, near: NDArray[np.bool_], conditions: _Conditions
) -> dict[Key, float]:
    """The radius of each wall that runs near the axis, but nowhere reaches it."""
    r, radii = mesh.domain.geometry.x[:, radial], {}
    for key, nodes in facets.items():
        if not isinstance(conditions[key], Symmetry):
            along = nodes[near[nodes].all(axis=1)]
            radii[key] = mesh.comm.allreduce(r[along].min(initial=np.inf), min)
    return {k: r for k, r in radii.items() if _THINNEST_WIRE * _size(mesh.bounds) < r < np.inf}


def _snapped(mesh: Mesh, radial: int, nodes: NDArray[np.bool_]) -> Mesh:
    x = CellMaps.of(mesh.domain).x.copy()
    if not mesh.comm.allreduce(np.any(abs(x[nodes, radial]) > _EXACT * mesh.bounds[radial, 1] / 2)):
        return mesh
    x[nodes, radial] = 0
    moved = replace(mesh, domain=with_points(mesh.domain, x), bounds=extent(mesh.comm, x))
    return moved.on(mesh.surfaces)


@dataclass(frozen=True)
class _Section:
    """A mesh's outline and conditions, for one choice of the axis. The same on every rank."""

    system: Axisymmetric
    bounds: NDArray[np.float64]
    lines: Mapping[Key, NDArray[np.float64]]  # (facet, node, coordinate)
    conditions: _Conditions

    def check(self) -> None:
        """Refuse a mesh across the axis, and say if the other axis would do."""
        try:
            self.system.check(self.bounds)
        except InputError as error:
            raise InputError(f"{error}{other_choice(self.system) * self._other.fits}") from None

    def doubt(self) -> str:
        """Why the axis may not be where the user thinks, in words; "" if there is no such sign.

        A half model has a line of symmetry on both axes, and is a valid problem about either. So
        the names decide, or else the shape: most bodies of revolution are longer than wide.
        """
        axis, radius, other = self.system.axis, "xy"[self.system.radial], self._other
        own, across = self.mirrors_at(0), other.mirrors_at(0)
        width = np.ptp(self.bounds[self.system.axial])
        elongated = sum(across.values()) > _ELONGATED * width
        likely = (elongated or _named_axis(across)) and not _named_axis(own)
        if likely and other.plausible and not self._blocked:
            return (
                f"The line of symmetry {quoted(across)} at {other.line} looks like the axis, but "
                f"the mesh is turned about {axis}.{other_choice(self.system)} If that line is a "
                f"mid-plane, name the boundary on the axis 'axis', or shift the mesh along {axis}."
            )
        inner = self.bounds[self.system.radial, 0]
        if not own and (beside := self.mirrors_at(inner)):
            return (
                f"The line of symmetry {quoted(beside)} lies at {radius} = {inner:g}, so it is "
                f"solved as a cylinder around the axis {self.line}. If it is the axis, "
                "shift the mesh onto it. For a specular cylinder, use Wall(accommodation=0)."
            )
        return ""

    @property
    def _other(self) -> "_Section":
        return replace(self, system=Axisymmetric(axis="xy"[self.system.radial]))

    @property
    def line(self) -> str:
        return f"{'xy'[self.system.radial]} = 0"

    @property
    def _slack(self) -> float:
        """How far a line may be from a given radius."""
        return min(ROUNDING * _size(self.bounds), 1e-3 * np.ptp(self.bounds[self.system.radial]))

    @property
    def fits(self) -> bool:
        return bool(self.bounds[self.system.radial, 0] >= -self._slack)

    @property
    def plausible(self) -> bool:
        """Whether this could be the axis that was meant.

        The mesh must lie on one side of it, with no wall on it. The outermost boundary must be
        neither a `Symmetry` nor a wall that moves radially.
        """
        radial = self.system.radial
        outer = self.bounds[radial, 1]
        swells = any(
            _moves_along(self.conditions[key], radial)
            for key, x in self.lines.items()
            if len(x) and (x[..., radial] >= outer - self._slack).all()
        )
        return self.fits and not (self._blocked or swells or self.mirrors_at(outer))

    @property
    def _blocked(self) -> bool:
        """Whether the axis has a condition other than Symmetry."""
        return any(
            (abs(x[..., self.system.radial]) <= self._slack).all(axis=1).any()
            for key, x in self.lines.items()
            if not isinstance(self.conditions[key], Symmetry | None)
        )

    def mirrors_at(self, radius: float) -> dict[Key, float]:
        """The length of each `Symmetry` boundary that runs parallel to the axis at this radius."""
        lengths = {}
        for key, x in self.lines.items():
            there = (abs(x[..., self.system.radial] - radius) <= self._slack).all(axis=1)
            length = np.ptp(x[there, :, self.system.axial], axis=1).sum()
            if length > self._slack and isinstance(self.conditions[key], Symmetry):
                lengths[key] = float(length)
        return lengths


def _moves_along(boundary: Boundary | None, index: int) -> bool:
    """Whether it is a wall whose velocity is given by components, with this one among them."""
    velocity = boundary.velocity if isinstance(boundary, Wall) else None
    return isinstance(velocity, list | tuple) and [*velocity, 0, 0][index] not in (0, "0")


def _named_axis(keys: Iterable[Key]) -> bool:
    return any("axis" in str(key).casefold() for key in keys)
