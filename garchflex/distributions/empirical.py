"""The distribution of a sample of past shocks, for historical simulation."""

from collections.abc import Callable

import numpy as np

from garchflex.distributions.base import Density, Distribution, centred
from garchflex.numerics.windows import Windows
from garchflex.support.types import Array, Values


class EmpiricalDistribution(Distribution):
    """Equal mass on each of ``shocks[start:stop]``, where the shape is (start, stop).

    The shocks are taken as they are, so this distribution's mean and variance are only near 0 and 1.
    """

    name = "Empirical"
    is_discrete = True

    def __init__(self, shocks: Array) -> None:
        self.shocks = shocks

    def _windows(self, shape: Array, count: int, sign: float = 1.0) -> Windows:
        return Windows(sign * self.shocks, np.broadcast_to(shape.reshape(2, -1), (2, count)))

    def _lower_sum(self, order: int, z: Array, shape: Array, sign: float) -> Array:
        windows = self._windows(shape, z.size, sign)
        return np.where(np.isnan(z), np.nan, windows.sum_up_to(z, order) / windows.sizes)

    def _lower_tail(self, q: Array, shape: Array, sign: float) -> tuple[Array, Array]:
        """The least value whose cdf reaches q, and the mean shortfall from it over the whole sample."""
        windows = self._windows(shape, q.size, sign)
        # The nudge keeps 0.07 * 100 at 7.
        ranks = np.ceil(np.nan_to_num(q) * windows.sizes - 1e-9).astype(np.int64) - 1
        ranks = np.clip(ranks, 0, windows.sizes - 1)
        edge, below = windows.at_rank(ranks)
        with np.errstate(invalid="ignore"):
            return np.where(np.isnan(q), np.nan, edge), (below - ranks * edge) / windows.sizes

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """A sample has no density."""
        return Density(np.full(x.size, np.nan), np.full(x.size, np.nan), ())

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        return self._lower_sum(order, z, shape, 1.0)

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        beyond = self._lower_sum(order, np.nextafter(-z, -np.inf), shape, -1.0)
        return -beyond if order % 2 else beyond

    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        return self._windows(shape, shape.size // 2).skewness_and_kurtosis()

    def standard_deviation(self) -> float:
        return float(self.shocks.std())

    def tail_mean_of(
        self, rising: Callable[[Array], Array], level: float, shape: Array, short: bool
    ) -> float:
        return float(EmpiricalDistribution(rising(self.shocks)).tail_mean(np.array([level]), shape, short)[0])

    def sample_size(self, shape: Array) -> Values:
        return shape[1] - shape[0]

    def pit(self, z: Array, shape: Array, from_above: bool = False) -> Array:
        """By rank among the sample and z itself. A new record is routine, so it must not give 0 or 1."""
        count = shape[1] - shape[0]
        return np.asarray((count * super().pit(z, shape, from_above) + 0.5) / (count + 1))

    def ppf(self, q: Array, shape: Array) -> Array:
        return self._lower_tail(q, shape, 1.0)[0]

    def isf(self, q: Array, shape: Array) -> Array:
        return -self._lower_tail(q, shape, -1.0)[0]

    def tail_mean(self, level: Array, shape: Array, short: bool) -> Array:
        """The mean of the outermost `level` of the mass, of which the last value supplies only a part."""
        sign = -1.0 if short else 1.0
        edge, shortfall = self._lower_tail(level, shape, sign)
        return sign * (edge + shortfall / level)


class WindowDistribution(EmpiricalDistribution):
    """A window of a sample, standardised. The shape is (start, stop, mean, standard deviation)."""

    name = "Historical"

    def __init__(self, sample: EmpiricalDistribution) -> None:
        super().__init__(sample.shocks)
        self._sample, self.arguments = sample, {"sample": sample}

    def _raw(self, z: Array, shape: Array) -> Array:
        """A value of the sample must not be missed by a rounding error."""
        x, known = shape[2] + shape[3] * z, np.sort(self.shocks)
        slack = 1e-13 * (np.abs(shape[2]) + shape[3] * (1 + np.abs(np.nan_to_num(z, posinf=0, neginf=0))))
        nearest = known[np.searchsorted(known, x - slack).clip(max=known.size - 1)]
        return np.asarray(np.where(np.abs(nearest - x) <= slack, nearest, x))

    def _lower_sum(self, order: int, z: Array, shape: Array, sign: float) -> Array:
        x = self._raw(sign * z, shape)
        moment = self._sample.lower_moment if sign > 0 else self._sample.upper_moment
        raw = [moment(k, x, shape[:2]) for k in range(order + 1)]
        return np.asarray(centred(order, raw, shape[2]) / (sign * shape[3]) ** order)

    def _lower_tail(self, q: Array, shape: Array, sign: float) -> tuple[Array, Array]:
        edge, shortfall = self._sample._lower_tail(q, shape[:2], sign)
        return (edge - sign * shape[2]) / shape[3], shortfall / shape[3]

    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        return self._sample.skewness_and_kurtosis(shape[:2])

    def standard_deviation(self) -> float:
        return 1.0

    def tail_mean_of(
        self, rising: Callable[[Array], Array], level: float, shape: Array, short: bool
    ) -> float:
        start, stop, mean, deviation = shape.ravel()
        window = EmpiricalDistribution((self.shocks[int(start) : int(stop)] - mean) / deviation)
        return window.tail_mean_of(rising, level, np.array([0.0, stop - start]), short)
