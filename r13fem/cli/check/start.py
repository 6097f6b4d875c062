"""From a case or a mesh file to a report and a picture, with nothing solved."""

from contextlib import suppress
from functools import partial
from pathlib import Path

from mpi4py import MPI

from r13fem import arguments
from r13fem.cli.case.case_file import Case, read_case, read_sound_tables
from r13fem.cli.case.objects import build_mesh, build_problem, case_arguments
from r13fem.cli.check.groups import MISSING, GroupInUse, group_table, groups_in_use
from r13fem.cli.check.preview import preview
from r13fem.cli.console import Console
from r13fem.cli.job import reclaim_signals
from r13fem.cli.run.start import check_outputs, opening
from r13fem.cli.run.survey import Survey
from r13fem.io.pictures.boundaries import Stroke, sketch
from r13fem.io.pictures.content import length_label
from r13fem.mesh import Mesh, read_mesh
from r13fem.mesh.groups import UNNAMED
from r13fem.support.errors import InputError
from r13fem.support.parallel import on_root, together
from r13fem.units import Units

_CASE_SUFFIXES = (".toml", ".txt", "")
_PICTURE = "boundaries.png"
_MARK = "r13fem check"  # in the picture's header, so that no other file is taken for it


def check(path: Path, output: Path) -> None:
    """Report on a case or a bare mesh. Collective.

    If the case is wrong, as much of it as possible is shown before the error is raised.
    """
    reclaim_signals()
    comm = MPI.COMM_WORLD
    console = Console(comm.rank == 0)
    picture = output if output.suffix.lower() == ".png" else output / _PICTURE
    on_root(comm, partial(_check_room, picture))
    show = partial(_show, console, path, picture)
    if path.suffix.lower() not in _CASE_SUFFIXES:
        show(Survey(read_mesh(path), [], arguments.coordinates("cartesian"), None), None)
        return
    try:
        case = on_root(comm, partial(read_case, path))
        case_arguments(case)  # so that the first error is the one that a run would give
    except InputError:
        with suppress(InputError):  # if the mesh is wrong too, there is nothing to show
            case = on_root(comm, partial(read_sound_tables, path))
            show(_draft(case, build_mesh(case)), case)
        raise
    mesh = build_mesh(case)
    try:
        problem = build_problem(case, True, mesh)
    except InputError:
        show(_draft(case, mesh), case)
        raise
    show(Survey.of(problem), case)
    check_outputs(case, problem)
    console.say(f"\n{preview(case, problem)}")


def _draft(case: Case, mesh: Mesh) -> Survey:
    """The survey of a faulty case, from whichever solids, units and coordinates are valid."""
    solids, units = list[str](), None
    coordinates = arguments.coordinates("cartesian")
    for name in case["solids"]:
        with suppress(InputError):
            mesh.with_interfaces([*solids, name])
            solids.append(name)
    with suppress(InputError):
        units = Units(**case["units"]) if case["units"] else None
    with suppress(InputError):
        asked = arguments.coordinates(case["problem"].get("coordinates", "cartesian"))
        asked.check(mesh.bounds)
        coordinates = asked
    return Survey(mesh, solids, coordinates, units)


def _show(console: Console, path: Path, picture: Path, survey: Survey, case: Case | None) -> None:
    tables = None if case is None else case["boundaries"]
    if case and case.kind == "duct" and not tables:
        tables = {"*": {"type": "wall"}}
    groups, mesh = groups_in_use(survey, tables), survey.mesh
    console.say(opening(case, mesh) if case and survey.problem else f"{path}:")
    console.say(f"{survey.text()}\n\n{group_table(survey, groups)}")
    facets = [group.facets for group in groups]
    content = sketch(mesh, list(map(_stroke, groups)), facets, survey.in_solid)
    with together(mesh.comm):
        if mesh.comm.rank == 0:
            from r13fem.io.pictures.boundary_drawing import draw_boundaries
            from r13fem.io.pictures.drawing import save_figure

            labels = [length_label(axis, survey.units) for axis in "xyz"[: mesh.dimension]]
            title = path.name.encode(errors="replace").decode()
            save_figure(draw_boundaries(content, labels, title), picture, {"Software": _MARK})
    console.say(f"\nPicture: {picture}")


def _stroke(group: GroupInUse) -> Stroke:
    marked = [word for word in ("baffle", "interface") if word in group.place]
    style = marked[0] if marked else "inside" if group.place == "inside" else "plain"
    legend = ": ".join(filter(None, [group.name, group.condition]))
    legend += f" ({group.place})" * (group.place != "outside")
    faulty = MISSING in group.condition
    return Stroke(group.name, legend, "unnamed" if group.name == UNNAMED else style, faulty)


def _check_room(picture: Path) -> None:
    """Refuse to replace any file but the picture of an earlier check."""
    if picture.is_file():
        with picture.open("rb") as file:
            if _MARK.encode() not in file.read(512):
                raise InputError(
                    f"{picture} is in the way, and is not from an earlier check. Move it, or "
                    "choose another --output."
                )
