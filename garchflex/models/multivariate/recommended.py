"""`auto_portfolio`: the recommended model of a portfolio."""

from __future__ import annotations

from numpy.typing import ArrayLike

from garchflex.inputs.dates import is_daily
from garchflex.models.multivariate.model import DCC
from garchflex.models.multivariate.panel import clean_panel
from garchflex.models.multivariate.portfolio import PortfolioModel
from garchflex.models.multivariate.weights import Weights
from garchflex.support.types import Regressors


def recommended(returns: ArrayLike, bars: Regressors = None, implied: Regressors = None) -> DCC:
    given = {name: each for name, each in (("bars", bars), ("implied", implied)) if each is not None}
    is_suited = is_daily(clean_panel(returns)[0].index)
    if given and not is_suited:
        raise ValueError(f"{next(iter(given))} has no use with returns that are not daily")
    return DCC(returns, {"model": "pretrained" if is_suited else "auto", **given}, dist="t")


def auto_portfolio(
    returns: ArrayLike, weights: Weights, *, bars: Regressors = None, implied: Regressors = None
) -> PortfolioModel:
    """The recommended model of a portfolio: a DCC with t shocks, on each asset's pretrained model.

    Returns that are not daily get `auto_model` for each asset instead.

    Parameters
    ----------
    returns : DataFrame
        A column an asset, as for :class:`garchflex.DCC`.
    weights : dict, Series, DataFrame or array_like
        As for a joint result's ``portfolio``.
    bars : dict, optional
        Each asset's highs and lows, by name; None for one that has none.
    implied : Series, optional
        An implied volatility, such as the VIX, as for :func:`garchflex.pretrained_model`.

    Returns
    -------
    PortfolioModel
        For :func:`garchflex.backtest`. Its fit has contributions and stress.

    Examples
    --------
    >>> import pandas as pd
    >>> import garchflex as gf
    >>> returns = pd.DataFrame({name: gf.datasets.load(name)["2015":] for name in ("sp500", "nasdaq")})
    >>> result = gf.auto_portfolio(returns, {"sp500": 0.6, "nasdaq": 0.4}).fit()
    >>> gf.risk.contributions(result).index.tolist()
    ['sp500', 'nasdaq']
    """
    return recommended(returns, bars, implied).portfolio(weights)
