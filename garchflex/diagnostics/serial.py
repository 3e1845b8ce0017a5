"""The tests of serial dependence, for residuals, raw returns and tables of fits."""

import math
from typing import Any

import numpy as np
from scipy import stats

from garchflex.inputs.limits import check_regression
from garchflex.support.types import Array

# For each test: its statistic, degrees of freedom and p-value.
Outcomes = dict[str, tuple[float, float, float]]


def _lagrange_multiplier(fit: Any) -> tuple[float, float, float]:
    statistic = fit.nobs * fit.rsquared
    return statistic, fit.df_model, stats.chi2.sf(statistic, fit.df_model)


def check_enough_for(lags: int, size: int) -> None:
    if size < 3 * lags + 10:
        raise ValueError(f"lags={lags} needs at least {3 * lags + 10} residuals; there are {size}")
    check_regression(lags, size)


def autocorrelations(values: Array, lags: int) -> Array:
    """From lag 1 on. statsmodels' own computes those at every lag, in quadratic time."""
    centred, size = values - values.mean(), values.size
    products = np.array([centred[lag:] @ centred[: size - lag] for lag in range(lags + 1)])
    return np.asarray(products[1:] / products[0])


def ljung_box_terms(values: Array, lags: int) -> Array:
    size = values.size
    return size * (size + 2) * autocorrelations(values, lags) ** 2 / (size - np.arange(1, lags + 1))


def _dependence(z: Array, lags: int, arma_order: int) -> Outcomes:
    from statsmodels.regression.linear_model import OLS

    rows: Outcomes = {}
    for name, values, spent in (("ljung_box", z, arma_order), ("ljung_box_squares", z * z, 0)):
        statistic = float(ljung_box_terms(values, lags).sum())
        rows[name] = statistic, lags - spent, stats.chi2.sf(statistic, lags - spent)
    # statsmodels' het_arch is this regression, but warns of a change in what it returns.
    squares = np.lib.stride_tricks.sliding_window_view(z * z, lags + 1)
    fit = OLS(squares[:, -1], np.column_stack([np.ones(len(squares)), squares[:, :-1]])).fit()
    return rows | {"arch_lm": _lagrange_multiplier(fit)}


def _sign_bias(z: Array, shocks: Array) -> Outcomes:
    from statsmodels.regression.linear_model import OLS

    names, earlier = ("sign_bias", "negative_size_bias", "positive_size_bias"), shocks[:-1] / shocks.std()
    if min(np.unique(earlier[earlier < 0]).size, np.unique(earlier[earlier >= 0]).size) < 2:
        return dict.fromkeys([*names, "joint_sign_bias"], (math.nan, math.nan, math.nan))
    regressors = [np.ones(earlier.size), earlier < 0, np.minimum(earlier, 0), np.maximum(earlier, 0)]
    fit = OLS(z[1:] ** 2, np.column_stack(regressors)).fit()
    rows = {name: (fit.tvalues[k], fit.df_resid, fit.pvalues[k]) for k, name in enumerate(names, 1)}
    return rows | {"joint_sign_bias": _lagrange_multiplier(fit)}


def serial_tests(z: Array, shocks: Array, lags: int, arma_order: int = 0) -> Outcomes:
    """`z` are the `shocks`, standardised."""
    check_enough_for(lags, z.size)
    if lags <= arma_order:
        raise ValueError(f"lags must exceed the mean's {arma_order} AR and MA terms; got {lags}")
    return _dependence(z, lags, arma_order) | _sign_bias(z, shocks)
