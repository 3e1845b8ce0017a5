"""The joint distribution of the assets' returns on one date, and that of a weighted sum of them."""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from garchflex.core.predictive import Rows
from garchflex.distributions.base import Distribution
from garchflex.distributions.tabulated import KNOTS, TabulatedDistribution, standardised
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.dependence import root_of
from garchflex.numerics.compiling.jit import kernel
from garchflex.support.types import Array, Positions, Rng, Values

_TABULATED = TabulatedDistribution()
# A copula's points are turned into margins' shocks by a table over x / (_BEND + |x|), out to this
# probability.
_NODES, _BEND, _REACH = 2049, 4.0, 1e-13
# Half of the scenarios are spread evenly over these normal scores of their leading direction.
_WIDEST = 5.8


@lru_cache(maxsize=8)
def _nodes(nu: float) -> tuple[float, Array]:
    """The table's edge, and the probability below each node of its lower half."""
    dist, shape = elliptical.univariate(nu)
    furthest = float(dist.isf(np.array([_REACH]), shape)[0])
    edge = furthest / (_BEND + furthest)
    bent = np.linspace(-edge, 0, _NODES // 2 + 1)
    return edge, dist.cdf(_BEND * bent / (1 + bent), shape)


@lru_cache(maxsize=1024)
def _table(dist: Distribution, shape: bytes, nu: float) -> Array:
    below, values = _nodes(nu)[1], np.frombuffer(shape).copy()
    return np.concatenate([dist.ppf(below, values), dist.isf(below[-2::-1].copy(), values)])


@kernel
def _look_up(table: Array, edge: float, points: Array) -> None:
    half = (table.size - 1) / 2
    for k in range(points.size):
        place = min(max(half + half / edge * points[k] / (_BEND + abs(points[k])), 0.0), 2 * half - 1e-9)
        node = int(place)
        points[k] = table[node] + (place - node) * (table[node + 1] - table[node])


def to_shocks(points: Array, dist: Distribution, shape: Array, nu: float) -> Array:
    """The margin's quantiles at the probabilities of these points under a copula's own distribution."""
    shocks = np.array(points, order="C")
    if not (nu == math.inf and dist.name == "Normal"):
        _look_up(_table(dist, shape.tobytes(), nu), _nodes(nu)[0], shocks.reshape(-1))
    return shocks


class Design:
    """Weighted scenarios of uncorrelated points, stratified along a first axis, and dense in its tails."""

    def __init__(self, rng: Rng, count: int, assets: int, nu: float) -> None:
        grid = np.linspace(-_WIDEST, _WIDEST, 2001)
        below = (special.ndtr(grid) + (grid + _WIDEST) / (2 * _WIDEST)) / 2
        scores = np.interp((np.arange(count) + rng.uniform(size=count)) / count, below, grid)
        density = np.exp(elliptical.log_density(0.0, scores**2, 1, math.inf))
        self.probabilities = density / (density + 1 / (2 * _WIDEST))
        self.probabilities /= self.probabilities.sum()
        lead = elliptical.from_scores(scores, nu)
        # Neighbours take opposite draws for all else.
        half = rng.standard_normal((assets, (count + 1) // 2))
        if nu < math.inf:
            half /= np.sqrt(rng.chisquare(nu + 1, half.shape[1]))
        rest = np.stack([half, -half], axis=2).reshape(assets, -1)[:, :count]
        self.draws = np.vstack([lead, rest * (1.0 if nu == math.inf else np.sqrt(nu - 2 + lead**2))])


class Joint(NamedTuple):
    """Each return is mean + volatility * shock.

    The shocks are points of a normal or t distribution or, in a copula, the margins' quantiles at their
    probabilities.
    """

    mean: Array
    volatility: Array
    # A copula's margins, each with its shape, and its own degrees of freedom.
    dists: list[tuple[Distribution, Array]] | None
    copula_nu: float
    # Of the points. Those that are known have no variance.
    location: Array
    covariance: Array
    nu: float
    # The order in which the assets get their random numbers.
    order: Positions

    def row(self, asset: int) -> Rows:
        """One asset's own forecast."""
        dist, shape = self.dists[asset] if self.dists else elliptical.univariate(self.nu)
        return Rows(self.mean[[asset]], self.volatility[[asset]], dist, shape)

    def point(self, asset: int, move: float) -> float:
        """The point of the joint distribution that gives this return; NaN if it lies beyond the table."""
        shock = np.array([(move - self.mean[asset]) / self.volatility[asset]])
        if self.dists is None:
            return float(shock[0])
        (dist, shape), (own, own_shape) = self.dists[asset], elliptical.univariate(self.copula_nu)
        below, above = dist.cdf(shock, shape), dist.sf(shock, shape)
        if not min(below[0], above[0]) > _REACH:
            return math.nan
        return float((own.ppf(below, own_shape) if below < above else own.isf(above, own_shape))[0])

    def given(self, assets: Values, points: Array) -> "Joint":
        """Conditional on these assets' points."""
        known, gap = self.covariance[np.ix_(assets, assets)], points - self.location[assets]
        slopes = np.linalg.solve(known, self.covariance[assets]).T
        covariance = self.covariance - slopes @ self.covariance[assets]
        location = self.location + slopes @ gap
        covariance[assets], covariance[:, assets], location[assets] = 0.0, 0.0, points
        if self.nu < math.inf:  # a large move of some makes a large move of the others more likely
            covariance *= (self.nu - 2 + gap @ np.linalg.solve(known, gap)) / (self.nu - 2 + len(assets))
        return self._replace(location=location, covariance=covariance, nu=self.nu + len(assets))

    def _root(self, assets: Values) -> Array:
        """[asset, draw]: a square root of these assets' covariance."""
        covariance = self.covariance[np.ix_(assets, assets)]
        free, root = np.flatnonzero(np.diag(covariance) > 0), np.zeros(covariance.shape)
        root[np.ix_(free, free)] = root_of(covariance[np.ix_(free, free)])
        return root

    def draw(self, rng: Rng, paths: int) -> Array:
        """[path, asset]: points."""
        draws = elliptical.uncorrelated(rng, (paths, self.mean.size), self.nu)
        return np.asarray(self.location + draws @ self._root(self.order)[np.argsort(self.order)].T)

    def scenarios(self, weights: Array, design: Design) -> Array:
        """[asset, scenario]: what each asset that has a weight adds to the sum."""
        held = self.order[weights[self.order] != 0]
        exposures, root = weights[held] * self.volatility[held], self._root(held)
        # The design's first axis goes where the sum would move fastest if it were linear in the points.
        way = exposures @ root
        way /= np.linalg.norm(way)
        lead = root @ way
        points = np.column_stack([lead, root - np.outer(lead, way)]) @ design.draws[: held.size + 1]
        for row, asset, exposure in zip(points, held, exposures, strict=True):
            row += self.location[asset]
            shocks = row if self.dists is None else to_shocks(row, *self.dists[int(asset)], self.copula_nu)
            row[:] = exposure * shocks + weights[asset] * self.mean[asset]
        return np.asarray(points[np.argsort(held)])

    def elliptical_parts(self, weights: Array) -> tuple[Array, Array]:
        """What each asset adds to the sum's mean, and to its standard deviation."""
        exposures = np.where(weights != 0, weights * self.volatility, 0.0)
        shares = exposures * (self.covariance @ exposures)
        means = np.where(weights != 0, weights * self.mean, 0.0) + exposures * self.location
        return means, shares / math.sqrt(shares.sum())


class Sample:
    """Weighted scenarios of a sum, in rising order."""

    def __init__(self, totals: Array, probabilities: Array) -> None:
        self.order = np.argsort(totals)
        self.totals, self.probabilities = totals[self.order], probabilities[self.order]
        self.below = np.cumsum(self.probabilities)

    @cached_property
    def quantiles(self) -> Array:
        """At the knots of a `TabulatedDistribution`."""
        found = np.interp(special.ndtr(KNOTS), self.below - self.probabilities / 2, self.totals)
        return np.asarray(found + 1e-10 * (found[-1] - found[0]) * KNOTS)  # strictly rising

    def tail_weights(self, level: float) -> Array:
        """[2, scenario], in the scenarios' own order: whose weighted sums are the VaR and the ES.

        One scenario alone would make each asset's part of the VaR pure noise, so its neighbours count too.
        """
        scores = special.ndtri(np.clip(self.below - self.probabilities / 2, 1e-300, 1 - 1e-16))
        near = self.probabilities * np.exp(
            0.5 * scores**2 - 0.5 * ((scores - special.ndtri(level)) / 0.08) ** 2
        )
        beyond = np.clip(level - (self.below - self.probabilities), 0.0, self.probabilities)
        weights = np.empty((2, self.order.size))
        weights[:, self.order] = near / near.sum(), beyond / level
        return weights


def tabulated(quantiles: Array, mean: Array | None = None) -> Rows:
    """From a column of quantiles for each date. Where the `mean` is known, the scenarios' is not used."""
    found, volatility, shape = standardised(quantiles)
    return Rows(found if mean is None else mean, volatility, _TABULATED, shape)
