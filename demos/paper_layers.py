"""The paper's spurious boundary layers, and their removal.

Heat flows between two plates at Kn = 0.2. With the original Onsager wall conditions, every gas
but Maxwell molecules (η = 5) has a second, thinner layer that the Boltzmann equation does not
have. The modified conditions, which are the default, remove it.
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem

CELLS = 200
KNUDSEN = 0.2
ETAS = [5, 7, 10, 17, math.inf]
WALL_MODELS = ["original", "modified"]

mesh = r13fem.channel_mesh(CELLS, grading=10)
plates = {"left": r13fem.Wall(temperature=0), "right": r13fem.Wall(temperature=0.2)}
x = np.linspace(-0.5, 0.5, 501)

profiles = {}
for eta in ETAS:
    for walls in WALL_MODELS:
        problem = r13fem.Problem(mesh, r13fem.Gas.power_law(eta), KNUDSEN, plates, wall_model=walls)
        profiles[eta, walls] = problem.solve().sample(x[:, None])

if mesh.comm.rank == 0:
    print("q_bar at the wall less that at the centre\n  eta   original   modified")
    for eta in ETAS:
        fluxes = [profiles[eta, walls]["q_bar"][:, 0] for walls in WALL_MODELS]
        print(f"{eta:5}", *(f"{q[0] - q[len(x) // 2]:10.6f}" for q in fluxes))

    figure = Figure(figsize=(9, 6), layout="constrained")
    rows = figure.subplots(2, 2, sharex=True, sharey="col")
    for (flux, temperature), walls in zip(rows, WALL_MODELS, strict=True):
        for eta in ETAS:
            fields = profiles[eta, walls]
            flux.plot(x, fields["q_bar"][:, 0])
            temperature.plot(x, fields["theta"], label=f"η = {eta}".replace("inf", "∞"))
        flux.set(xlabel="x", ylabel=r"$\bar q$", title=f"Heat flux, {walls} walls")
        temperature.set(xlabel="x", ylabel="θ", title=f"Temperature, {walls} walls")
    rows[0, 1].legend(frameon=False)

    picture = Path("results/paper_layers/layers.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
