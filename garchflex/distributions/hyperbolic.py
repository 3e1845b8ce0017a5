"""What the generalized hyperbolic distributions share. Each is a normal mean-variance mixture."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from garchflex.distributions.base import Distribution, centred, columns
from garchflex.distributions.densities import STRETCH, Densities, densities_arrays
from garchflex.distributions.hyperbolic_density import (
    TERM_ROWS,
    HyperbolicDensities,
    HyperbolicForm,
    moment_between,
)
from garchflex.numerics.special.bessel import empty_table
from garchflex.support.types import Array, Rng, Values


def _once_a_run(formula: Callable[[Array, Array], Values], points: Array, shape: Array) -> Array:
    """Evaluate once for each run of equal points and shapes, as a backtest has between two refits."""
    new = np.ones(points.size, dtype=bool)
    new[1:] = points[1:] != points[:-1]
    if shape.ndim > 1:
        new[1:] |= (shape[:, 1:] != shape[:, :-1]).any(axis=0)
    return np.asarray(formula(points[new], columns(shape, new))[np.cumsum(new) - 1])


class HyperbolicDistribution(Distribution):
    """The raw distribution is that of beta W + sqrt(W) N, for a standard normal N and a positive W."""

    may_be_bounded = False
    kernel: Any

    @abstractmethod
    def form(self, shape: Array) -> HyperbolicForm: ...

    @abstractmethod
    def mixing(self, rng: Rng, size: int, shape: Array) -> tuple[Values, Array]:
        """beta, and draws of W."""

    def densities(self, shape: Array, size: int) -> Densities:
        terms = np.empty((TERM_ROWS, STRETCH + 8))
        return HyperbolicDensities(
            self.kernel, table=empty_table(), terms=terms, **densities_arrays(shape, 0)
        )

    def left_decay_rate(self, shape: Array) -> float:
        return float(2 * self.form(shape).left ** 2 * self.standardisation(shape).sd)

    def _lower_moment(self, order: int, z: Array, shape: Array) -> Values:
        mean, sd, _, _ = self.standardisation(shape)
        between = partial(moment_between, order, self.form(shape), mean, sd)
        if order < 2:  # the whole is known, so the nearer tail will do
            tail = between(z, np.where(z > 0, math.inf, -math.inf))
            return np.where(z > 0, 1 - order - tail, tail)
        value = between(np.minimum(z, 0.0), -math.inf) + between(np.zeros(z.size), np.maximum(z, 0.0))
        return np.where(order < self.left_tail_index(shape), value, (-1) ** order * math.inf)

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        """Taken about the mean, which can lie so far from the raw 0 that raw moments would cancel."""
        finite = np.isfinite(z)
        value = _once_a_run(partial(self._lower_moment, order), np.where(finite, z, 0.0), shape)
        return self.with_infinite_ends(order, z, shape, value)

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        mean, sd, _, _ = self.standardisation(shape)
        about_mean = [sd**k * self.lower_moment(k, (x - mean) / sd, shape) for k in range(order + 1)]
        return centred(order, about_mean, -mean)

    def ppf(self, q: Array, shape: Array) -> Array:
        return _once_a_run(super().ppf, q, shape)

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        mean, sd, _, _ = self.standardisation(shape)
        beta, variance = self.mixing(rng, size, shape)
        draws: Array = (beta * variance - mean + np.sqrt(variance) * rng.standard_normal(size)) / sd
        return draws
