"""The Knudsen minimum of the flow rate through a channel.

A pressure gradient drives gas between two plates. As the gas thins, the flow per gradient first
falls, as Navier–Stokes with slip says it should, and then rises again. R13 has this minimum, but
puts it at a smaller Kn than the Boltzmann equation does: do not trust it far beyond.
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem.kinetic import accuracy

CELLS = 100
KNUDSENS = np.geomspace(0.03, 1, 25)

warnings.filterwarnings("ignore", "Kn is")  # the plot shows how far off R13 is
gas = r13fem.Gas.hard_sphere()
mesh = r13fem.channel_mesh(CELLS, grading=5)

# The gas flows down the gradient, hence the sign.
rates = [-r13fem.duct_flow(mesh, gas, knudsen).mass_by_pressure for knudsen in KNUDSENS]

if mesh.comm.rank == 0:
    print(f"The least flow rate is {min(rates):.4f}, near Kn = {KNUDSENS[np.argmin(rates)]:.2f}.")

    others = [accuracy(gas, knudsen)["flow"] for knudsen in KNUDSENS]
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(KNUDSENS, rates, "o-", markersize=4, label="R13")
    axes.plot(KNUDSENS, [flow["boltzmann"] for flow in others], "k", label="Boltzmann")
    axes.plot(KNUDSENS, [flow["nsf"] for flow in others], "--", label="Navier–Stokes with slip")
    axes.set(xscale="log", xlabel="Kn", ylabel="mean speed per pressure gradient")
    axes.legend(frameon=False)

    picture = Path("results/knudsen_minimum/flow_rate.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
