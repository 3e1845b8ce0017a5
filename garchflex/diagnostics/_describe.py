"""The table of summary statistics with which a study opens."""

from __future__ import annotations

import math
from collections.abc import Mapping

import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from garchflex.core.predictive import Predictive
from garchflex.diagnostics._sample import Estimated, is_model, labelled_series, sample_forecasts
from garchflex.inputs.checks import as_series, check_finite, trim
from garchflex.inputs.screening import screen

_SHAPE = ("skewness", "kurtosis", "jarque_bera", "jarque_bera_pvalue")


def _values(data: object, name: str) -> pd.Series:
    if is_model(data):
        forecasts = sample_forecasts(data)
        residuals = pd.Series(forecasts._shocks(), forecasts.returns.index)
        # A filter that broke down must not pass for a shorter sample.
        check_finite(residuals, f"The standardised residual of {name}")
        return residuals
    series = as_series(data, name)
    series = series.iloc[trim(series, name)].dropna()
    check_finite(series, name)
    if series.min() < series.max():
        screen(series, name, may_be_levels=True)
    return series


def _row(values: pd.Series) -> dict[str, float]:
    row = {key: getattr(values, key)() for key in ("count", "mean", "median", "min", "max", "std")}
    if row["min"] == row["max"]:
        return row | dict.fromkeys(_SHAPE, math.nan)
    z = (values.to_numpy() - row["mean"]) / row["std"]
    shape = stats.skew(z), stats.kurtosis(z, fisher=False), *stats.jarque_bera(z)
    return row | dict(zip(_SHAPE, shape, strict=True))


def describe(
    returns: pd.Series
    | pd.DataFrame
    | ArrayLike
    | Estimated
    | Predictive
    | Mapping[str, pd.Series | ArrayLike | Estimated | Predictive],
) -> pd.DataFrame:
    """Summary statistics of returns or of standardised residuals, a row for each series.

    Parameters
    ----------
    returns : Series, DataFrame, array_like, fitted result, backtest or Predictive, or a dict of them
        A table has a series in each column, and each series leaves out its own NaN. Doubtful data draw
        a warning, as they do in a fit. A fitted result stands for its standardised residuals over the
        estimation sample, and a backtest or Predictive for those of the dates that it forecasts.

    Returns
    -------
    DataFrame
        The columns are ``count``, ``mean``, ``median``, ``min``, ``max``, ``std``, ``skewness``,
        ``kurtosis`` (3 for the normal distribution), ``jarque_bera`` and ``jarque_bera_pvalue``.

        ``std`` divides by n - 1. Skewness and kurtosis are the plain moment ratios that Jarque and Bera's
        test uses, without the small-sample correction of pandas. The p-value is the asymptotic one for
        independent values. The last four columns are NaN for a series that does not vary, and ``std``
        is too for a single value.

    Examples
    --------
    >>> import garchflex as gf
    >>> gf.diagnostics.describe(gf.datasets.load("sp500"))["kurtosis"].round(1).tolist()
    [11.2]
    """
    labelled = labelled_series(returns)
    rows = [_row(_values(data, repr(label))) for label, data in labelled]
    return pd.DataFrame(rows, pd.Index([label for label, _ in labelled], name="series", tupleize_cols=False))
