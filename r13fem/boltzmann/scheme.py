"""Choosing the acceleration's finite elements, and whether to factor its matrix or use multigrid.

The correction needs less resolution in cells that are thin compared with the mean free path:

  width in mean free paths  the moments are             kB per tetrahedron
  below 1                   constant on up to 32 cells  down to 1
  up to 2                   constant                    4
  up to 6, in 3D            linear                      35
  more                      of the problem's degree     165

These limits rise if the matrix would take over a third of the memory. Multigrid is slow in very
wide or stretched cells, so there the matrix is factored if it fits. Otherwise such cells take
several times as many sweeps.
"""

import math
from typing import NamedTuple

import numpy as np

from r13fem.boltzmann.cells import Cells, Indices
from r13fem.kinetic.basis import Array

# Up to these widths of a cell, in mean free paths, constant and then linear moments suffice. In
# thin cells a higher degree slows convergence, since thirteen moments misrepresent short waves.
_CONSTANT, _LINEAR_FACTORED, _LINEAR_CYCLED = 2.0, 30.0, 6.0
_MOST_MERGED = 32  # thin cells that share a constant
# Factoring is faster than multigrid above this width in mean free paths, in 1D, 2D and 3D, or above
# this aspect ratio.
_THICK, _STRETCHED = (0.0, 50.0, 200.0), 20.0
_FLOPS = 5e12  # for the factors, on each rank: a few minutes
_COARSEST = 250  # multigrid coarsens until at most this many functions are left


class Scheme(NamedTuple):
    degrees: Indices  # in each of this rank's cells
    merging: Array  # likewise: the most cells that may share its functions
    coarsest: float  # the most functions that are factored; more take a multigrid cycle
    passes: int  # of the cycle's smoother
    memory: float  # bytes, on all ranks together


def choose_scheme(cells: Cells, width: int, memory: float) -> Scheme:
    """The scheme for `width` real numbers at a node and `memory` bytes in all. Collective."""
    d, (thickness, shares, aspects) = cells.dimension, _sizes(cells)
    choices = np.array([0, 1, cells.element.degree])

    limits = np.array([_CONSTANT, _LINEAR_FACTORED if d == 3 else _CONSTANT])
    degrees = choices[np.searchsorted(limits, thickness)]
    flops, factors = _factors(cells, degrees, width)
    stiff = thickness.max() > _THICK[d - 1] or np.percentile(aspects, 90) > _STRETCHED
    if stiff and flops < _FLOPS * cells.comm.size and factors < memory / 2:
        return Scheme(degrees[cells.own], np.ones_like(thickness[cells.own]), math.inf, 0, factors)

    # Cells may share a constant over one mean free path, as shortened by collisions with walls.
    merging = np.clip((thickness + shares) ** -d, 1, _MOST_MERGED)
    limits = np.minimum(limits, _LINEAR_CYCLED)
    while True:
        degrees = choices[np.searchsorted(limits, thickness)]
        blocks = _nodes(cells, degrees, d) ** 2 + cells.facets * _nodes(cells, degrees, d - 1) ** 2
        held = 4 * width**2 * np.sum(blocks / merging + 4) + 1e8
        if held < memory / 3 or not degrees.any():
            break
        limits *= [1.1, 1.5]
    passes = int(np.clip(np.sqrt(np.percentile(thickness, 90) / 6), 1, 4))
    return Scheme(degrees[cells.own], merging[cells.own], _COARSEST, passes, held)


def _sizes(cells: Cells) -> Array:
    """Each cell's size in mean free paths and in the domain's mean chords, and its aspect ratio.

    The size is the geometric mean of its inner and outer diameter.
    """
    own, d = cells.own, cells.dimension
    volumes, x = cells.mass[own].sum(axis=(1, 2)), cells.node_positions(own)
    sides = slice(own.start * cells.facets, own.stop * cells.facets)
    areas = np.linalg.norm(cells.normals[sides], axis=2).sum(axis=1)
    inner = 2 * d * volumes / areas.reshape(-1, cells.facets).sum(axis=1)
    outer = 2 * np.linalg.norm(x - x.mean(axis=1, keepdims=True), axis=2).max(axis=1)
    sizes, rates = np.sqrt(inner * outer), cells.collision[own].sum(axis=(1, 2)) / volumes
    surface, volume = cells.comm.allreduce(
        np.array([areas[cells.across[sides] < 0].sum(), volumes.sum()])
    )
    shares = sizes * surface / (4 * volume)
    return cells.gathered(np.column_stack([sizes * rates, shares, outer / inner])).T


def _nodes(cells: Cells, degrees: Indices, dimension: int) -> Array:
    """The number of nodes in each cell, or in one of its facets if `dimension` is one less."""
    counts, simplex = range(degrees.max() + 1), cells.facets == cells.dimension + 1
    table = [math.comb(k + dimension, k) if simplex else (k + 1) ** dimension for k in counts]
    return np.array(table, float)[degrees]


def _factors(cells: Cells, degrees: Indices, width: int) -> tuple[float, float]:
    """The flops and bytes of a factorization by nested dissection. A slender mesh takes less."""
    d, simplex = cells.dimension, cells.facets == cells.dimension + 1
    cut = (1, 0.71, 0.6)[d - 1] if simplex else 1  # facets across n cells, over n^((d − 1)/d)
    across = np.sum(_nodes(cells, degrees, d - 1) ** (d / max(d - 1, 1))) ** ((d - 1) / d)
    separator, fill = width * cut * across, 20 if d == 3 else 4 * math.log2(cells.count + 1)
    entries = np.sum((width * _nodes(cells, degrees, d)) ** 2)
    return 18 * separator**3, 8 * fill * separator**2 + 70 * entries
