"""Taking a mesh apart without changing its shape.

`splitting` divides cells into simplices. `cuts` opens the mesh along thin baffles, and where cells
only touch. `pieces` makes regions into meshes of their own.
"""
