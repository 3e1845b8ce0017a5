"""What "the same date" and "the next date" mean. All that is matched by date comes through here.

docs/dates.md gives the rules in words.
"""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd
from dateutil.easter import easter
from numpy.typing import NDArray

from garchflex.inputs.dates import dates_of, instants
from garchflex.support.types import Flags, Positions

Table = TypeVar("Table", bound=pd.Series | pd.DataFrame)

_DAY, _HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)
# In UTC, no market west of London has its midnight later than this, and none east of it earlier.
_DATE_LINE = 10 * _HOUR
_FRIDAY, _SATURDAY, _SUNDAY, _TUESDAY_TO_SATURDAY = 4, 5, 6, {1, 2, 3, 4, 5}
# The most by which daylight saving, in two zones, moves one hour of the day.
_DRIFT = 2 * _HOUR
# One zone for each rule of daylight saving, to the east of Greenwich and to the west.
_EAST = ("Europe/London", "Europe/Berlin", "Europe/Athens", "Australia/Sydney", "Pacific/Auckland")
_WEST = ("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles")
# Where markets trade, or once traded, from Sunday to Thursday.
_OPEN_ON_SUNDAY = re.compile(
    "Amman|Bahrain|Cairo|Dhaka|Dubai|Israel|Jerusalem|Kathmandu|Kuwait|Muscat|Qatar|Riyadh|Tel_Aviv"
)
_OFFSET = re.compile(r"(:\d\d(?:\.\d+)?)\s*(?:Z|[-+]\d\d(?::?\d\d)?)$")
# Recent dates that show on which weekdays a market opens, and past years that show its holidays.
_RECENT, _YEARS = 30, 3


def _step(clock: pd.DatetimeIndex) -> pd.Timedelta:
    """The usual time from one row to the next."""
    return pd.Timedelta(np.median(np.abs(np.diff(clock.to_numpy())))) if clock.size > 1 else _DAY


def _times(clock: pd.DatetimeIndex) -> pd.TimedeltaIndex:
    return clock - clock.normalize()


def _seen_from(utc: pd.DatetimeIndex, zone: str | dt.tzinfo) -> pd.DatetimeIndex:
    return utc.tz_localize("UTC").tz_convert(zone).tz_localize(None)


