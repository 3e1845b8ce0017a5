"""The models' equations as slow loops, which share no code with the package."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import stats

import garchflex as gf

WEIGHTS = pd.Series({"a": 0.5, "b": 0.3, "c": 0.2})
HEDGED = pd.Series({"a": 1.0, "b": -1.2, "c": 0.3})


def unit_distribution(nu):
    return stats.norm() if nu == np.inf else stats.t(nu, scale=np.sqrt(1 - 2 / nu))


def unit_diagonal(matrix):
    return matrix / np.sqrt(np.outer(np.diag(matrix), np.diag(matrix)))


@cache
def _panel(dates, assets, seed, a, b, nu, margin_nu):
    rng, target = np.random.default_rng(seed), 0.5 + 0.5 * np.eye(assets)
    q, points = target, rng.standard_normal((dates, assets))
    if nu < np.inf:
        points *= np.sqrt((nu - 2) / rng.chisquare(nu, (dates, 1)))
    for x in points:
        x[:] = np.linalg.cholesky(unit_diagonal(q)) @ x
        q = (1 - a - b) * target + a * np.outer(x, x) + b * q
    shocks = unit_distribution(margin_nu).ppf(unit_distribution(nu).cdf(points)) if margin_nu else points
    variance, values = np.ones(assets), np.empty((dates, assets))
    for date, z in enumerate(shocks):
        values[date] = 0.05 + np.sqrt(variance) * z
        variance = 0.07 + (0.13 * z * z + 0.8) * variance
    index = pd.bdate_range("2001-01-01", periods=dates, name="date")
    return pd.DataFrame(values * np.linspace(1, 2, assets), index, list("abcdefghijklmnop"[:assets]))


def panel(dates=700, assets=3, seed=1, a=0.05, b=0.9, nu=8.0, margin_nu=None):
    """GARCH(1, 1) returns under a DCC or, with `margin_nu`, a copula of t margins."""
    return _panel(dates, assets, seed, a, b, nu, margin_nu).copy()


@cache
def fitted(kind):
    if kind == "copula":
        return gf.CopulaGARCH(panel(), {"dist": "skewt"}).fit()
    return gf.DCC(panel(), dist=kind).fit()


def correlations(points, a=0.0, b=0.0, g=0.0, corrected=False):
    """A matrix for each date, and one for the date after them."""
    drivers, diagonal = points.copy(), np.ones(points.shape[1])
    for row in drivers if corrected else ():
        row *= np.sqrt(diagonal)
        diagonal = 1 - a - b + a * row**2 + b * diagonal
    falls = np.minimum(drivers, 0)
    target, fall_target = drivers.T @ drivers / len(points), falls.T @ falls / len(points)
    states = [target := unit_diagonal(target) if corrected else target]
    for u, n in zip(drivers, falls, strict=True):
        news = a * np.outer(u, u) + g * np.outer(n, n)
        states.append((1 - a - b) * target - g * fall_target + news + b * states[-1])
    return np.array([unit_diagonal(state) for state in states])


def log_density(x, correlation, nu):
    if nu == np.inf:
        return stats.multivariate_normal.logpdf(x, cov=correlation)
    return stats.multivariate_t.logpdf(x, shape=correlation * (1 - 2 / nu), df=nu)


def tail(sample, level):
    """VaR and ES."""
    var = np.quantile(sample, level)
    return np.array([var, sample[sample <= var].mean()])
