"""Keeping users' subclasses working when one of our dataclasses gains a keyword argument.

A user's subclass of `Wall` may already have a field, attribute or method with the name of the new
keyword. It must keep its own meaning there, and must not be mistaken for the argument.
"""

import inspect
from dataclasses import fields, make_dataclass
from typing import Any


def make_room(subclass: Any) -> None:
    """Protect a subclass's members that share a keyword's name. Call from `__init_subclass__`."""
    inherited = {field.name: field.kw_only for field in fields(subclass)}
    own = [name for name in inspect.get_annotations(subclass) if name != "_"]
    if any(inherited.get(name) for name in own):
        # A dataclass takes the order of its arguments from the last base that lists them.
        names = [name for name, keyword in inherited.items() if not keyword] + own
        subclass.__bases__ += (make_dataclass("Order", dict.fromkeys(names), frozen=True),)
    for name, member in list(vars(subclass).items()):
        if inherited.get(name) and name not in own:
            setattr(subclass, name, _unshadowed(member))


def note_unset(instance: Any) -> None:
    """Record which keywords were not given. Call from `__post_init__`.

    A value that a subclass later stores under such a name is then not taken for an argument.
    """
    names = {f.name for f in fields(instance) if f.kw_only and vars(instance).get(f.name) is None}
    vars(instance)["_unset"] = names


def unset(instance: Any) -> set[str]:
    """The keywords that were not given."""
    return vars(instance).get("_unset", set())


def argument(instance: Any, name: str, bases: list[Any]) -> Any:
    """The value given for a field of one of the `bases`; None if it is unset or redefined."""
    field = getattr(instance, "__dataclass_fields__", {}).get(name)
    ours = any(field in fields(base) for base in bases)
    return vars(instance).get(name) if ours and name not in unset(instance) else None


def _unshadowed(member: Any) -> property:
    """Wrap a member as a property, so that `__init__` cannot hide it with the keyword's default."""

    def read(instance: Any) -> Any:
        return member.__get__(instance, type(instance)) if hasattr(member, "__get__") else member

    return property(read, lambda instance, value: None)
