"""Data as users give them: a `datum` of numbers, `formulas` or `functions`, and `quantities`."""