def _are_eastern_midnights(utc: pd.DatetimeIndex) -> bool:
    """Told by their move with daylight saving, which works even for a market that opens every day."""
    return _times(utc).nunique() == 2 and any(_seen_from(utc, zone).is_normalized for zone in _EAST)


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
            if has_zone and (local := dates_of(bare)) is not None:
                clock = instants(local).tz_localize(None)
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
        is_by_week = _SUNDAY in weekdays and _FRIDAY not in weekdays
        return (is_londons and not self._is_late) or is_by_week or _are_eastern_midnights(self.clock)

    @property
    def _is_late(self) -> bool:
        """Whether these are the evenings of a market to the west, which have become the next mornings."""
        is_by_week = set((self.clock + _DRIFT).day_of_week) == _TUESDAY_TO_SATURDAY
        return is_by_week and _SATURDAY in self.clock.day_of_week and not self.is_intraday

    @property
    def shift(self) -> int:
        """The days to add to dates that UTC has moved: 1, 0 or -1."""
        return 1 if self.is_east else -int(self.is_utc and self._is_late)

    def shift_among_others(self) -> int:
        """The same for a column of a table, which may have been put on any other market's clock."""
        clock, utc = self.clock, self.utc
        if self.is_utc or clock.is_normalized:
            return self.shift
        weekdays = set(clock.day_of_week)
        if len(weekdays) < 7:
            is_early = _SUNDAY in weekdays and _FRIDAY not in (clock - _DRIFT).day_of_week
            return 1 if is_early else -int(self._is_late)
        # A market that never closes shows only by its hour: midnight in UTC, or to the east.
        if utc is not None:
            zones = ("UTC", *_EAST) if utc.is_normalized or _are_eastern_midnights(utc) else ()
            own = (dates for zone in zones if (dates := _seen_from(utc, zone)).is_normalized)
            return int((next(own, clock).normalize() > clock.normalize()).any())
        next_days = clock.normalize() + _DAY
        is_utc_midnight = any((_seen_from(next_days, zone) == clock).all() for zone in _WEST)
        return int(is_utc_midnight or _are_eastern_midnights(clock))

    def local(self, shift: int | None = None) -> pd.DatetimeIndex:
        """For daily data: the clock, with a market's dates put back where another zone has moved them."""
        shift, clock = self.shift if shift is None else shift, self.clock
        if not self.is_utc and (not shift or clock.is_normalized):
            return clock
        # Daylight saving may leave some stamps on their own side of midnight.
        if shift > 0:
            return (clock - (_DATE_LINE if self.is_utc else _DRIFT)).normalize() + _DAY
        if shift < 0:
            return (clock + _DRIFT).normalize() - _DAY
        return clock if (_times(clock) >= _DATE_LINE).any() else clock.normalize()

    def local_beside(self, other: "Stamps") -> pd.DatetimeIndex:
        """A few rows cannot show which way UTC has moved them, but others with the same times can."""
        alike = self.is_utc and self.clock.size < 10 and _times(self.clock).isin(_times(other.clock)).all()
        return self.local((other.shift or None) if alike else None)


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
        if (zone := getattr(dates_of(second), "tz", None)) is not None:
            # The market's own clock, whose hours stay the same across daylight saving.
            ours, theirs = _seen_from(one.utc, zone), _seen_from(other.utc, zone)
            if not pd.DatetimeIndex(ours.append(theirs)).tz_localize(zone, ambiguous="NaT").hasnans:
                return ours, theirs
        # One fixed offset keeps the instants apart when the clocks go back, and the latest days whole.
        offset = other.clock[-1] - other.utc[-1]
        return one.utc + offset, other.utc + offset
    clocks = one.local_beside(other), other.local_beside(one)
    if not by_day:
        return clocks
    periods = [index.freqstr for index in (first, second) if isinstance(index, pd.PeriodIndex)]
    days = [clock.to_period(periods[0]) if len(periods) == 1 else clock.normalize() for clock in clocks]
    return (days[0], days[1]) if all(each.is_unique for each in days) else clocks


def is_identical(first: pd.Index, second: pd.Index) -> bool:
    """Label for label. pandas warns when it compares timestamps with `datetime.date`."""
    return (first.dtype.kind == "M") == (second.dtype.kind == "M") and first.equals(second)


def same_dates(first: pd.Index, second: pd.Index) -> bool:
    if is_identical(first, second):
        return True
    ours, theirs = comparable(first, second)
    return len(ours) == len(theirs) and ours.dtype.kind == theirs.dtype.kind and bool((ours == theirs).all())


def positions(labels: pd.Index, wanted: pd.Index) -> Positions:
    """The first row of `labels` that has each of the `wanted` dates, or -1."""
    if is_identical(labels, wanted):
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


def _spelt_as(known: pd.Index, known_dates: pd.DatetimeIndex, dates: pd.DatetimeIndex) -> pd.Index | None:
    """The `dates` in the first spelling that turns `known_dates` into the labels `known`."""
    if isinstance(known, pd.PeriodIndex):
        return dates.to_period(known.freqstr)
    forms = ("%Y-%m-%d", "%Y-%m-%d %H:%M:%S", "%Y/%m/%d", "%m/%d/%Y", "%d/%m/%Y", "%d.%m.%Y", "%Y%m%d")
    spellings: list[Callable[[pd.DatetimeIndex], pd.Index]] = [
        lambda each: pd.Index(each.date),
        lambda each: each.strftime("%Y%m%d").astype(int),
        *(methodcaller("strftime", form) for form in forms),
    ]
    return next((spell(dates) for spell in spellings if list(spell(known_dates)) == list(known)), None)


