"""Meshes with named boundaries and regions: built in, read from a file, or taken from DOLFINx.

- `core` defines `Mesh`. One is made by `shapes` (through `lattice`), by `adopt` from DOLFINx, or by
  `read`, whose readers are in `formats/`. `checks/` refuses or mends faulty meshes.
- `groups`, `parts`, `periodic`, `surfaces` and `fingerprint` describe a mesh as a whole.
- `geometry`, `sizes` and `handedness` deal with its cells, and `locate` and `wall_facets` find
  points in them.
- `features/` measures its gaps, holes and bodies.
- `dividing/` and `refinement/` make new meshes from it.
- `arrays` is its form as plain arrays, which `records` parses and `exchange` moves between ranks.

A *facet* is a side of a cell: a point, an edge or a face. In parallel, each MPI rank *owns* some
cells, and keeps copies of its neighbours' adjacent ones, the *ghosts*. *Local* means owned or
ghost. A *collective* function must be called by all ranks together.
"""

from r13fem.mesh.core import Mesh
from r13fem.mesh.locate import Located
from r13fem.mesh.read import read_mesh
from r13fem.mesh.shapes import annulus_mesh, box_mesh, channel_mesh, rectangle_mesh, shell_mesh

__all__ = [
    "Located",
    "Mesh",
    "annulus_mesh",
    "box_mesh",
    "channel_mesh",
    "read_mesh",
    "rectangle_mesh",
    "shell_mesh",
]
