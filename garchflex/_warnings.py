"""The warnings that garchflex issues."""

import os
import sys
import warnings
from types import FrameType

_PACKAGE = os.path.dirname(__file__) + os.sep


class FitWarning(UserWarning):
    """A fit is doubtful. The result's ``notes`` and summary repeat the reason."""


class RiskWarning(UserWarning):
    """A risk figure does not exist, or rests on doubtful input."""


def warn(message: str, category: type[Warning]) -> None:
    """Issue a warning that points at the caller's own line, however deep we are."""
    frame: FrameType | None = sys._getframe()
    depth = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, category, stacklevel=depth)
