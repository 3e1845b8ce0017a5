from functools import partial

import arch
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

import garchflex as gf
from garchflex.alerts.issuing import FitWarning

COLUMNS = {"RV": "variance", "RQ": "quarticity", "BPV": "bipower", "RVn": "semivariance_down"}


@pytest.fixture(scope="module")
def table(reference):
    return reference("sp500_har").rename(columns=COLUMNS)


def means(x):
    return pd.DataFrame({lag: x.rolling(lag).mean().shift() for lag in (1, 5, 22)})


def least_squares(target, regressors):
    lags = int(4 * (len(regressors.dropna()) / 100) ** (2 / 9))
    return sm.OLS(target, sm.add_constant(regressors), "drop").fit(cov_type="HAC", cov_kwds={"maxlags": lags})


def test_the_published_fit_of_the_sp500(table):
    result = gf.HAR(table).fit()
    np.testing.assert_allclose(result.params, [0.1123142, 0.2273436, 0.4903494, 0.1863766], atol=1e-7)
    assert (result.resid**2).mean() == pytest.approx(2.57222, abs=1e-5)
    ratios = table["variance"] / result.fitted_values
    assert (ratios - np.log(ratios) - 1).mean() == pytest.approx(0.143845, abs=1e-6)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("variant", [None, "jump", "semivariance", "quarticity"])
def test_estimates_and_errors_are_statsmodels(table, variant, log):
    x = table["variance"]
    terms = {
        "jump": (x - table["bipower"]).clip(lower=0),
        "semivariance": table["semivariance_down"],
        "quarticity": np.sqrt(table["quarticity"]) * (1 if log else x),
    }
    regressors = np.log(means(x)) if log else means(x)
    if variant:
        regressors[variant] = (terms[variant] / (x if log else 1)).shift()
    theirs = least_squares(np.log(x) if log else x, regressors)
    ours, count = gf.HAR(table, log=log, variant=variant).fit(show_warning=False), theirs.params.size
    np.testing.assert_allclose(ours.params[:count], theirs.params, rtol=1e-8)
    np.testing.assert_allclose(ours.std_err[:count], theirs.bse, rtol=1e-8)
    assert ours.rsquared == pytest.approx(theirs.rsquared)
    if log:
        expected = np.exp(theirs.fittedvalues) * np.exp(theirs.resid).mean()
        np.testing.assert_allclose(ours.fitted_values.dropna(), expected)


def test_the_floor_keeps_a_forecast_positive_and_says_so(table):
    result, x = gf.HAR(table, variant="quarticity").fit(), table["variance"]
    unfloored = x - result.resid
    assert unfloored.min() == pytest.approx(-4.44, abs=0.01) and "held at its floor" in " ".join(result.notes)
    np.testing.assert_allclose(result.fitted_values, np.maximum(unfloored, means(x)[22] / 10))


@pytest.mark.slow
@pytest.mark.parametrize("refit_every", [10, 20])
def test_a_forecast_on_the_floor_is_an_alert(path, refit_every):
    """With a negative quarticity term, one huge quarticity drives the regression below zero."""
    y, x = path["data"][:620], path["measure"][:620]
    table = pd.DataFrame({"variance": x, "quarticity": x**2})
    assert gf.HAR(table[:600], variant="quarticity").fit().params["quarticity"] < 0
    table.iloc[609, 1] *= 1e6
    with pytest.warns(FitWarning, match="held at its floor.*the one after"):
        gf.HAR(table, y[:610], variant="quarticity").fit()
    build = partial(gf.HAR, table, variant="quarticity")
    pair = pd.DataFrame({"a": y, "b": y * np.random.default_rng(0).choice([1, 1, -1], y.size)})
    pooled = gf.Combination({"har": build(y), "garch": gf.arch_model(y)})
    for model in (build(y), pooled, gf.DCC(pair, build, dynamics="constant").portfolio([0.5, 0.5])):
        with pytest.warns(UserWarning, match="floor"):
            run = gf.backtest(model, 600, refit_every, progress=False)
        assert f"the first being {y.index[610].date()}" in " ".join(run.doubts["reason"])


