"""Forecasts of the variance that were made elsewhere: their layouts, their dates and their units."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import positions
from garchflex.inputs.checks import as_series
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.proxies import grows_as_a_root, is_out_of_scale
from garchflex.support.types import Array

_ARCH_COLUMN = re.compile(r"h\.(\d+)")
# Forecasts are misdated if their correlation with the wrong date's surprise exceeds the first of these, and
# that with the right date's by the second.
_RESPONSE, _LEAD = 0.4, 0.2
_FEWEST = 100


def _sums(given: pd.Series | pd.DataFrame, horizons: Sequence[int]) -> Array:
    if isinstance(given, pd.Series):
        return np.outer(as_series(given, "it"), horizons)
    if given.columns.has_duplicates:
        raise ValueError(f"it has two columns named {given.columns[given.columns.duplicated()][0]!r}")
    steps = {int(found[1]): name for name in given if (found := _ARCH_COLUMN.fullmatch(str(name)))}
    columns = steps or {int(str(name)): name for name in given if str(name).isdecimal()}
    wanted = range(1, horizons[-1] + 1) if steps else horizons
    if missing := [horizon for horizon in wanted if horizon not in columns]:
        raise ValueError(
            f"it has no column for horizon {missing[0]}. Name a column after each horizon, or pass arch's "
            f"forecast(horizon={horizons[-1]}, start=...).variance."
        )
    values = np.column_stack([as_series(given[columns[k]], f"column {columns[k]!r}") for k in wanted])
    if steps:
        return np.asarray(values.cumsum(axis=1)[:, np.array(horizons) - 1])
    growth = pd.Series(values[:, -1]).median() / (pd.Series(values[:, 0]).median() or np.nan)
    if len(horizons) > 1 and 0 < growth < (horizons[-1] / horizons[0]) ** 0.25:
        raise ValueError(
            f"column {horizons[-1]} is only {growth:.2f} times column {horizons[0]}. Each must hold the "
            "variance summed over its horizon, and not a mean, or the last date's alone."
        )
    return values


def given_sums(given: pd.Series | pd.DataFrame, horizons: Sequence[int], dates: pd.Index) -> Array:
    """[origin, horizon], for the origins `dates`. NaN before its first forecast, and after its last."""
    check_dates(given.index, "it")
    if given.index.has_duplicates:
        raise ValueError(f"it has {where(given.index, int(given.index.duplicated().argmax()))} twice")
    sums = np.vstack([_sums(given, horizons), np.full(len(horizons), np.nan)])[positions(given.index, dates)]
    for horizon, column in zip(horizons, sums.T, strict=True):
        if not (known := np.flatnonzero(~np.isnan(column))).size:
            raise ValueError(f"it has no forecast from any date between {where(dates, 0)} and the last")
        if (gaps := np.diff(known) > 1).any():
            date = where(dates, known[gaps.argmax()] + 1)
            raise ValueError(f"it has no forecast from {date} at horizon {horizon}. Fill its gaps first.")
        if (negative := column < 0).any():
            raise ValueError(
                f"it is negative at {where(dates, int(negative.argmax()))}, so it is no variance"
            )
    return np.asarray(sums)


def unit_alerts(forecasts: Array, realised: Array, horizon: int, given: bool) -> list[Alert]:
    """Only forecasts that were `given` can be volatilities."""
    if given and grows_as_a_root(forecasts, realised):
        message = "It looks like a volatility: it grows as the root of the proxy. If it is one, square it."
    elif realised.any() and is_out_of_scale(
        ratio := forecasts.mean() / realised.mean(), forecasts.size // horizon
    ):
        message = (
            f"Its forecasts average {ratio:.3g} times the proxy, so the units seem to differ. Both must be "
            "variances, not annualised: percent squared is 10,000 times decimal."
        )
    else:
        return []
    return [Alert("wrong-units", message)]


def dating_alerts(forecasts: Array, proxy: Array) -> list[Alert]:
    """Whether the forecasts are dated early or late: right ones respond to the surprise on their origin.

    `proxy` starts on the date after the first origin.
    """
    if forecasts.size < _FEWEST:
        return []
    with np.errstate(all="ignore"):
        moves, seen = pd.Series(np.log(forecasts)).diff(), pd.Series(proxy[: forecasts.size])
        surprises = seen / seen.rolling(20).mean().shift()
        table = pd.DataFrame({lag: surprises.clip(upper=10).shift(lag) for lag in range(3)} | {3: moves})
        early, timely, late = table.corr()[3].iloc[:3]
    least = max(_RESPONSE, timely + _LEAD)
    rule = "Row t must hold the forecast made at the close of t, for the dates after it."
    if early > least:
        return [Alert("ranking", f"It looks ahead: it moves with the next date's data. {rule}", "severe")]
    if late > least:
        return [
            Alert("ranking", f"It seems to be a date late. {rule} If it is for t, pass it with shift(-1).")
        ]
    return []
