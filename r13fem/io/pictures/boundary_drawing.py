"""The figure of a mesh's boundaries, each in its colour and with its name."""

from typing import Any

from mpi4py import MPI

import numpy as np
from matplotlib import colormaps
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d import proj3d
from mpl_toolkits.mplot3d.art3d import Line3DCollection, Poly3DCollection

from r13fem.io.pictures.boundaries import Panel, Sketch
from r13fem.io.pictures.content import DPI
from r13fem.io.pictures.drawing import INK, PLAIN, tidy_ticks
from r13fem.io.pictures.raster import rasterize
from r13fem.mesh.features.outline import Outline

_GAS, _SOLID, _FAULT, _UNNAMED = "#eaf3fb", "#c4c7cd", "#d00000", "#606670"
# Red is kept for faults, and grey for solids.
_PALETTE = [colormaps["tab20"](i + j)[:3] for j in (0, 1) for i in (0, 2, 4, 8, 18, 12, 16, 10)]
_LINES: dict[str, dict[str, Any]] = {
    "plain": {"linewidth": 3},
    "interface": {"linewidth": 3},
    "baffle": {"linewidth": 5.5},
    "unnamed": {"linewidth": 2},
    "inside": {"linewidth": 1},
}
_VIEWS = [(24, -58), (-24, 122)]  # elevation and azimuth, from opposite sides
_MOST_NAMES = 40


def draw_boundaries(sketch: Sketch, labels: list[str], title: str) -> Figure:
    """The figure of a sketch, with a legend. `labels` are those of the coordinate axes."""
    whole, *close_ups = sketch.panels
    views = _VIEWS if whole.solid is None else _VIEWS[:1]
    shown = [(whole, view) for view in views] + [(panel, views[0]) for panel in close_ups]
    width, height = 5.0, 4.4
    if whole.solid is not None and not close_ups:
        width, height = 8.0, float(np.clip(8 * np.divide(*whole.solid.shape), 1.8, 5.5))
    rows = (min(len(sketch.strokes), _MOST_NAMES) + 3) // 2
    size = (width * len(shown), height + 0.8 + 0.22 * rows)
    layout = ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.15, compress=whole.solid is not None)
    figure = Figure(figsize=size, dpi=DPI, layout=layout)
    FigureCanvasAgg(figure)
    for number, (panel, view) in enumerate(shown, 1):
        flat = panel.solid is not None
        axes: Any = figure.add_subplot(1, len(shown), number, projection=None if flat else "3d")
        for axis, label in zip("xyz", labels, strict=False):
            getattr(axes, f"set_{axis}label")(label, **PLAIN)
        axes.locator_params(nbins=5)
        if flat:
            _add_lines(axes, sketch, panel)
        else:
            _add_surfaces(axes, sketch, panel, view)
        tidy_ticks(axes)
        seen = "" if flat else f"From {'above' if view[0] > 0 else 'below'}, without the near walls"
        axes.set_title(seen if panel is whole else "Close-up", size="medium")
    figure.suptitle(title, **PLAIN)
    _add_legend(figure, sketch)
    return figure


def add_boundaries(axes: Any, sketch: Sketch, labels: list[str], title: str) -> None:
    """Draw the first panel of a 1D or 2D sketch on the caller's axes, with no legend."""
    _add_lines(axes, sketch, sketch.panels[0])
    axes.set(**dict(zip(("xlabel", "ylabel"), labels, strict=False)))
    if title:
        axes.set_title(title, size="medium", **PLAIN)
    tidy_ticks(axes)


