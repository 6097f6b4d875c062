"""The Knudsen minimum of the flow rate through a channel.

A pressure gradient drives gas between two plates. As the gas thins, the flow per gradient first
falls, as Navier–Stokes with slip says it should, and then rises again. It takes the Boltzmann
equation to find this minimum. R13's exact solution is drawn beside it, far beyond R13's range of
Kn up to 0.15, to show its error: it has a minimum too, but at much too small a Kn.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem.kinetic import accuracy

CELLS = 16
KNUDSENS = np.geomspace(0.03, 10, 23)

gas = r13fem.Gas.hard_sphere()
mesh = r13fem.channel_mesh(CELLS, grading=20)

flows = [r13fem.duct_flow(mesh, gas, knudsen, equations="boltzmann") for knudsen in KNUDSENS]
rates = [-flow.mass_by_pressure for flow in flows]  # the gas flows down the gradient

if mesh.comm.rank == 0:
    print(f"The least flow rate is {min(rates):.4f}, near Kn = {KNUDSENS[np.argmin(rates)]:.1f}.")

    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot(KNUDSENS, rates, "ko-", markersize=4, label="Boltzmann")
    denser = np.geomspace(0.03, 1, 25)
    exact = [accuracy(gas, knudsen)["flow"] for knudsen in denser]
    axes.plot(denser, [flow["r13"] for flow in exact], label="R13")
    axes.plot(denser, [flow["nsf"] for flow in exact], "--", label="Navier–Stokes with slip")
    axes.axvline(0.15, color="grey", linestyle=":", label="end of R13's range")
    axes.set(xscale="log", xlabel="Kn", ylabel="mean speed per pressure gradient")
    axes.legend(frameon=False)

    picture = Path("results/knudsen_minimum/flow_rate.png")
    picture.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(picture)
    print("Drew", picture)
