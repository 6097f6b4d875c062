"""Meshes in other programs' formats, and old versions of .msh, which Gmsh converts."""

import re
from pathlib import Path

from r13fem.mesh.formats.by_gmsh.process import run_gmsh_on
from r13fem.mesh.formats.by_meshio import read_by_meshio
from r13fem.mesh.formats.contents import to_listing
from r13fem.mesh.formats.listing import Listing
from r13fem.mesh.formats.msh_format import needs_gmsh, parse_msh
from r13fem.support.errors import InputError
from r13fem.support.text import decode, read_bytes, wide_encoding


def read_msh(path: Path) -> Listing:
    """An .msh file of any version."""
    data = read_bytes(path)
    if needs_gmsh(data):
        if wide_encoding(data) or b"\0" not in data:
            data = f"{decode(data, str(path)).lstrip()}\n".encode()
        contents = run_gmsh_on(data, {"kind": "mesh"}, path, ".msh").contents
    else:
        contents = parse_msh(data, str(path))
    if contents.names and not any(block.groups.any() for block in contents.blocks):
        raise InputError(
            f"{path} names physical groups, but no element is in one. Version 2.2 loses them when "
            "saved with all elements: save in version 4.1, or with Mesh.SaveAll = 0."
        )
    return to_listing(contents, str(path))


def read_imported(path: Path, suffix: str) -> Listing:
    """A mesh that Gmsh converts. If the format has no groups, its reference numbers serve."""
    data = read_bytes(path)
    if not data.strip():
        raise InputError(f"{path} is empty.")
    text = "" if suffix in (".med", ".cgns") else decode(data, str(path)) + "\n"
    if suffix == ".mesh" and re.search(r"\b(Prisms|Pyramids)\b", text):  # which Gmsh leaves out
        return read_by_meshio(path, None)
    if suffix == ".mesh" and not re.search(r"\bMeshVersionFormatted\b", text):
        raise InputError(f"{path} is not a Medit mesh. Save it as .msh, .med or .vtu.")
    job = {"kind": "numbered" if suffix in (".mesh", ".diff", ".p3d") else "mesh"}
    contents = run_gmsh_on(text.encode() or data, job, path, suffix).contents
    return to_listing(contents, str(path), all_cells=True)
