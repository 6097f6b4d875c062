"""Measure r13fem: `python benchmarks/run.py [PART ...]` prints a table for each part.

Times are of whole `r13fem run` processes, from the mesh to the files, on an idle machine.
"""

import argparse
import warnings
from collections.abc import Iterator
from math import inf
from pathlib import Path

import cases
import studies
from matplotlib.figure import Figure
from measure import Measured, median_run, run

PICTURE = Path("results/benchmarks/error_against_time.png")

# fenicsR13 1.5 as (seconds, error), recorded on the machine of docs/performance.md.
RECORDED_PEER = {"Ring": [(7.4, 3.7e-2), (21.5, 8.8e-3)], "Shell": [(30.8, 0.32)]}

RINGS = {
    1: [[12, 32], [24, 64], [48, 128]],
    2: [[6, 12], [12, 24], [18, 36], [26, 52]],
    3: [[4, 8], [6, 12], [10, 20], [16, 32]],
}
SHELLS = [[2, 1], [3, 2], [4, 3], [5, 4]]


def speed() -> Iterator[list[str]]:
    """Error against time, on one core with compiled forms."""
    yield ["Case", "Degree", "Cells", "Unknowns", "Error", "Seconds", "MB"]
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = dict(zip(RECORDED_PEER, figure.subplots(1, 2, sharey=True), strict=True))
    series = [("Ring", k, [cases.ring(cells, k) for cells in RINGS[k]]) for k in RINGS]
    for name, degree, listed in [*series, ("Shell", 2, [cases.shell(cells) for cells in SHELLS])]:
        expected, points = cases.ring_fields() if name == "Ring" else cases.shell_fields(), []
        for case in listed:
            done, cells = median_run(case), " × ".join(map(str, case["mesh"]["cells"]))
            points.append((done.seconds, done.error(expected)))
            yield [
                name,
                f"{degree}",
                cells,
                f"{done.unknowns:,}",
                f"{points[-1][1]:.1e}",
                *_cost(done),
            ]
        label = f"r13fem, degree {degree}"
        panels[name].loglog(*zip(*points, strict=True), f"C{degree - 1}o-", label=label)
    for name, axes in panels.items():
        axes.loglog(*zip(*RECORDED_PEER[name], strict=True), "ks--", label="fenicsR13 (recorded)")
        axes.set(title=name, xlabel="seconds", xlim=(0.7, 40))
        axes.set_xticks([1, 2, 5, 10, 20], ["1", "2", "5", "10", "20"])
        axes.grid(alpha=0.3)
        axes.legend()
    panels["Ring"].set_ylabel("error of the worst field")
    PICTURE.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(PICTURE, dpi=110)


def start() -> Iterator[list[str]]:
    """The first run, another gas, and many small steps."""
    yield ["Run", "Seconds", "MB"]
    yield ["Ring 6 × 12, empty form cache", *_cost(run(cases.ring([6, 12], 2), cold=True))]
    yield ["Shell 2 × 1, empty form cache", *_cost(run(cases.shell([2, 1]), cold=True))]
    for gas, eta in [("Maxwell molecules", 5), ("hard spheres", inf)]:
        yield [f"Ring 18 × 36, {gas}", *_cost(median_run(cases.ring([18, 36], 2, eta=eta)))]
        yield [f"Shell 4 × 3, {gas}", *_cost(median_run(cases.shell([4, 3], eta=eta)))]
    for method in ("crank-nicolson", "tr-bdf2"):
        yield [f"Channel, 8,000 steps, {method}", *_cost(median_run(cases.paper_channel(method)))]


def scale() -> Iterator[list[str]]:
    """The shell up to 2 million unknowns, which takes 12 GB."""
    yield ["Cells", "Unknowns", "Ranks", "Iterations", "Error", "Seconds", "MB"]
    run(cases.shell([3, 2]))
    for cells, ranks in [([6, 7], 1), ([6, 7], 2), ([14, 15], 2)]:
        done = run(cases.shell(cells), ranks)
        counts = [f"{done.unknowns:,}", f"{ranks}", f"{done.iterations}"]
        error = f"{done.error(cases.shell_fields()):.1e}"
        yield [" × ".join(map(str, cells)), *counts, error, *_cost(done)]


def _cost(done: Measured) -> list[str]:
    return [f"{done.seconds:.3g}", f"{done.megabytes:,.0f}"]


if __name__ == "__main__":
    parts = {f.__name__: f for f in (speed, start, scale, studies.iterations, studies.orders)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=parts, help="speed and start, if none is named")
    warnings.filterwarnings("ignore", "The accommodation|The mesh is too coarse|Kn is")
    for part in parser.parse_args().parts or ["speed", "start"]:
        rows = parts[part]()
        head = next(rows)
        print(f"\n{parts[part].__doc__}\n\n| {' | '.join(head)} |\n{'|---' * len(head)}|")
        for row in rows:
            print(f"| {' | '.join(row)} |", flush=True)
        if part == "speed":
            print(f"\nPicture: {PICTURE}")
