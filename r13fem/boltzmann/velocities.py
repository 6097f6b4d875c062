"""The discrete velocities, speeds times directions, and the functions on them that matter.

Arrays over them are indexed [direction, speed, ...].
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.boltzmann.directions import Directions
from r13fem.boltzmann.relaxation import Relaxation
from r13fem.fields import FIELDS, entry
from r13fem.forms.moments import ODD, UNKNOWNS
from r13fem.kinetic.basis import Array


class Velocities:
    """`thirteen` is the map E from R13's unknowns to h, with a column for each of `names`:

        h = p + (c²/2 − 5/2) θ + c·v + 2/5 A·q̄ + 1/2 B:σ̄.

    A and B are the shapes that a heat flux and a stress have in a dense gas, as Chapman and Enskog
    found them. For Maxwell molecules they are (c²/2 − 5/2) c and the trace-free cc.
    """

    def __init__(self, directions: Directions, relaxation: Relaxation) -> None:
        self.directions, self.relaxation = directions, relaxation
        self.vectors, self.speeds = directions.vectors, relaxation.speeds
        self.weights = np.outer(directions.weights, relaxation.weights)
        self._components = {
            component: (name, index)
            for name in UNKNOWNS
            for component, index in FIELDS[name].independent(name, directions.with_z).items()
        }
        self.names = list(self._components)
        self.parity = np.array([-1 if f in ODD else 1 for f, _ in self._components.values()])
        self.momentum = slice(2, 5 if directions.with_z else 4)  # the columns of v

        # In a dense gas, q̄ = −conduction Kn ∇θ and σ̄ = −2 friction Kn Dv.
        s = self.speeds
        self._heat, self.conduction = self._dense_shape(1, s * (s**2 - 5) / 2)
        self._stress, self.friction = self._dense_shape(2, s**2)
        self.conduction *= 5 / 2
        self.thirteen = self.thirteen_at(self.vectors)
        self.carried = self.thirteen * (self.weights * s)[..., None]  # per Ω·n: E's fluxes

        harmonics = directions.harmonics(len(relaxation.gains) - 1)
        self.gains = _products(harmonics, relaxation.gains)
        self.moments = _products(harmonics, relaxation.moments) * directions.weights[:, None, None]

    def thirteen_at(self, vectors: Array) -> Array:
        """E for other directions. It is a quadratic in them."""
        shapes, columns = self.measures(vectors), []
        shapes |= {"p": shapes["rho"], "theta": 3 / 2 * shapes["theta"] - 1}
        shapes["q_bar"] = 2 / 5 * shapes["q_bar"]
        for name, index in self._components.values():
            column = entry(shapes[name], index)
            if len(index) == 2 and index[0] == index[1]:  # σ̄_zz = −σ̄_xx − σ̄_yy
                column = (column - shapes[name][..., 2, 2]) / 2
            columns.append(column)
        return np.stack(columns, axis=-1)

    def measures(self, vectors: Array) -> dict[str, Array]:
        """For each field the function m for which it is ⟨m h⟩."""
        s, omega = self.speeds, vectors[:, None]
        c, squares = s[:, None] * omega, np.tile(s**2, (len(vectors), 1))
        dyad = omega[..., None] * omega[..., None, :] - np.eye(3) / 3
        return {
            "rho": np.ones_like(squares),
            "theta": squares / 3 - 1,
            "p": squares / 3,
            "v": c,
            "q": c * (squares[..., None] - 5) / 2,
            "sigma": squares[..., None, None] * dyad,
            "q_bar": self._heat[:, None] * omega,
            "sigma_bar": self._stress[:, None, None] * dyad,
        }

    def coefficients(self, count: int, fields: Mapping[str, NDArray[Any]]) -> Array:
        """Fields at so many points, as (point, column of E). Those not given are zero."""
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

    def _dense_shape(self, l: int, source: Array) -> tuple[Array, float]:
        """The radial part of L⁻¹(−source), with the norm of the source, and the factor left."""
        response, weights = self.relaxation.response(l, source), self.relaxation.weights
        size = np.sqrt((weights @ response**2) / (weights @ source**2))
        return response / size, float(size)


def _products(harmonics: list[Array], radial: list[Array]) -> Array:
    """Each harmonic of degree l times each radial function of that degree, as columns."""
    pairs = zip(harmonics, radial, strict=True)
    blocks = [np.einsum("dm,sn->dsmn", y, r).reshape(len(y), len(r), -1) for y, r in pairs]
    return np.concatenate(blocks, axis=2)
