"""The state from which a time run starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from r13fem.discrete.equations import Unknowns
from r13fem.discrete.inputs import Inputs, excites_z
from r13fem.discrete.model import Model
from r13fem.fields import FIELDS, INITIAL_FIELDS, field_names
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.parallel import together


def initial_values(model: Model, given: Mapping[str, Any], drives: Inputs) -> Unknowns:
    """The `unknowns` of a `WholeState`, from the initial fields that the user has given by name.

    The temperature θ applies to the solids too, and is the default for the internal temperature. In
    a periodic cell with pressure jumps, the default density ρ has the uniform gradient that matches
    them. All other fields default to zero, which is the gas at rest.
    """
    grid, scales = model.grid, model.scales
    present = field_names(scales.gas.internal is not None)
    known = [name for name in INITIAL_FIELDS if name in present]
    for name in given:
        if name not in known:
            raise unknown_name("initial field", name, known)
    if {"rho", "theta", "p"} <= set(given):
        raise InputError("Give at most two of the initial rho, theta and p: p = rho + theta.")
    data = {name: scales.datum(given.get(name), name, f"initial {name}") for name in known}
    with together(grid.comm):
        fields = {name: datum(grid.nodes, 0.0) for name, datum in data.items()}
        _check_stress(fields["sigma_bar"])
    if not {"rho", "p"} & set(given):
        fields["rho"] = model.ties.ramp(drives)
    if "p" not in given:
        fields["p"] = fields["rho"] + fields["theta"]
    elif "rho" in given:
        fields["theta"] = fields["p"] - fields["rho"]
    if "theta_internal" not in given:
        fields["theta_internal"] = fields["theta"]
    with_z, nodes = any(map(excites_z, data.values())), grid.scalars.dofmap.list[: grid.cell_count]
    others = model.conductors.at_temperature(data["theta"]) if model.conductors else {}
    return dict(others) | {
        component: model.layout.spread(fields[name][nodes, *index])
        for name in known
        if name != "rho"
        for component, index in FIELDS[name].independent(name, with_z).items()
    }


def _check_stress(stress: NDArray[np.float64]) -> None:
    tolerance = 1e-8 * abs(stress).max(initial=0)
    skew, trace = stress - stress.transpose(0, 2, 1), np.trace(stress, axis1=1, axis2=2)
    if max(abs(skew).max(initial=0), abs(trace).max(initial=0)) > tolerance:
        raise InputError("The initial sigma_bar must be a symmetric 3 × 3 matrix with zero trace.")
