"""The paper's time-dependent Couette and Fourier flows, with both wall models.

At t = 0 the plates start to slide (Couette flow), or take different temperatures (Fourier flow).
The discretization is that of Lin, Wang, Yang and Cai (arXiv 2407.12845): linear elements of size
1/1000, and Crank–Nicolson steps of 1/4000. Their paper names no gas, Knudsen number or times, so
these are chosen here. The original wall conditions leave thin spurious layers at the plates.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem import Wall

CELLS = 1000
STEP = 1 / 4000
GAS = r13fem.Gas.power_law(10)
KNUDSEN = 0.1
TIMES = [0.1, 0.25, 0.5, 1.0]
WALL_MODELS = ["original", "modified"]

# Each flow's plates and initial temperature. The plates slide along y.
FLOWS = {
    "Couette": ({"left": Wall(velocity=(0, -0.2)), "right": Wall(velocity=(0, 0.2))}, 0.0),
    "Fourier": ({"left": Wall(temperature=0.0), "right": Wall(temperature=0.2)}, 0.1),
}

mesh = r13fem.channel_mesh(CELLS)
x = np.linspace(-0.5, 0.5, CELLS + 1)

profiles = {}
for flow, (plates, theta) in FLOWS.items():
    for walls in WALL_MODELS:
        problem = r13fem.Problem(mesh, GAS, KNUDSEN, plates, degree=1, wall_model=walls)
        for state in problem.evolve(TIMES[-1], STEP, {"theta": theta}, method="crank-nicolson"):
            if (time := round(state.time, 9)) in TIMES:
                profiles[flow, walls, time] = state.sample(x[:, None])
        if mesh.comm.rank == 0:
            fields = profiles[flow, walls, time]
            print(
                f"{flow} flow, {walls} walls: at the right plate and t = {time},",
                f"v_y = {fields['v'][-1, 1]:.5f} and theta = {fields['theta'][-1]:.5f}",
            )

# Each picture's rows: the label, the field, its component, and where x starts.
ROWS = {
    "Couette": [
        ("$v_y$", "v", [1], -0.5),
        (r"$\bar\sigma_{xy}$", "sigma_bar", [0, 1], -0.5),
        (r"$\bar q_y$", "q_bar", [1], -0.5),
        ("$v_y$ beside the plate", "v", [1], 0.48),
    ],
    "Fourier": [
        ("θ", "theta", [], -0.5),
        ("$v_x$", "v", [0], -0.5),
        (r"$\bar\sigma_{xx}$", "sigma_bar", [0, 0], -0.5),
        (r"$\bar q_x$", "q_bar", [0], -0.5),
    ],
}

if mesh.comm.rank == 0:
    for flow, rows in ROWS.items():
        figure = Figure(figsize=(9, 9), layout="constrained")
        panels = figure.subplots(len(rows), 2, sharey="row")
        for column, walls in zip(panels.T, WALL_MODELS, strict=True):
            column[0].set_title(f"{flow} flow, {walls} walls")
            column[-1].set_xlabel("x")
            for axes, (label, name, component, start) in zip(column, rows, strict=True):
                for time in TIMES:
                    values = profiles[flow, walls, time][name][:, *component]
                    axes.plot(x[x >= start], values[x >= start], label=f"t = {time}")
                axes.set_ylabel(label)
                axes.locator_params("x", nbins=5)
        panels[0, 1].legend(frameon=False)

        picture = Path(f"results/paper_start_up/{flow.lower()}.png")
        picture.parent.mkdir(parents=True, exist_ok=True)
        figure.savefig(picture)
        print("Drew", picture)
