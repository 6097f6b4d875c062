"""The names by which case files and saved solutions know the boundary conditions."""

from typing import Any

from r13fem.boundaries import Opening, Symmetry, Wall

BOUNDARIES: dict[str, type[Any]] = {"wall": Wall, "opening": Opening, "symmetry": Symmetry}
