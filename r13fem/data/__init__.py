"""Reading a problem's data: its boundary values, sources, initial fields and Kn.

Users give these as numbers, text or Python functions. `datum` turns each into one kind of object,
with the help of `formulas` and `functions`. `quantities` and `unit_text` read physical units, and
`gradients` differentiates the result.
"""
