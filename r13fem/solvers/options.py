"""A user's `petsc_options`: how PETSc wants them spelt, and which of them it objects to."""

import os
import re
from collections.abc import Mapping

from petsc4py import PETSc

from r13fem.support.errors import InputError

type Options = Mapping[str, str | float | bool | None]

# These take the name of a viewer, and so no truth value: they are on by being there.
_PRINTING = re.compile("monitor|view|converged_(reason|rate)")
_ON, _OFF = ("true", "yes", "on", "1"), ("false", "no", "off", "0")

# PETSc's codes for a lack of memory, zero pivots, a failure in another library, a floating point
# exception and no convergence. An option is seldom the cause of those.
_NUMERICAL = (55, 71, 72, 76, 81, 82, 91)


def spelt_for_petsc(options: Options) -> Options:
    """Without leading dashes, with flags as PETSc takes them, and with 1e3 as a whole number."""
    spelt = {}
    for name, value in options.items():
        if not isinstance(name, str):
            raise InputError(f"petsc_options needs names such as 'ksp_rtol', not {name!r}.")
        if isinstance(value, float) and value.is_integer() and abs(value) < 2**31:
            value = int(value)
        word = str(value).lower() if _PRINTING.search(name) else ""
        if word not in _OFF:
            spelt[name.lstrip("-")] = None if word in _ON else value
    return spelt


def check_files(options: Options) -> None:
    """Refuse a viewer's file that cannot be written. PETSc would fail on rank 0 alone, and hang."""
    for name, value in options.items():
        if _PRINTING.search(name) and ":" in str(value):
            file = str(value).split(":")[1]  # of type:file:format
            target = file if os.path.exists(file) else os.path.dirname(file) or "."
            if file and (os.path.isdir(file) or not os.access(target, os.W_OK)):
                raise InputError(f"petsc_options has {name} = {value!r}, but cannot write {file}.")


def petsc_message(error: PETSc.Error) -> str:
    """What PETSc says, without its traceback and the rank that starts each line."""
    lines = [re.sub(r"^\[\d+\] ", "", line).strip() for line in str(error).splitlines()]
    calls = [i for i, line in enumerate(lines) if re.match(r"\w+\(\) at ", line)]
    kind, *details = lines[max(calls, default=-1) + 1 :] or lines
    return (details[0] if details else kind).rstrip(".")


def refusal(given: Options, error: PETSc.Error) -> InputError | None:
    """An InputError that blames the options which PETSc quotes, or None for a numerical error."""
    if not given or error.ierr in _NUMERICAL:
        return None
    message = petsc_message(error)
    quoted = {
        name: value
        for name, value in given.items()
        if name in message or re.search(rf"\b{re.escape(str(value))}\b", message, re.IGNORECASE)
    }
    return InputError(f"PETSc refused petsc_options {quoted or given}: {message}.")
