"""Saved solutions: `solutions` puts the values and the problem's `record` into an `archive`."""
