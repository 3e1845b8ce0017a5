"""RiskMetrics' variances and covariances, against plain recursions."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli

MARGINS = {"vol": "ewma", "mean": "zero"}


def panel(dates, assets):
    rng = np.random.default_rng(0)
    values = rng.standard_t(8, (dates, assets)) + rng.standard_normal((dates, 1))
    values *= np.linspace(3, 0.5, dates)[:, None]
    return pd.DataFrame(values, pd.bdate_range("2010-01-01", periods=dates)).add_prefix("a")


def riskmetrics(returns):
    matrix = np.zeros((returns.shape[1],) * 2)
    for row in returns.to_numpy():
        matrix = 0.94 * matrix + 0.06 * np.outer(row, row)
    return matrix


def test_the_variance_has_no_parameter_and_no_alert():
    y = gf.datasets.load("sp500")
    result = gf.arch_model(y, **MARGINS).fit()
    assert result.params.empty and not result.alerts
    assert_allclose(gf.risk.variance_forecast(result, 10), y.pow(2).ewm(alpha=0.06).mean().iloc[-1])
    table = gf.risk.forecast(result, 10, 0.01, seed=0, simulations=20_000)
    assert 3 < table.iloc[-1, 0] / table.iloc[0, 0] < 3.6


@pytest.mark.parametrize("mean", [{}, {"mean": "ar", "lags": 1, "ma": 1}])
def test_the_compiled_variance_agrees_with_archs(mean):
    class Numerical(gf.EWMAVariance):
        pass

    y = gf.datasets.load("sp500")[-1500:]
    ours, other = (gf.arch_model(y, vol=vol, dist="t", **mean).fit() for vol in ("ewma", Numerical()))
    assert_allclose(ours.params, other.params, rtol=1e-3)
    assert_allclose(ours.std_err, other.std_err, rtol=1e-2)


@pytest.mark.parametrize("assets", [2, 5, 200])
def test_the_covariance_is_riskmetrics(assets, tmp_path):
    returns = panel(700, assets)
    model, expected = gf.DCC(returns, MARGINS, dynamics="ewma"), riskmetrics(returns)
    for result in model.fit(n_jobs=1), model.fix({}, last_obs=600):
        assert_allclose(result.covariance(), expected, atol=1e-10)
        assert result.num_params == 0 and "EWMA" in str(result.summary())
    table = gf.risk.forecast(result.portfolio(np.ones(assets) / assets), 10, 0.01, seed=0, simulations=4000)
    assert table.iloc[0, 0] == pytest.approx(-2.326348 * expected.mean() ** 0.5)
    assert 2.8 < table.iloc[-1, 0] / table.iloc[0, 0] < 3.8
    gf.save(result, tmp_path / "fit.json")
    assert_allclose(gf.load(tmp_path / "fit.json").covariance(), expected, atol=1e-10)


def test_a_singular_matrix_has_a_root():
    from garchflex.models.multivariate.dependence import root_of

    root = root_of(matrix := riskmetrics(panel(20, 50)))
    assert_allclose(root @ root.T, matrix, atol=1e-10)


@pytest.mark.parametrize("margins", [MARGINS, {}])
def test_a_holiday_barely_moves_the_correlations(margins):
    returns = panel(1500, 3)
    whole = gf.DCC(returns, margins, dynamics="ewma").fit(show_warning=False).correlation()
    returns.iloc[-5, 0] = np.nan
    gapped = gf.DCC(returns, margins, dynamics="ewma").fit(show_warning=False).correlation()
    assert_allclose(gapped, whole, atol=0.08)


@pytest.mark.parametrize("family", [gf.DCC, gf.CopulaGARCH])
def test_only_nu_is_estimated(family):
    model = family(panel(600, 3), MARGINS | {"dist": "t"}, "t", "ewma")
    result = model.fit()
    assert list(result.params.index) == ["nu"] and result.std_err["nu"] > 0 and not result.convergence_flag
    assert gf.backtest(model.portfolio([0.5, 0.3, 0.2]), 580, 10).failures.empty


def test_the_command_line(tmp_path):
    panel(600, 2).to_csv(file := tmp_path / "returns.csv", index_label="date")
    (weights := tmp_path / "weights.csv").write_text("asset,weight\na0,0.5\na1,0.5\n")
    command = ["portfolio", str(file), "--weights", str(weights)]
    flags = ["--vol=ewma", "--mean=zero", "--dist=normal", "--joint=normal", "--dynamics=ewma"]
    assert "EWMA" in CliRunner().invoke(cli.make_app(), command + flags, catch_exceptions=False).stdout
    (other := tmp_path / "other.csv").write_text("kept")
    for flag in ("--bars", "--implied"):
        run = CliRunner().invoke(cli.make_app(), [*command, flag, str(other), "--output", str(other)])
        assert "overwrite" in run.output + str(run.exception) and other.read_text() == "kept"