def test_forecasts_in_levels_are_archs(path):
    theirs = arch.univariate.HARX(path["measure"], lags=[1, 5, 22], rescale=False).fit(disp="off")
    ours = gf.HAR(path["measure"]).fit().forecast(30)["measure"]
    np.testing.assert_allclose(ours, theirs.forecast(horizon=30).mean.iloc[-1], rtol=1e-6)


def test_a_forecast_in_logs_is_a_mean_over_the_first_dates_outcomes(path):
    x = path["measure"]
    result = gf.HAR(x, log=True).fit()
    (const, *slopes, smearing), ahead = result.params, result.forecast(2, seed=0)["measure"]
    outcomes = ahead[1] * (x / result.fitted_values).dropna().to_numpy()
    logs = [np.log((outcomes + x.to_numpy()[x.size - lag + 1 :].sum()) / lag) for lag in (1, 5, 22)]
    assert ahead[2] == pytest.approx(smearing * np.exp(const + np.dot(slopes, logs)).mean(), rel=0.006)


def test_risk_figures_scale_the_measures_forecast(path):
    y, x = path["data"], path["measure"]
    result, alone = gf.HAR(x, y).fit(), gf.HAR(x).fit()
    np.testing.assert_allclose(result.params[:4], alone.params)
    assert (result.std_resid**2).mean() == pytest.approx(1, abs=1e-5)
    volatility = np.sqrt(result.params["scale"] * alone.fitted_values)
    np.testing.assert_allclose(
        gf.risk.value_at_risk(result, 0.01)[22:], stats.norm.ppf(0.01) * volatility[22:]
    )
    assert gf.risk.historical(result).value_at_risk().iloc[-1] < 0
    with pytest.raises(ValueError, match=r"no returns.*HAR\(measure, y\)"):
        gf.risk.forecast(alone)


def test_simulated_returns_have_the_forecast_variances(path):
    result = gf.HAR(path["measure"], path["data"]).fit()
    simulated = result._forecaster.simulate(8, 100_000, np.random.default_rng(0))
    np.testing.assert_allclose(simulated.var(axis=0), result.forecast(8)["variance"], rtol=0.02)


def test_a_measure_alone_is_extended_and_saved(path, tmp_path):
    x = path["measure"]
    gf.save(gf.HAR(x[:600], log=True).fit().extend(x[600:]), tmp_path / "har.json")
    whole = gf.HAR(x, log=True).fit(last_obs=600)
    np.testing.assert_allclose(gf.load(tmp_path / "har.json").fitted_values, whole.fitted_values)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"variant": "jump"}, "no column 'bipower'"),
        ({"variant": "leap"}, "jump"),
        ({"dist": "t"}, "dist has no use without returns"),
        ({"lags": []}, "at least one length"),
        ({"lags": [1, 698]}, "observations|few|needs"),
    ],
)
def test_mistakes_are_named(path, arguments, words):
    with pytest.raises(ValueError, match=words):
        gf.HAR(path["measure"], **arguments).fit()


def test_mild_growth_warns_only_beyond_one_date(path):
    result = gf.HAR(path["measure"] ** 0.05 * np.exp(0.01 * np.arange(len(path)))).fit()
    assert [(alert.code, alert.severity) for alert in result.alerts] == [("explosive", "info")]
    result.forecast(1)
    with pytest.warns(gf.RiskWarning, match=r"beyond one date.*\[explosive\]"):
        result.forecast(250)


def test_an_alert_about_the_floor_names_its_series(path):
    result = gf.HAR(path["measure"], path["data"]).fix([-0.5, 0.6, 0.2, 0.1, 1.0], last_obs=400)
    assert ("forecast-floor", "data") in [(alert.code, alert.series) for alert in result.alerts]
