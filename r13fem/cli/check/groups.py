"""The mesh's groups of facets, each with the condition that a case gives it.

The conditions are read from the case's tables and not from a `Problem`. So they can be listed for a
case that cannot be set up, which is when the user needs them most.
"""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from r13fem.cli.run.survey import Survey
from r13fem.discrete.axis import ROUNDING
from r13fem.discrete.patches import REST
from r13fem.forms.coordinates import radial_index
from r13fem.io.pictures.boundaries import facet_groups
from r13fem.mesh import Mesh
from r13fem.mesh.geometry import CellMaps, cell_facets, exterior_facets, owned_facets
from r13fem.mesh.groups import describe_entities, union
from r13fem.mesh.sizes import facet_sizes
from r13fem.support.display import aligned
from r13fem.support.errors import InputError

MISSING = "NO CONDITION"

type Labelled = list[tuple[np.ndarray, str]]  # sets of facets, each with a word for them


@dataclass(frozen=True)
class GroupInUse:
    """A group of facets and its condition. Outer facets that are in no group count as one."""

    name: str
    number: int | None  # if the mesh has given it one
    facets: np.ndarray  # local ones, ghosts included
    place: str  # "outside", "on a solid", "interface", "baffle" or "inside", or several
    condition: str  # "" if there is no case


def groups_in_use(survey: Survey, tables: Mapping[str, Any] | None) -> list[GroupInUse]:
    """Every group of the mesh. `tables` is [boundaries], or None for a bare mesh. Collective."""
    mesh = survey.mesh.with_interfaces(survey.solids)[0] if survey.solids else survey.mesh
    outer, facets = exterior_facets(mesh.domain), cell_facets(mesh.domain)
    owned = owned_facets(mesh.domain)
    of_gas, of_solid = np.unique(facets[~survey.in_solid]), np.unique(facets[survey.in_solid])
    between = np.intersect1d(of_gas, of_solid)
    bounding = np.union1d(outer, between)

    def met(members: np.ndarray, among: Labelled) -> str:
        own = members[members < owned]
        counts = mesh.comm.allreduce(np.array([np.isin(own, each).sum() for each, _ in among]))
        return " and ".join(dict.fromkeys(w for (_, w), n in zip(among, counts, strict=True) if n))

    conditions: Labelled = []
    for members, words in _named(mesh, tables or {}):
        # A group is a baffle only if none of it bounds the gas already.
        allowed = bounding if met(members, [(bounding, "some")]) else of_gas
        conditions.append((np.intersect1d(members, allowed), words))
    given = _joined(conditions)
    conditions += [(np.setdiff1d(between, given), "wall, by default")]
    conditions += _remaining(survey, np.setdiff1d(outer, given), tables or {})
    baffles = np.setdiff1d(given, bounding)
    places = [
        (np.intersect1d(outer, of_gas), "outside"),
        (np.intersect1d(outer, of_solid), "on a solid"),
        (between, "interface"),
        (baffles, "baffle"),
        (np.setdiff1d(np.arange(owned), np.union1d(bounding, baffles)), "inside"),
    ]
    numbers = {group.number for group in survey.mesh.facet_groups}
    listed = [(group.name, group.number, group.members) for group in facet_groups(mesh)]
    return [
        GroupInUse(
            name,
            number if number in numbers else None,
            members,
            met(members, places).replace("outside and", "outside, partly"),
            "" if tables is None else met(members, conditions) or "ignored",
        )
        for name, number, members in listed
    ]


def group_table(survey: Survey, groups: list[GroupInUse]) -> str:
    """The table of each group's condition, size and place, as text. Collective."""
    mesh = survey.mesh
    own = [group.facets[group.facets < owned_facets(mesh.domain)] for group in groups]
    sizes = facet_sizes(mesh.domain, np.concatenate(own), survey.coordinates.weight)
    by_group = np.split(sizes, np.cumsum([len(facets) for facets in own])[:-1])
    rows = [["boundary", "number", "condition", "lies", "size", "where"]]
    for group, facets, each in zip(groups, own, by_group, strict=True):
        size = survey.size_text(mesh.comm.allreduce(each.sum()), surface=True)
        number = "-" if group.number is None else str(group.number)
        where = describe_entities(mesh.domain, mesh.dimension - 1, facets)
        rows.append([group.name, number, group.condition or "-", group.place, size, where])
    return aligned(rows)


def _named(mesh: Mesh, tables: Mapping[str, Any]) -> Iterator[tuple[np.ndarray, str]]:
    """The facets and the condition of each boundary that the mesh has."""
    for name, table in tables.items():
        named = [(name, table["type"])]
        if partner := table.get("partner"):
            named = [(name, f"periodic with {partner}"), (partner, f"periodic with {name}")]
        for key, words in named:
            with suppress(InputError):
                yield union(mesh.find_facets(key)), words


def _remaining(survey: Survey, facets: np.ndarray, tables: Mapping[str, Any]) -> Labelled:
    """The conditions of the outer facets that the case does not name."""
    kinds = [
        table["type"] for name, table in tables.items() if REST in (name, table.get("partner"))
    ]
    if not kinds:
        return [(facets, MISSING)]
    axis, radial = facets[:0], radial_index(survey.coordinates)
    if radial is not None:
        maps = CellMaps.of(survey.mesh.domain)
        near = abs(maps.x[:, radial]) <= ROUNDING * np.ptp(survey.mesh.bounds, axis=1).max()
        on_axis = near[maps.nodes[:, maps.facets]].all(axis=2)
        axis = np.intersect1d(facets, cell_facets(survey.mesh.domain)[on_axis])
    return [(np.setdiff1d(facets, axis), f'{kinds[0]}, from "*"'), (axis, "symmetry, on the axis")]


def _joined(sets: Labelled) -> np.ndarray:
    return np.concatenate([np.empty(0, np.int32), *(facets for facets, _ in sets)])
