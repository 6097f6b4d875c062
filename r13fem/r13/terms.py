"""Turning the terms of the weak form into UFL forms, one block for each pair of fields."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl.core.expr import Expr

from r13fem.discrete.assembly import Block, Forms, owned_vector, summed_matrix
from r13fem.discrete.grid import Grid
from r13fem.forms import Bulk, Moments, bulk, internal, stabilization
from r13fem.forms.tensors import is_zero
from r13fem.kinetic import Coefficients
from r13fem.r13.constants import bulk_constants
from r13fem.r13.spaces import Spaces
from r13fem.solvers.blocks import Vector
from r13fem.support.errors import InputError
from r13fem.support.internals import add_to_matrix

type Integrand = Callable[[Moments, Moments], Expr]
type BulkTerm = Callable[[Moments, Moments, Bulk], Expr]


class Term(NamedTuple):
    """An integrand of (u, test), where it is integrated, and its quadrature degree."""

    integrand: Integrand
    measure: ufl.Measure
    degree: int


def volume_terms(grid: Grid, at: Bulk, own: Sequence[BulkTerm]) -> dict[str, list[Term]]:
    """The terms inside the gas. "inertia" is m, and the others add up to a.

    `CompactForm` relies on how each group depends on Kn and on derivatives.
    """
    exact = 2 * grid.degree

    def volume(term: BulkTerm, degree: int) -> Term:
        return Term(lambda u, test: term(u, test, at), ufl.dx, degree)

    def penalty(u: Moments, test: Moments) -> Expr:
        return stabilization.interior_penalty(u, test, at, grid.n, grid.height, grid.degree)

    return {
        "inertia": [volume(part.inertia, exact) for part in (bulk, internal)],
        "transport": [volume(bulk.transport, grid.balance_degree)],
        "dissipation": [
            volume(bulk.diffusion, grid.gradient_degree),
            volume(bulk.relaxation, exact),
            volume(internal.conduction, grid.gradient_degree),
            volume(internal.exchange, exact),
        ],
        "own": [volume(term, exact) for term in own],
        "penalty": [Term(penalty, ufl.dS, grid.jump_degree)],
    }


def integrate(grid: Grid, terms: Iterable[Term], u: Moments, test: Moments) -> ufl.Form | None:
    """The sum of the terms, or None if they all vanish for these fields."""
    pairs = [(term.integrand(u, test), term) for term in terms]
    forms = [grid.integral(f, t.measure, t.degree) for f, t in pairs if not is_zero(f)]
    return sum(forms[1:], forms[0]) if forms else None


def bilinear(spaces: Spaces, terms: Sequence[Term], symmetric: bool) -> dict[Block, ufl.Form]:
    """The blocks that the terms fill; of a symmetric matrix, those on and above the diagonal."""
    forms = {
        (i, j): integrate(spaces.grid, terms, trial, test)
        for i, test in enumerate(spaces.tests)
        for j, trial in enumerate(spaces.trials)
        if i <= j or not symmetric
    }
    return {block: form for block, form in forms.items() if form is not None}


def linear(spaces: Spaces, terms: Sequence[Term], known: Moments) -> dict[Block, ufl.Form]:
    """The right side: what is left of the terms when the unknowns are zero, negated."""
    forms = [integrate(spaces.grid, terms, known, test) for test in spaces.tests]
    return {(i,): -form for i, form in enumerate(forms) if form is not None}


def block_vector(spaces: Spaces, forms: Forms) -> Vector:
    """Linear forms, laid out as a state."""
    vector, rows = np.zeros(spaces.size), list(spaces.rows.values())
    for (row,), form in forms.items():
        vector[rows[row]] = owned_vector(form)
    return vector


def matrices_alike(sums: Iterable[Sequence[fem.Form]]) -> Iterator[PETSc.Mat]:
    """Assemble each sum of forms in turn, into one matrix that is overwritten each time.

    They all reuse the sparsity pattern of the first, because a pattern is slow to build.
    """
    first, *others = sums
    yield (matrix := summed_matrix(first))
    for forms in others:
        matrix.zeroEntries()
        for form in forms:
            add_to_matrix(matrix, form)
        matrix.assemble()
        yield matrix
    matrix.destroy()


def check_term(term: BulkTerm, grid: Grid, coefficients: Coefficients) -> None:
    """Refuse a user's term that is no scalar, or that would not vanish with u or with the test."""
    at = Bulk(bulk_constants(grid, coefficients), ufl.as_ufl(1.0), grid.x)
    x, rest = grid.x, Moments()
    fields = {"p": x[0], "theta": x[0], "v": x, "q_bar": x, "sigma_bar": ufl.outer(x, x)}
    some = Moments.of(fields | {"theta_internal": x[0]}, grid.coordinates, x)
    integrand = term(some, some, at) if callable(term) else None
    if not isinstance(integrand, Expr | Real) or ufl.as_ufl(integrand).ufl_shape:
        raise InputError(f"The term {term!r} must return a scalar without dx, given (u, test, at).")
    if not (is_zero(term(rest, some, at)) and is_zero(term(some, rest, at))):
        raise InputError(
            f"The term {term!r} must be linear in u and in test. What does not depend on u "
            "belongs in body_force, heat_source or mass_source."
        )
