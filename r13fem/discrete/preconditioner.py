"""The matrices from which the iterative solver builds its preconditioner."""

from functools import partial

from mpi4py import MPI

import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import assemble_matrix, interpolation_matrix
from petsc4py import PETSc

from r13fem.discrete import assembly
from r13fem.discrete.assembly import Forms, Term, ds
from r13fem.discrete.inputs import constant
from r13fem.discrete.weak_form import WeakForm
from r13fem.forms import schur
from r13fem.forms.moments import FIELDS
from r13fem.solvers.blocks import BlockMatrix
from r13fem.solvers.iterative import Split


def splits(form: WeakForm, matrix: BlockMatrix, rate: float) -> dict[str, Split]:
    """For a + rate·m, or for its harmonic twin, whose second half has the opposite signs.

    q̄ and σ̄ get their own diagonal blocks, and the other fields those plus stand-ins.
    """
    stand_ins, harmonic = _stand_ins(form, rate), matrix.count > len(FIELDS)

    def definite(i: int, forms: list[fem.Form]) -> PETSc.Mat:
        if not forms and not harmonic:
            return matrix.blocks[i, i]
        block = matrix.blocks[i, i].copy()
        for part in forms:
            assemble_matrix(block, part)
        block.assemble()
        if harmonic:
            block.axpy(rate, form.mass.blocks[i, i])
        return _without_zeros(block, matrix.comm) if FIELDS[i] == "v" else block

    found = {}
    by_width = {V.dofmap.bs: V for V in form.spaces.spaces.values() if form.grid.degree > 1}
    interpolations = {width: _interpolation(V) for width, V in by_width.items()}
    for i, (name, space) in enumerate(form.spaces.spaces.items()):
        sums = [[part[i, i] for part in group] for group in stand_ins if (i, i) in group[0]]
        matrices = [definite(i, forms) for forms in sums or [[]]]
        found[name] = Split(matrices, interpolations.get(space.dofmap.bs))
    if harmonic:
        found |= {f"{name}_imag": s._replace(negated=True) for name, s in found.items()}
    return found


def _stand_ins(form: WeakForm, rate: float) -> list[list[Forms]]:
    """Groups of forms on the diagonal; each group's sum, with a diagonal block, is one matrix."""
    grid, at, degree = form.grid, form.at, 2 * form.grid.degree
    span = float(np.linalg.norm(np.ptp(grid.mesh.bounds, axis=1)))
    step_rate, gap, longest = constant(grid, [rate, min(form.mean_gap, span), span])
    h = abs(ufl.JacobianDeterminant(grid.domain)) ** (1 / grid.mesh.dimension)
    groups = {
        "long": [partial(f, at=at, rate=step_rate) for f in (schur.conduction, schur.viscosity)],
        "short": [partial(schur.short_waves, at=at)],
        "stress": [partial(schur.stress_pressure, at=at)],
        "viscous": [partial(schur.viscous_pressure, at=at, h=h)],
        "darcy": [partial(schur.darcy_pressure, at=at, rate=step_rate, gap=gap, span=longest)],
    }

    def diagonal(terms: list[Term]) -> dict[assembly.Block, ufl.Form]:
        pairs = enumerate(zip(form.spaces.trials, form.spaces.tests, strict=True))
        forms = {(i, i): assembly.integrate(grid, terms, u, test) for i, (u, test) in pairs}
        return {block: f for block, f in forms.items() if f is not None}

    bulk = {name: diagonal([Term(f, ufl.dx, degree) for f in fs]) for name, fs in groups.items()}
    built = {name: [f] for name, f in assembly.bound(grid, assembly.compiled(grid, bulk)).items()}
    for key, boundary in form.model.boundaries.items():
        surface = form.surface(key, made=[])
        law = surface.law(getattr(boundary, "accommodation", 0.0))
        friction = diagonal([Term(partial(schur.wall_friction, at=surface, law=law), ds, degree)])
        module = assembly.compiled(grid, {"wall": friction})
        built["long"].append(assembly.bound(grid, module, form.model.facets[key])["wall"])
    return list(built.values())


def _interpolation(space: fem.FunctionSpace) -> PETSc.Mat:
    """From linear elements to the space's own."""
    linear = fem.functionspace(space.mesh, ("Lagrange", 1, space.value_shape))
    matrix = interpolation_matrix(linear, space)
    matrix.assemble()
    return _without_zeros(matrix, space.mesh.comm, roundoff=1e-12)


def _without_zeros(matrix: PETSc.Mat, comm: MPI.Comm, roundoff: float = 0) -> PETSc.Mat:
    """The matrix, which is used up, without the zeros that DOLFINx stores in whole blocks.

    On several ranks, the time of PETSc's own Mat.chop grows with the square of the size.
    """
    starts, columns, values = matrix.getValuesCSR()
    layout = matrix.sizes, matrix.block_sizes
    matrix.destroy()  # on several ranks, Python's own collection would only queue it
    kept = np.flatnonzero((values > roundoff) | (values < -roundoff))
    rows = np.searchsorted(kept, starts).astype(starts.dtype), columns[kept], values[kept]
    return PETSc.Mat().createAIJ(*layout, csr=rows, comm=comm)
