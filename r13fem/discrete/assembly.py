"""Compiling groups of forms, and assembling them block by block."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import ufl
from dolfinx import fem, la
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from r13fem.discrete import catalogue
from r13fem.discrete.catalogue import Block, Module
from r13fem.discrete.compiler import compile_at_points, compile_forms
from r13fem.discrete.grid import Grid
from r13fem.forms import Axisymmetric, Cartesian
from r13fem.solvers.blocks import BlockMatrix, Vector
from r13fem.support.internals import add_to_matrix, create_expression, create_form, empty_matrix
from r13fem.support.parallel import persistent_comm

type Forms = dict[Block, fem.Form]

ds = ufl.ds(1)  # the facets that `bound` is given

# Each kernel's inputs are replaced by their indices in a list, so that no mesh is kept alive.
_REMEMBERED: dict[str, Module] = {}


def compiled(grid: Grid, groups: Mapping[str, Mapping[Block, ufl.Form]]) -> Module:
    """Compile named groups of UFL forms into one module of kernels, in the same grouping."""
    flat = {(name, block): form for name, forms in groups.items() for block, form in forms.items()}
    kernels = compile_forms(grid.comm, flat)
    return {name: {block: kernels[name, block] for block in groups[name]} for name in groups}


def remembered(
    grid: Grid, kind: Hashable | None, inputs: Sequence[Any], build: Callable[[], Module]
) -> Module:
    """The kernels that `build` returns, from a cache if they have been built before. Collective.

    Writing a large form in UFL takes longer than solving a small problem. So `build` is called only
    once for each kind, element and coordinate system. Later calls, in this process or another, get
    the same kernels with their own `inputs`, which must list all the spaces, functions and
    constants of the forms. The repr of `kind` must identify whatever else the forms depend on. If
    that is unknown, as for a user's own terms, pass None, and `build` is always called.
    """
    if kind is None or type(grid.coordinates) not in (Cartesian, Axisymmetric):
        return build()
    shapes = [x.ufl_shape if isinstance(x, fem.Constant) else x.ufl_element() for x in inputs]
    key = repr((kind, grid.domain.ufl_domain().ufl_coordinate_element(), grid.coordinates, shapes))
    module = _REMEMBERED.get(key) or catalogue.look_up(key)
    if grid.comm.allreduce(module is None) or module is None:  # other ranks may have met it
        places = {id(x): i for i, x in enumerate(inputs)}
        module = _mapped(build(), lambda x: places[id(x)])
        if grid.comm.rank == 0:
            catalogue.record(key, module)
    _REMEMBERED[key] = module
    return _mapped(module, inputs.__getitem__)


def at_interior_nodes(
    grid: Grid, kind: Hashable | None, inputs: Sequence[Any], write: Callable[[], Expr]
) -> fem.Expression:
    """The UFL expression that `write` returns, compiled for the nodes of `grid.interiors`.

    `kind` and `inputs` cache it, as for `remembered`.
    """
    points = grid.interior_element.basix_element.points

    def build() -> Module:
        return {"values": {(): compile_at_points(grid.comm, write(), points)}}

    module = remembered(grid, kind and (kind, grid.degree), inputs, build)
    return create_expression(module["values"][()])


def _mapped(module: Module, replace: Callable[[Any], Any]) -> Module:
    return {
        name: {block: kernel.mapped(replace) for block, kernel in group.items()}
        for name, group in module.items()
    }


def bound(
    grid: Grid,
    module: Module,
    facets: NDArray[np.int32] | None = None,
    instead: Mapping[Expr, Expr] = {},
) -> dict[str, Forms]:
    """A module's kernels as DOLFINx forms that can be assembled.

    Their boundary integrals run over `facets`. `instead` maps some of their functions and constants
    to replacements, so that one kernel can serve several boundaries.
    """
    domains = {}
    if facets is not None:
        kind = fem.IntegralType.exterior_facet
        domains[kind] = [(1, fem.compute_integration_domains(kind, grid.domain.topology, facets))]
    others = {id(symbol): other for symbol, other in instead.items()}
    return {
        name: {block: create_form(kernel, grid.domain, domains) for block, kernel in group.items()}
        for name, group in _mapped(module, lambda x: others.get(id(x), x)).items()
    }


def summed_matrix(forms: Sequence[fem.Form]) -> PETSc.Mat:
    """Assemble the sum of bilinear forms on the same spaces, with their joint sparsity pattern."""
    pattern = fem.create_sparsity_pattern(forms[0])
    for form in forms[1:]:
        fem.build_sparsity_pattern(pattern, form)
    pattern.finalize()
    matrix = empty_matrix(persistent_comm(forms[0].mesh.comm), pattern)
    for form in forms:
        add_to_matrix(matrix, form)
    matrix.assemble()
    return matrix


def block_matrix(parts: Sequence[Forms], symmetric: bool) -> BlockMatrix:
    """The sum of the parts' bilinear forms."""
    keys = sorted({(block[0], block[1]) for part in parts for block in part})
    blocks = {key: summed_matrix([part[key] for part in parts if key in part]) for key in keys}
    return BlockMatrix(blocks, symmetric)


def owned_vector(form: fem.Form) -> Vector:
    """Assemble a linear form, and return the rows that this rank owns."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: vector.index_map.size_local * vector.block_size].copy()


def total(form: fem.Form) -> float:
    """Assemble a scalar form, and sum it over all ranks."""
    return form.mesh.comm.allreduce(fem.assemble_scalar(form))
