"""Measuring the gaps, holes and bodies of a mesh, from the shape of its walls alone.

Their sizes give the local Knudsen numbers that decide whether R13 is accurate. `outline` describes
the walls, and `mirrors` the symmetry planes. `gaps` measures gaps and holes by growing `balls` from
`seeds` on the walls. `bodies` measures the objects that the gas surrounds.
"""
