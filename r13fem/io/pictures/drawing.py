"""Matplotlib figures, made without pyplot. Every label is plain text.

Margins are fixed in inches, because a layout engine would draw each figure twice.
"""

import io
import math
import textwrap
import warnings
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from r13fem.io.pictures.content import DPI, Curve, Map
from r13fem.io.pictures.log_axes import set_logarithmic, with_log_axes
from r13fem.support.files import write_atomically

PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_AXIS_CHARACTERS = 44  # of small type, side by side under the narrowest panel
_MOST_IN_LEGEND = 12
INK, _SOLID = "#20242b", "#dcdee2"
_ARROWHEAD = np.array([6, -4 + 3.6j, -2.5, -4 - 3.6j])


def draw_results(curves: Sequence[Curve], title: str = "") -> Figure:
    """The figure of a sweep or a `Table`, with logarithmic axes where the values span decades."""
    return draw_curves(with_log_axes(curves), title)


def draw_curves(curves: Sequence[Curve], title: str) -> Figure:
    """A figure with a panel for each curve, in up to three columns.

    Curves that have a `name` share the panel of their `y_label`, and get a legend at the side.
    """
    groups: dict[Any, list[Curve]] = {}
    for number, curve in enumerate(curves):
        groups.setdefault(curve.y_label if curve.name else number, []).append(curve)
    panels = list(groups.values())
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    width, height = (4.8, 3.2) if len(panels) == 1 else (3.1, 2.2)
    named = 0.12 * (curves[0].x.dtype.kind == "U")  # for a second line of text at each tick
    left = 0.95 + max(_room_for_digits(each) for each in curves)
    across, up = width + left + 0.1, height + 0.8 + named
    longest = max(len(each.name) for each in curves)
    side = 0.8 + 0.075 * longest if longest else 0.15
    figure = _figure(across * columns + side, up * rows + 0.3 * bool(title))
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        corner = (left + across * column, 0.55 + named + up * (rows - 1 - row))
        axes = _axes(figure, *corner, width, height)
        if len(panel) > 10:  # the usual colours would repeat
            axes.set_prop_cycle(color=colormaps["viridis"](np.linspace(0, 0.9, len(panel))))
        for curve in panel:
            add_curve(axes, curve, None)
        if curve.references:
            _add_references(axes, curve.references)
        if np.iscomplexobj(curve.y):
            axes.lines[0].set_label("amplitude")
            axes.plot(curve.x, curve.y.real, "--", linewidth=1, label="real part")
            axes.plot(curve.x, curve.y.imag, ":", linewidth=1.2, label="imaginary part")
            if not any(each.get_legend() for each in figure.axes):
                _legend(axes)
    if longest:
        shown = np.unique(np.linspace(0, len(panels[0]) - 1, _MOST_IN_LEGEND).round().astype(int))
        lines = [figure.axes[0].lines[i] for i in shown]
        _plain_legend(figure, lines, [panels[0][i].name for i in shown], loc="upper right")
    figure.text(0.5, 1 - 0.1 / figure.get_figheight(), title, ha="center", va="top", **PLAIN)
    return figure


def add_curve(axes: Axes, curve: Curve, label: str | None, title: str = "") -> None:
    """Draw a curve, or a complex one's amplitude."""
    y = abs(curve.y) if np.iscomplexobj(curve.y) else curve.y
    marker = "o" if len(y) <= 30 else ""
    style = {"marker": marker, "markersize": 4, "linewidth": 1.8, "snap": False}
    (line,) = axes.plot(curve.x, y, label=label, **style)  # type: ignore[arg-type]
    if curve.error is not None and np.isfinite(curve.error).any():
        band = np.array([y - curve.error, y + curve.error])
        if curve.log_y:  # which cannot show the part of the band that reaches zero
            band = y * np.maximum(band / y, 0.1)
        axes.fill_between(curve.x, *band, color=line.get_color(), alpha=0.2, linewidth=0)
    if curve.log_x:
        set_logarithmic(axes, "x", curve.x)
    if curve.log_y and np.isfinite(y).any():
        set_logarithmic(axes, "y", y)
    if curve.x.dtype.kind == "U":
        _name_ticks(axes, curve.x)
    if curve.solid is not None and curve.solid.any():
        where, upright = curve.solid.tolist(), axes.get_xaxis_transform()
        axes.fill_between(curve.x, 0, 1, where, transform=upright, facecolor=_SOLID, zorder=0)
    if curve.x.dtype.kind == "f":  # the axis goes on where the values are NaN
        axes.update_datalim([(curve.x.min(), 0), (curve.x.max(), 0)], updatey=False)
    y = y[np.isfinite(y)]
    if _is_flat(y, curve.noise) and len(axes.lines) == 1 and not curve.name:
        axes.update_datalim([(1, 0.95 * y[0]), (1, 1.05 * y[0])], updatex=False)
        axes.autoscale_view()
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)
    _label(axes, curve.x_label, curve.y_label, title)
    if label:
        _legend(axes)


