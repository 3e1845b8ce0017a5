"""Options that several commands share are declared once, as the fields of a dataclass."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import is_dataclass
from functools import wraps
from typing import Any


def _members(group: Any) -> list[inspect.Parameter]:
    if isinstance(group, type) and hasattr(group, "parameters"):  # known only once the table is read
        return list(group.parameters())
    return list(inspect.signature(group).parameters.values()) if is_dataclass(group) else []  # type: ignore[arg-type]


def with_parameters(run: Callable[..., None], parameters: Sequence[inspect.Parameter]) -> Callable[..., None]:
    """`run`, which takes keywords, with the signature from which typer makes its options."""
    keywords = [each.replace(kind=each.KEYWORD_ONLY) for each in parameters]
    run.__dict__["__signature__"] = inspect.Signature(keywords)
    run.__annotations__ = {each.name: each.annotation for each in parameters}
    return run


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as typer needs it, with each dataclass argument spread into one option a field."""
    own = inspect.signature(command).parameters.values()
    groups = {each.name: each.annotation for each in own if _members(each.annotation)}
    members = {name: _members(group) for name, group in groups.items()}
    spread = [each for each in own if each.name not in groups]
    spread += [each for some in members.values() for each in some]

    @wraps(command)
    def run(**values: Any) -> None:
        gathered = {
            name: group(**{each.name: values.pop(each.name) for each in members[name]})
            for name, group in groups.items()
        }
        command(**gathered, **values)

    return with_parameters(run, spread)


def present(**values: Any) -> dict[str, Any]:
    """The options that were given. The rest are left to the library, so its defaults are the only ones."""
    return {name: value for name, value in values.items() if value is not None}


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def refuse(reason: str, **values: Any) -> None:
    """An option is used or refused, never dropped."""
    if names := list(present(**values)):
        raise ValueError(f"{flag(names[0])} has no use {reason}")
