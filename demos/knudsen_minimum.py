"""The flow through a long tube, from viscous to free-molecular, by three models.

The mass flow through a tube of radius R is −(πR³/c) G dp/dx, where c = √(2kT/m). As the gas thins,
the flow rate G first falls, as the Navier–Stokes equations with slip say it should. Near Kn = 2 it
passes Knudsen's minimum, and then rises toward its free-molecular value of 8/(3√π).

R13 is drawn far beyond its range of Kn up to 0.15, to show its error.
"""

import warnings
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem

SIZE = 0.2  # of the cells at the wall, in radii
KNUDSENS = np.geomspace(0.01, 1000, 21)  # on the radius
# G against δ = pR/(μc), by Shakhov's model of collisions: Sharipov, CERN-2007-003, table 1.
PUBLISHED = {50: 13.495, 10: 3.5749, 2: 1.6799, 1: 1.4758, 0.1: 1.4101, 0.01: 1.48, 0.001: 1.5008}
SLIP = 1.018  # the coefficient of viscous slip, from the same source

gas = r13fem.Gas.hard_sphere()
mesh = r13fem.read_mesh(Path(__file__).parent / "../meshes/tube.geo", parameters={"size": SIZE})
delta_knudsen = r13fem.kinetic.convert_knudsen(gas, 1, "delta")  # δ·Kn


def flow_rate(knudsen: float, equations: str) -> float:
    """G. In the model's units, R = 1 and c = √2."""
    flow = r13fem.duct_flow(mesh, gas, knudsen, equations=equations)
    return -flow.mass_by_pressure * np.sqrt(2) / np.pi


table = r13fem.Table("results/knudsen_minimum/flow_rate.csv", "Flow rate G of a long tube")
warnings.filterwarnings("ignore", "Kn is", r13fem.R13Warning)
for knudsen in KNUDSENS:
    table.add(
        {
            "Kn": knudsen,
            "Boltzmann": flow_rate(knudsen, "boltzmann"),
            "R13": flow_rate(knudsen, "r13") if 0.05 < knudsen < 2 else np.nan,
            "Navier–Stokes": delta_knudsen / knudsen / 4 + SLIP,
        }
    )

if mesh.comm.rank == 0:
    figure = Figure(figsize=(7.2, 4), layout="constrained")
    axes = figure.subplots()
    axes.loglog(KNUDSENS, table["Boltzmann"], "C0", linewidth=2.5, label="r13fem, Boltzmann")
    axes.plot(KNUDSENS, table["R13"], "C1", label="r13fem, R13")
    axes.plot(KNUDSENS, table["Navier–Stokes"], "--", color="grey", label="Navier–Stokes with slip")
    points = delta_knudsen / np.array([*PUBLISHED]), [*PUBLISHED.values()]
    axes.plot(*points, "ko", markerfacecolor="white", label="Sharipov (2007)")
    axes.set(title="A long tube, from viscous to free-molecular flow", ylim=(0.9, 20))
    axes.set(xlabel="Knudsen number, on the radius", ylabel="flow rate G")
    axes.set_yticks([1, 1.5, 2, 3, 5, 10, 20], ["1", "1.5", "2", "3", "5", "10", "20"])
    axes.tick_params(which="minor", labelleft=False)
    axes.legend(frameon=False)
    figure.savefig(picture := "results/knudsen_minimum/flow_rate.png")
    print("Drew", picture)
