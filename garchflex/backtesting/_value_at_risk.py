"""Tests of value at risk. A violation is a return strictly beyond the VaR."""

from __future__ import annotations

import numpy as np
from arch import univariate
from numpy.typing import ArrayLike
from scipy import optimize, stats

from garchflex.backtesting._arrays import tail_forecasts
from garchflex.backtesting._outcome import (
    Coverage,
    Outcome,
    TrafficLight,
    chi_square,
    two_sided_normal,
    undefined,
)
from garchflex.inputs.limits import MOST_STEPS, check_product, check_regression
from garchflex.inputs.options import check_count, check_level, choose
from garchflex.support.types import Array, Values


def kupiec(returns: ArrayLike, var: ArrayLike, level: float, side: str = "long") -> Coverage:
    """Kupiec's (1995) likelihood-ratio test that violations have the probability `level`.

    The result also has ``violations``, ``expected``, and ``exact_pvalue`` from the two-sided binomial
    test. Prefer that one in short samples: at 250 days and 1%, the asymptotic test's true size is 9.5%.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Coverage
        The test, with the counts and the exact p-value.

    Examples
    --------
    >>> import garchflex as gf
    >>> y = gf.datasets.load("sp500").loc["2018"]
    >>> var = 0 * y - 2.0  # the same 1% VaR on every date
    >>> gf.backtesting.kupiec(y, var, 0.01).exact_pvalue < 0.05
    True
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    test, count = univariate.kupiec_pof(realised, -forecast, level), int(np.sum(realised < forecast))
    exact = float(stats.binomtest(count, realised.size, level).pvalue)
    return Coverage(
        float(test.stat),
        float(test.pval),
        exact_pvalue=exact,
        violations=count,
        expected=level * realised.size,
    )


def kupiec_z(returns: ArrayLike, var: ArrayLike, level: float, side: str = "long") -> Outcome:
    """The two-sided z test that violations have the probability `level` (Leon and Niguez, eq. 58).

    The statistic is sqrt(n) (rate - level) / sqrt(level (1 - level)), so it is positive when risk is
    understated. With few violations expected, prefer the ``exact_pvalue`` of :func:`kupiec`.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    excess = np.mean(realised < forecast) - level
    return two_sided_normal(excess * np.sqrt(realised.size / (level * (1 - level))))


def christoffersen(
    returns: ArrayLike,
    var: ArrayLike,
    level: float,
    side: str = "long",
    *,
    kind: str = "conditional_coverage",
) -> Outcome:
    """Christoffersen's (1998) test against violations that follow a Markov chain.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    kind : {"conditional_coverage", "independence"}
        The first tests the violations' rate too.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    independence = choose("kind", kind, ("conditional_coverage", "independence")) == "independence"
    if realised.size < 2:
        return undefined("It takes at least two dates.")
    if independence:
        test = univariate.christoffersen_independence(realised, -forecast)
    else:
        test = univariate.christoffersen_conditional_coverage(realised, -forecast, level)
    return Outcome(float(test.stat), float(test.pval))


def traffic_light(
    returns: ArrayLike, var: ArrayLike, level: float = 0.01, side: str = "long", *, window: int | None = 250
) -> TrafficLight:
    """The Basel Committee's (1996) traffic light.

    The statistic is the number of violations, the p-value is the probability of at least that many, and
    ``zone`` is "green", "yellow" or "red".

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    window : int or None
        Judge the last so many dates; all of them if there are fewer, or it is None.

    Returns
    -------
    TrafficLight
        The test, with its ``zone``.
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    days = realised.size if window is None else min(check_count("window", window), realised.size)
    light = univariate.traffic_light(realised, -forecast, level, days)
    return TrafficLight(
        light.exceptions, light.type1_error, f"{light.zone} over the last {days} dates", zone=light.zone
    )


