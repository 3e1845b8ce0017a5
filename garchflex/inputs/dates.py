"""The dates behind an index of any kind, and whether they rise."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

_NOT_A_TIME = np.iinfo(np.int64).min


def where(index: pd.Index, position: int) -> str:
    """A date, or a row, in words."""
    if isinstance(index, pd.MultiIndex):
        return ", ".join(where(index.get_level_values(k), position) for k in range(index.nlevels))
    label = index[position]
    if isinstance(label, pd.Timestamp):
        return f"{label.date() if label == label.normalize() else label}"
    return f"row {label}" if isinstance(label, int | np.integer) else str(label)


def some_dates(index: pd.Index, chosen: ArrayLike, most: int = 5) -> str:
    """The first few of the dates that a mask picks, and how many follow."""
    rows = np.flatnonzero(chosen)
    more = f" and {rows.size - most:,} more" if rows.size > most else ""
    return ", ".join(where(index, int(row)) for row in rows[:most]) + more


def _parsed(labels: pd.Index, **how: Any) -> pd.DatetimeIndex | None:
    if pd.to_datetime(labels[:1], errors="coerce", utc=True, **how).hasnans:
        return None
    dates = pd.to_datetime(labels, errors="coerce", utc=True, **how)
    return None if dates.hasnans else dates


def _from_text(labels: pd.Index) -> pd.DatetimeIndex | None:
    """Where day and month could be either way round, the reading that puts the dates in order."""
    from pandas.tseries.api import guess_datetime_format

    if (dates := _parsed(labels, format="ISO8601")) is not None or len(first := str(labels[0])) < 6:
        return dates
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns of each guess that goes against `dayfirst`
        guesses = [guess_datetime_format(first, dayfirst=dayfirst) for dayfirst in (False, True)]
    guesses += [guess.replace("%B", "%b") for guess in guesses if guess]  # May is its own abbreviation
    short_years = [mark.join(order) for mark in "/.-" for order in (("%m", "%d", "%y"), ("%d", "%m", "%y"))]
    readings = []
    for form in dict.fromkeys([*filter(None, guesses), *short_years, "%d-%b-%y", "%b %Y", "%b-%y"]):
        if (dates := _parsed(labels, format=form)) is not None:
            if dates.is_monotonic_increasing or dates.is_monotonic_decreasing:
                return dates
            readings.append(dates)
    return readings[0] if readings else None


def _from_integers(labels: pd.Index) -> pd.DatetimeIndex | None:
    """20240131, or Unix times. Any others may be row numbers, which say nothing of time."""
    lowest, highest = int(labels.min()), int(labels.max())
    if lowest >= 1800_01_01 and highest <= 2200_12_31:
        return _parsed(labels.astype(str), format="%Y%m%d")
    for power, unit in enumerate(("s", "ms", "us", "ns")):
        if lowest >= 3 * 10**8 * 1000**power and highest <= 4 * 10**9 * 1000**power:
            return _parsed(labels, unit=unit)
    return None


def dates_of(index: pd.Index) -> pd.Index | None:
    """A DatetimeIndex or a PeriodIndex; None unless every label is a date."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return index
    if isinstance(index, pd.RangeIndex) or index.empty:
        return None
    if isinstance(index, pd.MultiIndex):
        levels = (dates_of(index.get_level_values(k)) for k in range(index.nlevels))
        return next((dates for dates in levels if dates is not None), None)
    if isinstance(index, pd.CategoricalIndex):
        return dates_of(index.astype(index.categories.dtype))
    if index.dtype.kind == "M":  # Arrow's timestamps and dates
        return pd.DatetimeIndex(index)
    if index.dtype.kind in "iu":
        return None if index.hasnans else _from_integers(index)
    if index.inferred_type in ("date", "datetime"):
        return _parsed(index, format="ISO8601")
    return _from_text(index) if index.inferred_type == "string" else None


def instants(dates: pd.Index) -> pd.DatetimeIndex:
    """In a form that compares with any other dates."""
    return pd.to_datetime(dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates, utc=True)


def is_daily(index: pd.Index) -> bool:
    """True too for labels that are not dates."""
    if (dates := dates_of(index)) is None or len(dates) < 2:
        return True
    moments = instants(dates)
    return bool(pd.Timedelta(hours=20) <= pd.Series(moments).diff().median() < pd.Timedelta(days=2))


def _refuse_stacks(index: pd.MultiIndex, name: str) -> None:
    """Refuse stacked series, known by repeated dates or row numbers. Futures that follow one another pass."""
    for k in range(index.nlevels):
        labels, others = index.get_level_values(k), index.droplevel(k)
        dated = dates_of(others) is not None
        is_key = dated or (k == 0 and labels.inferred_type == "string")
        if is_key and others.has_duplicates and len(keys := labels.unique()) > 1:
            if dates_of(labels) is not None or (dated and not _names_series(labels, others)):
                continue
            again = where(others, int(others.duplicated().argmax()))
            more = ", ..." if len(keys) > 2 else ""
            raise ValueError(
                f"{name} stacks several series ({keys[0]}, {keys[1]}{more}), so that it has {again} twice. "
                "Pick one with xs(), or unstack() them for fit_many."
            )


def _names_series(labels: pd.Index, dates: pd.Index) -> bool:
    """False for times of day, or counts within one, that run on under each date."""
    if not dates_of(dates).is_monotonic_increasing:  # type: ignore[union-attr]
        return True
    first = labels[0]
    if isinstance(first, str):
        return ":" not in first
    return isinstance(first, int | np.integer) and int(first) > 2400


def ticks_of(moments: pd.DatetimeIndex) -> NDArray[np.int64]:
    """In the index's own unit, and in UTC if it has a zone. Integers subtract several times as fast."""
    return (moments if moments.tz is None else moments.tz_convert(None)).values.view(np.int64)


def check_dates(index: pd.Index, name: str) -> pd.Index | None:
    """Dates must rise. An index that is not of dates says nothing about order, and gives None."""
    if stacked := isinstance(index, pd.MultiIndex) and index.nlevels > 1:
        _refuse_stacks(index, name)
    ticks = ticks_of(index) if isinstance(index, pd.DatetimeIndex) else None
    if ticks is not None and ticks.size and ticks[0] != _NOT_A_TIME and (ticks[1:] > ticks[:-1]).all():
        return index  # the usual case, which pandas takes several times as long to confirm
    dates = dates_of(index)
    if dates is None or (dates.is_monotonic_increasing and (index if stacked else dates).is_unique):
        return dates
    if dates.hasnans:
        raise ValueError(f"{name} has a missing date (NaT) at row {int(np.argmax(dates.isna()))}")
    first = int(np.argmax(dates[1:] <= dates[:-1])) + 1
    if dates[first] == dates[first - 1] and not dates.is_monotonic_decreasing:
        raise ValueError(f"{name} has the date {where(index, first)} twice; keep one row for each date")
    order = "run newest first" if dates.is_monotonic_decreasing else "are out of order"
    # Text sorts by its spelling, not by its date.
    remedy = "pd.to_datetime and sort_index()" if index.inferred_type == "string" else "sort_index()"
    raise ValueError(
        f"The dates of {name} {order}: {where(index, first)} follows {where(index, first - 1)}. Sort them "
        f"with {remedy}, before computing returns."
    )
