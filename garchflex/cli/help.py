"""How the help shows what an option takes: a word for its value, and nothing for a switch."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin

from typer.core import TyperCommand, TyperGroup

_PLACEHOLDERS = {bool: "", int: "N", float: "NUMBER", Path: "FILE"}


def _placeholder(annotation: Any) -> str:
    if get_origin(annotation) is Annotated:
        annotation = get_args(annotation)[0]
    kinds = (annotation, *get_args(annotation))
    return next((_PLACEHOLDERS[kind] for kind in kinds if kind in _PLACEHOLDERS), "NAME")


def _with_placeholders(options: list[Any], callback: Callable[..., Any] | None) -> list[Any]:
    # From Python 3.14 on, a wrapper does not inherit annotations that were assigned, but does a signature.
    parameters = inspect.signature(callback).parameters if callback else {}
    annotations = {name: each.annotation for name, each in parameters.items()}
    for option in options:
        if option.metavar is None:
            option.metavar = _placeholder(annotations.get(option.name, bool))  # --help is not among them
    return options


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_placeholders(super().get_params(ctx), self.callback)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [piece.strip("{}") for piece in super().collect_usage_pieces(ctx)]


class Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _with_placeholders(super().get_params(ctx), self.callback)
