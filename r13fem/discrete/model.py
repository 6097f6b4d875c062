"""A problem placed on its mesh."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from r13fem.boundaries import Boundary, Opening, Symmetry, is_own
from r13fem.discrete.grid import Grid
from r13fem.discrete.inputs import (
    DataFunctions,
    Inputs,
    boundary_facets,
    boundary_nodes,
)
from r13fem.discrete.knudsen import log_knudsen
from r13fem.forms import Bulk, Moments
from r13fem.forms.tensors import is_zero
from r13fem.kinetic import Coefficients
from r13fem.mesh.exchange import extent
from r13fem.mesh.groups import Key
from r13fem.r13.constants import bulk_constants
from r13fem.support.errors import InputError

type BulkTerm = Callable[[Moments, Moments, Bulk], Expr]


class Model:
    """All that enters the matrix, and functions to hold the data: checked, but not compiled."""

    def __init__(
        self,
        grid: Grid,
        coefficients: Coefficients,
        knudsen: Any,
        boundaries: Mapping[Key, Boundary],
        terms: Sequence[BulkTerm],
        data: Inputs,
    ) -> None:
        self.grid, self.coefficients = grid, coefficients
        self.boundaries, self.terms = boundaries, terms
        self.log_knudsen = log_knudsen(grid, knudsen)
        for term in terms:
            _check_term(term, grid, coefficients)
        everywhere = np.arange(grid.nodes.shape[1], dtype=np.int32)
        self.sources = DataFunctions(grid, data.sources, everywhere)
        self.facets, self.wall_data = {}, {}
        for key, boundary in boundaries.items():
            self.facets[key], on_axis = boundary_facets(grid, key)
            if on_axis and not isinstance(boundary, Symmetry):
                raise InputError(
                    f"Boundary {key!r} runs along the axis, where the only condition is "
                    f"Symmetry(), not {type(boundary).__name__}. Give the axis a group of its own."
                )
            nodes = boundary_nodes(grid, self.facets[key])
            self.wall_data[key] = DataFunctions(grid, data.boundaries[key], nodes)

    @property
    def symmetric(self) -> bool:
        """Onsager's symmetry is known of this package's own terms alone."""
        return all(map(is_own, self.boundaries.values())) and not self.terms

    @property
    def solid_walls(self) -> list[Key]:
        """The boundaries that grip the gas, and so have a Knudsen layer."""
        return [
            key
            for key, boundary in self.boundaries.items()
            if getattr(boundary, "accommodation", 0) > 0 and not isinstance(boundary, Opening)
        ]

    @property
    def shift(self) -> float:
        """The multiple of v that the unknown for q̄ includes, which only the iterative solver feels.

        k4/(24/25 k7) completes the square in k3 Dv:Dv + 2 k4 Dv:Dq̄ + 24/25 k7 Dq̄:Dq̄, which is
        nearly singular, so that the two fields can be treated one at a time. But it couples them
        through q̄'s relaxation in waves of many mean free paths, so it fades if any gas is dense.
        """
        c, width = self.coefficients, np.ptp(self.grid.mesh.bounds, axis=1).min()
        return c.k4 / (24 / 25 * c.k7) / np.hypot(1, width / (50 * self.knudsen_range[0]))

    @cached_property
    def knudsen_range(self) -> NDArray[np.float64]:
        """The least and the greatest Kn."""
        return np.exp(extent(self.grid.comm, self.log_knudsen.x.array[:, None])[0])

    def assign(self, data: Inputs | None, time: float) -> None:
        """Put the data at this time where the forms find them."""
        self.sources.assign(data.sources if data else {}, time)
        for key, functions in self.wall_data.items():
            functions.assign(data.boundaries[key] if data else {}, time)


def _check_term(term: BulkTerm, grid: Grid, coefficients: Coefficients) -> None:
    """Refuse a user's term that is no scalar, or that would not vanish with u or with the test."""
    at = Bulk(bulk_constants(grid, coefficients), ufl.as_ufl(1.0), grid.x)
    x, rest = grid.x, Moments()
    fields = {"p": x[0], "theta": x[0], "v": x, "q_bar": x, "sigma_bar": ufl.outer(x, x)}
    some = Moments.of(fields, grid.coordinates, x)
    integrand = term(some, some, at) if callable(term) else None
    if not isinstance(integrand, Expr | Real) or ufl.as_ufl(integrand).ufl_shape:
        raise InputError(f"The term {term!r} must return a scalar without dx, given (u, test, at).")
    if not (is_zero(term(rest, some, at)) and is_zero(term(some, rest, at))):
        raise InputError(
            f"The term {term!r} must be linear in u and in test. What does not depend on u "
            "belongs in body_force, heat_source or mass_source."
        )
