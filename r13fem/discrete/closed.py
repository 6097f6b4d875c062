"""Checks that each connected part of the mesh has a unique steady state.

Arrays have one entry for each part.
"""

from collections.abc import Callable, Sequence

from mpi4py import MPI

import numpy as np
from numpy.typing import NDArray

from r13fem.support.errors import InputError, point_text
from r13fem.support.parallel import warn

type Naming = Callable[[NDArray[np.bool_]], str]  # names the first part in a mask, for a message

# Interpolating the data leaves a small net inflow. These limits are fractions of the gross flow.
_REFUSED_SHARE, _WARNED_SHARE = 1e-2, 1e-4


def part_name(count: int, point: Sequence[float]) -> str:
    """What a message calls the part that contains `point`, in a mesh of `count` parts."""
    if count == 1:
        return "the domain"
    return f"the part of the mesh that contains the point {point_text(point)}"


def check_gripped(specular: NDArray[np.bool_], name: Naming) -> None:
    """Refuse parts whose boundaries are all specular or periodic, and so exert no friction."""
    if specular.any():
        raise InputError(
            f"The steady solution is undetermined: every boundary of {name(specular)} "
            "is specular or periodic, so nothing sets its temperature or stops it sliding. Give it "
            "a wall with an accommodation above 0, or follow the flow in time."
        )


def check_net_flow(
    comm: MPI.Comm,
    net: NDArray[np.float64],
    gross: NDArray[np.float64],
    noise: float,
    roundoff: float,
    name: Naming,
) -> None:
    """Refuse a net mass flow into a closed part, or warn if it is small enough to be removed.

    `net` is inflow minus outflow, and `gross` their sum. `noise` is the spurious inflow that a
    tangential velocity causes on the flat facets of a curved wall.
    """
    if (wrong := abs(net) > _REFUSED_SHARE * gross + noise + roundoff).any():
        raise InputError(
            f"There is no steady state: {name(wrong)} is closed, but mass_source, inflows and "
            f"the walls' normal velocities put a net mass flow of {net[wrong][0]:.3g} (in "
            "model units) into it. Balance them, add an Opening or a Reservoir, or follow the flow "
            "in time."
        )
    if (doubtful := abs(net) > _WARNED_SHARE * gross + noise / 10 + roundoff).any():
        share = max(abs(net[doubtful]) / gross[doubtful])
        warn(
            comm,
            f"Inflow and outflow of {name(doubtful)} differ by {share:.2%} of their sum "
            "on this mesh. The difference is taken out evenly.",
        )
