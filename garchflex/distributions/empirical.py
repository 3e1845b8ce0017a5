"""The law of a sample of past shocks, for historical simulation."""

from collections.abc import Callable, Sequence

import numpy as np

from garchflex._types import Array, Values
from garchflex.distributions.law import Density, Law, Standardisation


def _lower_sum(order: int, sample: Array, ends: Array) -> Values:
    counts = np.searchsorted(sample, ends, side="right")
    return np.concatenate([[0.0], np.cumsum(sample[: counts.max(initial=0)] ** order)])[counts] / sample.size


def _rank(sample: Array, q: Array) -> Values:
    """The position of the least value whose cdf reaches q. The nudge keeps 0.07 * 100 at 7."""
    return np.clip(np.ceil(np.nan_to_num(q) * sample.size - 1e-9).astype(int) - 1, 0, sample.size - 1)


def _tail_mean(sample: Array, level: Array) -> Values:
    """The mean of the lowest `level` of the mass, of which the last value supplies only a part."""
    rank = _rank(sample, level)
    below = np.concatenate([[0.0], np.cumsum(sample[: rank.max()])])[rank]
    return sample[rank] + (below - rank * sample[rank]) / (level * sample.size)


class EmpiricalLaw(Law):
    """Equal mass on each of ``shocks[start:stop]``, where the shape is (start, stop).

    The shocks are taken as they are, so this law's mean and variance are only near 0 and 1.
    """

    name = "Empirical"

    def __init__(self, shocks: Array) -> None:
        self.shocks = shocks

    def _each(
        self, formula: Callable[[Array, Array], Values], x: Array, shape: Array, sign: float = 1.0
    ) -> Array:
        def on(points: Array, ends: Array) -> Values:
            return formula(np.sort(sign * self.shocks[int(ends[0]) : int(ends[1])]), points)

        values = (
            on(x, shape)
            if shape.ndim == 1
            else np.hstack([on(x[t : t + 1], ends) for t, ends in enumerate(shape.T)])
        )
        return np.where(np.isnan(x), np.nan, values)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0, self.shocks.size)]

    def standardisation(self, shape: Array) -> Standardisation:
        return Standardisation(0.0, 1.0, (), ())

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """A sample has no density."""
        return Density(np.full(x.size, np.nan), np.full(x.size, np.nan), ())

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        return self._each(lambda sample, ends: _lower_sum(order, sample, ends), z, shape)

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        beyond = self._each(
            lambda sample, ends: _lower_sum(order, sample, ends), np.nextafter(-z, -np.inf), shape, -1.0
        )
        return -beyond if order % 2 else beyond

    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        def standardised(order: int) -> Array:
            points = np.zeros(shape.shape[1] if shape.ndim == 2 else 1)
            return self._each(
                lambda sample, _: np.mean(((sample - sample.mean()) / sample.std()) ** order), points, shape
            )

        return standardised(3), standardised(4)

    def pit(self, z: Array, shape: Array, from_above: bool = False) -> Array:
        """By rank among the sample and z itself. A new record is routine, so it must not give 0 or 1."""
        count = shape[1] - shape[0]
        return np.asarray((count * super().pit(z, shape, from_above) + 0.5) / (count + 1))

    def ppf(self, q: Array, shape: Array) -> Array:
        return self._each(lambda sample, each: sample[_rank(sample, each)], q, shape)

    def isf(self, q: Array, shape: Array) -> Array:
        return -self._each(lambda sample, each: sample[_rank(sample, each)], q, shape, -1.0)

    def tail_mean(self, level: Array, shape: Array, short: bool) -> Array:
        return -self._each(_tail_mean, level, shape, -1.0) if short else self._each(_tail_mean, level, shape)
