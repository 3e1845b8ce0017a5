"""Forecasts of the variance, judged against a proxy for it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.alerts.issuing import DataWarning, warn_of
from garchflex.alerts.record import Alert
from garchflex.backtesting._arrays import Aligned, align
from garchflex.backtesting._losses import newey_west_lags
from garchflex.backtesting._outcome import Outcome
from garchflex.backtesting._proxy import check_not_negative, proxy_alerts
from garchflex.core.predictive import Predictive
from garchflex.distributions.base import Distribution, columns
from garchflex.inputs.dates import where
from garchflex.inputs.options import check_flag
from garchflex.support.types import Array, Values

_FEWEST_DATES = 10


def _qlike(proxy: Array, variance: Array) -> Array:
    # The logarithm of the proxy is the same for every forecast, so another may stand in where it is -inf.
    positive = np.where(proxy > 0, proxy, proxy.mean() or 1.0)
    return np.asarray(proxy / variance + np.log(variance / positive) - (proxy > 0))


def _squared_error(proxy: Array, variance: Array) -> Array:
    return (proxy - variance) ** 2


LOSS_FORMULAS = {"qlike": _qlike, "mse": _squared_error}
VARIANCE_LOSSES = tuple(LOSS_FORMULAS)


def _checked(
    proxy: ArrayLike, variance: ArrayLike, *, positive: bool, finite: bool = False
) -> tuple[Aligned, list[Alert]]:
    index, (realised, forecast) = aligned = align(
        () if finite else ("variance",), proxy=proxy, variance=variance
    )
    check_not_negative(realised, index)
    if positive and (wrong := forecast <= 0).any():
        first = int(wrong.argmax())
        raise ValueError(f"variance must be positive; it is {forecast[first]:g} at {where(index, first)}")
    warn_of(alerts := proxy_alerts(realised, forecast, "the forecast variance"), DataWarning)
    return aligned, alerts


def qlike_loss(proxy: ArrayLike, variance: ArrayLike) -> pd.Series:
    """The QLIKE loss, x/f - log(x/f) - 1, of a forecast variance f against a proxy x. It has no units.

    With any unbiased proxy, however noisy, the true variance has the lowest expected loss (Patton, 2011).

    Parameters
    ----------
    proxy : Series or array_like
        Squared returns, or a realized measure of the variance. Where it is zero the formula is infinite for
        every forecast, so the loss there is log(f / mean(x)). The difference between two forecasts' losses
        is thus that of log(f) + x/f on every date.
    variance : float, Series or array_like
        The forecasts, in the proxy's units. An infinite one has an infinite loss.

    Returns
    -------
    Series
        The loss on each date. Lower is better.

    Examples
    --------
    >>> qlike_loss([1.0, 2.0], [1.0, 1.0]).round(3).tolist()
    [0.0, 0.307]
    """
    (index, pair), _ = _checked(proxy, variance, positive=True)
    return pd.Series(_qlike(*pair), index=index, name="qlike_loss")


def mse_loss(proxy: ArrayLike, variance: ArrayLike) -> pd.Series:
    """The squared error, (proxy - variance)**2, of a forecast variance.

    Like :func:`qlike_loss` it favours the true variance (Patton, 2011), but
    a few turbulent dates decide its mean.

    Parameters
    ----------
    proxy : Series or array_like
        Squared returns, or a realized measure of the variance.
    variance : float, Series or array_like
        The forecasts, in the proxy's units.

    Returns
    -------
    Series
        The loss on each date. Lower is better.
    """
    (index, pair), _ = _checked(proxy, variance, positive=False)
    return pd.Series(_squared_error(*pair), index=index, name="mse_loss")


@dataclass(frozen=True, kw_only=True)
class Regression(Outcome):
    """The Mincer-Zarnowitz regression, with the test that `intercept` is 0 and `slope` is 1.

    Attributes
    ----------
    statistic, pvalue, note : float, float, str
        As in :class:`Outcome`.
    intercept, slope : float
        Of the proxy on the forecasts.
    r_squared : float
        The share of the proxy's variance that they explain.
    """

    intercept: float
    slope: float
    r_squared: float


def mincer_zarnowitz(
    proxy: ArrayLike, variance: ArrayLike, *, weighted: bool = True, lags: int | None = None
) -> Regression:
    """Regress a proxy on the forecast variance, and test for an intercept of 0 and a slope of 1.

    Parameters
    ----------
    proxy, variance : Series or array_like
        As for :func:`qlike_loss`. The test takes the proxy to be unbiased.
    weighted : bool
        Divide each date's equation by its forecast (Patton and Sheppard, 2009). False gives Mincer and
        Zarnowitz's (1969) plain least squares, whose test rejects right forecasts far too often.
    lags : int, optional
        For Newey and West's covariance in the Wald test; by default floor(4 (n / 100)**(2/9)).

    Returns
    -------
    Outcome
        With ``intercept``, ``slope`` and ``r_squared`` too. That is the squared correlation of the two
        series, whatever the weights; a noisy proxy keeps it low even for right forecasts.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> variance = rng.lognormal(size=1000)
    >>> mincer_zarnowitz(variance * rng.normal(size=1000) ** 2, 2 * variance).pvalue < 0.01
    True
    """
    from statsmodels.stats.sandwich_covariance import S_hac_simple

    weighted = check_flag("weighted", weighted)
    (_, (realised, forecast)), alerts = _checked(proxy, variance, positive=weighted, finite=True)
    if (size := realised.size) < _FEWEST_DATES:
        raise ValueError(f"The regression needs at least {_FEWEST_DATES} dates; got {size}")
    lags = newey_west_lags(lags, size)
    unit = np.abs(forecast).mean()
    if not np.ptp(forecast) > 1e-9 * unit:
        note = "The forecast is constant, so it has no slope."
        return Regression(math.nan, math.nan, note, intercept=math.nan, slope=math.nan, r_squared=math.nan)
    # On the forecast's error, both coefficients are zero under the hypothesis.
    scale = forecast if weighted else np.full(size, unit)
    design, errors = np.column_stack([unit / scale, forecast / scale]), (realised - forecast) / scale
    solver = np.linalg.pinv(design)
    gaps = solver @ errors
    residuals = errors - design @ gaps
    if np.abs(residuals).max() > 1e-9:
        statistic = float(gaps @ np.linalg.solve(S_hac_simple(solver.T * residuals[:, None], lags), gaps))
    else:
        statistic = math.nan
        alerts = [*alerts, Alert("proxy", "The proxy is a straight line in the forecast, with no noise.")]
    return Regression(
        statistic,
        float(stats.chi2.sf(statistic, 2)),
        " ".join(alerts),
        intercept=float(gaps[0] * unit),
        slope=float(gaps[1] + 1),
        r_squared=float(np.corrcoef(realised, forecast)[0, 1] ** 2) if np.ptp(realised) else math.nan,
    )


def _variance_of(dist: Distribution, shape: Array) -> Array:
    zero = np.zeros(shape.shape[1] if shape.ndim == 2 else 1)
    mean, square = (dist.lower_moment(k, zero, shape) + dist.upper_moment(k, zero, shape) for k in (1, 2))
    return np.asarray(np.where(np.isfinite(square), square - mean**2, np.inf))


def forecast_variance(forecasts: Predictive) -> Array:
    """Of each date that has a forecast: inf where the distribution has none."""
    _, volatility, dist, shape = forecasts._rows
    # Moments can be slow. Only a distribution of past residuals is not standardised, and the first and last
    # dates show whether this is one.
    is_standard = np.allclose(_variance_of(dist, columns(shape, [0, -1])), 1.0, rtol=1e-6, atol=0)
    spread = 1.0 if is_standard else _variance_of(dist, shape)
    # A table of simulated quantiles always has a variance; its tail index says whether the model has one.
    return np.asarray(np.where(dist.left_tail_index(shape) > 2, volatility**2 * spread, np.inf))


def variance_losses(
    forecasts: Predictive, proxy: pd.Series, on: Values = slice(None)
) -> dict[str, pd.Series]:
    """Each loss, on the forecasts that `on` picks and `proxy` is for. It is inf where one has broken down."""
    pair = proxy.to_numpy(), forecast_variance(forecasts)[on]
    return {name: pd.Series(of(*pair), proxy.index).fillna(np.inf) for name, of in LOSS_FORMULAS.items()}


def check_proxy_is_used(proxy: object, loss: str) -> None:
    if proxy is not None and loss not in VARIANCE_LOSSES:
        raise ValueError(f'proxy has no use with loss="{loss}". Pass loss="qlike" or loss="mse".')
