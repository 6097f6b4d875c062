"""Run as a script, in a process of its own: mesh the .geo file argv[1] into the file argv[2].

Further arguments go to Gmsh as on its command line.
"""

import sys

NO_GMSH, FAILED = 3, 4


def main(source: str, target: str, *options: str) -> int:
    sys.modules["numpy"] = None  # type: ignore[assignment]  # Gmsh starts faster without it
    try:
        import gmsh

        gmsh.initialize(["gmsh", *options], readConfigFiles=False)
    except (ImportError, OSError, AttributeError) as error:
        print(error, file=sys.stderr)
        return NO_GMSH
    try:
        gmsh.open(source)
        dimension = max(gmsh.model.getDimension(), 0)
        # A script that meshes by itself may have gone on to refine or crack the result.
        if not gmsh.model.mesh.getElementTypes(dimension):
            gmsh.model.mesh.generate(dimension)
        gmsh.option.setNumber("Mesh.SaveAll", not gmsh.model.getPhysicalGroups(dimension))
        gmsh.option.setNumber("Mesh.MshFileVersion", 4.1)
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.write(target)
    except Exception as error:  # Gmsh raises nothing more specific
        print(f"Error : {error}", file=sys.stderr)
        return FAILED
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
