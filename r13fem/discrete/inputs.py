"""A problem's sources and boundary values, and the finite element functions that hold them.

The forms refer to these functions instead of the user's formulas, so new values compile nothing.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem, mesh
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.data.datum import Datum
from r13fem.discrete.grid import Grid
from r13fem.fields import is_odd_in_z
from r13fem.mesh.groups import Key
from r13fem.support.errors import InputError
from r13fem.support.parallel import together

_ANY_POINTS = np.sqrt([[0.02, 2, 200], [0.03, 3, 300], [0.05, 5, 500]])


@dataclass(frozen=True, eq=False)
class Inputs:
    """All the given quantities of a problem, in model units, each as a `Datum`.

    The solids' material properties enter the matrix. All others enter only the right-hand side.
    """

    sources: Mapping[str, Datum]
    boundaries: Mapping[Key, Mapping[str, Datum]]
    solids: Mapping[Key, Mapping[str, Datum]]
    temperature_gradient: NDArray[np.float64]
    balanced: bool = True  # whether a closed part's net inflow must vanish; an adjoint's need not

    @property
    def data(self) -> list[Datum]:
        """The sources and boundary values that can drive a flow."""
        groups = [self.sources, *self.boundaries.values()]
        heat = [solid["heat_source"] for solid in self.solids.values()]
        return [datum for group in groups for datum in group.values()] + heat

    @property
    def drives(self) -> bool:
        """Whether any of them may be nonzero, so that the gas is not simply at rest."""
        return bool(self.temperature_gradient.any() or any(d.nonzero.any() for d in self.data))

    @cached_property
    def real(self) -> "Inputs":
        return self._part("real")

    @cached_property
    def imag(self) -> "Inputs":
        return self._part("imag")

    def amount(self, key: Key, name: str, time: float) -> float:
        """A quantity given for a boundary as a whole, such as its power; 0 if it is not given."""
        if (datum := self.boundaries[key].get(name)) is None:
            return 0.0
        values = datum(_ANY_POINTS, time)
        if np.ptp(values) > 1e-12 * abs(values).max():
            raise InputError(f"{datum.name} may vary in time, but not in space.")
        return float(values[0])

    def _part(self, which: str) -> "Inputs":
        def taken(group: Mapping[str, Datum]) -> dict[str, Datum]:
            return {name: getattr(datum, which) for name, datum in group.items()}

        boundaries, solids = (
            {key: taken(group) for key, group in groups.items()}
            for groups in (self.boundaries, self.solids)
        )
        gradient = getattr(self.temperature_gradient, which)
        return Inputs(taken(self.sources), boundaries, solids, gradient, self.balanced)

    @property
    def excites_z(self) -> bool:
        return bool(self.temperature_gradient[2]) or any(map(excites_z, self.data))


def excites_z(datum: Datum) -> bool:
    """Whether a given quantity may have a component that changes sign under z → −z."""
    return any(is_odd_in_z(tuple(index)) for index in np.argwhere(datum.nonzero))


class DataFunctions:
    """Finite element functions for a group of given quantities, such as one boundary's.

    `symbols` has their UFL expressions by name. They are interpolated at `nodes` alone, since a
    formula need not be defined anywhere else.
    """

    def __init__(self, grid: Grid, data: Mapping[str, Datum], nodes: NDArray[np.int32]) -> None:
        self._comm, self._nodes, self._points = grid.comm, nodes, grid.nodes[:, nodes]
        self._functions = {
            name: [fem.Function(grid.scalars) for _ in np.ndindex(datum.shape)]
            for name, datum in data.items()
        }
        self.functions = [f for parts in self._functions.values() for f in parts]
        self._assigned: dict[str, tuple[Datum, float]] = {}
        self.symbols = {
            name: _tensor(parts, data[name].shape) for name, parts in self._functions.items()
        }
        self.zeros = {name: ufl.zero(*s.ufl_shape) for name, s in self.symbols.items()}

    def assign(self, data: Mapping[str, Datum], time: float) -> None:
        """Give the functions the data's values at this time."""
        for name, functions in self._functions.items():
            datum = data[name]
            moment = time if datum.varies_in_time else 0.0
            if self._assigned.get(name) == (datum, moment):
                continue
            with together(self._comm):
                values = datum(self._points, time).reshape(-1, len(functions))
            for function, column in zip(functions, values.T, strict=True):
                function.x.array[self._nodes] = column
            self._assigned[name] = (datum, moment)

    def overwrite(self, name: str, values: NDArray[np.float64] | float) -> None:
        """Give a scalar's function other values at the local nodes, until the next `assign`."""
        self._functions[name][0].x.array[:] = values
        self._assigned.pop(name, None)

    def largest(self, name: str) -> float:
        """The greatest magnitude that the named quantity now has on this rank."""
        components = [function.x.array[self._nodes] for function in self._functions[name]]
        return np.linalg.norm(components, axis=0).max(initial=0)


def _tensor(components: list[fem.Function], shape: tuple[int, ...]) -> Expr:
    """The scalar, vector or matrix with these components, row by row."""
    if len(shape) == 2:
        return ufl.as_matrix([components[i : i + 3] for i in (0, 3, 6)])
    return ufl.as_vector(components) if shape else components[0]


def boundary_facets(grid: Grid, key: Key) -> tuple[NDArray[np.int32], bool]:
    """A boundary's facets off the axis, and whether it also has some on the axis. Collective."""
    facets = grid.mesh.boundary(key)
    solid = have_area(grid, facets)
    return facets[solid], bool(grid.comm.allreduce(not solid.all()))


def have_area(grid: Grid, facets: NDArray[np.int32]) -> NDArray[np.bool_]:
    """A mask of those facets that do not lie on an axis. Collective."""
    grid.domain.topology.create_connectivity(grid.mesh.dimension - 1, grid.mesh.dimension)
    centres = mesh.compute_midpoints(grid.domain, grid.mesh.dimension - 1, facets).T
    largest = grid.comm.allreduce(np.max(grid.coordinates.weight(grid.nodes), initial=0), max)
    return np.broadcast_to(grid.coordinates.weight(centres) > 1e-12 * largest, facets.shape)


def boundary_nodes(grid: Grid, facets: NDArray[np.int32]) -> NDArray[np.int32]:
    """The local nodes of `grid.scalars` that lie on these facets."""
    return fem.locate_dofs_topological(grid.scalars, grid.mesh.dimension - 1, facets, remote=False)
