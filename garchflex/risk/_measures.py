"""One-day risk figures for every date of a sample."""

import pandas as pd

from garchflex.alerts.issuing import RiskWarning, warn_inherited, warn_of
from garchflex.core.predictive import Predictive
from garchflex.models.table import quiet_forecaster


def predictive(result: object) -> Predictive:
    """The distribution of each date's return given the dates before it.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        Any result of ``fit`` or ``fix``, plain arch's too. If the fit stopped at ``last_obs``, the
        forecasts run on through the later dates with the same parameters.

    Returns
    -------
    Predictive
        In the units of the original returns, even where arch rescaled them. The alerts about a fit
        are repeated in a warning, and so is the first date on which its volatility collapses or explodes.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> probability = gf.risk.predictive(result).cdf(-3.0)  # of a loss over 3%
    >>> print(f"{probability.iloc[-1]:.2f}")
    0.05
    """
    given = getattr(result, "predictive", result)
    if not isinstance(given, Predictive):
        given = quiet_forecaster(result).predictive()
    warn_inherited(given._alerts)
    warn_of(given._volatility_alerts(), RiskWarning)
    return given


def value_at_risk(result: object, level: float = 0.01, side: str = "long") -> pd.Series:
    """One-day value at risk for each date, from the returns before it.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        As for :func:`predictive`.
    level : float
        The tail probability, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.

    Returns
    -------
    Series
        A return, so negative for a long position.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> print(f"{gf.risk.value_at_risk(result, 0.01).iloc[-1]:.1f}")
    -4.7
    """
    return predictive(result).value_at_risk(level, side)


def expected_shortfall(result: object, level: float = 0.025, side: str = "long") -> pd.Series:
    """One-day expected shortfall for each date: the mean return beyond the value at risk.

    Parameters
    ----------
    result : fitted result, backtest or Predictive
        As for :func:`predictive`.
    level : float
        The tail probability, in (0, 0.5].
    side : {"long", "short"}
        The left tail or the right.

    Returns
    -------
    Series
        A return, so negative for a long position.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> print(f"{gf.risk.expected_shortfall(result, 0.025).iloc[-1]:.1f}")
    -4.9
    """
    return predictive(result).expected_shortfall(level, side)
