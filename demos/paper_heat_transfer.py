"""The paper's steady heat transfer at Bird's Knudsen numbers 0.1 and 0.05.

Three gases lie between plates at θ = 0 and 0.2, with each of the two wall models. Bird's Knudsen
number is the one that particle simulations (DSMC) use, and is converted to r13fem's below. Lin,
Wang, Yang and Cai (arXiv 2407.12845) compare R13 with DSMC, in dotted lines. The dotted lines here
are solutions of the linearized Boltzmann equation, on the same mesh.
"""

import math
from itertools import product
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem.kinetic import convert_knudsen

CELLS = 200
BIRD_KNUDSENS = [0.1, 0.05]
ETAS = [5, 10, math.inf]
WALL_MODELS = ["original", "modified"]
HOT = 0.2

MODELS = {walls: {"wall_model": walls} for walls in WALL_MODELS}
MODELS["Boltzmann"] = {"equations": "boltzmann"}

mesh = r13fem.channel_mesh(CELLS, grading=10)
plates = {"left": r13fem.Wall(temperature=0), "right": r13fem.Wall(temperature=HOT)}
x = np.linspace(-0.5, 0.5, 501)

theta, flux = {}, {}
for bird, eta in product(BIRD_KNUDSENS, ETAS):
    gas = r13fem.Gas.power_law(eta)
    knudsen = convert_knudsen(gas, bird, "bird")
    for model, options in MODELS.items():
        fields = r13fem.Problem(mesh, gas, knudsen, plates, **options).solve().sample(x[:, None])
        theta[bird, eta, model], flux[bird, eta, model] = fields["theta"], fields["q"][:, 0]

if mesh.comm.rank == 0:
    print("Heat flux q\nBird's Kn   eta   original   modified  Boltzmann")
    for bird, eta in product(BIRD_KNUDSENS, ETAS):
        print(f"{bird:9} {eta:5}", *(f"{flux[bird, eta, model].mean():10.5f}" for model in MODELS))

    for bird in BIRD_KNUDSENS:
        figure = Figure(figsize=(9, 6), layout="constrained")
        figure.suptitle(f"Bird's Kn = {bird}; dotted: the Boltzmann equation")
        rows = figure.subplots(2, 2, sharex=True, sharey="col")
        for (left, right), walls in zip(rows, WALL_MODELS, strict=True):
            for eta in ETAS:
                label = f"η = {eta}".replace("inf", "∞")
                for axes, field in [(left, flux), (right, theta)]:
                    (line,) = axes.plot(x, field[bird, eta, walls], linewidth=1, label=label)
                    axes.plot(x, field[bird, eta, "Boltzmann"], ":", color=line.get_color())
            left.set(xlabel="x", ylabel="q", title=f"Heat flux, {walls} walls")
            right.set(xlabel="x", ylabel="θ", title=f"Temperature, {walls} walls")
        rows[0, 1].legend(frameon=False)

        picture = Path(f"results/paper_heat_transfer/bird-{bird}.png")
        picture.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(picture)
        print("Drew", picture)
