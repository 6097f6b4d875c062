"""Reading text as people really save it: with a byte-order mark, in UTF-16, or with CRLF.

Text that is not Unicode is taken to be Windows-1252.
"""

import codecs
from os import PathLike
from pathlib import Path

from r13fem.support.errors import InputError

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: str | PathLike[str]) -> bytes:
    """The content of a file, or an InputError that says why it cannot be read."""
    try:
        return Path(path).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {reason}.") from None


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file in any common encoding, with plain newlines."""
    return decode(read_bytes(path), str(path))


def decode(data: bytes, name: str) -> str:
    """The text in `data`, with plain newlines. `name` is what an error calls it."""
    encoding = wide_encoding(data)
    try:
        text = data.decode(encoding) if encoding else _decode_narrow(data)
    except UnicodeDecodeError as error:
        raise InputError(
            f"{name} is not valid {encoding} text at byte {error.start}: it may be cut short."
        ) from None
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds zero bytes.")
    # Old Windows editors end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def wide_encoding(data: bytes) -> str | None:
    """The codec if `data` is UTF-16 or UTF-32, with or without a mark."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII text gives itself away by a zero in every other byte.
    even, odd = data[0:64:2], data[1:64:2]
    if 2 * odd.count(0) > len(odd) and not even.count(0):
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and not odd.count(0):
        return "utf-16-be"
    return None


def _decode_narrow(data: bytes) -> str:
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
