"""Mesh files: `msh` (by `msh_format` and `gmsh_elements`), `geo` (by `gmsh_script`) and `xdmf`."""
