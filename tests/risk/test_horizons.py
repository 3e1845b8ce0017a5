from types import MappingProxyType

import arch
import numpy as np
import pandas as pd
import pytest
from arch import univariate
from scipy import stats

import garchflex as gf
from garchflex.models.table import forecaster_of


@pytest.mark.parametrize("mapping", [dict, MappingProxyType])
def test_normal_autoregression_has_a_closed_form(returns, mapping):
    x = pd.Series(np.cos(np.arange(1500)), index=returns.index, name="wave")
    result = gf.arch_model(returns, x, mean="arx", lags=1, vol="constant").fix([0.1, 0.5, 2.0, 4.0])
    table = gf.risk.forecast(result, 3, 0.05, "short", seed=0, x=mapping({"wave": [1.0, 0.0, -1.0]}))
    means = [returns.iloc[-1]]
    for wave in (1.0, 0.0, -1.0):
        means.append(0.1 + 0.5 * means[-1] + 2 * wave)
    mean, sd = np.cumsum(means[1:]), 2 * np.sqrt(np.cumsum([1, 1.5**2, 1.75**2]))
    for name, factor in (
        ("value_at_risk", stats.norm.isf(0.05)),
        ("expected_shortfall", stats.norm.pdf(stats.norm.isf(0.05)) / 0.05),
    ):
        assert (np.abs(table[name] - (mean + factor * sd)) <= 3.5 * table[f"{name}_se"] + 1e-12).all()


@pytest.mark.parametrize(
    "spec",
    [
        {"o": 1, "dist": "t"},
        {"vol": "egarch", "o": 1, "p": 2},
        {"vol": "aparch", "o": 1},
        {"vol": "ngarch", "o": 1},
        {"vol": "harch", "p": [1, 5]},
    ],
    ids=str,
)
def test_paths_equal_archs_for_the_same_shocks(spec, returns):
    result = arch.arch_model(returns / 100, mean="har", lags=[1, 5], rescale=True, **spec).fit(disp="off")
    draws = np.random.default_rng(0).normal(size=(4, 6))
    theirs = result.forecast(
        horizon=6, method="simulation", simulations=4, rng=lambda size: draws
    ).simulations.values[0]
    np.testing.assert_allclose(
        forecaster_of(result).simulate(6, 4, None, draws), theirs / result.scale, rtol=1e-7
    )


@pytest.mark.slow
def test_default_error_is_small_and_honest(sp500):
    result = gf.arch_model(sp500, vol="gjr", dist="skewt").fit()
    table = gf.risk.forecast(result, 10, seed=1)
    assert table.equals(gf.risk.forecast(result, 10, seed=1))
    assert table.loc[[1]].equals(gf.risk.forecast(result))
    assert table.loc[(10, 0.01), "value_at_risk_se"] < 0.01 * -table.loc[(10, 0.01), "value_at_risk"]
    runs = pd.DataFrame(
        [gf.risk.forecast(result, 5, 0.025, seed=seed, simulations=8000).iloc[-1] for seed in range(120)]
    )
    np.testing.assert_allclose(runs.iloc[:, :2].std(), runs.iloc[:, 2:].mean(), rtol=0.2)


def test_bootstrap_draws_the_residuals(returns):
    result = gf.arch_model(returns, mean="zero", vol="constant").fit()
    table = gf.risk.forecast(result, 2, 0.01, seed=0, method="bootstrap")
    assert table.iloc[0, :2].tolist() == pytest.approx([np.sort(returns)[14], np.sort(returns)[:15].mean()])
    pairs = np.add.outer(returns.to_numpy(), returns.to_numpy())
    assert abs(table.iloc[1, 0] - np.quantile(pairs, 0.01)) < 3.5 * table.iloc[1, 2]


