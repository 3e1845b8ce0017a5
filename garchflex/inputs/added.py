"""Alerts about returns that `extend` and `append` add.

They are found afresh each time, from the model's original returns and all those added since. So they do not
depend on the batches that these came in, and later dates can clear them.
"""

import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from garchflex.inputs.checks import as_pandas
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.screening import (
    TO_RETURNS,
    DataAlert,
    announced,
    data_alert,
    frozen_alerts,
    gap_alerts,
    gross_level,
    other_units,
    rough_median,
    size_alerts,
)
from garchflex.support.types import Array, Values

# How rare a stretch of small returns must be: if it is all that was added, if it runs on to the last date,
# and if it is over. Each has more places to turn up by chance than the one before.
_ALL, _ONGOING, _OVER = 5e-4, 2e-5, 1e-9
# What pandas, polars and arch call data that have no name.
_UNNAMED = ("None", "0", "", "y")


class Original(NamedTuple):
    """How many dates a model had before any were added, and the alerts that no later date can clear."""

    size: int
    alerts: tuple[DataAlert, ...]

    def plus(self, alerts: list[DataAlert]) -> "Original":
        return Original(self.size, tuple(dict.fromkeys([*self.alerts, *alerts])))


def _usual_sizes(known: Array) -> list[float]:
    return sorted(math.sqrt(np.mean(part**2)) for part in (known, known[-60:]))


def _unlike_earlier(whole: pd.Series, start: int, stop: int, probability: float) -> list[DataAlert]:
    """Whether even a few returns are too large, too small or too alike to be in the units of those before."""
    known, values, date = whole.to_numpy()[:start], whole.to_numpy()[start:stop], where(whole.index, start)
    (low, high), moving = _usual_sizes(known), np.abs(values[values != 0])
    if not moving.size or not low:
        return []
    alike = values.size > (4 if probability == _OVER else 2) and values.min() > 0 and values.std() < 0.1 * low
    if alike and gross_level(values):
        return data_alert(
            "not-returns",
            f"From {date} on, y looks like gross returns. Convert them as the earlier ones were.",
            [start],
            whole.index[start],
        )
    if (
        values.size > 2
        and rough_median(values) > 15 * high
        and np.mean(values > 0) > 0.9
        and (values.size > 7 or np.ptp(values) < 0.3 * rough_median(values))
    ):
        raise ValueError(
            f"y looks like price levels or gross returns, unlike the model's returns: it is "
            f"{values[0]:g} at {date}. {TO_RETURNS}"
        )
    small, size = moving.max() / low, rough_median(moving)
    # In the right units, each return has about the probability `small` of being that small.
    tiny = (moving.size > 1 and small < 0.1 and small**moving.size < probability) or (
        moving.size > 9 and size < low / 25
    )
    if tiny or (moving.size > 2 and size > 15 * high):
        return other_units("y", whole.index, size / rough_median(np.abs(known[known != 0][-250:])), start)
    return []


def _odd_stretches(values: Array, first: int) -> Iterator[tuple[int, int]]:
    """Where three or more returns in a row, from `first` on, are all small, all large or all near 1."""
    (low, high), added = _usual_sizes(values[:first]), values[first:]
    for odd in (np.abs(added) < 0.1 * low, np.abs(added) > 5 * high, np.abs(added - 1) < 0.1):
        ends = first + np.flatnonzero(np.diff(odd, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in ends[ends[:, 1] - ends[:, 0] > 2].tolist():
            # The first one or two may be right, and odd by chance.
            yield from ((each, stop) for each in range(start, min(start + 3, stop - 2)))


def _added_size_alerts(whole: pd.Series, first: int) -> list[DataAlert]:
    if alerts := _unlike_earlier(whole, first, whole.size, _ALL):
        return alerts
    sound = np.ones(whole.size, dtype=bool)
    for start, stop in sorted(_odd_stretches(whole.to_numpy(), first)):
        probability = _ONGOING if stop == whole.size else _OVER
        if sound[start] and (found := _unlike_earlier(whole, start, stop, probability)):
            alerts += found
            sound[start:stop] = False
    # A stretch in other units must neither hide an outlier elsewhere, nor be named again as one.
    rest = np.flatnonzero(sound)
    others = size_alerts(whole.iloc[rest] if alerts else whole, "y", first)
    return alerts + [each._replace(positions=tuple(rest[list(each.positions)].tolist())) for each in others]


def _name_alerts(own: Hashable, y: Values) -> list[DataAlert]:
    given = as_pandas(y)
    other = given.columns[0] if isinstance(given, pd.DataFrame) else getattr(given, "name", None)
    if str(own) == str(other) or str(own) in _UNNAMED or str(other) in _UNNAMED:
        return []
    return data_alert(
        "other-series",
        f"The added returns are named {other!r}, but the model's {own!r}. Are they another asset's? If they "
        "are the same one's, rename them.",
    )


def screen_later(known: pd.Series, later: pd.Series, first: int) -> list[DataAlert]:
    """About `later`, and the `known` returns from position `first` on, which were added before it."""
    whole = pd.concat([known, later])
    alerts = gap_alerts(whole.index, check_dates(whole.index, "y"), "y", first)
    if np.count_nonzero(known.to_numpy()[:first] < 0) >= 0.1 * first:  # and so they are returns, not levels
        alerts += _added_size_alerts(whole, first) + frozen_alerts(whole, "y")
    return alerts


def screen_added(
    model: Any, known: pd.Series, later: pd.Series, y: Values
) -> tuple[Original, tuple[DataAlert, ...]]:
    """The model's `_original` and `_data_alerts` once `later`, made from the user's `y`, follows `known`.

    It warns of the alerts that are new.
    """
    if (original := model._original) is None:
        # A run of zeros may go on into the added dates, so those are judged on the whole series.
        runs = {each.alert for each in frozen_alerts(known, "y")}
        original = Original(known.size, tuple(each for each in model._data_alerts if each.alert not in runs))
    original = original.plus(_name_alerts(known.name, y))
    alerts = [*original.alerts, *screen_later(known, later, original.size)]
    return original, announced(alerts, known.name, model._data_alerts)
