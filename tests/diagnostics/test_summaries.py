import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from statsmodels.stats.stattools import jarque_bera

import garchflex as gf
from garchflex.diagnostics import average_risk, describe


def plain_row(values):
    x = np.asarray(values)
    statistic, pvalue, skewness, kurtosis = jarque_bera(x)
    spread = x.min(), x.max(), x.std(ddof=1)
    return [x.size, x.mean(), np.median(x), *spread, skewness, kurtosis, statistic, pvalue]


def test_each_series_is_described_on_its_own_dates():
    frame = pd.DataFrame(np.random.default_rng(0).standard_t(20, (300, 3)), columns=["a", "params", "c"])
    frame.iloc[:40, 0] = frame.iloc[-7:, 1] = frame.iloc[100, 2] = np.nan
    expected = [plain_row(frame[name].dropna()) for name in frame]
    for given in (frame, dict(frame.items()), frame.to_numpy(), np.ma.masked_invalid(frame.to_numpy())):
        np.testing.assert_allclose(describe(given), expected, rtol=1e-10)
    table = describe(frame)
    assert list(table.index) == list(frame) and table["count"].dtype.kind == "i"
    assert " ".join(table) == "count mean median min max std skewness kurtosis jarque_bera jarque_bera_pvalue"
    assert [describe(each).index[0] for each in (frame["a"], list(frame["a"]))] == ["a", "returns"]


def test_the_gtl_papers_table_5(reference):
    assert describe(reference("ge_prices"))["kurtosis"].item() == pytest.approx(10.664, abs=5e-4)


def test_models_give_their_standardised_residuals(returns):
    model = gf.arch_model(returns, mean="ar", lags=2)
    fit, backtest = model.fit(last_obs=1200), gf.backtest(model, 1000, 250)
    forecasts = backtest.predictive
    residuals = fit.std_resid.dropna(), (forecasts.returns - forecasts.mean) / forecasts.volatility
    table = describe({"fit": fit, "backtest": backtest})
    np.testing.assert_allclose(table, [plain_row(each) for each in residuals], rtol=1e-8)
    assert list(table["count"]) == [1198, 500] and list(describe(forecasts).index) == ["residuals"]


def test_what_cannot_be_described(returns):
    assert describe([0.1] * 7).iloc[0, -4:].isna().all()
    for given, message in (
        ({"a": [0.1, np.inf]}, "'a' is infinite at row 1"),
        ({"a": [np.nan]}, "only NaN"),
        ({}, "no series"),
        (["1", "x"], "text"),
        (gf.arch_model(returns), "fit\\(\\) first"),
    ):
        with pytest.raises(ValueError, match=message):
            describe(given)
    with pytest.warns(gf.DataWarning, match="price levels"):
        describe(100 * np.exp(returns.cumsum() / 100))


@pytest.mark.parametrize("summary", [describe, average_risk])
def test_alerts_reach_the_summaries(returns, summary):
    with pytest.warns(gf.DataWarning):
        fit = gf.arch_model(returns.mask(returns.index == returns.index[700], -99.0)).fit(show_warning=False)
    with pytest.warns(gf.RiskWarning) as caught:
        summary(fit)
    assert any("Check the data" in str(each.message) for each in caught)


def test_long_run_figures_match_quadrature(returns):
    fit = gf.arch_model(returns, dist="t").fit(last_obs=1200)
    mu, nu, volatility = fit.params["mu"], fit.params["nu"], fit.conditional_volatility.iloc[:1200]
    dist, table = stats.t(nu, scale=np.sqrt(1 - 2 / nu)), average_risk(fit, 0.05)
    quantile, tail = dist.ppf(0.05), integrate.quad(dist.ppf, 0, 0.05)[0] / 0.05
    for side, sign in (("long", 1), ("short", -1)):
        rate = np.mean(sign * (returns.iloc[:1200] - mu) < quantile * volatility)
        figures = mu + sign * volatility.mean() * np.array([quantile, tail])
        expected = [volatility.mean(), *figures, quantile - tail, rate]
        np.testing.assert_allclose(table.loc[0.05, side], expected, rtol=1e-7)


def test_tail_thickness_at_the_gtl_papers_estimate():
    # Its two tails, 0.883 and 0.849, lie either side of the symmetric distribution's.
    table = average_risk(gf.Predictive([0.3, -1.0], 0.0, [1.0, 3.0], gf.GTL(), (-0.218, 0.0)), 0.05)
    np.testing.assert_allclose(table["tail_thickness"], (0.883 + 0.849) / 2, atol=2e-3)


def test_a_backtest_is_averaged_over_its_forecasts(returns):
    backtest = gf.backtest(gf.arch_model(returns), 1000, 250, historical="filtered")
    row = average_risk(backtest).loc[0.025, "short"]
    assert row["expected_shortfall"] == pytest.approx(
        gf.risk.expected_shortfall(backtest, side="short").mean()
    )
    count = backtest.tests(0.025, "short").loc[(0.025, "kupiec_exact"), "statistic"]
    assert row["violation_rate"] == pytest.approx(count / 500)
    with pytest.raises(ValueError, match=r"Pass 0\.05"):
        average_risk(backtest, 0.95)
