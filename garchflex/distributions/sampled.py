"""The distribution of a simulated sample, as a table of quantiles whose tails run on beyond the last draw."""

import math

import numpy as np
from scipy import special

from garchflex.distributions.base import Density
from garchflex.distributions.tabulated import KNOTS, TabulatedDistribution
from garchflex.support.types import Array, Values

FEWEST_DRAWS = 1000
# Of the outermost draws, a tail's curve takes over for so many, is fitted to so many, and ignores so many.
_REPLACED, _FITTED, _IGNORED = 25, 250, 2
# How fast the log of the curve's slope may rise with the normal score. A normal tail has 0.
_BENDS = np.linspace(0.0, 2.0, 101)
# A draw that overflowed is put at this many times the interquartile range.
_FURTHEST = 1e6


class SampledDistribution(TabulatedDistribution):
    """The shape is the table, and then the order below which moments exist, which no sample can show."""

    def left_tail_index(self, shape: Array) -> Values:
        return shape[-1]

    def mirror(self, shape: Array) -> Array:
        return np.concatenate([super().mirror(shape[:-1]), shape[-1:]])

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        return super().raw_density(x, shape[:-1], rounding)

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        return super().raw_ppf(q, shape[:-1])

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        return super().raw_lower_moment(order, x, shape[:-1])


def _beyond(outermost: Array, size: int, distances: Array) -> Array:
    """How far the quantiles lie outside draw `_REPLACED`, at these distances from its normal score.

    The quantile's slope in the score is taken to be exponential, which is exact for a normal or a lognormal
    tail, and close for a power tail. Each gap between draws, rescaled, is an exponential variable whose mean
    is that slope (Renyi, 1953), so the curve is fitted to the gaps by maximum likelihood.
    """
    ranks = np.arange(_IGNORED + 1, outermost.size)
    scores = -special.ndtri(ranks / size)
    slopes = np.abs(np.diff(outermost[_IGNORED:])) * size * np.exp(-0.5 * scores**2) / math.sqrt(2 * math.pi)
    centre, start = scores.mean(), -special.ndtri(_REPLACED / (size + 1))
    levels = np.exp(-np.outer(_BENDS, scores - centre)) @ slopes / slopes.size
    bend = _BENDS[levels.argmin()]
    slope = levels.min() * math.exp(bend * (start - centre))
    return np.asarray(slope * distances * special.exprel(bend * distances))


def quantiles_of(sample: Array) -> Array:
    """At the knots of a `TabulatedDistribution`."""
    ordered, size = np.sort(sample), sample.size
    spread = ordered[3 * size // 4] - ordered[size // 4]
    if np.isnan(ordered[-1]) or not 0 < spread < math.inf:
        raise ValueError("the simulated returns have no finite spread; the model may be explosive")
    ordered = ordered.clip(*(ordered[size // 2] + _FURTHEST * spread * np.array([-1, 1])))
    # Draw k of n has, on average, a probability of k / (n + 1) below it.
    found = np.interp(special.ndtr(KNOTS) * (size + 1), np.arange(1, size + 1), ordered)
    distances, count = np.abs(KNOTS) + special.ndtri(_REPLACED / (size + 1)), min(_FITTED, size // 10)
    for sign, outermost in ((-1, ordered[:count]), (1, ordered[::-1][:count])):
        far = (distances > 0) & (sign * KNOTS > 0)
        found[far] = outermost[_REPLACED - 1] + sign * _beyond(outermost, size, distances[far])
    return np.asarray(found + 1e-6 * spread * KNOTS)  # strictly rising
