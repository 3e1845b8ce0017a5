"""What `Combination` does beyond the shared contract."""

import arch
import numpy as np
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import integrate, optimize
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli


def members(y):
    return {
        "t": gf.arch_model(y, mean="ar", lags=2, vol="gjr", dist="skewt"),
        "plain": arch.arch_model(y),
        "acd": gf.ACD(y, moving=["lambda"]),
    }


WEIGHTS = {"acd": 0.2, "t": 0.5, "plain": 0.3}


@pytest.fixture(scope="module")
def result(returns):
    return gf.Combination(members(returns), WEIGHTS).fit(last_obs=1400, show_warning=False)


@pytest.mark.parametrize("side", ["long", "short"])
def test_the_figures_are_the_mixtures_own(result, side):
    last = {label: gf.risk.predictive(each)._after(1499) for label, each in result.members.items()}
    sign = 1 if side == "long" else -1

    def tail(x):
        return sum(WEIGHTS[k] * (own.cdf if sign > 0 else own.sf)(sign * x).item() for k, own in last.items())

    var = optimize.brentq(lambda x: tail(x) - 0.025, -20, 0, xtol=1e-12)
    es = var - integrate.quad(tail, -np.inf, var, epsabs=1e-9)[0] / 0.025
    pooled = gf.risk.predictive(result)
    assert pooled.value_at_risk(0.025, side).iloc[-1] == pytest.approx(sign * var, rel=1e-9)
    assert pooled.expected_shortfall(0.025, side).iloc[-1] == pytest.approx(sign * es, rel=1e-6)


def test_it_starts_where_its_last_member_does(result):
    density = sum(
        WEIGHTS[k] * np.exp(gf.risk.predictive(each).logpdf()) for k, each in result.members.items()
    )
    assert_series_equal(gf.risk.predictive(result).logpdf(), np.log(density))
    assert result.nobs == 1398 and result.weights.iloc[:2].isna().all(axis=None)
    assert result.params["t.eta"] == result.members["t"].params["eta"]


def test_weights_by_performance_follow_a_plain_loop(returns):
    models = {"t": gf.arch_model(returns, dist="t"), "normal": gf.arch_model(returns)}
    result = gf.Combination(models, "performance").fit()
    scores = np.column_stack([gf.risk.predictive(each).logpdf() for each in result.members.values()])
    total, expected = np.zeros(2), []
    for row in scores:
        expected.append(np.exp(total) / np.exp(total).sum())
        total = 0.99 * total + np.maximum(row - row.max(), -5)
    np.testing.assert_allclose(result.weights, expected, atol=1e-12)


def test_a_model_combined_with_itself_is_that_model(returns):
    model = gf.arch_model(returns, dist="t")
    alone, twice = model.fit(), gf.Combination({"a": model, "b": model}).fit()
    assert_frame_equal(gf.risk.forecast(twice), gf.risk.forecast(alone))
    np.testing.assert_allclose(twice.param_cov, np.tile(alone.param_cov, (2, 2)), rtol=1e-6)
    ours, theirs = (gf.risk.confidence_interval(each, seed=0).iloc[-1] for each in (twice, alone))
    np.testing.assert_allclose(ours, theirs, rtol=0.02)
    ours, theirs = (gf.diagnostics.news_impact(each) for each in (twice, alone))
    np.testing.assert_allclose(ours, theirs)


def test_a_members_options_and_alerts_go_by_its_label(returns):
    stiff = (gf.arch_model(returns), {"fixed": {"alpha[1]": 0.0}})
    model = gf.Combination({"stiff": stiff, "auto": gf.auto_model(returns)})
    with pytest.warns(gf.FitWarning, match="stiff: The forecast ignores the market"):
        result = model.fit()
    assert np.isnan(result.std_err["stiff.alpha[1]"]) and result.num_params == 10
    with pytest.warns(gf.RiskWarning, match="stiff: "):
        gf.risk.forecast(result)
    with pytest.warns(gf.FitWarning):
        assert "stiff: " in gf.backtest(model, 1400, 100).doubts["reason"].iloc[0]


