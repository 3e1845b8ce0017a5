"""Log prices arranged in trading days, and their returns on a grid that is never laid out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from garchflex.realized._clock import HOUR, Whole
from garchflex.support.types import Array, Flags


def changes(labels: Whole) -> Flags:
    """True at the first of each run of equal labels."""
    return np.append(True, labels[1:] != labels[:-1])


@dataclass
class Days:
    logs: Array  # 100 times the log of each price
    times: Whole  # since the opening of each price's period, as a stopwatch runs
    day: Whole  # counted from 0
    begins: Flags  # the first price of a day, or after a break
    counted: Flags  # whether the move up to each price is part of its day's variance

    @cached_property
    def starts(self) -> Whole:
        return np.flatnonzero(changes(self.day))

    @cached_property
    def ends(self) -> Whole:
        return np.append(self.starts[1:] - 1, self.day.size - 1)

    def total(self, values: Array | Flags, day: Whole) -> Array:
        return np.bincount(day, values, self.starts.size).astype(float)

    def returns(self, every: int, shift: int = 0) -> tuple[Array, Whole]:
        """The returns between the last prices of successive intervals, and their days.

        A day's first and last prices always count. An interval without a price yields no return.
        """
        kept = self.begins.copy()
        kept[:-1] |= self.begins[1:] | changes((shift - self.times) // every)[1:]
        kept[-1] = True
        rows = np.flatnonzero(kept)
        counted = self.counted[rows[1:]]
        return np.diff(self.logs[rows])[counted], self.day[rows[1:][counted]]

    def subsampled(self, every: int, grids: int) -> Array:
        """The mean realized variance on grids that are shifted evenly against one another."""
        samples = (self.returns(every, k * every // grids) for k in range(grids))
        return np.asarray(sum(self.total(returns**2, day) for returns, day in samples) / grids)


def joined(times: Whole, logs: Array, periods: Whole, elapsed: Whole, longest: int) -> list[np.ndarray]:
    """For a market that never closes: the price at the turn of the day closes one day and opens the next."""
    turns = np.flatnonzero((np.diff(periods) == 1) & (np.diff(times) <= longest)) + 1
    # Where the clock skips the turn itself, as at midnight in Santiago, the wall time overstates the delay.
    delays = elapsed[turns]
    delays = np.where(delays < times[turns] - times[turns - 1], delays, delays % HOUR)
    on_time, turn_times = delays == 0, times[turns] - delays
    added = (
        turn_times,
        logs[np.where(on_time, turns, turns - 1)],
        periods[turns] - on_time,
        np.where(on_time, elapsed[turns - 1] + turn_times - times[turns - 1], 0),
    )
    arrays = [
        np.insert(old, turns, new) for old, new in zip((times, logs, periods, elapsed), added, strict=True)
    ]
    # The last price before a weekend, if it falls on the turn, opens no day.
    first = changes(arrays[2])
    alone = first & np.append(first[1:], True) & np.append(False, np.diff(arrays[0]) == 0)
    return [array[~alone] for array in arrays]
