"""The `r13fem` command.

console, job: printing, and how a command ends
case: case files
run: a case, solved into a folder of results
commands: the command line, which calls `run`, `demos`, `gas_reports` or `doctor`
"""

from r13fem.cli.commands import main

__all__ = ["main"]
