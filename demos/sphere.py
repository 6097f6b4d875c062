"""Drag and thermophoretic force on a sphere, in axisymmetric coordinates.

A particle of radius 1 is held in a stream of gas, and in still gas whose temperature rises along
x. Slip lowers the drag below Stokes's. The gradient pushes the particle toward the cold side, less
so if it conducts heat well. The problem is linear, so both forces follow from three solutions
that share one factorization.
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem import Opening, Symmetry, Wall

SIZE = 0.16
KNUDSENS = [0.02, 0.05, 0.1, 0.2, 0.3, 0.5]
CONDUCTIVITIES = [1, 10, 1000]  # of the particle, over that of the gas

warnings.filterwarnings("ignore", "Kn is")  # said once, below the table
gas = r13fem.Gas.hard_sphere()
c = gas.coefficients()
geometry = Path(__file__).parent / "../meshes/sphere.geo"
mesh = r13fem.read_mesh(geometry, parameters={"size": SIZE})


def boundaries(sphere: Wall, **far_field: object) -> dict[str, r13fem.Boundary]:
    return {"left": sphere, "right": sphere, "far": Opening(**far_field), "axis": Symmetry()}


def measure(solution: r13fem.Solution) -> np.ndarray:
    """The force on the sphere, the speed of the stream, and the heat into the right half."""
    force = solution.force("left") + solution.force("right")
    # Far out, the sphere slows the gas twice as much behind it as beside it.
    behind, beside = solution.sample([[10, 0], [0, 10]])["v"][:, 0]
    return np.array([force[0], 2 * beside - behind, solution.heat_flow("right")])


drag, thermophoresis, streams = {}, {}, {}
for knudsen in KNUDSENS:
    blowing = boundaries(Wall(), velocity=(1, 0))
    problem = r13fem.Problem(mesh, gas, knudsen, blowing, coordinates="axisymmetric")
    streams[knudsen] = problem.solve()
    stream = measure(streams[knudsen])
    outside, inside = (
        measure(problem.replace(boundaries=heated).solve())
        for heated in [boundaries(Wall(), temperature="x"), boundaries(Wall(temperature="x"))]
    )
    viscosity, conductivity = c.viscosity * knudsen, c.conductivity * knudsen
    drag[knudsen] = stream[0] / stream[1] / (6 * np.pi * viscosity)

    # The gas also creeps along the far boundary. Take away the stream that this makes.
    outside, inside = (each - stream * each[1] / stream[1] for each in (outside, inside))
    for ratio in CONDUCTIVITIES:
        # The particle has θ = slope·x, and conducts from half to half the heat that enters it.
        slope = outside[2] / (np.pi * ratio * conductivity - inside[2])
        thermophoresis[knudsen, ratio] = -(outside[0] + slope * inside[0]) / viscosity**2

figure = Figure(figsize=(9, 6.5), layout="constrained")
panels = figure.subplot_mosaic([["flow", "flow"], ["drag", "push"]])
shown = min(KNUDSENS, key=lambda knudsen: abs(knudsen - 0.1))
title = f"Streamlines at Kn = {shown}"
r13fem.plot(streams[shown], None, "v", window=((-4, 4), (0, 2.5)), title=title, axes=panels["flow"])

if mesh.comm.rank == 0:
    print("Drag over Stokes's, and thermophoretic force over mu^2 dtheta/dx by conductivity")
    print("    Kn     drag", *(f"{ratio:8}" for ratio in CONDUCTIVITIES))
    for knudsen in KNUDSENS:
        row = [drag[knudsen], *(thermophoresis[knudsen, ratio] for ratio in CONDUCTIVITIES)]
        print(f"{knudsen:6}", *(f"{value:8.4f}" for value in row))
    print("Beyond Kn = 0.15, R13 may be off by 10 % or more.")

    panels["drag"].plot(KNUDSENS, list(drag.values()), "o-")
    panels["drag"].set(xlabel="Kn", ylabel="drag / 6πμU")
    for ratio in CONDUCTIVITIES:
        forces = [thermophoresis[knudsen, ratio] for knudsen in KNUDSENS]
        panels["push"].plot(KNUDSENS, forces, "o-", label=ratio)
    panels["push"].set(xlabel="Kn", ylabel="force toward the cold side / μ²∇θ")
    panels["push"].legend(title="conductivity ratio", frameon=False)

    picture = Path("results/sphere/sphere.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
