"""`--strict` and `--accept`, which every command takes."""

import inspect
import re
from collections.abc import Callable
from contextlib import ExitStack
from contextvars import ContextVar
from datetime import datetime
from functools import partial, wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from garchflex.alerts.accepting import accept_alerts
from garchflex.alerts.issuing import listening
from garchflex.cli.groups import with_parameters
from garchflex.cli.messages import FIT_FAILED, SEVERE_ALERT, say
from garchflex.cli.source import Source

_option = partial(typer.Option, rich_help_panel="Alerts")
_strict = ContextVar("strict", default=False)
# A row number is shorter than 20240131, which would match no date.
_ROW, _MOMENT = r"\d{1,7}", r"\d{4}-\d\d-\d\d(?:[ T].+)?"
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


def _is_date_or_row(text: str) -> bool:
    if not re.fullmatch(_MOMENT, text):
        return re.fullmatch(_ROW, text) is not None
    try:
        datetime.fromisoformat(text)
    except ValueError:
        return False
    return True


def _accepted(rule: str, file: Path | None) -> tuple[str, str | None, str | None]:
    """The code, series and date of one --accept. A name such as NYSE:IBM has a colon, as has a time."""
    code, _, rest = rule.partition(":")
    found = re.fullmatch(rf"(.*?):({_MOMENT}|{_ROW}|)", rest)
    series, date = found.groups() if found else rest.partition(":")[::2]
    # A result that was saved from Python may have labels of any kind.
    if date and not _is_date_or_row(date) and not (file and Source(file).is_saved_result()):
        raise ValueError(
            f"--accept takes a date such as 2000-09-29, or a row number; got {date!r} in {rule!r}. If that "
            "is part of the series' name, end it with a colon."
        )
    return code, series or None, date or None


def with_strictness(command: Callable[..., None]) -> Callable[..., None]:
    @wraps(command)
    def run(strict: bool, accept: list[str] | None, **values: Any) -> None:
        with ExitStack() as stack:
            stack.callback(_strict.reset, _strict.set(strict))
            for rule in accept or ():
                stack.enter_context(accept_alerts(*_accepted(rule, values.get("file"))))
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
