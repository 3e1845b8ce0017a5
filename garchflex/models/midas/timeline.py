"""Which of a covariate's values each date may read. Only this module decides that."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchflex.inputs.alignment import Calendar, Stamps
from garchflex.inputs.dates import where
from garchflex.inputs.screening import DataAlert, data_alert
from garchflex.models.midas.covariates import Covariate
from garchflex.support.types import Array, Values

_DAY = pd.Timedelta(days=1)
# A period's realized variance is at least this share of the mean square so far, so that it has a log.
_FLOOR = 1e-3
# A daily covariate may miss this many days for holidays.
_HOLIDAYS = 7


def log_realized(y: Array, periods: Values) -> Array:
    """The log of each period's mean squared return; -inf until a return has moved."""
    sums, counts = np.bincount(periods, y * y), np.bincount(periods)
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.maximum(sums / counts, _FLOOR * sums.cumsum() / counts.cumsum())))


def _ordinals(periods: pd.Index) -> Values:
    return periods.asi8 if isinstance(periods, pd.PeriodIndex) else periods.to_numpy()


def _filled(values: pd.Series) -> Array:
    """A value for every period. One that is missing repeats the last before it."""
    if isinstance(values.index, pd.DatetimeIndex):
        return values.to_numpy()
    ordinals = _ordinals(values.index)
    return np.repeat(values.to_numpy(), np.diff(ordinals, append=ordinals[-1] + 1))


class Timeline:
    def __init__(self, index: pd.Index, covariates: Sequence[Covariate]) -> None:
        self.index, self.covariates = index, covariates
        self.values = [None if each.values is None else _filled(each.values) for each in covariates]
        self._clock = None if (stamps := Stamps.of(index)) is None else stamps.local()
        self._periods = self._periods_until(index.size)

    def _days(self, stop: int) -> pd.DatetimeIndex:
        """The day on which each return begins, which for weekly or slower ones is well before its stamp."""
        assert self._clock is not None
        clock = self._clock
        if stop > clock.size:
            clock = pd.DatetimeIndex(clock.append(Calendar(clock).dates_after(clock[-1], stop - clock.size)))
        days = pd.DatetimeIndex(clock.normalize())
        step = pd.Timedelta(np.median(np.diff(days[:50].to_numpy()))) if days.size > 1 else _DAY
        if step < 5 * _DAY or isinstance(self.index, pd.PeriodIndex):
            return days
        return days[:-1].insert(0, days[0] - step.ceil("D")) + _DAY

    def _periods_until(self, stop: int) -> list[Values]:
        found, days = [], None
        for _, values, period, *_ in self.covariates:
            if isinstance(period, int):
                ordinals = np.arange(stop) // period
            else:
                days = self._days(stop) if days is None else days
                ordinals = _ordinals(days.to_period(period))
            if values is None:
                found.append(np.append(0, np.cumsum(np.diff(ordinals) != 0)))
            elif isinstance(values.index, pd.DatetimeIndex):
                # After its end, it is taken to be due on the returns' own days.
                own = _ordinals(values.index.to_period("D"))
                found.append(np.append(own, np.unique(ordinals[ordinals > own[-1]])).searchsorted(ordinals))
            else:
                found.append(ordinals - _ordinals(values.index)[0])
        return found

    def periods(self, stop: int) -> list[Values]:
        """For each covariate, the period of each date up to `stop`, counted from its first value's."""
        if stop > self._periods[0].size:
            self._periods = self._periods_until(stop + 22)
        return [each[:stop] for each in self._periods]

    def latest(self, stop: int) -> list[Values]:
        """The same for the latest period whose value is published."""
        return [own - 1 - each.delay for each, own in zip(self.covariates, self.periods(stop), strict=True)]

    def warm_up(self, y: Array) -> int:
        """How many of the first dates lack some of their lags."""
        firsts = []
        for each, periods, latest in zip(
            self.covariates, self.periods(y.size), self.latest(y.size), strict=True
        ):
            idle = np.isinf(log_realized(y, periods)).sum() if each.values is None else 0
            firsts.append(int(latest.searchsorted(each.lags - 1 + idle)))
            if firsts[-1] == y.size:
                raise ValueError(
                    f"No return has all the lags of {each.name} before it ({each.reading}). Use fewer lags, "
                    "or longer data."
                )
        return max(firsts)

    def lagged(self, y: Array, first: int) -> tuple[list[Array], Values]:
        """For the dates of `y` from `first` on, in runs that read the same values.

        Each covariate's [run, lag], and the runs' lengths.
        """
        latest = [each[first:] for each in self.latest(y.size)]
        starts = np.flatnonzero(np.append(True, np.diff(latest).any(axis=0)))
        tables = []
        for each, values, periods, own in zip(
            self.covariates, self.values, self.periods(y.size), latest, strict=True
        ):
            values = log_realized(y, periods) if values is None else values
            tables.append(values[np.minimum(own[starts], values.size - 1)[:, None] - np.arange(each.lags)])
        return tables, np.diff(starts, append=y.size - first)

    def _holes(self, values: pd.Series, first: int, last: int) -> list[str]:
        """The labels after which values are missing, among these positions."""
        if isinstance(values.index, pd.DatetimeIndex):
            days = values.index[max(first, 0) : last + 2]
            own = self._days(self.index.size).unique()
            skipped = own.searchsorted(days[1:]) - own.searchsorted(days[:-1], "right")
            is_hole = (days[1:] - days[:-1] > _HOLIDAYS * _DAY) & (skipped > 0)
            return [where(days, k) for k in np.flatnonzero(is_hole).tolist()]
        places = _ordinals(values.index) - _ordinals(values.index)[0]
        is_hole = (np.diff(places) > 1) & (places[1:] > first) & (places[:-1] < last)
        return [where(values.index, k) for k in np.flatnonzero(is_hole).tolist()]

    def alerts(self, first: int) -> list[DataAlert]:
        """About values that the dates from `first` on lack, the next date included."""
        found, size = [], self.index.size
        for k, (each, filled) in enumerate(zip(self.covariates, self.values, strict=True)):
            if each.values is None or filled is None:
                continue
            latest, name = self.latest(size + 1)[k], each.name
            if holes := self._holes(each.values, latest[first] - each.lags + 1, latest[-1]):
                text = f"{name} has {len(holes)} gap(s), the first after {holes[0]}."
                found += data_alert(
                    "missing-input", f"{text} The last value before each stands in; fill them."
                )
            if latest[-1] < filled.size:
                continue
            lacking = int(latest.searchsorted(filled.size))
            since = "the next date" if lacking == size else f"the dates from {where(self.index, lacking)} on"
            text = f"{name} ends at {where(each.values.index, -1)}, too early for {since}."
            way_out = "Add the later values, or raise delay if they are not yet published."
            if latest[-2] - filled.size >= (5 if each.rows == 1 else 1):
                raise ValueError(f"{text} {way_out} Or end the returns there.")
            found += data_alert("missing-input", f"{text} Its effect is held where it last was. {way_out}")
        return found
