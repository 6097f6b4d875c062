"""R13's error against time on the ring and the shell, beside that of fenicsR13.

The error is the relative RMS error of the worst of p, θ, v, q and σ, at the points in `cases`.
"Times as fast" is filled in only where r13fem's error is no larger than fenicsR13's.

fenicsR13 1.5 ran with its P2/P1 elements on meshes of its own geometry files, with DOLFIN 2019.1,
MUMPS, OpenBLAS and compiled forms. It had 344,990 unknowns on the ring and 58,091 on the shell. Its
times include its XDMF output. Its error is the relative L2 error of the worst field against the
exact solution, from a separate run that is not timed.
"""

import cases
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from measure import RESULTS, Table, cost, figure, run_peer, warm_run

# The cells for each degree.
MESHES = {
    "Ring": {
        1: [[12, 32], [24, 64], [48, 128]],
        2: [[6, 12], [12, 24], [26, 52]],
        3: [[4, 8], [6, 12], [16, 32]],
    },
    "Shell": {2: [[2, 1], [3, 2], [5, 4]]},
}

type Curves = dict[str, list[tuple[float, float]]]  # seconds and errors, by their label


def table(fenicsr13: str | None) -> Table:
    """R13's error against time; results/benchmarks/error_against_time.png plots it."""
    yield ["Case", "Code", "Unknowns", "Error", "Seconds", "MB", "Times as fast"]
    panels: dict[str, Curves] = {name: {} for name in MESHES}
    for name, curves in panels.items():
        expected = cases.ring_fields() if name == "Ring" else cases.shell_fields()
        if peer := fenicsr13 and run_peer(fenicsr13, name.lower()):
            unknowns, its_error = peer.result
            curves["fenicsR13"] = [(peer.seconds, its_error)]
            yield [name, "fenicsR13", f"{unknowns:,.0f}", f"{its_error:.1e}", *cost(peer), ""]
        for degree, meshes in MESHES[name].items():
            label = f"r13fem, degree {degree}"
            for cells in meshes:
                done = warm_run(cases.ring(cells, degree) if name == "Ring" else cases.shell(cells))
                error = done.error(expected)
                curves.setdefault(label, []).append((done.seconds, error))
                ratio = figure(peer.seconds / done.seconds) if peer and error <= its_error else ""
                yield [name, label, f"{done.unknowns:,}", f"{error:.1e}", *cost(done), ratio]
    _draw(panels)


def _draw(panels: dict[str, Curves]) -> None:
    picture = Figure(figsize=(9, 3.6), layout="constrained")
    for axes, (name, curves) in zip(
        picture.subplots(1, 2, sharex=True, sharey=True), panels.items(), strict=True
    ):
        for label, points in curves.items():
            style = "ks" if label == "fenicsR13" else f"C{int(label[-1]) - 1}o-"
            axes.loglog(*zip(*points, strict=True), style, label=label)
        axes.set(title=name, xlabel="seconds", xlim=(0.3, 60))
        axes.set_xticks(ticks := [0.5, 1, 2, 5, 10, 20, 50], list(map(str, ticks)))
        axes.xaxis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
        axes.legend(loc="lower right")
    picture.axes[0].set_ylabel("error of the worst field")
    RESULTS.mkdir(parents=True, exist_ok=True)
    picture.savefig(RESULTS / "error_against_time.png", dpi=110)
