"""Which cells cause the error of the goals, and how much smaller they should be.

The error of an integral is the weak form applied to two errors: that of the solution, and that of
the *adjoint* solution, which says how sensitive the integral is to each place. Both are estimated,
cell by cell, from the terms of highest degree in a solution of one degree more.

By Onsager's symmetry, the adjoint is itself a flow of the same problem. For the force on a wall it
is the flow that moving the wall drives, and for a heat flow the one that warming it drives. These
*drives* of all goals are added up, so that one more right side serves them all.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import basix
import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Periodic, heating
from r13fem.data.datum import Datum, parse_datum
from r13fem.discrete.inputs import Inputs
from r13fem.discrete.whole_state import WholeState
from r13fem.estimates import walls
from r13fem.estimates.goals import Goal, Miss
from r13fem.fields import unpacked
from r13fem.solution import Solution

type Shares = NDArray[np.float64]  # an entry for each input row of a mesh's cells

_ORDER = 2  # a cell's error goes as its size to this power: between corners' and smooth flow's
_MOST_SHRINK, _MOST_GROWTH = 4.0, 2.5  # in one step: of a cell's size, and of the number of cells
_LEAST_GROWTH = 1.15  # a step that adds fewer cells is not worth its solves


def shares(better: Solution, misses: Sequence[Miss]) -> Shares:
    """Each cell's share in the errors of these goals. Collective."""
    whole, ratios = better.whole, {miss.goal: miss.ratio for miss in misses}
    own, weighted = _roughness(whole), [miss for miss in misses if _drive(whole, miss.goal)]
    # For the other goals the flow is taken as its own adjoint.
    total = _normalized(own**2) * (sum(ratios.values()) - sum(m.ratio for m in weighted))
    if weighted:
        adjoint = better.problem.adjoint(_adjoint_data(whole, weighted), better.omega)
        total += _normalized(own * _roughness(adjoint)) * sum(m.ratio for m in weighted)
    return _normalized(total)


def shrinkage(shares: Shares, dimension: int, reduction: float) -> Shares:
    """The factor by which to shrink each cell, for `reduction` times the error at least cost."""
    shrink = np.ones_like(shares)
    for level in shares.max() * 0.8 ** np.arange(200):
        shrink = np.clip((shares / level) ** (1 / (_ORDER + dimension)), 1, _MOST_SHRINK)
        growth = np.mean(shrink**dimension)
        # Cells that shrink by the maximum are not counted, since the next step continues with them.
        left = shares @ np.where(shrink < _MOST_SHRINK, shrink**-_ORDER, 0)
        if growth > _MOST_GROWTH or (left < reduction and growth > _LEAST_GROWTH):
            break
    return shrink


def _normalized(values: Shares) -> Shares:
    return values / (values.sum() or 1)


def _roughness(whole: WholeState) -> Shares:
    """The energy norm, in each cell, of the terms of highest degree.

    The fluxes are Kn times the gradients of v and θ. So in a cell that is m ≥ 1 mean free paths
    high, an error of v or θ counts as much as an error of the fluxes that is m times smaller.
    """
    model, grid = whole.model, whole.model.layout.whole
    cells, element = np.arange(grid.cell_count, dtype=np.int32), grid.interior_element.basix_element
    lower = basix.tabulate_polynomials(
        basix.PolynomialType.legendre, element.cell_type, grid.degree - 1, element.points
    )
    values = np.nan_to_num(whole.fields(cells))
    highest = unpacked(abs(values - np.linalg.pinv(lower) @ lower @ values) ** 2)

    def square(*names: str) -> Any:
        return sum(highest[name].sum(axis=tuple(range(1, highest[name].ndim))) for name in names)

    *_, heights, areas = walls.extents(grid)
    fields = unpacked(values)
    flux = np.linalg.norm(fields["q"], axis=2).mean(axis=1)
    paths = fields["theta"].std(axis=1) / (flux + 1e-100) * 10 + 1e-100  # a solid's equivalent
    knudsen = np.exp(model.cell_log_knudsen.mean(axis=1))
    paths[model.layout.gas_cells] = np.maximum(heights[model.layout.gas_cells] / knudsen, 1)
    energy = square("v", "theta") / paths + square("p", "q", "sigma") * paths
    return walls.by_row(model.layout, np.sqrt(areas * energy))


def _drive(whole: WholeState, goal: Goal) -> str | None:
    """The name of the source or boundary value that drives a goal's adjoint, if there is one."""
    layout = whole.model.layout
    if goal.kind == "mean":
        return {"v": "body_force", "theta": "heat_source", "p": "mass_source"}.get(str(goal.of))
    if goal.of is None or (key := _patches(whole, goal)[0]) not in whole.data.boundaries:
        return None
    condition, floating = layout.condition(key), key in layout.floating
    drives = {"force": "velocity", "torque": "velocity", "mass_flow": "pressure"}
    if isinstance(condition, Periodic):
        drives = {"mass_flow": "pressure_jump"}
    elif heating(condition):
        drives["wall_temperature"] = str(heating(condition))
    elif not floating:
        drives["heat_flow"] = "temperature"
    drive = drives.get(goal.kind)
    return drive if drive in whole.data.boundaries[key] else None


def _patches(whole: WholeState, goal: Goal) -> list[Any]:
    """The boundaries that make up a goal's group of boundaries, or [None] for the whole gas."""
    layout = whole.model.layout
    return [None] if goal.kind == "mean" or goal.of is None else layout.members(goal.of)


def _adjoint_data(whole: WholeState, misses: Sequence[Miss]) -> Inputs:
    """The sum of all goals' drives, each weighted by its error and by what is allowed."""
    formulas: dict[tuple[Any, str | None], list[list[str]]] = {}
    for miss in misses:
        error = np.atleast_1d(miss.error)
        phase = np.sign(error[abs(error).argmax()])
        weight = (error / phase).real * np.sign(phase.real or 1) / miss.allowed**2
        weight[abs(weight) < 1e-6 * abs(weight).max()] = 0  # or noise would drive a flow along z
        terms = [[f"({w:g})"] * bool(w) for w in weight]
        if miss.goal.kind == "torque":  # weight × x
            terms = [
                [f"{w}*{'xyz'[i - 1]}" for w in terms[i - 2]]
                + [f"-{w}*{'xyz'[i - 2]}" for w in terms[i - 1]]
                for i in range(3)
            ]
        for place in ((key, _drive(whole, miss.goal)) for key in _patches(whole, miss.goal)):
            formulas[place] = list(map(list.__add__, terms, formulas.get(place, [[]] * 3)))

    def driven(key: Any, data: Any) -> dict[str, Datum]:
        found = {name: Datum(name, datum.shape) for name, datum in data.items()}
        for name in (name for name in data if (key, name) in formulas):
            given = ["+".join(terms) or "0" for terms in formulas[key, name]]
            found[name] = parse_datum(
                given if data[name].shape else given[0], name, data[name].shape
            )
        return found

    data, cold = whole.data, {"heat_source": Datum("heat_source", ())}
    return replace(
        data,
        sources=driven(None, data.sources),
        boundaries={key: driven(key, each) for key, each in data.boundaries.items()},
        solids={key: {**each, **cold} for key, each in data.solids.items()},
        temperature_gradient=np.zeros(3),
        balanced=False,
    )
