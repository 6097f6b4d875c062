"""Saving solutions and loading them again.

`solutions` has `save` and `load`. `record` describes the problem as JSON, `archive` is the file
that holds that description and the arrays, and `version_1` reads the first format's values.
"""
