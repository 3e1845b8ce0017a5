"""Tests of expected shortfall."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.backtesting._arrays import align, tail_forecasts, tail_pit
from garchflex.backtesting._events import Whole
from garchflex.backtesting._outcome import Outcome, two_sided_normal, undefined
from garchflex.backtesting._value_at_risk import portmanteau
from garchflex.core.predictive import Predictive
from garchflex.distributions.base import columns
from garchflex.inputs.checks import check_same_index
from garchflex.inputs.limits import MOST_VALUES, check_product
from garchflex.inputs.options import check_count, check_level, choose, generator, is_short
from garchflex.support.types import Array, Rng, Seed, Values

# With more violations than this, the normal distribution replaces resampling.
_MANY = 2000
_POOL = 2000


def du_escanciano(pit: ArrayLike, level: float, lags: int | None = None, side: str = "long") -> Outcome:
    """Du and Escanciano's (2017) tests of the cumulative violations max(level - pit, 0) / level.

    Without `lags` it is the two-sided test of their mean, whose statistic is positive when risk is
    understated. With `lags` it is the Box-Pierce test of their autocorrelations.

    Parameters
    ----------
    pit : Series or array_like
        The probability integral transform: each forecast's cdf at its return.
    level : float
        The tail probability, such as 0.01.
    lags : int, optional
        The number of autocorrelations, for the conditional test.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, values = check_level(level), tail_pit(pit, side)
    centred = np.maximum(level - values, 0.0) / level - level / 2
    if lags is not None:
        return portmanteau(centred, lags)
    return two_sided_normal(centred.mean() * math.sqrt(values.size / (level * (1 / 3 - level / 4))))


def _share_at_or_below(statistic: float, simulated: Array) -> float:
    return (1 + np.count_nonzero(simulated <= statistic)) / (1 + simulated.size)


def _t_ratio(samples: Array) -> Values:
    with np.errstate(all="ignore"):
        return samples.mean(axis=-1) / samples.std(axis=-1, ddof=1) * math.sqrt(samples.shape[-1])


def mcneil_frey(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    volatility: ArrayLike | None = None,
    side: str = "long",
    *,
    simulations: int = 2000,
    seed: Seed = 0,
) -> Outcome:
    """McNeil and Frey's (2000) test that, on violations, (return - ES) / volatility has mean zero.

    The statistic is that mean's t ratio. The p-value is one-sided, against losses beyond the ES, and
    comes from a bootstrap of the centred residuals. Without `volatility` they are not scaled.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    es : float, Series or array_like
        Each date's ES, as a return.
    volatility : float, Series or array_like, optional
        Each date's forecast standard deviation.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    simulations : int
        The number of samples drawn for the p-value.
    seed : int or Generator
        For the p-values that are simulated.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    index, (realised, forecast, shortfall) = tail_forecasts(side, returns, var=var, es=es)
    scale = np.ones(realised.size)
    if volatility is not None:
        scale = align(returns=returns, var=var, es=es, volatility=volatility).columns[-1]
    if scale.size != len(index) or (scale <= 0).any():
        raise ValueError("volatility must be positive on every date that has a VaR")
    residuals = ((realised - shortfall) / scale)[realised < forecast]
    if residuals.size < 3 or np.ptp(residuals) == 0:
        return undefined("It takes at least three violations that differ.")
    statistic = float(_t_ratio(residuals))
    if residuals.size > _MANY:
        return Outcome(statistic, float(stats.norm.cdf(statistic)))
    runs = check_count("simulations", simulations)
    check_product(MOST_VALUES, ("simulations", runs), ("violations", residuals.size))
    draws = generator(seed).choice(residuals - residuals.mean(), (runs, residuals.size))
    return Outcome(statistic, _share_at_or_below(statistic, _t_ratio(draws)))


def model_tail(predictive: Predictive, level: float, short: bool, rng: Rng) -> tuple[Whole, Array]:
    """Random dates, and for each a long position's return from its forecast, stratified in the tail."""
    mean, volatility, dist, shape = predictive._rows
    dates, tails = rng.choice(mean.size, _POOL), level * (np.arange(_POOL) + 0.5) / _POOL
    draws = mean[dates] + volatility[dates] * dist.tail_quantile(tails, columns(shape, dates), short)
    return dates, np.asarray(-draws if short else draws)


