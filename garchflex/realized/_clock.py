"""Lengths of time, trading hours, and the trading day that each time stamp belongs to. All in nanoseconds."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.inputs.limits import listed
from garchflex.support.types import Flags

Whole = NDArray[np.int64]
SECOND = 10**9
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86_400 * SECOND
_TIME = r"\s*(\d\d?):([0-5]\d)(?::([0-5]\d))?\s*"


def duration(name: str, value: object) -> int:
    """A bare number is refused, since pandas would take it for nanoseconds."""
    length = 0
    try:
        if isinstance(value, str) and re.search("[a-z:]", value.lower()):
            length = pd.Timedelta(re.sub(r"(?<=\d)d$", "D", value.lower())).value
        elif isinstance(value, dt.timedelta | np.timedelta64 | pd.offsets.Tick):
            length = pd.Timedelta(value).value
    except (ValueError, OverflowError):
        pass
    if not 0 < length <= DAY:
        raise ValueError(f'{name} must be a length of time of at most a day, such as "5min"; got {value!r}')
    return length


def spelt(length: float) -> str:
    return f"{length / MINUTE:.4g} min" if length >= MINUTE else f"{length / SECOND:.4g} s"


class Hours(NamedTuple):
    """The periods of a trading day, timed from its `start` on the wall clock."""

    start: int
    opens: Whole
    closes: Whole

    @property
    def length(self) -> int:
        return int(self.closes[-1])


CALENDAR_DAY = Hours(0, np.array([0]), np.array([DAY]))


def _period(text: object) -> list[int]:
    if isinstance(text, str) and (found := re.fullmatch(f"{_TIME}[-\u2013]{_TIME}", text)):
        times = np.reshape([int(part or 0) for part in found.groups()], (2, 3)) @ [3600, 60, 1] * SECOND
        if times.max() <= DAY:
            return list(times)
    raise ValueError(
        f'hours must be like "09:30-16:00", or ["09:00-11:30", "12:30-15:00"] with a break; got {text!r}'
    )


def parse_hours(hours: str | Sequence[str]) -> Hours:
    texts = listed("hours", hours) if isinstance(hours, list | tuple) and hours else [hours]
    if len(texts) == 2 and all(re.fullmatch(_TIME, str(text)) for text in texts):
        texts = ["-".join(map(str, texts))]
    opens, closes = np.array([_period(text) for text in texts]).T
    start, lengths = int(opens[0]) % DAY, (closes - opens - 1) % DAY + 1
    opens = (opens - start) % DAY
    closes = opens + lengths
    if closes[-1] > DAY or (opens[1:] <= closes[:-1]).any():
        raise ValueError(f"The periods of hours must follow one another within 24 hours; got {hours!r}")
    return Hours(start, opens, closes)


def in_zone(
    stamps: pd.DatetimeIndex, tz: str | dt.tzinfo | None, offsets: Mapping[str, int] | None = None
) -> pd.DatetimeIndex:
    """`offsets` are a reader's: the minutes ahead of UTC, from each local time on."""
    if tz is None:
        return stamps
    if stamps.tz is None and offsets:
        starts = pd.to_datetime(list(offsets), format="ISO8601").as_unit("ns").asi8
        minutes = np.array(list(offsets.values()))[np.searchsorted(starts[1:], stamps.asi8, side="right")]
        stamps = (stamps - pd.to_timedelta(minutes * MINUTE)).tz_localize("UTC")
    if stamps.tz is None:
        raise ValueError(
            "tz= converts stamps that have a time zone, and these have none. If they are on the exchange's "
            'clock, leave tz out; otherwise say what they are first, as with prices.tz_localize("UTC").'
        )
    try:
        if isinstance(tz, str | dt.tzinfo):
            return stamps.tz_convert(tz)
    except (KeyError, ValueError, OSError):
        pass
    raise ValueError(f'tz must be a time zone, such as "America/New_York"; got {tz!r}')


def place(stamps: pd.DatetimeIndex, hours: Hours) -> tuple[Whole, Whole, Flags]:
    """Each stamp's period, counted from 1970; the time since that opened; and whether it is still open.

    A day's date is the one on which it closes.
    """
    days, elapsed = np.divmod(stamps.tz_localize(None).asi8 - hours.start, DAY)
    days += hours.start + hours.length > DAY
    period = np.searchsorted(hours.opens, elapsed, side="right") - 1
    inside = elapsed <= hours.closes[period]
    elapsed -= hours.opens[period]
    # A clock that is put back does not reopen the period before.
    return np.maximum.accumulate(days * hours.opens.size + period), elapsed, inside
