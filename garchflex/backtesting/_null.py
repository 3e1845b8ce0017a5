"""The statistics that depend on the PITs alone, for one backtest or for simulated ones of right forecasts.

Under right forecasts the PITs are independent and uniform, whatever the model. So one simulation serves every
test and level jointly, and every backtest of the same length.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.backtesting import _events as events
from garchflex.backtesting import _ratios as ratios
from garchflex.backtesting._events import Events, Whole
from garchflex.support.types import Array, Flags

# By test, a figure for each sample. The larger, the more it speaks against the forecasts; NaN if undefined.
Statistics = dict[str, Array]

_DATES_AT_ONCE = 100_000
# Keeps these draws apart from any data that were simulated with the same seed.
STREAM = 7_140_251


def run_count(size: int) -> int:
    """Fewer for a long backtest, to keep the time down. Any number gives valid p-values."""
    wanted = max(5_000_000 // size, min(10_000_000 // size, 2000))
    return min(max(wanted // 100, 2), 100) * 100 - 1


class Violations(NamedTuple):
    """What the dates of the violations say, at one level."""

    hits: Events
    counts: Whole
    products: Array
    statistics: Statistics
    # For the tests that also reject violations spaced too evenly, whether they lean towards clusters.
    clustered: dict[str, Flags]

    def counts_on(self, dates: Flags) -> Whole:
        return self.hits.only(dates[self.hits.date]).counts()

    @classmethod
    def of(cls, hits: Events, level: float) -> Violations:
        ones, counts = hits._replace(value=np.ones(hits.run.size)), hits.counts()
        pairs = ones.pairs(events.AUTOCORRELATION_LAGS)
        independence, follow = events.independence_ratio(ones, pairs)
        duration, bunch = ratios.duration_ratio(hits)
        statistics = {
            "christoffersen": events.coverage_ratio(counts, hits.size, level) + independence,
            "christoffersen_independence": independence,
            "duration": duration,
            "box_pierce": events.box_pierce(ones, pairs, level),
        }
        clustered = {"christoffersen_independence": follow, "duration": bunch}
        return cls(hits, counts, events.lagged_products(ones, pairs), statistics, clustered)


def tail_statistics(tail: Events, level: float) -> Statistics:
    """The events' values are the PITs below `level`."""
    depths = tail._replace(value=1 - tail.value / level)
    pairs = depths.pairs(events.AUTOCORRELATION_LAGS)
    return {
        "du_escanciano": np.abs(depths.total(depths.value) - tail.size * level / 2),
        "du_escanciano_conditional": events.box_pierce(depths, pairs, level / 2),
        "berkowitz_tail": ratios.censored_ratio(tail, level),
    }


def whole_sums(pits: Array, normals: Array) -> Array:
    """All that `whole_statistics` needs of each row."""
    size = pits.shape[1]
    gaps = np.sort(pits, axis=1) - np.arange(size) / size
    distance = np.maximum(gaps.max(axis=1), 1 / size - gaps.min(axis=1))
    return np.vstack([distance, ratios.autoregression_sums(normals)])


def whole_statistics(sums: Array, size: int) -> Statistics:
    return {"berkowitz": ratios.autoregression_ratio(sums[1:], size), "kolmogorov_smirnov": sums[0]}


class Null(NamedTuple):
    # The violations' values are uniform below the level.
    violations: dict[float, Violations]
    tails: dict[float, Statistics]
    whole: Statistics


@lru_cache(maxsize=4)
def simulated(size: int, levels: tuple[float, ...], ranks: tuple[int, ...], seed: int) -> Null:
    """The draws do not depend on `levels`, so neither does any one test's p-value.

    A PIT that is a rank in a sample takes few values: `ranks` holds how many on each date, or is empty.
    """
    rng, runs, steps = np.random.default_rng([seed, STREAM]), run_count(size), np.array(ranks)
    at_once, sums, places, values = max(_DATES_AT_ONCE // size, 1), [], [], []
    reach = max(levels) + (1 / steps if ranks else 0.0)

    def as_pit(uniform: Array, dates: Whole | slice) -> Array:
        return (np.floor(uniform * steps[dates]) + 0.5) / steps[dates] if ranks else uniform

    for first in range(0, runs, at_once):
        uniform = rng.random((min(at_once, runs - first), size))
        pits, found = as_pit(uniform, slice(None)), np.flatnonzero(uniform < reach)
        sums.append(whole_sums(pits, special.ndtri(pits)))
        places.append(first * size + found)
        values.append(uniform.ravel()[found])
    run, date = np.divmod(np.concatenate(places), size)
    drawn = Events(runs, size, run, date, np.concatenate(values))
    seen = drawn._replace(value=as_pit(drawn.value, date))
    return Null(
        {level: Violations.of(drawn.only(drawn.value < level), level) for level in levels},
        {level: tail_statistics(seen.only(seen.value < level), level) for level in levels},
        whole_statistics(np.hstack(sums), size),
    )
