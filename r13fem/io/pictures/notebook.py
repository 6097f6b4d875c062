"""Showing figures in a Jupyter notebook, each of them once.

A notebook draws Matplotlib figures only after pyplot has started its inline backend. This package
does without pyplot, which keeps every figure alive, so it hands the notebook the image itself.
"""

import sys
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from r13fem.io.pictures.drawing import encoded

_HOOK = "_ipython_display_"  # the attribute that IPython calls to display an object
_waiting: list[Figure] = []  # to be shown when the cell ends


def present(figure: Figure, unasked: bool = True) -> None:
    """Have a notebook show a figure once. Outside a notebook this does nothing.

    The figure appears when it is displayed or is the cell's value. If neither happens and `unasked`
    is true, it appears when the cell ends, as a figure of pyplot does.
    """
    shell = _kernel_shell()
    if shell is None or (figure.canvas.manager and not _is_inline(figure)):
        return
    vars(figure)[_HOOK] = partial(_display, figure)
    if unasked:
        _waiting.append(figure)
        shell.events.register("post_execute", _display_waiting)


def _display(figure: Figure) -> None:
    from IPython.display import display

    if _is_inline(figure):
        # Closing keeps pyplot from showing the caller's figure again when the cell ends.
        del vars(figure)[_HOOK]
        display(figure)
        sys.modules["matplotlib.pyplot"].close(figure)
        return
    if figure in _waiting:
        _waiting.remove(figure)
    size = {"width": round(100 * figure.get_figwidth())}
    forms = {"image/png": encoded(figure, "png"), "text/plain": repr(figure)}
    display(forms, raw=True, metadata={"image/png": size})


def _display_waiting() -> None:
    while _waiting:
        _display(_waiting[0])


def _is_inline(figure: Figure) -> bool:
    """Whether the figure belongs to pyplot, and pyplot draws into the notebook."""
    return bool(figure.canvas.manager) and "inline" in sys.modules["matplotlib"].get_backend()


def _kernel_shell() -> Any:
    """The IPython shell if this process is a notebook's kernel, and otherwise None."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None
