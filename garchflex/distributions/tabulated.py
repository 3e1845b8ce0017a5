"""A distribution given by a table of its quantiles, which is how a simulated one is kept."""

import math

import numpy as np
from scipy import special

from garchflex.distributions.base import Density, Distribution
from garchflex.distributions.normal import LOG_ROOT_TWO_PI, normal_lower_moments
from garchflex.support.types import Array, Values

# The normal scores at which the quantiles are given. Saved files depend on these.
KNOTS = np.linspace(-5.0, 5.0, 101)
_STEP = 0.1
_EDGES = np.concatenate([[-np.inf], KNOTS[1:-1], [np.inf]])[:, None]


class TabulatedDistribution(Distribution):
    """That of a rising function of a normal variable, linear between the knots and beyond them.

    The shape is the function's value at each knot.
    """

    name = "Simulated"

    def _on_piece(self, shape: Array, piece: Values) -> tuple[Array, Array]:
        """The value at the start of each point's piece, and its slope."""
        table = np.broadcast_to(shape.reshape(KNOTS.size, -1), (KNOTS.size, piece.size))
        start, end = table[piece, np.arange(piece.size)], table[piece + 1, np.arange(piece.size)]
        return start, (end - start) / _STEP

    def _scores(self, x: Array, shape: Array) -> tuple[Array, Array]:
        piece = np.count_nonzero(shape.reshape(KNOTS.size, -1)[1:-1] <= x, axis=0)
        start, slope = self._on_piece(shape, piece)
        return KNOTS[piece] + (x - start) / slope, slope

    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        """Unknown: they may rest on tails far beyond the table, or not exist."""
        return math.nan, math.nan

    def mirror(self, shape: Array) -> Array:
        return -shape[::-1]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        scores, slope = self._scores(x, shape)
        return Density(-0.5 * scores**2 - LOG_ROOT_TWO_PI - np.log(slope), -scores / slope, ())

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        scores = special.ndtri(q)
        piece = np.searchsorted(KNOTS[1:-1], scores)
        start, slope = self._on_piece(shape, piece)
        return start + slope * (scores - KNOTS[piece])

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        scores = self._scores(x, shape)[0]
        return moment_up_to(order, scores, shape) if order else special.ndtr(scores)


def moment_up_to(order: int, scores: Values, shape: Array) -> Array:
    """E[X**order; the normal variable is below `scores`]."""
    table = shape.reshape(KNOTS.size, -1)
    slope = np.diff(table, axis=0) / _STEP
    level = table[:-1] - slope * KNOTS[:-1, None]
    normal = normal_lower_moments(order, np.minimum(_EDGES, scores))
    terms = (
        math.comb(order, k) * level ** (order - k) * slope**k * np.diff(normal[k], axis=0)
        for k in range(order + 1)
    )
    return np.asarray(np.sum(sum(terms), axis=0))


def standardised(quantiles: Array) -> tuple[Array, Array, Array]:
    """The means, the standard deviations and the shapes, from a column of quantiles for each date."""
    centred = quantiles - (mean := moment_up_to(1, np.inf, quantiles))
    deviation = np.sqrt(moment_up_to(2, np.inf, centred))
    return mean, deviation, np.ascontiguousarray(centred / deviation)
