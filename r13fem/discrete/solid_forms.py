"""Heat conduction in the solids, on the nodes of the whole mesh. Every term vanishes in the gas."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc
from ufl.core.expr import Expr

from r13fem.boundaries import Periodic, Symmetry, heating
from r13fem.discrete import assembly
from r13fem.discrete.assembly import Forms, ds
from r13fem.discrete.faces import Face
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.layout import Layout
from r13fem.mesh.groups import Key
from r13fem.solvers.blocks import Vector
from r13fem.support.errors import InputError
from r13fem.support.parallel import together


class SolidForms:
    """The weak form of Fourier's law: stiffness κ ∇θ·∇ψ, capacity c θψ, and their load.

    A given temperature on a face is imposed weakly, by Nitsche's method, so that the heat flows
    through all faces balance.
    """

    def __init__(self, layout: Layout, data: Inputs) -> None:
        self._layout, self._grid = layout, layout.whole
        self._points = self._grid.interiors.tabulate_dof_coordinates()
        self._kappa, self._capacity, self._source = (
            fem.Function(self._grid.interiors) for _ in range(3)
        )
        self._theta, self._given = (fem.Function(self._grid.scalars) for _ in range(2))
        self._fill(self._kappa, data, "conductivity", 0.0)
        self._fill(self._capacity, data, "heat_capacity", 0.0)
        self._check(data)
        self.faces = {key: Face(self._grid, facets) for key, facets in layout.solid_faces.items()}

    @cached_property
    def held(self) -> list[Key]:
        """The faces with a given temperature."""
        given = {key: self._layout.condition(key) for key in self.faces}
        return [
            k for k, b in given.items() if not (heating(b) or isinstance(b, Symmetry | Periodic))
        ]

    def stiffness(self) -> PETSc.Mat:
        parts = [self._bulk, *self._face_forms.values()]
        return assembly.summed_matrix([part["matrix"][()] for part in parts])

    def capacity(self) -> PETSc.Mat:
        return assembly.summed_matrix([self._bulk["mass"][()]])

    def load(self, data: Inputs, time: float) -> Vector:
        """The right-hand side, from the sources and the faces' temperatures and heat fluxes."""
        self._fill(self._source, data, "heat_source", time)
        load = assembly.owned_vector(self._bulk["load"][()])
        for key, forms in self._face_forms.items():
            self._give(key, data, time)
            load += assembly.owned_vector(forms["load"][()])
        return load

    def heat_flow(self, data: Inputs, theta: Vector, key: Key, time: float) -> float:
        """The heat that leaves the solids through an outer face, given θ at the local nodes."""
        self._theta.x.array[:] = theta
        self._give(key, data, time)
        return assembly.total(self._face_forms[key]["flow"][()])

    def fields(self, data: Inputs, theta: Vector, cells: NDArray[np.int32]) -> NDArray[Any]:
        """θ and q as (cell, interior node, entry). q includes a duct's `temperature_gradient`."""
        self._theta.x.array[:] = theta
        values = self._fields.eval(self._grid.domain, cells)
        kappa = self._kappa.x.array[self._grid.interiors.dofmap.list[cells]]
        values[..., 1:] = -kappa[..., None] * (values[..., 1:] + data.temperature_gradient)
        return values

    def _fill(self, function: fem.Function, data: Inputs, name: str, time: float) -> None:
        with together(self._grid.comm):
            for key, given in data.solids.items():
                nodes = self._nodes(key)
                function.x.array[nodes] = given[name](self._points[nodes].T, time)

    def _nodes(self, region: Key) -> NDArray[np.int32]:
        return self._grid.interiors.dofmap.list[self._grid.mesh.region(region)].ravel()

    def _check(self, data: Inputs) -> None:
        with together(self._grid.comm):
            for key, given in data.solids.items():
                nodes = self._nodes(key)
                kappa, capacity = given["conductivity"], given["heat_capacity"]
                if (self._kappa.x.array[nodes] <= 0).any():
                    raise InputError(f"{kappa.name} must be above 0.")
                if (self._capacity.x.array[nodes] < 0).any():
                    raise InputError(f"{capacity.name} cannot be below 0.")
                if varying := [datum for datum in (kappa, capacity) if datum.varies_in_time]:
                    raise InputError(f"{varying[0].name} may vary in space, but not in time.")

    def _give(self, key: Key, data: Inputs, time: float) -> None:
        """Put a face's heat flux, or else its temperature, where the forms find it."""
        given = data.boundaries.get(key, {})
        datum = given.get("heat_flux", given.get("temperature"))
        self._given.x.array[:] = self.faces[key].values(datum, time) if datum else 0

    def _grad(self, f: Expr) -> Expr:
        return self._grid.coordinates.grad(f, self._grid.x)

    @cached_property
    def _bulk(self) -> dict[str, Forms]:
        grid = self._grid
        theta, psi = ufl.TrialFunction(grid.scalars), ufl.TestFunction(grid.scalars)
        integrands = {
            "matrix": self._kappa * ufl.dot(self._grad(theta), self._grad(psi)),
            "mass": self._capacity * theta * psi,
            "load": self._source * psi,
        }
        return assembly.bound(grid, self._compiled(integrands, ufl.dx, grid.balance_degree))

    @cached_property
    def _face_forms(self) -> dict[Key, dict[str, Forms]]:
        """The forms on each outer face. Constants switch the terms, so one module serves all."""
        grid, given = self._grid, self._given
        switches = fem.Constant(grid.domain, np.zeros(3))
        held, heated, periodic = switches
        penalty = 20 * grid.degree**2 * self._kappa / grid.height
        trial, psi = ufl.TrialFunction(grid.scalars), ufl.TestFunction(grid.scalars)

        def conducted(theta: Expr) -> Expr:
            return -self._kappa * ufl.dot(self._grad(theta), grid.n)

        def leaving(theta: Expr) -> Expr:
            return held * (conducted(theta) + penalty * theta)

        entering = given * (heated + held * penalty)
        integrands = {
            "matrix": leaving(trial) * psi + held * trial * conducted(psi),
            "load": entering * psi + held * given * conducted(psi),
            "flow": leaving(self._theta) - entering + periodic * conducted(self._theta),
        }
        module, faces = self._compiled(integrands, ds, grid.surface_degree), {}
        for key, facets in self._layout.solid_faces.items():
            boundary = self._layout.condition(key)
            own = [
                key in self.held,
                heating(boundary) == "heat_flux",
                isinstance(boundary, Periodic),
            ]
            instead = {switches: fem.Constant(grid.domain, np.array(own, float))}
            faces[key] = assembly.bound(grid, module, facets, instead)
        return faces

    @cached_property
    def _fields(self) -> fem.Expression:
        entries = ufl.as_vector([self._theta, *self._grad(self._theta)])
        return assembly.at_interior_nodes(self._grid, "solid", [self._theta], lambda: entries)

    def _compiled(
        self, integrands: Mapping[str, Expr], measure: ufl.Measure, degree: int
    ) -> assembly.Module:
        grid = self._grid
        forms: dict[str, dict[assembly.Block, ufl.Form]]
        forms = {name: {(): grid.integral(f, measure, degree)} for name, f in integrands.items()}
        return assembly.compiled(grid, forms)
