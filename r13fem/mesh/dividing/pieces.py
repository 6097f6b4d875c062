"""Some of a mesh's cells as a mesh of their own, with each cell on the rank that it was on."""

from collections.abc import Iterator
from dataclasses import replace

import dolfinx
import numpy as np

from r13fem.mesh.arrays import Groups, create_domain, flatten
from r13fem.mesh.dividing.cuts import separated
from r13fem.mesh.exchange import fetch, sort_rows
from r13fem.mesh.geometry import cell_facets, exterior_facets, input_cells, owned_cells
from r13fem.mesh.groups import Group


def find_interfaces(
    domain: dolfinx.mesh.Mesh, tagged: Groups, chosen: Groups
) -> tuple[Groups, Groups]:
    """All groups of facets, and those between the chosen regions and the rest.

    The groups must list their ghosts. A facet of an interface that no group holds joins a new one,
    named after the first of its regions.
    """
    comm, facets = domain.comm, cell_facets(domain)
    rest = np.ones(len(facets), bool)
    for region in chosen:
        rest[region.members] = False
    between = np.intersect1d(facets[rest], facets[~rest])
    named = tuple(g for g in tagged if comm.allreduce(np.isin(g.members, between).any()))
    for group in named:
        between = np.setdiff1d(between, group.members)
    added = tuple(_name_after_regions(domain, tagged, chosen, between))
    return tagged + added, named + added


def _name_after_regions(
    domain: dolfinx.mesh.Mesh, tagged: Groups, regions: Groups, facets: np.ndarray
) -> Iterator[Group]:
    taken = {name for group in tagged for name in (group.name, str(group.number))}
    first = max((group.number for group in tagged), default=0) + 1
    for number, region in enumerate(regions, start=first):
        members = np.intersect1d(facets, cell_facets(domain)[region.members])
        if domain.comm.allreduce(len(members)):
            # A region that goes by its number must not pass for the boundary of that number.
            plain = region.name not in {*taken, ""} and not region.name.isdigit()
            name = region.name if plain else f"{region.name} interface".strip()
            facets = np.setdiff1d(facets, members)
            yield Group(number, name, members)


def extract(
    domain: dolfinx.mesh.Mesh, tagged: Groups, regions: Groups, kept: np.ndarray
) -> tuple[np.ndarray, tuple[dolfinx.mesh.Mesh, Groups, Groups]]:
    """Make a mesh of the local cells in the mask `kept`.

    Returns the index in the whole mesh of each of its cells, and then the new mesh with its groups
    of facets and cells. The given groups must list their ghosts.

    Unlike DOLFINx's submesh, the piece has an input order that does not depend on the partition,
    and no rank owns a vertex that only its ghosts touch. Cells that meet only in a vertex, once the
    others are gone, are separated.
    """
    comm, original, owned = domain.comm, input_cells(domain), owned_cells(domain)
    description, arrays = flatten(domain, (), (), original)
    mine = np.flatnonzero(kept[:owned])
    rows = sort_rows(comm, original[mine], original[mine])
    ranks = sort_rows(comm, original[mine], _holders(domain, kept)[mine])
    apart = separated(comm, description, arrays | {"cells": fetch(comm, arrays["cells"], rows)})
    piece = create_domain(comm, description, apart["points"], apart["cells"], ranks)

    order = np.argsort(original)
    whole = order[np.searchsorted(original[order], fetch(comm, rows, input_cells(piece)))]
    exterior_facets(piece)
    whole_facets = np.empty(cell_facets(piece).max(initial=-1) + 1, np.int32)
    whole_facets[cell_facets(piece)] = cell_facets(domain)[whole]
    groups = _restricted(tagged, whole_facets), _restricted(regions, whole)
    return whole.astype(np.int32), (piece, *groups)


def with_ghosts(domain: dolfinx.mesh.Mesh, dim: int, group: Group) -> Group:
    """Add the ghosts to a group of entities of this dimension, given at least its owned members."""
    inside = dolfinx.la.vector(domain.topology.index_map(dim), dtype=np.float32)
    inside.array[group.members] = 1
    inside.scatter_forward()
    return replace(group, members=np.flatnonzero(inside.array).astype(np.int32))


def _restricted(groups: Groups, whole: np.ndarray) -> Groups:
    return tuple(
        replace(group, members=np.flatnonzero(np.isin(whole, group.members)).astype(np.int32))
        for group in groups
    )


def _holders(domain: dolfinx.mesh.Mesh, kept: np.ndarray) -> np.ndarray:
    """The ranks that hold each owned cell: this one, then those that need it as a ghost, or −1."""
    facets, owned = cell_facets(domain), owned_cells(domain)
    owners = np.asarray(domain.topology.index_map(domain.topology.dim).owners)
    beyond = np.full(facets.max(initial=-1) + 1, -1, np.int32)
    beyond[facets[owned:][kept[owned:]]] = owners[kept[owned:], None]
    others = np.sort(beyond[facets[:owned]], axis=1)
    others[np.diff(others, axis=1, prepend=-1) == 0] = -1
    return np.column_stack([np.full(owned, domain.comm.rank, np.int32), others])
