"""Which facets each boundary condition holds on.

A *patch* is a set of facets with one condition, and no two patches overlap. A key that the user
gives is one patch, except for "*", which is cut along the mesh's groups so that each of them has
flows of its own. What is left of the interfaces between gas and solids gets diffuse walls.
"""

from collections.abc import Mapping
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import (
    Boundary,
    Inflow,
    Opening,
    Periodic,
    Reservoir,
    Symmetry,
    Wall,
    heating,
)
from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import have_area
from r13fem.discrete.regions import closed_off
from r13fem.mesh.geometry import cell_facets, owned_facets
from r13fem.mesh.groups import Cover, Group, Key, describe_entities, union
from r13fem.support.errors import InputError, quoted
from r13fem.support.parallel import warn

type Facets = NDArray[np.int32]  # sorted, and owned by this rank

REST = "*"
_REMEDY = 'Give these facets one, or give one to "*", which stands for all remaining facets.'


class Place(IntEnum):
    """Where a facet lies: the number of gas cells at it, plus 3 for each cell of a solid."""

    OUTSIDE_GAS, IN_GAS, OUTSIDE_SOLID, INTERFACE, IN_SOLID = 1, 2, 3, 4, 6


_OUTSIDE = Place.OUTSIDE_GAS, Place.OUTSIDE_SOLID


