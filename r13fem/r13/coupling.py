"""The gas's weak form, coupled to heat-conducting solids and across periodic faces.

The *conductors* are all unknown temperatures outside the gas: those of solids, and of walls with a
given heat flux or power. A *floating* wall is one whose temperature is among them.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

from r13fem.boundaries import Boundary
from r13fem.discrete import assembly
from r13fem.discrete.inputs import Inputs
from r13fem.forms import Moments, Surface
from r13fem.mesh.groups import Key
from r13fem.r13.compact import CompactForm
from r13fem.r13.seams import Seams
from r13fem.r13.terms import Integrand, Term, integrate
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import BlockMatrix, Matrices, Vector
from r13fem.solvers.selection import Reduction, sandwich, selection
from r13fem.support.parallel import persistent_comm


class Coupling:
    """The whole system: the gas's unknowns, and the conductors' temperatures as one more block.

    Solvers work on a reduced vector y, with u = P y + lift. y has each pair of periodic nodes once,
    and `lift` adds the pressure jumps. In y the conductors' temperatures join the block of θ,
    because a wall couples the two too tightly for a preconditioner to treat them separately.
    """

    def __init__(self, form: WeakForm) -> None:
        self.form, self._ties, self._conductors = form, form.model.ties, form.model.conductors
        self.seams, self.compact = Seams(form), CompactForm(form)
        self._last = len(form.spaces.rows)
        self._extra = self._conductors.size if self._conductors else 0
        self.unknowns = form.grid.comm.allreduce(form.spaces.size + self._extra)

    def matrix(self, compact: bool = False) -> BlockMatrix:
        gas, n = (self.compact if compact else self.form).matrix(), self._last
        self.seams.note(gas)
        if not self._conductors:
            return gas
        blocks = {**gas.blocks, (n, n): self._conductors.stiffness.copy()}
        return BlockMatrix(
            self.with_walls(blocks, lambda wall, at: partial(wall.term, at=at)), gas.symmetric
        )

    def with_walls(
        self, blocks: Matrices, integrand: Callable[[Boundary, Surface], Integrand]
    ) -> Matrices:
        """The blocks, plus an integrand's coupling to the floating walls' temperature T.

        The integrand must depend on T only through θ − T. A wall's term then also gives the heat
        that the gas exchanges with the wall, −∮ ψ q·n, in the equation of T.
        """
        assert self._conductors
        blocks, form = dict(blocks), self.form
        for key, trace in self._conductors.traces.items():
            term = integrand(form.model.boundaries[key], form.surface(key, made=[]))
            for (i, j), compiled in self._wall_forms(key, term).items():
                left, right = (trace if index == self._last else None for index in (i, j))
                block = sandwich(left, assembly.summed_matrix([compiled]), right)
                blocks[i, j] = blocks[i, j] + block if (i, j) in blocks else block
        return blocks

    def anchored(self, matrix: BlockMatrix) -> BlockMatrix:
        """The matrix of a steady state, with the temperature levels that nothing sets held fixed.

        Users' own terms may set those levels in other ways, so with them nothing is added.
        """
        if self.form.terms or (anchors := self.form.model.anchors.matrix) is None:
            return matrix
        return matrix.plus(1, BlockMatrix({(self._last, self._last): anchors}, matrix.symmetric))

    def mass(self, compact: bool) -> BlockMatrix:
        gas, n = (self.compact if compact else self.form).mass, self._last
        if not self._conductors:
            return gas
        return BlockMatrix({**gas.blocks, (n, n): self._conductors.capacity}, gas.symmetric)

    def load(self, data: Inputs) -> Callable[[float], Vector]:
        """The right side as a function of time."""
        gas, conductors = self.form.load(data), self._conductors
        if not conductors:
            return gas
        return lambda time: np.concatenate([gas(time), conductors.load(data, time)])

    def lift(self, data: Inputs, time: float) -> Vector:
        """The pressure jumps, on the periodic nodes that take their values from a partner."""
        lift = np.zeros(self.form.spaces.size + self._extra)
        if self._ties.periods:
            lift[self.form.spaces.rows["p"]] = self._ties.lift(data, time)
        return lift

    def padded(self, gas: NDArray[Any], temperature: float = 0) -> NDArray[Any]:
        """One of the form's vectors, with the conductors at one temperature."""
        return np.append(gas, np.full(self._extra, temperature))

    @cached_property
    def reduction(self) -> Reduction:
        spaces, comm, ties = self.form.spaces, persistent_comm(self.form.grid.comm), self._ties
        free, homes = int(ties.free.sum()), list(range(self._last))
        picks: list[PETSc.Mat | None] = [
            selection(comm, ties.picks, free, len(basis)) if ties.periods else None
            for basis in spaces.bases.values()
        ]
        sizes = [rows.stop - rows.start for rows in spaces.rows.values()]
        if not self._conductors:
            return Reduction(picks, homes, sizes)
        # On each rank, θ's free nodes come first and that rank's temperatures after them.
        nodes, others = np.cumsum([(0, 0), *comm.allgather((free, self._extra))], axis=0).T
        thetas = ties.picks + others[np.searchsorted(nodes, ties.picks, side="right") - 1]
        own = nodes[comm.rank + 1] + others[comm.rank] + np.arange(self._extra)
        theta = list(spaces.rows).index("theta")
        picks[theta], last = (selection(comm, p, free + self._extra) for p in (thetas, own))
        return Reduction([*picks, last], [*homes, theta], [*sizes, self._extra])

    def _wall_forms(self, key: Key, integrand: Integrand) -> assembly.Forms:
        form, grid, n = self.form, self.form.grid, self._last
        trial, test = (
            Moments(theta=-f, theta_internal=-f)
            for f in (ufl.TrialFunction(grid.scalars), ufl.TestFunction(grid.scalars))
        )
        pairs = {(i, n): (trial, each) for i, each in enumerate([*form.spaces.tests, test])}
        if not form.symmetric:
            pairs |= {(n, j): (each, test) for j, each in enumerate(form.spaces.trials)}
        term = Term(integrand, assembly.ds, grid.surface_degree)
        forms = {place: integrate(grid, [term], *pair) for place, pair in pairs.items()}
        present: dict[assembly.Block, ufl.Form] = {p: f for p, f in forms.items() if f is not None}
        module = assembly.compiled(grid, {"wall": present})
        return assembly.bound(grid, module, form.model.facets[key])["wall"]