@pytest.mark.parametrize(
    ("vol", "dist", "first"), [("egarch", "t", 2), ("egarch", "jsu", 2), ("raw-egarch", "normal", 3)]
)
def test_a_shortfall_that_does_not_exist_is_infinite(vol, dist, first, returns):
    result = gf.arch_model(returns, vol=vol, o=1, dist=dist).fit()
    with pytest.warns(gf.RiskWarning, match=f"From {first} dates ahead"):
        table = gf.risk.forecast(result, 4, 0.01, seed=0, simulations=5000)
    assert list(np.isinf(table["expected_shortfall"])) == [step >= first for step in range(1, 5)]
    assert np.isfinite(table["value_at_risk"]).all()


@pytest.mark.filterwarnings("error")
def test_thin_tails_keep_the_egarch_shortfall(returns):
    for dist in ("ged", "nig"):
        result = gf.arch_model(returns, vol="egarch", o=1, dist=dist).fit()
        assert np.isfinite(gf.risk.forecast(result, 3, simulations=5000)).all(axis=None)


def test_sizes_are_checked(returns):
    result = gf.arch_model(returns).fit()
    for arguments, message in [
        ({"horizon": 0}, "horizon"),
        ({"horizon": 5, "simulations": 100}, "simulations=1000"),
        ({"horizon": 10**6}, "limit"),
        ({"x": [1.0]}, "no such"),
    ]:
        with pytest.raises(ValueError, match=message):
            gf.risk.forecast(result, **arguments)


def test_delta_interval_has_the_iid_normal_closed_form():
    y = np.random.default_rng(0).normal(1, 2, 2000)
    result = gf.arch_model(y, vol="constant").fit(cov_type="classic")
    table = gf.risk.confidence_interval(result, 0.01, "value_at_risk")
    error = y.std() * np.sqrt((1 + stats.norm.ppf(0.01) ** 2 / 2) / 2000)
    np.testing.assert_allclose((table["upper"] - table["lower"]) / 2, 1.959964 * error, rtol=1e-5)


def test_the_two_interval_methods_agree(returns):
    result = gf.arch_model(returns, mean="ar", lags=1, dist="apd").fit(fixed={"apd_alpha": 0.55})
    delta, drawn = (
        gf.risk.confidence_interval(result, method=method, seed=0) for method in ("delta", "simulation")
    )
    assert delta["estimate"].equals(gf.risk.expected_shortfall(result).rename("estimate"))
    assert (drawn["std_err"] / delta["std_err"]).median() == pytest.approx(1, abs=0.15)
    tomorrow = gf.risk.confidence_interval(result, next_date=True).iloc[0]
    assert tomorrow["lower"] < tomorrow["estimate"] == gf.risk.forecast(result).iloc[1, 1] < tomorrow["upper"]
    with pytest.raises(ValueError, match="covariance"):
        gf.risk.confidence_interval(univariate.ZeroMean(returns).fix([1.0]))


@pytest.mark.parametrize("method", ["filtered", "hull-white"])
def test_historical_simulation_uses_past_residuals_only(method, returns):
    result = gf.arch_model(returns).fit()
    forecasts, volatility = gf.risk.historical(result, method, window=400), result.conditional_volatility
    mean = result.params["mu"] if method == "filtered" else 0.0
    past = np.sort(((returns - mean) / volatility).iloc[500:900])

    def located(z):
        return pytest.approx(mean + volatility.iloc[900] * z)

    assert forecasts.value_at_risk(0.01).iloc[900] == located(past[3])
    assert forecasts.value_at_risk(0.01, "short").iloc[900] == located(past[-4])
    assert forecasts.expected_shortfall(0.00625).iloc[900] == located((past[0] + past[1] + past[2] / 2) / 2.5)
    rank = np.sum(past <= (returns.iloc[900] - mean) / volatility.iloc[900])
    assert forecasts.pit().iloc[900] == pytest.approx((rank + 0.5) / 401)
    assert forecasts.kurtosis.iloc[900] == pytest.approx(stats.kurtosis(past, fisher=False))
    assert forecasts.pit().isna().sum() == 250 and forecasts.logpdf().isna().all()
