"""Checks of a measure of each date's variance."""

import numpy as np
import pandas as pd

from garchflex.inputs.dates import some_dates, where
from garchflex.inputs.screening import (
    BLOCK,
    OTHER_UNITS,
    DataAlert,
    data_alert,
    neighbourhoods,
    other_units,
    rough_median,
    unit_alerts,
)
from garchflex.support.types import Array

# How many times its neighbours' the root of a measure may be: if the date's return is ordinary, and if no
# return can vouch for it.
_UNMATCHED, _UNCHECKED = 12.0, 25.0
# A return matches a spike if it is at least this share of the size that the spike would lead one to expect.
_MATCH = 0.25


def _added_unit_alerts(series: pd.Series, sizes: Array, name: str, known: int) -> list[DataAlert]:
    """A measure is far steadier than a return, so one new value can show other units, until more come."""
    rows = np.flatnonzero(sizes > 0)
    rows = rows[max(np.searchsorted(rows, known) - BLOCK, 0) :]
    logs = pd.Series(np.log(sizes[rows]))
    before = logs.rolling(BLOCK, min_periods=1).median().shift()
    change = (logs[::-1].rolling(3, min_periods=1).median()[::-1] - before).to_numpy()
    far = np.minimum(np.abs(change), np.abs(logs - before).to_numpy()) > np.log(OTHER_UNITS)
    if not (found := np.flatnonzero(far & (rows >= known))).size:
        return []
    position = int(rows[found[0]])
    return other_units(name, series.index, np.exp(change[found[0]]), position)


def _spike_alerts(
    series: pd.Series, sizes: Array, returns: Array | None, name: str, first: int
) -> list[DataAlert]:
    typical = rough_median(sizes[sizes > 0])
    large = first + np.flatnonzero(sizes[first:] > _UNMATCHED / 2 * typical)
    if sizes.size < 10 or not large.size:
        return []
    # Without the two largest, so that one wrong value does not hide another.
    apart = sizes[large] / np.maximum(neighbourhoods(sizes, large)[:, :-2].mean(axis=1), typical / 2)
    wrong = apart > _UNCHECKED
    if returns is not None:
        moves = np.abs(returns)
        expected = sizes[large] / typical * rough_median(moves[moves > 0])
        wrong = (apart > _UNMATCHED) & (moves[large] < _MATCH * expected)
    if not wrong.any():
        return []
    k = np.flatnonzero(wrong)[-1]
    return data_alert(
        "measure-spike",
        f"{name} has a lone spike at {some_dates(series.index, np.isin(np.arange(sizes.size), large[wrong]))}"
        f"{'' if returns is None else ', with no return to match'}. At {where(series.index, large[k])} it is "
        f"{apart[k] ** 2:,.0f} times its neighbours. Unless the market did swing so, look for a wrong price.",
        large[wrong],
        series.index[large[k]],
    )


def variance_alerts(series: pd.Series, returns: Array | None, name: str, known: int = 0) -> list[DataAlert]:
    """Whether it changes its units or has an absurd spike, after the `known` values if there are any."""
    sizes, root = np.sqrt(series.to_numpy()), f"the square root of {name}"
    alerts = _added_unit_alerts(series, sizes, root, known) if known else []
    alerts = alerts or unit_alerts(series, sizes, root, known)
    if alerts and alerts[0].positions[0] >= sizes.size - 3:  # too few dates yet to tell it from a spike
        series, sizes = series.iloc[: alerts[0].positions[0]], sizes[: alerts[0].positions[0]]
    return alerts + _spike_alerts(series, sizes, returns, name, known)
