"""The variance of the dates after the data, in one form for every family."""

from __future__ import annotations

import pandas as pd

from garchflex.alerts.issuing import in_attrs
from garchflex.core.simulation import moments_of
from garchflex.models.table import quiet_forecaster
from garchflex.support.types import Regressors, Seed


def variance_forecast(
    result: object,
    horizon: int = 10,
    *,
    seed: Seed = None,
    simulations: int | None = None,
    x: Regressors = None,
    variance_x: Regressors = None,
) -> pd.Series:
    """The variance of the return on each of the next `horizon` dates, given the data.

    Each is that of one date's return, and not of the sum up to it. The first is exact. So are the others,
    where the model has a formula for them; otherwise they are simulated.

    Parameters
    ----------
    result : fitted result or portfolio
        Any result of ``fit`` or ``fix``, plain arch's too.
    horizon : int
        The most dates ahead.
    seed : int or Generator, optional
        For a simulation; by default 0.
    simulations : int, optional
        As for :func:`forecast`.
    x, variance_x : DataFrame, dict or array_like, optional
        The regressors of the dates ahead, one row a date, if the model has any.

    Returns
    -------
    Series
        Indexed by the horizon, from 1, in the square of the returns' units. Where the return has no mean, as
        beyond one date for EGARCH with power tails, it is infinite, with a warning.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.risk.variance_forecast(result, 3).round(1).tolist()
    [3.2, 3.2, 3.2]
    """
    moments, alerts = moments_of(quiet_forecaster(result), horizon, seed, simulations, x, variance_x)
    variance = pd.Series(moments.variance, pd.RangeIndex(1, horizon + 1, name="horizon"), name="variance")
    variance.attrs = in_attrs(alerts)
    return variance
