"""Run as a script, in a process of its own: do the job that the file argv[1] describes in JSON.

source      the file to open
kind        "script", "cad", "mesh", or "numbered" for a mesh whose entities are its groups
variables   values that a script starts with, by name; `onelab` likewise for ONELAB's
size, order, colours   for "cad": the cells, and the names by dimension and colour
lenient     whether Gmsh goes on after an error
target      the .msh file to write; without one, the source is only opened
report      where to write, in JSON, the parameters' final values, the groups' names and the shape
"""

import itertools
import json
import math
import sys
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

NO_GMSH, FAILED = 3, 4


def main(job: dict[str, Any]) -> int:
    sys.modules["numpy"] = None  # type: ignore[assignment]  # Gmsh starts faster without it
    try:
        gmsh = start(job)
    except (ImportError, OSError, AttributeError) as error:
        print(error, file=sys.stderr)
        return NO_GMSH
    try:
        report = load(gmsh, job) | {"values": _values(gmsh, job)}
        if "target" in job:
            _save(gmsh, job)
            if job["kind"] in ("script", "cad"):
                report["shape"] = _shape(gmsh, Path(job["target"]).parent)
        Path(job["report"]).write_text(json.dumps(report))
    except Exception as error:  # Gmsh raises nothing more specific
        print(f"Error : {error}", file=sys.stderr)
        return FAILED
    return 0


def start(job: dict[str, Any]) -> Any:
    """The gmsh module, initialized with the job's parameters."""
    import gmsh

    options = ["gmsh"]
    for name, value in job.get("variables", {}).items():
        options += ["-setstring" if isinstance(value, str) else "-setnumber", name, str(value)]
    gmsh.initialize(options, readConfigFiles=False)
    for name, value in job.get("onelab", {}).items():
        (gmsh.onelab.setString if isinstance(value, str) else gmsh.onelab.setNumber)(name, [value])
    if job.get("lenient"):
        gmsh.option.setNumber("General.AbortOnError", 0)
    return gmsh


def load(gmsh: Any, job: dict[str, Any]) -> dict[str, Any]:
    """Open the source and give it groups. Returns their names, and whether CAD parts overlap."""
    gmsh.open(job["source"])
    model, overlap = gmsh.model, False
    names: dict[tuple[int, int], str] = {}
    if job["kind"] == "cad":
        if not model.getPhysicalGroups():
            _sew(model)
            names, overlap = _join(model, job.get("colours", {}))
        _choose_cells(gmsh, job)
    if job["kind"] in ("cad", "numbered") and not model.getPhysicalGroups():
        for dimension, tag in model.getEntities():
            if tag > 0:
                model.addPhysicalGroup(dimension, [tag], tag)
    return {"names": [[*entity, name] for entity, name in names.items()], "overlap": overlap}


def _save(gmsh: Any, job: dict[str, Any]) -> None:
    dimension = max(gmsh.model.getDimension(), 0)
    # A script that meshes by itself may have gone on to refine or crack the result.
    if job["kind"] in ("script", "cad") and not gmsh.model.mesh.getElementTypes(dimension):
        gmsh.model.mesh.generate(dimension)
    grouped = job["kind"] == "script" and gmsh.model.getPhysicalGroups(dimension)
    gmsh.option.setNumber("Mesh.SaveAll", not grouped)
    gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
    gmsh.option.setNumber("Mesh.Binary", 1)
    gmsh.write(job["target"])


def _shape(gmsh: Any, folder: Path) -> dict[str, Any]:
    """Whether all faces are flat, the scale of the saved mesh, and the geometry as a file's text.

    3D geometry of the built-in kernel gives no file, since Gmsh writes it without its revolutions.
    """
    kinds = {gmsh.model.getType(*entity) for d in (1, 2) for entity in gmsh.model.getEntities(d)}
    flat, files = kinds <= {"Line", "Plane"}, {}
    script, solids = folder / "shape.geo_unrolled", folder / "shape.geo_unrolled.xao"
    with suppress(Exception):  # the mesh is of use without its shape
        if not flat:
            gmsh.write(str(script))
            if solids.exists() and "Point(" not in script.read_text("utf-8", "replace"):
                files = {"shape.xao": solids.read_text("utf-8", "replace")}
            elif not solids.exists() and gmsh.model.getDimension() < 3:
                files = {"shape.geo": script.read_text("utf-8", "replace")}
    return {"flat": flat, "files": files, "scale": gmsh.option.getNumber("Mesh.ScalingFactor")}


def _values(gmsh: Any, job: dict[str, Any]) -> dict[str, list[Any]]:
    values = {}
    for store, key in (gmsh.parser, "variables"), (gmsh.onelab, "onelab"):
        for name, value in job.get(key, {}).items():
            read = store.getString if isinstance(value, str) else store.getNumber
            values[name] = list(read(name)) if name in store.getNames() else []
    return values


