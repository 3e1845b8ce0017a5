"""The warnings that garchflex issues. Each has its record as ``alert``."""

import os
import sys
import warnings
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import Any

from garchflex.alerts.accepting import marked
from garchflex.alerts.record import Alert, messages, serious

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# How every alert about the data opens.
CHECK_THE_DATA = "Check the data:"
_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())
_heard: ContextVar[list[Alert] | None] = ContextVar("heard", default=None)


class DataWarning(UserWarning):
    """The data are probably wrong somewhere. Nothing in them has been altered."""


class FitWarning(UserWarning):
    """A fit is doubtful. The result's ``notes`` and summary repeat the reason."""


class RiskWarning(UserWarning):
    """A risk figure does not exist, or rests on doubtful input."""


class ResultWarning(FitWarning, RiskWarning):
    """Alerts about both fits and their forecasts, as a backtest, a batch or a loaded result may have."""


class ResultDataWarning(ResultWarning, DataWarning):
    """The same, for an alert about the data."""


class LevelWarning(DataWarning, FitWarning):
    """A model with lags or regressors was given a level, which may be meant."""


class InheritedWarning(RiskWarning):
    """The alerts of a result, which warned of them when it was made, repeated by what is built on it."""


@contextmanager
def muted(category: type[Warning]) -> Iterator[None]:
    """For a caller that reports these in its own way. Unlike a filter, it leaves other threads alone."""
    token = _muted.set((*_muted.get(), category))
    try:
        yield
    finally:
        _muted.reset(token)


@contextmanager
def listening() -> Iterator[list[Alert]]:
    """The alerts that are issued in the block, whatever the filters on warnings."""
    heard: list[Alert] = []
    token = _heard.set(heard)
    try:
        yield heard
    finally:
        _heard.reset(token)


def heard_so_far() -> list[Alert]:
    return list(_heard.get() or ())


def warn(alert: Alert, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's own line, however deep we are. "info" issues none."""
    if issubclass(category, _muted.get()):
        return
    (alert,) = marked([alert])
    if (heard := _heard.get()) is not None and not any(
        each._key == alert._key and (each in alert or alert in each) for each in heard
    ):
        heard.append(alert)
    if alert.severity == "info":
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and (
        frame.f_code.co_filename.startswith(_PACKAGE) or frame.f_globals.get("__name__", "")[:5] == "arch."
    ):
        frame, depth = frame.f_back, depth + 1
    warning = (ResultDataWarning if category is ResultWarning and CHECK_THE_DATA in alert else category)(
        f"{alert} [{alert.code}]"
    )
    vars(warning)["alert"] = alert
    warnings.warn(warning, stacklevel=depth)


def warn_of(alerts: Iterable[Alert], category: type[Warning], opening: str = "") -> None:
    """A warning for each."""
    for alert in dict.fromkeys(alerts):
        warn(alert._after(opening), category)


def warn_inherited(alerts: Iterable[Alert]) -> None:
    for alert in alerts:
        failed = alert.code == "not-converged"
        opening = f"These figures rest on a {'fit that failed' if failed else 'doubtful fit'}."
        warn(alert._after(opening), InheritedWarning)


def in_attrs(alerts: Iterable[Alert]) -> dict[Hashable, Any]:
    """For a table of figures: all the ``alerts``, and as ``doubts`` the words of those that warned."""
    alerts = marked(alerts)
    return {"alerts": alerts, "doubts": messages(serious(alerts))}