def assumed_tails(var: Array, es: Array, rng: Rng) -> tuple[Whole, Array, Array]:
    """The same where only the VaR and ES are known: from a heavy tail that has them, and from a thin one.

    A mean is most often large under a heavy tail, and a t ratio under a thin one. A test that takes the
    worse of the two for it errs towards passing on any tail in between.
    """
    dates, tails = rng.choice(var.size, _POOL), (np.arange(_POOL) + 0.5) / _POOL
    pareto, half_normal = tails ** (-1 / 3) - 1, stats.halfnorm.isf(tails)
    heavy, thin = (var[dates] + (es - var)[dates] * each / each.mean() for each in (pareto, half_normal))
    return dates, heavy, thin


def acerbi_szekely(
    returns: ArrayLike,
    var: ArrayLike,
    es: ArrayLike,
    level: float,
    side: str = "long",
    *,
    kind: str = "z2",
    predictive: Predictive | None = None,
    simulations: int = 2000,
    seed: Seed = 0,
) -> Outcome:
    """Acerbi and Szekely's (2014) tests, which are negative when the ES is understated.

    With x = return / ES on violations, "z1" is 1 - mean(x), and "z2" is 1 - sum(x) / (dates * level),
    which tests the number of violations too. The p-value is one-sided, by simulation.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    es : float, Series or array_like
        Each date's ES, as a return.
    level : float
        The tail probability, such as 0.01.
    side : {"long", "short"}
        The position: a long one loses in the left tail.
    kind : {"z1", "z2"}
        Which statistic.
    predictive : Predictive, optional
        The forecasts' whole distribution, from which the authors simulate. Without it, the observed x, scaled
        to a mean of 1, stand in for it, which rejects too often when violations are few.
    simulations : int
        The number of samples drawn for the p-value.
    seed : int or Generator
        For the p-values that are simulated.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    level, rng, by_count = check_level(level), generator(seed), choose("kind", kind, ("z1", "z2")) == "z2"
    index, (realised, forecast, shortfall) = tail_forecasts(side, returns, var=var, es=es)
    if (shortfall >= 0).any():
        return undefined("The ES must be a loss on every date.")
    ratios, expected = (realised / shortfall)[realised < forecast], level * realised.size
    if not ratios.size:
        return Outcome(1.0, 1.0, "No violations.") if by_count else undefined("No violations.")
    divisor = expected if by_count else ratios.size
    statistic, pool = float(1 - ratios.sum() / divisor), ratios
    if predictive is not None:
        predictive = predictive._after(0)
        check_same_index(index, predictive._returns.index, "returns", "predictive")
        dates, draws = model_tail(predictive, level, is_short(side), rng)
        pool = draws / shortfall[dates]
    elif not by_count and (ratios.size < 3 or np.ptp(ratios) == 0):
        return Outcome(statistic, math.nan, "Too few violations for a p-value; pass predictive.")
    pool = pool / pool.mean()
    if divisor > _MANY:
        variance = (np.mean(pool**2) - level if by_count else pool.var()) / divisor
        return Outcome(statistic, float(stats.norm.cdf(statistic / math.sqrt(variance))))
    runs = check_count("simulations", simulations)
    check_product(MOST_VALUES, ("simulations", runs), ("violations", math.ceil(divisor)))
    counts = rng.binomial(realised.size, level, runs) if by_count else np.full(runs, ratios.size)
    sums = np.bincount(np.repeat(np.arange(runs), counts), rng.choice(pool, counts.sum()), runs)
    return Outcome(statistic, _share_at_or_below(statistic, np.asarray(1 - sums / divisor)))


class Severity(NamedTuple):
    """The violations' mean size, as it was and as the ES foretold it.

    Attributes
    ----------
    observed : float
        The mean of return / VaR on violations.
    expected : float
        The mean of ES / VaR on the same dates.
    """

    observed: float
    expected: float


def severity(returns: ArrayLike, var: ArrayLike, es: ArrayLike, side: str = "long") -> Severity:
    """How bad violations were, as the mean of return / VaR, against the mean of ES / VaR on those dates.

    Both are NaN if there are no violations, or if a violated VaR is not a loss.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    var : float, Series or array_like
        Each date's VaR, as a return: negative for a long position.
    es : float, Series or array_like
        Each date's ES, as a return.
    side : {"long", "short"}
        The position: a long one loses in the left tail.

    Returns
    -------
    Severity
        The ``observed`` mean and the ``expected`` one.
    """
    realised, forecast, shortfall = tail_forecasts(side, returns, any_es=True, var=var, es=es).columns
    hit = realised < forecast
    if not hit.any() or (forecast[hit] >= 0).any():
        return Severity(math.nan, math.nan)
    return Severity(
        float(np.mean(realised[hit] / forecast[hit])), float(np.mean(shortfall[hit] / forecast[hit]))
    )
