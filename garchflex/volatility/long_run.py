"""The omega that gives a long-run variance, in models whose state is not the variance."""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from garchflex.distributions.base import Distribution
from garchflex.support.types import Array
from garchflex.volatility.egarch import EGARCHRecursion
from garchflex.volatility.recursion import Recursion

# Under heavy tails EGARCH's variance is infinite, but only through shocks too rare for any sample to hold.
LARGEST_SHOCK = 10.0

# A polynomial through zero and these points of (0, 1], whose coefficients `_TO_POLYNOMIAL` gives.
_DEGREES = np.arange(1, 9)
_SHARES = np.sin(np.pi / 2 * _DEGREES / _DEGREES.size) ** 2
_TO_POLYNOMIAL = np.linalg.inv(_SHARES[:, None] ** _DEGREES)


@lru_cache(maxsize=64)  # numerical derivatives in other parameters ask for the same one many times
def _shocks(dist: Distribution, shape: tuple[float, ...], knots: tuple[float, ...]) -> tuple[Array, Array]:
    """Nodes and weights for the mean of a function that grows no faster than z**2."""
    nodes, log_weights = dist.quadrature(np.array(shape, dtype=float), knots)
    nodes, log_weights = nodes[::3], log_weights[::3]  # a coarser rule of the same kind is ample
    counted = log_weights + 2 * np.log1p(np.abs(nodes)) > -38
    weights = np.exp(log_weights[counted])
    return nodes[counted], weights / weights.sum()


def egarch_omega(
    recursion: EGARCHRecursion, params: Array, dist: Distribution, shape: Array, variance: float
) -> float:
    """For at most one beta. The variance is a product over all past shocks (Nelson, 1991)."""
    nodes, weights = _shocks(dist, tuple(shape), (-LARGEST_SHOCK, LARGEST_SHOCK))
    z, beta = np.clip(nodes, -LARGEST_SHOCK, LARGEST_SHOCK), float(params[recursion.betas].sum())
    alphas, gammas = params[1 : 1 + recursion.p], params[1 + recursion.p : recursion.betas.start]
    news, recent = np.zeros(z.size), 0.0
    for lag in range(max(alphas.size, gammas.size)):
        recent += math.log(np.exp(news) @ weights)
        size, sign = alphas[lag : lag + 1].sum(), gammas[lag : lag + 1].sum()
        news = beta * news + size * (np.abs(z) - recursion.centre) + sign * z
    # Older shocks count with shares 1, beta, beta**2..., over which each power of the share sums exactly.
    coefficients = _TO_POLYNOMIAL @ np.log(np.exp(np.outer(_SHARES, news)) @ weights)
    older = coefficients @ (1 / np.cumsum(beta ** (_DEGREES - 1)))
    return float((1 - beta) * (math.log(variance) - recent) - older)


def _log_moment(order: float, half: float, full: float) -> float:
    """Nearly log E[S**k] where S = 1 + c S a date earlier, from E[c**(k / 2)] and E[c**k].

    (1 - E[c**k]) E[S**k] = E[S**k - (S - 1)**k], which is nearly k E[T**(k - 1)] with T = S - 1/2. For that
    lower moment T is taken to be inverse gamma, its distribution in the limit of short dates (Nelson, 1990).
    """
    # Then E[T**(k - 1)] / E[T**k] is linear in k, and the same identity gives it at k and k / 2.
    rate = 2 / order * (1 - full) / (1 + full)
    slope = max((4 / order * (1 - half) / (1 + half) - rate) * 2 / order, 1e-7 * rate)
    lower = (1 - order) * np.log(slope) - np.log(special.poch(1 + rate / slope, order - 1))
    return float(np.log(order / (1 - full)) + lower)


def power_omega(
    recursion: Recursion, params: Array, dist: Distribution, shape: Array, variance: float
) -> float:
    """For sigma**delta = omega + c(z) sigma**delta a date earlier. NaN if the variance is infinite.

    There is no closed form. This is exact where delta is 1 or 2, and where c is constant.
    """
    nodes, weights = _shocks(dist, tuple(shape), tuple(params[recursion.shifts]))
    order = 2 / recursion.power(params)
    root = recursion.multiplier(params, nodes) ** (order / 2)
    half, full = float(root @ weights), float((root * root) @ weights)
    if not full < 1:
        return math.nan
    # The approximation is left only the ratio to a constant c, for which S is 1 / (1 - c).
    ratio = _log_moment(order, half, full) - _log_moment(order, half, half * half)
    return float((1 - half ** (2 / order)) * np.exp((math.log(variance) - ratio) / order))
