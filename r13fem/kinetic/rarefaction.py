"""The measures of rarefaction in common use."""

import math

from r13fem.kinetic.gas import Gas
from r13fem.support.checks import checked_positive
from r13fem.support.errors import unknown_name

MEASURES = ("paper", "bird", "delta")


def convert_knudsen(gas: Gas, value: float, source: str, target: str = "paper") -> float:
    """Convert a value from the measure `source` to the measure `target`, for the same length L.

    "paper"  μ1 √(RT)/(p L), with the first approximation μ1 of the viscosity: this package's Kn
    "bird"   the mean free path of variable hard spheres with the gas's μ1 and ω, over L
    "delta"  the rarefaction parameter p L/(μ √(2RT)), with the true viscosity μ
    """
    for measure in (source, target):
        if measure not in MEASURES:
            raise unknown_name("measure of rarefaction", measure, MEASURES)
    value = checked_positive(value, f"The {source!r} measure of rarefaction")
    bird = math.sqrt(math.pi / 2) * 15 / ((5 - 2 * gas.omega) * (7 - 2 * gas.omega))
    delta = 1 / (math.sqrt(2) * gas.coefficients().viscosity)
    knudsen = {"paper": value, "bird": value * bird, "delta": delta / value}[source]
    return {"paper": knudsen, "bird": knudsen / bird, "delta": delta / knudsen}[target]
