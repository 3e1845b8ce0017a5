"""What the calendar, the daily range and an implied volatility say of each date, from earlier dates alone.

Every array starts at the first date after the warm-up. A value that is missing, or not yet known, is NaN.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchflex.models.pretrained.state import CAP, WARM_UP
from garchflex.numerics.compiling.jit import kernel
from garchflex.support.types import Array, Flags

# Calendar dates, counted in days.
Days = NDArray[np.int64]

# Companies report on the same weekday, 13 weeks apart.
_QUARTERS = 91 * np.arange(1, 9)
# An implied volatility that is more days older than the last return is not used.
_STALE_DAYS = 5
# The usual daily change in the log of the VIX, and the dates after which a correlation is as sharp as it
# gets.
_USUAL_CHANGE, _LONGEST = 0.06, 1000


@kernel
def _running_mean(
    values: Array, least_gain: float, mean: float, count: float, cap: float, out: Array
) -> None:
    for t in range(values.size):
        out[t] = mean
        if not math.isnan(values[t]):
            count += 1.0
            value = min(values[t], cap * mean) if cap and count > 1.0 else values[t]
            mean += max(least_gain, 1.0 / count) * (value - mean)


def earlier_mean(
    values: Array, half_life: float, start: float = 0.0, count: float = 0.0, cap: float = 0.0
) -> Array:
    """Of the values before each, weighted exponentially. `start` counts for `count` of them.

    With a `cap`, a value counts for at most that many times the mean.
    """
    out = np.empty(values.size)
    _running_mean(np.array(values), 1 - 0.5 ** (1 / half_life), float(start), float(count), float(cap), out)
    return out


def _previous(values: Array, first: float) -> Array:
    return np.append(first, values[:-1])


def weekday_effect(sizes: Array, days: Days) -> Array:
    """How much larger than usual the returns have been on each date's day of the week."""
    effect = np.zeros(sizes.size)
    for weekday in range(7):
        own = days % 7 == weekday
        effect[own] = earlier_mean(sizes[own] - 1, 100, count=20)
    return effect - earlier_mean(sizes - 1, 500, count=100)


def quarterly_echo(surprises: Array, days: Days) -> Array:
    """How much larger than usual the surprises were on the same day of the last eight quarters."""
    places = days - days[0] + _QUARTERS[-1]
    by_day = np.full(places[-1] + 1, np.nan)
    by_day[places] = surprises
    echoes = by_day[places - _QUARTERS[:, None]] - earlier_mean(surprises, 500, 0.05, 50)
    return np.asarray(np.nansum(echoes, axis=0) / (1 + np.count_nonzero(~np.isnan(echoes), axis=0)))


class Ranges(NamedTuple):
    features: dict[str, Array]
    # The dates that have them.
    usable: Flags
    # Each date's own range over the recent ones.
    relative: Array


def range_features(ranges: Array, sizes: Array, scale: Array) -> Ranges:
    """`sizes` are the capped absolute returns. The ranges are put in their units, so they need none."""
    known = ~np.isnan(ranges)
    usual = earlier_mean(ranges, 15, cap=CAP)
    capped = np.where(usual > 0, np.minimum(ranges, CAP * usual), ranges)
    usable = (np.cumsum(known) - known >= WARM_UP) & (earlier_mean(1.0 * known, 5) > 0.8)
    usable &= _previous(1.0 * known, 0.0) > 0
    with np.errstate(all="ignore"):
        units = earlier_mean(np.where(known, sizes, np.nan), 250) / earlier_mean(capped, 250) / scale
        means = {half_life: earlier_mean(capped, half_life) for half_life in (0.5, 2, 5, 20)}
        features = {
            name: np.log(np.maximum(means[half_life] * units, 0.05))
            for name, half_life in (("last_range", 0.5), ("range_2", 2), ("range_20", 20))
        }
        return Ranges(features, usable, np.where(usable, ranges / means[5], np.nan))


class Implied(NamedTuple):
    """An implied volatility on its own dates."""

    days: Days
    logs: Array
    # Each log less the mean of the earlier ones, at half-lives of 15 and 60 dates.
    fast: Array
    slow: Array

    @classmethod
    def of(cls, days: Days, values: Array) -> "Implied":
        logs = np.log(values)
        return cls(days, logs, *(logs - earlier_mean(logs, half_life, logs[0]) for half_life in (15, 60)))


class Readings(NamedTuple):
    features: dict[str, Array]
    # Whether the market is taken to close no earlier than the implied volatility.
    closes_with: Flags
    # The dates that read the close of the previous return's own date, and those that read an earlier one.
    current: Flags
    lagged: Flags
    # The log of the close that each date reads.
    logs: Array


def implied_features(
    implied: Implied, z: Array, days: Days, previous: Days, same_close: bool | None
) -> Readings:
    """`previous` is the date of the return before each.

    A market that closes first has not seen the day's last change of the implied volatility, which then falls
    inside its next return. So that change is used only once the earlier dates rule such a link out.
    """

    def last_close(dates: Days, inclusive: Flags | bool) -> NDArray[np.intp]:
        return np.searchsorted(implied.days, dates + inclusive) - 1

    now, before = last_close(days, True), last_close(previous, True)
    changes = np.clip((implied.logs[now] - implied.logs[before]) / _USUAL_CHANGE, -3, 3)
    changes = np.where((before >= 0) & (now > before), changes, np.nan)
    shocks = np.clip(z, -3, 3) / 1.25
    with_own, with_last = (
        earlier_mean(shocks * each, 500, count=30) for each in (changes, _previous(changes, np.nan))
    )
    if same_close is None:
        error = 1 / np.sqrt(np.minimum(_previous(np.cumsum(~np.isnan(changes)), 0), _LONGEST) + 30)
        link = np.abs(with_own)
        # In Europe the link with the last change is some 0.4 of that with the day's own, and in Asia far
        # more.
        allowed = np.maximum(0.3 * link - 1.5 * error, np.where(error < 0.04, 0.02, -np.inf))
        closes_with = (link > 3 * error) & (with_last * np.sign(with_own) < allowed)
    else:
        closes_with = np.full(z.size, same_close)
    read = last_close(previous, closes_with)
    age = np.where(read >= WARM_UP, previous - implied.days[read], _STALE_DAYS + 1)
    link = np.minimum(np.abs(with_own + with_last * ~closes_with), 0.8)
    features = {"implied_15": link * implied.fast[read], "implied_60": implied.slow[read]}
    return Readings(features, closes_with, age == 0, (age > 0) & (age <= _STALE_DAYS), implied.logs[read])
