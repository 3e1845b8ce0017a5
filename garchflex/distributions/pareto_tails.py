"""McNeil and Frey's distribution of past shocks: the sample in the centre, and generalized Pareto tails."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.distributions.base import Density, Distribution, centred
from garchflex.distributions.empirical import EmpiricalDistribution
from garchflex.numerics.quadrature import double_exponential
from garchflex.numerics.special import pareto
from garchflex.numerics.windows import Windows
from garchflex.support.types import Array, Values

_NODES = 64


class Tail(NamedTuple):
    """One side on each date, measured outwards: the left tail's threshold is that of minus the shocks."""

    exceedances: Array
    threshold: Array
    xi: Array
    beta: Array

    def survival(self, depth: Array) -> Array:
        """The probability that an exceedance passes `depth`."""
        return np.exp(pareto.log_survival(np.maximum(depth - self.threshold, 0.0), self.xi, self.beta))

    def depth(self, survival: Values) -> Array:
        return np.asarray(self.threshold + pareto.excess_at(survival, self.xi, self.beta))

    def sum_beyond(self, order: int, depth: Array) -> Array:
        """The expected sum of this power of the exceedances that pass `depth`."""
        depth = np.maximum(depth, self.threshold)
        count, scale = self.exceedances * self.survival(depth), self.beta + self.xi * (depth - self.threshold)
        return np.where(count == 0, 0.0, count * pareto.moment_beyond(order, depth, self.xi, scale))

    def sum_within(self, order: int, depth: Array) -> Array:
        """That sum over the exceedances short of `depth`. It is finite even where the whole tail's is not."""
        whole = self.sum_beyond(order, self.threshold)
        found = np.where(depth > self.threshold, whole - self.sum_beyond(order, depth), 0.0)
        if (heavy := np.isnan(found)).any():
            own, (nodes, weights) = Tail(*(row[heavy] for row in self)), special.roots_sh_legendre(_NODES)
            reach = -np.log(own.survival(depth[heavy]))
            survivals = np.exp(-np.outer(nodes, reach))
            found[heavy] = own.exceedances * reach * (weights @ (own.depth(survivals) ** order * survivals))
        return found


