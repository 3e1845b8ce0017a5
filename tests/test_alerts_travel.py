"""An alert about a fit or a forecast reaches everything that is built on it, and sound fits stay quiet."""

import json
import warnings

import arch
import numpy as np
import pandas as pd
import pytest
from arch import univariate
from scipy import integrate
from typer.testing import CliRunner

import garchflex as gf
from garchflex.cli import app
from garchflex.models.table import quiet_forecaster

pytestmark = pytest.mark.filterwarnings("error::garchflex.RiskWarning")
FLAT = "ignores the market"


def said(action):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = action()
    return value, [str(each.message) for each in caught]


def around(series, date, before, after=0):
    position = series.index.get_loc(date)
    return 100 * series.iloc[position - before : position + after]


@pytest.fixture(scope="module")
def dow(reference):
    return reference("dow30_returns")


@pytest.fixture(scope="module")
def noise():
    """Large and small returns take turns, so that no shock foretells another."""
    rng = np.random.default_rng(3)
    values = rng.normal(size=700) * np.resize([1.3, 0.8], 700)
    values[np.r_[588:600, 688:700]] *= 0.2  # so that a flat forecast ends far from the market
    return pd.Series(values, pd.bdate_range("2001-01-01", periods=700, name="date"), name="return")


@pytest.fixture(scope="module")
def collapsed(dow):
    y = around(dow["C"], "1997-01-31", 1000, 125)
    return said(lambda: gf.backtest(gf.arch_model(y, vol="egarch", o=1, dist="t"), refit_every=125))


def test_a_backtest_warns_once_of_each_cause_and_keeps_its_alerts(collapsed, tmp_path):
    backtest, messages = collapsed
    message = " ".join(messages)
    assert len(set(messages)) == len(messages) == len(backtest.alerts)
    first_gain = backtest.predictive._value_at_risk(0.01, "long").gt(0).idxmax()
    assert "1 of 1 fit(s)" in message and "collapses" in message and f"{first_gain:%Y-%m-%d}" in message
    assert list(backtest.doubts.index) == [pd.Timestamp("1997-01-31")]
    assert "invertible" in backtest.doubts["reason"].iloc[0]
    assert "invertible" in str(backtest.summary()) and "collapses" in backtest._repr_html_()
    with pytest.warns(
        gf.RiskWarning, match=f"gain, not a loss, on 38 dates, the first at {first_gain.date()}"
    ):
        backtest.predictive.value_at_risk(0.01)
    gf.save(backtest, tmp_path / "saved.json")
    loaded, again = said(lambda: gf.load(tmp_path / "saved.json"))
    assert all(each in " ".join(again) for each in messages)
    pd.testing.assert_frame_equal(loaded.doubts, backtest.doubts)


@pytest.mark.parametrize("loss", ["fz0", "tick", "quadratic", "log"])
def test_a_broken_model_is_ranked_last_and_costs_the_others_nothing(collapsed, loss):
    y = collapsed[0].predictive.returns
    sound = {f"{size}": gf.Predictive(y, 0.0, size, gf.Normal()) for size in (2.0, 2.5)}
    exploded = gf.Predictive(y, 0.0, np.r_[np.full(100, 2.0), np.full(25, 900.0)], gf.Normal())
    with pytest.warns(gf.RiskWarning, match="Ranked last"):
        table = gf.compare({"collapsed": collapsed[0], "exploded": exploded, **sound}, loss=loss)
    assert list(table.index[2:]) == ["collapsed", "exploded"] and list(table["rank"][2:]) == [3, 4]
    assert "collapses" in table.loc["collapsed", "note"] and "explodes" in table.loc["exploded", "note"]
    assert not table["in_mcs"][2:].any()
    pd.testing.assert_frame_equal(table[:2], gf.compare(sound, loss=loss))


