"""What users may rely on, and which part of the package may use which."""

import argparse
import ast
import dataclasses
import graphlib
import inspect
import re
from collections import Counter

import pytest
from support import ROOT, launch

import r13fem
from r13fem.cli.commands import _parser
from r13fem.discrete.equations import Report
from r13fem.duct import DuctFlow

# Each layer imports only from those before it, and not from its neighbours.
LAYERS = [
    {"support"},
    {"data"},
    {"kinetic", "forms", "solvers", "mesh"},
    {"fields", "boundaries", "solids", "integrals"},
    {"units"},
    {"discrete"},
    {"r13", "boltzmann", "arguments", "solution"},
    {"estimates"},
    {"problem"},
    {"duct"},
    {"io"},
    {"cli"},
    {"__main__"},
]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text()
    )
    for path in (ROOT / "r13fem").rglob("*.py")
}

# Shared among the package's own parts, and promised to nobody.
INTERNAL = {
    # Of a mesh.
    *("locate", "parts", "fingerprint", "to_arrays", "from_arrays", "surfaces", "on"),
    *("check_boundaries", "check_regions", "facet_groups", "find_facets", "cells_of"),
    *("regions_chosen", "only", "split", "with_interfaces", "regrouped", "separated", "opened"),
    # Of gases and coordinates.
    *("GAS_KEYS", "molecules", "substance", "internal", "flow_units", "axial", "radial"),
    # Of a problem.
    *("model", "restore", "is_driven", "boundary_keys", "floating_walls", "review", "adjoint"),
    # Of results.
    *("steady_distribution", "state", "whole", "sample_cells", "flows", "fields", "wall_speed"),
    *("mean_temperature", "estimator", "reading", "deviations", "error_of"),
    *("kept_times", "rewind"),
}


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
        "Reservoir",
        "Symmetry",
        "Inflow",
        "Periodic",
        "Solid",
        "Units",
        "FieldSeries",
        "Table",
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


def imports(tree):
    """The modules that a file imports anywhere: in functions and under TYPE_CHECKING too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Imports are absolute."
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                yield name if name in SOURCES else node.module


IMPORTS = {module: set(imports(tree)) for module, tree in SOURCES.items()}
OWN_IMPORTS = {module: used & SOURCES.keys() - {"r13fem"} for module, used in IMPORTS.items()}


def test_imports_point_one_way():
    depth = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    for module, used in OWN_IMPORTS.items():
        for other in used:
            part, its_part = module.split(".")[1], other.split(".")[1]
            assert part == its_part or depth[its_part] < depth[part], f"{module} imports {other}"


def test_no_modules_import_each_other_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(OWN_IMPORTS).static_order())) == len(SOURCES)


def test_only_problem_knows_which_equations_there_are():
    users = {m for m, used in IMPORTS.items() if any(u.startswith("r13fem.r13.") for u in used)}
    assert {module for module in users if not module.startswith("r13fem.r13")} == {"r13fem.problem"}


def test_no_module_reaches_into_the_private_members_of_another():
    for module, tree in SOURCES.items():
        nodes = list(ast.walk(tree))
        used = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in used if ast.unparse(node.value) in ("self", "cls")}
        own |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
        own |= {"_asdict", "_fields", "_field_defaults", "_replace"}  # of named tuples
        own |= {"_cpp_object"}  # which the next test confines to one module
        private = {node.attr for node in used if re.match("_[a-z]", node.attr)}
        assert private <= own, module


def test_one_module_goes_below_the_public_interfaces_of_dolfinx_and_ffcx():
    inner = r"\bcpp\b|_cpp_object|ffcx\.(?!get_options)|\bfem\.forms"
    found = [module for module, tree in SOURCES.items() if re.search(inner, ast.unparse(tree))]
    assert found == ["r13fem.support.internals"]


def test_no_two_classes_share_a_name():
    nodes = [node for tree in SOURCES.values() for node in tree.body]
    names = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    names += [node.name.id for node in nodes if isinstance(node, ast.TypeAlias)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


@pytest.mark.parametrize("name", ["Problem", "read_mesh", "Wall", "load", "plot", "duct_flow"])
def test_any_name_can_be_the_first_one_used(name):
    done = launch("-c", f"import r13fem; r13fem.{name}")
    assert (done.returncode, done.stderr) == (0, "")
