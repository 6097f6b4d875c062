"""Values and integrals on some of a grid's boundary facets."""

from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray

from r13fem.data.datum import Datum
from r13fem.discrete import assembly
from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import boundary_nodes
from r13fem.solvers.blocks import Vector
from r13fem.support.parallel import together


class Face:
    """One boundary of a grid, on which data can be evaluated and integrated.

    Arrays of values have an entry for every local node of the grid. Every method is collective.
    """

    def __init__(self, grid: Grid, facets: NDArray[np.int32]) -> None:
        self._grid, self.facets, self.nodes = grid, facets, boundary_nodes(grid, facets)

    def values(self, datum: Datum, time: float) -> NDArray[np.float64]:
        """A given quantity at the nodes of these facets, and zero at all other nodes."""
        values = np.zeros((self._grid.nodes.shape[1], *datum.shape))
        with together(self._grid.comm):
            values[self.nodes] = datum(self._grid.nodes[:, self.nodes], time)
        return values

    def tested(self, values: Vector | float) -> Vector:
        """∮ values ψ, for the basis function ψ of each owned node."""
        function, form = self._form
        function.x.array[:] = values
        return assembly.owned_vector(form)

    def integral(self, values: NDArray[Any]) -> Any:
        """The integral of real or complex nodal values over the boundary."""
        parts = [
            self._grid.comm.allreduce(self.tested(v).sum()) for v in (values.real, values.imag)
        ]
        return complex(*parts) if np.iscomplexobj(values) else parts[0]

    @cached_property
    def area(self) -> float:
        return self.integral(np.ones(1))

    @cached_property
    def _form(self) -> tuple[fem.Function, fem.Form]:
        grid, function = self._grid, fem.Function(self._grid.scalars)
        integrand = function * ufl.TestFunction(grid.scalars)
        form = grid.integral(integrand, assembly.ds, grid.surface_degree)
        module = assembly.compiled(grid, {"tested": {(): form}})
        return function, assembly.bound(grid, module, self.facets)["tested"][()]
