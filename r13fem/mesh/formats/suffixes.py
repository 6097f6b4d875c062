"""Which format a file's suffix stands for, and how to convert those that are not read.

The advice for COMSOL, Fluent, ANSYS, Exodus and OpenFOAM is untested. A conversion by meshio turns
names into numbers, and for Exodus it needs the package netCDF4.
"""

from pathlib import Path

from r13fem.support.errors import InputError, unknown_name

CAD = (".step", ".iges", ".brep", ".xao")
VTK = (".vtk", ".vtu")
_READ = (".msh", ".geo", ".xdmf", ".med", ".unv", ".bdf", ".inp", ".cgns", *VTK, *CAD)
_RARE = (".mesh", ".neu", ".diff", ".p3d")
_ALIASES = {
    ".msh": ".msh1 .msh2 .msh22 .msh3 .msh4 .msh40 .msh41",
    ".geo": ".geo_unrolled",
    ".xdmf": ".xmf",
    ".med": ".mmed .rmed",
    ".bdf": ".nas .fem",
    ".step": ".stp",
    ".iges": ".igs",
    ".brep": ".brp .rle",
}
_ADVICE = {
    ".stl .ply .ply2 .obj .off .wrl": (
        "It holds only a surface. If that encloses the gas, read a .geo file with the line: "
        'Merge "{name}"; Surface Loop(1) = Surface{{:}}; Volume(1) = {{1}};'
    ),
    ".mphtxt .mphbin .mph": "Export the mesh from COMSOL as NASTRAN (.nas), with its entities.",
    ".dat": "If it is Nastran bulk data, rename it to .bdf. Else export the mesh as that, or CGNS.",
    ".cas .gz .cdb": "Export the mesh from its program as CGNS, Nastran or Abaqus.",
    ".foam .openfoam": (
        "Run foamToVTK and read the .vtu file of the cells, which must not be general polyhedra."
    ),
    ".pvtu .pvd .vtm .vtp .vts .vti .vtr .vtkhdf": "Merge it in ParaView, and save one .vtu file.",
    ".exo .e .ex2 .g .su2 .vol .xml .ugrid .meshb .ele .node .mdpa .f3grid .avs .h5m": (
        "Convert it with: meshio convert {name} {stem}.vtk"
    ),
    ".h5": "Read the .xdmf file that goes with it.",
    ".sldprt .sldasm .ipt .prt .catpart .x_t .x_b .sat .fcstd .f3d .dxf .dwg .scdoc .3dm": (
        "Export the volume of the gas from the CAD program as STEP."
    ),
}


def suffix_of(path: Path) -> str:
    """The usual suffix of a file's format, or an InputError that says how to convert it."""
    suffix = path.suffix.lower()
    suffix = next((usual for usual, others in _ALIASES.items() if suffix in others.split()), suffix)
    if suffix in _READ + _RARE:
        return suffix
    for suffixes, advice in _ADVICE.items():
        if suffix in suffixes.split():
            advice = advice.format(name=path.name, stem=path.stem)
            raise InputError(f"{path} is in a format that r13fem does not read. {advice}")
    raise InputError(
        f"{path}: {unknown_name('kind of mesh file', path.suffix, _READ + _RARE)} Save it as "
        f"one of these, or try: meshio convert {path.name} {path.stem}.vtk"
    )
