"""What users may rely on, and which part of the package may use which."""

import argparse
import ast
import dataclasses
import inspect

import pytest
from support import ROOT, launch

import r13fem
from r13fem.cli.commands import _parser
from r13fem.duct import DuctFlow
from r13fem.r13.system import Report

# Each layer imports only from those before it, and not from its neighbours.
LAYERS = [
    {"errors"},
    {"checks", "parallel", "text", "launcher", "memory", "expressions"},
    {"data", "files"},
    {"quantities"},
    {"kinetic", "forms", "solvers", "mesh"},
    {"units", "boundaries"},
    {"discrete"},
    {"arguments", "solution"},
    {"problem"},
    {"duct"},
    {"io"},
    {"doctor"},
    {"cli"},
    {"__main__"},
]

# Shared among the package's own parts, and promised to nobody.
INTERNAL = {"GAS_KEYS", "molecules", "substance", "locate", "parts", "fingerprint"}
INTERNAL |= {"check_boundaries", "check_regions", "to_arrays", "from_arrays"}


def signature(function):
    """Without annotations, and with the names of defaults that have no stable spelling."""
    shown = []
    for each in inspect.signature(function).parameters.values():
        plain = isinstance(each.default, str | float | int | tuple | type | None)
        shown.append(each.replace(annotation=each.empty, default=each.default if plain else ...))
    return str(inspect.Signature(shown)).replace("Ellipsis", "...")


def describe(name, thing):
    if not inspect.isclass(thing):
        yield name + (signature(thing) if callable(thing) else "")
        return
    built_by_users = thing.__name__ in [
        "Problem",
        "Wall",
        "Opening",
        "Symmetry",
        "Units",
        "FieldSeries",
    ]
    yield name + (signature(thing) if built_by_users else "")
    fields = [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
    for member in sorted({*vars(thing), *fields}):
        if not member.startswith("_") and member not in INTERNAL:
            value = getattr(thing, member, None)
            is_method = inspect.isfunction(value) or inspect.ismethod(value)
            yield f"{name}.{member}" + (signature(value) if is_method else "")


def interface():
    for module in (r13fem, r13fem.kinetic, r13fem.forms):
        for name in module.__all__:
            if (module, name) != (r13fem.kinetic, "Gas") and name not in INTERNAL:
                yield from describe(f"{module.__name__}.{name}", getattr(module, name))
    for returned in (Report, DuctFlow):
        yield from describe(returned.__name__, returned)
    (commands,) = [a for a in _parser()[0]._actions if isinstance(a, argparse._SubParsersAction)]
    for command, parser in commands.choices.items():
        for action in parser._actions[1:]:
            yield f"r13fem {command} {' '.join(action.option_strings) or action.dest}"


def test_the_public_names_and_signatures_are_those_promised():
    """Lines may be added to the file, and signatures may gain optional arguments. None may go."""
    promised = (ROOT / "tests" / "formats" / "interface.txt").read_text().splitlines()
    assert list(interface()) == promised


def imports(path):
    """What a file takes from the package when it runs."""
    tree = ast.parse(path.read_text())
    tree.body = [n for n in tree.body if not ast.unparse(n).startswith("if TYPE_CHECKING")]
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("r13fem"):
            yield from (f"{node.module}.{alias.name}".split(".")[1] for alias in node.names)


def test_imports_point_one_way():
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    for path in (ROOT / "r13fem").rglob("*.py"):
        part = path.relative_to(ROOT / "r13fem").parts[0].removesuffix(".py")
        for used in set(imports(path)) & depth.keys() - {part}:
            assert part == "__init__" or depth[used] < depth[part], f"{path} imports {used}"


@pytest.mark.parametrize("name", ["Problem", "read_mesh", "Wall", "load", "plot", "duct_flow"])
def test_any_name_can_be_the_first_one_used(name):
    done = launch("-c", f"import r13fem; r13fem.{name}")
    assert (done.returncode, done.stderr) == (0, "")
