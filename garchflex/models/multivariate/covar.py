"""One asset's tail, given that another is in distress.

A copula's margins rise with its points, so quantiles are found among the points, and then carried over.
"""

import math

import numpy as np
from scipy import special

from garchflex.core.predictive import Rows
from garchflex.distributions.base import columns
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.covariance_path import correlation_runs, still_listed
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.models.multivariate.moving_shapes import few_quantiles, interpolation
from garchflex.support.types import Array, Positions, Values

_ANGLES, _ANGLE_WEIGHTS = np.polynomial.legendre.leggauss(64)
_SCORES = np.linspace(-8, 8, 401)
_DATES_AT_ONCE = 2_000


def _cdf(points: Values, nu: float) -> Array:
    """Of the t with a unit variance, or the normal."""
    if nu == math.inf:
        return np.asarray(special.ndtr(points))
    return np.asarray(special.stdtr(nu, points * math.sqrt(nu / (nu - 2))))


def _quantile(probability: float, nu: float) -> float:
    dist, shape = elliptical.univariate(nu)
    return float(dist.ppf(np.array([probability]), shape)[0])


def _spread(given: Values, rho: Array, nu: float) -> Array:
    """One point's standard deviation given the other. It is then a t with nu + 1 degrees."""
    widening = 1.0 if nu == math.inf else (nu - 2 + given**2) / (nu - 1)
    return np.asarray(np.sqrt(np.maximum(1 - rho**2, 1e-16) * widening))


def _at(rho: Array, nu: float, level: float, distress: float) -> Array:
    """The quantile given that the other point is at its `distress` quantile."""
    given = _quantile(distress, nu)
    return np.asarray(rho * given + _spread(given, rho, nu) * _quantile(level, nu + 1))


def _beyond(rho: Array, nu: float, level: float, distress: float) -> Array:
    """The same given that it is below it, by bisection.

    The probability that both are low is Plackett's integral of its derivative in the correlation, from -1.
    """
    given, wanted = _quantile(distress, nu), level * distress
    half = (np.arcsin(rho.clip(-1 + 1e-9, 1)) + np.pi / 2) / 2
    angles = half[:, None] * (_ANGLES + 1) - np.pi / 2
    shifts, scales = given * np.sin(angles), 1 / np.cos(angles) ** 2
    low, high = (np.full(rho.size, _quantile(each, nu)) for each in (wanted, 1 - distress + wanted))
    for _ in range(36):
        middle = (low + high) / 2
        square = given**2 + (middle[:, None] - shifts) ** 2 * scales
        slopes = np.exp(-square / 2) if nu == math.inf else (1 + square / (nu - 2)) ** (-nu / 2)
        both = np.maximum(_cdf(middle, nu) + distress - 1, 0) + half * (slopes @ _ANGLE_WEIGHTS) / (2 * np.pi)
        low, high = np.where(both < wanted, middle, low), np.where(both < wanted, high, middle)
    return np.asarray((low + high) / 2)


def _copula_mes(rows: Rows, rho: Array, nu: float, level: float) -> Array:
    """The shock's mean, with each of its quantiles weighted by the probability of distress there."""
    points, below = elliptical.from_scores(_SCORES, nu), special.ndtr(_SCORES)
    gaps = (_quantile(level, nu) - rho[:, None] * points) / _spread(points, rho[:, None], nu)
    weights = _cdf(gaps, nu + 1) * np.exp(-(_SCORES**2) / 2)
    if rows.shape.ndim == 1:
        shocks = rows.dist.ppf(below, rows.shape)
    else:
        shocks = few_quantiles(rows.dist, rows.shape, rho.size) @ interpolation(_SCORES).T
    return np.asarray((weights * shocks).sum(axis=1) / weights.sum(axis=1))


def _figures(rows: Rows, rho: Array, nu: float, copula: bool, level: float, beyond: bool) -> Array:
    """[date, figure]: CoVaR, its excess over that at the other's median, and the MES."""
    solve = _beyond if beyond else _at
    stressed, usual = (solve(rho, nu, level, distress) for distress in (level, 0.5))
    if copula:
        stressed, usual = (rows.dist.ppf(_cdf(each, nu), rows.shape) for each in (stressed, usual))
        mes = _copula_mes(rows, rho, nu, level)
    else:
        dist, shape = elliptical.univariate(nu)
        mes = rho * dist.tail_mean(np.array([level]), shape, False)
    mean, volatility = rows.mean, rows.volatility
    return np.column_stack(
        [mean + volatility * stressed, volatility * (stressed - usual), mean + volatility * mes]
    )


def covar_path(fit: JointFit, pair: Positions, level: float, beyond: bool) -> Array:
    """A row for each date, NaN if either asset lacks it, and one for the next."""
    (of, given), joint = pair, fit.tomorrow
    rho = np.concatenate([matrices[:, 0, 1] for _, matrices in correlation_runs(fit, pair)])
    tomorrow = joint.row(of)
    shapes = fit.asset_rows()[of].shape if fit.is_copula else tomorrow.shape
    dates, places = np.flatnonzero(fit.seen[:, pair].all(axis=1)), np.cumsum(fit.seen[:, of]) - 1
    figures, options = np.full((rho.size + 1, 3), np.nan), (joint.nu, fit.is_copula, level, beyond)
    for first in range(0, dates.size, _DATES_AT_ONCE):
        run = dates[first : first + _DATES_AT_ONCE]
        rows = Rows(fit.mean[run, of], fit.volatility[run, of], tomorrow.dist, columns(shapes, places[run]))
        figures[run] = _figures(rows, rho[run], *options)
    if still_listed(fit)[pair].all():
        figures[-1:] = _figures(tomorrow, joint.covariance[of, [given]], *options)
    return figures
