"""A mesh as plain arrays split over the ranks, and its conversion to and from DOLFINx.

This form does not depend on the partition, so it serves for saving, cutting and refining meshes.

    points      (nodes, dimension)   coordinates
    cells       (cells, nodes a cell)   rows of `points`, in Basix's order
    boundaries  (rows, 3)   a row of `cells`, one of its facets, and a boundary's number
    regions     (rows, 2)   a row of `cells`, and a region's number

The description that goes with them is the same on every rank, and is valid JSON.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from mpi4py import MPI

import basix.ufl
import dolfinx
import numpy as np

from r13fem.mesh.exchange import Route, fetch, numbered, sort_rows
from r13fem.mesh.geometry import CellMaps, cell_facets, input_cells, owned_cells, sides
from r13fem.mesh.groups import Group
from r13fem.mesh.records import unique
from r13fem.support.internals import destinations

type Arrays = Mapping[str, np.ndarray]
type Description = Mapping[str, Any]
type Groups = tuple[Group, ...]


def describe(
    cell_type: str,
    degree: int,
    boundaries: Mapping[int, str],
    regions: Mapping[int, str],
    variant: str = "equispaced",
) -> dict[str, Any]:
    """The description of a mesh whose groups have these names by number."""
    return {
        "cell_type": cell_type,
        "degree": degree,
        "variant": variant,
        "boundaries": describe_groups(boundaries),
        "regions": describe_groups(regions),
    }


def describe_groups(names: Mapping[int, str]) -> list[list[Any]]:
    """Pairs of number and name, since JSON has no integer keys."""
    return [[int(number), name] for number, name in sorted(names.items())]


def build(
    comm: MPI.Comm, description: Description, arrays: Arrays
) -> tuple[dolfinx.mesh.Mesh, Groups, Groups]:
    """The partitioned and ghosted mesh, its boundaries and its regions."""
    domain = create_domain(comm, description, arrays["points"], arrays["cells"])
    directory = _directory(domain)
    cells, facets, numbers = _to_owners(comm, directory, arrays["boundaries"]).T
    boundaries = collect(description["boundaries"], cell_facets(domain)[cells, facets], numbers)
    cells, numbers = _to_owners(comm, directory, arrays["regions"]).T
    return domain, boundaries, collect(description["regions"], cells, numbers)


def create_domain(
    comm: MPI.Comm,
    description: Description,
    points: np.ndarray,
    cells: np.ndarray,
    ranks: np.ndarray | None = None,
) -> dolfinx.mesh.Mesh:
    """A DOLFINx mesh with a ghost cell behind each facet between two ranks.

    `ranks` prescribes the partition: each cell's owner, then the ranks that have it as a ghost,
    padded with −1.
    """
    degree = description["degree"]
    # Up to degree 2 the variants are one element, and one name for it means one compiled form.
    variant = basix.LagrangeVariant[description["variant"] if degree > 2 else "gll_warped"]
    element = basix.ufl.element(
        "Lagrange",
        description["cell_type"],
        degree,
        lagrange_variant=variant,
        shape=(points.shape[1],),
    )
    partitioner = _partitioner(ranks) if comm.size > 1 else None
    return dolfinx.mesh.create_mesh(comm, cells, element, points, partitioner)


def _partitioner(ranks: np.ndarray | None) -> Callable[..., Any]:
    if ranks is None:
        return dolfinx.mesh.create_cell_partitioner(dolfinx.mesh.GhostMode.shared_facet, 2)
    offsets = np.cumsum([0, *(ranks >= 0).sum(axis=1)], dtype=np.int32)
    return lambda *_: destinations(ranks[ranks >= 0], offsets)


def collect(names: Sequence[Sequence[Any]], members: np.ndarray, numbers: np.ndarray) -> Groups:
    """A `Group` for each (number, name), holding the `members` whose entry in `numbers` matches."""
    return tuple(
        Group(number, name, unique(members[numbers == number]).astype(np.int32))
        for number, name in names
    )


def flatten(
    domain: dolfinx.mesh.Mesh, boundaries: Groups, regions: Groups, original: np.ndarray
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The inverse of `build`. `original` gives each local cell's row in the array of cells.

    Joined over the ranks, the arrays do not depend on the partition.
    """
    comm, maps, owned = domain.comm, CellMaps.of(domain), owned_cells(domain)
    description = describe(
        domain.topology.cell_name(),
        maps.element.degree,
        {group.number: group.name for group in boundaries},
        {group.number: group.name for group in regions},
        maps.element.lagrange_variant.name,
    )
    points, numbers = _number_nodes(domain, maps)
    facet_rows, cell_rows = [np.empty((0, 3), np.int64)], [np.empty((0, 2), np.int64)]
    for group in boundaries:
        cells, facets = sides(domain, group.members)
        facet_rows.append(_rows(group, original[cells], facets))
    for group in regions:
        cell_rows.append(_rows(group, original[group.members[group.members < owned]]))
    return description, {
        "points": points,
        "cells": sort_rows(comm, original[:owned], numbers[maps.nodes[:owned]]),
        "boundaries": _sort_by_cell(comm, np.concatenate(facet_rows)),
        "regions": _sort_by_cell(comm, np.concatenate(cell_rows)),
    }


def _rows(group: Group, *columns: np.ndarray) -> np.ndarray:
    return np.column_stack([*columns, np.full(len(columns[0]), group.number, np.int64)])


def _sort_by_cell(comm: MPI.Comm, rows: np.ndarray) -> np.ndarray:
    rows = sort_rows(comm, rows[:, 0], rows)
    return rows[np.lexsort(rows.T[::-1])]


def _number_nodes(domain: dolfinx.mesh.Mesh, maps: CellMaps) -> tuple[np.ndarray, np.ndarray]:
    """The points in their input order, without gaps, and the row of each local node."""
    comm = domain.comm
    given = np.asarray(domain.geometry.input_global_indices)
    end = comm.allreduce(int(given.max(initial=0)), MPI.MAX) + 1
    return numbered(comm, given, given * comm.size // end, maps.x)


def _directory(domain: dolfinx.mesh.Mesh) -> np.ndarray:
    """A split array of the owner and the local index of each input cell."""
    owned = owned_cells(domain)
    places = np.column_stack([np.full(owned, domain.comm.rank), np.arange(owned)])
    return sort_rows(domain.comm, input_cells(domain)[:owned], places)


def _to_owners(comm: MPI.Comm, directory: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Send each row to the owner of its first entry, an input cell, and make that a local index."""
    rows = np.asarray(rows, np.int64)
    owners, cells = fetch(comm, directory, rows[:, 0]).T
    return Route(comm, owners).send(np.column_stack([cells, rows[:, 1:]]))
