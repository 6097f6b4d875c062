"""Collision models by the names and parameters of a case file's [gas] table, with checks."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

from r13fem.kinetic.lennard_jones import LennardJones
from r13fem.kinetic.molecular_gases import MolecularGas
from r13fem.kinetic.molecules import Molecules, PowerLaw, SoftSphere
from r13fem.kinetic.substances import NobleGas
from r13fem.kinetic.tabulated import Tabulated, tabulate
from r13fem.support.checks import checked_number
from r13fem.support.errors import InputError, unknown_name


def _power_law(eta: object) -> PowerLaw:
    if isinstance(eta, str) and eta.strip().casefold() in ("inf", "infinity"):
        eta = math.inf
    return PowerLaw(
        checked_number(eta, "eta", "a number above 3 (inf for hard spheres)", lambda x: x > 3)
    )


def _soft_sphere(omega: object, alpha: object) -> SoftSphere:
    return SoftSphere(
        checked_number(omega, "omega", "at least 0.5 and below 1.5", lambda x: 0.5 <= x < 1.5),
        checked_number(alpha, "alpha", "between 0.1 and 100", lambda x: 0.1 <= x <= 100),
    )


def _lennard_jones(reduced_temperature: object) -> LennardJones:
    name, allowed = "reduced_temperature, kT/ε,", "between 0.1 and 10000"
    return LennardJones(
        checked_number(reduced_temperature, name, allowed, lambda x: 0.1 <= x <= 1e4)
    )


MODELS: dict[str, Callable[..., Molecules]] = {
    "power_law": _power_law,
    "maxwell": lambda: PowerLaw(5.0),
    "hard_sphere": lambda: PowerLaw(math.inf),
    "vhs": lambda omega: _soft_sphere(omega, 1.0),
    "vss": _soft_sphere,
    "lennard_jones": _lennard_jones,
    "cross_sections": tabulate,
}
PARAMETERS = {model: tuple(inspect.signature(make).parameters) for model, make in MODELS.items()}


def build_model(
    model: object, given: Mapping[str, Any], gas: NobleGas | MolecularGas | None = None
) -> Molecules:
    """The named model; a named gas supplies the parameters that are not given."""
    key = str(model).strip().casefold().replace("-", "_").replace(" ", "_")
    if key not in MODELS:
        raise unknown_name("collision model", model, MODELS)
    wanted = PARAMETERS[key]
    values = {name: value for name, value in _fitted(gas).items() if name in wanted} | dict(given)
    if set(values) != set(wanted):
        raise InputError(
            f"The collision model {key!r} takes {' and '.join(wanted) or 'no parameter'}, but was "
            f"given {' and '.join(given) or 'none'}. Models: {', '.join(map(repr, MODELS))}."
        )
    return MODELS[key](**values)


def describe_model(molecules: Molecules) -> dict[str, Any]:
    """The model's name and parameters, in strict JSON."""
    match molecules:
        case PowerLaw(eta):
            return {"model": "power_law", "eta": eta if math.isfinite(eta) else "inf"}
        case SoftSphere(omega, 1.0):
            return {"model": "vhs", "omega": omega}
        case SoftSphere():
            return {"model": "vss"} | asdict(molecules)
        case LennardJones():
            return {"model": "lennard_jones"} | asdict(molecules)
        case Tabulated(energies, rows):
            table = [list(row) for row in rows]
            return {"model": "cross_sections", "energies": list(energies), "cross_sections": table}
    raise InputError(f"{molecules!r} is no collision model. Make a Gas with a class method.")


def _fitted(gas: NobleGas | MolecularGas | None) -> dict[str, float]:
    if gas is None:
        return {}
    omega = gas.viscosity_exponent
    fitted = {"eta": (2 * omega + 3) / (2 * omega - 1), "omega": omega}
    if isinstance(gas, MolecularGas):
        return fitted | {"reduced_temperature": gas.temperature / gas.well_depth}
    reduced = gas.viscosity_temperature / gas.well_depth
    return fitted | {"alpha": gas.alpha, "reduced_temperature": reduced}