def dynamic_quantile(
    returns: ArrayLike, var: ArrayLike, level: float, side: str = "long", *, lags: int = 4
) -> Outcome:
    """Engle and Manganelli's (2004) test that a constant, past violations and the VaR predict no violation.

    Regressors that are collinear, as a constant VaR is, do not count towards the degrees of freedom.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    lags : int
        The number of past violations among the regressors.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    if realised.size <= 2 * (check_count("lags", lags, 0) + 2):
        return undefined(f"Too few dates for {lags} lags.")
    check_regression(lags, realised.size)
    hits = (realised < forecast) - level
    past = [hits[lags - lag : hits.size - lag] for lag in range(1, lags + 1)]
    design = np.column_stack(
        [np.ones(hits.size - lags), forecast[lags:] / (np.abs(forecast).max() or 1.0), *past]
    )
    coefficients, _, rank, _ = np.linalg.lstsq(design, hits[lags:], rcond=1e-10)
    return chi_square(np.sum((design @ coefficients) ** 2) / (level * (1 - level)), int(rank))


def portmanteau(centred: Values, lags: int) -> Outcome:
    """Box and Pierce's statistic, for a series centred on its mean under the null."""
    if centred.size <= check_count("lags", lags):
        return undefined(f"Too few dates for {lags} lags.")
    check_product(MOST_STEPS, ("lags", lags), ("observations", centred.size))
    if np.ptp(centred) == 0:
        return undefined("No violations, or nothing else: there is no autocorrelation to measure.")
    covariances = np.array(
        [np.mean(centred[lag:] * centred[: centred.size - lag]) for lag in range(lags + 1)]
    )
    return chi_square(centred.size * np.sum((covariances[1:] / covariances[0]) ** 2), lags)


def box_pierce(
    returns: ArrayLike, var: ArrayLike, level: float, side: str = "long", *, lags: int = 5
) -> Outcome:
    """Box and Pierce's (1970) test that violations, centred on `level`, are uncorrelated.

    It is in the form of Leon and Niguez (eq. 59).

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    lags : int
        The number of autocorrelations.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, (realised, forecast) = check_level(level), tail_forecasts(side, returns, var=var).columns
    return portmanteau((realised < forecast) - level, lags)


def duration(returns: ArrayLike, var: ArrayLike, side: str = "long") -> Outcome:
    """Christoffersen and Pelletier's (2004) test that the waits between violations have no memory.

    The alternative is Haas's (2005) discrete Weibull distribution, P(wait > d) = exp(-(a d)**b), which is
    geometric at b = 1. The continuous Weibull would reject whole-day waits in any long sample. The
    waits before the first violation and after the last are censored.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    realised, forecast = tail_forecasts(side, returns, var=var).columns
    dates = np.flatnonzero(realised < forecast)
    waits, counts = np.unique(np.diff(dates), return_counts=True)
    if waits.size < 2:
        return undefined("It takes at least two different waits between violations.")
    censored = np.array([dates[0], realised.size - 1 - dates[-1]])

    def loss(logs: Array) -> float:
        rate, shape = np.exp(logs)
        before, after = (rate * (waits - 1)) ** shape, (rate * waits) ** shape
        value = counts @ (before - np.log(-np.expm1(before - after))) + np.sum((rate * censored) ** shape)
        return float(np.nan_to_num(value, nan=np.inf))

    null = np.array([np.log(-np.log1p(-counts.sum() / (realised.size - 1))), 0.0])
    with np.errstate(all="ignore"):
        options = {
            "initial_simplex": null + np.array([[0, 0], [0.2, 0], [0, -0.2]]),
            "xatol": 1e-6,
            "fatol": 1e-9,
        }
        fit = optimize.minimize(loss, null, method="Nelder-Mead", options=options)
    return chi_square(
        2 * (loss(null) - fit.fun), 1, f"Weibull shape {np.exp(fit.x[1]):.3g}; below 1, violations cluster"
    )