def test_an_infinite_score_is_never_ranked_in_silence(returns):
    y, bounded = returns[:300].copy(), (0.1, 0.0)
    y.iloc[200] = -9.0
    models = {
        "bounded": gf.Predictive(y, 0.0, 0.7, gf.GTL(), bounded),
        "normal": gf.Predictive(y, 0, 1, gf.Normal()),
    }
    with pytest.warns(gf.RiskWarning, match=f"{y.index[200].date()}.*-inf"):
        gf.compare(models)
    fits = {"bounded": gf.arch_model(y, vol="constant", dist="gtl").fix([0, 0.49, *bounded])}
    with pytest.warns(gf.RiskWarning, match="Ranked last"):
        table = gf.compare(fits | {"t": gf.arch_model(y, vol="constant", dist="t").fit()})
    assert list(table.index) == ["t", "bounded"]


def test_a_backtest_that_starts_late_is_ranked_last(returns):
    y = pd.concat([returns[:250] * 0, returns[250:600]])
    late, _ = said(lambda: gf.backtest(gf.arch_model(y), 250, 175))
    whole = gf.Predictive(y[250:], 0.0, 0.7, gf.Normal())
    table, _ = said(lambda: gf.compare({"late": late, "whole": whole}))
    assert list(table.index) == ["whole", "late"] and "no forecast for the first 175" in table["note"]["late"]


@pytest.mark.parametrize(
    "build",
    [
        *(
            lambda y, vol=vol: gf.arch_model(y, vol=vol)
            for vol in ("garch", "gjr", "tgarch", "nagarch", "arch", "egarch")
        ),
        lambda y: gf.arch_model(y, vol="harch", p=[1]),
        lambda y: gf.arch_model(y / 100, variance_x=np.random.default_rng(0).uniform(size=y.size)),
        lambda y: gf.ACD(y, moving=["lambda"]),
    ],
)
def test_a_model_with_no_shock_term_says_so(build, noise):
    result, messages = said(build(noise).fit)
    for each in (messages, said(lambda: gf.risk.value_at_risk(result))[1]):
        assert any(FLAT in message and "Use a longer sample" in message for message in each)


def test_a_sample_that_ends_in_a_crisis_is_not_taken_for_flat(dow):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        result = gf.arch_model(dow["C"], dist="t").fit()
    assert result.params["alpha[1]"] > 0.05 and not any(FLAT in note for note in result.notes)


def test_the_way_out_follows_the_market(dow):
    y = around(dow["BAC"], "2007-07-11", 1000, 125)
    with pytest.warns(gf.RiskWarning, match=FLAT):
        gf.risk.predictive(gf.arch_model(y).fit(last_obs=1000, show_warning=False))
    ewma = gf.arch_model(y, vol="igarch").fit(last_obs=1000, fixed={"omega": 0, "alpha[1]": 0.06})
    assert gf.risk.predictive(ewma).volatility[1000:].mean() == pytest.approx(y[1000:].std(), rel=0.15)


def test_a_variance_that_is_meant_to_be_constant_or_follows_a_regressor_is_not_flat(noise):
    size = np.repeat([0.5, 2.0] * 7, 50)
    assert not gf.arch_model(noise, vol="constant").fit().notes
    assert FLAT not in " ".join(gf.arch_model(noise * size, variance_x=size**2).fit().notes)


@pytest.mark.parametrize("family", ["garch", "arcld"])
def test_alerts_reach_all_that_is_built_on_a_fit(family, noise, tmp_path):
    build, options = (gf.arch_model, {}) if family == "garch" else (gf.ARCLD, {"method": "mle"})
    result = build(noise[:600]).fit(show_warning=False, **options)
    gf.save(result, tmp_path / "fit.json")
    batch, messages = said(lambda: gf.fit_many(noise.to_frame(), [(build, options)], n_jobs=1))
    assert len(messages) == len(batch.doubts) == 1 and FLAT in messages[0]
    gf.save(batch, tmp_path / "batch.json")
    gf.save(said(lambda: gf.risk.predictive(result))[0], tmp_path / "predictive.json")
    for action in (
        lambda: result.extend(noise[600:]),
        lambda: gf.risk.expected_shortfall(result),
        lambda: gf.risk.historical(result),
        lambda: gf.risk.confidence_interval(result),
        lambda: gf.backtest(build(noise), 600, 50, **options),
        lambda: gf.backtest(build(noise), 600, 50, historical="filtered", **options),
        *(lambda name=name: gf.load(tmp_path / f"{name}.json") for name in ("fit", "batch", "predictive")),
    ):
        assert sum(FLAT in message for message in said(action)[1]) == 1


