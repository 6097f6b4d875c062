"""Readers of mesh files, chosen by `suffixes`.

Every reader returns a `listing`, which is checked with the help of `matching`. Only `xdmf` is read
and written in parallel. One rank reads any other file into `contents`, with its cells numbered as
in `gmsh_elements`.

`msh_format`, `abaqus`, `nastran`, `universal` and `by_meshio` work without Gmsh. `by_gmsh` meshes
geometry and reads the remaining formats.

Gmsh writes no group names into .bdf, .vtk and .mesh files. It gives a .bdf or .mesh file the
numbers of its physical groups only with Mesh.SaveElementTagType = 2.
"""
