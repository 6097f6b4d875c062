"""Named sets of facets or cells: finding one, and checking that a choice covers the mesh."""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from mpi4py import MPI

import dolfinx
import numpy as np

from r13fem.mesh.exchange import extent
from r13fem.mesh.records import unique
from r13fem.support.errors import InputError, unknown_name

type Key = str | int

UNNAMED = "(unnamed)"  # how reports and pictures call the facets or cells that are in no group


@dataclass(frozen=True, eq=False)
class Group:
    """A physical group. Groups may overlap, and one without a name goes by its number."""

    number: int
    name: str
    members: np.ndarray  # sorted local indices


def find(groups: Sequence[Group], key: Key, kind: str, listed: Iterable[str]) -> list[Group]:
    """The groups that a name or number stands for. A string is tried as a name first."""
    text = _canonical(str(key))
    named = [group for group in groups if _canonical(group.name) == text]
    numbered = [group for group in groups if str(group.number) == text]
    found = (named or numbered) if isinstance(key, str) else numbered
    if not found:
        raise unknown_name(kind, key, listed)
    return found


def union(groups: Sequence[Group]) -> np.ndarray:
    """The sorted members of any of the groups."""
    return unique(np.concatenate([group.members for group in groups]))


def _canonical(name: str) -> str:
    # An accented letter is one code point on most systems, and two on some.
    return unicodedata.normalize("NFC", name).strip()


@dataclass(frozen=True)
class Cover:
    """A check that each of the owned `entities`, of dimension `dim`, is given exactly one `thing`.

    `thing` is the noun for messages, such as "boundary condition".
    """

    domain: dolfinx.mesh.Mesh
    dim: int
    entities: np.ndarray
    thing: str
    remedy: str = ""  # for entities that have none

    def check(self, chosen: Sequence[tuple[Key, np.ndarray]], known: Sequence[Group]) -> None:
        """Raise on every rank unless the chosen sets hold each entity exactly once."""
        counts = np.zeros(len(self.entities), np.int32)
        for _, members in chosen:
            counts += np.isin(self.entities, members)
        twice, never = self.entities[counts > 1], self.entities[counts == 0]
        if self._count(twice):
            keys = [repr(key) for key, members in chosen if self._count(twice, members)]
            raise InputError(
                f"{' and '.join(keys)} overlap, so there is more than one {self.thing} for "
                f"{self._describe(twice)}. Use groups that do not overlap."
            )
        if self._count(never):
            missing = self._list_missing(never, known)
            raise InputError(f"There is no {self.thing} for {missing}. {self.remedy}".strip())

    def _list_missing(self, missing: np.ndarray, known: Sequence[Group]) -> str:
        entries, nameless = [], missing
        for group in known:
            if self._count(missing, group.members):
                inside = np.intersect1d(missing, group.members)
                entries.append(f"{group.name!r} ({self._describe(inside)})")
                nameless = np.setdiff1d(nameless, inside)
        if self._count(nameless):
            cure = "" if self.remedy else ". Add one"
            entries.append(f"{self._describe(nameless)}, in no physical group{cure}")
        return ", nor for ".join(entries)

    def _count(self, entities: np.ndarray, among: np.ndarray | None = None) -> int:
        local = len(entities) if among is None else np.isin(entities, among).sum()
        return self.domain.comm.allreduce(int(local), MPI.SUM)

    def _describe(self, entities: np.ndarray) -> str:
        return describe_entities(self.domain, self.dim, entities)


def describe_entities(domain: dolfinx.mesh.Mesh, dim: int, entities: np.ndarray) -> str:
    """How many of these owned cells or facets there are on all ranks, and where."""
    topology, geometry = domain.topology, domain.geometry
    topology.create_connectivity(dim, topology.dim)
    nodes = dolfinx.mesh.entities_to_geometry(domain, dim, entities.astype(np.int32))
    box = extent(domain.comm, geometry.x[nodes.ravel(), : geometry.dim])
    count = domain.comm.allreduce(len(entities))
    noun = "cell" if dim == topology.dim else "facet"
    return f"{count} {noun}{'s' * (count != 1)} at {describe_box(box)}"


def describe_box(box: np.ndarray) -> str:
    """A bounding box (dimension, 2) in words: 'x = 0, y from 0 to 1'."""
    box = np.where(abs(box) > 1e-12 * abs(box).max(), box, 0.0)
    ends = [(f"{low:.6g}", f"{high:.6g}") for low, high in box]
    return ", ".join(
        f"{axis} = {low}" if low == high else f"{axis} from {low} to {high}"
        for axis, (low, high) in zip("xyz", ends, strict=False)
    )