@pytest.mark.slow
def test_the_command_line_shows_alerts(noise, tmp_path):
    def run(*arguments):
        with warnings.catch_warnings():
            warnings.simplefilter("always")
            return CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)

    noise.to_csv(file := tmp_path / "returns.csv")
    rolling = ("--window", 600, "--refit-every", 50)
    outcome = run("backtest", file, *rolling, "--report", tmp_path / "report.html", "--format", "json")
    assert outcome.exit_code == 0 and outcome.stderr.count("warning:") == 1
    assert len(json.loads(outcome.stdout)["doubts"]) == 2
    assert (tmp_path / "report.html").read_text("utf-8").count(FLAT) == 3
    for command in (["fit"], ["risk"], ["batch", "--jobs", 1], ["compare", "--dist", "normal,t", *rolling]):
        outcome = run(command[0], file, *command[1:])
        assert FLAT in " ".join(outcome.stdout.split()) and FLAT in outcome.stderr
    assert "--o 1" in run("fit", file, "--vol", "egarch").stdout
    assert "leverage" not in run("fit", file, "--vol", "egarch", "--o", 1).stdout


@pytest.mark.parametrize(("omega", "word"), [(-0.08, "collapses"), (0.08, "explodes")])
def test_a_volatility_that_breaks_down_is_named_with_its_first_date(omega, word, noise):
    # The log-variance moves by omega a day, so it is sound on the sample of 20, and 4 times off by day 35.
    result = gf.arch_model(noise[:20], vol="egarch", mean="zero").fix([omega, 1e-9, 1.0], backcast=1.0)
    longer, (message,) = said(lambda: result.extend(noise[20:200]))
    first = pd.Timestamp(message.partition("the first at ")[2][:10])
    assert word in message and 30 <= noise.index.get_loc(first) <= 50
    for action in (longer.forecast, lambda: gf.risk.forecast(longer), lambda: gf.risk.value_at_risk(longer)):
        assert any(word in each and str(first.date()) in each for each in said(action)[1])


def test_real_crashes_and_calms_are_not_faults(dow, sp500):
    for y in (100 * dow["AIG"], 100 * dow["PG"], sp500):
        assert gf.risk.value_at_risk(gf.arch_model(y, dist="t").fix([0.05, 0.02, 0.08, 0.91, 6])).max() < 0


def test_a_var_that_is_a_gain(returns):
    result = gf.arch_model(returns[:300]).fix([0.5, 0.02, 0.08, 0.88])
    with pytest.warns(gf.RiskWarning, match=r"long 1% VaR is a gain, not a loss, .* at \d+ dates ahead"):
        gf.risk.forecast(result, 40, 0.01, seed=0, simulations=2000)
    assert gf.risk.value_at_risk(result, 0.5).min() > 0  # the median may be a gain


def test_an_explosive_model(sp500):
    result = gf.arch_model(sp500.iloc[2000:3000], vol="gjr", dist="skewt").fit()
    assert "explosive: its persistence is 1.0020" in result.alerts[0] and result.alerts[0].severity == "info"
    given = result.model.fix(result.params)
    gf.risk.forecast(given)
    for action in (
        lambda: gf.risk.forecast(given, 5, seed=0, simulations=2000),
        lambda: given.forecast(horizon=5),
    ):
        with pytest.warns(gf.RiskWarning, match="beyond one date. The model is explosive"):
            action()
    mixture = gf.MixtureGARCH(sp500[:300], "normal").fix([0, 0.5, 0, 0.02, 0.1, 0.9, 0.02, 0.12, 0.9])
    with pytest.warns(gf.RiskWarning, match="explosive.*1.1000"):
        gf.risk.forecast(mixture, 2, seed=0, simulations=2000)


def test_ar_roots(reference, sp500):
    with pytest.warns(gf.FitWarning, match="not stationary.*1.00002"):
        gf.arch_model(reference("nikkei_returns").iloc[1:], mean="ar", lags=1, ma=1, dist="t").fit()
    for ar, ma, cancels in [(0.0, 0.0, True), (0.7, -0.3, False)]:
        source = gf.arch_model(None, mean="ar", lags=1, ma=1, dist=gf.Normal(seed=2))
        y = source.simulate([0.0, ar, ma, 0.05, 0.1, 0.85], 1000)["data"]
        result = gf.arch_model(y, mean="ar", lags=1, ma=1).fit(show_warning=False)
        assert ("cancel" in " ".join(result.notes)) == cancels


