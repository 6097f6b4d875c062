"""Abaqus and CalculiX .inp files, whose element sets, surfaces and node sets become groups.

A node set stands for the outer facets between its nodes. The file must have one part, and at most
one instance of it. If the part and the assembly each have a set "Set-1", the part's is named after
the instance, as in "Part-1-1.Set-1".

Gmsh writes this format but cannot read it. meshio knows few of its elements, and no surfaces.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from r13fem.mesh.formats.abaqus_cards import (
    Card,
    NumberedElements,
    outer_sides,
    read_cards,
    read_elements,
    sides_of,
)
from r13fem.mesh.formats.contents import Contents, ElementBlock, to_listing
from r13fem.mesh.formats.gmsh_elements import ElementType
from r13fem.mesh.formats.listing import Listing
from r13fem.mesh.records import keys
from r13fem.support.errors import InputError

_NO_CELL = re.compile(r"SPRING|DASHPOT|MASS|CONN|GAP|D?COUP|ROTARY|HEATCAP|D$")
_GENERATORS = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}


def read_inp(path: Path) -> Listing:
    """The mesh of the file's one part."""
    deck = _Deck()
    for card in read_cards(path):
        try:
            deck.read(card)
        except (ValueError, LookupError) as error:
            reason = f"it lacks {error}" if isinstance(error, KeyError) else error
            raise InputError(f"Cannot read *{card.keyword} in {path}: {reason}.") from None
    if not deck.points or not deck.elements:
        raise InputError(f"{path} is no Abaqus mesh: it needs *NODE and *ELEMENT.")
    return to_listing(deck.contents(), str(path), all_cells=True)


