"""The parts of the iterative solver's preconditioner that depend on the physics.

The preconditioner goes through σ̄, q̄, v, θ and p in turn. `splits` gives it the matrices to invert
for each field, and `slow_modes` the errors that it would otherwise miss.
"""

from functools import partial

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import ArrayLike
from petsc4py import PETSc
from ufl.core.expr import Expr

from r13fem.boundaries import Boundary, Inflow, Reservoir, Wall, is_own, thermal_accommodation
from r13fem.discrete import assembly
from r13fem.discrete.assembly import Module, ds
from r13fem.forms import Surface, schur
from r13fem.forms.walls import leak_rate
from r13fem.r13.constants import constant
from r13fem.r13.coupling import Coupling
from r13fem.r13.terms import Integrand, Term, integrate, matrices_alike
from r13fem.r13.weak_form import WeakForm
from r13fem.solvers.blocks import AnyMatrix, BlockMatrix, Matrices, added, transposed
from r13fem.solvers.iterative import Split
from r13fem.solvers.kronecker import KroneckerSum
from r13fem.solvers.modes import SlowModes
from r13fem.solvers.sparse import merged, repeated, without_zeros
from r13fem.support.parallel import persistent_comm

type Integrands = dict[str, list[Integrand]]


def splits(
    coupling: Coupling, matrix: BlockMatrix, rate: float, mass: BlockMatrix | None
) -> dict[str, Split]:
    """For each field, the matrices whose inverses add up to its preconditioner.

    `matrix` is a + rate·m. In a harmonic problem it is a, and `mass` is m; the imaginary parts then
    reuse the same matrices with the opposite sign. q̄, σ̄ and θ_int get their own diagonal blocks.
    p, θ and v get theirs plus the Schur complements of `forms.schur`.
    """
    form, reduction = coupling.form, coupling.reduction
    names, complements = list(form.spaces.rows), _schur_complements(form, rate)

    def own(i: int) -> AnyMatrix:
        block = matrix.blocks[i, i]
        if not matrix.symmetric:  # multigrid takes the symmetric part, and leaves GMRES the rest
            block = 0.5 * added(block, transposed(block))
        return added(block, rate * mass.blocks[i, i]) if mass else block

    blocks = [own(i) for i in range(matrix.count)]
    sums: dict[int, list[AnyMatrix]] = {}
    insides = matrices_alike([forms[0]] for _, forms in complements)
    for (i, (_, *on_walls)), inside in zip(complements, insides, strict=True):
        if isinstance(block := blocks[i], KroneckerSum):
            total = block + coupling.compact.isotropic(inside, i)
        elif block.block_size > 1:
            total = without_zeros(merged(repeated(inside, block.block_size), block.copy()))
        else:
            total = block + inside
        if on_walls:
            total += without_zeros(assembly.summed_matrix(on_walls))
        sums.setdefault(i, []).append(total)

    found = {}
    interpolation = _interpolation(form.grid.scalars) if form.grid.degree > 1 else None
    for i, name in enumerate(names):
        summands: list[Matrices] = [{(i, i): each} for each in sums.get(i, [blocks[i]])]
        if name == "theta" and form.model.conductors:
            summands = _with_conductors(coupling, summands, matrix, blocks[-1])
        matrices = [reduction.matrix(BlockMatrix(each, True)).blocks[i, i] for each in summands]
        found[name] = Split(matrices, None if reduction.changes(i) else interpolation)
    if mass:
        found |= {f"{name}_imag": s._replace(negated=True) for name, s in found.items()}
    return found


def slow_modes(coupling: Coupling, matrix: BlockMatrix, free: ArrayLike = False) -> SlowModes:
    """Uniform density and uniform temperature, as errors to correct after GMRES has stopped.

    They leave almost no residual in a slow oscillation, a long time step, or behind a tight
    opening. The density is left out on the parts of the mesh whose pressure level is `free`.
    """
    spaces, model, reduced = coupling.form.spaces, coupling.form.model, coupling.reduction.averaged
    (count, cell_parts), halves = model.ties.parts, matrix.count // len(spaces.rows)
    parts = reduced(coupling.padded(spaces.spread(cell_parts))).round().astype(np.intp)
    density = reduced(coupling.padded(spaces.uniform("p"))) * ~np.broadcast_to(free, count)[parts]
    modes = [density, reduced(coupling.padded(spaces.uniform("p", "theta"), 1))]
    if model.conductors and count > 1:  # they may carry heat from one part to another
        modes.pop()
    return SlowModes(
        matrix, [np.kron(np.eye(halves), m) for m in modes], np.tile(parts, halves), count
    )


def tolerance(form: WeakForm, in_time: bool) -> float:
    """The factor by which GMRES must reduce the preconditioned residual."""
    if in_time:  # the errors of steps add up, and a restart must reproduce them
        return 1e-12
    # Through a slender passage, the flow is that much smaller than the pressure that drives it.
    length, model = form.mean_gap, form.model
    if model.conductors:  # and in dense gas, a given heat is far smaller than the θ that it makes
        length = min(length, 100 * model.least_knudsen)
    return float(np.clip(1e-7 * length / model.span, 1e-12, 1e-8))


