"""Tied values, read as observations that are known only to lie in an interval."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from garchflex.support.types import Array

# A tie has at least this many values, and matters once it also holds this share of the sample.
_LEAST_COUNT, _MATERIAL_SHARE = 5, 0.02
# In interquartile ranges: the noise of arithmetic, and an interval that is as good as a point.
_NOISE, _NARROWEST = 1e-6, 1e-3
# A point mass's interval takes in up to this many other values for each of its own.
_DILUTION = 3
# An extreme value this many times as common as the next does not come from rounding.
_PILE = 5
# Four parameters need the shares of five values.
_FEWEST_DISTINCT = 5


class Cells(NamedTuple):
    """Disjoint intervals. Interval k holds ``sample[start[k]:stop[k]]`` of the sorted sample."""

    low: Array
    high: Array
    start: NDArray[np.intp]
    stop: NDArray[np.intp]

    def standardised(self, centre: float, scale: float) -> "Cells":
        return self._replace(low=(self.low - centre) / scale, high=(self.high - centre) / scale)

    def outside(self, x: Array) -> Array:
        """The values that are in no interval."""
        return np.delete(x, np.concatenate(list(map(np.arange, self.start, self.stop))))

    def spread(self, x: Array) -> Array:
        """The sample with each interval's values laid out across it.

        Their density leans towards the fuller side, since a level one would inflate the variance.
        """
        result = x.copy()
        for low, high, start, stop in zip(*self, strict=True):
            width, shares = high - low, (np.arange(stop - start) + 0.5) / (stop - start)
            before, after = start - x.searchsorted(low - width), x.searchsorted(high + width) - stop
            if before and after and before != after:
                lean = np.log(after / before) / 2
                shares = np.log1p(shares * np.expm1(lean)) / lean
            result[start:stop] = low + width * shares
        # A support that holds these must hold the recorded values too.
        result[[0, -1]] = min(result[0], x[0]), max(result[-1], x[-1])
        return result


class Ties(NamedTuple):
    """`cells` starts with the interval of the commonest `value`, which occurs `repeats` times."""

    cells: Cells
    value: float
    repeats: int
    # The extreme values at which the sample piles up, as it does at a limit.
    piles: Array

    def describe(self, size: int) -> str:
        low, high, start, stop = self.cells
        others = f", and {low.size - 1} smaller ties likewise" if low.size > 1 else ""
        return (
            f"Ties: {self.repeats} of the {size} values ({self.repeats / size:.1%}) equal {self.value:.6g}. "
            f"The {stop[0] - start[0]} values in ({low[0]:.4g}, {high[0]:.4g}) were taken as known only "
            f"to lie in that interval{others}."
        )


def _reach(x: Array, value: float, count: int, half_tick: float, iqr: float, noise: float) -> float:
    """Half the width of a material tie's interval.

    A tie over twice as full as the ticks beside it is a point mass, as when zero returns come from a
    coarser tick than the rest. Its interval widens, but over no more than the sample's
    central half, by count and by width.
    """
    beside = np.diff(x.searchsorted(value + half_tick * np.array([-3, -1, 1, 3])))[[0, 2]]
    if 2 * beside.max() >= count:
        return half_tick
    distances = np.sort(np.abs(x - value))
    most = min((1 + _DILUTION) * count, x.size // 2, int(distances.searchsorted(iqr / 2)))
    first_outside = distances[max(count, most)]
    last_inside = distances[max(distances.searchsorted(first_outside - noise), 1) - 1]
    return float(last_inside + first_outside) / 2


def find_ties(x: Array, iqr: float, name: str) -> Ties | None:
    """Of a sorted sample. None if no tie matters, and ValueError if the ties leave no shape to fit."""
    # The second limit keeps a large sample's close neighbours apart.
    noise = iqr * min(_NOISE, 1e-3 / x.size)
    firsts = np.flatnonzero(np.diff(x, prepend=-np.inf) > noise)
    counts = np.diff(firsts, append=x.size)
    material = counts >= max(_LEAST_COUNT, _MATERIAL_SHARE * x.size)
    if not material.any():
        return None
    values, order = x[firsts + counts // 2], np.argsort(-counts, kind="stable")
    commonest, most = float(values[order[0]]) + 0.0, int(counts[order[0]])
    if 2 * most > x.size:
        raise ValueError(
            f"More than half of {name} equals {commonest:g} ({most} of {x.size} values are tied), so no "
            "continuous distribution describes it. Use a longer interval between observations, or finer data."
        )
    if values.size < _FEWEST_DISTINCT:
        raise ValueError(
            f"The values of {name} are tied at only {values.size} distinct points, and four parameters "
            f"need at least {_FEWEST_DISTINCT}. Use finer data."
        )
    gaps = np.diff(values, prepend=-np.inf, append=np.inf)
    half_ticks = np.minimum(gaps[:-1], gaps[1:]) / 2
    floor, ceiling = values[0] - half_ticks[0], values[-1] + half_ticks[-1]
    intervals: list[tuple[float, float]] = []
    for k in order[: np.count_nonzero(counts >= _LEAST_COUNT)]:
        value = values[k]
        if any(low <= value <= high for low, high in intervals):
            continue
        reach = _reach(x, value, counts[k], half_ticks[k], iqr, noise) if material[k] else half_ticks[k]
        if material[k] or 2 * reach > _NARROWEST * iqr:
            intervals.append(
                (
                    max(value - reach, floor, *(high for _, high in intervals if high < value)),
                    min(value + reach, ceiling, *(low for low, _ in intervals if low > value)),
                )
            )
    lows, highs = np.array(intervals).T
    cells = Cells(lows, highs, *np.asarray(x.searchsorted(np.array([lows, highs]))))
    piled = material[[0, -1]] & (counts[[0, -1]] > _PILE * counts[[1, -2]])
    return Ties(cells, commonest, most, values[[0, -1]][piled])
