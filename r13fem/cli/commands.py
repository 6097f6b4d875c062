"""The subcommands of `r13fem` and their options.

Each subcommand imports its modules only when it runs. So `coefficients` and `accuracy` are quick,
and start neither MPI nor DOLFINx.
"""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from r13fem import __version__
from r13fem.cli.console import Console
from r13fem.cli.job import alone, on_all_ranks
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.imports import import_quickly
from r13fem.support.launcher import speaks

_GAS_OPTIONS = ("eta", "name", "model", "omega", "alpha", "reduced_temperature")
_INTERNAL_OPTIONS = {
    "heat_capacity": "the internal one of a molecule, over Boltzmann's constant",
    "bulk_viscosity": "over the shear viscosity",
    "eucken_factor": "conductivity / (viscosity c_v); these three make a gas polyatomic",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, by default the process's own, and return its exit status.

    That is 0 on success, 2 for bad input, 1 for any other failure, and 128 plus the number of a
    signal that stopped the run.
    """
    for stream in (sys.stdout, sys.stderr):
        # Names and messages have accents and Greek letters, which a batch job's locale may lack.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    words = sys.argv[1:] if argv is None else list(argv)
    # DOLFINx reads the command line as it is imported, and fails on bytes that are not UTF-8.
    sys.argv = [word.encode(errors="replace").decode() for word in sys.argv]
    return alone(partial(_dispatch, words))


def _dispatch(words: list[str]) -> int | None:
    parser, commands = _parser()
    if words and not words[0].startswith("-") and words[0] not in commands:
        raise unknown_name("command", words[0], commands)
    given = parser.parse_args(words or ["--help"])
    return given.work(given)


def _run(given: Namespace) -> int:
    """Solve a case file, or with --resume continue an earlier run of it.

    Rows and snapshots that came after the checkpoint are dropped and written again. A later `end`
    brings its own default schedules, so the earlier rows may lie closer together. The summary,
    solution and pictures of the earlier end are removed once the first new step has succeeded.

    With an iterative solver, a resumed run agrees with an unbroken one only as far as the solver's
    tolerance allows, so that should not be loosened. A resumed sweep draws no file again that
    exists, and is refused if the mesh of a finished point has changed.
    """

    def work() -> None:
        run_case = import_quickly("r13fem.cli.run.start", freeze=True).run_case
        flags = {name: getattr(given, name) for name in ("overwrite", "resume", "ignore_memory")}
        output = given.output or Path("results", given.case.stem)
        run_case(given.case, output, quiet=given.quiet, **flags)

    return on_all_ranks(work)


def _check(given: Namespace) -> int:
    """Describe a case file, or a mesh: any file whose suffix is not .toml, .txt or absent.

    Each boundary is listed with where it lies: "outside" or "on a solid" if it is on the outside of
    the mesh, "interface" between gas and solid, "baffle" if it is a wall within the gas, and
    "inside" if it has no effect. In axisymmetric coordinates, sizes are those of the body of
    revolution. Every point of a sweep is set up and listed.

    If the case is wrong but its mesh can be read, the boundaries are still listed and drawn, with
    NO CONDITION where one is missing, before the error that a run would give. Only the picture is
    written, so the folder may hold a run's results.
    """

    def work() -> None:
        from r13fem.cli.check.start import check

        check(given.case, given.output or Path("results", given.case.stem))

    return on_all_ranks(work)


def _coefficients(given: Namespace) -> None:
    from r13fem.cli import gas_reports

    found = gas_reports.find_coefficients(
        _gas(given), given.wall_model, given.terms, given.accommodation
    )
    _show(gas_reports.as_json(found) if given.json else gas_reports.coefficients_text(found))


def _accuracy(given: Namespace) -> None:
    from r13fem.cli import gas_reports

    found = gas_reports.find_accuracy(
        _gas(given),
        given.wall_model,
        given.knudsen,
        given.accommodation,
        given.thermal_accommodation,
    )
    _show(gas_reports.as_json(found) if given.json else gas_reports.accuracy_text(found))


def _demo(given: Namespace) -> int:
    from r13fem.cli import demos

    if given.name is None:
        _show(demos.listing())
        return 0
    folder = given.output or Path(given.name)
    return on_all_ranks(
        partial(demos.run_demo, given.name, folder, given.overwrite, given.copy_only)
    )


def _convert(given: Namespace) -> int:
    def work() -> None:
        from r13fem.mesh import read_mesh

        mesh = read_mesh(given.mesh)
        mesh.write(given.target, overwrite=given.overwrite)
        _show(f"{given.target}: {repr(mesh).strip('<>')}")

    return on_all_ranks(work)


def _doctor(_: Namespace) -> int:
    from r13fem.cli.doctor import examine

    return examine()


def _gas(given: Namespace) -> Any:
    from r13fem.kinetic import Gas

    options = {key: getattr(given, key) for key in (*_GAS_OPTIONS, *_INTERNAL_OPTIONS)}
    table = {key: value for key, value in options.items() if value is not None}
    if not table:
        raise InputError("Name the gas with --eta (such as 10, or inf), --gas argon, or --model.")
    gas = Gas.from_description(table)
    return gas if given.temperature is None else gas.at(given.temperature)


def _show(text: str) -> None:
    Console(speaks()).say(text)


class _Parser(ArgumentParser):
    """A parser whose complaints are InputErrors, so that they are printed like all others."""

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def _parser() -> tuple[ArgumentParser, list[str]]:
    """The parser, and the names of its commands."""
    about = "Slow rarefied gas flow by the linear R13 equations or the Boltzmann equation."
    parser = _Parser(prog="r13fem", description=about, allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"r13fem {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, work, add_options, purpose in [
        ("run", _run, _run_options, "solve a case file, alone or under mpirun"),
        ("check", _check, _check_options, "describe a case or a mesh, and draw its boundaries"),
        ("demo", _demo, _demo_options, "list the demos, or copy one into a folder and run it"),
        ("coefficients", _coefficients, _coefficient_options, "print a gas's R13 coefficients"),
        ("accuracy", _accuracy, _accuracy_options, "compare R13 with the Boltzmann equation"),
        ("convert", _convert, _convert_options, "save a mesh as XDMF, which is read in parallel"),
        ("doctor", _doctor, lambda _: None, "check the installation, and the mpirun if under one"),
    ]:
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.set_defaults(work=work)
        add_options(command)
    return parser, list(commands.choices)


def _run_options(command: ArgumentParser) -> None:
    add, earlier = command.add_argument, command.add_mutually_exclusive_group().add_argument
    add("case", type=Path, metavar="CASE.toml", help="the case file")
    add("--output", type=Path, metavar="DIR", help="the folder for results (results/CASE)")
    earlier("--overwrite", action="store_true", help="replace an earlier run's results")
    earlier("--resume", action="store_true", help="go on from a checkpoint or a sweep's last point")
    add("--ignore-memory", action="store_true", help="solve even if it seems not to fit in memory")
    add("--quiet", action="store_true", help="print only warnings and errors")


def _check_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("case", type=Path, metavar="CASE.toml", help="the case file, or a mesh file")
    where = "the folder for boundaries.png (results/CASE), or a .png file"
    add("--output", type=Path, metavar="DIR", help=where)


def _demo_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add("name", nargs="?", metavar="NAME", help="a demo; leave it out for the list")
    add("--output", type=Path, metavar="DIR", help="the folder for the copy and its results (NAME)")
    add("--overwrite", action="store_true", help="replace an earlier copy and its results")
    add("--copy-only", action="store_true", help="do not run it")


def _convert_options(command: ArgumentParser) -> None:
    add = command.add_argument
    add(
        "mesh",
        type=Path,
        metavar="MESH",
        help="a mesh, a .geo file, or STEP or BREP geometry",
    )
    add("target", type=Path, metavar="OUT.xdmf", help="the file to write, with its .h5")
    add("--overwrite", action="store_true", help="replace files of these names")


def _coefficient_options(command: ArgumentParser) -> None:
    _gas_options(command)
    terms = "radial terms (31, which is converged; the paper's tables fit 10)"
    command.add_argument("--terms", type=int, default=31, metavar="N", help=terms)


def _accuracy_options(command: ArgumentParser) -> None:
    _gas_options(command)
    knudsen = "one Knudsen number or several, on the channel's width"
    command.add_argument(
        "--knudsen", type=float, nargs="+", required=True, metavar="KN", help=knudsen
    )
    thermal = "of the walls, if it is below their accommodation"
    command.add_argument("--thermal-accommodation", type=float, metavar="ALPHA", help=thermal)


def _gas_options(command: ArgumentParser) -> None:
    add = command.add_argument_group("the gas, as in a case file's [gas]").add_argument
    add("--eta", type=float, help="the power law's exponent: 5 for Maxwell, inf for hard spheres")
    add("--gas", dest="name", help="a name, such as air, nitrogen, CO2, helium or argon")
    add("--model", help="power_law, maxwell, hard_sphere, vhs, vss or lennard_jones")
    add("--omega", type=float, help="the viscosity's exponent, for vhs and vss")
    add("--alpha", type=float, help="the softness, for vss")
    add("--reduced-temperature", type=float, metavar="T", help="kT/epsilon, for lennard_jones")
    add(
        "--temperature",
        type=float,
        metavar="KELVIN",
        help="for a named polyatomic or lennard_jones gas",
    )
    for name, meaning in _INTERNAL_OPTIONS.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar="X", help=meaning)
    add = command.add_argument
    add("--wall-model", type=str.lower, default="modified", help="modified, original or calibrated")
    add("--accommodation", type=float, default=1.0, metavar="CHI", help="of the walls (1)")
    add("--json", action="store_true", help="print JSON, not a table")
