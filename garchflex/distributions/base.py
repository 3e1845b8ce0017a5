"""The mathematics of a standardised distribution, apart from arch's interface to it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import integrate, special

from garchflex.alerts.record import Alert
from garchflex.distributions.densities import (
    Densities,
    add_standardisation,
    densities_arrays,
    rescale,
    to_raw,
)
from garchflex.numerics.parameters import Constraint, Parameter, as_inequalities
from garchflex.numerics.quadrature import double_exponential
from garchflex.numerics.roots import solve_increasing
from garchflex.support.types import Array, Rng, Values


class Density(NamedTuple):
    """A log-density at each point, with its derivatives in the point and in each shape parameter."""

    log: Array
    by_point: Array
    by_shape: Sequence[Array]


class FittedTail(Protocol):
    """A generalized Pareto tail for each point."""

    @property
    def xi(self) -> Array: ...

    @property
    def exceedances(self) -> Array: ...

    def depth(self, survival: Values) -> Array: ...


class Standardisation(NamedTuple):
    """The mean and standard deviation before standardising, and their derivatives in each shape parameter."""

    mean: Values
    sd: Values
    mean_by_shape: Sequence[Values]
    sd_by_shape: Sequence[Values]


def columns(shape: Array, which: Values) -> Array:
    """The shapes that belong to the points `which`."""
    return shape if shape.ndim == 1 else np.ascontiguousarray(shape[:, which])


def centred(order: int, raw: Sequence[Values], mean: Values) -> Values:
    """A moment about `mean`, from those about zero up to that order."""
    return sum(math.comb(order, k) * (-mean) ** (order - k) * raw[k] for k in range(order + 1))


def smoothing_radius(observations: int) -> float:
    """The radius within which to smooth a kink: a point where the likelihood has no derivative.

    Like a kernel density's bandwidth, it shrinks as the sample grows, yet holds ever more points.
    """
    return float(observations ** (-1 / 3))


class Distribution(ABC):
    """A family of distributions with mean 0 and variance 1: z = (x - mean) / sd for a convenient raw x.

    A subclass gives the raw density and the left-tail formulas that it has. The right tail follows
    from `mirror`, and missing formulas from numerical fallbacks.

    Points are one-dimensional float arrays. `shape` is either one vector of parameters or a matrix
    with a column for each point.
    """

    name: str
    parameters: tuple[Parameter, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    # The sign that each parameter takes in the distribution of -z, where that is all that changes.
    mirror_signs: tuple[int, ...] = ()
    # Whether `rival_shapes` may find any.
    many_maxima = False
    # The names of the distributions that this one equals at some shapes, or nears in a limit.
    nests: tuple[str, ...] = ("Normal",)
    # The arguments of the public class that wraps it, where they are not the defaults.
    arguments: Mapping[str, Any] = {}
    has_exact_derivatives = True
    # Whether it is a window of a sample, whose ends are then the shape.
    is_discrete = False
    # Whether the density has an unbounded second derivative at some shapes.
    may_have_kink = False
    # Whether the support ends at a finite point at some shapes.
    may_be_bounded = True
    # For each constraint in `curved_slack`, what holds when it binds.
    slack_labels: tuple[str, ...] = ()

    @abstractmethod
    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        """The raw log-density. A distribution with a kink rounds it off within `rounding` of the mode."""

    def standardisation(self, shape: Array) -> Standardisation:
        """Unless overridden, the raw distribution is taken as it is."""
        zeros = [0.0] * len(self.parameters)
        return Standardisation(0.0, 1.0, zeros, zeros)

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        """Shapes from which to fit the residuals `z`. At least one must cover any sample.

        A distribution that has `parameters` must override it.
        """
        return [()]

    def densities(self, shape: Array, size: int) -> Densities:
        """`density` for a fit of `size` points, at whatever `shape` then holds. A kernel is much faster."""

        def serve() -> None:
            log, by_point, by_shape = self.density(own.z, shape, own.rounding)
            own.rows[:, :size] = [log, by_point, *by_shape]

        own = Densities(serve, **densities_arrays(shape, 0, size))
        return own

    def rival_shapes(self, z: Array, shape: Array) -> Sequence[Array]:
        """Shapes from which a local search might end higher than `shape`, a local maximum for `z`."""
        return ()

    def mirror(self, shape: Array) -> Array:
        """The shape of -z."""
        return np.ascontiguousarray((shape.T * self.mirror_signs).T)

    def left_tail_index(self, shape: Array) -> Values:
        """Moments of the left tail exist below this order."""
        return math.inf

    def left_decay_rate(self, shape: Array) -> float:
        """E[exp(-r Z)] is finite for r below this."""
        return 0.0 if self.tail_index(shape) < math.inf else math.inf

    def decay_rate(self, shape: Array, right: bool) -> float:
        """The same for either tail."""
        return self.left_decay_rate(self.mirror(shape) if right else shape)

    def raw_kinks(self, shape: Array) -> Sequence[float]:
        """Where the raw density is not smooth."""
        return ()

    def roundings(self, shape: Array, observations: int) -> Sequence[float]:
        """Decreasing smoothing radii for successive searches, where a kink would trap a direct one."""
        return ()

    def curved_slack(self, shape: Array) -> Sequence[float]:
        """Nonlinear restrictions, each positive inside and of order one."""
        return ()

    def independent_form(self) -> tuple[Sequence[Parameter], Array] | None:
        """Parameters that may each move within their own bounds, and the matrix from them to the shape."""
        free = not self.constraints and not self.slack_labels
        return (self.parameters, np.eye(len(self.parameters))) if free else None

    def inequalities(self) -> tuple[Array, Array]:
        """A region of valid shapes for an optimiser that knows only linear constraints."""
        return as_inequalities(self.parameters, self.constraints)

    def alerts(self, shape: Array) -> list[Alert]:
        """Reasons to distrust a fit that ends at this shape."""
        return []

    def notes(self, shape: Array) -> list[str]:
        """Notes for the summary of a fit at this shape. They issue no warning."""
        return []

    def violation(self, shape: Array) -> str | None:
        """Why one shape vector defines no distribution, if it does not."""
        for parameter, value in zip(self.parameters, shape, strict=True):
            low, high = parameter.domain
            if not low < value < high:
                return f"{parameter.name} must lie strictly between {low:g} and {high:g}; got {value:g}"
        return None

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        """E[X**order; X <= x] under the raw distribution, by quadrature unless overridden."""

        def integrand(point: float, own: Array) -> float:
            return float(point**order * np.exp(self.raw_density(np.array([point]), own, 0.0).log[0]))

        result = np.zeros(x.size)
        for t, end in enumerate(x):
            own = columns(shape, t)
            knots = sorted({self.standardisation(own).mean, *self.raw_kinks(own)})
            for low, high in pairwise([-np.inf, *(knot for knot in knots if knot < end), end]):
                part, _ = integrate.quad(integrand, low, high, (own,), epsabs=0, epsrel=1e-11, limit=200)
                result[t] += part
        return result

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        """Raw quantiles for 0 <= q <= 1/2, by root finding unless overridden."""
        mean, sd, _, _ = self.standardisation(shape)
        inner = np.maximum(q, 1e-300)

        def residual_and_slope(x: Array, which: Values) -> tuple[Array, Array]:
            own = columns(shape, which)
            log_cdf = np.log(np.maximum(self.raw_lower_moment(0, x, own), 0.0))
            return log_cdf - np.log(inner[which]), np.exp(self.raw_density(x, own, 0.0).log - log_cdf)

        # Cantelli's inequality brackets the quantiles of any distribution with this mean and variance.
        low, high = mean - sd / np.sqrt(inner), mean + sd * np.full(q.size, 1.001)
        roots = solve_increasing(residual_and_slope, mean + sd * special.ndtri(inner), low, high)
        return np.where(q == 0, -np.inf, roots)

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        # A uniform draw can be exactly 0, whose quantile is infinite.
        return self.ppf(np.maximum(rng.uniform(size=size), 2.0**-54), shape)

    def density(self, z: Array, shape: Array, rounding: float = 0.0) -> Density:
        mean, sd, mean_by_shape, sd_by_shape = self.standardisation(shape)
        x = np.empty(z.size)
        to_raw(z, mean, sd, x)
        log, by_point, by_shape = self.raw_density(x, shape, rounding * sd)
        for row, mean_change, sd_change in zip(by_shape, mean_by_shape, sd_by_shape, strict=True):
            add_standardisation(row, by_point, z, mean_change, sd_change, sd_change / sd)
        rescale(log, by_point, np.log(sd), sd)
        return Density(log, by_point, by_shape)

    def logpdf(self, z: Array, shape: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(np.isinf(z), -np.inf, self.density(z, shape).log)

    def best_start(self, z: Array) -> Array:
        """The starting shape under which the residuals `z` are most likely."""
        shapes = [np.array(start, dtype=float) for start in self.starts(z)]
        if len(shapes) == 1:
            return shapes[0]
        fits = [self.density(z, shape).log.sum() for shape in shapes]
        return shapes[int(np.argmax(np.nan_to_num(fits, nan=-np.inf)))]

    def lower_moment(self, order: int, z: Array, shape: Array) -> Array:
        """E[Z**order; Z <= z]. It is inf or -inf where the left tail is too heavy."""
        mean, sd, _, _ = self.standardisation(shape)
        x = mean + sd * np.where(np.isfinite(z), z, 0.0)
        with np.errstate(invalid="ignore"):
            value = centred(order, [self.raw_lower_moment(k, x, shape) for k in range(order + 1)], mean)
        value = np.where(order < self.left_tail_index(shape), value / sd**order, (-1) ** order * np.inf)
        return self.with_infinite_ends(order, z, shape, value)

    def with_infinite_ends(self, order: int, z: Array, shape: Array, value: Values) -> Array:
        """The lower moments `value`, which hold where z is finite, completed where it is not."""
        if (finite := np.isfinite(z)).all():
            return np.asarray(value)
        whole = self.moment(order, shape) if (z == np.inf).any() else np.nan
        return np.select([finite, z < 0, z > 0], [value, 0.0, whole], np.nan)

    def moment_below_zero(self, order: int, shape: Array) -> float:
        """E[Z**order; Z <= 0] at one shape, for an order of 1 or 2."""
        return float(self.lower_moment(order, np.zeros(1), shape)[0])

    def upper_moment(self, order: int, z: Array, shape: Array) -> Array:
        """E[Z**order; Z > z]."""
        mirrored = self.lower_moment(order, -z, self.mirror(shape))
        return -mirrored if order % 2 else mirrored

    def moment(self, order: int, shape: Array) -> Values:
        """E[Z**order]: inf or -inf where one sign diverges, nan where both do."""
        if order <= 2:
            return (1.0, 0.0, 1.0)[order]
        zero = np.zeros(1 if shape.ndim == 1 else shape.shape[1])
        with np.errstate(invalid="ignore"):
            value = self.lower_moment(order, zero, shape) + self.upper_moment(order, zero, shape)
        return value[0] if shape.ndim == 1 else value

    def skewness_and_kurtosis(self, shape: Array) -> tuple[Values, Values]:
        return self.moment(3, shape), self.moment(4, shape)

    def cdf(self, z: Array, shape: Array) -> Array:
        return np.clip(self.lower_moment(0, z, shape), 0.0, 1.0)

    def sf(self, z: Array, shape: Array) -> Array:
        return np.clip(self.upper_moment(0, z, shape), 0.0, 1.0)

    def pit(self, z: Array, shape: Array, from_above: bool = False) -> Array:
        """The probability integral transform of z; `from_above` gives 1 minus it, accurately."""
        return self.sf(z, shape) if from_above else self.cdf(z, shape)

    def ppf(self, q: Array, shape: Array) -> Array:
        result = np.full(q.size, np.nan)
        for sign, which in ((1.0, q <= 0.5), (-1.0, q > 0.5)):
            if which.any():
                own = columns(shape if sign > 0 else self.mirror(shape), which)
                mean, sd, _, _ = self.standardisation(own)
                result[which] = sign * (self.raw_ppf(q[which] if sign > 0 else 1 - q[which], own) - mean) / sd
        return result

    def isf(self, q: Array, shape: Array) -> Array:
        return -self.ppf(q, self.mirror(shape))

    def sample_size(self, shape: Array) -> Values:
        """How many values it is made of, if it gives no probability to any beyond them."""
        return math.inf

    def tail_quantile(self, level: Array, shape: Array, short: bool) -> Array:
        return self.isf(level, shape) if short else self.ppf(level, shape)

    def tail_mean(self, level: Array, shape: Array, short: bool) -> Array:
        """The mean of Z beyond its tail quantile."""
        edge = self.tail_quantile(level, shape, short)
        beyond = self.upper_moment if short else self.lower_moment
        return beyond(1, edge, shape) / level

    def tail_mean_of(
        self, rising: Callable[[Array], Array], level: float, shape: Array, short: bool
    ) -> float | None:
        """The mean of a rising function of Z beyond the quantile. None where `quadrature` finds it."""
        return None

    def fitted_tail(self, shape: Array, count: int, short: bool) -> FittedTail | None:
        """For `count` points, where a tail is fitted to exceedances of its own."""
        return None

    def standard_deviation(self) -> float:
        """1, unless the distribution is a sample that was taken as it is."""
        return 1.0

    def tail_index(self, shape: Array) -> Values:
        """Absolute moments exist below this order."""
        return np.minimum(self.left_tail_index(shape), self.left_tail_index(self.mirror(shape)))

    def kinks(self, shape: Array) -> list[float]:
        mean, sd, _, _ = self.standardisation(shape)
        return [float((kink - mean) / sd) for kink in self.raw_kinks(shape)]

    def quadrature(self, shape: Array, knots: Sequence[float] = ()) -> tuple[Array, Array]:
        """Nodes and log-weights for the mean of a function that is smooth except at 0 and `knots`."""
        low, high = self.ppf(np.array([0.0, 1.0]), shape) if self.may_be_bounded else (-math.inf, math.inf)
        inner = sorted({knot for knot in (-3.0, 0.0, 3.0, *knots, *self.kinks(shape)) if low < knot < high})
        rules = [double_exponential(*ends) for ends in pairwise([low, *inner, high])]
        nodes, weights = map(np.concatenate, zip(*rules, strict=True))
        with np.errstate(divide="ignore"):
            log_weights = np.log(weights) + self.logpdf(nodes, shape)
        counted = log_weights > -np.inf
        return nodes[counted], log_weights[counted]

    def half_moments(self, order: float, shape: tuple[float, ...]) -> tuple[float, float]:
        """E[max(Z, 0)**order] and E[max(-Z, 0)**order], for any positive order."""
        return _half_moments(self, order, shape)


@lru_cache(maxsize=64)  # numerical derivatives in other parameters ask for the same shape many times
def _half_moments(dist: Distribution, order: float, values: tuple[float, ...]) -> tuple[float, float]:
    shape, zero = np.array(values, dtype=float), np.zeros(1)
    if order in (1, 2):  # a mean of 0 and a variance of 1 give one half from the other
        left = abs(dist.moment_below_zero(int(order), shape))
        return left if order == 1 else 1 - left, left
    if order == int(order):
        upper, lower = dist.upper_moment(int(order), zero, shape), dist.lower_moment(int(order), zero, shape)
        return float(upper[0]), abs(float(lower[0]))
    if order >= dist.tail_index(shape):
        return math.inf, math.inf
    nodes, log_weights = dist.quadrature(shape)
    with np.errstate(divide="ignore"):
        terms = np.exp(log_weights + order * np.log(np.abs(nodes)))
    return float(terms[nodes > 0].sum()), float(terms[nodes < 0].sum())
