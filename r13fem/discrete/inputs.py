"""Users' data as finite element functions and constants, so that new values compile nothing."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem, mesh
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.data.datum import Datum
from r13fem.discrete.grid import Grid
from r13fem.fields import is_odd_in_z
from r13fem.mesh.groups import Key
from r13fem.support.parallel import together


@dataclass(frozen=True, eq=False)
class Inputs:
    """All that enters the right side alone, in model units."""

    sources: Mapping[str, Datum]
    boundaries: Mapping[Key, Mapping[str, Datum]]
    temperature_gradient: NDArray[np.float64]

    @property
    def data(self) -> list[Datum]:
        groups = [self.sources, *self.boundaries.values()]
        return [datum for group in groups for datum in group.values()]

    @property
    def excites_z(self) -> bool:
        return bool(self.temperature_gradient[2]) or any(map(excites_z, self.data))


def excites_z(datum: Datum) -> bool:
    """Whether a datum may have a component that is odd in z."""
    return any(is_odd_in_z(tuple(index)) for index in np.argwhere(datum.nonzero))


class DataFunctions:
    """A group of data, interpolated at the nodes where they apply and evaluated nowhere else."""

    def __init__(self, grid: Grid, data: Mapping[str, Datum], nodes: NDArray[np.int32]) -> None:
        self._comm, self._nodes, self._points = grid.comm, nodes, grid.nodes[:, nodes]
        self._functions = {
            name: [fem.Function(grid.scalars) for _ in np.ndindex(datum.shape)]
            for name, datum in data.items()
        }
        self.functions = [f for parts in self._functions.values() for f in parts]
        self._assigned: dict[str, tuple[Datum | None, float]] = {}
        self.symbols = {
            name: _tensor(parts, data[name].shape) for name, parts in self._functions.items()
        }
        self.zeros = {name: ufl.zero(*s.ufl_shape) for name, s in self.symbols.items()}

    def assign(self, data: Mapping[str, Datum], time: float) -> None:
        """Give the functions the data's values at this time, and zero if there are none."""
        for name, functions in self._functions.items():
            datum = data.get(name)
            moment = time if datum is not None and datum.varies_in_time else 0.0
            assigned = self._assigned.get(name)
            if assigned is not None and assigned[0] is datum and assigned[1] == moment:
                continue
            values = np.zeros((len(self._nodes), len(functions)))
            if datum is not None:
                with together(self._comm):
                    values[:] = datum(self._points, time).reshape(values.shape)
            for function, column in zip(functions, values.T, strict=True):
                function.x.array[self._nodes] = column
            self._assigned[name] = (datum, moment)

    def largest(self, name: str) -> float:
        """The greatest magnitude that a datum now has on this rank."""
        components = [function.x.array[self._nodes] for function in self._functions[name]]
        return np.linalg.norm(components, axis=0).max(initial=0)


def _tensor(components: list[fem.Function], shape: tuple[int, ...]) -> Expr:
    """The scalar, vector or matrix with these components, row by row."""
    if len(shape) == 2:
        return ufl.as_matrix([components[i : i + 3] for i in (0, 3, 6)])
    return ufl.as_vector(components) if shape else components[0]


def boundary_facets(grid: Grid, key: Key) -> tuple[NDArray[np.int32], bool]:
    """A boundary's facets that have an area, and whether it has others, as on an axis."""
    facets = grid.mesh.boundary(key)
    grid.domain.topology.create_connectivity(grid.mesh.dimension - 1, grid.mesh.dimension)
    centres = mesh.compute_midpoints(grid.domain, grid.mesh.dimension - 1, facets).T
    largest = grid.comm.allreduce(np.max(grid.coordinates.weight(grid.nodes), initial=0), max)
    solid = np.broadcast_to(grid.coordinates.weight(centres) > 1e-12 * largest, facets.shape)
    return facets[solid], bool(grid.comm.allreduce(not solid.all()))


def boundary_nodes(grid: Grid, facets: NDArray[np.int32]) -> NDArray[np.int32]:
    return fem.locate_dofs_topological(grid.scalars, grid.mesh.dimension - 1, facets, remote=False)
