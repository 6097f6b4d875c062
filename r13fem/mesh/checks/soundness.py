"""Checking that the cells fill the intended domain, without overlaps, cracks or leaks.

Overlapping parts are refused. Parts that touch without sharing nodes act as a wall, and get a
warning, unless the wall is evidently meant: both faces are in physical groups, and one of those
groups holds nothing but such faces. Cells that meet only in a vertex or an edge are separated.

The checks use only the exterior facets, which rank 0 gathers. For a cube of a million tetrahedra
they take 1.0 s of CPU time.
"""

from collections.abc import Sequence
from typing import Protocol, Self

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.checks.contacts import Contacts, coverings, find_contacts, probes
from r13fem.mesh.checks.pinches import find_pinches
from r13fem.mesh.checks.skin import Skin
from r13fem.mesh.exchange import extent, first_row
from r13fem.mesh.geometry import cell_facets, exterior_facets, sides
from r13fem.mesh.groups import describe_box, describe_entities
from r13fem.support.errors import InputError, quoted
from r13fem.support.parallel import on_root, warn

_JOIN = "join them with BooleanFragments or Coherence in Gmsh"


class Checkable(Protocol):
    """What the checks use of a Mesh, whose module imports this one."""

    @property
    def domain(self) -> dolfinx.mesh.Mesh: ...
    @property
    def comm(self) -> MPI.Comm: ...
    @property
    def dimension(self) -> int: ...
    @property
    def boundary_names(self) -> tuple[str, ...]: ...
    def boundary(self, key: str) -> np.ndarray: ...
    def separated(self) -> Self: ...


def sound[M: Checkable](mesh: M, name: str, whole: M | None = None) -> M:
    """Check a mesh, and return it with any pinched cells separated. Collective.

    `name` is what messages call it. If some regions were left out, `whole` is the mesh that had
    them.
    """
    skin, surface = Skin.gather(mesh.domain), _Surface(mesh)
    contacts = on_root(mesh.comm, lambda: find_contacts(skin))
    if len(contacts.overlapping):
        raise InputError(
            f"{name} has parts that overlap, along {surface.describe(contacts.overlapping)}. In "
            "Gmsh, cut a body out of the gas with BooleanDifference, or make its outline a hole of "
            "the surface or volume around it. Join parts of the gas, and solids, with "
            "BooleanFragments. Delete a part that is there twice."
        )
    if len(seams := _unmeant(surface, contacts)):
        warn(
            mesh.comm,
            f"{name} has parts that touch without being joined, so neither gas nor heat crosses "
            f"{surface.describe(seams)}. Their nodes are there twice, or do not match: {_JOIN}. "
            "If a thin wall is meant, put its two faces, and nothing else, in a physical group.",
        )
    if whole is not None:
        _warn_of_uncut(skin, whole, name)
    return _without_leaks(mesh, surface, name)


def warn_of_loose_solids(mesh: Checkable, solid: np.ndarray) -> None:
    """Given a mask of the solids' local cells, warn where they only touch the gas. Collective."""
    skin, surface = Skin.gather(mesh.domain), _Surface(mesh)
    pairs = on_root(mesh.comm, lambda: find_contacts(skin).touching)
    on_solid = np.concatenate(mesh.comm.allgather(solid[surface.cells]))
    if len(loose := pairs[on_solid[pairs].sum(axis=1) == 1]):
        warn(
            mesh.comm,
            f"A solid touches the gas without sharing its nodes, so no heat crosses "
            f"{surface.describe(loose)}. To couple the two, {_JOIN}.",
        )


class _Surface:
    """A mesh's exterior facets, numbered as in `Skin.facets`, for naming them in messages."""

    def __init__(self, mesh: Checkable) -> None:
        self.mesh, domain = mesh, mesh.domain
        self.cells, numbers = sides(domain, exterior_facets(domain))
        self.facets = cell_facets(domain)[self.cells, numbers]
        self.places = first_row(mesh.comm, len(self.facets)) + np.arange(len(self.facets))

    def boundaries(self) -> dict[str, np.ndarray]:
        """The numbers of this rank's facets in each boundary."""
        names, members = self.mesh.boundary_names, self.mesh.boundary
        return {name: self.places[np.isin(self.facets, members(name))] for name in names}

    def describe(self, places: np.ndarray) -> str:
        facets = self.facets[np.isin(self.places, places)]
        where = describe_entities(self.mesh.domain, self.mesh.dimension - 1, facets)
        return f"{where} ({self.owners(places)})"

    def owners(self, places: np.ndarray) -> str:
        anywhere, groups = self.mesh.comm.allreduce, self.boundaries()
        names = [name for name, own in groups.items() if anywhere(np.isin(own, places).any())]
        return f"on {quoted(names)}" if names else "in no physical group"


def _unmeant(surface: _Surface, contacts: Contacts) -> np.ndarray:
    """The touching facets, except for intended thin walls, which have a group of their own."""
    if not len(contacts.touching):
        return contacts.touching
    comm, groups = surface.mesh.comm, list(surface.boundaries().values())
    thin = [own for own in groups if not comm.allreduce(not np.isin(own, contacts.facing).all())]

    def within(groups: Sequence[np.ndarray]) -> np.ndarray:
        members = np.concatenate([np.empty(0, int), *groups])
        return np.isin(contacts.touching, np.concatenate(comm.allgather(members)))

    return contacts.touching[~(within(groups).all(axis=1) & within(thin).any(axis=1))]


def _warn_of_uncut(kept: Skin, whole: Checkable, name: str) -> None:
    """Warn if a region that was left out overlaps the gas, which then has no hole for that body."""
    skin = Skin.gather(whole.domain)

    def search() -> np.ndarray:
        suspects = np.isin(skin.facets, find_contacts(skin).overlapping)
        return skin.facets[suspects][coverings(kept, probes(skin)[suspects]) > 0]

    with np.errstate(all="ignore"):  # the cells that are left out may be flat
        places = on_root(whole.comm, search)
    if len(places):
        warn(
            whole.comm,
            f"Cells of {name} that `regions` leaves out overlap the gas, along "
            f"{_Surface(whole).describe(places)}. The gas has no hole there. If they are a body, "
            "cut it out with BooleanDifference or BooleanFragments in Gmsh.",
        )


def _without_leaks[M: Checkable](mesh: M, surface: _Surface, name: str) -> M:
    """Separate cells that share only a vertex or an edge, through which gas would leak."""
    comm = mesh.comm

    def where(mask: np.ndarray) -> str:
        owners = surface.owners(surface.places[mask.any(axis=1)])
        return f"{describe_box(extent(comm, x[mask]))} ({owners})"

    x, pinched, on_edges = find_pinches(mesh.domain)
    if comm.allreduce(pinched.any()) and (separated := mesh.separated()) is not mesh:
        warn(
            comm,
            f"{name} has cells that meet only in a vertex{' or an edge' * (mesh.dimension == 3)}, "
            f"at {where(pinched)}. Each side is given its own, so that no gas leaks through. If an "
            "opening is meant, give it a width. A thin wall needs no Crack plugin: give its group "
            "of interior facets a Wall.",
        )
        mesh, surface = separated, _Surface(separated)
        x, pinched, on_edges = find_pinches(mesh.domain)
    if comm.allreduce(on_edges.any()):
        warn(
            comm,
            f"Gas leaks through edges of {name} that both sides of a wall share, at "
            f"{where(on_edges)}. Refine the mesh there, until the wall is two cells wide or more.",
        )
    return mesh
