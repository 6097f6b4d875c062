"""The errors of R13 and of Navier-Stokes-Fourier against the Boltzmann equation in a channel.

Navier-Stokes-Fourier has first-order slip, jump and creep coefficients from the Boltzmann equation
for the same gas and wall. This prints the errors behind docs/accuracy.md, and draws its picture:

    python benchmarks/accuracy.py
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from r13fem.kinetic import Gas, accuracy

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "accuracy.png"
GASES = {"Hard spheres": (Gas.hard_sphere(), "-"), "Maxwell molecules": (Gas.maxwell(), "--")}
TITLES = {
    "heat": "Heat transfer: heat flux",
    "shear": "Couette flow: shear stress",
    "flow": "Poiseuille flow: flow rate",
    "creep": "Thermal creep: flow rate",
}
COLOURS = {"R13": "C0", "R13, calibrated walls": "C2", "Navier–Stokes–Fourier with slip": "C1"}


def errors(gas: Gas, knudsen: float) -> dict[tuple[str, str], float]:
    """In percent, by flow and model. Calibration changes heat transfer alone."""
    r13, calibrated, nsf = COLOURS
    tuned = accuracy(gas, knudsen, wall_model="calibrated")["heat"]["r13_error"]
    found = {("heat", calibrated): 100 * tuned}
    for flow, row in accuracy(gas, knudsen).items():
        found[flow, r13], found[flow, nsf] = 100 * row["r13_error"], 100 * row["nsf_error"]
    return found


def draw() -> None:
    figure = Figure(figsize=(9, 6.5), layout="constrained")
    axes = dict(zip(TITLES, figure.subplots(2, 2, sharex=True).flat, strict=True))
    knudsen = np.geomspace(0.01, 1, 41)
    for name, (gas, style) in GASES.items():
        rows = [errors(gas, value) for value in knudsen]
        for flow, model in rows[0]:
            curve = [row[flow, model] for row in rows]
            label = f"{model}: {name}" if flow == "heat" else None
            axes[flow].semilogx(knudsen, curve, style, color=COLOURS[model], label=label)
    for flow, plot in axes.items():
        plot.axhspan(-2, 2, color="0.92", zorder=0)
        plot.set(title=TITLES[flow], ylabel="error (%)", xlim=(0.01, 1))
        plot.set_ylim((-10, 20) if flow in ("heat", "shear") else (-40, 80))
        plot.set_xticks([0.01, 0.03, 0.1, 0.3, 1])
        plot.xaxis.set_major_formatter(ScalarFormatter())
        plot.grid(color="0.85")
    for flow in ("flow", "creep"):
        axes[flow].set_xlabel("Kn")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    PICTURE.parent.mkdir(exist_ok=True)
    figure.savefig(PICTURE, dpi=100)


def tabulate() -> None:
    for name, (gas, _) in GASES.items():
        print(f"{name}: error in percent at Kn = 0.05, 0.1, 0.2, 0.3, 0.5, 1")
        rows = [errors(gas, knudsen) for knudsen in (0.05, 0.1, 0.2, 0.3, 0.5, 1)]
        for flow, model in rows[0]:
            print(f"  {flow:6}{model:32}", *(f"{row[flow, model]:+7.1f}" for row in rows))


if __name__ == "__main__":
    tabulate()
    draw()
