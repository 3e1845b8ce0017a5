"""The likelihood ratios that need a maximum, for thousands of samples at once."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from garchflex.backtesting._events import Events, Whole
from garchflex.support.types import Array, Flags

# For some samples and two parameters of each: the value, its gradient, and the Hessian's aa, ab and bb.
Concave = Callable[[Whole, Array, Array], Array]

_MOST_STEPS, _GOLDEN_STEPS = 80, 40


def _local_search(function: Concave, start: Array) -> tuple[Array, Array]:
    """Twice the gain from `start` to the maximum, and where that is, by Newton's method with halved steps."""
    rows, point = np.arange(start.shape[1]), start.copy()
    state = function(rows, *point)
    first, length = state[0].copy(), np.ones(rows.size)
    for _ in range(_MOST_STEPS):
        value, da, db, aa, ab, bb = state[:, rows]
        step = np.array([ab * db - bb * da, ab * da - aa * db]) / (aa * bb - ab * ab)
        going = length[rows] * (step[0] * da + step[1] * db) > 1e-9
        rows, value = rows[going], value[going]
        if not rows.size:
            break
        trial = point[:, rows] + length[rows] * step[:, going]
        reached = function(rows, *trial)
        better = (reached[0] > value) & np.isfinite(reached).all(axis=0)
        point[:, rows[better]], state[:, rows[better]] = trial[:, better], reached[:, better]
        length[rows] = np.where(better, np.minimum(2 * length[rows], 1.0), length[rows] / 2)
    return 2 * (state[0] - first), point


def duration_ratio(hits: Events) -> tuple[Array, Flags]:
    """The discrete Weibull distribution against the geometric, and whether its shape is below 1."""
    follows = np.diff(hits.run) == 0
    codes, repeats = np.unique((hits.run[1:] * hits.size + np.diff(hits.date))[follows], return_counts=True)
    owner, waits = np.divmod(codes, hits.size)
    distinct, counts = np.bincount(owner, minlength=hits.runs), hits.counts()
    runs = np.flatnonzero(distinct > 1)
    ratio, clustered = np.full(hits.runs, np.nan), np.zeros(hits.runs, dtype=bool)
    starts, last = np.cumsum(distinct) - distinct, np.cumsum(counts)[runs] - 1
    censored = np.array([hits.date[last - counts[runs] + 1], hits.size - 1 - hits.date[last]])
    log_wait, log_before, log_censored = (np.log(np.maximum(x, 1)) for x in (waits, waits - 1, censored))

    def likelihood(rows: Whole, a: Array, b: Array) -> Array:
        """The cumulative hazard of a wait d is exp(a + b log d), which makes this concave."""
        sizes = distinct[runs[rows]]
        firsts = np.cumsum(sizes) - sizes
        own = np.arange(sizes.sum()) + np.repeat(starts[runs[rows]] - firsts, sizes)
        x, y, shift, shape = log_before[own], log_wait[own], np.repeat(a, sizes), np.repeat(b, sizes)
        before, after = np.exp(shift + shape * x) * (y > 0), np.exp(np.minimum(shift + shape * y, 50.0))
        gap, gap_b = after - before, after * y - before * x
        odds = 1 / np.expm1(gap)
        bend, weights = odds * (1 + odds), repeats[own]
        slope_a, slope_b = odds * gap - before, odds * gap_b - before * x
        terms = (
            -before - np.log1p(odds),
            slope_a,
            slope_b,
            slope_a - bend * gap * gap,
            slope_b - bend * gap * gap_b,
            odds * after * y * y - (1 + odds) * before * x * x - bend * gap_b * gap_b,
        )
        logs = log_censored[:, rows]
        hazards = np.exp(a + b * logs) * (censored[:, rows] > 0)
        ends = np.array([np.sum(hazards * logs**power, axis=0) for power in (0, 0, 1, 0, 1, 2)])
        sums = np.array([np.add.reduceat(weights * term, firsts) for term in terms])
        return np.where(b > 0, sums - ends, np.nan)

    if runs.size:
        geometric = np.log(-np.log1p(-(counts[runs] - 1) / (hits.size - 1)))
        ratio[runs], (_, shapes) = _local_search(likelihood, np.array([geometric, np.ones(runs.size)]))
        clustered[runs] = shapes < 1
    return ratio, clustered


def censored_ratio(tail: Events, level: float) -> Array:
    """Berkowitz's ratio for the tail. The events' values are the PITs below `level`."""
    z, cutoff, counts = special.ndtri(tail.value), float(special.ndtri(level)), tail.counts()
    total, squares = tail.total(z), tail.total(z * z)
    ratio = np.where(np.isinf(squares), np.inf, -2 * tail.size * math.log1p(-level))
    runs = np.flatnonzero((counts > 0) & np.isfinite(squares))

    def likelihood(rows: Whole, centre: Array, precision: Array) -> Array:
        seen, s, q = counts[runs[rows]], total[runs[rows]], squares[runs[rows]]
        unseen, edge = tail.size - seen, centre - precision * cutoff
        above = special.log_ndtr(edge)
        mills = np.exp(-(edge**2) / 2 - above) / math.sqrt(2 * math.pi)
        slope, bend = unseen * mills, -unseen * mills * (mills + edge)
        misfit = precision**2 * q - 2 * precision * centre * s + seen * centre**2
        return np.array(
            [
                seen * np.log(precision) - misfit / 2 + unseen * above,
                precision * s - seen * centre + slope,
                seen / precision - precision * q + centre * s - cutoff * slope,
                bend - seen,
                s - cutoff * bend,
                cutoff**2 * bend - seen / precision**2 - q,
            ]
        )

    ratio[runs] = _local_search(likelihood, np.array([np.zeros(runs.size), np.ones(runs.size)]))[0]
    return np.where(np.isinf(ratio) | (tail.size >= 4), ratio, np.nan)


def autoregression_sums(z: Array) -> Array:
    """All that `autoregression_ratio` needs of each row of normal scores."""
    lagged = np.einsum("ij,ij->i", z[:, 1:], z[:, :-1])
    return np.array([z.sum(axis=1), np.einsum("ij,ij->i", z, z), lagged, z[:, 0], z[:, -1]])


def autoregression_ratio(sums: Array, size: int) -> Array:
    """Berkowitz's ratio for the whole distribution, by golden sections of the autocorrelation."""
    total, squares, lagged, first, last = sums

    def loss(rho: Array) -> Array:
        yy = squares - 2 * rho * lagged + rho**2 * (squares - first**2 - last**2)
        xy, xx = (1 - rho) * total + rho * (first + last), size * (1 - rho) + 2 * rho
        variance = np.maximum((yy - (1 - rho) * xy**2 / xx) / size, 1e-300)
        return np.asarray(size * (np.log(variance) + 1) - np.log1p(-(rho**2)))

    golden = (math.sqrt(5) - 1) / 2
    low, width = np.full(total.size, -0.999999), 2 * 0.999999
    for _ in range(_GOLDEN_STEPS):
        low += (1 - golden) * width * (loss(low + (1 - golden) * width) > loss(low + golden * width))
        width *= golden
    ratio = squares - loss(low) if size >= 4 else np.nan
    return np.where(np.isinf(squares), np.inf, ratio)
