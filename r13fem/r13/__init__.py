"""The R13 equations on a mesh: assembling, preconditioning and solving them.

`equations` is the entry point. `weak_form` compiles the terms of `r13fem.forms`, `coupling` adds
solids and periodic faces, `system` solves, and `state` evaluates the results.
"""
