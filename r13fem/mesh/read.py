"""Reading a mesh from a file of any supported kind."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

from mpi4py import MPI

from r13fem.mesh.core import Mesh
from r13fem.mesh.formats.msh import read_msh
from r13fem.mesh.listing import Listing, resolve
from r13fem.mesh.quality import check_cells
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.parallel import together
from r13fem.support.text import read_bytes

_SUFFIXES = (".msh", ".geo", ".xdmf")
_ALIASES = {".msh2": ".msh", ".msh4": ".msh", ".geo_unrolled": ".geo", ".xmf": ".xdmf"}


def read_mesh(
    path: str | PathLike[str],
    *,
    parameters: Mapping[str, float] | None = None,
    facets: str | PathLike[str] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """Read a Gmsh .msh file, mesh a Gmsh .geo file, or read an .xdmf file in parallel.

    `parameters` sets a .geo file's DefineConstant values. `facets` is a second .xdmf file, for a
    mesh whose facet tags were saved apart from its cells.
    """
    path = Path(path)
    suffix = _ALIASES.get(path.suffix.lower(), path.suffix.lower())
    if suffix not in _SUFFIXES:
        raise InputError(f"{path}: {unknown_name('kind of mesh file', path.suffix, _SUFFIXES)}")
    for argument, value, needed in ("parameters", parameters, ".geo"), ("facets", facets, ".xdmf"):
        if value and suffix != needed:
            raise InputError(f"`{argument}` is for {needed} files only, not for {path}.")
    if suffix == ".xdmf":
        from r13fem.mesh.formats.xdmf import read_xdmf

        with together(comm):
            listing = read_xdmf(comm, path, Path(facets) if facets else None)
    else:
        listing = _read_on_root(comm, path, (parameters or {}) if suffix == ".geo" else None)
    mesh = Mesh.from_arrays(*resolve(comm, listing, str(path)), comm)
    check_cells(mesh.domain, str(path))
    return mesh


def _read_on_root(comm: MPI.Comm, path: Path, parameters: Mapping[str, float] | None) -> Listing:
    listing = None
    with together(comm):
        if comm.rank == 0 and parameters is None:
            listing = read_msh(read_bytes(path), str(path))
        elif comm.rank == 0 and parameters is not None:
            from r13fem.mesh.formats.geo import mesh_geo

            listing = read_msh(mesh_geo(path, parameters), f"The mesh of {path}")
    empty = comm.bcast(listing and listing.empty())
    return listing or empty
