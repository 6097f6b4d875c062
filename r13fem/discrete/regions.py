"""Warnings that a region which is filled with gas was probably meant to be solid or left out.

Every cell counts as gas by default. The signs of a mistake are a name such as "silicon", and a thin
baffle around the whole region. Giving `regions`, or `knudsen` by region, silences the warnings.
"""

import re
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from r13fem.mesh import Mesh
from r13fem.mesh.geometry import cell_facets, owned_facets
from r13fem.mesh.groups import Key
from r13fem.support.errors import quoted

_SOLID = re.compile(
    r"\b(solids?|substrate|wafer|metal|insulator|dielectric|ceramic|plastic|polymer|(poly)?silicon"
    r"|si|sio|sin|sic|oxide|nitride|silica|glass|pyrex|quartz|sapphire|alumina|diamond|graphite"
    r"|steel|iron|copper|cu|brass|alumini?um|gold|silver|platinum|nickel|titanium|tungsten"
    r"|pdms|pmma|ptfe|teflon|polyimide|kapton|epoxy)\b"
)
_GAS = re.compile(r"\b(gas|air|fluid|vapou?r|vacuum|gap|cavity|channel|side|near|above|below)\b")
_REMEDY = (
    "Name the regions of gas in read_mesh's `regions` (in a case file, mesh.regions), even if "
    "that is all of them, or make the others `solids`."
)


def named_as_solids(gas: Mesh) -> str:
    """A warning about regions of gas that are named after a solid; "" if there are none."""

    def is_solid(name: str) -> bool:
        words = " ".join(re.findall("[A-Za-z]+", name) + re.findall("[A-Z][a-z]{2,}", name)).lower()
        return bool(_SOLID.search(words) and not _GAS.search(words))

    if len(gas.region_names) > 1 and (names := list(filter(is_solid, gas.region_names))):
        return f"Gas fills {quoted(names)}, which by its name is a solid. {_REMEDY}"
    return ""


def closed_off(mesh: Mesh, baffles: Mapping[Key, NDArray[np.int32]], solids: list[Key]) -> str:
    """A warning about regions that baffles seal off from the other gas; "" if there are none."""
    if not baffles:
        return ""
    comm, facets, gas = mesh.comm, cell_facets(mesh.domain), ~mesh.cells_of(solids)
    regions, between = [], dict[Key, int]()
    for name in mesh.region_names:
        inside = mesh.cells_of([name])
        border = np.intersect1d(facets[gas & inside], facets[gas & ~inside])
        border = border[border < owned_facets(mesh.domain)]
        shut = {k: comm.allreduce(np.isin(border, each).sum()) for k, each in baffles.items()}
        if 0 < sum(shut.values()) == comm.allreduce(len(border)):
            regions.append(name)
            between |= {key: count for key, count in shut.items() if count}
    if not regions:
        return ""
    return (
        f"The thin wall {quoted(between)} closes off the whole of {quoted(regions)}, and gas fills "
        f"both its sides. {_REMEDY}"
    )
