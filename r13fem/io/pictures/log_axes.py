"""When an axis is logarithmic, and how its ticks read.

Quantities of a rarefied gas often follow power laws over decades of pressure or frequency, which a
linear axis would squeeze into one corner. Values that are all negative, such as a flow into the
gas, keep their sign on a mirrored logarithmic axis.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from r13fem.io.pictures.content import Curve

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def with_log_axes(curves: Sequence[Curve]) -> list[Curve]:
    """The curves, with a logarithmic axis wherever the values of their panel span decades.

    Against a logarithmic x, a decade of y is enough however the values lie in it, so that a
    power law which levels off still begins as a straight line.
    """
    panels = {}
    for label in {curve.y_label for curve in curves}:
        ys = [curve.y for curve in curves if curve.y_label == label]
        panels[label] = any(map(spans_decades, ys)), _ratio(np.concatenate(ys))
    scaled = []
    for curve in curves:
        (wide, ratio), log_x = panels[curve.y_label], spans_decades(curve.x)
        log_y = wide or (log_x and ratio >= 10)
        scaled.append(replace(curve, log_x=log_x, log_y=log_y and ratio > 1))
    return scaled


def spans_decades(values: np.ndarray) -> bool:
    """Whether values of one sign span a decade, and lie more evenly on a logarithmic axis."""
    if _ratio(values) < 10:
        return False
    sizes = np.sort(abs(values[np.isfinite(values)]))
    gaps, log_gaps = np.diff(sizes), np.diff(np.log(sizes))
    return bool(log_gaps.max() / log_gaps.sum() <= gaps.max() / gaps.sum())


def set_logarithmic(axes: Axes, which: str, values: np.ndarray) -> None:
    """Make the "x" or the "y" axis logarithmic, for values that all have one sign."""
    axis, set_scale = (
        (axes.xaxis, axes.set_xscale) if which == "x" else (axes.yaxis, axes.set_yscale)
    )
    if (values < 0).any():  # the linear part of this scale lies far out of sight
        set_scale("symlog", linthresh=1e-30 * np.nanmin(abs(values)))
    else:
        set_scale("log")
    axis.set_major_locator(_Ticks(minor=False))
    axis.set_minor_locator(_Ticks(minor=True))
    axis.set_major_formatter(_Labels())
    axis.set_minor_formatter(ticker.NullFormatter())
    axes.autoscale_view()  # or the margins of the linear axis would remain, and cross zero


def _ratio(values: np.ndarray) -> float:
    """The largest magnitude over the smallest, or 1 if no logarithmic axis can show the values."""
    if values.dtype.kind not in "iuf":
        return 1.0
    finite = values[np.isfinite(values)]
    if not (len(finite) and ((finite > 0).all() or (finite < 0).all())):
        return 1.0
    return float(abs(finite).max() / abs(finite).min())


class _Ticks(ticker.Locator):
    """Powers of ten of either sign, with 2 and 5 between them on a short axis."""

    def __init__(self, minor: bool) -> None:
        self._minor = minor

    def __call__(self) -> list[float]:
        assert self.axis is not None
        ends = np.array(self.axis.get_view_interval())
        low, high = np.sort(np.log10(np.maximum(abs(ends), 1e-300)))
        stride = int((high - low) // 6) + 1
        if self._minor:
            digits, stride = range(1, 10 if stride == 1 else 2), 1
        else:
            digits = (1, 2, 5) if high - low < 2 else (1,)  # type: ignore[assignment]
        powers = [p for p in range(int(low) - 1, int(high) + 1) if p % stride == 0]
        ticks = [digit * 10.0**power for power in powers for digit in digits]
        return [np.sign(ends.sum()) * each for each in ticks if low <= np.log10(each) <= high]


class _Labels(ticker.Formatter):
    """Plain numbers if all on the axis are short, and otherwise powers such as 2×10⁻⁹."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        if all(1e-3 <= abs(value) < 1e5 for value in values):
            return [self.fix_minus(f"{value:g}") for value in values]
        labels = []
        for value in values:
            digits, power = f"{abs(value):e}".split("e")
            factor = f"{float(digits):.3g}×" * (float(digits) != 1)
            labels.append(
                f"{'−' * int(value < 0)}{factor}10{str(int(power)).translate(_SUPERSCRIPTS)}"
            )
        return labels
