"""What the boundaries send into the gas, given what reaches them.

A wall has the accommodation χ, the thermal accommodation α, and its own Maxwellian h_W. A share α
of the molecules leaves in equilibrium with it, at the density ρ_W that conserves their number. A
share χ − α is scattered diffusely (D), but each molecule keeps its speed and internal energy. The
rest is reflected specularly (R):

    h − h_W = α ρ_W + ((χ − α) D + (1 − χ) R)(h − h_W),    h_W = (c²/2 − 5/2) θ_W + c·v_W.

An opening is such a wall whose normal velocity follows from the stress on it. A reservoir sends
its own distribution, whatever arrives. A periodic face adds its jump of pressure to the molecules
that cross it.
"""

import math
from typing import NamedTuple

import numpy as np

from r13fem.boltzmann.cells import Cells
from r13fem.boltzmann.kernel import Values
from r13fem.boltzmann.mirror import Mirror
from r13fem.boltzmann.velocities import Velocities
from r13fem.boundaries import Reservoir, Symmetry, thermal_accommodation
from r13fem.discrete.equations import FLOW_COUNT
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.model import Model
from r13fem.kinetic.basis import Array
from r13fem.kinetic.limits import chi_tilde
from r13fem.mesh.groups import Key


class WallData(NamedTuple):
    """The given values at each point of the boundary."""

    state: Values  # h_W, a reservoir's h or a periodic face's jump, in the columns of E
    pressure: Values  # an opening's


class Emission(NamedTuple):
    """The incoming h is E·coefficients, plus `reflected` at the points that have a mirror."""

    coefficients: Values
    reflected: Values
    inward: Values  # the fluxes ⟨|c·n| E h⟩ that it carries


def accommodations(model: Model, key: Key) -> tuple[float, float]:
    """χ and α. Both are 0 at a reservoir or a periodic face, which return nothing."""
    boundary = model.boundaries.get(key)
    if isinstance(boundary, Reservoir | Symmetry | None):
        return 0.0, 0.0
    return getattr(boundary, "accommodation", 1.0), thermal_accommodation(boundary)


def reflects(model: Model, key: Key) -> bool:
    """Whether a boundary's emission depends on all of h, and not just on the arriving mass flux."""
    returns = not isinstance(model.boundaries.get(key), Reservoir | None)
    return returns and accommodations(model, key)[1] < 1