def test_the_layers_above_take_it(returns, result):
    assert gf.diagnostics.residual_tests(result)["pvalue"].between(0, 1).any()

    def model(y):
        return gf.Combination({"t": gf.arch_model(y, dist="t"), "auto": gf.auto_model(y)})

    periods = gf.backtest(model(returns), 1400, 50, horizon=10, seed=0).predictive
    expected = gf.risk.forecast(model(returns[:1400]).fit(), 10, 0.05, seed=0).loc[
        (10, 0.05), "value_at_risk"
    ]
    assert periods.value_at_risk(0.05).iloc[0] == pytest.approx(expected, rel=0.05)


def test_a_store_tells_combinations_apart(returns, tmp_path):
    def build(dist, weights):
        return lambda y: gf.Combination({"a": gf.arch_model(y), "b": gf.arch_model(y, dist=dist)}, weights)

    specs = [build("t", "equal"), build("ged", "equal"), build("t", [0.9, 0.1])]
    assert gf.fit_many(returns.to_frame(), specs, 1, tmp_path).table["loglikelihood"].nunique() == 3
    assert len(list(tmp_path.glob("*.json"))) == 3


@pytest.mark.parametrize(
    ("change", "weights", "words"),
    [
        (lambda y: {"b": gf.arch_model(y / 100)}, "equal", "'a' and 'b' hold different returns"),
        (lambda y: {"b": gf.arch_model(y.reset_index(drop=True))}, "equal", "hold different returns"),
        (lambda y: {"b": gf.arch_model(y).fit()}, "equal", "Pass result.model"),
        (lambda y: {"b": gf.arch_model(y, x=y.abs().rename("v"), mean="ls")}, "equal", "has regressors"),
        (lambda y: {"b": (gf.arch_model(y), {"last_obs": 900})}, "equal", "its own last_obs"),
        (lambda y: {"b": (gf.auto_model(y), {"init": "sample"})}, "equal", "takes no init"),
        (lambda y: {}, "equal", "two or more"),
        (lambda y: {"b": gf.auto_model(y)}, "best", "'equal', 'performance'"),
        (lambda y: {"b": gf.auto_model(y)}, [0.5, 0.6], "add up to 1.1"),
        (lambda y: {"b": gf.auto_model(y)}, [1.0, 0.0], "'b' must be positive"),
        (lambda y: {"b": gf.auto_model(y)}, {"a": 0.5, "c": 0.5}, "name each model once"),
    ],
)
def test_bad_input(returns, change, weights, words):
    with pytest.raises(ValueError, match=words):
        gf.Combination({"a": gf.arch_model(returns), **change(returns)}, weights)


def test_the_command_line_names_members(returns, tmp_path):
    returns.rename("return").to_csv(path := tmp_path / "returns.csv")

    def run(*flags):
        return CliRunner().invoke(cli.make_app(), ["fit", str(path), "--model", "combination", *flags])

    assert (
        "raw-egarch-gtl-real.omega"
        in run("--members", "raw-egarch-gtl-real,auto", "--shares", ".7,.3").stdout
    )
    assert "as in tgarch-t" in " ".join(run("--members", "auto,other").output.split())


def test_an_accepted_alert_stays_with_its_own_member(returns, tmp_path):
    early = returns.iloc[:1400]
    stiff = (gf.arch_model(early), {"fixed": {"alpha[1]": 0.0}})
    result = gf.Combination({"stiff": stiff, "auto": gf.auto_model(early)}).fit(show_warning=False)
    gf.save(result, tmp_path / "fit.json")
    with gf.accept_alerts("ignores-market"):
        loaded = gf.load(tmp_path / "fit.json")
    longer = loaded.extend(returns.iloc[1400:])
    assert [(alert.code, alert.accepted) for alert in longer.alerts] == [("ignores-market", True)]
    assert not longer.members["auto"].alerts
