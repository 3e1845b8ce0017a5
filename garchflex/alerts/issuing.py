"""The warnings that garchflex issues."""

import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
# How every doubt about the data opens.
CHECK_THE_DATA = "Check the data:"
_muted: ContextVar[tuple[type[Warning], ...]] = ContextVar("muted", default=())


class DataWarning(UserWarning):
    """The data are probably wrong somewhere. Nothing in them has been altered."""


class FitWarning(UserWarning):
    """A fit is doubtful. The result's ``notes`` and summary repeat the reason."""


class RiskWarning(UserWarning):
    """A risk figure does not exist, or rests on doubtful input."""


class DoubtWarning(FitWarning, RiskWarning):
    """Doubts about both fits and their forecasts, as a backtest, a batch or a loaded result may have."""


class DoubtfulDataWarning(DoubtWarning, DataWarning):
    """The same, where some of the doubts are about the data."""


class LevelWarning(DataWarning, FitWarning):
    """A model with lags or regressors was given a level, which may be meant."""


class InheritedWarning(RiskWarning):
    """The doubts of a result, which warned of them when it was made, repeated by what is built on it."""


@contextmanager
def muted(category: type[Warning]) -> Iterator[None]:
    """For a caller that reports these in its own way. Unlike a filter, it leaves other threads alone."""
    token = _muted.set((*_muted.get(), category))
    try:
        yield
    finally:
        _muted.reset(token)


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's own line, however deep we are."""
    if issubclass(category, _muted.get()):
        return
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)


def warn_of(doubts: Iterable[str], category: type[Warning], opening: str = "") -> None:
    """One warning for all the doubts, or none if there are none."""
    if text := " ".join(dict.fromkeys(doubts)):
        about_data = category is DoubtWarning and CHECK_THE_DATA in text
        warn(f"{opening} {text}".lstrip(), DoubtfulDataWarning if about_data else category)


def warn_inherited(doubts: Iterable[str]) -> None:
    warn_of(doubts, InheritedWarning, "These figures rest on a doubtful fit.")
