"""The discrete velocities, speeds times directions, and R13's moments as functions of them.

Arrays over them are indexed [direction, speed, ...].
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann.directions import Directions
from r13fem.boltzmann.products import Products
from r13fem.boltzmann.relaxation import Relaxation
from r13fem.fields import FIELDS, entry
from r13fem.kinetic.basis import Array

# The coefficients in E, each with the field whose shape it has.
_THIRTEEN = {name: FIELDS[name] for name in ("p", "theta", "v", "q_bar", "sigma_bar")}
_INTERNAL = {"excess": FIELDS["theta"], "q_internal": FIELDS["q"]}


class Velocities:
    """`thirteen` is the map E from R13's unknowns to h, with a column for each of `names`:

        h = p + (c²/2 − 5/2) θ + c·v + 2/5 A·q̄ + 1/2 B:σ̄.

    A and B are the shapes that a heat flux and a stress have in a dense gas, as Chapman and Enskog
    found them. For Maxwell molecules they are (c²/2 − 5/2) c and the trace-free cc.

    A polyatomic gas adds columns for g = √C (θ + excess) + A_int·q_internal.
    """

    def __init__(self, directions: Directions, relaxation: Relaxation) -> None:
        self.directions, self.relaxation = directions, relaxation
        self.vectors, self.speeds = directions.vectors, relaxation.speeds
        self.weights = np.outer(directions.weights, relaxation.weights)
        self.polyatomic = bool(relaxation.internal.any())
        self._components = {
            component: (name, index)
            for name, field in (_THIRTEEN | _INTERNAL if self.polyatomic else _THIRTEEN).items()
            for component, index in field.independent(name, directions.with_z).items()
        }
        self.names = list(self._components)
        self.parity = np.array([(-1) ** len(index) for _, index in self._components.values()])
        self.momentum = slice(2, 5 if directions.with_z else 4)  # the columns of v

        # In a dense gas, q̄ = −conduction Kn ∇θ and σ̄ = −2 friction Kn Dv. The shape of g's heat
        # flux is scaled so that q_internal = −Kn ∇θ there.
        s, of_h = self.speeds, relaxation.translational
        carried = of_h * s * (s**2 - 5) / 2
        response = relaxation.response(1, carried + relaxation.internal * s)
        self._heat, self.conduction = self._with_norm_of(carried, of_h * response)
        self._internal_heat = (1 - of_h) * response
        dragged = of_h * s**2
        self._stress, self.friction = self._with_norm_of(dragged, relaxation.response(2, dragged))
        self.conduction *= 5 / 2
        self.thirteen = self.thirteen_at(self.vectors)
        self.carried = self.thirteen * (self.weights * s)[..., None]  # per Ω·n: E's fluxes

        harmonics = directions.harmonics(len(relaxation.gains) - 1)
        self.gains = Products.by_degree(harmonics, relaxation.gains)
        weighted = [y * directions.weights[:, None] for y in harmonics]
        self.moments = Products.by_degree(weighted, relaxation.moments)

    def thirteen_at(self, vectors: Array) -> Array:
        """E at other unit vectors than the discrete directions. It is quadratic in them."""
        shapes, columns = self.measures(vectors), []
        internal = np.tile(self.relaxation.internal, (len(vectors), 1))
        shapes |= {
            "p": shapes["rho"],
            "theta": 3 / 2 * shapes["theta"] - shapes["rho"] + internal,
            "q_bar": 2 / 5 * shapes["q_bar"],
            "excess": internal,
            "q_internal": self._internal_heat[:, None] * vectors[:, None],
        }
        for name, index in self._components.values():
            column = entry(shapes[name], index)
            if len(index) == 2 and index[0] == index[1]:  # σ̄_zz = −σ̄_xx − σ̄_yy
                column = (column - shapes[name][..., 2, 2]) / 2
            columns.append(column)
        return np.stack(columns, axis=-1)

    def measures(self, vectors: Array) -> dict[str, Array]:
        """For each field, the function m of the velocity such that the field is ⟨m h⟩."""
        s, omega = self.speeds, vectors[:, None]
        c, squares = s[:, None] * omega, np.tile(s**2, (len(vectors), 1))
        dyad = omega[..., None] * omega[..., None, :] - np.eye(3) / 3
        of_h, internal = self.relaxation.translational, self.relaxation.internal
        measures = {
            "rho": of_h * np.ones_like(squares),
            "theta": of_h * (squares / 3 - 1),
            "p": of_h * squares / 3,
            "v": of_h[:, None] * c,
            "q": c * (of_h * (squares - 5) / 2 + internal)[..., None],
            "sigma": (of_h * squares)[..., None, None] * dyad,
            "q_bar": self._heat[:, None] * omega,
            "sigma_bar": self._stress[:, None, None] * dyad,
        }
        if self.polyatomic:
            measures["theta_internal"] = np.ones_like(squares) * internal / internal.max() ** 2
        return measures

    def coefficients(self, count: int, fields: Mapping[str, NDArray[Any]]) -> Array:
        """Fields at `count` points, as (point, column of E). Those not given are zero."""
        zero = np.zeros(count)
        pairs = self._components.values()
        return np.column_stack([entry(fields[f], i) if f in fields else zero for f, i in pairs])

    def average(self, tests: Array, functions: Array) -> Array:
        """The matrix ⟨test function⟩ over two sets of columns."""
        return np.tensordot(tests * self.weights[..., None], functions, ([0, 1], [0, 1]))

    def outward(self, normals: Array) -> Array:
        """⟨(c·n)⁺ E Eᵀ⟩ for each normal: the fluxes that the leaving molecules carry."""
        per_direction = self.carried.transpose(0, 2, 1) @ self.thirteen
        cosines = normals @ self.vectors[:, : normals.shape[-1]].T
        return np.tensordot(np.maximum(cosines, 0), per_direction, 1)

    def _with_norm_of(self, source: Array, response: Array) -> tuple[Array, float]:
        """The radial part of L⁻¹(−source), scaled to the source's norm, and the divisor used."""
        weights = self.relaxation.weights
        size = np.sqrt((weights @ response**2) / (weights @ source**2))
        return response / size, float(size)
