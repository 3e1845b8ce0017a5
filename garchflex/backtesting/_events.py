"""The tests' statistics for thousands of samples at once, from the few dates on which each is in the tail."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from garchflex.support.types import Array, Flags

Whole = NDArray[np.int64]

AUTOCORRELATION_LAGS, QUANTILE_LAGS, BASEL_DATES = 5, 4, 250


class Events(NamedTuple):
    """Of `runs` samples of `size` dates, each event's sample, date and value, sorted in that order."""

    runs: int
    size: int
    run: Whole
    date: Whole
    value: Array

    @classmethod
    def of_one(cls, happened: Flags, values: Array) -> Events:
        dates = np.flatnonzero(happened)
        return cls(1, happened.size, np.zeros_like(dates), dates, values[dates])

    def only(self, kept: Flags | Whole) -> Events:
        return self._replace(run=self.run[kept], date=self.date[kept], value=self.value[kept])

    def counts(self) -> Whole:
        return np.diff(np.searchsorted(self.run, np.arange(self.runs + 1)))

    def total(self, values: Array | Flags) -> Array:
        return np.bincount(self.run, values, self.runs).astype(float)

    def at_edges(self, dates: int) -> Events:
        return self.only((self.date < dates) | (self.date >= self.size - dates))

    def pairs(self, longest: int) -> list[Events]:
        """For each lag from 0, the later of every two events so far apart, with their values' product."""
        places, later, earlier = self.run * (self.size + longest) + self.date, [], []
        found = np.flatnonzero(np.diff(places) <= longest) + 1
        for back in range(1, longest + 1):
            found = found[(found >= back) & (places[found] - places[np.maximum(found - back, 0)] <= longest)]
            later.append(found)
            earlier.append(found - back)
        second, first = np.concatenate(later), np.concatenate(earlier)
        near = self.only(second)._replace(value=self.value[second] * self.value[first])
        lags = places[second] - places[first]
        return [self._replace(value=self.value**2), *(near.only(lags == k + 1) for k in range(longest))]


def _deviance(count: Array | Whole, expected: Array | float) -> Array:
    return np.asarray(2 * special.rel_entr(count, expected))


def coverage_ratio(counts: Whole, size: int, level: float) -> Array:
    """Kupiec's likelihood ratio."""
    return _deviance(counts, size * level) + _deviance(size - counts, size * (1 - level))


def independence_ratio(hits: Events, pairs: list[Events]) -> tuple[Array, Flags]:
    """Christoffersen's likelihood ratio, and whether violations follow each other more than by chance."""
    steps, edges, both = hits.size - 1, hits.at_edges(1), pairs[1].total(pairs[1].value)
    before, after = (hits.counts() - edges.total(edges.date == date) for date in (steps, 0))
    ratio = (
        _deviance(both, before * after / steps)
        + _deviance(before - both, before * (steps - after) / steps)
        + _deviance(after - both, (steps - before) * after / steps)
        + _deviance(steps - before - after + both, (steps - before) * (steps - after) / steps)
    )
    return ratio, both * steps > before * after


def box_pierce(events: Events, pairs: list[Events], centre: float) -> Array:
    """Of the series that is each event's value on its date, and 0 elsewhere, less `centre`."""
    size, total, edges = events.size, events.total(events.value), events.at_edges(len(pairs))
    covariances = []
    for lag, pair in enumerate(pairs):
        lost = edges.total(edges.value * (1.0 * (edges.date < lag) + (edges.date >= size - lag)))
        covariances.append((pair.total(pair.value) - centre * (2 * total - lost)) / (size - lag) + centre**2)
    varies = size * pairs[0].total(pairs[0].value) > total**2 * (1 + 1e-12)
    statistic = size * np.sum((np.array(covariances[1:]) / covariances[0]) ** 2, axis=0)
    return np.where(varies & (size >= len(pairs)), statistic, np.nan)


def lagged_products(hits: Events, pairs: list[Events]) -> Array:
    """By sample, the cross products of the violations at each lag from 0, over the dates with every lag."""
    products = np.empty((QUANTILE_LAGS + 1, QUANTILE_LAGS + 1, hits.runs))
    for gap, pair in enumerate(pairs[: QUANTILE_LAGS + 1]):
        total, edges = pair.total(pair.value), pair.at_edges(QUANTILE_LAGS)
        for lag in range(QUANTILE_LAGS + 1 - gap):
            outside = (edges.date + lag < QUANTILE_LAGS) | (edges.date + lag >= hits.size)
            products[lag, lag + gap] = products[lag + gap, lag] = total - edges.total(outside)
    return products


def dynamic_quantile(hits: Events, products: Array, var: Array, level: float) -> Array:
    """Engle and Manganelli's statistic, with the same VaR as a regressor in every sample."""
    lags, rows = np.arange(QUANTILE_LAGS + 1), hits.size - QUANTILE_LAGS
    if hits.size <= 2 * (QUANTILE_LAGS + 2):
        return np.full(hits.runs, np.nan)
    regressor = var[QUANTILE_LAGS:] / (np.abs(var).max() or 1.0)
    regressor = regressor - regressor.mean()
    spread = regressor.std()
    padded = np.pad(regressor / spread if spread > 1e-10 else np.zeros(rows), QUANTILE_LAGS)
    # Once the constant is taken out, the VaR is a unit regressor, and the lags are eliminated in turn.
    sums, crossed = products[lags, lags], np.array([hits.total(padded[lag:][hits.date]) for lag in lags])
    left = products - (sums[:, None] * sums + crossed[:, None] * crossed) / rows
    explained = ((sums[0] - level * rows) ** 2 + crossed[0] ** 2) / rows
    for lag in lags[1:]:
        weight = np.where(left[lag, lag] > 1e-9, 1 / left[lag, lag], 0.0)
        explained += left[0, lag] ** 2 * weight
        left = left - left[:, lag, None] * left[lag] * weight
    return np.asarray(explained / (level * (1 - level)))


def t_ratio(events: Events, values: Array) -> Array:
    counts, total, squares = events.counts(), events.total(values), events.total(values**2)
    spread = counts * squares - total**2
    usable = (counts >= 3) & (spread > 1e-12 * total**2)
    return np.where(usable, total * np.sqrt((counts - 1) / spread), np.nan)
