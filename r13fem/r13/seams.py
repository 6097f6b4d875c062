"""The flows through periodic faces, which have no boundary term to evaluate.

If the two faces did not share their unknowns, the equations of the nodes on each would be out of
balance by exactly what crosses it. So a flow is the residual A u + M du/dt − b, tested on the
face's nodes with a constant or a rigid motion. Unlike an integral of the fields over the face, this
balances exactly and obeys Onsager's reciprocity.
"""

from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import la
from numpy.typing import NDArray

from r13fem.discrete.periodic import face_weights
from r13fem.forms.moments import ODD
from r13fem.mesh.groups import Key
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import BlockMatrix, Vector

type _Row = tuple[NDArray[np.intp], Vector]  # the places that are not zero, and their values
type _Rows = list[_Row]


class Seams:
    """Evaluates the flows through all periodic faces of a form. Every method is collective."""

    def __init__(self, form: WeakForm) -> None:
        self._form, self._model, self._spaces = form, form.model, form.spaces
        self._keys = [key for period in form.model.periods for key in (period.key, period.partner)]
        self._matrix: _Rows | None = None

    def note(self, matrix: BlockMatrix) -> None:
        """Keep the rows of the form's matrix that `flows` needs, to save a second assembly."""
        if self._keys and self._matrix is None:
            self._matrix = self._tested(matrix)

    def flows(self, values: NDArray[Any], load: NDArray[Any], omega: float) -> dict[Key, Any]:
        """All `FLOWS` through each face. In a time run, du/dt counts as equal on both sides."""
        self._matrix = self._matrix or self._tested(self._form.matrix())
        residual = _times(self._matrix, values) - _times(self._tests, load)
        if omega:
            residual = residual + 1j * omega * _times(self._mass, values)
        flows = -self._model.grid.comm.allreduce(residual).reshape(len(self._keys), -1)
        return dict(zip(self._keys, np.pad(flows, [(0, 0), (0, 1)]), strict=True))  # no work

    @cached_property
    def _mass(self) -> _Rows:
        return self._tested(self._form.mass)

    @cached_property
    def _tests(self) -> _Rows:
        """A row for each face and each of the `FLOWS` but work."""
        grid, nodes = self._model.grid, self._model.grid.scalars.dofmap.list
        conserved = np.column_stack([np.ones(grid.node_count), self._motions()])
        rows = []
        for weights in face_weights(grid, self._model.periods, conserved, self._volumes()):
            one, *motions = np.moveaxis(weights[nodes[: grid.cell_count]], 2, 0)
            tests = [{"p": one}, {"theta": one, "theta_internal": one}]
            tests += [
                dict(zip(("v_x", "v_y", "v_z"), motions[i : i + 3], strict=True))
                for i in range(0, len(motions), 3)
            ]
            rows += [self._row(self._spaces.from_cells(test)) for test in tests]
        return rows

    def _tested(self, matrix: BlockMatrix) -> _Rows:
        rows = []
        for places, values in self._tests:
            test = np.zeros(self._spaces.size)
            test[places] = values
            rows.append(_sparse(matrix.transposed_times(test)))
        return rows

    def _row(self, test: Vector) -> _Row:
        for name in ODD:  # their equations are negated
            test[self._spaces.rows[name]] *= -1
        return _sparse(test)

    def _motions(self) -> NDArray[np.float64]:
        """Three translations and three rotations, as (owned node, motion and component)."""
        grid = self._model.grid
        centre = np.pad(grid.mesh.bounds.mean(axis=1), (0, 3 - grid.mesh.dimension))

        def at(x: NDArray[np.float64]) -> Any:
            given = [map(ufl.as_vector, (list(e[:3]), list(e[3:]), list(x))) for e in np.eye(6)]
            motions = [grid.coordinates.rigid_motion(*each) for each in given]
            return np.array([ufl.as_ufl(w[i])(()) for w in motions for i in range(3)], float)

        step = self._model.span  # they are linear in x
        slopes = [(at(centre + step * axis) - at(centre)) / step for axis in np.eye(3)]
        return at(centre) + (grid.nodes[:, : grid.node_count].T - centre) @ slopes

    def _volumes(self) -> Vector:
        """The volume of the cells around each owned node."""
        grid = self._model.grid
        volumes, cells = la.vector(grid.scalars.dofmap.index_map), self._model.weights.sum(axis=1)
        np.add.at(volumes.array, grid.scalars.dofmap.list[: grid.cell_count], cells[:, None])
        volumes.scatter_reverse(la.InsertMode.add)
        return volumes.array[: grid.node_count].copy()


def _sparse(row: Vector) -> _Row:
    return np.flatnonzero(row), row[row != 0]


def _times(rows: _Rows, vector: NDArray[Any]) -> NDArray[Any]:
    return np.array([values @ vector[places] for places, values in rows])
