"""The gaps, holes and bodies of a mesh, found from the shape of its walls alone.

`outline` and `mirrors` describe the walls. `gaps` grows `balls` from `seeds`; `bodies` is apart.
"""
