"""Intraday prices: checked, one for each time stamp, and screened for bad ticks."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import median_filter

from garchflex.alerts.record import Alert
from garchflex.inputs.checks import as_series
from garchflex.inputs.dates import some_dates, where
from garchflex.realized._clock import MINUTE, Whole
from garchflex.support.types import Array, Flags

# A bad tick lies so many usual moves from the median of so many prices around it.
_FAR, _AROUND = 20, 7
# The number of moves on either side that show what is usual just then.
_BESIDE = 15


def _in_order(stamps: pd.DatetimeIndex) -> None:
    if stamps.hasnans:
        raise ValueError(f"prices has a missing time (NaT) at row {int(stamps.isna().argmax())}")
    if stamps.is_monotonic_increasing:
        return
    steps = np.diff(stamps.asi8)
    first = int(np.argmax(steps < 0))
    remedy = 'Sort them with sort_index(kind="stable").'
    if stamps.is_monotonic_decreasing:
        remedy = "They run newest first: reverse them with iloc[::-1]."
    elif stamps.tz is None and -60 * MINUTE <= steps[first] < -25 * MINUTE:
        remedy += ' But if the clocks went back then, use tz_localize(zone, ambiguous="infer") instead.'
    raise ValueError(
        f"The times of prices are out of order: {where(stamps, first + 1)} follows {where(stamps, first)}. "
        + remedy
    )


def as_prices(prices: pd.Series | pd.DataFrame, drop_bad: bool, alerts: list[Alert]) -> pd.Series:
    """Positive floats on rising stamps in nanoseconds."""
    if not isinstance(prices, pd.Series | pd.DataFrame) or prices.index.dtype.kind != "M":
        raise ValueError(
            "prices must be a pandas Series indexed by time stamps; make its index with pd.to_datetime"
        )
    series = as_series(prices, "prices")
    series.index = stamps = pd.DatetimeIndex(series.index).as_unit("ns")
    _in_order(stamps)
    values = series.to_numpy()
    missing, impossible = np.isnan(values), (values <= 0) | np.isinf(values)
    if impossible.any() and not drop_bad:
        raise ValueError(
            f"prices must be positive and finite, but is {values[impossible.argmax()]:g} at "
            f'{where(stamps, int(impossible.argmax()))}. Pass prices, not returns; bad_ticks="drop" leaves '
            "such values out."
        )
    if (absent := missing | impossible).all():
        raise ValueError("prices holds no prices")
    if missing.any():
        alerts.append(
            Alert(
                "missing-values",
                f"Missing prices were left out at {some_dates(stamps, missing, 1)}; dropna() does the same.",
                date=stamps[int(missing.argmax())],
            )
        )
    return series[~absent] if absent.any() else series


def one_a_stamp(prices: pd.Series, rule: str, alerts: list[Alert]) -> pd.Series:
    times, values = pd.DatetimeIndex(prices.index).asi8, prices.to_numpy()
    again = times[1:] == times[:-1]
    if not again.any():
        return prices
    if rule == "warn" and (differ := again & (values[1:] != values[:-1])).any():
        alerts.append(
            Alert(
                "duplicate-stamps",
                f"Different prices share the stamp {some_dates(prices.index, differ, 1)}, and the last was "
                'taken. If they are trades of one security, pass duplicates="last" or "median".',
                date=prices.index[int(differ.argmax())],
            )
        )
    last = prices[np.append(~again, True)]
    return pd.Series(prices.groupby(times).median().to_numpy(), last.index) if rule == "median" else last


def find_bad_ticks(logs: Array, days: Whole) -> Flags:
    """Prices that leap away and come back within three ticks. A jump stays, so the median follows it."""
    moves = np.abs(np.diff(logs))
    moved = (moves > 0) & (days[1:] == days[:-1])
    if not moved.any():
        return np.zeros(logs.size, bool)
    by_day = pd.Series(moves[moved]).groupby(days[1:][moved]).agg(["median", "size"])
    # On a day that hardly moves, the bad ticks themselves would set what is usual.
    usual = by_day["median"].clip(upper=5 * np.median(moves[moved]))
    # Among very many ticks, only a leap that is a fair part of the whole day's move counts.
    limits = usual * np.maximum(_FAR, np.sqrt(by_day["size"]) / 4)
    dates, sizes = np.unique(days, return_counts=True)
    limit = np.where(sizes >= _AROUND, limits.reindex(dates), np.nan)
    distances = np.abs(logs - median_filter(logs, _AROUND, mode="mirror"))
    bad: Flags = distances > np.repeat(limit, sizes)
    # At the opening or after news all moves are large, so a leap must also stand out from those beside it.
    rows = np.flatnonzero(bad)
    windows = sliding_window_view(np.pad(moves, _BESIDE), _BESIDE)
    before, after = (np.median(windows[rows + shift], axis=1) for shift in (0, _BESIDE))
    bad[rows] = distances[rows] > _FAR * np.maximum(before, after)
    return bad
