"""Which cells are gas and which are solid, and which condition holds on each boundary."""

from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import (
    Boundary,
    Periodic,
    Symmetry,
    Wall,
    heating,
    is_own,
    thermal_accommodation,
)
from r13fem.discrete.axis import on_axis
from r13fem.discrete.grid import Grid
from r13fem.discrete.patches import REST, Patches, Place
from r13fem.mesh import Mesh
from r13fem.mesh.checks.soundness import warn_of_loose_solids
from r13fem.mesh.exchange import fetch, sort_rows
from r13fem.mesh.geometry import cell_facets, input_cells
from r13fem.mesh.groups import Key
from r13fem.mesh.locate import Located
from r13fem.support.errors import InputError


class Layout:
    """A problem's mesh, cut open along its thin baffles and divided into gas and solids.

    `whole` is the grid of all cells, and `gas` is that of the gas alone. Without solids they are
    the same object. The boundaries of both are the `Patches`, under their keys. Building it is
    collective.
    """

    def __init__(self, grid: Grid, boundaries: Mapping[Key, Boundary], solids: list[Key]) -> None:
        self.given_mesh, self.partners = grid.mesh, _partners(boundaries)
        grid = _on(on_axis(grid.mesh, grid.coordinates, boundaries), grid)
        patches = self._patches = Patches(grid, boundaries, [*self.partners.values()], solids)
        self.baffles, self.closed_off = patches.baffles, patches.closed_off
        self.boundaries = self.conditions(boundaries)  # by patch, without the periodic partners
        self._members = {key: [key] for key in patches.facets}
        # Flows are reported for the given keys, the names that "*" covers, interfaces and partners.
        self.keys = [key for key in boundaries if key != REST or patches.owners]
        if REST in [*boundaries, *self.partners.values()]:
            self._members |= (covered := patches.covered())
            self.keys += list(covered)[1:]
        self.interfaces = [key for key in patches.facets if patches.touches(key, Place.INTERFACE)]
        self.keys = list(dict.fromkeys([*self.keys, *self.interfaces, *self.partners.values()]))
        in_gas = Place.OUTSIDE_GAS, Place.IN_GAS, Place.INTERFACE
        self.gas_keys = [key for key in patches.facets if patches.touches(key, *in_gas)]

        mesh, groups, parents = grid.mesh, patches.groups(), np.zeros(0)
        if solids or patches.baffles or patches.owners:
            mesh = mesh.regrouped(groups)
        if patches.baffles:
            numbers = dict(zip(patches.facets, groups, strict=True))
            mesh, parents = mesh.opened([numbers[key].number for key in patches.baffles])
        # Cells keep their input rows. Opening a baffle may halve some, the `parents`, whose second
        # halves are added at the end.
        self.parents = parents if len(parents) else None
        self.whole = self.gas = _on(mesh, grid)
        # For each local cell of the gas, its index in `whole`.
        self.in_whole = np.arange(len(self.whole.scalars.dofmap.list), dtype=np.int32)
        self.solid_faces: dict[Key, NDArray[np.int32]] = {}  # their outer facets, in `whole`
        if solids:
            self._split(solids)
        self.gas.mesh.check_boundaries(self.gas_keys)
        for key in self.floating:
            _check_floating(self.owner(key), self.boundaries[key], key in self.interfaces)

    @property
    def floating(self) -> list[Key]:
        """The gas's walls whose temperature is unknown."""
        return list(filter(self.is_floating, self.gas_keys))

    def is_floating(self, key: Key) -> bool:
        """Whether this boundary is a wall whose temperature is part of the solution."""
        return key in self.interfaces or bool(heating(self.condition(key)))

    @property
    def gas_cells(self) -> NDArray[np.int32]:
        """The indices in `whole` of the gas's owned cells."""
        return self.in_whole[: self.gas.cell_count]

    @property
    def rows(self) -> NDArray[np.int64]:
        """The input row of each owned cell of `whole`, which does not depend on the partition."""
        return input_cells(self.whole.domain)[: self.whole.cell_count]

    @cached_property
    def in_gas(self) -> NDArray[np.int32]:
        """For each local cell of `whole`, its index in the gas, or −1 in a solid."""
        cells = np.full(len(self.whole.scalars.dofmap.list), -1, np.int32)
        cells[self.in_whole] = np.arange(len(self.in_whole))
        return cells

    @property
    def solid_cells(self) -> NDArray[np.intp]:
        """The owned cells of `whole` that are not gas."""
        return np.flatnonzero(self.in_gas[: self.whole.cell_count] < 0)

    @cached_property
    def whole_nodes(self) -> NDArray[np.int32]:
        """For each local node of the gas, its index in `whole`."""
        nodes = np.empty(self.gas.nodes.shape[1], np.int32)
        nodes[self.gas.scalars.dofmap.list] = self.whole.scalars.dofmap.list[self.in_whole]
        return nodes

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """Extend values on the gas's owned cells to those of `whole`, with zeros in the solids."""
        spread = np.zeros((self.whole.cell_count, *values.shape[1:]), values.dtype)
        spread[self.gas_cells] = values
        return spread

    def adopted(self, values: NDArray[Any], other: "Layout") -> NDArray[Any]:
        """Values on the owned cells of another layout of this mesh, put on those of `whole`."""
        if other.whole.domain is self.whole.domain:
            return values
        if not np.array_equal(self.parents, other.parents):  # type: ignore[arg-type]
            raise InputError(
                "An initial solution must have the same thin baffles, since on this mesh opening "
                "them divides some cells."
            )
        comm = self.whole.comm
        return fetch(comm, sort_rows(comm, other.rows, values), self.rows)

    def locate(self, points: Any) -> Located:
        """As `Mesh.locate` of the whole mesh, but a point on an interface belongs to the gas."""
        gas = self.gas.mesh.locate(points)
        if self.gas is self.whole:
            return gas
        rest = self.whole.mesh.locate(points)
        left = gas.outside[rest.index]
        found = gas._replace(cells=self.in_whole[gas.cells])
        joined = (np.concatenate([a, b[left]]) for a, b in zip(found[:3], rest[:3], strict=True))
        return Located(*joined, outside=gas.outside & rest.outside)  # type: ignore[misc]

    def key(self, boundary: Key) -> Key:
        """The key that a boundary goes by here, given its name or its number."""
        if isinstance(boundary, Hashable) and boundary in self._members:
            return boundary
        members = self._patches.members(boundary)
        if len(members) == 1 and self._members[members[0]] == members:
            return members[0]
        self._members[boundary] = members
        return boundary

    def members(self, key: Key) -> list[Key]:
        """The patches that a boundary consists of."""
        return self._members[self.key(key)]

    def owner(self, patch: Key) -> Key:
        """The key under which a patch was given its condition."""
        return self._patches.owners.get(patch, patch)

    def title(self, patch: Key) -> str:
        return f"boundary {self.owner(patch)!r}"

    def conditions(self, given: Mapping[Key, Boundary]) -> dict[Key, Boundary]:
        """The condition of each patch, given those of a problem that differs only in its data."""
        patches = self._patches
        return {
            key: patches.defaults.get(key) or given[self.owner(key)]
            for key in patches.facets
            if key not in self.partners.values()
        }

    def condition(self, key: Key) -> Boundary:
        """A boundary's condition. A periodic partner has the condition of its opposite face.

        A boundary of several patches counts as a Wall only if all of them, apart from the axis, are
        walls.
        """
        if key in self.partners.values():
            return self.boundaries[self.opposite(key)]
        if key in self.boundaries:
            return self.boundaries[key]
        axis = self._patches.defaults.keys() & self._patches.owners.keys()
        found = [self.condition(k) for k in self.members(key) if k not in axis] or [Symmetry()]
        return min(found, key=lambda each: isinstance(each, Wall))

    def opposite(self, key: Key) -> Key:
        """The other face of a periodic pair."""
        return {**self.partners, **{b: a for a, b in self.partners.items()}}[key]

    def _split(self, regions: list[Key]) -> None:
        whole = self.whole
        warn_of_loose_solids(whole.mesh, whole.mesh.cells_of(regions))
        gas, _ = whole.mesh.split(regions)
        self.gas, self.in_whole = _on(gas.mesh, whole), gas.whole_cells
        of_solids = cell_facets(whole.domain)[self.solid_cells]
        with_gas = set(map(self.owner, self.gas_keys))
        for key in self._patches.facets:
            if self._patches.touches(key, Place.OUTSIDE_SOLID):
                self.solid_faces[key] = np.intersect1d(whole.mesh.boundary(key), of_solids)
                owner = self.owner(key)
                _check_solid_face(owner, self.condition(key), owner in with_gas)