@pytest.mark.parametrize(("dist", "first"), [("skewt", 2), ("tgc", None), ("apd", 3)])
def test_one_rule_says_where_the_shortfall_is_infinite(dist, first, sp500):
    model = gf.ACD(sp500[-1500:], "egarch", dist, "piecewise")
    shape = {"skewt": [6.0, -0.1], "tgc": [-0.1, 0.3], "apd": [0.5, 1.5]}[dist]
    coefficients = model._dynamics.constant(np.array(shape), [0.0, 0.0])
    coefficients[[2, 6]] = -0.02
    result = model.fix([0.05, -0.02, 0.2, 0.95, *coefficients])
    table, _ = said(lambda: gf.risk.forecast(result, 4, 0.025, seed=0, simulations=2000))
    infinite = np.isinf(table["expected_shortfall"]).to_numpy()
    assert list(infinite) == [first is not None and step >= first for step in range(1, 5)]


def test_plain_arch_that_stopped_short(reference):
    y = reference("ge_prices")
    model = univariate.ConstantMean(
        y / 100, volatility=univariate.GARCH(), distribution=gf.APD(), rescale=False
    )
    short, _ = said(lambda: model.fit(disp="off", options={"ftol": 1e4}))
    with pytest.warns(gf.RiskWarning, match="not at a maximum"):
        gf.risk.forecast(short)
    for spec in ({}, {"o": 1, "dist": "t"}, {"vol": "EGARCH", "o": 1, "dist": "skewt"}):
        assert not gf.risk.forecast(arch.arch_model(y, **spec).fit(disp="off")).attrs["doubts"]


def test_aparch_keeps_its_own_condition(dow, reference):
    result = gf.arch_model(100 * dow["C"], vol="aparch", o=1, dist="t").fit(show_warning=False)
    assert result.loglikelihood > -11477.5 and result.params[["alpha[1]", "beta[1]"]].sum() > 1
    assert quiet_forecaster(result).allows(result.params.to_numpy())
    # Here the likelihood would rise beyond the condition.
    walled = gf.arch_model(reference("dem_gbp_returns")[647:1647], vol="aparch", o=1, dist="t").fit()
    _, _, alpha, gamma, beta, delta, nu = walled.params
    news = integrate.quad(
        lambda z: (abs(z) - gamma * z) ** delta * gf.StudentsT().pdf(z, [nu]), -np.inf, np.inf
    )
    assert alpha * news[0] + beta == pytest.approx(1, abs=1e-5) and "alpha[1]" in walled.on_bound


def test_aparch_keeps_clear_of_spikes_that_it_cannot_check(dow):
    result = gf.arch_model(100 * dow["DIS"][4913:5413], vol="aparch", o=1).fit(show_warning=False)
    assert result.convergence_flag == 0 and "delta " in " ".join(result.notes)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_unattended_runs_repeat(returns, tmp_path):
    y, options = returns[:420], {"draws": 600, "paths": 4}

    def backtest(**seed):
        return gf.backtest(gf.ARCLD(y), 400, 20, **options, **seed).params

    def batch():
        return gf.fit_many(y.to_frame(), [(gf.ARCLD, options)], n_jobs=1).table

    def command():
        return CliRunner().invoke(app, ["risk", str(tmp_path / "y.csv"), "--horizon", "3", "--format", "csv"])

    y.rename("return").to_csv(tmp_path / "y.csv")
    assert backtest().equals(backtest()) and not backtest().equals(backtest(seed=1))
    assert batch().equals(batch())
    assert command().stdout == command().stdout != ""


def test_warnings_point_at_the_callers_line(sp500):
    with pytest.warns(gf.FitWarning) as caught:
        result = gf.arch_model(sp500.iloc[2000:2090], vol="gjr", dist="skewt").fit()
    with pytest.warns(gf.RiskWarning) as inherited:
        gf.risk.forecast(result, horizon=10)
    assert {each.filename for each in [*caught, *inherited]} == {__file__}
