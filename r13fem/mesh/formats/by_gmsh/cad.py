"""Meshing STEP, IGES, BREP and XAO geometry. Each face and each solid becomes a group.

STEP's names of faces, solids and products are kept, and so are XAO's groups. Solids that touch are
joined, and solids that overlap are cut into regions, with a warning. Loose faces, as in IGES, are
sewn into solids. A circle gets at least 12 cells. Gmsh converts STEP and IGES to millimetres.
"""

import re
from pathlib import Path
from typing import Any

from r13fem.mesh.formats.by_gmsh.geo_parameters import Parameters, number
from r13fem.mesh.formats.by_gmsh.process import run_gmsh_on
from r13fem.mesh.formats.by_gmsh.shape import with_shape
from r13fem.mesh.formats.contents import to_listing
from r13fem.mesh.formats.listing import Listing
from r13fem.support.errors import InputError, unknown_name
from r13fem.support.text import read_bytes, read_text

_STRING = r"'(?:[^']|'')*'"
_NAMED = re.compile(
    rf"(#\d+)\s*=\s*(ADVANCED_FACE|MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS)\s*\(\s*({_STRING})"
)
_STYLES = "MECHANICAL_DESIGN_GEOMETRIC_PRESENTATION_REPRESENTATION"
# The chain of entities by which STEP gives an item a colour. Each refers to the one before.
_COLOURING = [
    "COLOUR_RGB('',{rgb})",
    "FILL_AREA_STYLE_COLOUR('',{last})",
    "FILL_AREA_STYLE('',({last}))",
    "SURFACE_STYLE_FILL_AREA({last})",
    "SURFACE_SIDE_STYLE('',({last}))",
    "SURFACE_STYLE_USAGE(.BOTH.,{last})",
    "PRESENTATION_STYLE_ASSIGNMENT(({last}))",
    "STYLED_ITEM('',({last}),{item})",
    _STYLES + "('',({last}),{context})",
]


def read_cad(path: Path, suffix: str, parameters: Parameters) -> Listing:
    """The mesh of a geometry. Its `parameters` are the cells' greatest `size` and their `order`."""
    job: dict[str, Any] = {"kind": "cad"}
    for name, value in parameters.items():
        if name not in ("size", "order"):
            raise unknown_name(f"parameter of {path}:", name, ("size", "order"))
        job[name] = number(name, value)
    if job.get("size", 1) <= 0 or job.get("order", 1) not in range(1, 7):
        raise InputError(f"{path} needs a size above 0 and an order of 1 to 6, not {parameters}.")
    text = read_text(path) if suffix in (".step", ".iges") else ""
    if suffix == ".step":
        text, job["colours"] = _coloured(text)
    contents, report, _ = run_gmsh_on(text.encode() or read_bytes(path), job, path, suffix)
    contents.names.update({(dimension, tag): name for dimension, tag, name in report["names"]})
    listing = to_listing(contents, f"The mesh of {path}")
    if (unit := _unit(text, suffix)) not in ("mm", "millimetre", "millimeter"):
        listing.notes.append(
            f"{path} has the length unit {unit!r}, but the mesh is in millimetres, as Gmsh "
            'converts all STEP and IGES files. Give length = "mm" in the units.'
        )
    if report["overlap"]:
        listing.notes.append(
            f"{path} has solids that overlap. They are cut into regions, which all count as gas. "
            "Choose the gas with `regions`, or subtract the bodies from it."
        )
    return with_shape(listing, report["shape"], {})


def _coloured(step: str) -> tuple[str, dict[str, str]]:
    """A STEP text with a unique colour for each named face or solid, and the names by colour.

    Gmsh drops the names of faces and solids but keeps their colours, so the colours carry the
    names.
    """
    named = [(item, kind, _unescaped(name)) for item, kind, name in _NAMED.findall(step)]
    named = [entry for entry in named if entry[2].upper() not in ("", "NONE")]
    context = re.search(r"(#\d+)\s*=\s*\(?\s*GEOMETRIC_REPRESENTATION_CONTEXT\s*\(\s*3", step)
    if not named or not context:
        return step, {}
    step = re.sub(rf"#\d+\s*=\s*(?:{_STYLES}|DRAUGHTING_MODEL)\s*\((?:{_STRING}|[^;'])*;", "", step)
    last = max(map(int, re.findall(r"#(\d+)\s*=", step)))
    colours, added = {}, []
    for index, (item, kind, name) in enumerate(named):
        colour = (1 + index % 250, 1 + index // 250 % 250, 1 + index // 250**2)
        colours[str((2 if kind == "ADVANCED_FACE" else 3, *colour))] = name
        rgb = ",".join(f"{(part + 0.25) / 255:.6f}" for part in colour)
        for entity in _COLOURING:
            entity = entity.format(rgb=rgb, last=f"#{last}", item=item, context=context[1])
            added.append(f"#{(last := last + 1)}={entity};\n")
    head, end, tail = step.rpartition("ENDSEC")
    return head + "".join(added) + end + tail, colours


def _unescaped(name: str) -> str:
    r"""STEP writes é as \X\E9 or \X2\00E9\X0\."""
    return re.sub(
        r"\\X2\\((?:[0-9A-F]{4})+)\\X0\\|\\X\\([0-9A-F]{2})",
        lambda match: bytes.fromhex(match[1] or f"00{match[2]}").decode("utf-16-be", "replace"),
        name[1:-1].replace("\n", "").replace("''", "'").strip(),
    )


def _unit(text: str, suffix: str) -> str:
    """The unit of length that a file declares, in lower case."""
    if suffix == ".iges":
        head = "".join(line[:72].rstrip() for line in text.split("\n") if line[72:73] == "G")
        return next(iter(re.findall(r",\s*\d+,\s*\dH([A-Z]+),\s*\d+,", head)), "mm").lower()
    for entity in re.findall(r"=\s*\([^;]*\bLENGTH_UNIT\b[^;]*", text):
        if converted := re.search(r"CONVERSION_BASED_UNIT\s*\(\s*'([^']*)'", entity):
            return converted[1].lower()
    prefix = re.search(r"SI_UNIT\s*\(\s*(?:\.(\w+)\.|\$)\s*,\s*\.METRE\.", text)
    return f"{prefix[1] or ''}metre".lower() if prefix else "mm"
