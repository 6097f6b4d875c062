"""Drag and thermophoretic force on a sphere, in axisymmetric coordinates.

A particle of radius 1 is held in a stream of gas, and in still gas whose temperature rises along
x. Slip lowers the drag below Stokes's. The gradient pushes the particle toward the cold side, less
so if it conducts heat well. The problem is linear, so both forces follow from three solutions
of the Boltzmann equation. A reservoir far away holds the stream or the gradient.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem import Reservoir, Symmetry, Wall

SIZE = 0.27
KNUDSENS = [0.02, 0.1, 0.4, 2, 10]
CONDUCTIVITIES = [1, 10, 1000]  # of the particle, over that of the gas

gas = r13fem.Gas.hard_sphere()
c = gas.coefficients()
geometry = Path(__file__).parent / "../meshes/sphere.geo"
mesh = r13fem.read_mesh(geometry, parameters={"size": SIZE})


def boundaries(sphere: Wall, **far_field: object) -> dict[str, r13fem.Boundary]:
    return {"left": sphere, "right": sphere, "far": Reservoir(**far_field), "axis": Symmetry()}


def force(solution: r13fem.Solution) -> float:
    return solution.force("left")[0] + solution.force("right")[0]


drag, thermophoresis, streams = {}, {}, {}
for knudsen in KNUDSENS:
    blowing = boundaries(Wall(), velocity=(1, 0))
    problem = r13fem.Problem(
        mesh, gas, knudsen, blowing, coordinates="axisymmetric", equations="boltzmann"
    )
    streams[knudsen] = problem.solve()
    viscosity, conductivity = c.viscosity * knudsen, c.conductivity * knudsen
    drag[knudsen] = force(streams[knudsen]) / (6 * np.pi * viscosity)

    outside = problem.replace(boundaries=boundaries(Wall(), temperature="x")).solve()
    inside = problem.replace(boundaries=boundaries(Wall(temperature="x"))).solve()
    for ratio in CONDUCTIVITIES:
        # The particle has θ = slope·x, and conducts from half to half the heat that enters it.
        conducted = np.pi * ratio * conductivity
        slope = outside.heat_flow("right") / (conducted - inside.heat_flow("right"))
        thermophoresis[knudsen, ratio] = -(force(outside) + slope * force(inside)) / viscosity**2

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

    panels["drag"].plot(KNUDSENS, list(drag.values()), "o-")
    panels["drag"].set(xscale="log", xlabel="Kn", ylabel="drag / 6πμU")
    for ratio in CONDUCTIVITIES:
        forces = [thermophoresis[knudsen, ratio] for knudsen in KNUDSENS]
        panels["push"].plot(KNUDSENS, forces, "o-", label=ratio)
    panels["push"].set(xscale="log", xlabel="Kn", ylabel="force toward the cold side / μ²∇θ")
    panels["push"].legend(title="conductivity ratio", frameon=False)

    picture = Path("results/sphere/sphere.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
