"""Finer meshes from a given one, which keep its groups, periodic faces and exact geometry.

`meshes` has the three operations, which work on the whole mesh in the form of `cells`. `cutting`
bisects cells. `layers` cuts thin cells along walls and at sharp corners (`ridges`), and `prisms`
merges them. Wall nodes are put on a known geometry by `snapping`, or on a fitted one by `rounding`,
and `moving` shifts the nodes behind them to make room.
"""

from r13fem.mesh.refinement.meshes import curved, layered, refined

__all__ = ["curved", "layered", "refined"]
