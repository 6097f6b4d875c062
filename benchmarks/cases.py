"""The benchmark problems, as case files, with the fields that they should give."""

import json
from functools import cache
from math import inf
from pathlib import Path
from typing import Any

import numpy as np
from measure import Case, Fields

import r13fem

(_RING,) = json.loads(
    (Path(__file__).parent.parent / "tests/reference/annulus_rotation.json").read_text()
)
_CHI = _RING["boundaries"]["inner"]["accommodation"]
_SHELL_OPENINGS = {
    "inner": {"temperature": 1, "permeability": 0.01},
    "outer": {"temperature": 2, "permeability": 100, "velocity": [1, 0, 0]}
    | {"pressure": "-0.027*x/hypot(x, y, z)"},
}

# Spread evenly through the shell, as (distance along the flow, distance from the axis, angle).
_cube, _cosine, _angle = np.random.default_rng(0).uniform([1 / 8, -1, 0], [8, 1, 7], (400, 3)).T
_MERIDIAN = np.cbrt(_cube)[:, None] * np.c_[_cosine, np.sqrt(1 - _cosine**2)]
_TURNS = np.array(
    [[[1, 0, 0], [0, np.cos(a), -np.sin(a)], [0, np.sin(a), np.cos(a)]] for a in _angle]
)


def ring(cells: list[int], degree: int, grading: float = 3) -> Case:
    """Counter-rotating cylinders at different temperatures, Kn = 0.1."""
    return {
        "mesh": {"shape": "annulus", "cells": cells, "grading": grading, "order": degree},
        "gas": {"eta": 5, "knudsen": _RING["knudsen"]},
        "boundaries": {name: {"type": "wall"} | wall for name, wall in _RING["boundaries"].items()},
        "problem": {"degree": degree},
        "output": {"probes": _RING["points"], "pictures": False},
    }


def ring_fields() -> Fields:
    """The ring's fields at 300 points, from an independent solution by collocation."""
    return _RING["fields"]


def shell(cells: list[int], grading: float = 2) -> Case:
    """Flow past a sphere inside a larger, open one, Kn = 0.2."""
    points = np.einsum("nij,nj->ni", _TURNS[:, :, :2], _MERIDIAN)
    common = {"type": "opening", "accommodation": _CHI}
    return {
        "mesh": {"shape": "shell", "cells": cells, "grading": grading},
        "gas": {"eta": 5, "knudsen": 0.2},
        "boundaries": {name: common | data for name, data in _SHELL_OPENINGS.items()},
        "output": {"probes": points.tolist(), "pictures": False},
    }


@cache
def shell_fields() -> Fields:
    """The shell's fields at 400 points, from a far finer solution in axisymmetric coordinates.

    That agrees with the exact solution in fenicsR13's tests to about 1e-4.
    """
    flat = axisymmetric_shell().sample(_MERIDIAN)
    rules = {1: "n->n", 2: "nia,na->ni", 3: "nia,njb,nab->nij"}
    return {n: np.einsum(rules[f.ndim], *[_TURNS] * (f.ndim - 1), f) for n, f in flat.items()}


def axisymmetric_shell() -> r13fem.Solution:
    description, arrays = r13fem.rectangle_mesh((24, 200), (6, 1)).to_arrays()
    radius, angle = 0.5 * 4 ** arrays["points"][:, 0], np.pi * arrays["points"][:, 1]
    arrays["points"] = radius[:, None] * np.c_[np.cos(angle), np.sin(angle)]
    openings: list[Any] = list(_SHELL_OPENINGS.values())
    inner, outer = (r13fem.Opening(accommodation=_CHI, **data) for data in openings)
    boundaries = {
        "left": inner,
        "right": outer,
        "bottom": r13fem.Symmetry(),
        "top": r13fem.Symmetry(),
    }
    mesh, gas = r13fem.Mesh.from_arrays(description, arrays), r13fem.Gas.maxwell()
    return r13fem.Problem(mesh, gas, 0.2, boundaries, coordinates="axisymmetric").solve()


def flow(shape: str, cells: Any, knudsen: float, equations: str, gas: str = "") -> Case:
    """A problem for either set of equations, of hard spheres unless a gas is named.

    The rectangle and the box have a sliding lid. The annulus has an unevenly warm cylinder inside a
    turning one, and the shell has such a sphere in a stream.
    """
    lid = {"top": {"type": "wall", "velocity": [1, 0, 0]}, '"*"': {"type": "wall"}}
    warm = {"inner": {"type": "wall", "temperature": "x"}}
    boundaries = {
        "rectangle": lid,
        "box": lid,
        "annulus": warm | {"outer": {"type": "wall", "velocity": ["-y", "x"]}},
        "shell": warm | {"outer": {"type": "reservoir", "velocity": [1, 0, 0]}},
    }
    return {
        "mesh": {"shape": shape, "cells": cells, "grading": 2},
        "gas": ({"name": gas} if gas else {"eta": inf}) | {"knudsen": knudsen},
        "boundaries": boundaries[shape],
        "problem": {"equations": equations},
        "output": {"pictures": False},
    }


def paper_channel() -> Case:
    """A sudden start at the paper's resolution: 8,000 steps on 1,000 linear elements."""
    moving = {"type": "wall", "temperature": 0.2, "velocity": [0, 0.2, 0]}
    return {
        "mesh": {"shape": "channel", "cells": 1000},
        "gas": {"eta": 10, "knudsen": 0.1},
        "boundaries": {"left": {"type": "wall"}, "right": moving},
        "problem": {"degree": 1},
        "time": {"end": 2, "step": 1 / 4000},
    }
