"""The paper's spurious boundary layers, and their removal.

This redraws a figure of Lin, Wang, Yang and Cai (arXiv 2407.12845). Heat flows between two plates
at Kn = 0.2, in gases whose molecules repel as 1/r^η. With the original Onsager wall conditions,
every gas but Maxwell molecules (η = 5) has a second, thinner layer inside its Knudsen layer, which
the Boltzmann equation does not have. The modified conditions, which are the default, remove it.

The paper's Kn is beyond R13's range, which ends at 0.15, and the run warns of that. The last row of
the picture shows what the Boltzmann equation gives.
"""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem

CELLS = 200
KNUDSEN = 0.2
ETAS = [5, 7, 10, 17, math.inf]
MODELS = {
    "original walls": {"wall_model": "original"},
    "modified walls": {"wall_model": "modified"},
    "Boltzmann": {"equations": "boltzmann"},
}

mesh = r13fem.channel_mesh(CELLS, grading=10)
plates = {"left": r13fem.Wall(temperature=0), "right": r13fem.Wall(temperature=0.2)}
x = np.linspace(-0.5, 0.5, 501)

profiles = {}
for eta in ETAS:
    for model, options in MODELS.items():
        problem = r13fem.Problem(mesh, r13fem.Gas.power_law(eta), KNUDSEN, plates, **options)
        profiles[eta, model] = problem.solve().sample(x[:, None])

if mesh.comm.rank == 0:
    print("q_bar at the wall less that at the centre")
    print("  eta", *(f"{model:>15}" for model in MODELS))
    for eta in ETAS:
        fluxes = [profiles[eta, model]["q_bar"][:, 0] for model in MODELS]
        print(f"{eta:5}", *(f"{q[0] - q[len(x) // 2]:15.6f}" for q in fluxes))

    figure = Figure(figsize=(9, 8.5), layout="constrained")
    rows = figure.subplots(len(MODELS), 2, sharex=True, sharey="col")
    for (flux, temperature), model in zip(rows, MODELS, strict=True):
        for eta in ETAS:
            fields = profiles[eta, model]
            flux.plot(x, fields["q_bar"][:, 0])
            temperature.plot(x, fields["theta"], label=f"η = {eta}".replace("inf", "∞"))
        flux.set(xlabel="x", ylabel=r"$\bar q$", title=f"Heat flux, {model}")
        temperature.set(xlabel="x", ylabel="θ", title=f"Temperature, {model}")
    rows[0, 1].legend(frameon=False)

    picture = Path("results/paper_layers/layers.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