def _with_conductors(
    coupling: Coupling, summands: list[Matrices], matrix: BlockMatrix, own: PETSc.Mat
) -> list[Matrices]:
    """θ's matrices, extended by the rows of the conductors, whose diagonal block is `own`.

    The conductors are coupled only in the first matrix, which stands for long waves. In the others
    their block is made so stiff that it adds nothing to the sum of the inverses.
    """
    (long, *others), n = summands, matrix.count - 1
    ((i, _),) = long
    exact = {**long, (n, n): own} | {p: matrix.blocks[p] for p in matrix.blocks.keys() & {(i, n)}}
    blocks = coupling.with_walls(exact, lambda wall, at: _at_boundary(wall, at)["long"][0])
    blocks = {place: blocks[place] for place in [(i, i), (i, n), (n, n)] if place in blocks}
    return [blocks, *({**each, (n, n): 1e4 * blocks[n, n]} for each in others)]


def _schur_complements(form: WeakForm, rate: float) -> list[tuple[int, list[fem.Form]]]:
    """Each Schur complement as its block row and its forms, of which the bulk's comes first."""
    grid, at = form.grid, form.at
    given = constant(grid, [rate, min(form.mean_gap, form.model.span), form.model.span])

    def inside() -> Module:
        step_rate, gap, span = given
        h = abs(ufl.JacobianDeterminant(grid.domain)) ** (1 / grid.mesh.dimension)
        groups: Integrands = {
            "long": [
                partial(f, at=at, rate=step_rate) for f in (schur.conduction, schur.viscosity)
            ],
            "short": [partial(schur.short_waves, at=at)],
            "stress": [partial(schur.stress_pressure, at=at)],
            "viscous": [partial(schur.viscous_pressure, at=at, h=h)],
            "darcy": [partial(schur.darcy_pressure, at=at, rate=step_rate, gap=gap, span=span)],
        }
        return _diagonals(form, groups, ufl.dx, 2 * grid.degree)

    bulk = assembly.bound(grid, form.module("schur", [given], inside))
    built = {name: [forms] for name, forms in bulk.items()}
    for key, boundary in form.model.boundaries.items():
        made: list[Expr] = []
        groups = _at_boundary(boundary, form.surface(key, made))
        # With the matrix's quadrature, since `yielding_stress` nearly cancels one of its terms.
        module = form.module(
            "schur wall", made, partial(_diagonals, form, groups, ds, grid.surface_degree)
        )
        for name, forms in assembly.bound(grid, module, form.model.facets[key]).items():
            built[name].append(forms)
    return [
        (i, [part[i, i] for part in parts if (i, i) in part])
        for parts in built.values()
        for i, _ in parts[0]
    ]


def _at_boundary(boundary: Boundary, at: Surface) -> Integrands:
    """The Schur complements' boundary terms. All kinds share one form, and so its compiled code."""
    if isinstance(boundary, Reservoir | Inflow):
        boundary = Wall()  # their friction is a diffuse wall's, and a Robin term is in the matrix
    accommodation = getattr(boundary, "accommodation", 0.0)
    law = at.law(accommodation, min(thermal_accommodation(boundary), accommodation))
    leak = leak_rate(at, law, getattr(boundary, "permeability", 0.0) if is_own(boundary) else 0.0)
    return {
        "long": [partial(schur.wall_friction, at=at, law=law)],
        "short": [partial(schur.outflow, at=at, leak=leak)],
        "stress": [partial(schur.yielding_stress, at=at, leak=leak)],
        "viscous": [partial(schur.yielding_stress, at=at, leak=leak)],
    }


def _diagonals(form: WeakForm, groups: Integrands, measure: ufl.Measure, degree: int) -> Module:
    """For each group, the diagonal blocks that its integrands fill.

    Inside the gas they treat all components of v alike, so there v's block is that of one.
    """
    spaces = form.spaces
    trials, tests = list(spaces.trials), list(spaces.tests)
    if measure is ufl.dx:
        v, along_x = list(spaces.rows).index("v"), ufl.as_vector(np.eye(len(spaces.bases["v"]))[0])
        trials[v] = spaces.moments({"v": ufl.TrialFunction(form.grid.scalars) * along_x})
        tests[v] = spaces.moments({"v": -ufl.TestFunction(form.grid.scalars) * along_x})

    def diagonal(terms: list[Term]) -> dict[assembly.Block, ufl.Form]:
        pairs = enumerate(zip(trials, tests, strict=True))
        forms = {(i, i): integrate(form.grid, terms, u, test) for i, (u, test) in pairs}
        return {block: f for block, f in forms.items() if f is not None}

    terms = {name: [Term(f, measure, degree) for f in group] for name, group in groups.items()}
    return assembly.compiled(form.grid, {name: diagonal(group) for name, group in terms.items()})


def _interpolation(space: fem.FunctionSpace) -> PETSc.Mat:
    """The interpolation matrix from linear elements to the elements of this space."""
    from dolfinx.fem.petsc import interpolation_matrix  # slow, and direct solves do without

    linear = fem.functionspace(space.mesh, ("Lagrange", 1))
    matrix = interpolation_matrix(linear, space)
    matrix.assemble()
    return without_zeros(matrix, persistent_comm(space.mesh.comm), roundoff=1e-12)