def _add_lines(axes: Any, sketch: Sketch, panel: Panel) -> None:
    """Draw the boundaries of a 2D mesh as lines, and a 1D mesh as a strip."""
    assert panel.solid is not None
    outline, box = sketch.outline, panel.box
    segments, normals = outline.corners, outline.normals
    stretch: Any = "auto"
    if len(box) == 1:
        segments = np.dstack(np.broadcast_arrays(segments[:, 0], [0.0, 1.0]))
        box, normals = np.array([box[0], [0, 1]]), np.pad(normals, [(0, 0), (0, 1)])
        axes.set_yticks([])
    else:
        stretch = np.divide(*(panel.solid.shape / np.ptp(box, axis=1)[::-1]))
    fill = {"origin": "lower", "extent": box.ravel(), "interpolation": "nearest"}
    axes.imshow(panel.solid, ListedColormap([_GAS, _SOLID]), vmin=0, vmax=1, aspect=stretch, **fill)
    # Where groups overlap, the smaller lies on top.
    for i in np.argsort(-np.bincount(outline.boundary, outline.areas)).tolist():
        own, line = segments[outline.boundary == i], _LINES[sketch.strokes[i].style]
        colour = _colour(sketch, i)
        axes.add_collection(LineCollection(own, colors=[colour], capstyle="round", **line))
        if sketch.strokes[i].style == "baffle":
            axes.add_collection(LineCollection(own, colors="white", linewidth=1.2))
    window = box + 0.03 * np.outer(np.ptp(box, axis=1), [-1, 1])
    axes.set(xlim=window[0], ylim=window[1])
    axes.spines[:].set(linewidth=0.5, color="0.6")
    centres = segments.mean(axis=1)
    within = ((centres >= window[:, 0]) & (centres <= window[:, 1])).all(axis=1)
    _add_names(axes, sketch, outline.boundary[within], centres[within], normals[within])


