"""The dates after the data: when they fall, which assets trade on them, and with which weights."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import Calendar, comparable, is_intraday, open_weekdays
from garchflex.inputs.dates import where
from garchflex.inputs.words import listing
from garchflex.models.multivariate.panel import long_absences
from garchflex.models.multivariate.weights import Schedule
from garchflex.support.types import Array, Flags, Positions

# No market stays closed for longer, so weights dated further ahead are surely not the next date's.
_LONGEST_CLOSURE = pd.Timedelta(days=14)


class Agenda(NamedTuple):
    """The steps of a simulation. The first two arrays are [step, asset]."""

    trades: Flags
    weights: Array
    # The date ahead, from 0, in whose return each step counts.
    dates: Positions


class Ahead:
    """The portfolio's trading days after the data. A little Bitcoin does not make Saturday one of them."""

    def __init__(self, schedule: Schedule, table: pd.DataFrame, trading: Flags) -> None:
        self._schedule, self._table, self._trading = schedule, table, trading
        self._seen = table.notna().to_numpy()
        self._listed = long_absences(self._seen)[1] == 0
        self.alerts, self.notes, planned = list[Alert](), list[str](), schedule.rows[-1]
        self._changes = schedule.dates is not None and self._labels[0][-1] > self._labels[1][-1]
        if self._changes:
            planned = self._in_force(1)[0]
            if not np.array_equal(planned, schedule.rows[-1]) and schedule.dates is not None:
                self.notes.append(
                    f"Some rows of the weights, up to {where(schedule.dates, -1)}, lie beyond the next "
                    "date, and count only in forecasts that reach them."
                )
        # The next date's weights, and the assets among them whose returns ended long ago.
        self.weights: Array = planned * self._listed
        self.delisted = (planned != 0) & ~self._listed
        if (extra := self._extra_days.any(axis=1) & (self.weights != 0)).any():
            self.notes.append(
                f"{listing(table.columns[extra])} trade(s) on days when most of the portfolio does not. The "
                "next date has one return of each asset; longer horizons count the portfolio's trading days, "
                "with the returns between them."
            )

    @cached_property
    def _labels(self) -> tuple[pd.Index, pd.Index]:
        """The weights' labels and the returns', in a form that compares."""
        index = self._table.index
        return (
            comparable(index, index, False) if self._schedule.dates is None else self._schedule.beside(index)
        )

    @cached_property
    def _calendar(self) -> Calendar | None:
        dates = self._labels[1]
        return Calendar(dates[self._trading]) if isinstance(dates, pd.DatetimeIndex) else None

    @cached_property
    def _weeks(self) -> Flags:
        """[asset, weekday], with a last row for the portfolio. They differ only for daily data."""
        weeks, dates = np.ones((self._seen.shape[1] + 1, 7), dtype=bool), self._labels[1]
        if self._seen[-60:].all() or not isinstance(dates, pd.DatetimeIndex) or is_intraday(dates):
            return weeks
        return np.array([open_weekdays(dates[rows]) for rows in (*self._seen.T, self._trading)])

    @property
    def _extra_days(self) -> Flags:
        return np.asarray(self._weeks[:-1] & ~self._weeks[-1])

    @cached_property
    def _next(self) -> pd.Timestamp:
        """The calendar's guess, unless the date of a row of weights implies a holiday that it lacks."""
        (own, known), calendar, named = self._labels, self._calendar, self._schedule.dates
        assert calendar is not None
        last, guess = known[-1], calendar.dates_after(known[-1], 1)[0]
        row = int(own.searchsorted(last, side="right"))
        if named is None or row == len(own) or own[row] <= guess:
            return guess
        dated: pd.Timestamp = own[row]
        is_new_day = guess.normalize() > last.normalize()
        if is_new_day and dated.normalize() == guess.normalize() and not is_intraday(known):
            return dated
        if calendar.may_be_moved(guess, dated):
            return dated
        if row and np.array_equal(*self._schedule.rows[row - 1 : row + 1]):
            return guess
        if is_new_day and calendar.may_be_closed(guess, dated):
            self.alerts.append(
                Alert(
                    "weights-date",
                    f"The weights dated {where(named, row)} are taken for the next date's, as if the market "
                    f"were closed on {guess.date()}. If it was open, add its returns, or leave that row out.",
                    date=named[row],
                )
            )
            return dated
        if dated - guess <= _LONGEST_CLOSURE:
            self.alerts.append(
                Alert(
                    "weights-date",
                    f"The weights dated {where(named, row)} are not used for the next date, which follows "
                    f"the last return, of {where(self._table.index, -1)}. To use them, pass that row alone.",
                    date=named[row],
                )
            )
        return guess

    def _dates(self, count: int) -> pd.Index:
        if self._calendar is not None:
            return self._calendar.dates_after(self._next, count - 1).insert(0, self._next)
        if (known := self._labels[1]).dtype.kind not in "iuf":
            return known[-1:].repeat(count)
        own, steps = self._labels[0], np.diff(known)
        step, later = np.median(steps), own[own > known[-1]]
        first = known[-1] + step
        # Uneven labels cannot show the next one exactly, so a row of weights soon after the guess names it.
        if np.ptp(steps) and later.size and first < later[0] <= first + step / 2:
            first = later[0]
        labels: Array = first + step * (np.arange(count) + 1e-6)  # a margin for rounding
        return pd.Index(labels)

    def _in_force(self, dates: int | pd.Index) -> Array:
        dates = self._dates(dates) if isinstance(dates, int) else dates
        return self._schedule.in_force(self._labels[0], dates)

    def agenda(self, horizon: int) -> Agenda:
        weeks, shape = self._weeks, (horizon, self.weights.size)
        if (weeks == weeks[-1]).all():
            weights = self._in_force(horizon) * self._listed if self._changes else self.weights
            return Agenda(np.ones(shape, dtype=bool), np.broadcast_to(weights, shape), np.arange(horizon))
        trading, last = pd.DatetimeIndex(self._dates(horizon)), self._labels[1][-1]
        days = pd.date_range(last.normalize(), trading[-1].normalize())[1:]
        is_open = days.isin(trading.normalize())
        # An asset with a week of its own keeps none of the portfolio's holidays.
        trades = weeks[:-1, days.day_of_week].T & (is_open[:, None] | self._extra_days.any(axis=1))
        # Each asset's next return makes up the first date, which is exact.
        trades[trades.argmax(axis=0), np.arange(shape[1])] = False
        dates = np.maximum(np.cumsum(is_open) - is_open, 1)
        kept = trades.any(axis=1) & (dates < horizon)
        dates = np.append(0, dates[kept])
        weights = self._in_force(trading)[dates] * self._listed if self._changes else self.weights
        trades = np.vstack([np.ones(shape[1], dtype=bool), trades[kept]])
        return Agenda(trades, np.broadcast_to(weights, trades.shape), dates)
