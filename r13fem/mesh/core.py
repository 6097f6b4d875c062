"""The class Mesh: a DOLFINx mesh with ghost cells, and with named boundaries and regions."""

import weakref
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh import arrays as plain
from r13fem.mesh.adopt import adopt
from r13fem.mesh.checks.soundness import sound
from r13fem.mesh.dividing import cuts
from r13fem.mesh.dividing.pieces import extract, find_interfaces, with_ghosts
from r13fem.mesh.exchange import extent
from r13fem.mesh.fingerprint import fingerprint
from r13fem.mesh.geometry import exterior_facets, input_cells, owned_cells, owned_facets
from r13fem.mesh.groups import Cover, Group, Key, find, union
from r13fem.mesh.locate import Located, Locator
from r13fem.mesh.parts import connected_parts
from r13fem.mesh.surfaces import Surfaces
from r13fem.support.errors import InputError, quoted
from r13fem.support.parallel import end_job_on_lone_failure

_dropped: list[dolfinx.mesh.Mesh] = []


@dataclass(frozen=True, eq=False, repr=False)
class Mesh:
    """A mesh with boundaries and regions, which are referred to by name or number.

    Make one with `read_mesh`, a built-in shape such as `rectangle_mesh`, or `Mesh.from_dolfinx`.
    `domain` is the DOLFINx mesh, with a layer of ghost cells. `bounds` has the least and greatest
    value of each coordinate, in shape (dimension, 2). `surfaces` is the exact geometry that the
    cells approximate, or None if that is unknown.
    """

    domain: dolfinx.mesh.Mesh
    bounds: np.ndarray
    _tagged: tuple[Group, ...]  # facets as the input gave them, interior ones included
    _boundaries: tuple[Group, ...]  # their owned exterior facets, for groups that have any
    _regions: tuple[Group, ...]
    surfaces: Surfaces | None = None
    regions_chosen: bool = False  # whether the user has said which regions are to be solved

    @classmethod
    def from_dolfinx(
        cls,
        domain: dolfinx.mesh.Mesh,
        facet_tags: dolfinx.mesh.MeshTags | None,
        cell_tags: dolfinx.mesh.MeshTags | None = None,
        *,
        boundaries: Mapping[str, Any] | None = None,
        regions: Mapping[str, Any] | None = None,
    ) -> "Mesh":
        """Make a Mesh of a DOLFINx mesh and its tags, and check it.

        `facet_tags` marks the boundaries and `cell_tags` the regions. `boundaries` and `regions`
        give names to their numbers, as in {"walls": 7}.

        The result uses `domain` itself if it can, and otherwise a copy: one with ghost cells, in
        double precision, and with as many coordinates as dimensions. So build your own functions on
        the result's `domain`.
        """
        parts = adopt(domain, facet_tags, cell_tags, boundaries or {}, regions or {})
        return sound(assemble(*parts), "The DOLFINx mesh")

    @classmethod
    def from_arrays(
        cls, description: plain.Description, arrays: plain.Arrays, comm: MPI.Comm = MPI.COMM_WORLD
    ) -> "Mesh":
        """The inverse of `to_arrays`, from any split of each array's rows in rank order."""
        return assemble(*plain.build(comm, description, arrays), "regions_chosen" in description)

    def to_arrays(self) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
        """A description fit for JSON, and this rank's rows of the arrays that define the mesh."""
        rows = input_cells(self.domain)
        description, arrays = plain.flatten(self.domain, self._tagged, self._regions, rows)
        return description | ({"regions_chosen": True} if self.regions_chosen else {}), arrays

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save the mesh as an .xdmf file with its .h5 file, which ranks can read in parallel.

        All groups and names are kept, even if groups overlap. Existing files are replaced only with
        `overwrite`.
        """
        from r13fem.mesh.formats.xdmf.writer import write_xdmf

        write_xdmf(self.comm, Path(path), *self.to_arrays(), overwrite=overwrite)

    def on(self, surfaces: Surfaces | None) -> "Mesh":
        """The same cells and groups, with `surfaces` as their exact geometry."""
        return _kept(replace(self, surfaces=surfaces))

    @property
    def comm(self) -> MPI.Comm:
        """The MPI communicator of the ranks that share the mesh."""
        return self.domain.comm

    @property
    def dimension(self) -> int:
        """The dimension of the cells: 1, 2 or 3."""
        return self.domain.topology.dim

    @property
    def geometry_degree(self) -> int:
        """The polynomial degree of the cells' shape: 1 for straight cells, more for curved ones."""
        return self.domain.geometry.cmaps[0].degree

    @property
    def boundary_names(self) -> tuple[str, ...]:
        """The boundaries' names, ordered by number. One without a name has its number as text."""
        return tuple(dict.fromkeys(group.name for group in self._boundaries))

    @property
    def region_names(self) -> tuple[str, ...]:
        """The regions' names. One without a name has its number as text."""
        return tuple(dict.fromkeys(group.name for group in self._regions))

    @property
    def facet_groups(self) -> tuple[Group, ...]:
        """The groups of facets as the input gave them, with interior facets and ghosts."""
        return self._tagged

    def boundary(self, key: Key) -> np.ndarray:
        """The sorted local indices of a boundary's exterior facets that this rank owns.

        A group that lies partly inside the mesh stands for its exterior facets alone.
        """
        numbers = {group.number for group in self.find_facets(key)}
        groups = [group for group in self._boundaries if group.number in numbers]
        if not groups:
            raise InputError(
                f"{key!r} lies inside the mesh, so it has no exterior facets. "
                f"The boundaries are {', '.join(map(repr, self.boundary_names)) or 'unnamed'}."
            )
        return union(groups)

    def region(self, key: Key) -> np.ndarray:
        """The sorted local indices of a region's cells, ghosts included."""
        return union(find(self._regions, key, "region", self.region_names))

    def cells_of(self, regions: Iterable[Any]) -> np.ndarray:
        """A mask of the local cells that are in any of these regions."""
        inside = np.zeros(len(input_cells(self.domain)), bool)
        for key in regions:
            inside[self.region(key)] = True
        return inside

    def find_facets(self, key: Key) -> list[Group]:
        """Those of the `facet_groups` that a name or number stands for."""
        if not self._tagged:
            raise InputError(
                f"There is no boundary {key!r}: the mesh has no physical groups of facets. In "
                "Gmsh, add Physical Curves (in 3D, Surfaces). If an XDMF mesh keeps its facet "
                'tags in a second file, give that file as `facets`. The key "*" needs no group.'
            )
        return find(self._tagged, key, "boundary", dict.fromkeys(g.name for g in self._tagged))

    def check_boundaries(self, keys: Iterable[Key]) -> None:
        """Raise on every rank unless each exterior facet is in exactly one of these boundaries."""
        facets = exterior_facets(self.domain)
        cover = Cover(self.domain, self.dimension - 1, facets, "boundary condition")
        cover.check([(key, self.boundary(key)) for key in keys], self._boundaries)

    def check_regions(self, keys: Iterable[Key]) -> None:
        """Raise on every rank unless each cell is in exactly one of these regions."""
        cells = np.arange(owned_cells(self.domain), dtype=np.int32)
        cover = Cover(self.domain, self.dimension, cells, "value")
        cover.check([(key, self.region(key)) for key in keys], self._regions)

    def regrouped(self, groups: plain.Groups) -> "Mesh":
        """The same cells with other groups of facets. Collective."""
        return assemble(self.domain, groups, self._regions, self.regions_chosen).on(self.surfaces)

    def separated(self) -> "Mesh":
        """The mesh with pinched vertices duplicated, or itself if it has none. Collective."""
        description, arrays = self.to_arrays()
        if (apart := cuts.separated(self.comm, description, arrays)) is arrays:
            return self
        return Mesh.from_arrays(description, apart, self.comm).on(self.surfaces)

    def opened(self, groups: list[int]) -> tuple["Mesh", np.ndarray]:
        """The mesh cut open along the groups of these numbers, and the parents of any added cells.

        Cells keep their input rows, but are partitioned anew. Collective.
        """
        description, arrays = self.to_arrays()
        apart, parents = cuts.opened(self.comm, description, arrays, groups)
        return Mesh.from_arrays(description, apart, self.comm).on(self.surfaces), parents

    def only(self, regions: Key | Iterable[Key]) -> "Mesh":
        """A mesh of the cells of these regions alone, partitioned anew. Collective.

        The faces that this exposes become boundaries, named as by `with_interfaces`. Where the
        cells that are left out are in no region, the name is "interface".
        """
        keys = [regions] if isinstance(regions, str) or not np.iterable(regions) else list(regions)
        if not keys or not self._regions:
            raise InputError(
                f"regions = {regions!r} must name some of the mesh's regions, which are "
                f"{', '.join(map(repr, self.region_names)) or 'none: it has no groups of cells'}."
            )
        kept = self.cells_of(keys)
        # Name an interface after a region that is wholly left out if there is one, and after the
        # nameless group of all cells only as a last resort.
        others = sorted(self._regions, key=lambda g: self.comm.allreduce(kept[g.members].any()))
        others += [Group(0, "", np.arange(len(kept)))]
        left_out = tuple(replace(g, members=g.members[~kept[g.members]]) for g in others)
        tagged, _ = find_interfaces(self.domain, self._tagged, left_out)
        piece = assemble(*extract(self.domain, tagged, self._regions, kept)[1], True)
        return Mesh.from_arrays(*piece.to_arrays(), self.comm).on(self.surfaces)

    def with_interfaces(self, regions: Iterable[Key]) -> tuple["Mesh", tuple[str, ...]]:
        """The mesh with groups for all facets between these solids and the gas, and their names.

        Facets that are in no group get one named after the region, or "NAME interface" if that name
        is taken or is a number. Collective.
        """
        keys = list(regions)
        inside = self.cells_of(keys)
        solid = np.flatnonzero(inside[: owned_cells(self.domain)])
        cover = Cover(self.domain, self.dimension, solid, "solid")
        cover.check([(key, self.region(key)) for key in keys], self._regions)
        if self.comm.allreduce(bool(inside.all()), MPI.LAND):
            raise InputError(
                f"No gas is left: the mesh has no cells outside {quoted(keys)}. Its regions are "
                f"{', '.join(map(repr, self.region_names))}."
            )
        groups = [find(self._regions, key, "region", self.region_names) for key in keys]
        chosen = tuple(replace(each[0], members=union(each)) for each in groups)
        tagged, interfaces = find_interfaces(self.domain, self._tagged, chosen)
        return self.regrouped(tagged), tuple(dict.fromkeys(group.name for group in interfaces))

    def split(self, regions: Iterable[Key]) -> tuple["Submesh", "Submesh"]:
        """Two submeshes, outside and inside these regions, with named interfaces. Collective."""
        keys = list(regions)
        (mesh, names), inside = self.with_interfaces(keys), self.cells_of(keys)

        def piece(kept: np.ndarray) -> Submesh:
            whole_cells, parts = extract(self.domain, mesh.facet_groups, self._regions, kept)
            return Submesh(assemble(*parts, self.regions_chosen), whole_cells, names)

        return piece(~inside), piece(inside)

    def locate(self, points: Any) -> Located:
        """Find the cells that hold points of shape (n, dimension). Collective.

        All ranks give the same points, and each point is assigned to one rank. A point on a curved
        wall that lies just outside the cells is moved to the nearest boundary facet; see
        `wall_facets`.
        """
        return self._locator(points)

    @cached_property
    def parts(self) -> tuple[int, np.ndarray]:
        """The number of connected parts, and the part of each local cell. Collective."""
        return connected_parts(self.domain)

    @cached_property
    def fingerprint(self) -> str:
        """A digest of cells and groups, the same on any number of ranks. Collective."""
        return fingerprint(self.domain, self.bounds, self._boundaries, self._regions)

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self.domain, self.bounds)

    def __repr__(self) -> str:
        topology = self.domain.topology
        return (
            f"<Mesh of {topology.index_map(self.dimension).size_global} {topology.cell_name()} "
            f"cells of order {self.geometry_degree}, boundaries {list(self.boundary_names)}, "
            f"regions {list(self.region_names)}>"
        )