def _add_references(axes: Axes, references: Sequence[Curve]) -> None:
    """Dashed lines that leave the range alone, since a limit may stray far from the results."""
    axes.set_ylim(axes.get_ylim())
    for each in references:
        axes.plot(each.x, each.y, "--", linewidth=1.2, label=each.y_label.partition(" [")[0])
    _legend(axes)


def _is_flat(values: np.ndarray, noise: float) -> bool:
    return bool(len(values) and np.ptp(values) < noise * abs(values).max())


def _room_for_digits(curve: Curve) -> float:
    """The inches that the tick labels of a curve's y axis need beyond the usual margin."""
    y = curve.y[np.isfinite(curve.y)]
    if np.iscomplexobj(y) or not len(y) or _is_flat(y, curve.noise):
        return 0.0
    return 0.15 if curve.log_y else _room_for_range(y.min(), y.max())


def _room_for_range(low: float, high: float) -> float:
    """The same for any linear axis: a small range about 300 K takes labels such as 300.00025."""
    if not low < high:
        return 0.0
    return 0.075 * max(math.log10(max(abs(low), abs(high)) / (high - low)) - 2, 0)


def _name_ticks(axes: Axes, names: np.ndarray) -> None:
    """Wrap each name to its share of the axis."""
    distinct = list(dict.fromkeys(names))
    width = max(_AXIS_CHARACTERS // len(distinct) - 1, 2)
    labels = [textwrap.fill(name, width, max_lines=2, placeholder="…") for name in distinct]
    axes.set_xticks(range(len(distinct)), labels, fontsize=8, **PLAIN)


def draw_map(picture: Map) -> Figure:
    """A figure that just fits the map and its colour bar."""
    height, width = np.array(picture.values.shape) / DPI
    digits = _room_for_range(*_colour_range(picture.values)[:2])
    figure = _figure(max(width, 2.6) + 2.3 + digits, max(height, 2.2) + 1.2)
    axes = _axes(figure, 0.85, 0.6 + max(2.2 - height, 0) / 2, width, height)
    add_map(axes, picture, _axes(figure, width + 1.05, 0.6, 0.16, max(height, 2.2)))
    return figure


def add_map(axes: Axes, picture: Map, bar: Axes | None = None) -> None:
    """Draw the field in colour, solids without it in grey, the streamlines and the walls."""
    (left, right), (bottom, top) = picture.window
    low, high, extend = _colour_range(picture.values)
    name, ends = ("YlGnBu", (0.02, 0.72)) if picture.is_size else ("RdYlBu_r", (0.06, 0.94))
    show = partial(
        axes.imshow,
        origin="lower",
        extent=(left, right, bottom, top),
        aspect=picture.stretch,
        interpolation="nearest",
        interpolation_stage="data",
    )
    palette = ListedColormap(colormaps[name](np.linspace(*ends, 256)))
    image = show(picture.values, palette, vmin=low, vmax=high)
    if picture.solid.any():
        show(np.where(picture.solid, 1, np.nan), ListedColormap([_SOLID]), zorder=-1)
    _add_streamlines(axes, picture)
    walls = LineCollection(list(picture.outline), colors=INK, linewidths=1.3, capstyle="round")
    walls.set_snap(False)  # or rounding breaks up a wall that lies on the frame
    axes.add_collection(walls, autolim=False)
    axes.locator_params(steps=[1, 2, 5, 10])
    for spine in axes.spines.values():
        spine.set(linewidth=0.5, color="0.6", zorder=1)
    _label(axes, *picture.axis_labels, picture.title)
    bar = bar or axes.inset_axes((1.04, 0, 0.04, 1))
    colours = axes.figure.colorbar(image, cax=bar, extend=extend)
    colours.set_label(picture.label, **PLAIN)
    tidy_ticks(bar)


def save_figure(figure: Figure, path: Path, metadata: dict[str, str] | None = None) -> None:
    """Write a figure in the format that the path's suffix names."""
    write_atomically(path, encoded(figure, path.suffix[1:].lower(), metadata))


def encoded(figure: Figure, kind: str, metadata: dict[str, str] | None = None) -> bytes:
    """The content of a figure's file, in a format such as "png"."""
    buffer = io.BytesIO()
    options: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if kind == "png" else {}
    options |= {"metadata": metadata} if metadata else {}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, dpi=DPI, **options)
    return buffer.getvalue()


