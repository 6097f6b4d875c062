"""The Knudsen number on the mesh: uniform, by region, or a field."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from r13fem.data.datum import parse_datum
from r13fem.discrete.layout import Layout
from r13fem.mesh import Mesh
from r13fem.mesh.exchange import fetch
from r13fem.support.errors import InputError, point_text
from r13fem.support.parallel import together


@dataclass(frozen=True, eq=False)
class StoredKnudsen:
    """ln Kn as a saved solution keeps it: (input row of the cell, node), split over the ranks."""

    values: NDArray[np.float64]
    mesh: Mesh


def log_knudsen(layout: Layout, given: Any) -> fem.Function:
    """ln Kn as a discontinuous function on the gas, from the user's `knudsen`.

    The logarithm is interpolated because an interpolant of Kn itself could become negative.
    """
    grid = layout.gas
    function, cell_nodes = fem.Function(grid.interiors), grid.interiors.dofmap.list
    if isinstance(given, StoredKnudsen):
        if given.mesh is not layout.given_mesh or given.values.shape[1] != cell_nodes.shape[1]:
            raise InputError(
                "A saved solution has a Kn that varies only as values on its own mesh and degree. "
                "To change either, give knudsen too."
            )
        rows = layout.rows[layout.gas_cells]
        function.x.array[cell_nodes[: grid.cell_count]] = fetch(grid.comm, given.values, rows)
        function.x.scatter_forward()
        return function
    regions = [(cell_nodes, given, "knudsen")]
    if isinstance(given, Mapping):
        grid.mesh.check_regions(list(given))
        regions = [
            (cell_nodes[grid.mesh.region(key)], value, f"knudsen of region {key!r}")
            for key, value in given.items()
        ]
    coordinates = cache(grid.interiors.tabulate_dof_coordinates)
    with together(grid.comm):
        for nodes, value, name in regions:
            datum, flat = parse_datum(value, name), nodes.ravel()
            if datum.varies_in_time:
                raise InputError(f"{name} may vary in space, but not in time.")
            points = np.zeros((1, 3)) if datum.constant else coordinates()[flat]
            values = datum(points.T, 0.0)
            if (values <= 0).any():
                where = point_text(points[values.argmin(), : grid.mesh.dimension])
                place = "" if datum.constant else f" at {where}"
                raise InputError(f"{name} must be above 0, but is {values.min():g}{place}.")
            function.x.array[flat] = np.log(values)
    return function
