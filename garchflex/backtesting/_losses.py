"""Losses and scores for each date, and tests of the difference between two models'."""

from __future__ import annotations

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.backtesting._arrays import align, tail_forecasts
from garchflex.backtesting._outcome import Outcome, two_sided_normal, undefined
from garchflex.inputs.dates import where
from garchflex.inputs.limits import MOST_STEPS, check_product
from garchflex.inputs.options import check_count, check_level, choose

_WEIGHTS = {
    "left": stats.norm.sf,
    "centre": stats.norm.pdf,
    "center": stats.norm.pdf,
    "right": stats.norm.cdf,
}


def quadratic_loss(returns: ArrayLike, var: ArrayLike, side: str = "long") -> pd.Series:
    """Lopez's (1999) loss in the form of Leon and Niguez (eq. 56): (return - VaR)**2 on violations, else 0.

    It favours cautious forecasts, so use it only among models whose coverage is right.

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
    Series
        The loss on each date. Lower is better.
    """
    index, (realised, forecast) = tail_forecasts(side, returns, var=var)
    return pd.Series(np.minimum(realised - forecast, 0.0) ** 2, index=index, name="quadratic_loss")


def tick_loss(returns: ArrayLike, var: ArrayLike, level: float, side: str = "long") -> pd.Series:
    """The quantile loss of Koenker and Bassett (1978), (level - violation) * (return - VaR).

    The true VaR has the lowest mean.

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
    Series
        The loss on each date. Lower is better.
    """
    index, (realised, forecast) = tail_forecasts(side, returns, var=var)
    return pd.Series(
        (check_level(level) - (realised < forecast)) * (realised - forecast), index=index, name="tick_loss"
    )


def fz0_loss(
    returns: ArrayLike, var: ArrayLike, es: ArrayLike, level: float, side: str = "long"
) -> pd.Series:
    """The FZ0 loss of Patton, Ziegel and Chen (2019). The true VaR and ES together have the lowest mean.

    Differences between models' losses do not depend on the units. The ES must be a loss on every date.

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

    Returns
    -------
    Series
        The loss on each date. Lower is better.
    """
    index, (realised, forecast, shortfall) = tail_forecasts(side, returns, var=var, es=es)
    if (shortfall >= 0).any():
        raise ValueError(
            "The FZ0 loss needs an ES that is a loss; at "
            f"{where(index, int(np.argmax(shortfall >= 0)))} it is not. Check its sign and side, or judge "
            "the VaR alone."
        )
    excess = np.minimum(realised - forecast, 0.0) / check_level(level)
    return pd.Series((excess + forecast) / shortfall + np.log(-shortfall) - 1, index=index, name="fz0_loss")


def weighted_log_score(returns: ArrayLike, logpdf: ArrayLike, region: str = "left") -> pd.Series:
    """Amisano and Giacomini's (2007) log score, weighted towards the "left", "centre" or "right".
    Higher is better.

    The weights are the normal sf, pdf and cdf of the return, standardised by the sample's own mean and
    standard deviation, so that all models share them. The score is not proper: it rewards a model for
    any extra mass in the region, right or wrong.

    Parameters
    ----------
    returns : Series or array_like
        The returns that were forecast.
    logpdf : Series or array_like
        Each forecast's log-density at its return.
    region : {"left", "centre", "right"}
        Where the weight lies.

    Returns
    -------
    Series
        The score on each date.
    """
    index, (realised, scores) = align(("logpdf",), returns=returns, logpdf=logpdf)
    weight = _WEIGHTS[choose("region", region, _WEIGHTS)]
    weights = weight((realised - realised.mean()) / (realised.std() or 1.0))
    return pd.Series(np.maximum(weights, 1e-300) * scores, index=index, name=f"{region.lower()}_score")


def newey_west_lags(lags: int | None, size: int) -> int | None:
    """Checked, and no more than the sample has. None leaves the choice to statsmodels."""
    if lags is not None:
        lags = min(check_count("lags", lags, 0), size - 1)
        check_product(MOST_STEPS, ("lags", lags), ("observations", size))
    return lags


def _mean_difference(first: ArrayLike, second: ArrayLike, lags: int | None, shift: float = 0.0) -> Outcome:
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    one, other = align(("first", "second"), first=first, second=second).columns
    with np.errstate(invalid="ignore"):
        difference = one - other
        total = difference.sum() - shift
    if not math.isfinite(total):
        reason = "A model ruled out a return that occurred, so its loss is infinite."
        return undefined(reason) if math.isnan(total) else Outcome(float(total), 0.0, reason)
    if not np.ptp(difference) > 1e-9 * np.abs(one).mean():
        return undefined("The two differ by no more than a constant.")
    lags = newey_west_lags(lags, difference.size)
    return two_sided_normal(total / math.sqrt(S_hac_simple(difference - difference.mean(), lags).item()))


def diebold_mariano(first: ArrayLike, second: ArrayLike, lags: int | None = None) -> Outcome:
    """Diebold and Mariano's (1995) two-sided test of equal mean loss; negative if the first's is lower.

    The variance is Newey and West's (1987), by default with floor(4 (n / 100)**(2/9)) lags.

    Parameters
    ----------
    first : Series or array_like
        One model's loss on each date.
    second : Series or array_like
        The other's, on the same dates.
    lags : int, optional
        The number of autocovariances in the variance.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    return _mean_difference(first, second, lags)


def vuong(first: ArrayLike, second: ArrayLike, extra_parameters: int = 0) -> Outcome:
    """Vuong's (1989) two-sided test of two non-nested models' log-densities; positive if the first's
    are higher.

    With `extra_parameters`, the first model's count less the second's, it has Schwarz's correction.

    Parameters
    ----------
    first : Series or array_like
        One model's log-density of each return.
    second : Series or array_like
        The other's, on the same dates.
    extra_parameters : int
        How many more parameters the first model has.

    Returns
    -------
    Outcome
        The ``statistic`` and its ``pvalue``.
    """
    size = len(align(("first", "second"), first=first, second=second).rows)
    return _mean_difference(first, second, 0, extra_parameters * math.log(size) / 2)
