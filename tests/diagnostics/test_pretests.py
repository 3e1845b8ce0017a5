import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa.stattools import adfuller, kpss

import garchflex as gf
from garchflex.diagnostics import pretests


@pytest.mark.filterwarnings("ignore")
def test_against_statsmodels(returns):
    table, e = pretests(returns, lags=5), (returns - returns.mean()).to_numpy()
    lags = table["lags"].astype(int)
    before = e[:-1]
    signs = sm.add_constant(np.column_stack([before < 0, before * (before < 0), before * (before >= 0)]))
    expected = {
        "adf": adfuller(returns, lags["adf"], autolag=None)[0],
        "kpss": kpss(returns, nlags=lags["kpss"])[0],
        "ljung_box": acorr_ljungbox(e, [5]).iloc[0, 0],
        "ljung_box_squares": acorr_ljungbox(e**2, [5]).iloc[0, 0],
        "arch_lm": het_arch(e, nlags=5)[0],
        "negative_size_bias": sm.OLS(e[1:] ** 2, signs).fit().tvalues[2],
    }
    assert table["statistic"][list(expected)].to_dict() == pytest.approx(expected)
    pd.testing.assert_frame_equal(pretests(returns.to_numpy() / 100, lags=5), table)


def test_prices_have_a_unit_root_and_returns_none(returns):
    with pytest.warns(gf.DataWarning, match="price levels"):
        pvalues = pretests({"prices": 500 + returns.cumsum(), "returns": returns})["pvalue"].unstack()
    rejected = pvalues[["adf", "phillips_perron", "kpss"]] < 0.05
    assert rejected.to_numpy().tolist() == [[False, False, True], [True, True, False]]


def test_each_column_has_its_own_dates(returns):
    other = returns.drop(returns.index[[0, 40, 700]])
    table = pretests(pd.DataFrame({"a": returns, "b": other}))
    assert table.index.names == ["series", "test"]
    pd.testing.assert_frame_equal(table.loc["b"], pretests(other))


def test_bad_input(returns):
    for data, cause in [
        (returns[:20], "at least 40 observations"),
        (returns.mask(returns.index == returns.index[9]), "missing"),
        (pd.DataFrame({"a": returns, "b": 1.0}), "'b' is constant"),
        (pd.DataFrame({"a": returns, "b": "x"}), "'b' holds text"),
        (gf.arch_model(returns), "residual_tests"),
        ({}, "no series"),
    ]:
        with pytest.raises(ValueError, match=cause):
            pretests(data)