def _sew(model: Any) -> None:
    """Make solids of loose faces in space, which is how IGES gives a body."""
    if model.getDimension() < 1:
        raise ValueError("it holds no geometry")
    spans = _spans(model)
    if model.getDimension() != 2 or min(spans) < 1e-3 * max(spans):
        return
    occ = model.occ
    occ.healShapes([], 1e-6 * max(spans), makeSolids=False)
    occ.synchronize()
    shells: list[tuple[set[int], set[int]]] = []  # faces, and their edges
    for _, face in model.getEntities(2):
        faces, edges = {face}, set(model.getAdjacencies(2, face)[1])
        for shell in [shell for shell in shells if shell[1] & edges]:
            shells.remove(shell)
            faces, edges = faces | shell[0], edges | shell[1]
        shells.append((faces, edges))
    solids = [(3, occ.addVolume([occ.addSurfaceLoop(sorted(faces))])) for faces, _ in shells]
    if len(solids) > 1:  # a shell within another is a cavity
        pieces = Counter(piece for own in occ.fragment(solids, [])[1] for piece in own)
        occ.remove([piece for piece, depth in pieces.items() if depth % 2 == 0], recursive=True)
    occ.synchronize()


def _join(model: Any, colours: dict[str, str]) -> tuple[dict[tuple[int, int], str], bool]:
    """Make parts that touch share their faces. Returns the names, and whether parts overlap."""
    dimension = model.getDimension()

    def name(entity: tuple[int, int]) -> str:
        colour = str((entity[0], *model.getColor(*entity)[:3]))
        return colours.get(colour) or _label(model.getEntityName(*entity))

    parts, faces = model.getEntities(dimension), model.getEntities(dimension - 1)
    names = {entity: name(entity) for entity in parts + faces}
    if len(parts) == 1:
        return names, False
    # A face that is cut loses its colour, so copies show which pieces were its own.
    copies = {model.occ.copy([face])[0]: names[face] for face in faces if names[face]}
    pieces = model.occ.fragment(parts, [])[1]
    model.occ.synchronize()
    # A shared piece is named after the part with the fewest, such as a body in a box.
    owners = sorted(zip(parts, pieces, strict=True), key=lambda pair: -len(pair[1]))
    joined = {piece: names[part] for part, own in owners for piece in own}
    overlap = sum(map(len, pieces)) > len(joined)
    for face in set(model.getEntities(dimension - 1)) - set(copies):
        joined[face] = next((copies[c] for c in copies if _covers(model, c, face)), "")
    model.occ.remove(list(copies), recursive=True)
    model.occ.synchronize()
    return joined, overlap


def _covers(model: Any, whole: tuple[int, int], piece: tuple[int, int]) -> bool:
    """Whether a face or a curve lies on another, by the first point of a grid that is within it."""
    low, high = model.getParametrizationBounds(*piece)
    for steps in itertools.product((0.47, 0.31, 0.69, 0.13, 0.87, 0.01, 0.99), repeat=piece[0]):
        place = [a + step * (b - a) for a, b, step in zip(low, high, steps, strict=True)]
        if model.isInside(*piece, place, parametric=True):
            point = model.getValue(*piece, place)
            nearest, where = model.getClosestPoint(*whole, point)
            close = math.dist(point, nearest) < 1e-7 * max(_spans(model))
            return close and bool(model.isInside(*whole, where, parametric=True))
    return False


def _label(path: str) -> str:
    """The last part of an entity's label, unless the exporter made that up."""
    name = path.rpartition("/")[2].strip()
    made_up = name.upper() in ("SOLID", "COMPOUND", "SHELL", "FACE", "NONE") or name.isdigit()
    return "" if made_up or name.startswith(("Open CASCADE", "=>")) else name


def _choose_cells(gmsh: Any, job: dict[str, Any]) -> None:
    model = gmsh.model
    kinds = {model.getType(*entity) for entity in model.getEntities(1) + model.getEntities(2)}
    size = math.hypot(*_spans(model)) / (10 if model.getDimension() == 3 else 30)
    gmsh.option.setNumber("Mesh.MeshSizeMax", job.get("size", size))
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 12)  # cells on a circle
    gmsh.option.setNumber("Mesh.MeshSizeMin", min(job.get("size", size), size) / 100)
    gmsh.option.setNumber(
        "Mesh.ElementOrder", job.get("order", 1 + bool(kinds - {"Line", "Plane"}))
    )


def _spans(model: Any) -> list[float]:
    box = model.getBoundingBox(-1, -1)
    return [high - low for low, high in zip(box[:3], box[3:], strict=True)]


if __name__ == "__main__":
    sys.exit(main(json.loads(Path(sys.argv[1]).read_text())))
