"""Portfolios whose weights move, or whose assets trade on different days."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import garchflex as gf
from tests.portfolio import plain
from tests.portfolio.plain import WEIGHTS

pytestmark = pytest.mark.filterwarnings("error::garchflex.RiskWarning")

STILL = {"mean": "zero", "vol": "constant"}


def with_a_coin(days=1200):
    """Two funds on weekdays, and a coin on every day, all with constant variances."""
    rng, index = np.random.default_rng(4), pd.date_range(end="2024-05-31", periods=days)
    y = pd.DataFrame(rng.standard_normal((days, 3)) * [1, 1.5, 4], index, ["a", "b", "coin"])
    y.loc[index.day_of_week > 4, ["a", "b"]] = np.nan
    return y


@pytest.fixture(scope="module")
def book():
    return gf.DCC(with_a_coin(), STILL, dynamics="constant").portfolio({"a": 0.58, "b": 0.4, "coin": 0.02})


def test_the_traffic_light_counts_trading_days(book, tmp_path):
    study = gf.backtest(book, 600, 200)
    gf.save(study, tmp_path / "study.json")
    hits = study.predictive.returns < gf.risk.value_at_risk(study, 0.05)
    expected = hits[hits.index.day_of_week < 5][-250:].sum()
    assert expected != hits[-250:].sum()
    for each in (study, gf.load(tmp_path / "study.json")):
        light = each.tests(0.05).loc[0.05, "traffic_light"]
        assert light["statistic"] == expected and light["exact_pvalue"] == pytest.approx(light["pvalue"])
        assert "last 250 trading days" in str(each.summary()) and each.doubts.empty


@pytest.mark.slow
def test_a_period_is_simulated_with_its_own_trading_days_and_weights():
    y = with_a_coin(700)
    weights = pd.DataFrame({"a": [1.0, 0.2, 0.5], "coin": [0.02, 0.0, 0.3]}, y.index[[0, 633, 665]])
    model = gf.DCC(y, STILL, dynamics="constant").portfolio(weights)
    # With constant variances, a period's is the sum of its dates'.
    daily = gf.backtest(model, 600, scheme="fixed").predictive.volatility
    periods = gf.backtest(model, 600, scheme="fixed", horizon=10, simulations=40_000).predictive.volatility
    assert_allclose(
        periods, np.sqrt((daily.to_numpy()[: 10 * periods.size] ** 2).reshape(-1, 10).sum(axis=1)), rtol=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("cut", [0, 2], ids=["from friday", "from wednesday"])
@pytest.mark.parametrize(("coin", "horizon", "returns"), [(0.2, 10, (10, 14)), (2.0, 14, (10, 14))])
def test_days_ahead_hold_each_assets_own_returns(cut, coin, horizon, returns):
    y = with_a_coin()
    result = gf.DCC(y[: len(y) - cut], STILL, dynamics="constant").fit()
    (own, shared), (_, coins) = result.covariance().loc[["a", "coin"], ["a", "coin"]].to_numpy()
    variance = returns[0] * (own + 2 * coin * shared) + returns[1] * coin**2 * coins
    table = gf.risk.forecast(
        result.portfolio({"a": 1, "coin": coin}), horizon, 0.05, seed=1, simulations=60_000
    )
    assert table["value_at_risk"].iloc[-1] == pytest.approx(-1.6449 * variance**0.5, rel=0.015)


def test_mondays_weights_are_next_on_a_friday_though_a_coin_trades_between():
    weights = pd.DataFrame({"a": [1.0, 0.1], "coin": 0.02}, pd.to_datetime(["2000-01-01", "2024-06-03"]))
    assert gf.DCC(with_a_coin(), STILL, dynamics="constant").fit().portfolio(weights).weights["a"] == 0.1


def test_days_ahead_follow_the_weights_that_are_planned():
    y = plain.panel()
    result = gf.DCC(y, STILL, dynamics="constant").fit()
    weights = pd.DataFrame([WEIGHTS, 3 * WEIGHTS], [y.index[0], y.index[-1] + 16 * y.index.freq])
    var = gf.risk.forecast(result.portfolio(weights), 20, 0.05, seed=1, simulations=60_000)["value_at_risk"]
    assert var.iloc[-1] / var.iloc[0] == pytest.approx((15 + 5 * 9) ** 0.5, rel=0.015)


def test_cutting_the_weights_is_no_collapse(tmp_path):
    y = plain.panel()
    weights = pd.DataFrame([WEIGHTS, 0.02 * WEIGHTS, 3 * WEIGHTS], y.index[[0, 600, 680]])
    studies = {
        dist: gf.backtest(gf.DCC(y, dist=dist).portfolio(weights), 500, 100) for dist in ("normal", "t")
    }
    gf.save(studies["t"], tmp_path / "study.json")
    assert not gf.compare(studies | {"t": gf.load(tmp_path / "study.json")})["note"].any()
    assert np.isfinite(gf.risk.historical(plain.fitted("t").portfolio(weights)).value_at_risk().iloc[-1])
    periods = gf.backtest(gf.DCC(y).portfolio(weights), 300, 200, horizon=5, scaling="sqrt")
    assert np.isfinite(gf.risk.value_at_risk(periods)).all()
    small = plain.fitted("t").portfolio(0.02 * WEIGHTS)
    assert not gf.risk.forecast(small, value=1e6, units="percent-simple").attrs["doubts"]


def test_a_small_holding_whose_volatility_collapses_is_named(recwarn):
    y = plain.panel()
    y.iloc[600:, 2] *= 12
    margins = {"a": {}, "b": {}, "c": STILL}
    studies = {
        name: gf.backtest(gf.DCC(y, each).portfolio({"a": 1, "c": 0.01}), 500, scheme="fixed")
        for name, each in (("stuck", margins), ("moving", None))
    }
    notes = gf.compare(studies)["note"]
    assert notes["stuck"].startswith("Ranked last. Column 'c': The volatility collapses")


def test_the_square_root_of_time_counts_each_kind_of_day(book):
    # With constant variances, a period's is the sum of its dates'.
    daily = gf.backtest(book, 600, scheme="fixed").predictive.volatility
    periods = gf.backtest(book, 600, scheme="fixed", horizon=10, scaling="sqrt").predictive.volatility
    assert (periods.index.day_of_week > 4).any()
    assert_allclose(periods[1:], np.sqrt((daily.to_numpy() ** 2).reshape(-1, 10).sum(axis=1))[1:])
