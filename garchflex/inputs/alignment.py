"""What "the same date" and "the next date" mean. All that is matched by date comes through here.

docs/dates.md gives the rules in words.
"""

import datetime as dt
import re
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from dateutil.easter import easter

from garchflex.inputs.dates import dates_of, instants
from garchflex.support.types import Flags, Positions

Table = TypeVar("Table", bound=pd.Series | pd.DataFrame)

_DAY, _HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
# In UTC, no market west of London has its midnight later than this, and none east of it earlier.
_DATE_LINE = 10 * _HOUR
_FRIDAY, _SUNDAY = 4, 6
_OFFSET = re.compile(r"(:\d\d(?:\.\d+)?)\s*(?:Z|[-+]\d\d(?::?\d\d)?)$")
# Recent dates that show on which weekdays a market opens, and past years that show its holidays.
_RECENT, _YEARS = 30, 3


def _step(clock: pd.DatetimeIndex) -> pd.Timedelta:
    """The usual time from one row to the next."""
    return pd.Timedelta(np.median(np.abs(np.diff(clock.to_numpy())))) if clock.size > 1 else _DAY


def _times(clock: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return clock - clock.normalize()


class Stamps(NamedTuple):
    """The dates of an index as its own clock shows them, without a zone."""

    clock: pd.DatetimeIndex
    # The same in UTC; None if the index has no zone.
    utc: pd.DatetimeIndex | None = None

    @classmethod
    def of(cls, index: pd.Index) -> "Stamps | None":
        """None unless every label is a date."""
        if (dates := dates_of(index)) is None:
            return None
        if isinstance(dates, pd.PeriodIndex):
            return cls(dates.to_timestamp())
        assert isinstance(dates, pd.DatetimeIndex)
        clock, has_zone = dates.tz_localize(None), dates.tz is not None
        if index.inferred_type in ("string", "datetime"):  # each label may have an offset of its own
            bare = pd.Index([_without_offset(label) for label in index])
            has_zone = any(_has_offset(label) for label in index)
            clock = (
                clock
                if not has_zone or (local := dates_of(bare)) is None
                else instants(local).tz_localize(None)
            )
        elif index.inferred_type == "date" or (index.dtype.kind in "iu" and index.max() < 10**8):
            has_zone = False
        return cls(clock, instants(dates).tz_localize(None) if has_zone else None)

    @property
    def is_intraday(self) -> bool:
        return _step(self.clock) < 20 * _HOUR

    @property
    def is_utc(self) -> bool:
        return self.utc is not None and self.utc.equals(self.clock)

    @property
    def is_east(self) -> bool:
        """Whether these are, in UTC, the midnights of a market to the east: the evenings before its dates."""
        if not self.is_utc:
            return False
        times = _times(self.clock)
        weekdays = set(self.clock[(times >= _DATE_LINE) & (times.seconds % 900 == 0)].day_of_week)
        is_londons = set(times) == {0 * _HOUR, 23 * _HOUR}
        return is_londons or (_SUNDAY in weekdays and _FRIDAY not in weekdays)

    def local(self, east: bool | None = None) -> pd.DatetimeIndex:
        """For daily data: the clock, with a market's midnights put back where UTC has moved them."""
        if not self.is_utc:
            return self.clock
        is_late = _times(self.clock) >= _DATE_LINE
        if self.is_east if east is None else east:
            return self.clock.normalize() + pd.to_timedelta(is_late.astype(int), "D")
        return self.clock if is_late.any() else self.clock.normalize()

    def local_beside(self, other: "Stamps") -> pd.DatetimeIndex:
        """A few rows cannot show which way UTC has moved them, but others with the same times can."""
        alike = self.clock.size < 10 and other.is_east and _times(self.clock).isin(_times(other.clock)).all()
        return self.local(True if alike else None)


def _has_offset(label: str | dt.datetime) -> bool:
    return bool(_OFFSET.search(label) if isinstance(label, str) else label.tzinfo)


def _without_offset(label: str | dt.datetime) -> str | dt.datetime:
    return _OFFSET.sub(r"\1", label) if isinstance(label, str) else label.replace(tzinfo=None)


def is_intraday(index: pd.Index) -> bool:
    return (stamps := Stamps.of(index)) is not None and stamps.is_intraday


def comparable(first: pd.Index, second: pd.Index, by_day: bool = True) -> tuple[pd.Index, pd.Index]:
    """Labels that are equal where the two have the same date. Those that are not dates stay as they are.

    Daily data compare by their local calendar dates, or, unless `by_day`, by their local clocks.
    """
    one, other = Stamps.of(first), Stamps.of(second)
    if one is None or other is None or first.empty or second.empty:
        return first, second
    if one.is_intraday or other.is_intraday:
        if one.utc is None or other.utc is None:
            return one.clock, other.clock
        # One fixed offset keeps the instants apart when the clocks go back, and the latest days whole.
        offset = other.clock[-1] - other.utc[-1]
        return one.utc + offset, other.utc + offset
    clocks = one.local_beside(other), other.local_beside(one)
    if not by_day:
        return clocks
    periods = [index.freqstr for index in (first, second) if isinstance(index, pd.PeriodIndex)]
    days = [clock.to_period(periods[0]) if len(periods) == 1 else clock.normalize() for clock in clocks]
    return (days[0], days[1]) if all(each.is_unique for each in days) else clocks


def same_dates(first: pd.Index, second: pd.Index) -> bool:
    if first.equals(second):
        return True
    ours, theirs = comparable(first, second)
    return len(ours) == len(theirs) and ours.dtype.kind == theirs.dtype.kind and bool((ours == theirs).all())


def positions(labels: pd.Index, wanted: pd.Index) -> Positions:
    """The first row of `labels` that has each of the `wanted` dates, or -1."""
    if labels.equals(wanted):
        return np.arange(len(labels))
    ours, theirs = comparable(labels, wanted)
    firsts = np.flatnonzero(~ours.duplicated())
    return np.append(firsts, -1)[ours[firsts].get_indexer(theirs)]


def on_dates(table: Table, wanted: pd.Index) -> Table:
    """Its rows for the `wanted` dates, under those labels; NaN where it has none."""
    return cast(Table, table.reset_index(drop=True).reindex(positions(table.index, wanted)).set_axis(wanted))


def is_after(labels: pd.Index, known: pd.Index) -> Flags:
    """Which labels lie after the last of the `known` ones."""
    ours, theirs = comparable(labels, known)
    return np.asarray(ours > theirs[-1])


def in_zone_of(known: pd.Index, labels: pd.Index) -> pd.Index:
    """Dates that are to follow the `known` ones, stamped as those are."""
    both_stamped = isinstance(known, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex)
    if not both_stamped or getattr(known, "tz", None) == getattr(labels, "tz", None):
        return labels
    assert isinstance(known, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex)
    ours, theirs = Stamps.of(known), Stamps.of(labels)
    assert ours is not None and theirs is not None
    if known.tz and labels.tz:
        converted = labels.tz_convert(known.tz)
        if ours.is_intraday or _times(converted.tz_localize(None)).isin(_times(ours.clock)).all():
            return converted
    if ours.is_intraday:
        return labels
    time_of_day = ours.clock[-1] - ours.local().normalize()[-1]
    return (theirs.local().normalize() + time_of_day).tz_localize(known.tz, nonexistent="shift_forward")


def by_local_date(table: pd.DataFrame, east: Sequence[bool] = ()) -> tuple[pd.DataFrame, list[bool]]:
    """Daily series that several markets stamped at their own hours, on one row a local calendar date.

    The flags say which columns were stamped on the evening before; later rows need them as `east`. A table
    that needs no aligning comes back as it is, with none.
    """
    seen = table.notna().to_numpy()
    if (stamps := None if seen.all() and not east else Stamps.of(table.index)) is None:
        return table, []
    if not _times(stamps.clock).to_numpy().any() and not east and stamps.clock.is_unique:
        return table, []
    flags, columns = [], {}
    for k, rows in enumerate(seen.T):
        own = Stamps(stamps.clock[rows], None if stamps.utc is None else stamps.utc[rows])
        flags.append(east[k] if east else own.is_east)
        days = own.local(flags[-1]).normalize()
        if not (days.is_unique and days.is_monotonic_increasing):
            return table, []
        columns[k] = pd.Series(table.iloc[:, k].to_numpy()[rows], days)
    aligned = pd.concat(columns, axis=1, sort=True).set_axis(table.columns, axis=1)
    if len(aligned) == len(table) and not east:
        return table, []
    return aligned.set_axis(aligned.index.rename(table.index.name)), flags


def position_of(cutoff: Any, index: pd.Index) -> Any:
    """A date as a position, where arch cannot read the index or would not match the two by their own rule."""
    if cutoff is None or isinstance(cutoff, int | np.integer):
        return cutoff
    is_plain = (
        isinstance(index, pd.DatetimeIndex) and index.tz is None and not getattr(cutoff, "tzinfo", None)
    )
    if is_plain or isinstance(index, pd.PeriodIndex) or (stamps := Stamps.of(index)) is None:
        return cutoff
    from arch.utility.array import cutoff_to_index

    clock = stamps.clock if stamps.is_intraday else stamps.local()
    if getattr(cutoff, "tzinfo", None):
        dates, moment = comparable(index, pd.DatetimeIndex([cutoff]), by_day=False)
        clock, cutoff = pd.DatetimeIndex(dates), moment[0]
    return cutoff_to_index(cutoff, clock, 0) if clock.is_unique else cutoff


def open_weekdays(days: pd.DatetimeIndex) -> Flags:
    """From Monday to Sunday, whether a market with these dates has been open lately."""
    counts = np.bincount(days.unique()[-_RECENT:].day_of_week, minlength=7)
    return np.asarray(2 * counts >= counts.max())


def _anniversaries(days: pd.DatetimeIndex) -> list[pd.Index]:
    """The ways in which a holiday recurs: on a date, on a month's nth or last such weekday, or by Easter."""
    easters = {year: pd.Timestamp(easter(year)) for year in days.year.unique()}
    month, day = days.month.to_numpy(), days.day.to_numpy()
    weekday = 100 * month + 10 * days.day_of_week.to_numpy()
    keys = (
        100 * month + day,
        weekday + (day - 1) // 7,
        weekday + (days.days_in_month - day) // 7,
        (days - pd.DatetimeIndex(days.year.map(easters))).days,
    )
    return [pd.Index(key) for key in keys]


class Calendar:
    """When a series will next have returns, as far as its own dates show."""

    def __init__(self, clock: pd.DatetimeIndex) -> None:
        self._clock, self._step, self._days = clock, _step(clock), clock.normalize().unique()
        self._weekdays = open_weekdays(self._days)

    def _usual_days(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        days = pd.date_range(first, last)
        return days[self._weekdays[days.day_of_week]]

    def _open_days(self, after: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """A holiday is a day on which the market was closed in each of the last years, and in two or more."""
        days = self._usual_days(after + _DAY, after + (14 * count // self._weekdays.sum() + 21) * _DAY)
        past = self._usual_days(max(self._days[0], after - 366 * 2 * _YEARS * _DAY), self._days[-1])
        closed, is_holiday = pd.Series(~past.isin(self._days)), np.zeros(days.size, dtype=bool)
        for earlier, own in zip(_anniversaries(past), _anniversaries(days), strict=True):
            latest = closed.set_axis(earlier).groupby(level=0).tail(_YEARS).groupby(level=0)
            is_holiday |= own.isin(latest.all().index[latest.all() & (latest.size() > 1)])
        return days[~is_holiday][:count]

    def dates_after(self, last: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """The next `count` dates. Those of data slower than daily are the latest that they could be."""
        if self._step > 1.5 * _DAY:
            return pd.DatetimeIndex(last + self._step * (np.arange(count) + 1.5))
        times = pd.TimedeltaIndex([last - last.normalize()])
        if self._step < 20 * _HOUR:
            recent = self._clock[self._clock >= self._days[-6:][0]]
            times = _times(recent).unique().sort_values()
        days = self._open_days(last.normalize(), count // times.size + 1).insert(0, last.normalize())
        moments = pd.DatetimeIndex(np.add.outer(days.to_numpy(), times.to_numpy()).ravel())
        return moments[moments > last][:count]

    def may_be_closed(self, first: pd.Timestamp, stop: pd.Timestamp) -> bool:
        """Whether the days from `first` up to `stop` are no more than the market often stays closed for."""
        usual = self._usual_days(self._days[0], self._days[-1])
        closures = np.diff(np.flatnonzero(usual.isin(self._days))) - 1
        if self._step > 1.5 * _DAY or not closures.any():
            return False
        skipped = self._usual_days(first.normalize(), stop.normalize() - _DAY).size
        return bool(skipped <= np.quantile(closures[closures > 0], 0.9))
