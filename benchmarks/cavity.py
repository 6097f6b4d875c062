"""The lid-driven cavity for hard spheres at Kn = 0.3, beside SPARTA's DSMC.

The error is the relative RMS error of the velocity's averages over 20 × 20 bins. The reference is
r13fem on 576 cells with 1,296 directions and 8 speeds, which a still finer solution changes by
0.1 %. The timed runs of r13fem have 16 cells, and give the velocity at each bin's centre in place
of its average; their error includes that. Most of their time goes to starting the process.

SPARTA was built as a serial code by GCC 12 with -O3 -march=native, and ran with its faster options
`optmove` and `particle/reorder`. It has 40 × 40 cells, 64,000 particles, steps of 0.025 L/√(RT) and
a lid at 0.15 √(RT). After 200 steps to settle it samples 18,000, which just bring its noise below
5 %. That cost grows as the inverse square of the lid's speed. Over 26,000 steps, its drag on the
lid is within 0.3 % of r13fem's.
"""

from itertools import product
from math import inf
from typing import Any

import numpy as np
from measure import Case, Measured, Table, cost, figure, relative_error, run, run_peer, warm_run
from numpy.polynomial.legendre import leggauss

_BINS = 20  # along a side


def table(sparta: str | None) -> Table:
    """The cavity's velocity, averaged over 20 × 20 bins."""
    yield ["Code", "Cells", "Directions × speeds", "Error", "Seconds", "MB", "Times as fast"]
    expected = velocities(run(case(24, 4, points=3, directions=1280)))
    if peer := sparta and run_peer(sparta):
        error = relative_error(peer.result, expected.ravel())
        yield ["SPARTA", "", "", f"{100 * error:.1f} %", *cost(peer), ""]
    for name, settings in [
        ("r13fem", {"directions": 192, "speeds": 4, "petsc_options": {"ksp_rtol": 1e-2}}),
        ("r13fem, at its defaults", {}),
    ]:
        done = warm_run(case(4, 2, **settings))
        error = relative_error(velocities(done), expected)
        ratio = figure(peer.seconds / done.seconds) if peer else ""
        yield [name, f"{done.cells}", done.velocities, f"{100 * error:.1f} %", *cost(done), ratio]


def case(cells: int, grading: float, points: int = 1, **settings: Any) -> Case:
    """The probes are `points` × `points` Gauss points in each bin."""
    nodes = (np.arange(_BINS)[:, None] + (1 + leggauss(points)[0]) / 2).ravel() / _BINS
    return {
        "mesh": {"shape": "rectangle", "cells": cells, "grading": grading}
        | {"cell_type": "quadrilateral"},
        "gas": {"eta": inf, "knudsen": 0.3},
        "boundaries": {"top": {"type": "wall", "velocity": [1, 0]}, '"*"': {"type": "wall"}},
        "problem": {"equations": "boltzmann"} | settings,
        "output": {"probes": list(product(nodes, nodes)), "pictures": False},
    }


def velocities(done: Measured) -> Any:
    """The bins' mean velocities over the lid's speed, as (bin along x, bin along y, component)."""
    found = np.array(done.summary["probes"]["v"])[:, :2]
    points = round(len(found) ** 0.5) // _BINS
    weights = leggauss(points)[1] / 2
    return np.einsum(
        "iajbc,a,b->ijc", found.reshape(_BINS, points, -1, points, 2), weights, weights
    )
