"""What `r13fem coefficients` and `r13fem accuracy` print. Neither needs MPI."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from r13fem import kinetic
from r13fem.support.display import aligned

FORMAT_VERSION = 1

type Findings = dict[str, Any]

_FLOWS = {
    "heat": "heat transfer",
    "shear": "Couette stress",
    "flow": "Poiseuille flow",
    "creep": "thermal creep",
}
_INTERNAL = {"internal_conductivity": "of that, internal", "exchange": "exchange C/tau"}


def find_coefficients(
    gas: kinetic.Gas, wall_model: str, terms: int, accommodation: float
) -> Findings:
    """The gas's R13 coefficients in the bulk and at walls, as `--json` prints them."""
    found = gas.coefficients(wall_model, terms)
    return {
        **_setting(gas, wall_model, accommodation),
        "terms": terms,
        **found.as_dict(accommodation),
        "viscosity": found.viscosity,
        "conductivity": found.conductivity,
        "layers": found.layers,
    }


def find_accuracy(
    gas: kinetic.Gas,
    wall_model: str,
    knudsens: Sequence[float],
    accommodation: float,
    thermal_accommodation: float | None = None,
) -> Findings:
    """R13's errors in four channel flows at each Knudsen number, as `--json` prints them."""
    thermal = (
        {} if thermal_accommodation is None else {"thermal_accommodation": thermal_accommodation}
    )
    points = [
        {"knudsen": knudsen, **kinetic.accuracy(gas, knudsen, accommodation, wall_model, **thermal)}
        for knudsen in knudsens
    ]
    return {**_setting(gas, wall_model, accommodation), **thermal, "points": points}


def as_json(findings: Findings) -> str:
    return json.dumps(findings, indent=2, allow_nan=False)


def coefficients_text(findings: Findings) -> str:
    names = [name for name in findings if name[1:].isdecimal()]
    bulk = [[name, f"{findings[name]: .7f}"] for name in names if name[0] != "m"]
    bulk += [[f"{name}/Kn", f"{findings[name]: .7f}"] for name in ("viscosity", "conductivity")]
    bulk += [
        [label, f"{findings[name]: .7f}"] for name, label in _INTERNAL.items() if name in findings
    ]
    rows = sorted({name[1] for name in names if name[0] == "m"})
    walls = [
        [f"i={i}", *(f"{findings[m]: .6f}" if m in findings else "" for m in _wall_row(i))]
        for i in rows
    ]
    layers = [
        [name, ", ".join(f"{r:.6g}" for r in rates)] for name, rates in findings["layers"].items()
    ]
    return "\n\n".join(
        [
            _title(findings, f"{findings['terms']} radial terms"),
            aligned(bulk),
            aligned([["m_ij", *(f" j={j}" for j in range(1, 10))], *walls]),
            "Decay rates of the Knudsen layers, exp(-rate * distance/Kn):\n" + aligned(layers),
        ]
    )


def accuracy_text(findings: Findings) -> str:
    rows = [["Kn", "flow", "Boltzmann", "R13", "error", "NSF with slip", "error"]]
    for point in findings["points"]:
        for key, name in _FLOWS.items():
            flow = point[key]
            rows.append([f"{point['knudsen']:g}", name, f"{flow['boltzmann']:.5g}"])
            for model in ("r13", "nsf"):
                rows[-1] += [f"{flow[model]:.5g}", f"{100 * flow[f'{model}_error']:+.1f} %"]
    keys = [key for key in ("accommodation", "thermal_accommodation") if key in findings]
    walls = ", ".join(f"{key.replace('_', ' ')} {findings[key]:g}" for key in keys)
    return (
        f"{_title(findings, walls)}\n"
        "Between parallel walls, in model units per unit of the driving difference or force:\n\n"
        f"{aligned(rows)}"
    )


def _wall_row(i: str) -> list[str]:
    return [f"m{i}{j}" for j in range(1, 10)]


def _setting(gas: kinetic.Gas, wall_model: str, accommodation: float) -> Findings:
    return {
        "format_version": FORMAT_VERSION,
        "gas": gas.description,
        **({"internal": asdict(gas.internal)} if gas.internal else {}),
        "wall_model": wall_model,
        "accommodation": accommodation,
    }


def _title(findings: Findings, detail: str) -> str:
    internal = findings.get("internal", {})
    gas = {key: value for key, value in findings["gas"].items() if key not in internal}
    title = f"{_facts(gas)}; {findings['wall_model']} walls, {detail}"
    return f"{title}\nInternal energy: {_facts(internal)}" if internal else title


def _facts(table: Findings) -> str:
    return ", ".join(
        f"{key} = {value:.6g}" if isinstance(value, float) else f"{key} = {value}"
        for key, value in table.items()
    )
