"""The mass flow, heat flow, force and torque through a boundary.

Each is the boundary's term of the weak form, with a constant or a rigid motion as the test
function. Unlike integrals of the fields, flows found in this way balance exactly.
"""

from collections.abc import Sequence

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.discrete.equations import FLOW_COUNT
from r13fem.discrete.grid import Grid
from r13fem.forms import Bulk, Moments
from r13fem.r13.constants import constant
from r13fem.r13.terms import Integrand


class FlowTest:
    """A test function whose constants select one of the `FLOWS`, so one compiled form serves all.

    The last of the flows is the work on the motion that `move` sets.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid, self._switches = grid, constant(grid, np.zeros(FLOW_COUNT))
        self._motion = [fem.Function(grid.scalars) for _ in range(3)]
        self.inputs = [self._switches, *self._motion]

    def integrand(self, term: Integrand, u: Moments, at: Bulk) -> Expr:
        grid, (r, theta, *rigid, working) = self._grid, self._switches
        translation, rotation = ufl.as_vector(rigid[:3]), ufl.as_vector(rigid[3:])
        w = grid.coordinates.rigid_motion(translation, rotation, grid.x)
        w += working * ufl.as_vector(self._motion)
        traction = u.p * grid.n + at.c.k5 * ufl.dot(u.sigma_bar, grid.n)  # not integrated by parts
        return term(u, Moments(p=r, theta=theta, v=w, theta_internal=theta)) + ufl.dot(traction, w)

    def move(self, velocity: NDArray[np.float64]) -> None:
        """Set the motion, as (local node, component)."""
        for function, values in zip(self._motion, velocity.T, strict=True):
            function.x.array[:] = values

    def flows(self, form: fem.Form, indices: Sequence[int]) -> NDArray[np.float64]:
        """Some of the `FLOWS`, given the form of an `integrand`."""
        flows = np.zeros(len(indices))
        for i, index in enumerate(indices):
            self._switches.value[:] = np.arange(FLOW_COUNT) == index
            flows[i] = fem.assemble_scalar(form)
        return self._grid.comm.allreduce(flows)
