"""The tests with which a study justifies a volatility model."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchflex.diagnostics._sample import is_model, labelled_series
from garchflex.diagnostics.serial import serial_tests
from garchflex.inputs.checks import as_pandas, as_series
from garchflex.inputs.limits import check_regression
from garchflex.inputs.options import check_count
from garchflex.inputs.screening import clean_returns


def _tests(data: object, name: str, lags: int, own_dates: bool) -> pd.DataFrame:
    from arch.unitroot import ADF, KPSS, PhillipsPerron
    from arch.utility.exceptions import InfeasibleTestException

    if is_model(data):
        raise ValueError("pretests takes the data. For a fitted model, use gf.diagnostics.residual_tests.")
    series = as_series(data, name)
    values = clean_returns(series.dropna() if own_dates else series, name, may_be_levels=True)[0].to_numpy()
    if values.size < (fewest := 3 * lags + 10):
        raise ValueError(f"lags={lags} needs at least {fewest} observations; {name} has {values.size}")
    check_regression(lags, values.size)
    z = (values - values.mean()) / values.std()
    rows: dict[str, tuple[float, float, float]] = {}
    for label, test in (("adf", ADF(z)), ("phillips_perron", PhillipsPerron(z)), ("kpss", KPSS(z))):
        try:
            rows[label] = test.stat, test.lags, test.pvalue
        except (InfeasibleTestException, np.linalg.LinAlgError):
            rows[label] = math.nan, math.nan, math.nan
    for label, (statistic, _, pvalue) in serial_tests(z, z, lags).items():
        rows[label] = statistic, 1 if label.endswith("bias") else lags, pvalue
    index = pd.Index(list(rows), name="test")
    table = pd.DataFrame(list(rows.values()), index, ["statistic", "lags", "pvalue"], dtype=float)
    return table.where(table["statistic"].abs() < math.inf, axis=0)


def pretests(
    returns: pd.Series | pd.DataFrame | ArrayLike | Mapping[str, pd.Series | ArrayLike], lags: int = 10
) -> pd.DataFrame:
    """Tests for unit roots, autocorrelation, ARCH effects and asymmetry, before any model is fitted.

    A small p-value points to:

    - ``adf``, ``phillips_perron``: no unit root. ``kpss``: a unit root, since its null is stationarity.
      These are arch's tests, with a constant, no trend, and arch's own choice of lags.
    - ``ljung_box``: autocorrelation. It rejects too often where volatility clusters.
    - ``ljung_box_squares``, ``arch_lm``: volatility clustering in the returns less their mean.
    - ``sign_bias``, ``negative_size_bias``, ``positive_size_bias``, ``joint_sign_bias``: a variance that
      depends on the sign or size of the return before, as in :func:`residual_tests`. On raw returns,
      symmetric clustering is enough to make the last three reject.

    The sources are Dickey and Fuller (1979), Phillips and Perron (1988), Kwiatkowski, Phillips, Schmidt and
    Shin (1992), Ljung and Box (1978), McLeod and Li (1983), Engle (1982), and Engle and Ng (1993).

    Parameters
    ----------
    returns : Series, array_like, DataFrame or dict
        Each column of a table leaves out its own NaN. Prices are tested as they are, with a warning.
    lags : int
        For the Ljung-Box and ARCH-LM tests.

    Returns
    -------
    DataFrame
        With the columns ``statistic``, ``lags`` and ``pvalue``, which are NaN where a test cannot be
        computed. It is indexed by test, or for a table or dict by series and test.

    Examples
    --------
    >>> import garchflex as gf
    >>> tests = gf.diagnostics.pretests(gf.datasets.load("sp500"))
    >>> tests.loc[["adf", "arch_lm"], "pvalue"].round(3).tolist()
    [0.0, 0.0]
    """
    lags, returns = check_count("lags", lags), as_pandas(returns)
    labelled = labelled_series(returns)
    if len(labelled) == 1 and not isinstance(returns, Mapping | pd.DataFrame):
        return _tests(labelled[0][1], "returns", lags, own_dates=False)
    tables = [_tests(data, repr(label), lags, own_dates=True) for label, data in labelled]
    names = pd.Index([label for label, _ in labelled], name="series", tupleize_cols=False)
    return pd.concat(tables).set_axis(pd.MultiIndex.from_product([names, tables[0].index]))
