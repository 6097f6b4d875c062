"""The results of a run, as text for the terminal."""

from collections.abc import Callable, Iterator
from typing import Any

from r13fem.cli.run import estimating
from r13fem.cli.run.measures import Column
from r13fem.fields import FIELDS
from r13fem.integrals import (
    INTEGRALS,
    as_array,
    boundary_tables,
    solve_facts,
    value_table,
    value_text,
)
from r13fem.io.tables import with_error
from r13fem.support.display import aligned, heading
from r13fem.support.errors import percent
from r13fem.units import QUANTITIES

_PRINTED_PROBES = 12
_ROUNDOFF = 1e-8  # of the largest integral


def printed(content: dict[str, Any], columns: Callable[[], list[Column]]) -> str:
    """The main results of a single run as text. `columns` is called only if there are errors."""
    tables = (
        _with_errors(content, columns()) if estimating.found_parts(content) else _values(content)
    )
    return "\n" + "\n\n".join([_setting(content), *tables, *_probes(content)])


def _values(content: dict[str, Any]) -> Iterator[str]:
    units = content["units"] | content.get("duct_units", {})
    if "duct" in content:
        yield aligned([[heading(n, units[n]), value_text(v)] for n, v in content["duct"].items()])
        return
    yield from map(aligned, boundary_tables(content["boundaries"], units, content["dimension"]))
    if means := content["means"]:
        yield aligned([[heading(f"mean {n}", units[n]), value_text(v)] for n, v in means.items()])


def _with_errors(content: dict[str, Any], columns: list[Column]) -> Iterator[str]:
    """A row for each number that does not vanish, and one for each field."""
    first, *parts = estimating.found_parts(content)
    unprinted = {"mass", "entropy", "probes"}
    pairs = {
        c: (c.of(content), estimating.error_column(c, first).of(content))
        for c in columns
        if c.path[0] not in unprinted and not (content["dimension"] == 1 and "torque" in c.path[2:])
    }
    flows = [c for c in pairs if c.path[0] == "boundaries" and c.path[2] in INTEGRALS]
    noise = _ROUNDOFF * max((abs(pairs[c][0]) / c.scale for c in flows), default=0)
    rows = [["quantity", f"value ± {estimating.WORDS[first]}", "relative", *parts]]
    for column, (value, error) in pairs.items():
        if column.path[0] == "duct" or abs(value) + error > noise * column.scale:
            shares = [f"{estimating.error_column(column, p).of(content):.2g}" for p in parts]
            relative = (
                _percent(error / abs(value)) if _has_relative_error(column, value, error) else "-"
            )
            rows.append([column.heading, with_error(value, error), relative, *shares])
    yield aligned(rows)
    if fields := estimating.field_errors(content):
        rows = [[n, *map(_percent, each)] for n, each in fields.items() if not FIELDS[n].secondary]
        yield aligned([["field", f"relative {estimating.WORDS[first]}", *parts], *rows])


def _has_relative_error(column: Column, value: float, error: float) -> bool:
    """Whether a relative error has a meaning.

    It has none for a value that may be zero, nor for a temperature, pressure or density in SI,
    which is mostly that of the gas at rest.
    """
    kinds = [QUANTITIES[name] for name in column.path[-2:] if name in QUANTITIES]
    return abs(value) > error and not (column.unit and kinds and kinds[-1].absolute)


def _percent(share: float | None) -> str:
    return "-" if share is None else percent(share)


def _probes(content: dict[str, Any]) -> Iterator[str]:
    if fields := {name: as_array(values) for name, values in content.get("probes", {}).items()}:
        points = content["inputs"]["output"]["probes"][:_PRINTED_PROBES]
        probes = {str(x): {name: v[i] for name, v in fields.items()} for i, x in enumerate(points)}
        main = [name for name in ("theta", "theta_internal", "p", "v", "q") if name in fields]
        yield aligned(value_table("probe", probes, tuple(main), content["units"]))


def _setting(content: dict[str, Any]) -> str:
    units, solve = content["units"], content["report"]
    facts = solve_facts(solve)
    knudsen = f"Kn per mesh unit ({units['length']})" if units["length"] else "Kn"
    for key, name in [("knudsen", knudsen), ("time", "t"), ("omega", "omega")]:
        if isinstance(content.get(key), int | float):
            facts.append(f"{name} = {content[key]:.6g} {units.get(key, '')}".strip())
    facts += ["dimensionless"] * (not units["length"])
    text = ", ".join(facts)
    if tolerance := content["inputs"].get("problem", {}).get("tolerance"):
        steps = solve.get("refinements", 0)
        cells = f"from {content['domain']['cells']:,} to {solve['cells']:,} cells"
        taken = f"{steps} refinement{'s' * (steps != 1)}"
        text += f"\nFor the tolerance of {_percent(tolerance)}: {taken}, {cells}"
    return text