def labelled_like(known: pd.Index, labels: pd.Index) -> pd.Index:
    """Dates that are to follow the `known` ones, in their kind and zone. Other labels stay as they are."""
    is_alike = (known.dtype, known.inferred_type) == (labels.dtype, labels.inferred_type)
    if isinstance(known, pd.DatetimeIndex) and isinstance(labels, pd.DatetimeIndex):
        is_alike = known.tz == labels.tz
    if is_alike or known.nlevels > 1 or labels.nlevels > 1:
        return labels
    ours, theirs = Stamps.of(known), Stamps.of(labels)
    # A longer period has no one date.
    is_long = isinstance(labels, pd.PeriodIndex) and (labels.end_time - labels.start_time).max() > _DAY
    if ours is None or theirs is None or is_long:
        return labels
    if known.dtype.kind != "M" or known.inferred_type == "date":
        dates = theirs.clock if ours.is_intraday else theirs.local().normalize()
        spelt = _spelt_as(known[-_RECENT:], ours.clock[-_RECENT:], dates)
        return labels if spelt is None else spelt
    stamped = _in_zone(pd.DatetimeIndex(known).tz, ours, theirs)
    if stamped is None:
        return labels
    return stamped if isinstance(known, pd.DatetimeIndex) else stamped.astype(known.dtype)


def _in_zone(zone: dt.tzinfo | None, ours: Stamps, theirs: Stamps) -> pd.Index | None:
    """Their dates, at our hour. None for intraday data of which only one side has a zone."""
    if zone is not None and theirs.utc is not None:
        converted = theirs.utc.tz_localize("UTC").tz_convert(zone)
        if ours.is_intraday or _times(converted.tz_localize(None)).isin(_times(ours.clock)).all():
            return converted
    if zone is None and theirs.utc is None and ours.is_intraday:
        return theirs.clock
    if ours.is_intraday:
        return None
    time_of_day = ours.clock[-1] - ours.local().normalize()[-1]
    return (theirs.local().normalize() + time_of_day).tz_localize(zone, nonexistent="shift_forward")


def by_local_date(table: pd.DataFrame, shifts: Sequence[int] = ()) -> tuple[pd.DataFrame, list[int]]:
    """Daily series that several markets stamped at their own hours, on one row a local calendar date.

    With it come the days that were added to each column's dates; later rows need them as `shifts`. A table
    that needs no aligning comes back as it is, with none.
    """
    seen = table.notna().to_numpy()
    if (seen.all() and not shifts) or (stamps := Stamps.of(table.index)) is None:
        return table, []
    if stamps.clock.is_normalized and not shifts and stamps.clock.is_unique:
        return table, []
    opens_on_sunday = _OPEN_ON_SUNDAY.search(str(getattr(table.index, "tz", "")))
    found, columns = [], {}
    for k, rows in enumerate(seen.T):
        own = Stamps(stamps.clock[rows], None if stamps.utc is None else stamps.utc[rows])
        shift = int(shifts[k]) if shifts else own.shift_among_others()
        found.append(min(shift, 0) if opens_on_sunday else shift)
        days = own.local(found[-1]).normalize()
        if not (days.is_unique and days.is_monotonic_increasing):
            return table, []
        columns[k] = pd.Series(table.iloc[:, k].to_numpy()[rows], days)
    aligned = pd.concat(columns, axis=1, sort=True).set_axis(table.columns, axis=1)
    if len(aligned) == len(table) and not shifts:
        return table, []
    return aligned.set_axis(aligned.index.rename(table.index.name)), found


def position_of(cutoff: Any, index: pd.Index) -> Any:
    """A date as a position, where arch could not find it in this index. Other cutoffs stay as they are."""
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
    """From Monday to Sunday, whether a market with these dates has been open lately.

    Holidays can take over half of the recent Mondays, as in London in May 2023.
    """
    counts = np.bincount(days.unique()[-_RECENT:].day_of_week, minlength=7)
    return np.asarray(3 * counts > counts.max())


def _anniversaries(days: pd.DatetimeIndex) -> NDArray[np.int64]:
    """[way, day]: a holiday recurs on a date, on a month's nth or last such weekday, or by Easter.

    Each number is a rule: the days that share it are anniversaries. A day that is not its month's last such
    weekday has a number of its own there, which never recurs.
    """
    easters = {year: pd.Timestamp(easter(year)) for year in days.year.unique()}
    month, day = days.month.to_numpy(), days.day.to_numpy()
    weekday = 100 * month + 10 * days.day_of_week.to_numpy()
    is_last = days.days_in_month - day < 7
    return np.array(
        [
            100 * month + day,
            weekday + (day - 1) // 7,
            np.where(is_last, weekday, 10_000 * days.year + 100 * month + day),
            (days - pd.DatetimeIndex(days.year.map(easters))).days,
        ]
    )


