"""The schedule of a backtest's refits."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

SCHEMES = ("rolling", "expanding", "fixed")


class Window(NamedTuple):
    """Fit from `first` up to `stop`, then forecast from `stop` up to `end`."""

    first: int
    stop: int
    end: int


def period_starts(size: int, window: int, horizon: int) -> range:
    """The positions at which whole periods start, after the first window."""
    return range(window, size - horizon + 1, horizon)


def schedule(starts: Sequence[int], size: int, refit_every: int, scheme: str) -> list[Window]:
    """The refits that are the latest when some period starts. No other would ever be used."""
    window, step = starts[0], size if scheme == "fixed" else min(refit_every, size)
    stops = np.unique(window + (np.asarray(starts) - window) // step * step).tolist()
    return [
        Window(stop - window if scheme == "rolling" else 0, stop, end)
        for stop, end in zip(stops, [*stops[1:], size], strict=True)
    ]
