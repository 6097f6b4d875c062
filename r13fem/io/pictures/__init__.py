"""Pictures of solutions, meshes and tables.

`plots` holds the calls. All ranks sample a `section` of the mesh and merge it into a `raster`, so
that the `content` which reaches rank 0 does not grow with the mesh. `boundaries` does the same for
the picture of a mesh. Rank 0 then traces the `streamlines` and draws.

Matplotlib is slow to import. Only `drawing`, `boundary_drawing`, `log_axes` and `notebook` need it,
and they are imported when a picture is drawn.
"""

from r13fem.io.pictures.plots import plot, plot_table

__all__ = ["plot", "plot_table"]
