"""The matrices of the weak form as sums of Kronecker products, for the iterative solver.

In Cartesian coordinates, each term inside the gas is a power of Kn times a bilinear function, with
constant coefficients, of the values and first derivatives of u and of the test. With ∂₀ for the
value, its matrix is Σ S_ab ⊗ C_ab. S_ab = ∫ Kn^power ∂_a φ ∂_b ψ is assembled for one component,
and C_ab is what the term itself gives for unit values and derivatives.

This saves memory in 3D: a steady problem has 16 scalar matrices, where the assembled matrix has
about 100 entries for each pair of nodes. Some parts are assembled nonetheless: walls, users' terms,
blocks between two scalar fields, the multigrid's coarse levels, the diagonal blocks at degree 1,
and the blocks of θ if there are solids or walls of unknown temperature.
"""

import ctypes
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import accumulate, pairwise, product
from typing import Any

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.algorithms import expand_derivatives
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr
from ufl.corealg.map_dag import map_expr_dag
from ufl.corealg.multifunction import MultiFunction
from ufl.utils.stacks import StackDict

from r13fem.discrete import assembly
from r13fem.discrete.assembly import Block, Module
from r13fem.discrete.compiler import compile_library
from r13fem.discrete.grid import Grid
from r13fem.forms import Cartesian
from r13fem.forms.moments import ODD
from r13fem.r13.terms import Term, bilinear, integrate, matrices_alike
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import AnyMatrix, BlockMatrix, added
from r13fem.solvers.kronecker import KERNEL_SOURCE, KroneckerSum, ScalarMatrices
from r13fem.solvers.options import Options
from r13fem.solvers.sparse import merged, without_zeros
from r13fem.support.parallel import persistent_comm


def can_be_compact(grid: Grid, options: Options) -> bool:
    """Whether the matrix may be kept as Kronecker products, without assembling it.

    That pays only in 3D, since 1D and 2D have too few components. Options that choose a
    preconditioner or view a matrix may need the assembled entries.
    """
    needs_entries = any(re.search("pc_|mat", str(name)) for name in options)
    return grid.mesh.dimension == 3 and type(grid.coordinates) is Cartesian and not needs_entries


