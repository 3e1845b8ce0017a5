"""Errors and warnings on standard error, in the command line's words, and the exit status."""

import os
import re
import shlex
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import typer

from garchflex.alerts.issuing import InheritedWarning
from garchflex.cli.groups import flag
from garchflex.cli.model_options import all_flags
from garchflex.support.markup import printable

FIT_FAILED, BAD_INPUT, SEVERE_ALERT, INTERRUPTED, PIPE_CLOSED = 1, 2, 3, 130, 141

_KEYWORDS = "|".join(
    [
        "baseline|column|date_column|dayfirst|decimal|encoding|historical|horizon|kind|levels?|loss|n_jobs",
        "fraction|proxy|refit_every|refits|scaling|scheme|sheet|side|simple|simulations|units|window",
        *(name for name in all_flags() if name not in ("model", "form")),  # those two are plain words too
    ]
)
_RENAMED = {"n_jobs": "--jobs", "levels": "--level"}
_SWITCHES = {"dayfirst=False": "--monthfirst", "simple=False": "no --simple"}
_PHRASES = {
    "Convert prices with 100 * np.log(prices).diff().": "Pass --kind prices.",
    'vol="igarch" with omega and alpha[1] fixed': "--vol igarch --fixed omega=0 --fixed alpha[1]=0.06",
    'arch_model with vol="tgarch" and dist="t"': "--vol tgarch --dist t",
    'GTL(support="real")': "--dist gtl-real",
    'method="bootstrap" draws': "--bootstrap draws",
    'method="evt"': "--evt",
    "value must be above 0": "--value must be above 0",
    "value must be a finite": "--value must be a finite",
    "leave o and power out": "leave --o and --power out",
    "Raise draws or percentile": "Raise --draws or --percentile",
    "; use read_returns": "; pass --kind returns",
    "which read_returns takes": "which --kind returns takes",
}
_MENTION = re.compile(
    rf"""(?<![\w/.\\-])(?:
        (?P<name>{_KEYWORDS})(?:
            =(?P<value>"[^"]*"|'[^']*'|[\w.+-]*\w)?
            |(?=\ (?:must|has\ no|would\ be|is\ a\ tail|is\ limited|names)\b)
        )
        |(?P<identifier>cov_type|date_column|hold_back|n_jobs|refit_every|variance_targeting|variance_x)(?![\w\[])
        |'[^']*'(?!\w)  # quoted text is the user's own
    )""",
    re.VERBOSE,
)


def _as_flag(match: re.Match[str]) -> str:
    if (name := match["name"] or match["identifier"]) is None:
        return match[0]
    if match[0] in _SWITCHES:
        return _SWITCHES[match[0]]
    option, value = _RENAMED.get(name, flag(name)), match["value"]
    if value in (None, "True"):
        return option
    word = value.strip("\"'")
    return f"{option} {word if re.fullmatch(r'[A-Za-z0-9][A-Za-z0-9.-]*', word) else value}"


def _named_series(message: str) -> str:
    message = re.sub(r"^y (?=is|looks|holds|has|stacks)", "The series ", message)
    return re.sub(r"(?<=data: )y |(?<= on, )y ", "the series ", message)


def in_flags(message: str) -> str:
    """A message of the library's, with flags in place of Python's keywords."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _MENTION.sub(_as_flag, _named_series(message))


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def _show_warning(message: Warning | str, *unused: object, opening: str = "", **also_unused: object) -> None:
    text, alert = in_flags(" ".join(f"{opening}{message}".split())), getattr(message, "alert", None)
    if alert and alert.severity == "severe" and alert.series is not None:
        rule = f"{alert.code}:{alert.series}"
        if alert.date is not None:
            rule += f":{alert.date}".removesuffix(" 00:00:00")
        elif ":" in str(alert.series):  # or the end of the name would be taken for a date
            rule += ":"
        text += f" (--accept {shlex.quote(rule)})"
    say(f"warning: {text}")


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Say which of several models an error or a warning concerns."""
    with warnings.catch_warnings():
        warnings.showwarning = partial(_show_warning, opening=f"{subject}: ")
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{subject}: {error}") from error


def _was_interrupted(error: BaseException | None) -> bool:
    # Ctrl-C inside compiled code or an import surfaces as the cause of some other error.
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    return "There is not enough memory" if isinstance(error, MemoryError) else in_flags(str(error))


@contextmanager
def reporting() -> Iterator[None]:
    """Around a command. An error of any other kind is a bug of ours, and keeps its traceback."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        # A command makes or loads its own result, which has already issued its alerts.
        warnings.simplefilter("ignore", InheritedWarning)
        try:
            yield
        except BrokenPipeError:
            # Python flushes standard output once more on exit, and would complain.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            raise typer.Exit(PIPE_CLOSED) from None
        except (Exception, KeyboardInterrupt) as error:
            if _was_interrupted(error):
                raise typer.Exit(INTERRUPTED) from None
            if not isinstance(error, ValueError | OSError | ImportError | MemoryError | NotImplementedError):
                raise
            say(f"error: {_describe(error)}")
            raise typer.Exit(BAD_INPUT) from None


def exit_if(failed: object) -> None:
    if failed:
        raise typer.Exit(FIT_FAILED)