def _holidays(days: pd.DatetimeIndex, past: pd.DatetimeIndex, closed: Flags) -> Flags:
    """Which `days` the rules that the `past` bears out would close.

    A rule holds if the market was closed on its last three anniversaries, or on both if there are only two.
    For years on end a rule can pass for another, as May's fourth Monday does for its last. So a day needs
    either two rules, or one that has lately explained closures for longer than any other.
    """
    rules, runs, latest = _anniversaries(past[::-1]), [], []
    for own in rules:
        by_rule = pd.Series(closed[::-1], dtype=int).groupby(own)
        run = by_rule.cummin().groupby(own).transform("sum")
        runs.append(run.where(run >= by_rule.transform("size").clip(2, _YEARS), 0))
        latest.append(by_rule.cumcount() < _YEARS)
    lengths, votes = np.array(runs), np.zeros(days.size)
    is_best = (lengths > np.sort(lengths, axis=0)[-2]) & np.array(latest)
    for ahead, own, length, best in zip(_anniversaries(days), rules, lengths, is_best, strict=True):
        clear, counts = np.unique(own[best], return_counts=True)
        votes += np.isin(ahead, own[length > 0])
        votes += np.isin(ahead, clear[counts > 1])
    return votes > 1


class Calendar:
    """When a series will next have returns, as far as its own dates show."""

    def __init__(self, clock: pd.DatetimeIndex) -> None:
        self._clock, self._step, self._days = clock, _step(clock), clock.normalize().unique()
        self._weekdays = open_weekdays(self._days)

    def _usual_days(self, first: pd.Timestamp, last: pd.Timestamp) -> pd.DatetimeIndex:
        days = pd.date_range(first, last)
        return days[self._weekdays[days.day_of_week]]

    def _open_days(self, after: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        days = self._usual_days(after + _DAY, after + (14 * count // self._weekdays.sum() + 21) * _DAY)
        past = self._usual_days(max(self._days[0], after - 366 * 2 * _YEARS * _DAY), self._days[-1])
        return days[~_holidays(days, past, ~past.isin(self._days))][:count]

    def _slow_dates_after(self, last: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """Months and weeks keep their usual day, though a holiday may have moved the last."""
        recent, steps = self._clock[-_RECENT:], np.arange(1, count + 1)
        months = np.diff(12 * recent.year + recent.month)
        if months.all():
            ahead = pd.DatetimeIndex([last + pd.DateOffset(months=int(np.median(months) * k)) for k in steps])
            if np.median(recent.days_in_month - recent.day) > 3:
                return ahead
            ends = ahead + pd.offsets.MonthEnd(0)
            weekend = np.maximum(ends.day_of_week - _FRIDAY, 0) * (recent.day_of_week.max() <= _FRIDAY)
            return ends - pd.to_timedelta(weekend, "D")
        if self._step.round("D").days % 7 == 0:
            last += ((int(np.bincount(recent.day_of_week).argmax()) - last.day_of_week + 3) % 7 - 3) * _DAY
        return pd.DatetimeIndex(last + self._step * steps)

    def may_be_moved(self, expected: pd.Timestamp, later: pd.Timestamp) -> bool:
        """Whether a weekend or a holiday could put off a date of weekly or slower data until then."""
        period = "M" if self._step > 27 * _DAY else "W"
        is_near = later - expected <= 3 * _DAY and later.to_period(period) == expected.to_period(period)
        return self._step > 1.5 * _DAY and is_near and later.day_of_week <= _FRIDAY

    def dates_after(self, last: pd.Timestamp, count: int) -> pd.DatetimeIndex:
        """The next `count` dates."""
        if self._step > 1.5 * _DAY:
            return self._slow_dates_after(last, count)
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
