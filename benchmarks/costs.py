"""How time and memory depend on the equations, the mesh, the ranks and the cache."""

from itertools import product

import cases
from measure import Case, Measured, Table, cost, figure, run, warm_run

SHAPES = {
    "Square cavity": ("rectangle", 32),
    "Ring": ("annulus", [24, 48]),
    "Cubic cavity": ("box", 8),
    "Shell": ("shell", [5, 4]),
}

# Two shells, of which the second has ten times the cells.
TENFOLD = {
    "R13": [cases.shell(cells) for cells in ([4, 6], [10, 12])],
    "Boltzmann": [cases.flow("shell", cells, 1, "boltzmann") for cells in ([2, 5], [5, 10])],
}

LARGE = {
    "r13-2m": cases.shell([14, 15]),
    "r13-5m": cases.shell([20, 20]),
    "boltzmann-rarefied": cases.flow("shell", [11, 16], 1, "boltzmann"),
    "boltzmann-dense": cases.flow("shell", [7, 11], 0.02, "boltzmann"),
}


def equations() -> Table:
    """The Boltzmann equation against R13 on the same mesh, both at their defaults."""
    yield [
        "Case",
        "Cells",
        "Kn",
        "Directions × speeds",
        "Sweeps",
        "R13, s",
        "Boltzmann, s",
        "Ratio",
    ]
    rows = [*product(SHAPES, (0.03, 0.3, 10), [""]), ("Square cavity", 0.3, "air")]
    for name, knudsen, gas in rows:
        r13, boltzmann = (
            warm_run(cases.flow(*SHAPES[name], knudsen, each, gas)) for each in ("r13", "boltzmann")
        )
        yield [
            f"{name}, {gas}" if gas else name,
            f"{r13.cells:,}",
            f"{knudsen}",
            boltzmann.velocities,
            f"{boltzmann.iterations}",
            figure(r13.seconds),
            figure(boltzmann.seconds),
            f"{boltzmann.seconds / r13.seconds:.1f}",
        ]


def scaling() -> Table:
    """Ten times the cells, and then two ranks."""
    yield ["Equations", "Ranks", *_COUNTS, "Seconds", "MB", "Against the row above"]
    for name, (coarse, fine) in TENFOLD.items():
        small = warm_run(coarse)
        yield [name, "1", *_counts(small), *cost(small), ""]
        one = warm_run(fine)
        time, memory = one.seconds / small.seconds, one.megabytes / small.megabytes
        growth = f"{time:.1f} times the time, {memory:.1f} times the memory"
        yield [name, "1", *_counts(one), *cost(one), growth]
        two = warm_run(fine, 2)
        yield [
            name,
            "2",
            *_counts(two),
            *cost(two),
            f"{one.seconds / two.seconds:.2f} times as fast",
        ]


def large(only: list[str] | None) -> Table:
    """Large shells on two ranks."""
    yield ["Case", "Kn", *_COUNTS, "Error", "Seconds", "MB"]
    for name in only or LARGE:
        case = LARGE[name]
        run(_with_cells(case, [4, 3]), 2)  # fills the cache
        done = run(case, 2)
        error = f"{done.error(cases.shell_fields()):.1e}" if "probes" in case["output"] else ""
        yield [f"`{name}`", f"{case['gas']['knudsen']}", *_counts(done), error, *cost(done)]


def start() -> Table:
    """First runs, and many small steps."""
    yield ["Run", "Seconds", "MB"]
    for name, cells in [("Ring", [6, 12]), ("Shell", [2, 1])]:
        for each in ("R13", "Boltzmann"):
            done = run(cases.flow(SHAPES[name][0], cells, 0.1, each.lower()), cold=True)
            yield [f"{name}, {each}, empty cache", *cost(done)]
    yield ["Channel, R13, 8,000 time steps", *cost(warm_run(cases.paper_channel()))]


_COUNTS = ["Cells", "Unknowns", "Iterations"]


def _counts(done: Measured) -> list[str]:
    return [f"{count:,}" for count in (done.cells, done.unknowns, done.iterations)]


def _with_cells(case: Case, cells: list[int]) -> Case:
    return case | {"mesh": case["mesh"] | {"cells": cells}}
