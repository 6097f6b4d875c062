"""The check that every reader of a stored format makes first."""

from r13fem.errors import InputError


def check_version(what: str, found: float, newest: int) -> None:
    """Refuse a file whose `format_version` is beyond the newest that this release reads."""
    if found > newest:
        raise InputError(
            f"{what} has format version {found}, which is newer than the {newest} that this "
            "r13fem reads. Upgrade r13fem."
        )
