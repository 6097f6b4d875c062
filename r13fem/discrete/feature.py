"""Finding the gap, hole or body of a problem on which the Knudsen number is greatest.

Kn is the mean free path over a length. The accuracy of R13 depends on the smallest feature of the
geometry, which may be far smaller than the user's unit of length.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from r13fem.boundaries import Boundary, Opening, Reservoir, Symmetry
from r13fem.discrete.grid import Grid
from r13fem.forms.coordinates import radial_index
from r13fem.mesh.features.bodies import find_bodies
from r13fem.mesh.features.gaps import find_gaps
from r13fem.mesh.features.mirrors import Mirrors, find_mirrors
from r13fem.mesh.features.outline import Feature, Outline
from r13fem.mesh.groups import Key
from r13fem.mesh.periodic import Period
from r13fem.support.errors import quoted
from r13fem.support.parallel import on_root
from r13fem.units import Units


class RarestFeature(NamedTuple):
    """The greatest Kn on any feature, with that feature's description and its width or radius."""

    knudsen: float
    description: str
    size: float
    gap: float  # the width of the gap or hole on which Kn is greatest; without any, the extent
    gap_knudsen: float


def rarest_feature(
    grid: Grid,
    boundaries: Mapping[Key, Boundary],
    knudsen: NDArray[np.float64],
    units: Units | None,
    periods: Sequence[Period] = (),
) -> RarestFeature:
    """Search the walls, given Kn in each owned cell. Collective.

    If the walls form no gap, hole or body, the mesh's extent serves as the length.
    """
    outline = Outline.gather(grid.domain, list(map(grid.mesh.boundary, boundaries)), knudsen)
    greatest = grid.comm.allreduce(knudsen.max(initial=0), max)
    extent = np.ptp(grid.mesh.bounds, axis=1).max()
    whole = float(extent), float(greatest / extent)

    def search() -> RarestFeature:
        radial = radial_index(grid.coordinates)
        walls, mirrors = _walls(outline, list(boundaries.values()), radial)
        walls, features = _features(walls, mirrors, radial, periods, grid.mesh.bounds)
        if not features:
            size = _length(extent, units)
            return RarestFeature(whole[1], f"the domain of size {size}", whole[0], *whole)
        values = [np.mean(walls.knudsen[f.simplices]) / f.size for f in features]
        # Among features with equal Kn, as along a channel, report the most central one.
        equal = np.flatnonzero(values >= 0.999999 * np.max(values))
        places = np.array([features[i].place for i in equal])
        best = equal[np.linalg.norm(places - places.mean(axis=0), axis=1).argmin()]
        keys = list(boundaries)
        names = [keys[i] for i in np.unique(walls.boundary[features[best].simplices])]
        gaps = [(f.size, v) for f, v in zip(features, values, strict=True) if f.kind == "gap"]
        gap = max(gaps, key=lambda pair: pair[1], default=whole)
        words = _describe(features[best], names, units)
        return RarestFeature(float(values[best]), words, features[best].size, *gap)

    return on_root(grid.comm, search)


def _walls(
    outline: Outline, conditions: list[Boundary], radial: int | None
) -> tuple[Outline, Mirrors]:
    """The real walls, and the symmetry planes, which include flat specular walls.

    Openings and reservoirs are neither, since the gas continues beyond them.
    """
    openings = [i for i, each in enumerate(conditions) if isinstance(each, Opening | Reservoir)]
    specular = [
        i
        for i, condition in enumerate(conditions)
        if isinstance(condition, Symmetry) or getattr(condition, "accommodation", 1) == 0
    ]
    mirrors, mirrored = find_mirrors(outline, specular, radial)
    return outline[~mirrored & ~np.isin(outline.boundary, openings)], mirrors


def _features(
    walls: Outline,
    mirrors: Mirrors,
    radial: int | None,
    periods: Sequence[Period],
    bounds: NDArray[np.float64],
) -> tuple[Outline, list[Feature]]:
    """The walls with their periodic images, and the features that lie in the cell itself."""
    if not len(walls):
        return walls, []
    shifts = [period.shift for period in periods]
    reach = np.max(np.abs([0 * bounds[:, 0], *shifts]), axis=0) / 2
    if periods:
        walls = walls.repeated(shifts, bounds + np.outer(reach + walls.grain, [-1, 1]))
    found = [*find_gaps(walls, mirrors), *find_bodies(walls, mirrors, radial)]
    # Further out the images end, and leave edges and pieces that the device does not have.
    limits = np.where(reach > 0, np.ptp(bounds, axis=1) / 2 + reach / 10, np.inf)
    return walls, [f for f in found if (abs(f.place - bounds.mean(axis=1)) <= limits).all()]


def _describe(feature: Feature, keys: list[Key], units: Units | None) -> str:
    size, names = _length(feature.size, units), quoted(keys)
    step = 10 ** np.floor(np.log10(feature.size) - 1)
    place = ", ".join(f"{x:.9g}" for x in np.round(feature.place / step) * step + 0)
    if feature.kind == "body":
        return f"the body {names} of radius {size} at [{place}]"
    if len(keys) > 1:
        return f"the gap of {size} between {names} at [{place}]"
    return f"the gap or hole of {size} in {names} at [{place}]"


def _length(size: float, units: Units | None) -> str:
    if units is None:
        return f"{size:.3g}"
    metres = float(f"{size * units.length:.3g}")
    prefix = int(np.clip(-np.floor(np.log10(metres) / 3 + 1e-9), 0, 3))
    return f"{metres * 1000**prefix:.4g} {('m', 'mm', 'um', 'nm')[prefix]}"
