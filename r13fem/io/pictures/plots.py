"""The calls that draw: `plot` for a solution or a mesh, and `plot_table` for columns of numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from r13fem.io.pictures import content
from r13fem.io.pictures.boundaries import Sketch, mesh_sketch
from r13fem.io.pictures.section import View
from r13fem.io.scalars import named_scalar
from r13fem.mesh import Mesh
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.files import PathLike
from r13fem.support.parallel import together

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from r13fem.solution import Solution

_SUFFIXES = (".png", ".pdf", ".svg", ".jpg")
_FLOWS = ("auto", "v", "q", None)


def plot(
    solution: Solution | Mesh,
    path: PathLike | None = None,
    field: str | None = None,
    *,
    streamlines: str | None = "auto",
    plane: str = "z",
    window: Sequence[Sequence[float]] | None = None,
    title: str | None = None,
    label: str | None = None,
    axes: Axes | None = None,
) -> Figure | None:
    """Draw a solution, or the named boundaries of a mesh. Every rank must make the call.

    A solution is drawn as profiles in 1D, as a field in colour with streamlines in 2D, and as a
    slice in 3D. `field` is a name such as "theta", "v" (the speed), "v_x" or "sigma_xy".
    `streamlines` is "v", "q" or None; "auto" leaves out a flow that is only discretization error.
    `plane` is like "z" (through the middle) or "y=0.3", and `window` like ((left, right),
    (bottom, top)). The picture goes onto rank 0's Matplotlib `axes` if they are given, where
    `label` names a profile in the legend. A mesh takes a `title`, `axes` in 1D and 2D, and a
    `window` in 2D.

    The picture is saved to `path`, if there is one, and a notebook shows it below the cell.
    Returns the Matplotlib figure on rank 0, and None on the others.
    """
    if not (isinstance(solution, Mesh) or hasattr(solution, "sample_cells")):
        raise InputError(
            "plot draws a solution or a mesh, such as problem.solve(), problem.mesh or a duct "
            f"flow's pressure_driven, not a {type(solution).__name__}."
        )
    target = None if path is None else _picture_path(path)
    if isinstance(solution, Mesh):
        unused = {"field": field is not None, "label": label is not None, "plane": plane != "z"}
        unused |= {"streamlines": streamlines not in ("auto", None)}
        unused |= {"window": window is not None and solution.dimension != 2}
        unused |= {"axes": solution.comm.bcast(axes is not None) and solution.dimension == 3}
        if names := [name for name in unused if unused[name]]:
            raise InputError(
                f"The picture of a {solution.dimension}D mesh shows its boundaries, and takes no "
                f"{' or '.join(names)}. It takes a path, a title, axes in 1D and 2D, and a window "
                "in 2D."
            )
        comm, draw = solution.comm, partial(_draw_mesh, mesh_sketch(solution, window), title or "")
    else:
        mesh = solution.problem.mesh
        shown = None if field is None else named_scalar(field, solution.fields)
        if streamlines not in _FLOWS:
            raise unknown_name("field for streamlines", streamlines, _FLOWS)
        if mesh.dimension == 1:
            heading = content.moment(solution) if title is None and axes is None else title or ""
            draw = partial(_draw_profiles, content.profiles(solution, shown), heading, label)
        else:
            view = View.of(mesh, plane, window)
            draw = partial(_draw_map, content.field_map(solution, view, shown, streamlines, title))
        comm = mesh.comm
    figure: Any = None
    with together(comm):
        if comm.rank == 0:
            from r13fem.io.pictures import drawing, notebook

            figure = draw(axes) or axes.figure.figure  # type: ignore[union-attr]
            if target:
                drawing.save_figure(figure, target)
            notebook.present(figure, unasked=axes is None)
    return figure


# Each of these three draws on the given axes, or else returns a new figure.


def _draw_mesh(sketch: Sketch, title: str, axes: Axes | None) -> Figure | None:
    from r13fem.io.pictures.boundary_drawing import add_boundaries, draw_boundaries

    labels = list("xyz"[: sketch.outline.dimension])
    if axes is None:
        return draw_boundaries(sketch, labels, title)
    add_boundaries(axes, sketch, labels, title)
    return None


def _draw_profiles(
    curves: list[content.Curve], title: str, label: str | None, axes: Axes | None
) -> Figure | None:
    from r13fem.io.pictures.drawing import add_curve, draw_curves

    if axes is None:
        return draw_curves(curves, title)
    add_curve(axes, curves[0], label, title)
    return None


def _draw_map(picture: Any, axes: Axes | None) -> Figure | None:
    from r13fem.io.pictures.drawing import add_map, draw_map

    if axes is None:
        return draw_map(picture)
    add_map(axes, picture)
    return None


def plot_table(
    path: PathLike, x_label: str, x: Sequence[Any], columns: Mapping[str, Sequence[Any]]
) -> None:
    """Draw each column against x, on linear axes in a panel of its own. For one rank to call."""
    from r13fem.io.pictures import drawing

    figure = drawing.draw_curves(table_curves(x_label, x, columns), "")
    drawing.save_figure(figure, _picture_path(path))


def table_curves(
    x_label: str,
    x: Sequence[Any],
    columns: Mapping[str, Any],
    errors: Mapping[str, Any] | None = None,
    name: str = "",
) -> list[content.Curve]:
    """A curve for each column. Numbers in x are sorted, and anything else is taken as text."""
    along = np.asarray(x)
    if not len(along) or {len(column) for column in columns.values()} != {len(along)}:
        raise InputError(f"A table needs a row, and columns as long as {x_label} ({len(along)}).")
    if along.ndim == 1 and along.dtype.kind in "iuf" and np.isfinite(along).all():
        order = np.argsort(along)
    else:
        along, order = np.array([str(each) for each in x]), np.arange(len(x))
    return [
        content.Curve(
            x_label,
            along[order],
            y_label,
            np.asarray(column)[order],
            error=np.asarray(errors[y_label])[order] if errors else None,
            name=name,
        )
        for y_label, column in columns.items()
    ]


def _picture_path(given: PathLike) -> Path:
    path = Path(given)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"A picture's name must end in {', '.join(_SUFFIXES)}: {str(given)!r}.")
    return path
