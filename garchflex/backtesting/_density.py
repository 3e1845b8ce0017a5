"""Tests of a whole forecast distribution, through its probability integral transform."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special, stats

from garchflex.backtesting._arrays import tail_pit
from garchflex.backtesting._outcome import Outcome, chi_square, undefined
from garchflex.inputs.options import check_level
from garchflex.support.types import Array

# Davidson and MacKinnon's 215 points, which are dense in the tails.
_GRID = np.concatenate([np.arange(1, 10), np.arange(10, 991, 5), np.arange(991, 1000)]) / 1000


def _autoregression_gain(z: Array) -> float:
    """By how much the best Gaussian AR(1)'s exact log-likelihood exceeds the standard normal's."""

    def loss(rho: float) -> float:
        root = math.sqrt(1 - rho * rho)
        y, x = np.append(root * z[0], z[1:] - rho * z[:-1]), np.append(root, np.full(z.size - 1, 1 - rho))
        variance = np.mean((y - x * np.sum(x * y) / np.sum(x * x)) ** 2)
        return z.size * (math.log(max(variance, 1e-300)) + 1) / 2 - math.log(root)

    fit = optimize.minimize_scalar(
        loss, bounds=(-0.999999, 0.999999), method="bounded", options={"xatol": 1e-9}
    )
    return float(np.sum(z * z) / 2 - fit.fun)


def _censored_gain(tail: Array, censored: int, cutoff: float) -> float:
    """The same for the best normal distribution, when only the values below `cutoff` are seen."""
    if not tail.size:  # the likelihood rises to 1 as the mean goes to infinity
        return -censored * float(special.log_ndtr(-cutoff))

    def loss(olsen: Array) -> float:
        """Convex in mean / sd and 1 / sd."""
        centre, precision = olsen[0], math.exp(olsen[1])
        seen = np.sum((precision * tail - centre) ** 2) / 2 - tail.size * olsen[1]
        return float(seen - censored * special.log_ndtr(centre - precision * cutoff))

    options = {
        "initial_simplex": [[0, 0], [0.3, 0], [0, 0.2]],
        "xatol": 1e-7,
        "fatol": 1e-10,
        "maxiter": 2000,
    }
    return loss(np.zeros(2)) - float(
        optimize.minimize(loss, np.zeros(2), method="Nelder-Mead", options=options).fun
    )


def berkowitz(pit: ArrayLike, level: float | None = None, side: str = "long") -> Outcome:
    """Berkowitz's (2001) likelihood-ratio tests of z, the normal quantile of the PIT.

    Without `level`, it tests z for mean 0, variance 1 and no first-order autocorrelation. With it, it
    tests the mean and variance from the tail alone, the rest being censored.

    A PIT of exactly 0 or 1 in the tested part is a return that the forecast ruled out. The statistic
    is then inf, and the p-value 0.

    Parameters
    ----------
    pit : Series or array_like
        The probability integral transform: each forecast's cdf at its return.
    level : float, optional
        The probability of the tail to test; by default the whole distribution is tested.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    values = tail_pit(pit, side)
    z = special.ndtri(values if level is None else values[values < check_level(level)])
    return berkowitz_of_normals(z, values.size, level)


def berkowitz_of_normals(z: Array, dates: int, level: float | None = None) -> Outcome:
    """`z` holds the normal quantiles of the PITs that are not censored."""
    if impossible := np.count_nonzero(np.isinf(z)):
        return Outcome(
            math.inf,
            0.0,
            f"{impossible} return(s) had a PIT of exactly 0 or 1, which the forecast ruled out.",
        )
    if dates < 4 or np.isnan(z).any() or (z.size == dates and np.ptp(z) == 0):
        return undefined("It takes at least four dates whose PITs are known and differ.")
    if level is None:
        return chi_square(2 * _autoregression_gain(z), 3)
    return chi_square(2 * _censored_gain(z, dates - z.size, float(special.ndtri(level))), 2)


def kolmogorov_smirnov(pit: ArrayLike) -> Outcome:
    """The test of Kolmogorov (1933) and Smirnov (1948) that the PIT is uniform. It is weak in the tails.

    Parameters
    ----------
    pit : Series or array_like
        The probability integral transform: each forecast's cdf at its return.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    test = stats.ks_1samp(tail_pit(pit), stats.uniform.cdf)
    return Outcome(float(test.statistic), float(test.pvalue))


def pvalue_discrepancy(pit: ArrayLike) -> pd.Series:
    """The share of PITs at or below y, less y, on Davidson and MacKinnon's (1998) grid of 215 values of y.

    Parameters
    ----------
    pit : Series or array_like
        The probability integral transform: each forecast's cdf at its return.

    Returns
    -------
    Series
        The discrepancy, indexed by y.
    """
    values = np.sort(tail_pit(pit))
    shares = np.searchsorted(values, _GRID, side="right") / values.size
    return pd.Series(shares - _GRID, index=pd.Index(_GRID, name="probability"), name="discrepancy")
