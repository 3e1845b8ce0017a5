"""`--strict` and `--accept`, which every command takes."""

import inspect
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from functools import partial, wraps
from typing import Annotated, Any

import typer

from garchflex.alerts.accepting import accept_alerts
from garchflex.alerts.issuing import listening
from garchflex.cli.groups import with_parameters
from garchflex.cli.messages import FIT_FAILED, SEVERE_ALERT, say

_option = partial(typer.Option, rich_help_panel="Alerts")
_strict = ContextVar("strict", default=False)
_Strict = Annotated[bool, _option("--strict", help="Exit with 3 on a severe alert, after the output.")]
_Accept = Annotated[
    list[str] | None,
    _option(
        metavar="CODE[:SERIES[:DATE]]",
        help="Accept an alert that you have looked at, as in outlier:AAPL:2000-09-29; repeatable.",
    ),
]
_OPTIONS = (
    inspect.Parameter("strict", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Strict),
    inspect.Parameter("accept", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Accept),
)


def is_strict() -> bool:
    return _strict.get()


def with_strictness(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(strict: bool, accept: list[str] | None, **values: Any) -> None:
        with ExitStack() as stack:
            stack.callback(_strict.reset, _strict.set(strict))
            for rule in accept or ():
                code, *narrowed = rule.split(":", 2)
                stack.enter_context(accept_alerts(code, *(part or None for part in narrowed)))
            heard, status = stack.enter_context(listening()), 0
            try:
                command(**values)
            except typer.Exit as ending:
                if (status := ending.exit_code) != FIT_FAILED:
                    raise
        severe = {alert.code for alert in heard if alert.severity == "severe"}
        if strict and (severe or status):
            cause = f"severe alerts: {', '.join(sorted(severe))}" if severe else "a failed fit"
            say(f"error: --strict met {cause}")
            status = SEVERE_ALERT
        if status:
            raise typer.Exit(status)

    return with_parameters(run, [*inspect.signature(command).parameters.values(), *_OPTIONS])
