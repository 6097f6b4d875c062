"""The two ways r13fem fails, and its one kind of warning."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Something the user gave cannot be used. The command line exits with status 2."""


class SolveError(RuntimeError):
    """A solve failed or was not finite. The command line exits with status 1."""


class R13Warning(UserWarning):
    """The run continues, but its result may be inaccurate or not what was meant."""


def unknown_name(kind: str, given: object, valid: Iterable[object]) -> InputError:
    """The error for a name that is not among the valid ones, with the nearest of them."""
    names = [str(name) for name in valid]
    folded = {name.casefold(): name for name in names}
    nearest = difflib.get_close_matches(str(given).casefold(), folded, n=1, cutoff=0.5)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    listed = ", ".join(repr(name) for name in names) or "none"
    return InputError(f"Unknown {kind} {given!r}.{hint} Valid: {listed}.")


def point_text(point: Iterable[float]) -> str:
    """A point for a message, to six digits on a mesh of any size."""
    return f"[{', '.join(f'{coordinate:.6g}' for coordinate in point)}]"


def percent(share: float) -> str:
    """A share for a message, to two digits."""
    return f"{float(f'{100 * share:.2g}'):g} %"


def quoted(names: Iterable[object]) -> str:
    """Names for a message, such as 'a', 'b' and 'c'."""
    *others, last = map(repr, names)
    return f"{', '.join(others)} and {last}" if others else last
