"""The paper's steady heat transfer at Bird's Knudsen numbers 0.1 and 0.05.

Three gases lie between plates at θ = 0 and 0.2, with each of the two wall models. The paper
compares them with DSMC data that it does not print. The dotted lines here are the heat flux of
the linearized Boltzmann equation instead.
"""

import math
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem.kinetic import boltzmann_channel, convert_knudsen

CELLS = 200
BIRD_KNUDSENS = [0.1, 0.05]
ETAS = [5, 10, math.inf]
WALL_MODELS = ["original", "modified"]
HOT = 0.2

mesh = r13fem.channel_mesh(CELLS, grading=10)
plates = {"left": r13fem.Wall(temperature=0), "right": r13fem.Wall(temperature=HOT)}
x = np.linspace(-0.5, 0.5, 501)

theta, flux, boltzmann = {}, {}, {}
for bird, eta in product(BIRD_KNUDSENS, ETAS):
    gas = r13fem.Gas.power_law(eta)
    knudsen = convert_knudsen(gas, bird, "bird")
    boltzmann[bird, eta] = -HOT * boltzmann_channel(gas, knudsen)["heat"]
    for walls in WALL_MODELS:
        solution = r13fem.Problem(mesh, gas, knudsen, plates, wall_model=walls).solve()
        fields = solution.sample(x[:, None])
        theta[bird, eta, walls], flux[bird, eta, walls] = fields["theta"], fields["q"][:, 0]

if mesh.comm.rank == 0:
    print("Heat flux q\nBird's Kn   eta   original   modified  Boltzmann")
    for bird, eta in product(BIRD_KNUDSENS, ETAS):
        row = [*(flux[bird, eta, walls].mean() for walls in WALL_MODELS), boltzmann[bird, eta]]
        print(f"{bird:9} {eta:5}", *(f"{q:10.5f}" for q in row))

    for bird in BIRD_KNUDSENS:
        figure = Figure(figsize=(9, 6), layout="constrained")
        figure.suptitle(f"Bird's Kn = {bird}; dotted: the Boltzmann equation")
        rows = figure.subplots(2, 2, sharex=True, sharey="col")
        for (left, right), walls in zip(rows, WALL_MODELS, strict=True):
            for eta in ETAS:
                (line,) = left.plot(x, flux[bird, eta, walls])
                left.plot(x[[0, -1]], 2 * [boltzmann[bird, eta]], ":", color=line.get_color())
                right.plot(x, theta[bird, eta, walls], label=f"η = {eta}".replace("inf", "∞"))
            left.set(xlabel="x", ylabel="q", title=f"Heat flux, {walls} walls")
            right.set(xlabel="x", ylabel="θ", title=f"Temperature, {walls} walls")
        rows[0, 1].legend(frameon=False)

        picture = Path(f"results/paper_heat_transfer/bird-{bird}.png")
        picture.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(picture)
        print("Drew", picture)
