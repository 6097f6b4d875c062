"""Evenly spaced streamlines through an image of a vector field, which end at every wall.

Matplotlib's own streamlines would cross a wall that is thinner than their grid. Positions here are
complex numbers, column + i·row, with the first pixel's centre at ½ + ½i.
"""

import cmath
import math

import numpy as np

_STEP = 3.0  # pixels
_STEPS = 3000
_REACH = 4  # the distance between lines, in cells of the grid that remembers where they run


def streamlines(flow: np.ndarray, walls: np.ndarray) -> list[np.ndarray]:
    """Lines along `flow`, a complex image that is NaN outside, with `walls` as (segment, end)."""
    speed = np.nan_to_num(abs(flow))
    rows, columns = _pixels_under(walls, flow.shape)
    speed[rows, columns] = 0
    with np.errstate(invalid="ignore", divide="ignore"):
        heading = np.where(speed > 1e-6 * speed.max(), flow / speed, 0)
    spacing = min(math.sqrt(np.count_nonzero(speed)) / 24, min(flow.shape) / 9)
    tracer = _Tracer(heading, max(2, round(spacing / _REACH)))
    tracer.mark(tracer.near, columns + 1j * rows, 1)  # no line should run along a wall's stroke
    coarse = speed[tracer.cell // 2 :: tracer.cell, tracer.cell // 2 :: tracer.cell]
    fastest = np.argsort(-coarse, axis=None)[: np.count_nonzero(coarse)]
    lines = []
    for row, column in np.transpose(np.unravel_index(fastest, coarse.shape)).tolist():
        if not tracer.near[row, column]:
            line = tracer.through(complex(column + 0.5, row + 0.5) * tracer.cell)
            if len(line) * _STEP > 1.5 * spacing:
                tracer.mark(tracer.near, line, _REACH)
                tracer.mark(tracer.close, line, _REACH / 2 - 0.5)
                lines.append(line)
    return lines


class _Tracer:
    """Follows the flow. No line starts `near` another, and one ends when it comes `close`."""

    def __init__(self, heading: np.ndarray, cell: int) -> None:
        self.heading, self.cell = heading, cell
        shape = [size // cell + 1 for size in heading.shape]
        self.near, self.close = np.zeros(shape, bool), np.zeros(shape, bool)

    def through(self, seed: complex) -> np.ndarray:
        ahead = self._follow(seed, _STEP)
        closed = len(ahead) > 1 and ahead[-1] == seed
        return np.array(ahead if closed else self._follow(seed, -_STEP)[:0:-1] + ahead)

    def mark(self, mask: np.ndarray, points: np.ndarray, reach: float) -> None:
        across, up = np.mgrid[-_REACH : _REACH + 1, -_REACH : _REACH + 1]
        disc = np.hypot(across, up) <= reach
        rows = (points.imag // self.cell).astype(int)[:, None] + up[disc]
        columns = (points.real // self.cell).astype(int)[:, None] + across[disc]
        mask[rows.clip(0, len(mask) - 1), columns.clip(0, mask.shape[1] - 1)] = True

    def _follow(self, seed: complex, step: float) -> list[complex]:
        """Step by the midpoint rule to a wall, a stagnation point, another line or a full turn."""
        line, heading, turned = [seed], self._heading(seed), 0.0
        while heading and len(line) < _STEPS:
            midway = self._heading(line[-1] + step / 2 * heading)
            point = line[-1] + step * midway
            after = self._heading(point) if midway else 0
            if not after or self.close[int(point.imag) // self.cell, int(point.real) // self.cell]:
                break
            turn = cmath.phase(after / heading)
            if abs(turn) > 1 or abs(turned) > 2.5 * math.pi:
                break
            line.append(point)
            heading, turned = after, turned + turn
            if abs(turned) > math.pi and abs(point - seed) < _STEP:
                return [*line, seed]
        return line

    def _heading(self, point: complex) -> complex:
        rows, columns = self.heading.shape
        if 0 <= point.real < columns and 0 <= point.imag < rows:
            return self.heading.item(int(point.imag), int(point.real))
        return 0


def _pixels_under(walls: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The pixels of the walls, drawn two wide so that no half step can jump over one."""
    counts = np.minimum(2 * abs(walls[:, 1] - walls[:, 0]), 4 * max(shape)).astype(int) + 2
    segment = np.repeat(np.arange(len(walls)), counts)
    along = (np.arange(len(segment)) - (counts.cumsum() - counts)[segment]) / (counts[segment] - 1)
    points = walls[segment, 0] * (1 - along) + walls[segment, 1] * along
    points = (points[:, None] + np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) * 0.6).ravel()
    rows, columns = np.floor(points.imag).astype(int), np.floor(points.real).astype(int)
    seen = (rows >= 0) & (rows < shape[0]) & (columns >= 0) & (columns < shape[1])
    return rows[seen], columns[seen]
