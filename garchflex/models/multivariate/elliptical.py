"""The multivariate normal and t distributions with unit variances.

Infinite degrees of freedom stand for the normal.
"""

import math

import numpy as np
from scipy import special
from scipy.interpolate import CubicHermiteSpline

from garchflex.alerts.record import Alert
from garchflex.distributions.base import Distribution
from garchflex.distributions.normal import LOG_ROOT_TWO_PI, NormalDistribution
from garchflex.distributions.student import StudentDistribution
from garchflex.numerics.parameters import Parameter
from garchflex.support.types import Array, Rng, Values

NU = Parameter("nu", 2.05, 500.0, search_power=-1)
_NORMAL, _STUDENT = NormalDistribution(), StudentDistribution()
# A t copula takes no margin's probability below about 1e-16: its quantile would rule the correlations for
# years.
MOST_SCORE = 8.2
_SCORES = np.linspace(0, MOST_SCORE, 329)


def univariate(nu: float) -> tuple[Distribution, Array]:
    """The distribution of any one element, or of any weighted sum once it is standardised."""
    return (_NORMAL, np.empty(0)) if nu == math.inf else (_STUDENT, np.array([nu]))


def tail_alerts(nu: float) -> list[Alert]:
    if not nu < NU.lower * (1 + 1e-8):
        return []
    return [Alert("heavy-tails", "nu is on its lower bound of 2.05, where the variance barely exists.")]


def log_density(log_det: Values, square: Array, dimension: Values, nu: float) -> Array:
    """From log |R| and x' R^-1 x. `dimension` is a whole number, or one for each point."""
    if nu == math.inf:
        return np.asarray(-0.5 * (log_det + square) - dimension * LOG_ROOT_TWO_PI)
    sizes = np.arange(np.max(dimension) + 1)
    # The log of Gamma((nu + size) / 2) / Gamma(nu / 2), without cancellation at a large nu.
    ratios = np.append(0.0, special.gammaln(sizes[1:] / 2) - special.betaln(nu / 2, sizes[1:] / 2))
    constants = ratios - sizes / 2 * math.log(math.pi * (nu - 2))
    return np.asarray(constants[dimension] - 0.5 * (log_det + (nu + dimension) * np.log1p(square / (nu - 2))))


def pull(square: Array, dimension: Values, nu: float) -> Array:
    """Minus twice the log-density's derivative in x' R^-1 x."""
    return np.ones(square.shape) if nu == math.inf else np.asarray((nu + dimension) / (nu - 2 + square))


def slope_in_score(scores: Array, points: Array, nu: float) -> Array:
    """The derivative of `from_scores`, which gave `points`."""
    return np.asarray(np.exp(log_density(0.0, scores**2, 1, math.inf) - log_density(0.0, points**2, 1, nu)))


def from_scores(scores: Array, nu: float) -> Array:
    """The quantiles at the probabilities that these normal scores stand for.

    Inverting the t at every point would take most of a fit. A spline in asinh is within 1e-9 of that.
    """
    if nu == math.inf:
        return scores
    nodes = _STUDENT.isf(special.ndtr(-_SCORES), np.array([nu]))
    spline = CubicHermiteSpline(
        _SCORES, np.arcsinh(nodes), slope_in_score(_SCORES, nodes, nu) / np.hypot(1, nodes)
    )
    sizes = np.minimum(np.abs(np.nan_to_num(scores)), MOST_SCORE)
    # The nodes are evenly spaced, so no search is needed.
    piece = np.minimum((sizes / _SCORES[1]).astype(np.intp), _SCORES.size - 2)
    gap, (cubic, quadratic, linear, constant) = sizes - _SCORES[piece], (row[piece] for row in spline.c)
    return np.asarray(np.sign(scores) * np.sinh(((cubic * gap + quadratic) * gap + linear) * gap + constant))


def uncorrelated(rng: Rng, shape: tuple[int, ...], nu: float) -> Array:
    """Draws whose last axis is one vector."""
    return np.asarray(rng.standard_normal(shape) * spreads(rng, shape[:-1], nu))


def spreads(rng: Rng, shape: tuple[int, ...], nu: float) -> Values:
    """What turns normal vectors into the distribution's."""
    return 1.0 if nu == math.inf else np.sqrt((nu - 2) / rng.chisquare(nu, (*shape, 1)))
