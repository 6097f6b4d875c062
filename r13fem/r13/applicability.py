"""Warnings that R13, or its mesh, is not up to the problem."""

import math

from r13fem.r13.weak_form import WeakForm
from r13fem.support.parallel import warn

_MAX_KNUDSEN = 0.5
_STRAY_CELLS = 0.05  # of a wall's area: mesh generators always leave a few high cells


def warn_of_coarse_walls(form: WeakForm) -> None:
    for key in form.model.solid_walls:
        share = form.surface_integral(key, "coarse_area") / (
            form.surface_integral(key, "area") or 1
        )
        if share > _STRAY_CELLS:
            warn(
                form.grid.comm,
                f"The mesh is too coarse for the Knudsen layer: on {share:.0%} of boundary {key!r} "
                f"the cells are higher than {form.resolved_height:.2g} Kn. Grade the mesh toward "
                "that wall, or raise the degree.",
            )


def warn_if_too_rarefied(form: WeakForm) -> None:
    """Compare the mean free path with the mean gap, and with the size of the walls."""
    grid, area, length = form.grid, form.wall_area, form.mean_gap
    if not area:
        return
    dimension = grid.coordinates.measure_dimension(grid.mesh.dimension)
    if dimension > 1:  # the diameter of a circle or a sphere with the walls' area
        length = min(length, (area / math.pi) ** (1 / (dimension - 1)))
    if (knudsen := form.model.knudsen_range[1] / length) > _MAX_KNUDSEN:
        warn(
            grid.comm,
            f"Kn is {knudsen:.2g}, based on a gap or body of {length:.3g} mesh units. Above "
            f"{_MAX_KNUDSEN} the R13 equations are poor; `r13fem accuracy` shows how poor.",
        )
