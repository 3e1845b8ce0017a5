"""Backtests with a regressor that is constant in some windows, and with forecasts that are missing."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import garchflex as gf


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
@pytest.mark.parametrize("where", ["x", "variance_x"])
@pytest.mark.parametrize("beside", [False, True], ids=["alone", "beside another"])
def test_a_step_dummy_is_left_out_of_the_windows_in_which_it_is_constant(where, beside, returns):
    x = pd.DataFrame({"after": np.arange(1500) >= 750, "size": returns.abs().shift().fillna(1)}, dtype=float)
    x = x if beside else x[["after"]]

    def study(table):
        arguments = {where: table, "mean": "ls" if where == "x" else "constant"} if table.size else {}
        return gf.backtest(gf.arch_model(returns, **arguments), 500, 100)

    ours, without = study(x), study(x.drop(columns="after"))
    assert ours.failures.empty and ours.predictive.volatility.notna().all()
    assert ours.params["after"].notna().tolist() == [False] * 3 + [True] * 5 + [False] * 2
    for dates in (slice(300), slice(800, None)):
        assert_allclose(ours.predictive.volatility[dates], without.predictive.volatility[dates], rtol=1e-4)
    assert "'after' first moves after this window" in ours.doubts.loc[returns.index[700], "reason"]


def test_a_backtest_with_many_forecasts_missing_does_not_pass(returns):
    y = returns.copy()
    y.iloc[:900] = 0.0
    with pytest.warns(UserWarning) as caught:
        study = gf.backtest(gf.arch_model(y, dist="t", vol="constant"), 500, 500)
    assert any("the first 500 forecast(s) are NaN" in str(each.message) for each in caught)
    assert "The first 500 of 1,000 dates have no forecast" in study.verdict().sentence
    assert "pass" not in str(study.verdict())
