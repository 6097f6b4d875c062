"""One Boltzmann sweep: its rate of flops, and what it would take on many ranks."""

import time
from collections.abc import Callable
from unittest import mock

import numpy as np
from measure import Table, figure
from threadpoolctl import threadpool_limits

import r13fem
from r13fem.boltzmann import cost, transport
from r13fem.boltzmann.transport import Transport

HARD, AIR = r13fem.Gas.hard_sphere(), r13fem.Gas.named("air")
NETWORK = 1e9  # bytes a second for each rank: 64 of them share a fast link


def rates() -> Table:
    """Useful flops of a whole sweep, with its transforms and walls, against DGEMM on one core.

    All of it is in double precision, at Kn = 1. Air has two values for each velocity, and both
    count. On tetrahedra, about half of the time goes to the cells' eliminations and facets, and a
    quarter to the transforms.
    """
    yield ["Cells", "Gas", "Million cell-velocities a second", "Gflop/s", "Share of DGEMM"]
    square, cube = r13fem.rectangle_mesh(32), r13fem.box_mesh(8)
    with threadpool_limits(1):
        matrix = np.ones((1500, 1500))
        peak = 2 * len(matrix) ** 3 / _seconds(lambda: matrix @ matrix)
        yield ["DGEMM", "", "", figure(peak / 1e9), ""]
        for name, mesh, gas in [
            ("2,048 triangles", square, HARD),
            ("2,048 triangles", square, AIR),
            ("3,072 tetrahedra", cube, HARD),
            ("3,072 tetrahedra", cube, AIR),
            ("2,880 curved tetrahedra", r13fem.shell_mesh((5, 4)), HARD),
        ]:
            sweeps = _transport(_problem(mesh, gas))
            pace = len(sweeps.directions) * sweeps.cells.count / _sweep_seconds(sweeps)
            rate, kind = pace * _flops(sweeps), "air" if gas is AIR else "hard spheres"
            lanes = sweeps.resolution.lanes
            yield [name, kind, figure(pace * lanes / 1e6), figure(rate / 1e9), f"{rate / peak:.0%}"]


def ranks() -> Table:
    """An estimate for 101,376 curved tetrahedra, from the busiest rank's share on this core.

    The exchange is that of the collision moments, at the assumed speed `NETWORK`. The memory is
    only what every rank holds for the whole mesh. Neither shrinks much with more ranks.
    """
    yield ["Ranks", "Busy", "Directions each", "Sweep, s", "Exchange, s", "GB each", "GB in all"]
    problem = _problem(r13fem.shell_mesh((11, 16), 2), HARD)
    sweeps = _transport(problem, 0)
    cells, resolution, every = sweeps.cells, sweeps.resolution, len(sweeps.velocities.vectors)
    moments = 8 * cells.count * cells.nodes * sum(sweeps.gains.sizes)
    for count in (2, 64, 1000):
        most = -(-every // count)
        with threadpool_limits(1):
            seconds = _sweep_seconds(_transport(problem, most), repeats=1 + (count > 2))
        each = cost.replicated(problem.model, cells, resolution, 1, count)
        exchange = 2 * moments * (1 - 1 / count) / NETWORK
        counts = [f"{number:,}" for number in (count, min(count, every), most)]
        yield [*counts, *map(figure, (seconds, exchange, each / 1e9, count * each / 1e9))]


def _problem(mesh: r13fem.Mesh, gas: r13fem.Gas) -> r13fem.Problem:
    return r13fem.Problem(mesh, gas, 1, {"*": r13fem.Wall()}, equations="boltzmann")


def _transport(problem: r13fem.Problem, directions: int | None = None) -> Transport:
    """The problem's sweep, as on a rank that has only the first `directions` directions."""
    equations = problem._boltzmann
    resolution = equations.resolution(with_z=False)
    own = range(len(resolution.directions()))[:directions]
    with mock.patch.object(transport, "own_directions", return_value=own):
        return Transport(problem.model, equations._cells, resolution, 0.0, 0)


def _sweep_seconds(sweeps: Transport, repeats: int = 3) -> float:
    given = sweeps.zero()
    given.moments[:] = 1
    return _seconds(lambda: sweeps.lagged(sweeps.sweep(given, None)), repeats)


def _seconds(work: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def _flops(sweeps: Transport) -> float:
    """The flops for one cell and direction, without padding, walls and lagged points."""
    cells, lanes, speeds = sweeps.cells, sweeps.resolution.lanes, sweeps.resolution.speeds
    n, (points, m) = cells.nodes, cells.facet_table.shape
    flight = (2 * cells.dimension - 1) * n**2
    facet = points * (2 * cells.dimension + m * (m + 1)) + m**2 * (1 + 2 * lanes)
    factors = speeds * (2 * n**2 + n * (n - 1) * (4 * n + 1) / 6)
    transform = 2 * n * (sum(sweeps.gains.sizes) + len(sweeps.gains.sizes) * lanes)
    return flight + cells.facets / 2 * facet + factors + lanes * (2 * n**2 - n) + 2 * transform
