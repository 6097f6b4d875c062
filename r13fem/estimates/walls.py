"""Thin cells along the walls, and small ones at their corners.

Thermal creep is up to 19 % off until the Knudsen layer is resolved. The flow past a sharp lip is
several percent off until the cells there are smaller than Kn. In much larger cells every degree
misses both effects, so two solutions would agree although both are wrong.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Symmetry
from r13fem.discrete.grid import Grid
from r13fem.discrete.layout import Layout
from r13fem.discrete.model import Model
from r13fem.discrete.whole_state import WholeState
from r13fem.fields import unpacked
from r13fem.mesh import Mesh
from r13fem.mesh.exchange import gathered_in_order
from r13fem.mesh.geometry import CellMaps, sides
from r13fem.mesh.groups import Key
from r13fem.mesh.refinement import layered

# At degree 2, errors are 0.5 % with cells this many Kn high at a wall, or this wide at a corner.
_HEIGHT, _WIDTH = 4.0, 0.1
_OF_FEATURE = 0.03  # the most that this width may be of the smallest gap or body
# By dimension, the least height and width as shares of the present cell's. They are larger in 3D,
# where stretched cells slow the iterative solver.
_FLATTEST = {1: (1e-6, 0), 2: (1e-4, 1e-4), 3: (0.07, 0.1)}
_QUIET = 0.03  # thin cells are costly in 3D, so walls with this share of the peak flux get none
_NEGLIGIBLE = 0.05  # the share of the error in the cells that are left alone


class Lining(NamedTuple):
    mesh: Mesh
    parents: NDArray[np.intp]  # for each of its input rows, that of the mesh that was lined


class Extents(NamedTuple):
    """The approximate position and size of each owned cell."""

    middles: NDArray[np.float64]
    lengths: NDArray[np.float64]  # along its longest axis
    heights: NDArray[np.float64]  # along its shortest
    areas: NDArray[np.float64]  # across that, in the coordinates' own measure


def lined(
    whole: WholeState, mesh: Mesh, tolerance: float, shares: NDArray[Any] | None = None
) -> Lining:
    """Cut the cells at walls and corners as finely as the tolerance needs. Collective.

    `mesh` must have the same input rows as the state's mesh. Given each cell's share in the error,
    only the cells that matter are cut. Without `shares`, the result is a reference mesh for error
    estimates, and is four times finer at corners.
    """
    model, layout, fineness = whole.model, whole.model.layout, 100 * tolerance
    knudsen = by_row(layout, layout.spread(np.exp(model.cell_log_knudsen.mean(axis=1))))
    own = extents(layout.whole)
    present = np.array([by_row(layout, own.heights), by_row(layout, own.lengths)])
    heights = _HEIGHT * fineness ** (1 / 3) * knudsen
    widths = fineness * np.minimum(_WIDTH * knudsen, _OF_FEATURE * model.feature.size)
    sizes = np.array([heights, np.minimum(widths, present[0]) / 4 if shares is None else widths])
    sizes = np.maximum(sizes, np.reshape(_FLATTEST[mesh.dimension], (2, 1)) * present)
    if mesh.dimension == 3:
        fluxes = _fluxes(whole)
        sizes[:, fluxes <= _QUIET * fluxes.max()] = np.inf
    if shares is not None:
        order = np.argsort(shares)
        sizes[:, order[np.cumsum(shares[order]) < _NEGLIGIBLE]] = np.inf

    facets, walls = [np.zeros((0, 3), int)], [np.zeros((0, 3), int)]
    for key in layout.gas_keys:
        cells, numbers = sides(layout.gas.domain, layout.gas.mesh.boundary(key))
        rows = np.broadcast_arrays(layout.rows[layout.in_whole[cells]], numbers, _label(model, key))
        found = np.concatenate(mesh.comm.allgather(np.column_stack(rows)))
        facets.append(found[found[:, 0] < len(knudsen)])
        walls += facets[-1:] * (key in model.solid_walls)
    corners = np.concatenate(facets), sizes[1]
    return Lining(*layered(mesh, np.concatenate(walls)[:, :2], sizes[0], layout.partners, corners))


def extents(grid: Grid) -> Extents:
    maps = CellMaps.of(grid.domain)
    middles, jacobians = maps.at(np.arange(grid.cell_count), maps.vertices.mean(axis=0))
    lengths, x = np.linalg.svd(jacobians, compute_uv=False), np.pad(middles, [(0, 0), (0, 2)])
    areas = lengths[:, :-1].prod(axis=1) * grid.coordinates.weight(x.T[:3])
    return Extents(middles, lengths[:, 0], lengths[:, -1], areas)


def by_row(layout: Layout, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the owned cells to all input rows of the problem's mesh, on every rank."""
    ordered = gathered_in_order(layout.whole.comm, layout.rows, values)
    # A cell that was split in two at a baffle takes the value of its first half.
    return ordered if layout.parents is None else ordered[: len(ordered) - len(layout.parents)]


def _label(model: Model, key: Key) -> int:
    """A boundary's label. Cells are refined where two labels meet, and for 0 at obtuse angles.

    Boundary values may jump between any two boundaries, so each has its own label. Symmetry planes
    and periodic faces have 0. In 3D only sharp edges are worth refining, so all walls share one.
    """
    if model.grid.mesh.dimension == 3:
        return int(key in model.solid_walls)
    goes_on = key not in model.boundaries or isinstance(model.boundaries[key], Symmetry)
    return 0 if goes_on else 1 + model.layout.gas_keys.index(key)


def _fluxes(whole: WholeState) -> NDArray[np.float64]:
    """|q| + |σ| in each input row's cell, as a measure of the distance from equilibrium."""
    layout = whole.model.layout
    fields = unpacked(abs(whole.gas.fields(np.arange(layout.gas.cell_count, dtype=np.int32))))
    fluxes = fields["q"].sum(axis=2) + fields["sigma"].sum(axis=(2, 3))
    return by_row(layout, layout.spread(fluxes.mean(axis=1)))
