"""One table of the usual checks on a fitted model's standardised residuals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import stats

from garchflex.core.forecaster import Forecaster
from garchflex.core.influence import estimated_scores
from garchflex.diagnostics._stability import bridge_pvalue, nyblom
from garchflex.inputs.limits import check_regression
from garchflex.inputs.options import check_count
from garchflex.models.table import forecaster_of
from garchflex.support.types import Array

if TYPE_CHECKING:
    from arch.univariate.base import ARCHModelFixedResult

    from garchflex.models.table import ModelResult

# For each test: its statistic, degrees of freedom and p-value.
_Rows = dict[str, tuple[float, float, float]]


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


def _dependence(z: Array, lags: int, arma_order: int) -> _Rows:
    from statsmodels.regression.linear_model import OLS

    rows: _Rows = {}
    for name, values, spent in (("ljung_box", z, arma_order), ("ljung_box_squares", z * z, 0)):
        statistic = float(ljung_box_terms(values, lags).sum())
        rows[name] = statistic, lags - spent, stats.chi2.sf(statistic, lags - spent)
    # statsmodels' het_arch is this regression, but warns of a change in what it returns.
    squares = np.lib.stride_tricks.sliding_window_view(z * z, lags + 1)
    fit = OLS(squares[:, -1], np.column_stack([np.ones(len(squares)), squares[:, :-1]])).fit()
    return rows | {"arch_lm": _lagrange_multiplier(fit)}


def _sign_bias(z: Array, shocks: Array) -> _Rows:
    from statsmodels.regression.linear_model import OLS

    names, earlier = ("sign_bias", "negative_size_bias", "positive_size_bias"), shocks[:-1] / shocks.std()
    if min(np.unique(earlier[earlier < 0]).size, np.unique(earlier[earlier >= 0]).size) < 2:
        return dict.fromkeys([*names, "joint_sign_bias"], (math.nan, math.nan, math.nan))
    regressors = [np.ones(earlier.size), earlier < 0, np.minimum(earlier, 0), np.maximum(earlier, 0)]
    fit = OLS(z[1:] ** 2, np.column_stack(regressors)).fit()
    rows = {name: (fit.tvalues[k], fit.df_resid, fit.pvalues[k]) for k, name in enumerate(names, 1)}
    return rows | {"joint_sign_bias": _lagrange_multiplier(fit)}


def _stability(forecaster: Forecaster, names: Sequence[str]) -> _Rows:
    scores = estimated_scores(forecaster)
    groups = {"nyblom": list(scores.values())} | {f"nyblom {names[k]}": [row] for k, row in scores.items()}
    rows: _Rows = {}
    for name, group in groups.items():
        statistic, count = nyblom(np.array(group))
        rows[name] = statistic, count, math.nan if math.isnan(statistic) else bridge_pvalue(statistic, count)
    return rows


def _shape(z: Array, pit: Array, bins: int) -> _Rows:
    pearson, normality = stats.chisquare(np.histogram(pit, bins, (0, 1))[0]), stats.jarque_bera(z)
    return {
        "pearson": (pearson.statistic, bins - 1, pearson.pvalue),
        "jarque_bera": (normality.statistic, 2, normality.pvalue),
    }


def residual_tests(
    result: ModelResult | ARCHModelFixedResult, lags: int = 10, bins: int | None = None
) -> pd.DataFrame:
    """Tests of what a model leaves in its standardised residuals z, over the estimation sample.

    A small p-value points to:

    - ``ljung_box``: autocorrelation in z. Each estimated AR or MA term costs a degree of freedom.
    - ``ljung_box_squares``, ``arch_lm``: volatility clustering that the model misses.
    - ``sign_bias``, ``negative_size_bias``, ``positive_size_bias``, ``joint_sign_bias``: a response to
      the sign or size of yesterday's shock that it misses. They are the three t-ratios, and n R**2, of
      Engle and Ng's one regression of z**2.
    - ``nyblom``, then ``nyblom <name>`` for each estimated parameter: parameters that drift.
    - ``pearson``: a wrong distribution, judged by counts of the PIT in equal bins.
    - ``jarque_bera``: z is not normal. That is expected in a model with another distribution.

    The sources are Ljung and Box (1978), McLeod and Li (1983), Engle (1982), Engle and Ng (1993), Nyblom
    (1989), Pearson (1900), and Jarque and Bera (1987).

    Parameters
    ----------
    result : fitted result
        Any result of ``fit`` or ``fix``, plain arch's too.
    lags : int
        For the Ljung-Box and ARCH-LM tests.
    bins : int, optional
        For Pearson's test. By default 20, or fewer where a bin would expect under 5 returns.

    Returns
    -------
    DataFrame
        Indexed by test, with the columns ``statistic``, ``df`` and ``pvalue``. They are NaN where a test
        cannot be computed: Nyblom's if a return lies outside the distribution's support, and the sign tests
        if the shocks have one sign.

    Examples
    --------
    >>> import garchflex as gf
    >>> result = gf.arch_model(gf.datasets.load("sp500"), vol="gjr", dist="t").fit()
    >>> gf.diagnostics.residual_tests(result).index[:3].tolist()
    ['ljung_box', 'ljung_box_squares', 'arch_lm']
    """
    forecaster = forecaster_of(result)
    sample, lags = forecaster.in_sample(forecaster.params), check_count("lags", lags)
    z = sample._shocks()
    check_enough_for(lags, z.size)
    if lags <= forecaster.arma_order:
        raise ValueError(f"lags must exceed the mean's {forecaster.arma_order} AR and MA terms; got {lags}")
    bins = min(20, z.size // 5) if bins is None else check_count("bins", bins, 2)
    if bins > z.size // 5:
        raise ValueError(
            f"Each bin must expect 5 residuals, so bins can be at most {z.size // 5}; got {bins}"
        )
    rows = (
        _dependence(z, lags, forecaster.arma_order)
        | _sign_bias(z, z * sample.volatility.to_numpy())
        | _stability(forecaster, list(result.params.index))
        | _shape(z, sample.pit().to_numpy(), bins)
    )
    index = pd.Index(list(rows), name="test")
    return pd.DataFrame(list(rows.values()), index, ["statistic", "df", "pvalue"], dtype=float)
