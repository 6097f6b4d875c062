"""Checks of a mesh that is read, since a faulty one can give a plausible but wrong flow.

For single cells, `quality` refuses flat and inverted ones, unless `mending` can repair them. For
the whole domain, `soundness` looks for overlapping and unjoined parts (`contacts`) among the
exterior facets (`skin`), and for cells that meet only in a vertex or an edge (`pinches`).
"""