def _add_surfaces(axes: Any, sketch: Sketch, panel: Panel, view: tuple[int, int]) -> None:
    """Draw the facets whose inner side faces the eye: the far walls and the fronts of bodies."""
    outline, box = sketch.outline, panel.box
    up, around = np.radians(view)
    eye = np.array([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    sides = np.maximum(np.ptp(box, axis=1), np.ptp(box, axis=1).max() / 10)
    axes.view_init(*view)
    axes.set_proj_type("ortho")
    axes.set_box_aspect(sides, zoom=0.85)
    axes.set(xlim=box[0], ylim=box[1], zlim=box[2])
    axes.computed_zorder = False
    axes.grid(False)
    for axis, side in zip((axes.xaxis, axes.yaxis, axes.zaxis), sides, strict=True):
        axis.pane.set_visible(False)
        axis.get_major_locator().set_params(nbins=max(1, round(5 * side / sides.max())))
    slack = 1e-6 * sides.max()
    within = (abs(outline.corners - box.mean(axis=1)) <= np.ptp(box, axis=1) / 2 + slack).all(
        (1, 2)
    )
    facing = outline.normals * np.ptp(box, axis=1) / sides @ eye
    hollow = [i for i, stroke in enumerate(sketch.strokes) if stroke.style == "inside"]
    seen = within & (facing > -1e-9)
    filled = seen & ~np.isin(outline.boundary, hollow)
    colours = np.array([_colour(sketch, i) for i in range(len(sketch.strokes))])
    faces = colours[outline.boundary]
    faces = np.where(sketch.on_solid[:, None], (faces + to_rgb(_SOLID)) / 2, faces)
    faces = (0.25 + 0.75 * faces) * (0.65 + 0.35 * abs(outline.normals @ eye))[:, None]
    if filled.any():
        paint = {"facecolors": faces[filled], "edgecolors": faces[filled], "linewidths": 0.3}
        axes.add_collection3d(Poly3DCollection(outline.corners[filled], **paint), autolim=False)
    for i in np.unique(outline.boundary[within]):
        if len(rim := _rim(outline[outline.boundary == i], box, slack)):
            width = 2.5 if sketch.strokes[i].style == "baffle" else 0.8
            lines = Line3DCollection(rim, colors=[0.7 * colours[i]], linewidths=width, zorder=3)
            axes.add_collection3d(lines, autolim=False)
    projected = np.column_stack(
        proj3d.proj_transform(*outline.corners.reshape(-1, 3).T, axes.get_proj())
    )
    projected = projected.reshape(-1, 3, 3)
    on_top = _on_top(projected, outline.boundary, filled)
    seen &= on_top | ~np.isin(outline.boundary, outline.boundary[seen & on_top])
    upward = np.tile([0.4, 0.9], (seen.sum(), 1))
    _add_names(axes, sketch, outline.boundary[seen], projected[seen, :, :2].mean(axis=1), upward)


def _on_top(projected: np.ndarray, boundary: np.ndarray, filled: np.ndarray) -> np.ndarray:
    """Whether no other boundary covers the centre of each triangle, given with its depth."""
    order = np.flatnonzero(filled)[np.argsort(-projected[filled, :, 2].mean(axis=1))]
    flat, size = projected[..., :2], 200
    window = np.column_stack([flat.min(axis=(0, 1)), flat.max(axis=(0, 1))])
    painted = np.dstack([flat, np.repeat(boundary[:, None], 3, axis=1)])[order]
    image = rasterize(MPI.COMM_SELF, painted, window, (size, size))[0]
    spots = (flat.mean(axis=1) - window[:, 0]) / np.ptp(window, axis=1) * size
    columns, rows = np.minimum(spots.astype(int), size - 1).T
    return np.rint(image[rows, columns]) == boundary


def _rim(surface: Outline, box: np.ndarray, slack: float) -> np.ndarray:
    """The edges within a box at which a surface ends or has a crease."""
    once = np.unique(surface.names(surface.centres), return_index=True)[1]  # of a baffle's sides
    edges = surface.corners[once][:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2, 3)
    normals, names = np.repeat(surface.normals[once], 3, axis=0), surface.names(edges.mean(axis=1))
    order = np.argsort(names)
    edges, normals, names = edges[order], normals[order], names[order]
    smooth = (names[1:] == names[:-1]) & (abs((normals[1:] * normals[:-1]).sum(axis=1)) > 0.7)
    edges = edges[~(np.append(smooth, False) | np.append(False, smooth))]
    return edges[((edges >= box[:, 0] - slack) & (edges <= box[:, 1] + slack)).all(axis=(1, 2))]


def _add_names(
    axes: Any, sketch: Sketch, boundary: np.ndarray, centres: np.ndarray, towards: np.ndarray
) -> None:
    """Put each name near its boundary's middle, and if there is room, away from the others."""
    spots = (axes.transScale + axes.transLimits).transform(centres)
    taken = np.full((1, 2), np.inf)
    for i in np.unique(boundary)[:_MOST_NAMES]:
        rows = np.flatnonzero(boundary == i)
        room = np.linalg.norm((spots[rows, None] - taken) * [0.5, 1], axis=2).min(axis=1)
        off_centre = np.linalg.norm(spots[rows] - spots[rows].mean(axis=0), axis=1)
        best = rows[np.argmin(off_centre - 10 * np.minimum(room, 0.1))]
        crowd = np.count_nonzero(np.linalg.norm((spots[best] - taken) * [0.5, 1], axis=1) < 0.05)
        taken, colour = np.vstack([taken, spots[best]]), _colour(sketch, i)
        across, up = 16 * towards[best]
        axes.annotate(
            sketch.strokes[i].name,
            centres[best],
            (across, up + 16 * crowd * np.sign(up or 1)),
            textcoords="offset points",
            ha="left" if across > 5 else "right" if across < -5 else "center",
            va="center",
            size="small",
            zorder=5,
            bbox={"boxstyle": "round,pad=0.25", "fc": "white", "ec": colour, "alpha": 0.9},
            arrowprops={"arrowstyle": "-", "color": INK, "linewidth": 0.7, "shrinkB": 0},
            **PLAIN,
        ).set_in_layout(False)


def _add_legend(figure: Figure, sketch: Sketch) -> None:
    strokes = sketch.strokes[:_MOST_NAMES]
    handles: list[Any] = [
        Line2D([], [], color=_colour(sketch, i), **_LINES[stroke.style])
        for i, stroke in enumerate(strokes)
    ]
    texts = [(stroke.legend, _FAULT if stroke.faulty else INK) for stroke in strokes]
    if sketch.panels[0].solid is not None and (sketch.panels[0].solid > 0.5).any():
        handles += [Patch(facecolor=colour, edgecolor="0.6") for colour in (_GAS, _SOLID)]
        texts += [("gas", INK), ("solid", INK)]
    legend = figure.legend(
        handles, [" "] * len(handles), loc="outside lower center", ncols=2, frameon=False
    )
    for entry, (text, colour) in zip(legend.get_texts(), texts, strict=True):
        entry.set(text=text, color=colour, size="small", **PLAIN)


def _colour(sketch: Sketch, number: int) -> tuple[float, float, float]:
    if sketch.strokes[number].style == "unnamed":
        return to_rgb(_FAULT if sketch.strokes[number].faulty else _UNNAMED)
    return _PALETTE[number % len(_PALETTE)]
