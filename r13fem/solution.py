"""A solution, and what can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from r13fem.discrete import assembly, sampling
from r13fem.discrete.inputs import Inputs
from r13fem.mesh.groups import Key
from r13fem.r13.system import Report, System
from r13fem.support.errors import InputError, point_text, unknown_name

if TYPE_CHECKING:
    from r13fem.problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    """The gas at one time, in the steady state, or as complex amplitudes of exp(iωt).

    Every rank must make the same calls, and gets the same answers. They are in SI if the problem
    has units. Integrals are per unit of depth on a 2D mesh, and of area on a 1D one.
    """

    problem: Problem = field(repr=False)
    time: float | None
    omega: float | None
    report: Report
    _system: System = field(repr=False)
    _data: Inputs = field(repr=False)
    _state: NDArray[Any] = field(repr=False)

    def sample(self, points: ArrayLike, outside: str = "raise") -> dict[str, NDArray[Any]]:
        """The fields at points of shape (n, mesh dimension).

        `rho`, `theta` and `p` have shape (n,); `v`, `q` and `q_bar` (n, 3); `sigma` and
        `sigma_bar` (n, 3, 3). A point outside the gas is an error, unless `outside="nan"`.
        """
        if outside not in ("raise", "nan"):
            raise unknown_name("choice for outside", outside, ("raise", "nan"))
        mesh, sampler = self.problem.mesh, self._system.sampler
        found = mesh.locate(points)
        if outside == "raise" and found.outside.any():
            first = np.reshape(points, (len(found.outside), -1))[found.outside][0]
            low, high = map(point_text, mesh.bounds.T)
            raise InputError(
                f"{found.outside.sum()} of {len(found.outside)} points are outside the mesh, first "
                f"{point_text(first)}. The mesh spans {low} to {high}."
            )
        values = np.zeros((len(found.outside), sampling.WIDTH), self._state.dtype)
        values[found.index] = self._evaluate(
            lambda: sampler.at_points(found.cells, found.reference)
        )
        values = mesh.comm.allreduce(values)
        values[found.outside] = np.nan
        return self._fields(values)

    def mean(self, field: str) -> Any:
        """The average over the volume of one of the fields of `sample`."""
        if field not in list(sampling.SHAPES):
            raise unknown_name("field", field, sampling.SHAPES)
        return self._fields(self._evaluate(self._system.sampler.means))[field][()]

    def mass_flow(self, boundary: Key) -> Any:
        """∮ v·n, positive out of the gas."""
        return self._result("mass_flow", self._flows(boundary, [0]).item())

    def heat_flow(self, boundary: Key) -> Any:
        """∮ q·n, positive out of the gas."""
        return self._result("heat_flow", self._flows(boundary, [1]).item())

    def force(self, boundary: Key) -> NDArray[Any]:
        """∮ (p n + σ n), the force of the gas on the boundary, less that of the gas at rest."""
        return self._result("force", self._flows(boundary, [2, 3, 4]))

    def torque(self, boundary: Key, about: ArrayLike = (0, 0, 0)) -> NDArray[Any]:
        """The moment of that force about a point."""
        centre = np.ravel(about)
        if centre.dtype.kind not in "iuf" or len(centre) > 3 or not np.isfinite(centre).all():
            raise InputError(f"about must be a point, such as (0, 1, 0), not {about!r}.")
        torque = self._flows(boundary, [5, 6, 7])
        if centre.any():
            arm = np.pad(centre, (0, 3 - len(centre)))
            torque = torque - np.cross(arm, self._flows(boundary, [2, 3, 4]))
        return self._result("torque", torque)

    def mass(self) -> Any:
        """∫ ρ, the mass beyond that of the gas at rest."""
        form = self._system.form
        rho = self._state[form.spaces.rows["p"]] - self._state[form.spaces.rows["theta"]]
        return self._result("mass", form.grid.comm.allreduce(form.volumes @ rho).item())

    def entropy(self) -> float:
        """−½ ∫ (ρ² + 3/2 θ² + |v|² + 2/5 |q̄|² + ½ |σ̄|²); over a period, its mean."""
        parts = self._evaluate(lambda: assembly.total(self._system.form.bulk["entropy"][()]))
        return self._result(
            "entropy", parts if self.omega is None else (parts.real + parts.imag) / 2
        )

    def unit(self, name: str) -> str:
        """The unit of a field or an integral, given by name; "" if the problem has no units."""
        return self.problem.scales.unit(name, self.problem._measure_dimension)

    def _sample_cells(self, cells: ArrayLike, reference: ArrayLike) -> dict[str, NDArray[Any]]:
        """The fields and the position "x" at the same reference points of this rank's cells."""
        sampler = self._system.sampler
        where = np.asarray(cells, np.int32), np.ascontiguousarray(reference, np.float64)
        values = self._evaluate(lambda: sampler.in_cells(*where))
        return self._fields(values) | {"x": sampler.positions(*where)}

    def _cell_values(self) -> NDArray[Any]:
        """The unknowns as (owned cell, node, component), in model units. See `Problem._restore`."""
        return self._evaluate(self._system.form.spaces.cell_values)

    def _flows(self, boundary: Key, indices: Sequence[int]) -> NDArray[Any]:
        key = self.problem._boundary_key(boundary)
        return self._evaluate(lambda: self._system.form.flows(key, indices))

    def _evaluate(self, read: Callable[[], Any]) -> Any:
        """What `read` finds while the forms hold this solution. The data are all real."""
        form, scales = self._system.form, self.problem.scales
        now = (self.time or 0.0) / scales.result("time", 1.0)
        form.assign(self._data, now, self._state if self.omega is None else self._state.real)
        if self.omega is None:
            return read()
        real = read()
        form.assign(None, now, self._state.imag)
        return real + 1j * read()

    def _fields(self, values: NDArray[Any]) -> dict[str, NDArray[Any]]:
        return {name: self._result(name, f) for name, f in sampling.split(values).items()}

    def _result(self, kind: str, value: Any) -> Any:
        problem = self.problem
        return problem.scales.result(
            kind, value, problem._measure_dimension, self.omega is not None
        )
