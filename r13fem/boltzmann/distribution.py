"""Redistributing h between ranks: it is divided by direction for sweeps, and by cell in files."""

import numpy as np

from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.resolution import Resolution
from r13fem.boltzmann.transport import own_directions
from r13fem.discrete.equations import Unknowns
from r13fem.discrete.grid import Grid
from r13fem.mesh.exchange import Route


def names(resolution: Resolution) -> list[str]:
    """The names under which h is saved: "h_D_S" for direction number D and speed number S."""
    shape = len(resolution.directions()), resolution.lanes
    return [f"h_{direction}_{speed}" for direction, speed in np.ndindex(shape)]


def by_cell(grid: Grid, resolution: Resolution, h: Values) -> Unknowns:
    """From this rank's directions in all cells to all directions in its cells. Collective."""
    rows = _route(grid, len(h)).send(h.reshape(-1, *h.shape[2:]))
    values = rows.reshape(len(resolution.directions()), grid.cell_count, *h.shape[2:])
    columns = (column for each in values for column in np.moveaxis(each, 2, 0))
    return dict(zip(names(resolution), columns, strict=True))


def by_direction(grid: Grid, saved: Resolution, wanted: Resolution, unknowns: Unknowns) -> Values:
    """The inverse of `by_cell`. `wanted` may add the directions' mirror images in z. Collective."""
    listed = np.reshape(names(saved), (-1, saved.lanes))
    listed = listed[saved.directions().nearest(wanted.directions().vectors)]
    rows = np.concatenate([np.dstack([unknowns[name] for name in each]) for each in listed])
    count, cells = len(own_directions(grid, wanted)), grid.comm.allreduce(grid.cell_count)
    return _route(grid, count).answer(rows).reshape(count, cells, *rows.shape[1:])


def _route(grid: Grid, directions: int) -> Route:
    """The route that sends rows indexed (own direction, cell) to the owners of the cells."""
    owners = np.repeat(np.arange(grid.comm.size), grid.comm.allgather(grid.cell_count))
    return Route(grid.comm, np.tile(owners, directions))