def _add_streamlines(axes: Axes, picture: Map) -> None:
    """Lines that are thicker where the flow is faster, each with arrowheads."""
    pixel = np.diff(picture.window).ravel() / picture.values.shape[::-1]
    zoom = min(np.divide(axes.bbox.size, picture.values.shape[::-1])) * DPI / axes.figure.dpi
    scale = math.sqrt(zoom)  # in a small panel, lines and arrows shrink less than the map
    pieces, widths, heads = [], [], []
    for line, speed in picture.streamlines:
        for start in range(0, len(line) - 1, 10):
            pieces.append(_coordinates(line[start : start + 11], picture.window, pixel))
            widths.append(scale * (0.3 + 0.9 * math.sqrt(speed[start])))
        count = len(line) // 130 + 1
        for at in (2 * np.arange(count) + 1) * len(line) // (2 * count):
            heading = (line[at] - line[at - 1]) / abs(line[at] - line[at - 1])
            heads.append(line[at] + heading * _ARROWHEAD / scale)
    axes.add_collection(LineCollection(pieces, linewidths=widths, colors=INK), autolim=False)
    arrows = [_coordinates(head, picture.window, pixel) for head in heads]
    axes.add_collection(PolyCollection(arrows, facecolors=INK, linewidths=0), autolim=False)


def _coordinates(points: np.ndarray, window: np.ndarray, pixel: np.ndarray) -> np.ndarray:
    return window[:, 0] + np.stack([points.real, points.imag], axis=1) * pixel


def _colour_range(values: np.ndarray) -> tuple[float, float, str]:
    """The range of the values, less the spikes at singular corners, and which ends are cut."""
    inside = values[np.isfinite(values)]
    least, most = inside.min(), inside.max()
    low, high = np.percentile(inside[:: len(inside) // 50_000 + 1], [0.1, 99.9])
    cut = np.array([low - least, most - high]) > 0.5 * (high - low)
    low, high = np.where(cut, [low, high], [least, most])
    if high - low <= 1e-10 * abs(high):
        margin = 0.05 * abs(high) or 1.0
        return low - margin, high + margin, "neither"
    return low, high, ("neither", "min", "max", "both")[cut @ [1, 2]]


def _figure(width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), dpi=DPI)
    figure.set_layout_engine("none")
    FigureCanvasAgg(figure)
    return figure


def _axes(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    across, up = figure.get_size_inches()
    return figure.add_axes((left / across, bottom / up, width / across, height / up))


def _label(axes: Axes, x_label: str, y_label: str, title: str) -> None:
    axes.set_xlabel(x_label, **PLAIN)
    axes.set_ylabel(y_label, size="medium" if len(y_label) < 32 else "small", **PLAIN)
    if title:
        axes.set_title(title, loc="left", size="medium", **PLAIN)
    tidy_ticks(axes)


def tidy_ticks(axes: Any) -> None:
    """Small tick labels that are read as they stand: 300.01, and not 0.01 with an offset +3e2."""
    axes.tick_params(labelsize="small")
    for axis in (axes.xaxis, axes.yaxis, *([axes.zaxis] if axes.name == "3d" else [])):
        if isinstance(formatter := axis.get_major_formatter(), ticker.ScalarFormatter):
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-3, 6))
            axis.get_offset_text().set_fontsize("small")
            if axis is axes.xaxis and _room_for_range(*axes.get_xlim()):
                axes.locator_params("x", nbins=3)  # or the long labels would run together


def _legend(axes: Axes) -> None:
    lines = [line for line in axes.lines if not str(line.get_label()).startswith("_child")]
    _plain_legend(axes, lines, [str(line.get_label()) for line in lines])


def _plain_legend(owner: Any, lines: Sequence[Any], names: Sequence[str], **place: Any) -> None:
    # The names are set afterwards, since Matplotlib leaves out one that begins with an underscore.
    legend = owner.legend(lines, [" "] * len(lines), frameon=False, fontsize="small", **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **PLAIN)
