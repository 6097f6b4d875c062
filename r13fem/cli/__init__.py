"""The `r13fem` command.

`commands` parses the command line, and calls `run`, `check`, `demos`, `gas_reports` or `doctor`.
`case` reads case files. `console` prints progress, and `job` turns the way that a command ends into
a message and an exit status.
"""

from r13fem.cli.commands import main

__all__ = ["main"]