class Submesh(NamedTuple):
    """Some cells of a mesh. Each keeps its rank, and the order of its nodes and facets."""

    mesh: Mesh
    whole_cells: np.ndarray  # for each local cell, ghosts included, its index in the whole mesh
    interfaces: tuple[str, ...]  # the boundaries that touch the other piece


def assemble(
    domain: dolfinx.mesh.Mesh, tagged: plain.Groups, regions: plain.Groups, chosen: bool = False
) -> Mesh:
    """The Mesh of a ghosted domain, whose groups list at least their owned members."""
    comm, exterior = domain.comm, exterior_facets(domain)
    end_job_on_lone_failure(comm)  # every script makes a mesh before it communicates
    dim = domain.topology.dim
    owned = owned_facets(domain)
    outer = [replace(group, members=np.intersect1d(group.members, exterior)) for group in tagged]
    outside = _totals(comm, [len(group.members) for group in outer])
    anywhere = _totals(comm, [np.count_nonzero(group.members < owned) for group in tagged])
    filled = _totals(comm, [len(group.members) for group in regions])
    mesh = Mesh(
        domain,
        extent(comm, domain.geometry.x[:, : domain.geometry.dim]),
        tuple(with_ghosts(domain, dim - 1, group) for group in compress(tagged, anywhere)),
        tuple(compress(outer, outside)),
        tuple(with_ghosts(domain, dim, group) for group in compress(regions, filled)),
        regions_chosen=chosen,
    )
    return _kept(mesh)


def _kept(mesh: Mesh) -> Mesh:
    # mpi4py hangs if a communicator is freed while an exception is on its way. So the domain of
    # a dropped mesh waits until the next one is made.
    _dropped.clear()
    weakref.finalize(mesh, _dropped.append, mesh.domain)
    return mesh


def _totals(comm: MPI.Comm, counts: list[Any]) -> np.ndarray:
    return comm.allreduce(np.array(counts, np.int64))