class _Deck:
    """The nodes, elements and sets of the cards read so far. Sets go by their upper-case names."""

    def __init__(self) -> None:
        self.tags: list[np.ndarray] = []
        self.points: list[np.ndarray] = []
        self.elements: list[NumberedElements] = []
        self._sets: dict[str, dict[str, list[np.ndarray]]] = {
            kind: defaultdict(list) for kind in ("ELSET", "NSET")
        }
        self._surfaces: dict[str, list[tuple[np.ndarray, int]]] = defaultdict(list)
        self._spelling: dict[str, str] = {}
        self._seen: list[str] = []
        self._instance, self._placement = "", np.empty(0)
        self._of_part: set[str] = set()

    def read(self, card: Card) -> None:
        keyword, options, _ = card
        if keyword in ("PART", "INSTANCE") and keyword in self._seen:
            raise ValueError("it has several, which share no nodes. Merge them into one part")
        moved = keyword == "SYSTEM" and card.body.strip()
        if keyword in _GENERATORS or moved or options.get("SYSTEM", "R").upper() != "R":
            raise ValueError("nodes and elements must be listed one by one, in global coordinates")
        if keyword == "INSTANCE":
            self._instance, self._placement = options["NAME"], card.numbers(float)
        elif keyword == "END INSTANCE":
            self._of_part = {*self._sets["ELSET"], *self._sets["NSET"], *self._surfaces}
        elif keyword == "NODE" and card.body.strip() and "END INSTANCE" not in self._seen:
            self._add("NSET", card, self._read_nodes(card))  # later ones are reference points
        elif keyword == "ELEMENT" and card.body.strip():
            if not _NO_CELL.match(options["TYPE"].upper()):
                self.elements.append(read_elements(card))
                self._add("ELSET", card, self.elements[-1].numbers)
        elif keyword in self._sets:
            self._add(keyword, card, self._read_set(card))
        elif keyword == "SURFACE":
            self._read_surface(card)
        self._seen.append(keyword)

    def _read_nodes(self, card: Card) -> np.ndarray:
        width = len(re.findall(r"[^,\s]+", card.body.lstrip().partition("\n")[0]))
        numbers = card.numbers(float)
        if len(numbers) != width * len(re.findall(r"\S.*", card.body)):
            numbers, width = np.array([[*line, 0, 0, 0][:4] for line in card.lines()], float), 4
        table = np.pad(numbers.reshape(-1, width), [(0, 0), (0, 3)])
        self.tags.append(table[:, 0].astype(np.int64))
        self.points.append(table[:, 1:4])
        return self.tags[-1]

    def _read_set(self, card: Card) -> np.ndarray:
        if "GENERATE" in card.options:
            spans = [[*map(int, line), 1][:3] for line in card.lines()]
            return np.concatenate([np.arange(low, high + 1, step) for low, high, step in spans])
        if not re.search(r"[^\d,\s]", card.body):
            return card.numbers(int)
        words = [word for line in card.lines() for word in line]
        return np.concatenate([self._members(card.keyword, word) for word in words])

    def _read_surface(self, card: Card) -> None:
        kind, name = card.options.get("TYPE", "ELEMENT").upper(), card.options["NAME"]
        self._make_room(name.upper())
        self._spelling.setdefault(name.upper(), name)
        for word, *face in card.lines() if kind in ("ELEMENT", "NODE") else ():
            if kind == "NODE":
                self._sets["NSET"][name.upper()].append(self._members("NSET", word))
            else:
                side = re.fullmatch(r"[SE](\d)", "".join(face[:1]).upper())
                self._surfaces[name.upper()].append(
                    (self._members("ELSET", word), int(side[1]) if side else 0)
                )

    def _add(self, kind: str, card: Card, members: np.ndarray) -> None:
        if name := card.options.get(kind):
            self._make_room(name.upper())
            self._sets[kind][name.upper()].append(members)
            # Abaqus hides the sets that it makes for itself. Gmsh makes one for each entity.
            entity = card.keyword == "ELEMENT" and re.fullmatch(r"(Line|Surface|Volume)\d+", name)
            if "INTERNAL" not in card.options and not name.startswith("_") and not entity:
                self._spelling.setdefault(name.upper(), name)

    def _make_room(self, key: str) -> None:
        """A part and the assembly may each have a "Set-1". The part's is then "Instance.Set-1"."""
        if key not in self._of_part:
            return
        self._of_part.remove(key)
        full = f"{self._instance.upper()}.{key}"
        tables: list[dict[str, Any]] = [*self._sets.values(), self._surfaces]
        for table in tables:
            if key in table:
                table[full] = table.pop(key)
        if key in self._spelling:
            self._spelling[full] = f"{self._instance}.{self._spelling.pop(key)}"

    def _members(self, kind: str, word: str) -> np.ndarray:
        """A number or a set, which may have its instance's name before a dot."""
        for name in word.strip('"').upper(), word.rpartition(".")[2].strip('"').upper():
            if name.isdigit():
                return np.array([int(name)])
            if name in self._sets[kind]:
                return np.concatenate(self._sets[kind][name])
        raise ValueError(f"it uses the set {word}, which is not defined before")

    def contents(self) -> Contents:
        """The file's contents, with groups numbered from 1 in order of first occurrence."""
        contents = Contents(self.tags, [_placed(x, self._placement) for x in self.points])
        contents.blocks.extend(_block(each.type, each.nodes, 0) for each in self.elements)
        dimension = max(each.type.dimension for each in self.elements)
        cells = [each for each in self.elements if each.type.dimension == dimension]
        outline = outer_sides(cells)
        for number, (key, name) in enumerate(self._spelling.items(), start=1):
            contents.names.update({(d, number): name for d in range(4)})
            for kind, nodes in self._group(key, dimension, outline):
                contents.blocks.append(_block(kind, nodes, number))
        return contents

    def _group(
        self, key: str, dimension: int, outline: list[tuple[ElementType, np.ndarray]]
    ) -> list[tuple[ElementType, np.ndarray]]:
        faces = []
        for members, side in self._surfaces.get(key, []):
            for kind, nodes in self._among(members):
                if kind.dimension < dimension:
                    faces.append((kind, nodes))
                elif side:
                    faces += sides_of(kind, nodes)[side - 1 : side]
                else:  # a surface without a side is the free surface of its elements
                    free = np.concatenate([keys(face) for _, face in sides_of(kind, nodes)])
                    faces += [(k, face[np.isin(keys(face), free)]) for k, face in outline]
        own = self._among(self._members("ELSET", key)) if key in self._sets["ELSET"] else []
        if faces or key not in self._sets["NSET"] or any(k.dimension < dimension for k, _ in own):
            return own + faces
        # For a face of the geometry, Abaqus lists its nodes, and the cells along it as well.
        members = self._members("NSET", key)
        filled = own or [(each.type, each.nodes) for each in self.elements]
        if all(np.isin(nodes, members).all() for _, nodes in filled):
            return own
        return [(kind, nodes[np.isin(nodes, members).all(axis=1)]) for kind, nodes in outline]

    def _among(self, members: np.ndarray) -> list[tuple[ElementType, np.ndarray]]:
        found = [(each.type, each.nodes[np.isin(each.numbers, members)]) for each in self.elements]
        return [(kind, nodes) for kind, nodes in found if len(nodes)]


def _block(kind: ElementType, nodes: np.ndarray, group: int) -> ElementBlock:
    return ElementBlock(kind, nodes, np.full((len(nodes), 1), group))


def _placed(points: np.ndarray, placement: np.ndarray) -> np.ndarray:
    """An instance is moved by a vector, then turned about the line through two points."""
    if len(placement) >= 3:
        points = points + placement[:3]
    if len(placement) == 10:
        from scipy.spatial.transform import Rotation  # slow to import

        start, axis = placement[3:6], placement[6:9] - placement[3:6]
        turn = Rotation.from_rotvec(placement[9] * axis / np.linalg.norm(axis), degrees=True)
        points = start + turn.apply(points - start)
    return points
