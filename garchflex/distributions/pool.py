"""A mixture of any distributions, each shifted and scaled."""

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


class PoolDistribution(Distribution):
    """The shape is each component's weight, mean, standard deviation and own shape, one after the other.

    The means and standard deviations are in units of the mixture's, so that it is standardised. Weights are
    positive.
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
        return np.array(
            [
                row
                for dist, weight, mean, sd, own in self._parts(shape)
                for row in (weight, -mean, sd, *dist.mirror(own))
            ]
        )

    def left_tail_index(self, shape: Array) -> Values:
        return reduce(np.minimum, (part.dist.left_tail_index(part.shape) for part in self._parts(shape)))

    def left_decay_rate(self, shape: Array) -> float:
        return float(min(part.dist.left_decay_rate(part.shape) / part.sd for part in self._parts(shape)))

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        return [mean + sd * kink for dist, _, mean, sd, own in self._parts(shape) for kink in dist.kinks(own)]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """The value alone: an estimator differentiates the components itself."""
        terms = (
            np.log(weight / sd) + dist.logpdf((x - mean) / sd, own)
            for dist, weight, mean, sd, own in self._parts(shape)
        )
        return Density(reduce(np.logaddexp, terms), np.full(x.size, np.nan), ())

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        return sum(
            weight
            * math.comb(order, k)
            * mean ** (order - k)
            * sd**k
            * dist.lower_moment(k, (x - mean) / sd, own)
            for dist, weight, mean, sd, own in self._parts(shape)
            for k in range(order + 1)
        )
