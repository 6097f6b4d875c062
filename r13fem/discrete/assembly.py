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

# With a place in the list of inputs for each input, so that they hold no mesh.
_REMEMBERED: dict[str, Module] = {}


def compiled(grid: Grid, groups: Mapping[str, Mapping[Block, ufl.Form]]) -> Module:
    """Groups of forms, compiled together."""
    flat = {(name, block): form for name, forms in groups.items() for block, form in forms.items()}
    kernels = compile_forms(grid.comm, flat)
    return {name: {block: kernels[name, block] for block in groups[name]} for name in groups}


def remembered(
    grid: Grid, kind: Hashable | None, inputs: Sequence[Any], build: Callable[[], Module]
) -> Module:
    """What `build` returns. Writing a large form down takes longer than solving a small problem.

    So it is called once for each kind, element and coordinate system, and later calls, in this
    process or another, put in their own `inputs`: all the spaces, functions and constants of the
    forms. The repr of `kind` must tell whatever else the forms depend on, and it is None if that is
    unknown. Collective.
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
    """What `write` returns, at the nodes of `grid.interiors`. It is `remembered` as forms are."""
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
    """The forms on these facets, with other functions and constants `instead` of some of theirs."""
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
    """The sum of forms on the same spaces, with room for their couplings and no others."""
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
    """This rank's rows of a linear form."""
    vector = fem.assemble_vector(form)
    vector.scatter_reverse(la.InsertMode.add)
    return vector.array[: vector.index_map.size_local * vector.block_size].copy()


def total(form: fem.Form) -> float:
    """A functional, over all ranks."""
    return form.mesh.comm.allreduce(fem.assemble_scalar(form))
