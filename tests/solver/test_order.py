"""The order of convergence of cubic elements, against an exact standing wave in a square."""

import numpy as np
import pytest
from flows import HARD, MAXWELL
from support import relative_error

import r13fem

DEGREE, KNUDSEN, OMEGA = 3, 1.0, 1.0
POINTS = np.random.default_rng(0).uniform(0, 1, (4000, 2))


def amplitudes(c):
    """Those of p and θ in φ, of v and q̄ in ∇φ, and of σ̄ in D∇φ, for the heat source φ.

    The rows are the five equations of docs/model.md, with Δφ = gφ, div D∇φ = 2/3 g∇φ and
    div DD∇φ = 3/5 g D∇φ.
    """
    s, kn, g = 1j * OMEGA, KNUDSEN, -2 * np.pi**2
    p, theta, v, q_bar, sigma_bar = np.eye(5)
    div_sigma_bar = 2 / 3 * g * sigma_bar
    sigma = c.k5 * sigma_bar - kn * (c.k3 * v + c.k4 * q_bar)
    q = c.k0 * q_bar - 3 / 2 * kn * (c.k1 * theta - c.k2 * div_sigma_bar)
    rows = [
        s * (p - theta) + g * v,
        s * v + p + 2 / 3 * g * sigma,
        3 / 2 * s * theta + g * v + g * q,
        (s + 2 / 3 * c.l1 / kn) * q_bar
        + (5 / 2 * c.k0 * theta + c.k8 * div_sigma_bar)
        - kn * g * (2 / 3 * (5 / 2 * c.k4 * v + 12 / 5 * c.k7 * q_bar) + 2 * c.k6 * q_bar),
        (s + c.l2 / kn) * sigma_bar
        + (2 * c.k5 * v + 4 / 5 * c.k8 * q_bar)
        + kn * (3 * c.k2 * theta - c.k10 * div_sigma_bar - 6 / 5 * c.k9 * g * sigma_bar),
    ]
    return np.linalg.solve(rows, [0, 0, 1, 0, 0])


def standing_wave(gas):
    """The fields at POINTS for φ = cos πx cos πy, of which the square's sides are mirror lines."""
    (cx, cy), (sx, sy) = np.cos(np.pi * POINTS.T), np.sin(np.pi * POINTS.T)
    phi = cx * cy
    gradient = -np.pi * np.column_stack([sx * cy, cx * sy, 0 * phi])
    strain = np.pi**2 / 3 * np.multiply.outer(phi, np.diag([-1, -1, 2]))
    strain[:, 0, 1] = strain[:, 1, 0] = np.pi**2 * sx * sy
    shapes = {"p": phi, "theta": phi, "v": gradient, "q_bar": gradient, "sigma_bar": strain}
    sizes = amplitudes(gas.coefficients())
    return {name: size * shapes[name] for name, size in zip(shapes, sizes, strict=True)}


def errors(gas, cells):
    mesh = r13fem.rectangle_mesh(cells)
    mirrors = dict.fromkeys(mesh.boundary_names, r13fem.Symmetry())
    problem = r13fem.Problem(
        mesh, gas, KNUDSEN, mirrors, degree=DEGREE, heat_source="cos(pi*x)*cos(pi*y)"
    )
    found = problem.harmonic(OMEGA).sample(POINTS)
    return {name: relative_error(found[name], exact) for name, exact in standing_wave(gas).items()}


@pytest.mark.parametrize(
    ("gas", "diffusing"),
    [(MAXWELL, {"q_bar", "sigma_bar"}), (HARD, {"theta", "sigma_bar"})],
    ids=["maxwell", "hard"],
)
def test_multipliers_converge_at_the_degree_and_diffusing_fields_one_order_faster(gas, diffusing):
    """As in Stokes flow, a multiplier's error is that of the gradient of the field it constrains.

    For hard spheres θ diffuses too, since k1 > 0. Their v and q̄ diffuse together by a nearly
    singular matrix, so on these meshes one combination of the two is still a multiplier.
    """
    coarse, fine = errors(gas, 4), errors(gas, 8)
    for name in coarse:
        expected = DEGREE + 1 if name in diffusing else DEGREE
        assert np.log2(coarse[name] / fine[name]) > expected - 0.2, name
