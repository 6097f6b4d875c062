"""Choosing which attributes of an XDMF file are the tags of its cells and facets."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from r13fem.mesh.formats.xdmf.data import File, RowView
from r13fem.mesh.formats.xdmf.grids import Grids
from r13fem.mesh.formats.xdmf.topology import Elements
from r13fem.mesh.geometry import reference_vertices
from r13fem.support.errors import quoted


class Tags(NamedTuple):
    """An attribute with one whole number for each element of a block."""

    file: File
    block: Elements
    attribute: Element

    @property
    def name(self) -> str:
        return self.attribute.get("Name", "")

    def read(self, rows: slice) -> np.ndarray:
        """For each of these elements its vertices, in Basix's order, and its tag."""
        with self.file.blamed():
            values, start = _values(self.file, self.attribute), self.block.start
            if len(values) < start + len(self.block.nodes):
                raise ValueError(f"its attribute {self.name!r} has fewer tags than elements")
            tags = values[start + rows.start : start + rows.stop].ravel()
            if (tags != np.rint(tags)).any():
                raise ValueError(f"the tags of its attribute {self.name!r} are not whole numbers")
            vertices = self.block.read(rows)[:, : len(reference_vertices(self.block.shape))]
        return np.column_stack([vertices, tags.astype(np.int64)])


def candidates(mesh: Grids) -> list[Tags]:
    """The attributes that could be tags, in the order of the file.

    An attribute that cannot be read is listed too, and raises an error only if it is chosen.
    """
    return [tags for own in mesh.families for block in own for tags in _of_block(mesh.file, block)]


def _of_block(file: File, block: Elements) -> Iterator[Tags]:
    for attribute in block.grid.findall("Attribute"):
        attribute = file.target(attribute)
        if attribute.get("Center", "").lower() != "cell":
            continue
        try:
            values = _values(file, attribute)
        except (ValueError, LookupError, OSError):
            yield Tags(file, block, attribute)
        else:
            scalar = attribute.get("AttributeType", "Scalar").lower() == "scalar"
            flat = values.data.size == max(values.data.shape, default=0)
            if scalar and flat and not (values[:1000] % 1).any():
                yield Tags(file, block, attribute)


def choose(found: Sequence[Tags], wanted: Sequence[str], of: str) -> tuple[list[Tags], list[str]]:
    """The attributes that give the tags of one dimension, and a note if that was a guess.

    Unless some are `wanted`, each block gives Gmsh's physical groups, or else its first.
    """
    if named := [tags for tags in found if tags.name in wanted]:
        return named, []
    # meshio adds Gmsh's numbers of the geometry's entities, which are not groups.
    found = [tags for tags in found if tags.name != "gmsh:geometrical"]
    ranked = sorted(found, key=lambda tags: tags.name != "gmsh:physical")
    first: dict[int, Tags] = {}
    chosen = [tags for tags in ranked if first.setdefault(id(tags.block), tags) is tags]
    names, taken = ([*dict.fromkeys(tags.name for tags in each)] for each in (found, chosen))
    if len(names) < 2 or taken == ["gmsh:physical"]:
        return chosen, []
    return chosen, [
        f"{chosen[0].file.path} has the attributes {quoted(names)} on its {of}. The tags are "
        f"those of {quoted(taken)}. Set `attribute` to the name of the one that you mean."
    ]


def _values(file: File, attribute: Element) -> RowView:
    return RowView(file.array(file.items(attribute)[0]), 1)