class Patches:
    """Divides a mesh's boundaries into patches, and checks that each outer facet is in exactly one.

    `facets` has each patch's owned facets, and `baffles` lists the patches that lie inside the gas,
    along which the mesh has yet to be cut open. Every method is collective.
    """

    def __init__(
        self, grid: Grid, given: Mapping[Key, Boundary], partners: list[Key], solids: list[Key]
    ) -> None:
        self._comm, self._given = grid.comm, given
        self.mesh, interfaces = grid.mesh.with_interfaces(solids) if solids else (grid.mesh, ())
        self._places = _places(grid, solids)
        self.facets: dict[Key, Facets] = {}
        self.owners: dict[Key, Key] = {}  # the given key of each patch that "*" has made
        self.defaults: dict[Key, Boundary] = {}  # the conditions that were not given
        self.baffles: list[Key] = []

        named = [key for key in [*given, *partners] if key != REST]
        self.facets |= {key: self._claimed(key) for key in named}
        self.closed_off = closed_off(self.mesh, {k: self.facets[k] for k in self.baffles}, solids)
        self._add_interfaces(interfaces)
        if REST in [*given, *partners]:
            self._add_rest(grid, undivided=REST in partners or _is_one(given[REST]))
        self._check_cover()
        self._patch_of = np.full(len(self._places), len(self.facets))
        for number, facets in enumerate(self.facets.values()):
            self._patch_of[facets] = number
        self._sizes = self._counts(np.flatnonzero(self._patch_of < len(self.facets)))
        for key in named:
            self._warn_of_unused(key)

    def touches(self, patch: Key, *places: Place) -> bool:
        """Whether a patch has a facet in one of these places, on any rank."""
        return self._anywhere(self._at(self.facets[patch], *places))

    def groups(self) -> tuple[Group, ...]:
        """The patches as mesh groups, numbered and named so that each is found by its key."""
        spare = max([0, *(key for key in self.facets if not isinstance(key, str))]) + 1
        return tuple(
            Group(spare + i, key, facets) if isinstance(key, str) else Group(key, f"#{key}", facets)
            for i, (key, facets) in enumerate(self.facets.items())
        )

    def covered(self) -> dict[Key, list[Key]]:
        """The patches of "*", and of each named boundary that lies wholly within "*"."""
        found = {name: self._making_up(self._walls(name)) for name in self._names()}
        whole: dict[Key, list[Key]]
        whole = {name: each for name, each in found.items() if each and {*each} <= {*self.owners}}
        return {REST: list(self.owners), **whole}

    def members(self, key: Key) -> list[Key]:
        """The patches that a group of the mesh consists of."""
        if key == REST:
            raise InputError(f"This problem has no condition for {key!r}.")
        facets = self._walls(key)
        if found := self._making_up(facets):
            return found
        touched = [k for k, count in zip(self.facets, self._counts(facets), strict=False) if count]
        if not touched or self._counts(facets)[-1]:
            raise InputError(
                f"{key!r} lies inside the mesh and has no condition, so it has no flows."
            )
        raise InputError(
            f"Boundary {key!r} has no flows of its own, since it shares the condition of "
            f"{quoted(touched)} with other facets. Give it a condition under its own name."
        )

    def _claimed(self, key: Key) -> Facets:
        """A group's facets on the outside or on interfaces. A group within the gas is a baffle."""
        facets = self._walls(key)
        if self._anywhere(self._at(facets, *_OUTSIDE, Place.INTERFACE)):
            if self._anywhere(self._at(facets, *_OUTSIDE)) and self._anywhere(
                self._at(facets, Place.INTERFACE)
            ):
                raise InputError(
                    f"Boundary {key!r} lies partly between the gas and a solid, and partly on the "
                    "outside of the mesh. Give each part a group of its own."
                )
            return facets
        if not self._anywhere(facets):
            raise InputError(
                f"{key!r} lies inside a solid or between two, where the contact is perfect, so it "
                "takes no condition. Leave it out."
            )
        if isinstance(self._given.get(key), Opening | Reservoir | Inflow | Periodic | None):
            raise InputError(
                f"{key!r} lies inside the gas, where the only condition is a thin baffle: Wall or "
                "Symmetry. Leave it out to let the gas pass. If there is no gas on one side, "
                "name the regions of gas in read_mesh's `regions`, or the others in `solids`."
            )
        self.baffles.append(key)
        return facets

    def _add_interfaces(self, names: tuple[str, ...]) -> None:
        for name in names:
            facets = self._walls(name)
            if not self._anywhere(np.setdiff1d(facets, self._free(Place.INTERFACE))):
                self.facets[name], self.defaults[name] = facets, Wall()
        rest = self._divided(self._free(Place.INTERFACE), "interface")
        self.facets |= rest
        self.defaults |= dict.fromkeys(rest, Wall())

    def _add_rest(self, grid: Grid, undivided: bool) -> None:
        free = self._free(*_OUTSIDE)
        off_axis = have_area(grid, free)
        walls = self._divided(free[off_axis], REST)
        if walls and (undivided or list(walls) == [f"{REST} (unnamed)"]):
            walls = {REST: free[off_axis]}
        axis = self._divided(free[~off_axis], "axis")
        self.facets |= walls | axis
        self.owners |= dict.fromkeys(walls | axis, REST)
        self.defaults |= dict.fromkeys(axis, Symmetry())

    def _divided(self, facets: Facets, what: str) -> dict[Key, Facets]:
        """Divide facets into patches by the groups they are in. A whole group keeps its name."""
        groups = {name: self._walls(name) for name in self._names()}
        inside = np.array([np.isin(facets, each) for each in groups.values()], bool)
        inside = inside.reshape(len(groups), len(facets)).T
        kinds, kind = np.unique(inside, return_inverse=True, axis=0)
        local = {tuple(np.flatnonzero(each).tolist()): i for i, each in enumerate(kinds)}
        patches: dict[Key, Facets] = {}
        for numbers in sorted(set(self._comm.allreduce(list(local)))):
            patch, names = facets[kind == local.get(numbers, -1)], [[*groups][i] for i in numbers]
            whole = [name for name in names if not self._anywhere(np.setxor1d(groups[name], patch))]
            patches[whole[0] if whole else f"{what} ({', '.join(names) or 'unnamed'})"] = patch
        return patches

    def _check_cover(self) -> None:
        needed = np.flatnonzero(np.isin(self._places, _OUTSIDE))
        every = np.unique(np.concatenate([needed, *self.facets.values()]))
        remedy = f"{_REMEDY} {self.closed_off}"
        cover = Cover(
            self.mesh.domain, self.mesh.dimension - 1, every, "boundary condition", remedy
        )
        cover.check(list(self.facets.items()), self.mesh.facet_groups)

    def _warn_of_unused(self, key: Key) -> None:
        facets = self._owned(key)
        unused = facets[self._patch_of[facets] == len(self.facets)]
        for place, where, remedy in [
            (Place.IN_GAS, "the gas", " For a thin baffle, give them a group of their own."),
            (Place.IN_SOLID, "a solid or between two", ""),
        ]:
            if self._anywhere(there := self._at(unused, place)):
                some = describe_entities(self.mesh.domain, self.mesh.dimension - 1, there)
                message = f"Some facets of {key!r} lie inside {where} and get no condition: {some}."
                warn(self._comm, message + remedy)

    def _names(self) -> list[str]:
        return list(dict.fromkeys(g.name for g in self.mesh.facet_groups if g.name != REST))

    def _owned(self, key: Key) -> Facets:
        facets = union(self.mesh.find_facets(key))
        return facets[facets < len(self._places)]

    def _walls(self, key: Key) -> Facets:
        """The facets that a group stands for. Those in the gas count only if it has no others."""
        facets = self._owned(key)
        bounding = self._at(facets, *_OUTSIDE, Place.INTERFACE)
        return bounding if self._anywhere(bounding) else self._at(facets, Place.IN_GAS)

    def _free(self, *places: Place) -> Facets:
        """The facets in these places that are not yet in any patch."""
        free = np.isin(self._places, places)
        for facets in self.facets.values():
            free[facets] = False
        return np.flatnonzero(free).astype(np.int32)

    def _making_up(self, facets: Facets) -> list[Key]:
        """The patches whose union these facets are; none if they are no such union."""
        counts = self._counts(facets)
        if ((counts > 0) & (counts != self._sizes)).any():
            return []
        return [key for key, count in zip(self.facets, counts, strict=False) if count]

    def _counts(self, facets: NDArray[Any]) -> NDArray[np.intp]:
        """How many of these facets are in each patch, followed by how many are in none."""
        counts = np.bincount(self._patch_of[facets], minlength=len(self.facets) + 1)
        return self._comm.allreduce(counts)

    def _at(self, facets: Facets, *places: Place) -> Facets:
        return facets[np.isin(self._places[facets], places)]

    def _anywhere(self, facets: NDArray[Any]) -> bool:
        return self._comm.allreduce(len(facets)) > 0


def _places(grid: Grid, solids: list[Key]) -> NDArray[np.intp]:
    """The `Place` of each owned facet."""
    facets = cell_facets(grid.domain)
    weights = np.where(grid.mesh.cells_of(solids), 3, 1).repeat(facets.shape[1])
    return np.bincount(facets.ravel(), weights)[: owned_facets(grid.domain)].astype(np.intp)


def _is_one(boundary: Boundary) -> bool:
    """Whether a condition applies to its boundary as a whole, so that it cannot be divided."""
    return isinstance(boundary, Inflow | Periodic) or heating(boundary) == "power"
