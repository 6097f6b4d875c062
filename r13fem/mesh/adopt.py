"""Taking over a user's DOLFINx mesh and its tags."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import dolfinx
import numpy as np

from r13fem.mesh.arrays import Groups, build, collect, flatten
from r13fem.mesh.checks.quality import check_cells
from r13fem.mesh.exchange import distinct, first_row, sort_rows
from r13fem.mesh.formats.listing import drop_flat_axes
from r13fem.mesh.geometry import (
    CELL_TYPES,
    CellMaps,
    exterior_facets,
    input_cells,
    order_of,
    owned_cells,
)
from r13fem.support.errors import InputError, quoted, unknown_name
from r13fem.support.parallel import together

_NAME = "The DOLFINx mesh"


def adopt(
    domain: dolfinx.mesh.Mesh,
    facet_tags: dolfinx.mesh.MeshTags | None,
    cell_tags: dolfinx.mesh.MeshTags | None,
    boundary_names: Mapping[str, Any],
    region_names: Mapping[str, Any],
) -> tuple[dolfinx.mesh.Mesh, Groups, Groups]:
    """The mesh, or a copy that the solver can use, with its boundaries and regions."""
    if not isinstance(domain, dolfinx.mesh.Mesh):
        raise InputError(f"domain must be a dolfinx.mesh.Mesh, not {type(domain).__name__}.")
    comm, topology = domain.comm, domain.topology
    shape, nodes = topology.cell_name(), domain.geometry.dofmaps[0].shape[1]
    if shape not in CELL_TYPES or order_of(shape, nodes) is None:
        raise InputError(
            f"{_NAME} has cells of type {shape} with {nodes} nodes, but must have complete cells "
            f"of one of the types {quoted(CELL_TYPES)}. read_mesh splits those of a file itself."
        )
    exterior_facets(domain)
    boundaries = _groups(domain, facet_tags, topology.dim - 1, boundary_names, "facet_tags")
    regions = _groups(domain, cell_tags, topology.dim, region_names, "cell_tags")
    numbered, owned = _has_input_order(domain), owned_cells(domain)
    if not (numbered and _is_ready(domain)):
        rows = input_cells(domain) if numbered else first_row(comm, owned) + np.arange(owned)
        description, arrays = flatten(domain, boundaries, regions, rows)
        points = arrays["points"].astype(float)
        arrays["points"] = drop_flat_axes(comm, points, arrays["cells"], topology.dim, _NAME)
        domain, boundaries, regions = build(comm, description, arrays)
    check_cells(domain, _NAME)
    return domain, boundaries, regions


def _groups(
    domain: dolfinx.mesh.Mesh, tags: Any, dim: int, names: Mapping[str, Any], argument: str
) -> Groups:
    if tags is None:
        return ()
    entities = domain.topology.index_map(dim)
    with together(domain.comm):
        if getattr(tags, "dim", None) != dim or not hasattr(tags, "indices"):
            given = f"of dimension {tags.dim}" if hasattr(tags, "indices") else type(tags).__name__
            raise InputError(f"{argument} must be MeshTags of dimension {dim}, not {given}.")
        if tags.indices.max(initial=-1) >= entities.size_local + entities.num_ghosts:
            raise InputError(f"{argument} belong to another mesh.")
        if (tags.values != np.rint(tags.values)).any():
            raise InputError(f"The values of {argument} must be whole numbers.")
    values = tags.values.astype(np.int64)
    named = {number: str(number) for number in distinct(domain.comm, values)}
    for name, number in names.items():
        # The physical groups that DOLFINx reads from Gmsh are of all dimensions.
        if getattr(number, "dim", dim) == dim:
            number = getattr(number, "tag", number)
            if not isinstance(number, Integral) or number not in named:
                raise unknown_name(f"value of {argument} for {name!r}:", number, named)
            named[int(number)] = str(name)
    return collect(list(named.items()), tags.indices, values)


def _has_input_order(domain: dolfinx.mesh.Mesh) -> bool:
    """Whether the input indices number the cells from 0 without gaps. A submesh's do not."""
    comm, owned = domain.comm, owned_cells(domain)
    try:
        rows = input_cells(domain)[:owned]
    except (RuntimeError, IndexError):
        rows = np.empty(0, np.int64)
    if comm.allreduce(len(rows) != owned or bool((rows < 0).any())):
        return False
    rows = sort_rows(comm, rows, rows)
    return not comm.allreduce((rows != first_row(comm, len(rows)) + np.arange(len(rows))).any())


def _is_ready(domain: dolfinx.mesh.Mesh) -> bool:
    """Whether the mesh has ghost cells, double precision, and as many coordinates as dimensions."""
    topology, maps = domain.topology, CellMaps.of(domain)
    neighbours = np.diff(topology.connectivity(topology.dim - 1, topology.dim).offsets)
    unghosted = domain.comm.allreduce((neighbours[topology.interprocess_facets()] < 2).any())
    return not unghosted and maps.x.shape[1] == topology.dim and maps.x.dtype == np.float64
