"""From prices to trading days, by the user's rules for hours, bad ticks and gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import some_dates, where
from garchflex.realized._clock import CALENDAR_DAY, DAY, HOUR, MINUTE, SECOND, Hours, Whole, place, spelt
from garchflex.realized._days import Days, changes, joined
from garchflex.realized._ticks import find_bad_ticks, one_a_stamp


class Rules(NamedTuple):
    every: int
    hours: Hours | None
    max_gap: int | None
    gaps: str
    duplicates: str
    bad_ticks: str


class Arranged(NamedTuple):
    days: Days
    dates: pd.DatetimeIndex
    spans: Whole  # the time from each day's first price to its last, less the declared breaks
    longest: Whole  # each day's longest wait for a price
    spacing: int  # the usual wait


def _an_hour_off(stamps: pd.DatetimeIndex, periods: Whole, elapsed: Whole, hours: Hours) -> list[Alert]:
    """An alert for stamps that ignore daylight saving. A day then loses an hour, too little to be short."""
    firsts = np.flatnonzero(changes(periods))
    lasts = np.append(firsts[1:], periods.size) - 1
    late = elapsed[firsts]
    early = (hours.closes - hours.opens)[periods[lasts] % hours.opens.size] - elapsed[lasts]
    off = (np.abs(np.maximum(late, early) - HOUR) <= 5 * MINUTE) & (np.minimum(late, early) <= 5 * MINUTE)
    # Three in a row, since one may be a late opening.
    if not (off[2:] & off[1:-1] & off[:-2]).any():
        return []
    dates = stamps[firsts].tz_localize(None).normalize()
    return [
        Alert(
            "clock",
            f"Prices start an hour late or end an hour early on {some_dates(dates, off, 1)}, while others "
            "lie outside hours. If the stamps miss the exchange's daylight saving, pass its tz=.",
            date=dates[int(off.argmax())],
        )
    ]


def _screened(prices: pd.Series, rules: Rules, alerts: list[Alert]) -> list[np.ndarray]:
    """The times, logs, periods and times since the opening, of the prices that are to be used."""
    hours = rules.hours or CALENDAR_DAY
    prices = one_a_stamp(prices, rules.duplicates, alerts)
    stamps = pd.DatetimeIndex(prices.index)
    periods, elapsed, inside = place(stamps, hours)
    if not inside.any():
        raise ValueError(f"No price lies within hours; the first is at {stamps[0]}. Check the time zone.")
    arrays = [stamps.asi8, 100 * np.log(prices.to_numpy()), periods, elapsed]
    if not inside.all():
        stamps, arrays = stamps[inside], [array[inside] for array in arrays]
        alerts += _an_hour_off(stamps, arrays[2], arrays[3], hours)
    if rules.bad_ticks != "keep" and (bad := find_bad_ticks(arrays[1], arrays[2] // hours.opens.size)).any():
        if rules.bad_ticks == "drop":
            return [array[~bad] for array in arrays]
        alerts.append(
            Alert(
                "stray-price",
                f"The price leaps away and straight back at {some_dates(stamps, bad, 3)}, as a bad tick "
                'does. Such prices were used: pass bad_ticks="drop" or "keep".',
                date=stamps[int(bad.argmax())],
            )
        )
    return arrays


def arrange(prices: pd.Series, rules: Rules, alerts: list[Alert]) -> Arranged:
    hours = rules.hours or CALENDAR_DAY
    times, logs, periods, elapsed = _screened(prices, rules, alerts)
    within = np.diff(periods) == 0
    if not within.any():
        raise ValueError(
            "No day has two prices. These measures need intraday prices; for bars, see range_variance."
        )
    spacing = int(np.median(np.diff(times)[within]))
    if spacing >= 2 * rules.every >= 2 * SECOND:
        alerts.append(
            Alert(
                "intraday-gap",
                f"Prices come about every {spelt(spacing)}, so the returns are longer than "
                f"every={spelt(rules.every)}.",
            )
        )
    max_gap = rules.max_gap or max(10 * MINUTE, 3 * rules.every, 3 * spacing)
    if rules.hours is not None and hours.length == DAY and hours.opens.size == 1:
        times, logs, periods, elapsed = joined(times, logs, periods, elapsed, max_gap)

    begins, dates = changes(periods), periods // hours.opens.size
    new_day, firsts = changes(dates), np.flatnonzero(begins)
    # From each period's first price on, time runs evenly, whatever the wall clock does.
    elapsed = times - np.repeat((times - elapsed)[firsts], np.diff(firsts, append=times.size))
    waits = np.diff(times, prepend=times[0])
    if rules.hours is None and (waits[firsts[1:]] <= np.clip(3 * spacing, 10 * MINUTE, 6 * HOUR)).any():
        alerts.append(
            Alert(
                "clock",
                "Trading runs through midnight, where the days were cut, so the move across it counts as "
                'overnight. Pass tz= and hours=; for a market that never closes, hours="00:00-24:00".',
            )
        )
    waits[firsts] = 0
    gaps = waits > max_gap
    if rules.gaps == "warn" and gaps.any():
        row = int(gaps.argmax())
        resumed = pd.to_datetime(times[[row]], utc=True).tz_convert(pd.DatetimeIndex(prices.index).tz)
        alerts.append(
            Alert(
                "intraday-gap",
                f"There is no price for {spelt(waits[row])} before {where(resumed, 0)}; gaps of over "
                f"{spelt(max_gap)} number {gaps.sum():,}. One return spans each. Declare a regular break in "
                'hours=, or pass gaps="span" or "skip".',
                date=resumed[0],
            )
        )
    if rules.gaps == "skip":
        begins |= gaps
    days = Days(logs, elapsed, np.cumsum(new_day) - 1, begins, ~(begins if rules.gaps == "skip" else new_day))
    index = pd.DatetimeIndex(dates[new_day].astype("datetime64[D]"), name="date")
    spans, longest = (total.reduceat(waits, days.starts) for total in (np.add, np.maximum))
    return Arranged(days, index, spans, longest, spacing)
