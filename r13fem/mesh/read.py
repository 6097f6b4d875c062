"""Reading a mesh from a file of any supported kind."""

from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from mpi4py import MPI

from r13fem.mesh.checks.mending import mended
from r13fem.mesh.checks.soundness import sound
from r13fem.mesh.core import Mesh
from r13fem.mesh.formats.listing import Listing, resolve
from r13fem.mesh.formats.suffixes import CAD, VTK, suffix_of
from r13fem.mesh.groups import Key
from r13fem.support.errors import InputError
from r13fem.support.parallel import together


def read_mesh(
    path: str | PathLike[str],
    *,
    parameters: Mapping[str, float | str] | None = None,
    facets: str | PathLike[str] | None = None,
    regions: Key | Iterable[Key] | None = None,
    attribute: str | Sequence[str] | None = None,
    comm: MPI.Comm = MPI.COMM_WORLD,
) -> Mesh:
    """Read a mesh file, or have Gmsh mesh a .geo script or CAD geometry, and return a checked Mesh.

    The suffix gives the format: .msh, .xdmf, .med, .cgns, .unv, .inp, .bdf, .vtk, .vtu and a few
    others for meshes, and .geo, .step, .iges, .brep or .xao for geometry. The file's groups become
    the boundaries and regions. A .geo script can run shell commands, so read only those that you
    trust.

    - `parameters` sets the parameters of a .geo script. For CAD geometry it takes the cells'
      greatest `size` and their `order`.
    - `facets` is a second .xdmf file, for a mesh whose facet tags were saved apart from its cells.
    - `regions` keeps only the cells of these regions. The faces that this exposes become
      boundaries.
    - `attribute` names the array of tags in an XDMF or VTK file that has several. For XDMF it may
      list one for the facets and one for the cells.
    - `comm` has the MPI ranks that share the mesh, all of which must make this call.
    """
    path = Path(path)
    suffix = suffix_of(path)
    for argument, value, suffixes, kinds in [
        ("parameters", parameters, (".geo", *CAD), "CAD geometry and for .geo"),
        ("facets", facets, (".xdmf",), ".xdmf"),
        ("attribute", attribute, (".xdmf", *VTK), "XDMF and VTK"),
    ]:
        if value and suffix not in suffixes:
            raise InputError(f"`{argument}` is for {kinds} files only, not for {path}.")
    if not isinstance(parameters or {}, Mapping):
        raise InputError(f"parameters must be a table of names and values, not {parameters!r}.")
    if suffix == ".xdmf":
        from r13fem.mesh.formats.xdmf.reader import read_xdmf

        with together(comm):
            listing = read_xdmf(comm, path, Path(facets) if facets else None, attribute)
    else:
        with together(comm):
            whole = (
                _read_whole(path, suffix, parameters or {}, attribute) if comm.rank == 0 else None
            )
        empty = comm.bcast(whole and whole.empty())
        listing = whole or empty
    mesh = Mesh.from_arrays(*resolve(comm, listing, str(path)), comm).on(listing.surfaces)
    kept = mended(mesh if regions is None else mesh.only(regions), str(path))
    return sound(kept, str(path), None if regions is None else mesh)


def _read_whole(path: Path, suffix: str, parameters: Mapping[str, Any], attribute: Any) -> Listing:
    # Only a run that reads a file waits for the readers to be imported.
    from r13fem.mesh.formats.abaqus import read_inp
    from r13fem.mesh.formats.by_gmsh.cad import read_cad
    from r13fem.mesh.formats.by_gmsh.geo import read_geo
    from r13fem.mesh.formats.by_gmsh.imported import read_imported, read_msh
    from r13fem.mesh.formats.by_meshio import read_by_meshio
    from r13fem.mesh.formats.nastran import read_bdf
    from r13fem.mesh.formats.universal import read_unv

    readers = {".msh": read_msh, ".unv": read_unv, ".bdf": read_bdf, ".inp": read_inp}
    if suffix in readers:
        return readers[suffix](path)
    if suffix == ".geo":
        return read_geo(path, parameters)
    if suffix in CAD:
        return read_cad(path, suffix, parameters)
    if suffix in VTK:
        return read_by_meshio(path, attribute)
    return read_imported(path, suffix)
