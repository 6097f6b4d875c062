"""In which functions the thirteen moments are sought, and how they are solved for."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann.cells import Cells
from r13fem.kinetic.basis import Array

# In cells of up to so many mean free paths, constant and then linear moments are enough. In thin
# cells a higher degree even does harm, as the thirteen moments' own short waves are not the gas's.
_THICKNESSES = np.array([2.0, 30.0])
_FLOPS = 5e12  # for the factors, on each rank: a few minutes


class Scheme(NamedTuple):
    degrees: NDArray[np.intp]  # in each cell
    factored: bool  # whether their matrix is, or else is solved by iteration
    memory: float  # bytes, on all ranks together


def choose_scheme(cells: Cells, width: int, memory: float) -> Scheme:
    """For `width` real numbers at a node, in a job that has so many bytes."""
    thickness, limits = _thickness(cells), _THICKNESSES
    if cells.dimension < 3:
        limits = limits[[0, 0]]  # where factors are cheap
    while True:
        degrees = np.array([0, 1, cells.element.degree])[np.searchsorted(limits, thickness)]
        flops, factors = _factors(cells, degrees, width)
        factored = flops < _FLOPS * cells.comm.size and factors < memory / 2
        if factored or not degrees.any():
            break
        limits = limits * [1.2, 1.5]
    if not factored:
        factors = 40 * cells.count * (cells.facets + 1) * width**2
    return Scheme(degrees, bool(factored), factors)


def _thickness(cells: Cells) -> Array:
    """The geometric mean of each cell's inner and outer diameter, in mean free paths."""
    volumes, x = cells.mass.sum(axis=(1, 2)), cells.node_positions()
    areas = np.linalg.norm(cells.normals, axis=2).reshape(cells.count, -1).sum(axis=1)
    inner = 2 * cells.dimension * volumes / areas
    outer = 2 * np.linalg.norm(x - x.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    return np.sqrt(inner * outer) * cells.collision.sum(axis=(1, 2)) / volumes


def _factors(cells: Cells, degrees: NDArray[np.intp], width: int) -> tuple[float, float]:
    """The flops and bytes of nested dissection on a compact mesh. A slender one takes less."""
    d, simplex = cells.dimension, cells.facets == cells.dimension + 1

    def nodes(dimension: int) -> Array:
        counts = range(degrees.max() + 1)
        table = [math.comb(k + dimension, k) if simplex else (k + 1) ** dimension for k in counts]
        return np.array(table, float)[degrees]

    cut = (1, 0.71, 0.6)[d - 1] if simplex else 1  # facets across n cells, over n^((d − 1)/d)
    separator = width * cut * np.sum(nodes(d - 1) ** (d / max(d - 1, 1))) ** ((d - 1) / d)
    fill = 20 if d == 3 else 4 * math.log2(cells.count + 1)
    return 18 * separator**3, 8 * fill * separator**2 + 70 * np.sum((width * nodes(d)) ** 2)
