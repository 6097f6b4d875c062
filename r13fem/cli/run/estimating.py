"""The estimated errors of a run's results, as JSON holds them and as columns of a table.

An error has two parts, that of the discretization and that of the model, and a total. In the
summary, `errors.PART` has the same layout as the results, and adds `fields` for the relative error
of each field.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from r13fem.cli.case.case_file import Case
from r13fem.cli.run import measures
from r13fem.cli.run.measures import Answer, Column, Results
from r13fem.duct import DuctFlow
from r13fem.io.tables import Rows
from r13fem.support.errors import InputError, SolveError
from r13fem.support.parallel import warn

PARTS = ("discretization", "model")
WORDS = {"total": "error", "discretization": "discretization error", "model": "model error"}


def asked_parts(case: Case) -> Sequence[str]:
    """The parts of the error to estimate. A tolerance implies both, unless [output] chooses."""
    asked = case["output"].get("error", "tolerance" in case["problem"])
    return [asked] if asked in PARTS else PARTS * asked


def lacks_errors(case: Case, results: Results) -> bool:
    """Whether some part that the case asks for has not been tried yet."""
    errors = results.get("errors", {})
    return bool({*asked_parts(case)} - {*errors, *errors.get("missing", {})})


def estimate(case: Case, answer: Answer, results: Results) -> Results:
    """The `errors` of these results. A part that cannot be estimated is warned of. Collective."""
    errors: Results = {}
    for part in asked_parts(case):
        try:
            errors[part] = _part(case, answer, results, part)
        except (InputError, SolveError) as error:
            errors.setdefault("missing", {})[part] = str(error)
            comm = measures.solutions(answer)[0].problem.mesh.comm
            warn(comm, f"The {WORDS[part]} could not be estimated. {error}")
    if errors.keys() >= {*PARTS}:
        errors["total"] = _part(case, answer, results, None)
    return errors


def _part(case: Case, answer: Answer, results: Results, part: str | None) -> Results:
    if isinstance(answer, DuctFlow):
        return measures.plain(
            {"duct": {name: answer.error(name, part) for name in results["duct"]}}
        )

    def on_boundary(key: str, kind: str) -> Any:
        if kind == "torque" and "torque_about" in case["output"]:
            return answer.error_of(measures.reading(case, key, kind), part)
        return answer.error(kind, key, part)

    return measures.plain(
        {
            "boundaries": {
                key: {kind: on_boundary(key, kind) for kind in kinds}
                for key, kinds in results["boundaries"].items()
            },
            **{kind: answer.error(kind, part=part) for kind in ("mass", "entropy")},
            "means": {name: answer.error("mean", name, part) for name in results["means"]},
            "fields": {name: answer.error(name, part=part) for name in answer.fields},
        }
    )


def found_parts(*points: Results) -> list[str]:
    """The parts of the error that any of these results has. The first is the one to show."""
    return [part for part in WORDS if any(part in each.get("errors", {}) for each in points)]


def error_column(column: Column, part: str) -> Column:
    """The column of a result's error. An amplitude's real and imaginary parts share one."""
    name, path = column.name, column.path
    if path[-1] in ("real", "imag"):
        name, path = name.rpartition(".")[0], path[:-1]
    return replace(column, name=f"{WORDS[part]} of {name}", path=("errors", part, *path))


def error_columns(columns: list[Column], points: Sequence[Results]) -> Iterator[Column]:
    """The columns of errors that follow the results in a sweep's table."""
    parts = found_parts(*points)
    yield from dict.fromkeys(error_column(c, part) for c in estimated(columns) for part in parts)
    for name in dict.fromkeys(name for results in points for name in field_errors(results)):
        for part in parts:
            yield Column(f"relative {WORDS[part]} of {name}", "", ("errors", part, "fields", name))


def estimated(columns: list[Column]) -> list[Column]:
    """The columns that get an error estimate, which are all but the probes."""
    return [column for column in columns if column.path[0] != "probes"]


def field_errors(results: Results) -> dict[str, list[float]]:
    """Each field's relative error, in the order of `found_parts`."""
    tables = [results["errors"][part].get("fields", {}) for part in found_parts(results)]
    return {name: [table[name] for table in tables] for name in (tables or [{}])[0]}


def error_table(columns: list[Column], results: Results) -> tuple[list[str], Rows]:
    """The header and the rows of errors.csv."""
    parts = found_parts(results)
    rows = [
        [c.heading, c.of(results), *(error_column(c, part).of(results) for part in parts)]
        for c in estimated(columns)
    ]
    rows += [[f"{name}, relative", "", *each] for name, each in field_errors(results).items()]
    return ["quantity", "value", *(WORDS[part] for part in parts)], rows
