"""R13's error and both equations' times against Kn, to choose between them.

Draws docs/images/choice.png, for hard spheres, in a few minutes: python benchmarks/choice.py
"""

import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import r13fem
from r13fem import Wall

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "choice.png"
KNUDSEN = [0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10]
GAS = r13fem.Gas.hard_sphere()


def cavity(knudsen: float, equations: str) -> float:
    walls = dict.fromkeys(["left", "right", "bottom"], Wall()) | {"top": Wall(velocity=(1, 0))}
    problem = r13fem.Problem(
        r13fem.rectangle_mesh(20, 100), GAS, knudsen, walls, equations=equations
    )
    return problem.solve().force("top")[0]


def cylinder(knudsen: float, equations: str) -> float:
    mesh, walls = (
        r13fem.annulus_mesh((16, 16), 30, inner=1, outer=4),
        {"inner": Wall(1), "outer": Wall()},
    )
    return r13fem.Problem(mesh, GAS, knudsen, walls, equations=equations).solve().heat_flow("outer")


def _channel(knudsen: float, equations: str) -> dict[str, float]:
    mesh = r13fem.channel_mesh(60, 300)
    return r13fem.duct_flow(mesh, GAS, knudsen, equations=equations).as_dict()


CASES: dict[str, Callable[[float, str], float]] = {
    "Drag on a cavity's lid": cavity,
    "Heat lost by a cylinder": cylinder,
    "Flow rate along a channel": lambda *given: _channel(*given)["mass_by_pressure"],
    "Thermal creep along a channel": lambda *given: _channel(*given)["mass_by_temperature"],
}


def timed(case: Callable[[float, str], float], equations: str) -> np.ndarray:
    """The results and the seconds, by Kn."""
    case(KNUDSEN[0], equations)  # compiles
    rows = []
    for knudsen in KNUDSEN:
        start = time.perf_counter()
        rows.append((case(knudsen, equations), time.perf_counter() - start))
    return np.transpose(rows)


if __name__ == "__main__":
    warnings.simplefilter("ignore", r13fem.R13Warning)
    figure = Figure(figsize=(9, 4), layout="constrained")
    errors, times = figure.subplots(1, 2, width_ratios=(3, 2))
    for name, case in CASES.items():
        (r13, quick), (exact, slow) = timed(case, "r13"), timed(case, "boltzmann")
        percent = 100 * abs(r13 / exact - 1)
        print(name, *percent.round(2), flush=True)
        errors.loglog(KNUDSEN, percent, "o-", markersize=3, label=name)
        if case is cavity:
            times.semilogx(KNUDSEN, slow, "ks-", markersize=3, label="Boltzmann")
            times.semilogx(KNUDSEN, quick, "ko--", markersize=3, label="R13")
    for low, high, words, shade in [
        (1e-3, 5e-3, '"auto"\ntakes R13', "0.88"),
        (0.15, 10, "R13 warns", "#fbe9e0"),
    ]:
        errors.axvspan(low, high, color=shade, zorder=0)
        errors.text((low * high) ** 0.5, 250, words, ha="center", va="top")
    errors.set(title="Error of R13", ylabel="percent", ylim=(0.05, 300))
    errors.set_yticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
    times.set(title="Time for the cavity, on one core", ylabel="seconds", ylim=(0, None))
    for axes in (errors, times):
        axes.set(xlabel="Kn on the gap or the radius", xlim=(KNUDSEN[0], KNUDSEN[-1]))
        axes.set_xticks([0.001, 0.01, 0.1, 1, 10], ["0.001", "0.01", "0.1", "1", "10"])
        axes.grid(alpha=0.3)
    errors.legend(loc="lower right")
    times.legend()
    figure.savefig(PICTURE, dpi=100)