def tail_count(fraction: float, size: Values) -> Values:
    """How many of so many shocks make up a tail. The nudge keeps 0.29 * 100 at 29."""
    return np.minimum(np.floor(fraction * size + 1e-9), (size - 1) // 2).astype(np.int64)


def _fitted_tail(depths: Array, ends: Array, fraction: float) -> Array:
    windows = Windows(depths, ends)
    thresholds = windows.at_rank(windows.sizes - 1 - tail_count(fraction, windows.sizes))[0]
    (starts, stops), previous = ends.astype(np.int64), thresholds[:-1]
    # On most dates the shock that arrives and the one that leaves are both in the centre.
    same = (thresholds[1:] == previous) & (depths[stops[1:] - 1] < previous)
    same &= (starts[1:] == starts[:-1]) | (depths[starts[:-1]] < previous)
    changes, fits, near = np.append(True, ~same), [], None
    for start, stop, threshold in zip(starts[changes], stops[changes], thresholds[changes], strict=True):
        window = depths[start:stop]
        beyond = window[~(window < threshold)]
        if not np.isfinite(beyond).all():  # a volatility that has collapsed is reported in words
            fits.append((np.nan,) * 4)
            continue
        tied = beyond <= pareto.ties_end(threshold)
        excesses = beyond[~tied] - (threshold := beyond[tied].max())
        near = pareto.fit_excesses(excesses, near) if excesses.size else (-1.0, 1.0)
        fits.append((excesses.size, threshold, *near))
    return np.asarray(np.array(fits)[changes.cumsum() - 1].T)


class ParetoTailsDistribution(Distribution):
    """The shape is a window of `shocks`, as in `EmpiricalDistribution`, then the left and right `Tail`.

    Each shock between the thresholds keeps its mass, and each tail has that of its exceedances.
    """

    name = "Empirical with Pareto tails"

    def __init__(self, shocks: Array) -> None:
        self.shocks, self._sample = shocks, EmpiricalDistribution(shocks)

    def fitted(self, ends: Array, fraction: float) -> Array:
        """The shape for each of these windows, each of which is the one before it moved on by a date."""
        return np.vstack([ends, *(_fitted_tail(sign * self.shocks, ends, fraction) for sign in (-1, 1))])

    @staticmethod
    def parts(shape: Array, count: int, short: bool) -> tuple[Array, Tail, Tail]:
        """For `count` points: the windows' ends, the tail on this side, and the other."""
        wide = np.broadcast_to(shape.reshape(10, -1), (10, count))
        left, right = Tail(*wide[2:6]), Tail(*wide[6:])
        return (wide[:2], right, left) if short else (wide[:2], left, right)

    def fitted_tail(self, shape: Array, count: int, short: bool) -> Tail:
        return self.parts(shape, count, short)[1]

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """NaN everywhere, since the centre is a sample and has no density."""
        return self._sample.raw_density(x, shape, rounding)

    @np.errstate(all="ignore")
    def _outer_moment(self, order: int, z: Array, shape: Array, short: bool) -> Array:
        """E[X**order; X <= z], where X is Z, or -Z for the right side."""
        ends, near, far = self.parts(shape, z.size, short)
        windows = Windows(-self.shocks if short else self.shocks, ends)
        before = np.nextafter(-near.threshold, -np.inf)
        end = np.clip(z, before, far.threshold)
        centre = windows.sum_up_to(end, order) - windows.sum_up_to(before, order)
        total = (-1) ** order * near.sum_beyond(order, -z) + centre + far.sum_within(order, z)
        return np.asarray(total / windows.sizes)

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        return self._outer_moment(order, z, shape, False)

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        return np.asarray((-1) ** order * self._outer_moment(order, np.nextafter(-z, -np.inf), shape, True))

    @np.errstate(all="ignore")
    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        zero = np.zeros(shape.size // 10)
        raw = [self.lower_moment(k, zero, shape) + self.upper_moment(k, zero, shape) for k in range(5)]
        variance = centred(2, raw, raw[1])
        third, fourth = (
            np.where(np.isfinite(raw[k]), centred(k, raw, raw[1]) / variance ** (k / 2), raw[k])
            for k in (3, 4)
        )
        return third, fourth

    @np.errstate(all="ignore")
    def tail_quantile(self, level: Array, shape: Array, short: bool) -> Array:
        ends, near, far = self.parts(shape, level.size, short)
        size, sign = ends[1] - ends[0], 1.0 if short else -1.0
        outer, inner = level * size / near.exceedances, (1 - level) * size / far.exceedances
        return np.select(
            [np.isnan(near.xi + far.xi), outer <= 1, inner < 1 - 1e-12],
            [np.nan, sign * near.depth(outer), -sign * far.depth(inner)],
            self._sample.tail_quantile(level, ends, short),
        )

    def ppf(self, q: Array, shape: Array) -> Array:
        return self.tail_quantile(q, shape, False)

    def isf(self, q: Array, shape: Array) -> Array:
        return self.tail_quantile(q, shape, True)

    def _with_centre(
        self, sample: EmpiricalDistribution, own: Array, level: Array, shape: Array, short: bool
    ) -> Array:
        """A tail mean. `own` is that of the part in the Pareto tail, and `sample` supplies any more."""
        ends, near, _ = self.parts(shape, level.size, short)
        share = near.exceedances / (ends[1] - ends[0])
        if (level <= share).all():
            return own
        replaced = np.where(share == 0, 0.0, share * (own - sample.tail_mean(share, ends, short)))
        return np.where(level <= share, own, sample.tail_mean(level, ends, short) + replaced / level)

    def _survival_at(self, level: Array, shape: Array, short: bool) -> tuple[Tail, Array]:
        ends, near, _ = self.parts(shape, level.size, short)
        return near, np.minimum(level * (ends[1] - ends[0]) / near.exceedances, 1.0)

    @np.errstate(all="ignore")
    def tail_mean(self, level: Array, shape: Array, short: bool) -> Array:
        near, survival = self._survival_at(level, shape, short)
        own = pareto.mean_beyond(near.threshold, survival, near.xi, near.beta)
        return self._with_centre(self._sample, own if short else -own, level, shape, short)

    @np.errstate(all="ignore")
    def tail_mean_of(
        self, rising: Callable[[Array], Array], level: float, shape: Array, short: bool
    ) -> float:
        """At one shape, the mean of a rising function of Z beyond the quantile, if that is known to exist."""
        levels, (nodes, weights) = np.array([level]), double_exponential(0.0, 1.0)
        near, survival = self._survival_at(levels, shape, short)
        depths = near.depth(survival * nodes[nodes > 0])
        own = np.array([weights[nodes > 0] @ rising(depths if short else -depths)])
        return float(
            self._with_centre(EmpiricalDistribution(rising(self.shocks)), own, levels, shape, short)[0]
        )