class WallPoints:
    """The quadrature points of all boundaries, ordered by boundary, and what they emit."""

    def __init__(self, model: Model, cells: Cells, velocities: Velocities) -> None:
        self._cells, self._velocities = cells, velocities
        groups = [cells.points_of(sides) for sides in cells.boundaries.values()]
        self.points, counts = np.concatenate(groups), list(map(len, groups))
        ends = np.cumsum(counts)
        self.rows = {
            key: slice(end - n, end)
            for key, n, end in zip(cells.boundaries, counts, ends, strict=True)
        }
        self._ties = model.ties
        self.x = cells.positions(self.points)
        self._knudsen = np.exp(cells.at_points(self.points, cells.log_knudsen))
        normals = cells.normals.reshape(-1, cells.dimension)[self.points]
        self.areas = np.linalg.norm(normals, axis=1)
        self.normals = np.pad(normals / self.areas[:, None], [(0, 0), (0, 3 - cells.dimension)])
        self.outward = velocities.outward(self.normals)

        conditions = [model.boundaries.get(key) for key in self.rows]
        chi, alpha = np.array([accommodations(model, key) for key in self.rows]).T
        leaks = [getattr(each, "permeability", 0.0) for each in conditions]
        self._diffuse, self._thermal = np.repeat([chi, alpha], counts, axis=1)
        self._leak = np.repeat(np.vectorize(chi_tilde)(chi) * leaks, counts)
        self._leak /= math.sqrt(2 * math.pi)
        reservoir = np.repeat([isinstance(each, Reservoir) for each in conditions], counts)
        self.open, self.grips = reservoir | (self._leak > 0), reservoir | (self._diffuse > 0)
        self.mirrored = np.flatnonzero(np.repeat([reflects(model, k) for k in self.rows], counts))
        self.mirror_cosines = self.normals[self.mirrored] @ velocities.vectors.T
        self._mirror = Mirror(velocities.directions, self.normals[self.mirrored])
        self._scattering = np.flatnonzero((self._thermal < self._diffuse)[self.mirrored])
        at = self.mirrored[self._scattering]
        leaving = velocities.directions.weights * np.maximum(
            self.mirror_cosines[self._scattering], 0
        )
        self._scattered = leaving * ((self._diffuse - self._thermal)[at] / leaving.sum(1))[:, None]
        self.normal_velocity = velocities.coefficients(len(self.points), {"v": self.normals})
        self._blowing = self._in_frame_of(self.normal_velocity, 0, 0) if self._leak.any() else None

    def data(self, inputs: Inputs, time: float) -> WallData:
        state, pressure = np.zeros(self.outward.shape[:2]), np.zeros(len(self.points))
        for key, rows in self.rows.items():
            data = inputs.boundaries.get(key, {})
            given = {name: datum(self.x[rows].T, time) for name, datum in data.items()}
            fields = self._fields(given, rows, inputs.temperature_gradient)
            state[rows] = self._velocities.coefficients(len(pressure[rows]), fields)
            pressure[rows] = given.get("pressure", 0)
        for period, jump in zip(self._ties.periods, self._ties.jumps(inputs, time), strict=True):
            state[self.rows[period.key], 0], state[self.rows[period.partner], 0] = -jump, jump
        return WallData(state, pressure)

    def emit(self, outward: Values, traces: Values, data: WallData | None) -> Emission:
        """The emission, from the fluxes ⟨(c·n)⁺ E h⟩ at all points and h at the `mirrored` ones."""
        if data:
            emission, pressure = self._in_frame_of(data.state, outward[:, 0], traces), data.pressure
        else:
            emission, pressure = self._returned(outward[:, 0], traces), np.zeros(1)
        if self._blowing is None:
            return emission
        # v_n − v_n^W = leak (p + σ_nn − p^W), and the stress itself changes with v_n.
        stress = np.sum(self.normal_velocity * (outward - emission.inward), axis=1)
        stiffness = np.sum(self.normal_velocity * self._blowing.inward, axis=1)
        speed = self._leak * (stress - pressure) / (1 + self._leak * stiffness)
        return self.plus(emission, speed, self._blowing)

    def plus(self, emission: Emission, amounts: Values, each: Emission) -> Emission:
        """`emission` plus `amounts` times `each`, with one amount for each point."""
        return Emission(
            emission.coefficients + amounts[:, None] * each.coefficients,
            emission.reflected + amounts[self.mirrored, None, None] * each.reflected,
            emission.inward + amounts[:, None] * each.inward,
        )

    def warming(self) -> Emission:
        """The change of the emission per unit of wall temperature."""
        count = len(self.points)
        return self._in_frame_of(
            self._velocities.coefficients(count, {"theta": np.ones(count)}), 0, 0
        )

    def leaving(self, coefficients: Values) -> tuple[Values, Values]:
        """The arguments of `emit` for a gas with h = E·coefficients."""
        traces = np.tensordot(coefficients[self.mirrored], self._velocities.thirteen, (1, 2))
        return np.einsum("pij,pj->pi", self.outward, coefficients), traces

    def flows(self, outward: Values, emission: Emission, data: WallData) -> dict[Key, Values]:
        """The `FLOWS` through each boundary. E's first columns test mass, heat and momentum."""
        net = outward - emission.inward
        for period in self._ties.periods:
            here, there = self.rows[period.key], self.rows[period.partner]
            net[here] -= outward[there]
            net[there] -= outward[here]
        net *= self.areas[:, None]
        flows = np.zeros((len(net), FLOW_COUNT), net.dtype)
        flows[:, : self._velocities.momentum.stop] = net[:, : self._velocities.momentum.stop]
        flows[:, 5:8] = np.cross(self.x, flows[:, 2:5])
        flows[:, 8] = np.sum((net * data.state.conj())[:, self._velocities.momentum], axis=1)
        if (radial := self._cells.radial) is not None:
            flows[:, [2 + radial, 4, 5 + radial, 7]] = 0  # these cancel around the axis
        return {key: flows[rows].sum(axis=0) for key, rows in self.rows.items()}

    def _fields(self, given: dict[str, Array], rows: slice, along: Array) -> dict[str, Array]:
        """The fields of a boundary's h_W. A reservoir's gradients add a dense gas's q̄ and σ̄."""
        v, knudsen = self._velocities, self._knudsen[rows, None]
        names = {"theta": "temperature", "v": "velocity"}
        fields = {field: given[name] for field, name in names.items() if name in given}
        if "mass_flow" in given:
            fields["v"] = -given["mass_flow"][:, None] * self.normals[rows] / self.areas[rows].sum()
        if "grad_v" in given:
            strain = (given["grad_v"] + given["grad_v"].transpose(0, 2, 1)) / 2
            strain -= np.trace(strain, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
            fields["p"] = given["pressure"]
            fields["q_internal"] = -knudsen * (given["grad_theta"] + along)
            fields["q_bar"] = v.conduction * fields["q_internal"]
            fields["sigma_bar"] = -2 * v.friction * knudsen[..., None] * strain
        return fields

    def _returned(self, arriving: Values, traces: Values) -> Emission:
        """The emission of walls with h_W = 0, from the arriving mass flux and h."""
        coefficients = np.zeros(self.outward.shape[:2], arriving.dtype)
        coefficients[:, 0] = self._thermal * arriving / self.outward[:, 0, 0]
        reflected = self._mirror(traces)
        reflected *= 1 - self._diffuse[self.mirrored, None, None]
        reflected[self._scattering] += self._scattered[:, None] @ traces[self._scattering]
        inward = self.outward[:, 0] * self._velocities.parity * coefficients[:, :1]
        entering = np.maximum(-self.mirror_cosines, 0)[..., None] * reflected
        inward[self.mirrored] += np.tensordot(entering, self._velocities.carried, 2)
        return Emission(coefficients, reflected, inward)

    def _in_frame_of(
        self, state: Array, arriving: Values | float, traces: Values | float
    ) -> Emission:
        """As `_returned`, for walls whose h_W is `state`."""
        own_fluxes, own_traces = self.leaving(state)
        coefficients, reflected, inward = self._returned(
            arriving - own_fluxes[:, 0], traces - own_traces
        )
        parity = self._velocities.parity
        inward = inward + parity * np.einsum("pij,pj->pi", self.outward, parity * state)
        return Emission(coefficients + state, reflected, inward)