def _on(mesh: Mesh, grid: Grid) -> Grid:
    """The same kind of grid on this mesh."""
    return grid if mesh is grid.mesh else Grid(mesh, grid.coordinates, grid.degree)


def _partners(boundaries: Mapping[Key, Boundary]) -> dict[Key, Key]:
    partners = {key: b.partner for key, b in boundaries.items() if isinstance(b, Periodic)}
    for key, partner in partners.items():
        if partner in boundaries or list(partners.values()).count(partner) > 1:
            raise InputError(
                f"{partner!r} is the periodic partner of {key!r}, so it takes no other condition. "
                "Name each pair of faces once, as in {'left': Periodic('right')}."
            )
    return partners


def _check_floating(key: Key, boundary: Boundary, interface: bool) -> None:
    where = "lies between the gas and a solid" if interface else f"has a {heating(boundary)}"
    if not (isinstance(boundary, Wall) and is_own(boundary) and boundary.temperature is None):
        raise InputError(
            f"Boundary {key!r} {where}, so its temperature is part of the solution. It takes "
            "r13fem's own Wall, without a temperature."
        )
    if thermal_accommodation(boundary) == 0:
        raise InputError(
            f"Boundary {key!r} {where}, but with a thermal accommodation of 0 it exchanges no heat "
            "with the gas. Give it one above 0, or make it a plain Wall."
        )


def _check_solid_face(key: Key, boundary: Boundary, also_gas: bool) -> None:
    """Refuse a condition that a solid's outer face cannot take.

    An inlet or outlet of the gas may extend over a solid, and then holds it at its own temperature.
    """
    if not (is_own(boundary) and (also_gas or isinstance(boundary, Wall | Symmetry | Periodic))):
        raise InputError(
            f"Boundary {key!r} lies on a solid, which takes Symmetry, Periodic, or a Wall with a "
            f"temperature, a heat_flux or a power; not {type(boundary).__name__}."
        )
    if not also_gas and getattr(boundary, "velocity", None) is not None:
        raise InputError(
            f"Boundary {key!r} lies on a solid, so it has no gas to move: no velocity."
        )
