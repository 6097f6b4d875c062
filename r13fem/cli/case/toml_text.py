"""Reading TOML as people type it, with errors that show the line and the likely cause."""

import re
import tomllib
from typing import Any

from r13fem.support.errors import InputError

TWO_KEYS = "To sweep over two keys, write two tables that are both headed [[sweep]]."
_PLACE = re.compile(r"\(at line (\d+), column (\d+)\)")
_LITERAL = re.compile(r"[+-]?(true|false|inf|nan)\b", re.IGNORECASE)
_CAUSES = [
    (r"[“”‘’„]", 'Use straight quotes ("), not curly ones.'),
    (r"[\u00a0\u202f\u200b\ufeff]", "The line has a no-break or invisible space."),
    (r"[−–]", "Use the keyboard's minus sign (-)."),
    (r'"[^"]*\\', "Write paths with forward slashes."),
    (r"=\s*[+-]?\d+,\d", "Write decimals with a point, and lists in [brackets]."),
    (r"[=\[,]\s*[+-]?(\.\d|\d+\.(?!\d))", "A decimal point needs a digit on each side: 0.5, 2.0."),
    (r"\.\s*\*\s*[].]", 'Put the star in quotes: [boundaries."*"].'),
    (r"^\s*\[[^\"']*(\w +\w|[^\x00-\x7f])", 'Quote names with spaces or accents: [a."b c"].'),
    (r"=\s*[^\s\"'\[{][^\"']*$", 'Words, expressions and values with units go in "quotes".'),
]


def parse_toml(text: str) -> dict[str, Any]:
    """The tables in the text. True, FALSE and Inf are read as true, false and inf."""
    lines = text.split("\n")
    while True:
        try:
            return tomllib.loads("\n".join([*lines, ""]))
        except ValueError as error:
            place = _PLACE.search(str(error))
            if place is None or int(place[1]) > len(lines):
                raise InputError(f"This is not valid TOML: {error}. Is it cut short?") from None
            row, column = int(place[1]) - 1, int(place[2]) - 1
            mended = _lower_literal(lines[row], column)
            if mended == lines[row]:
                raise InputError(_explain(str(error), lines[row])) from None
            lines[row] = mended


def _lower_literal(line: str, column: int) -> str:
    word = _LITERAL.match(line, column)
    return line[:column] + word[0].lower() + line[word.end() :] if word else line


def _explain(complaint: str, line: str) -> str:
    if re.search("overwrite|twice", complaint):
        cause = "It is given twice."
        cause += f" {TWO_KEYS}" * bool(re.match(r"\s*\[+\s*sweep\s*\]", line, re.IGNORECASE))
    else:
        code = line.partition("#")[0]
        cause = next((hint for pattern, hint in _CAUSES if re.search(pattern, code)), "")
    return f"This is not valid TOML: {complaint}: {line.strip()[:100]!r}. {cause}".rstrip()
