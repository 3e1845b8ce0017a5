"""Plain historical simulation, against NumPy's rolling quantiles."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli

Y = gf.datasets.load("sp500")[-900:].round(2)  # with ties
WINDOWS = np.lib.stride_tricks.sliding_window_view(Y.to_numpy(), 250)


def quantiles(level, windows=WINDOWS):
    return np.quantile(windows, level, axis=1, method="inverted_cdf")


def test_each_date_has_the_window_before_it():
    found, past = gf.risk.predictive(gf.historical_simulation(Y).fit()), WINDOWS[:-1]
    assert found.value_at_risk()[:250].isna().all()
    assert_allclose(found.value_at_risk(0.01)[250:], quantiles(0.01, past))
    assert_allclose(found.value_at_risk(0.05, "short")[250:], -quantiles(0.05, -past))
    assert_allclose(found.expected_shortfall(0.02)[250:], np.sort(past)[:, :5].mean(axis=1))
    assert_allclose(found.expected_shortfall(0.02, "short")[250:], np.sort(past)[:, -5:].mean(axis=1))
    assert_allclose(found.volatility[250:], past.std(axis=1))
    assert_allclose(found.kurtosis[250:], stats.kurtosis(past, axis=1, fisher=False))
    assert_allclose(found.pit()[250:], ((past <= Y.to_numpy()[250:, None]).sum(axis=1) + 0.5) / 251)


def test_the_dates_ahead():
    result = gf.historical_simulation(Y).fit(first_obs=100)
    table = gf.risk.forecast(result, 2, 0.05, seed=0)
    assert table.iloc[0, 0] == pytest.approx(quantiles(0.05)[-1])
    pairs = np.add.outer(WINDOWS[-1], WINDOWS[-1])
    assert table.iloc[1, 0] == pytest.approx(np.quantile(pairs, 0.05), rel=0.02)
    money = gf.risk.forecast(result, levels=0.02, value=100.0, units="percent-log")
    worst = 100 * np.expm1(np.sort(WINDOWS[-1])[:5] / 100).mean()
    assert np.isclose(money.iloc[0], worst).any()


@pytest.mark.parametrize("scheme", ["rolling", "expanding"])
def test_a_backtest_and_its_rival(scheme, tmp_path):
    run = gf.backtest(gf.historical_simulation(Y), 400, 70, scheme=scheme)
    gf.save(run, tmp_path / "run.json")
    for each in run, gf.load(tmp_path / "run.json"):
        assert_allclose(gf.risk.value_at_risk(each, 0.01), quantiles(0.01)[150:-1])
    rival = gf.backtest(gf.arch_model(Y, mean="zero", vol="ewma"), 400, 70)
    assert gf.compare({"plain": run, "ewma": rival}, level=0.025)["fz0_loss"].notna().all()


def test_refusals():
    with pytest.raises(ValueError, match="at least 60 longer"):
        gf.historical_simulation(Y[:200]).fit()
    with pytest.raises(ValueError, match="needs at least 260"):
        gf.risk.forecast(gf.historical_simulation(Y[:200]).fix([]))
    with pytest.raises(ValueError, match="at least 10 longer"):
        gf.backtest(gf.historical_simulation(Y), 250)
    with pytest.raises(ValueError, match="the model's or the backtest's"):
        gf.backtest_many(Y.to_frame(), [{"model": "historical", "window": 500}])
    with pytest.raises(ValueError, match="all the same"):
        gf.historical_simulation(pd.Series([1.0, -1.0, 0.5, 0.5, 0.5, *Y]), 3).fit().summary()


@pytest.mark.slow
def test_specifications_and_the_command_line(tmp_path):
    batch = gf.fit_many(Y.to_frame(), [{"model": "historical", "window": 200}], 1)
    assert batch.table["value_at_risk[0.01]"].iloc[0] == pytest.approx(np.sort(Y[-200:])[1])
    Y.to_csv(file := tmp_path / "returns.csv")
    for command in (
        ["backtest", "--model=historical", "--window=700", "--report", str(tmp_path / "page.html")],
        ["compare", "--vol=historical,ewma", "--window=700"],
        ["risk", "--model=historical"],
    ):
        run = CliRunner().invoke(cli.make_app(), [*command, str(file), "--lookback=300"])
        assert run.exit_code == 0, run.output
    assert f"{np.sort(Y[-300:])[2]:.4f}" in run.stdout
