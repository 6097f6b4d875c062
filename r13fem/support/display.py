"""Tables of text for people to read: in columns for a terminal, or as HTML for a notebook."""

from collections.abc import Sequence
from html import escape

type TextRows = Sequence[Sequence[str]]  # row by row


def heading(name: str, unit: str) -> str:
    """A column's name with its unit."""
    return f"{name} [{unit}]" if unit else name


def aligned(rows: TextRows) -> str:
    """Rows of text in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def mime_bundle(caption: str, tables: Sequence[TextRows]) -> dict[str, str]:
    """A caption and tables, each with a header row, in the two forms that IPython chooses from."""
    # The classes keep a notebook from typesetting what lies between two dollar signs.
    html = f'<div class="tex2jax_ignore mathjax_ignore"><p>{escape(caption)}</p>'
    for header, *rows in tables:
        body = "".join(_html_row("td", row) for row in rows)
        html += f"<table><thead>{_html_row('th', header)}</thead><tbody>{body}</tbody></table>"
    text = "\n\n".join([caption, *map(aligned, tables)])
    return {"text/plain": text, "text/html": f"{html}</div>"}


def _html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"