class CompactForm:
    """A `WeakForm`'s `matrix` and `mass` as Kronecker sums. Walls and user terms are assembled."""

    def __init__(self, form: WeakForm) -> None:
        self._form, self._grid, self._spaces = form, form.grid, form.spaces
        self._comm = persistent_comm(form.grid.comm)
        ends = accumulate(len(basis) for basis in form.spaces.bases.values())
        self._components = [slice(*pair) for pair in pairwise([0, *ends])]

    def matrix(self) -> BlockMatrix:
        form, names = self._form, list(self._spaces.rows)
        own = [assembly.bound(self._grid, self._own_terms())["matrix"]] if form.terms else []
        parts = [*own, *(wall["matrix"] for wall in form.walls.values())]
        blocks: dict[tuple[int, int], AnyMatrix] = {}
        for i, j in sorted({place for part in parts for place in part}):
            forms = [part[i, j] for part in parts if (i, j) in part]
            blocks[i, j] = without_zeros(assembly.summed_matrix(forms))
        p, theta, v = map(names.index, ("p", "theta", "v"))
        penalties = matrices_alike([self._forms["penalty"][i, i]] for i in (p, theta))
        for i, penalty in zip((p, theta), penalties, strict=True):
            blocks[i, i] = merged(blocks.get((i, i)), penalty.copy())
            if i == theta:  # each component of v has θ's penalty, but v's rows are negated
                blocks[v, v] = added(blocks.get((v, v)), -1 * self.isotropic(penalty, v))
        return self._with_terms(blocks, "transport", "dissipation")

    @cached_property
    def mass(self) -> BlockMatrix:
        return self._with_terms({}, "inertia")

    def isotropic(self, matrix: PETSc.Mat, field: int) -> KroneckerSum:
        """A symmetric scalar matrix, for each component of a field."""
        width = self._components[field].stop - self._components[field].start
        return KroneckerSum(
            {ScalarMatrices(self._comm, [matrix], [0], self._library): np.eye(width)[None]}
        )

    def _with_terms(self, blocks: dict[tuple[int, int], AnyMatrix], *groups: str) -> BlockMatrix:
        """The blocks plus these groups of terms. A block of two scalar fields is assembled."""
        for group in groups:
            pairs, scalars = self._scalars(group)
            factors = self._factors(self._form.volume_terms[group])[*np.transpose(pairs)]
            for (i, rows), (j, columns) in product(enumerate(self._components), repeat=2):
                own = factors[:, rows, columns]
                if not own.any() or (i > j and self._form.symmetric):
                    continue
                if own[0].size == 1:
                    blocks[i, j] = merged(blocks.get((i, j)), scalars.assembled(own))
                else:
                    blocks[i, j] = added(blocks.get((i, j)), KroneckerSum({scalars: own}))
        return BlockMatrix(blocks, self._form.symmetric)

    def _scalars(self, group: str) -> tuple[list[tuple[int, int]], ScalarMatrices]:
        """The pairs (a, b) of a group of terms, and their S_ab."""
        forms = self._forms[group]
        pairs = [pair for a, b in forms for pair in dict.fromkeys([(a, b), (b, a)])]

        def matrices() -> Iterator[PETSc.Mat]:
            each = matrices_alike([form] for form in forms.values())
            for (a, b), matrix in zip(forms, each, strict=True):
                yield matrix
                if a != b:
                    yield (transpose := matrix.transpose(PETSc.Mat()))
                    transpose.destroy()

        transposes = [pairs.index(pair[::-1]) for pair in pairs]
        return pairs, ScalarMatrices(self._comm, matrices(), transposes, self._library)

    def _factors(self, terms: Sequence[Term]) -> NDArray[np.float64]:
        """Their C_ab at Kn = 1, as (a, b, component of the test, component of u).

        UFL evaluates with any numbers, so arrays give all pairs of unit arguments at once.
        """
        spaces, count = self._spaces, self._components[-1].stop
        jets = (self._grid.mesh.dimension + 1, count)
        units = np.eye(np.prod(jets)).reshape(*jets, -1)
        test_units, units = np.broadcast_arrays(units[..., None], units[..., None, :])
        values: dict[Expr, Any] = {self._form.model.log_knudsen: 0.0}

        def moments(arrays: NDArray[np.float64], negated: Sequence[str] = ()) -> Any:
            fields = {}
            for (name, space), rows in zip(spaces.spaces.items(), self._components, strict=True):
                own = arrays[:, rows if space.value_shape else rows.start]
                symbol = ufl.Coefficient(space)
                values[symbol] = lambda x, axes=(), own=own: own[1 + axes[0] if axes else 0]
                fields[name] = -symbol if name in negated else symbol
            return spaces.moments(fields)

        u, test = moments(units), moments(test_units, ODD)
        total = expand_derivatives(sum(term.integrand(u, test) for term in terms))
        values |= {constant: constant.value.tolist() for constant in extract_constants(total)}
        table = map_expr_dag(_Reciprocals(), total).evaluate((), values, (), StackDict())
        return table.reshape(*jets, *jets).transpose(0, 2, 1, 3)

    @cached_property
    def _forms(self) -> dict[str, assembly.Forms]:
        return assembly.bound(self._grid, self._form.module("compact", [], self._scalar_forms))

    def _scalar_forms(self) -> Module:
        """For each group of terms the S_ab with a ≤ b, and the interior penalties of p and θ."""
        grid, spaces, knudsen = self._grid, self._spaces, self._form.at.knudsen
        axes, exact = range(1, grid.mesh.dimension + 1), 2 * grid.degree
        phi, psi = (
            [f, *ufl.grad(f)]
            for f in (ufl.TestFunction(grid.scalars), ufl.TrialFunction(grid.scalars))
        )

        def scalar(a: int, b: int, weight: Expr, degree: int) -> dict[Block, ufl.Form]:
            return {(a, b): grid.integral(weight * phi[a] * psi[b], ufl.dx, degree)}

        forms = {
            "inertia": scalar(0, 0, 1, exact),
            "dissipation": scalar(0, 0, 1 / knudsen, exact),
            "transport": {},
            "penalty": {},
        }
        for b in axes:
            forms["transport"] |= scalar(0, b, 1, grid.balance_degree)
            for a in axes[:b]:
                forms["dissipation"] |= scalar(a, b, knudsen, grid.gradient_degree)
        for i in map(list(spaces.rows).index, ("p", "theta")):
            penalty = self._form.volume_terms["penalty"]
            forms["penalty"][i, i] = integrate(grid, penalty, spaces.trials[i], spaces.tests[i])
        return assembly.compiled(grid, forms)

    def _own_terms(self) -> Module:
        forms = bilinear(self._spaces, self._form.volume_terms["own"], symmetric=False)
        return assembly.compiled(self._grid, {"matrix": forms})

    @cached_property
    def _library(self) -> ctypes.CDLL:
        return compile_library(self._grid.comm, KERNEL_SOURCE, {})


class _Reciprocals(MultiFunction):
    """Writes a/b as a·(1/b), since UFL divides only plain numbers."""

    expr = MultiFunction.reuse_if_untouched

    def division(self, _: Expr, numerator: Expr, denominator: Expr) -> Expr:
        return numerator * (1 / denominator)
