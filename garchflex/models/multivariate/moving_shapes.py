"""A copula's margins whose shapes change by date, each kept as a few quantiles with a spline between.

Integrals over the margins are then linear in those quantiles, so no date needs a table of its own.
"""

import math

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from garchflex.distributions.base import Distribution
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.shock_covariance import MEHLER_TERMS, spread_nodes
from garchflex.support.types import Array

_SCORES = np.linspace(-7.4, 7.4, 75)


def few_quantiles(dist: Distribution, shapes: Array, count: int) -> Array:
    """[date, score]. `shapes` is one vector for all `count` dates, or a column for each."""
    if shapes.ndim == 1:
        return np.tile(dist.ppf(special.ndtr(_SCORES), shapes), (count, 1))
    return np.column_stack([dist.ppf(np.full(count, each), shapes) for each in special.ndtr(_SCORES)])


def interpolation(scores: Array) -> Array:
    """[..., score]: what turns those quantiles into the ones at these normal scores."""
    return np.asarray(CubicSpline(_SCORES, np.eye(_SCORES.size))(scores.clip(_SCORES[0], _SCORES[-1])))


def mehler_forms(nu: float) -> Array:
    """[power, score, score]: two shocks' covariance is the sum of q1' form q2 * correlation**power."""
    (spreads, probabilities), nodes = spread_nodes(nu), np.linspace(-9, 9, 361)
    weights = np.exp(elliptical.log_density(0.0, nodes**2, 1, math.inf)) * (nodes[1] - nodes[0])
    basis = [
        special.eval_hermitenorm(k, nodes) * weights / math.sqrt(math.factorial(k))
        for k in range(MEHLER_TERMS)
    ]
    (dist, shape), points = elliptical.univariate(nu), np.outer(spreads, nodes)
    scores = -np.sign(points) * special.ndtri(dist.cdf(-np.abs(points).ravel(), shape)).reshape(points.shape)
    terms = np.array(basis) @ interpolation(scores)
    return np.asarray(np.einsum("s,ski,skj->kij", probabilities, terms, terms))
