"""A fully specified distribution: a frozen one of scipy's, or one of ours with its shape."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import pairwise
from typing import TypeAlias

import numpy as np
from arch.univariate import Distribution as ArchDistribution
from numpy.typing import ArrayLike
from scipy import special, stats

from garchflex.distributions import distribution, distribution_of
from garchflex.distributions.arch_interface import valid_shape
from garchflex.distributions.base import Distribution
from garchflex.numerics.quadrature import composite_gauss, double_exponential
from garchflex.stats._distributions import FrozenDistribution
from garchflex.support.types import Array

DistributionLike: TypeAlias = FrozenDistribution | tuple[str | ArchDistribution, ArrayLike | None]

_KNOTS = special.expit(np.linspace(-8, 8, 65))
# What an integral of known value may miss by, and the size of a term that adds nothing.
TOLERANCE, _NEGLIGIBLE = 1e-5, 1e-20


class Given(ABC):
    @abstractmethod
    def logpdf(self, x: Array) -> Array: ...

    @abstractmethod
    def ppf(self, q: Array) -> Array: ...

    @abstractmethod
    def mean_and_sd(self) -> tuple[float, float]: ...

    @abstractmethod
    def risk(self, levels: Array, short: bool) -> Array:
        """Rows: the VaR and the ES."""

    def kinks(self) -> Sequence[float]:
        return ()

    def quadrature(self, knots: Sequence[float] = ()) -> tuple[Array, Array]:
        """Rising nodes and their probabilities. They are dense, so an integrand need not be smooth."""
        inner, (low, high) = self.ppf(_KNOTS), self.ppf(np.array([0.0, 1.0]))
        centre, width = np.median(inner), np.subtract(*self.ppf(np.array([0.75, 0.25])))
        ends = np.unique(np.clip([low, *inner, *knots, *self.kinks(), high], low, high) - centre) / width
        places, shares = composite_gauss(2)
        z, lengths = np.hstack(
            [
                double_exponential(*ends[:2]),
                *((a + (b - a) * places, (b - a) * shares) for a, b in pairwise(ends[1:-1])),
                double_exponential(*ends[-2:]),
            ]
        )
        with np.errstate(all="ignore"):
            x = centre + width * z
            weights = np.exp(self.logpdf(x) + np.log(width * lengths))
            kept = np.flatnonzero(np.isfinite(weights) & (weights * (1 + z * z) > _NEGLIGIBLE))
        kept = kept[(x[kept] > low) & (x[kept] < high)]
        if not abs((mass := weights[kept].sum()) - 1) < TOLERANCE:
            raise ValueError(
                f"The distribution's density is too irregular to integrate: its mass came to {mass:.6g}"
            )
        kept = kept[np.argsort(x[kept])]
        return x[kept], weights[kept] / mass


class Member(Given):
    """One of a standardised family."""

    def __init__(self, dist: Distribution, shape: Array) -> None:
        self._dist, self._shape = dist, shape

    def logpdf(self, x: Array) -> Array:
        return self._dist.logpdf(x, self._shape)

    def ppf(self, q: Array) -> Array:
        return self._dist.ppf(q, self._shape)

    def mean_and_sd(self) -> tuple[float, float]:
        return 0.0, 1.0

    def kinks(self) -> Sequence[float]:
        return self._dist.kinks(self._shape)

    def risk(self, levels: Array, short: bool) -> Array:
        return np.array(
            [each(levels, self._shape, short) for each in (self._dist.tail_quantile, self._dist.tail_mean)]
        )


class _Scipy(Given):
    def __init__(self, frozen: FrozenDistribution) -> None:
        self._frozen = frozen

    def logpdf(self, x: Array) -> Array:
        return np.asarray(self._frozen.logpdf(x))

    def ppf(self, q: Array) -> Array:
        return np.asarray(self._frozen.ppf(q))

    def mean_and_sd(self) -> tuple[float, float]:
        return float(self._frozen.mean()), float(self._frozen.std())

    def risk(self, levels: Array, short: bool) -> Array:
        edges = self._frozen.isf(levels) if short else self.ppf(levels)
        if hasattr(self._frozen, "expected_shortfall"):
            return np.array([edges, self._frozen.expected_shortfall(levels, "short" if short else "long")])
        x, weights = self.quadrature(edges.tolist())
        # Read from the tail's own end, so that one formula serves both sides.
        sign = -1 if short else 1
        x, weights, cuts = sign * x[::sign], weights[::sign], sign * edges
        depths = np.array([weights @ np.maximum(cut - x, 0) for cut in cuts])
        # The outermost term vanishes unless the integral diverges, or all but does.
        if weights[0] * (cuts.max() - x[0]) > TOLERANCE**2 * depths.max():
            raise ValueError(
                "The distribution's tail is too heavy for an ES: it has no mean, or barely has one"
            )
        return np.array([edges, edges - sign * depths / levels])


def given(name: str, dist: DistributionLike) -> Given:
    if isinstance(dist, tuple) and len(dist) == 2:
        family = distribution_of(distribution(dist[0], f"the family of {name}"))
        return Member(family, valid_shape(family, dist[1]))
    if not isinstance(getattr(dist, "dist", None), stats.rv_continuous):
        raise ValueError(
            f"{name} must be a continuous scipy distribution with its shapes, such as scipy.stats.t(5), or a "
            f'family and its shape, such as ("skewt", [5, -0.1]); got a {type(dist).__name__}'
        )
    result = _Scipy(dist)
    if (median := result.ppf(np.array(0.5))).ndim or not np.isfinite(median):
        raise ValueError(f"{name} must be one distribution, with valid parameters")
    return result
