"""The form in which every reader returns a mesh, and the checks that turn it into a Mesh's arrays.

Files identify a tagged facet or cell by its vertices, so these must be matched to the cells.
"""

from dataclasses import dataclass, replace
from typing import Any

from mpi4py import MPI

import numpy as np

from r13fem.mesh.arrays import describe_groups
from r13fem.mesh.exchange import distinct, extent, fetch, spread
from r13fem.mesh.formats.matching import EntityIndex, mismatched
from r13fem.mesh.geometry import reference_facets, reference_vertices
from r13fem.mesh.groups import describe_box
from r13fem.mesh.records import unique
from r13fem.mesh.surfaces import Surfaces
from r13fem.support.errors import InputError
from r13fem.support.parallel import together, warn

_ENTITIES = ["Point", "Curve", "Surface", "Volume"]
_FLAT = 1e-7  # of the largest extent
_COPIES = (
    " Delete the copies. In Gmsh, a body's outline must also be a hole of the surface or volume "
    "around it: use BooleanDifference or BooleanFragments."
)


@dataclass(frozen=True)
class Listing:
    """A mesh as a file lists it, in arrays that are split over the ranks.

    A row of `boundaries` or `regions` has an element's vertices and then its group's number.
    `notes` are warnings that have yet to be given.
    """

    description: dict[str, Any]  # need not name every group
    points: np.ndarray
    cells: np.ndarray
    boundaries: np.ndarray
    regions: np.ndarray
    notes: list[str]
    surfaces: Surfaces | None = None

    def empty(self) -> "Listing":
        """The share of a rank that has read nothing."""
        names = ("points", "cells", "boundaries", "regions")
        return replace(self, **{name: getattr(self, name)[:0] for name in names})


def resolve(
    comm: MPI.Comm, listing: Listing, name: str
) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The description and arrays for `Mesh.from_arrays`, or an InputError on every rank."""
    cell_type, total = listing.description["cell_type"], comm.allreduce(len(listing.points))
    with together(comm):
        if listing.cells.size and not 0 <= listing.cells.min() <= listing.cells.max() < total:
            raise InputError(f"A cell of {name} uses a node beyond the {total} that it has.")
    points, cells = spread(comm, listing.points), spread(comm, listing.cells)
    corners, dimension = reference_vertices(cell_type).shape
    points = drop_flat_axes(comm, points, cells, dimension, name)
    vertices = cells[:, :corners]
    facets = EntityIndex(comm, vertices, reference_facets(cell_type))
    whole = EntityIndex(comm, vertices, np.arange(corners)[None])
    twice = (np.diff(np.sort(cells, axis=1), axis=1) == 0).any(axis=1)
    crooked = mismatched(comm, cells, cell_type, listing.description["degree"])
    for mask, fault, remedy in [
        (twice, "cells that use a node twice", ""),
        (whole.crowded(1), "overlapping or repeated cells (two have the same vertices)", _COPIES),
        (facets.crowded(2), "overlapping or repeated cells (more than two share a facet)", _COPIES),
        (crooked, "curved cells that disagree on the nodes between them", ""),
    ]:
        if comm.allreduce(mask.any()):
            box = extent(comm, fetch(comm, points, vertices[mask].ravel()))
            raise InputError(f"{name} has {fault}, at {describe_box(box)}.{remedy}")

    boundaries, strays = facets.match(listing.boundaries)
    regions, _ = whole.match(listing.regions)
    names = {
        kind: _complete(comm, dict(listing.description[kind]), rows[:, -1])
        for kind, rows in (("boundaries", listing.boundaries), ("regions", listing.regions))
    }
    for note in listing.notes:
        warn(comm, note)
    if stray := [repr(names["boundaries"][number]) for number in distinct(comm, strays)]:
        warn(
            comm,
            f"Elements of {', '.join(stray)} in {name} are not facets of any cell, and are left "
            f"out. Is a {_ENTITIES[dimension].lower()} missing from the gas's physical group?",
        )
    description = listing.description | {kind: describe_groups(names[kind]) for kind in names}
    arrays = {"points": points, "cells": cells, "boundaries": boundaries}
    return description, arrays | {"regions": regions[:, [0, 2]]}


def _complete(comm: MPI.Comm, names: dict[int, str], numbers: np.ndarray) -> dict[int, str]:
    return {number: names.get(number) or str(number) for number in distinct(comm, numbers)}


def drop_flat_axes(
    comm: MPI.Comm, points: np.ndarray, cells: np.ndarray, dimension: int, name: str
) -> np.ndarray:
    """Keep the `dimension` coordinates that vary over the cells; the others must be constant.

    So a 2D mesh may lie in any coordinate plane and a 1D mesh along any axis, at any offset. The
    axes that remain become x and y in their order. An oblique section is refused.
    """
    # Nodes of no cell, such as the centre of an arc, may lie anywhere.
    used = fetch(comm, points, unique(cells))
    if comm.allreduce(not (abs(used) < 1e50).all()):
        raise InputError(f"{name} has nodes whose coordinates are not finite, or beyond 1e50.")
    box = extent(comm, used)
    if len(box) < dimension:
        raise InputError(f"{name} has {dimension}D cells but {len(box)} coordinates a node.")
    axes, spans = section_axes(box, dimension), np.ptp(box, axis=1)
    if (np.delete(spans, axes) > _FLAT * spans.max()).any():
        place = "along x, y or z" if dimension == 1 else "in a plane of constant z, y or x"
        raise InputError(
            f"{name} has only {dimension}D cells, but they do not lie {place}: they span "
            f"{describe_box(box)}. If they are the boundary, put the gas in a Physical "
            f"{_ENTITIES[dimension + 1]} and mesh it in {dimension + 1}D. If they are an oblique "
            f"section, rotate it {'onto the x axis' if dimension == 1 else 'into the xy plane'}."
        )
    if axes != list(range(dimension)):
        old = ["xyz"[axis] for axis in axes]
        place = f"along {old[0]}" if dimension == 1 else f"in the {''.join(old)} plane"
        roles = " and ".join(f"its {was} is {now}" for was, now in zip(old, "xy", strict=False))
        warn(comm, f"{name} lies {place}. In all data and results, {roles}.")
    return np.ascontiguousarray(points[:, axes])


def section_axes(box: np.ndarray, dimension: int) -> list[int]:
    """The axes of a file that become x, y, ... of its mesh, given the box of its cells."""
    spans = np.ptp(box, axis=1)
    if (spans[dimension:] <= _FLAT * spans.max()).all():
        return list(range(dimension))
    return sorted(np.argsort(-spans, kind="stable")[:dimension].tolist())
