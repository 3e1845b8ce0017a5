"""Example series, from the data that ships with arch."""

import importlib

import numpy as np
import pandas as pd

from garchflex.inputs.options import choose

__all__ = ["load"]

_PRICE_COLUMNS = {"sp500": "Adj Close", "nasdaq": "Adj Close", "wti": "DCOILWTICO"}


def load(name: str) -> pd.Series:
    """Daily log returns in percent.

    Parameters
    ----------
    name : {"sp500", "nasdaq", "wti"}
        The S&P 500 and NASDAQ indices, 1999 to 2018, or the spot price of West Texas Intermediate
        crude oil, 1986 to 2019. A return spans any days without a price.

    Returns
    -------
    Series
        Indexed by date.

    Examples
    --------
    >>> import garchflex as gf
    >>> gf.datasets.load("sp500").size
    5030
    """
    name = choose("name", name, _PRICE_COLUMNS)
    prices = importlib.import_module(f"arch.data.{name}").load()[_PRICE_COLUMNS[name]].dropna()
    return pd.Series(100 * np.log(prices).diff().iloc[1:], name=name)
