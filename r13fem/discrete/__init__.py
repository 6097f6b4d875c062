"""From the forms and a mesh to matrices, vectors and values, through DOLFINx."""
