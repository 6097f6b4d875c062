"""The whole weak form on a mesh: the bulk, and a piece for each boundary."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import ArrayLike, NDArray
from ufl.algorithms.analysis import extract_constants
from ufl.core.expr import Expr

from r13fem.boundaries import Inflow, Reservoir, is_own, thermal_accommodation
from r13fem.discrete import assembly
from r13fem.discrete.assembly import Block, Forms, Module, ds
from r13fem.discrete.inputs import Inputs, boundary_facets
from r13fem.discrete.model import Model
from r13fem.fields import FIELDS
from r13fem.forms import Bulk, Moments, Surface, bulk, internal
from r13fem.kinetic import Coefficients
from r13fem.mesh.groups import Key
from r13fem.r13.constants import bulk_constants, constant, wall_constants
from r13fem.r13.flows import FlowTest
from r13fem.r13.spaces import Spaces
from r13fem.r13.terms import BulkTerm, Term, bilinear, block_vector, linear, volume_terms
from r13fem.solvers.blocks import BlockMatrix, Vector


class WeakForm:
    """A model's forms, compiled with or without the components that are odd in z."""

    def __init__(
        self, model: Model, coefficients: Coefficients, terms: Sequence[BulkTerm], with_z: bool
    ) -> None:
        grid = self.grid = model.grid
        self.model, self.coefficients, self.terms = model, coefficients, terms
        self.spaces = Spaces(grid, with_z, coefficients.polyatomic, self.shifts)
        c = bulk_constants(grid, coefficients)
        self.at = Bulk(c, ufl.exp(model.log_knudsen), grid.x)
        self.volume_terms = volume_terms(grid, self.at, terms)
        # Along a duct, θ and the wall's temperature rise together, which leaves only a gradient.
        self._gradient = constant(grid, np.zeros(3))
        self._known = Moments(grad_theta=self._gradient, grad_theta_internal=self._gradient)
        self.flow_test = FlowTest(grid)
        self._least_slip = constant(grid, np.zeros(2))
        self._resolved = constant(grid, self.resolved_height)
        self._inputs = [*self.spaces.inputs, *self.flow_test.inputs, *extract_constants(c.k0)]
        self._inputs += [model.log_knudsen, self._gradient, self._least_slip, self._resolved]
        inside = self.module(None if terms else "bulk", model.sources.functions, self._bulk)
        self.bulk = assembly.bound(grid, inside)
        self.walls = {key: self._bound_wall(key) for key in model.boundaries}

    @cached_property
    def state(self) -> Moments:
        """The fields that are assigned to the spaces."""
        return self.spaces.moments(self.spaces.functions) + self._known

    @property
    def symmetric(self) -> bool:
        """Whether the matrix is known to be symmetric, as it is without users' own terms."""
        return all(map(is_own, self.model.boundaries.values())) and not self.terms

    @property
    def shifts(self) -> dict[tuple[str, str], float]:
        """Changes of variable that help the iterative solver, which treats one field at a time.

        The stored unknown is q̄ + c v in place of q̄. With c = k4/(24/25 k7), that completes the
        square in k3 Dv:Dv + 2 k4 Dv:Dq̄ + 24/25 k7 Dq̄:Dq̄, and so removes a nearly singular
        coupling. However, it adds a coupling through the relaxation of q̄, which is strong in a
        domain many mean free paths wide. So c goes to zero there.

        In such a domain θ_int follows θ closely, so its unknown becomes θ_int − θ.
        """
        c, width = self.coefficients, np.ptp(self.grid.mesh.bounds, axis=1).min()
        paths = width / self.model.least_knudsen
        shifts = {("q_bar", "v"): c.k4 / (24 / 25 * c.k7) / np.hypot(1, paths / 50)}
        if c.polyatomic:
            layers = paths * np.sqrt(c.exchange / c.internal_conductivity)
            shifts["theta_internal", "theta"] = 1 / np.hypot(1, layers / 15) - 1
        return shifts

    @cached_property
    def fields(self) -> fem.Expression:
        """All entries of the fields that users see, at the interior nodes of a cell."""
        return assembly.at_interior_nodes(self.grid, "fields", self._inputs, self._field_entries)

    def _field_entries(self) -> Expr:
        u = self.state
        q = bulk.heat_flux(u, self.at) + internal.heat_flux(u, self.at)
        derived = {"q": q, "sigma": bulk.stress(u, self.at)}
        entries = [
            (derived[name] if field.derived else getattr(u, name))[index]
            for name, field in FIELDS.items()
            for index in np.ndindex(field.shape)
        ]
        return ufl.as_vector(entries)

    def matrix(self) -> BlockMatrix:
        """a(u, φ), with the rows of w and s negated."""
        parts = [part["matrix"] for part in (self._bilinear, *self.walls.values())]
        return assembly.block_matrix(parts, self.symmetric)

    @cached_property
    def mass(self) -> BlockMatrix:
        """m(u, φ), with the same rows negated."""
        return assembly.block_matrix([self._bilinear["mass"]], self.symmetric)

    @cached_property
    def volumes(self) -> Vector:
        """The integral of each owned node's basis function."""
        return assembly.owned_vector(self.bulk["volumes"][()])

    def load(self, data: Inputs) -> Callable[[float], Vector]:
        """The right side as a function of time. What does not vary is assembled once."""
        groups = [(self.bulk, data.sources)]
        groups += [(forms, data.boundaries[key]) for key, forms in self.walls.items()]
        fixed: list[Forms] = []
        varying: list[Forms] = []
        for part, values in groups:
            if any(datum.varies_in_time for datum in values.values()):
                varying.append(part["load"])
            elif data.temperature_gradient.any() or any(d.nonzero.any() for d in values.values()):
                fixed.append(part["load"])

        def assemble(parts: list[Forms], start: Vector, time: float) -> Vector:
            if parts:
                self.assign(data, time)
            return sum((block_vector(self.spaces, part) for part in parts), start)

        return partial(assemble, varying, assemble(fixed, np.zeros(self.spaces.size), 0.0))

    def assign(self, data: Inputs, time: float, temperatures: Vector | None = None) -> None:
        """Put the data, and the conductors' temperatures, where the forms find them."""
        self.model.assign(data, time, temperatures)
        self._gradient.value[:] = data.temperature_gradient

    def flows(self, key: Key, indices: Sequence[int]) -> NDArray[np.float64]:
        """Some of the `FLOWS` of the assigned state. On a periodic face, `Seams` adds to them."""
        if not (forms := self.walls.get(key)):
            forms = assembly.bound(
                self.grid, self._traction_flows, boundary_facets(self.grid, key)[0]
            )
        return self.flow_test.flows(forms["flows"][()], indices)

    def surface_integral(self, key: Key, name: str) -> float:
        """A boundary's "area", its "gross_flow" ∮|v_n^W|, or one of the `slip_areas`."""
        return assembly.total(self.walls[key][name][()])

    def slip_areas(self, slip: float, jump: float) -> NDArray[np.float64]:
        """For each solid wall: the area with at least this slip or jump, and its coarse part."""
        areas = []
        for key in self.model.solid_walls:
            # The layer follows the stress and the heat flux, which are χ/(2 − χ) times these.
            wall = self.model.boundaries[key]
            chi = np.array([wall.accommodation, thermal_accommodation(wall)])  # type: ignore[attr-defined]
            self._least_slip.value[:] = np.array([slip, jump]) * (2 - chi) / chi.clip(1e-100)
            areas.append([self.surface_integral(key, n) for n in ("slip_area", "coarse_area")])
        return np.reshape(areas, (-1, 2))

    @cached_property
    def coarse_walls(self) -> bool:
        """Whether any cell on a solid wall is higher than `resolved_height`."""
        return bool(self.slip_areas(-1, -1)[:, 1].any())

    @cached_property
    def mean_gap(self) -> float:
        """The width of a plane channel with the same volume and wall area."""
        volume = self.grid.comm.allreduce(self.volumes.sum())
        area = sum(self.surface_integral(key, "area") for key in self.model.solid_walls)
        return 2 * volume / area if area else np.inf

    def surface(self, key: Key, made: list[Expr]) -> Surface:
        """A boundary with zero data. The constants that terms ask of it are added to `made`."""
        grid, at = self.grid, self.at

        def recorded(values: ArrayLike) -> Expr:
            made.append(constant(grid, values))
            return made[-1]

        law = cache(partial(wall_constants, recorded, self.coefficients))
        penalty = 20 * grid.degree**2 * at.knudsen / grid.height
        data = self.model.wall_data[key].zeros
        return Surface(
            at.c, at.knudsen, at.x, grid.n, grid.height, penalty, data, law, cache(recorded)
        )

    def module(self, kind: Hashable, symbols: list[Expr], build: Callable[[], Module]) -> Module:
        """Compile the forms that `build` gives, or find them in the cache under their `kind`.

        They may depend on the common inputs and on `symbols`. Forms with a user's own terms have
        the kind None, and are always built again.
        """
        known = kind and (kind, self.symmetric)
        return assembly.remembered(self.grid, known, [*self._inputs, *symbols], build)

    def _terms(self, *groups: str) -> list[Term]:
        return [term for group in groups for term in self.volume_terms[group]]

    @cached_property
    def _bilinear(self) -> dict[str, Forms]:
        def build() -> Module:
            steady = self._terms("transport", "dissipation", "own", "penalty")
            groups = {"matrix": steady, "mass": self._terms("inertia")}
            forms = {n: bilinear(self.spaces, t, self.symmetric) for n, t in groups.items()}
            return assembly.compiled(self.grid, forms)

        return assembly.bound(self.grid, self.module(None if self.terms else "bilinear", [], build))

    def _bulk(self) -> Module:
        grid, given = self.grid, self.model.sources.symbols
        data = (given["mass_source"], given["heat_source"], given["body_force"])
        sources = Term(lambda u, test: bulk.sources(test, *data), ufl.dx, grid.balance_degree)
        terms = [*self._terms("transport", "dissipation", "own"), sources]
        entropy = -sum(t.integrand(self.state, self.state) for t in self._terms("inertia")) / 2
        forms: dict[str, dict[Block, ufl.Form]] = {
            "load": linear(self.spaces, terms, self._known),
            "entropy": {(): grid.integral(entropy, ufl.dx, 2 * grid.degree)},
            "volumes": {
                (): grid.integral(ufl.TestFunction(grid.scalars), ufl.dx, grid.balance_degree)
            },
        }
        return assembly.compiled(grid, forms)

    def _bound_wall(self, key: Key) -> dict[str, Forms]:
        """A boundary's forms. Built-in walls, openings and symmetry planes share compiled code."""
        boundary, symbols = self.model.boundaries[key], list(self.model.wall_data[key].functions)
        surface = self.surface(key, symbols)
        boundary.term(Moments(), Moments(), surface)  # makes its constants
        kind = isinstance(boundary, Reservoir), isinstance(boundary, Inflow)
        build = partial(self._wall, key, surface)
        module = self.module(kind if is_own(boundary) else None, symbols, build)
        return assembly.bound(self.grid, module, self.model.facets[key])

    @cached_property
    def _traction_flows(self) -> Module:
        """The flows through a face that has no term."""
        grid = self.grid
        integrand = self.flow_test.integrand(lambda u, test: 0, self.state, self.at)
        form = grid.integral(integrand, ds, grid.surface_degree)
        return assembly.compiled(grid, {"flows": {(): form}})

    def _wall(self, key: Key, without_data: Surface) -> Module:
        grid, u, degree = self.grid, self.state, self.grid.surface_degree
        boundary, data = self.model.boundaries[key], dict(self.model.wall_data[key].symbols)
        if isinstance(boundary, Reservoir):  # along a duct, its temperature rises with the gas's
            data["grad_theta"] += self._gradient
        at, term = replace(without_data, data=data), boundary.term
        homogeneous, whole = (Term(partial(term, at=s), ds, degree) for s in (without_data, at))
        forms: dict[str, dict[Block, ufl.Form]] = {
            "matrix": bilinear(self.spaces, [homogeneous], self.symmetric),
            "load": linear(self.spaces, [whole], self._known),
        }

        resolved = self._resolved * at.knudsen
        slip, jump = u.v - at.data["velocity"], u.theta - at.data["temperature"]
        slip -= ufl.dot(slip, at.n) * at.n
        least_slip, least_jump = self._least_slip
        large = ufl.Or(ufl.sqrt(ufl.dot(slip, slip)) > least_slip, abs(jump) > least_jump)
        functionals = {
            "flows": self.flow_test.integrand(partial(term, at=at), u, at),
            "area": ufl.as_ufl(1.0),
            "slip_area": ufl.conditional(large, 1.0, 0.0),
            "coarse_area": ufl.conditional(ufl.And(large, at.h > resolved), 1.0, 0.0),
            "gross_flow": abs(ufl.dot(at.data["velocity"], at.n)),
        }
        for name, integrand in functionals.items():
            forms[name] = {(): grid.integral(integrand, ds, degree)}
        return assembly.compiled(grid, forms)

    @property
    def resolved_height(self) -> float:
        """The highest wall cell, over Kn, with which thermal creep is within about 1 %."""
        return 3 * self.grid.degree**1.5 / self.coefficients.layers["cross"][0]
