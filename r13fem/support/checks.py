"""Checks of input that every part of the package makes."""

from numbers import Real

from r13fem.support.errors import InputError


def is_number(value: object, kind: type = Real) -> bool:
    """Whether it is a number of that kind. Python counts True and False, and users do not."""
    return isinstance(value, kind) and not isinstance(value, bool)


def check_version(what: str, found: float, newest: int) -> None:
    """Refuse a file whose `format_version` is beyond the newest that this release reads."""
    if found > newest:
        raise InputError(
            f"{what} has format version {found}, which is newer than the {newest} that this "
            "r13fem reads. Upgrade r13fem."
        )
