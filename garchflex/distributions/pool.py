"""A mixture of any continuous distributions, each shifted and scaled."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from garchflex.distributions.base import Density, Distribution
from garchflex.support.types import Array, Values


class _Part(NamedTuple):
    dist: Distribution
    weight: Values
    mean: Values
    sd: Values
    shape: Array

    @property
    def is_reflected(self) -> bool:
        return bool(np.any(self.sd < 0))

    def left_tail_index(self) -> Values:
        return self.dist.left_tail_index(self.dist.mirror(self.shape) if self.is_reflected else self.shape)

    def left_decay_rate(self) -> float:
        return float(self.dist.decay_rate(self.shape, right=self.is_reflected) / abs(self.sd))

    def lower_moment(self, order: int, x: Array) -> Array:
        """E[Z**order; mean + sd * Z <= x]."""
        moment = self.dist.upper_moment if self.is_reflected else self.dist.lower_moment
        return moment(order, (x - self.mean) / self.sd, self.shape)


class PoolDistribution(Distribution):
    """The shape is each component's weight, mean, standard deviation and own shape, one after the other.

    The means and standard deviations are in units of the mixture's, so that it is standardised. Weights are
    positive. A negative standard deviation reflects its component.
    """

    def __init__(self, components: Sequence[Distribution], sizes: Sequence[int]) -> None:
        """`sizes` are the lengths of the components' own shapes."""
        self.components, self.sizes = tuple(components), tuple(sizes)
        self.name = f"Mixture of {' and '.join(dict.fromkeys(dist.name for dist in components))}"

    def _parts(self, shape: Array) -> Iterator[_Part]:
        first = 0
        for dist, size in zip(self.components, self.sizes, strict=True):
            yield _Part(
                dist, shape[first], shape[first + 1], shape[first + 2], shape[first + 3 : first + 3 + size]
            )
            first += 3 + size

    def mirror(self, shape: Array) -> Array:
        """The components keep their shapes, since a user's distribution may have none that is its mirror."""
        return np.array(
            [row for _, weight, mean, sd, own in self._parts(shape) for row in (weight, -mean, -sd, *own)]
        )

    def left_tail_index(self, shape: Array) -> Values:
        return reduce(np.minimum, (part.left_tail_index() for part in self._parts(shape)))

    def left_decay_rate(self, shape: Array) -> float:
        return min(part.left_decay_rate() for part in self._parts(shape))

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        return [mean + sd * kink for dist, _, mean, sd, own in self._parts(shape) for kink in dist.kinks(own)]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """The value alone: an estimator differentiates the components itself."""
        terms = (
            np.log(weight / np.abs(sd)) + dist.logpdf((x - mean) / sd, own)
            for dist, weight, mean, sd, own in self._parts(shape)
        )
        return Density(reduce(np.logaddexp, terms), np.full(x.size, np.nan), ())

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        return sum(
            part.weight
            * math.comb(order, k)
            * part.mean ** (order - k)
            * part.sd**k
            * part.lower_moment(k, x)
            for part in self._parts(shape)
            for k in range(order + 1)
        )
