"""The files that need Gmsh, which always runs `script` in a separate `process`.

`geo` and `geo_parameters` mesh .geo scripts, `cad` meshes CAD geometry, and `imported` converts
finished meshes. `shape` keeps the exact geometry for refinement, and queries it through `server`.
"""
