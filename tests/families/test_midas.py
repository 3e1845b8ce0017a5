"""GARCH-MIDAS: against a plain version and R's mfGARCH, and how it reads its covariates."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy import signal, stats
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.numerics.differences import jacobian

TRUTH = [0.04, 0.03, 0.85, 0.12, -0.1, 0.5, 4.0]
pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")


def wandering(start, count, frequency, name, seed):
    values = signal.lfilter([0.45], [1, -0.9], np.random.default_rng(seed).standard_normal(count))
    return pd.Series(values, pd.period_range(start, periods=count, freq=frequency), name=name)


MONTHLY = wandering("1980-01", 480, "M", "macro", 0)
WEEKLY = wandering("1979-01-01", 2200, "W-SUN", "stress", 1)
SETTINGS = {"x": [MONTHLY, WEEKLY, None], "lags": [6, 9, 2], "delay": [1, 0, 0]}


@pytest.fixture(scope="module")
def path():
    return gf.GARCHMIDAS(None, MONTHLY).simulate(TRUTH, 9000, seed=1)


@pytest.fixture(scope="module")
def y(path):
    return path["data"]["1981":"1988-06-15"].rename("return")


def volatility(y, x, params=TRUTH, **options):
    return gf.GARCHMIDAS(y, x, **options).fix(params).conditional_volatility


def next_variance(result):
    return gf.risk.variance_forecast(result, 1)[1]


def plain_log_tau(periods, values, lags, theta, w1, w2, delay=0):
    shares = [k / (lags + 1) for k in range(1, lags + 1)]
    weights = [share ** (w1 - 1) * (1 - share) ** (w2 - 1) for share in shares]
    effects = {
        period: sum(w * values.get(period - delay - k, np.nan) for k, w in enumerate(weights, 1))
        for period in set(periods)
    }
    return theta * np.array([effects[period] for period in periods]) / sum(weights)


def plain_variance(y, log_tau, mu, alpha, beta, gamma, g=1.0):
    variances = []
    for value, tau in zip(y, np.exp(log_tau), strict=True):
        variances.append(tau * g)
        if not np.isnan(tau):
            g = (
                1
                - alpha
                - beta
                - gamma / 2
                + (alpha + gamma * (value < mu)) * (value - mu) ** 2 / tau
                + beta * g
            )
    return np.array(variances)


def test_the_plain_version_and_the_gradient(y):
    model = gf.GARCHMIDAS(y, dist="t", weights={"stress": "beta2"}, **SETTINGS)
    theta = np.array([0.04, 0.03, 0.85, 0.12, -0.1, 0.5, 4.0, -0.2, 2.0, 3.0, 0.3, 2.0, 8.0])
    assert model.parameter_names[5:10] == [
        "theta[macro]",
        "w2[macro]",
        "theta[stress]",
        "w1[stress]",
        "w2[stress]",
    ]
    months = y.index.to_period("M")
    log_tau = (
        plain_log_tau(months, MONTHLY, 6, 0.5, 1, 4, delay=1)
        + plain_log_tau(y.index.to_period("W"), WEEKLY, 9, -0.2, 2, 3)
        + plain_log_tau(months, np.log((y**2).groupby(months).mean()), 2, 0.3, 1, 2)
    )
    variance = plain_variance(y, log_tau - 0.1, *theta[:4])
    result, likelihood = model.fix(theta), model._likelihood(y.to_numpy())
    assert_allclose(result.conditional_volatility**2, variance)
    assert_allclose(result.components["long_run"], np.exp(log_tau - 0.1))
    assert_allclose(result.lag_weights.sum(), 1)
    expected = np.nansum(stats.t.logpdf(y, 8, 0.04, np.sqrt(variance * 6 / 8)))
    assert (result.loglikelihood, likelihood.evaluate(theta).value) == pytest.approx((expected, expected))
    numerical = jacobian(likelihood.terms, theta, np.full(theta.size, 1e-6))
    assert_allclose(likelihood.scores(theta), numerical, atol=1e-6)


def test_recovery_in_any_units(path):
    result = gf.GARCHMIDAS(path["data"], MONTHLY).fit()
    assert result.nobs == 9000 and (np.abs(result.params - TRUTH) < 3.5 * result.std_err).all()
    assert_allclose(volatility(path["data"], MONTHLY)[300:], path["volatility"][300:])
    scaled = gf.GARCHMIDAS(path["data"] / 100, 5e6 + 1e4 * MONTHLY).fit()
    assert_allclose(100 * scaled.conditional_volatility, result.conditional_volatility, rtol=1e-5)
    assert scaled.variance_ratio == pytest.approx(result.variance_ratio, rel=1e-4)


MFGARCH = [
    (
        "sp500_nfci",
        3000,
        1,
        [0.015706, 0.026679, 0.942876, 0.039699, -0.566504, 0.233168],
        -3610.60905,
        30.83093,
    ),
    (
        "sp500_nfci",
        3000,
        52,
        [0.011548, 0.027884, 0.939650, 0.035865, -0.647621, 0.319149, 5.743094],
        -3375.66409,
        54.05288,
    ),
    (
        "sp500_macro",
        None,
        52,
        [0.02911, 0.01685, 0.90188, 0.11482, -0.10124, 0.25185, 2.892],
        -15102.8109,
        None,
    ),
]


@pytest.mark.parametrize(("name", "rows", "lags", "params", "loglikelihood", "ratio"), MFGARCH)
def test_mfgarch(reference, name, rows, lags, params, loglikelihood, ratio):
    table = reference(name)[:rows]
    model = gf.GARCHMIDAS(y := table["return"], table["nfci"], lags)
    given, result = model.fix(params), model.fit()
    # mfGARCH starts g at the variance of the returns, and not at 1.
    theirs = plain_variance(y, np.log(given.components["long_run"]), *params[:4], g=y.var())
    assert np.nansum(stats.norm.logpdf(y, params[0], np.sqrt(theirs))) == pytest.approx(
        loglikelihood, abs=2e-3
    )
    assert not result.convergence_flag and 0 <= result.loglikelihood - given.loglikelihood < 0.05
    assert (np.abs(result.params - params) < 0.2 * result.std_err).all()
    assert ratio is None or given.variance_ratio == pytest.approx(ratio, abs=0.3)


@pytest.mark.parametrize("x", [MONTHLY, WEEKLY, MONTHLY[2::3].set_axis(MONTHLY.index[2::3].asfreq("Q"))])
def test_stamps_anywhere_in_a_period(y, x):
    expected, starts = volatility(y, x, lags=3), x.to_timestamp()
    days = pd.bdate_range(starts.index[0], "1990")
    assert_series_equal(volatility(y, starts, lags=3), expected)
    assert_series_equal(volatility(y, x[days.to_period(x.index.freq)].set_axis(days), lags=3), expected)
    for moved in (starts.shift(2, "D"), x.to_timestamp(how="end")):
        assert_series_equal(volatility(y, moved, lags=3, period=x.index.freqstr), expected)
        assert x is WEEKLY or volatility(y, moved, lags=3).equals(expected)


def test_a_weekly_stamp_opens_its_week(y):
    fridays = WEEKLY.to_timestamp().shift(4, "D")
    result = gf.GARCHMIDAS(y, fridays).fix(TRUTH)
    assert "week from Fri to Thu, first used the next week" in str(result.summary())


@pytest.mark.parametrize(
    ("frequency", "delay", "first_used"),
    [("MS", 0, "1985-05-01"), ("ME", 1, "1985-06-03"), ("W-MON", 0, "1985-04-08"), ("B", 0, "1985-04-02")],
)
def test_no_look_ahead(y, frequency, delay, first_used):
    dates = pd.date_range("1979", "1990", freq=frequency)
    x = pd.Series(np.cos(np.arange(dates.size)), dates)
    changed = x + 3 * (dates >= "1985-04-01")
    before, after = (volatility(y, each, delay=delay) for each in (x, changed))
    assert (before != after).idxmax() == pd.Timestamp(first_used)
    for horizon in (1, 10):
        last = y[: pd.Timestamp(first_used)][:-2]
        first, second = (gf.GARCHMIDAS(last, each, delay=delay).fix(TRUTH) for each in (x, changed))
        assert gf.risk.variance_forecast(first, horizon).equals(gf.risk.variance_forecast(second, horizon))


def test_a_slower_return_reads_nothing_from_its_own_span(path):
    monthly = path["data"].resample("ME").sum()
    changed = WEEKLY + 3 * (WEEKLY.index.end_time >= "1985-04-01")
    assert (volatility(monthly, WEEKLY) != volatility(monthly, changed)).idxmax() == pd.Timestamp(
        "1985-05-31"
    )


@pytest.mark.parametrize("x", [None, MONTHLY[:"1987-07"]])
def test_the_next_date_may_open_a_period(y, x):
    result = gf.GARCHMIDAS(y[:"1987-07"], x).fix(TRUTH)
    longer = result.extend(y["1987-08-01":"1987-08-03"])
    assert next_variance(result) == pytest.approx(gf.risk.predictive(longer).volatility.iloc[-1] ** 2)


@pytest.mark.parametrize("x", [None, MONTHLY])
def test_the_variance_ahead_is_that_of_the_paths(y, x):
    result = gf.GARCHMIDAS(y, x, dist="skewt").fix([*TRUTH, 12.0, -0.3])
    paths = result._forecaster.simulate(40, 40_000, np.random.default_rng(0))
    assert_allclose(gf.risk.variance_forecast(result, 40), paths.var(axis=0), rtol=0.06)


def test_simulated_paths_follow_the_filter(y):
    model = gf.GARCHMIDAS(y, [None, MONTHLY], lags=3, delay=[1, 0])
    params, z = [*TRUTH, 0.0, 2.0], np.random.default_rng(0).standard_normal((1, 60))
    (returns,) = model.fix(params)._forecaster.simulate(60, 1, np.random.default_rng(0), z)
    longer = model.fix(params).extend(pd.Series(returns, pd.bdate_range("1988-06-16", periods=60)))
    assert_allclose((returns - 0.04) / gf.risk.predictive(longer).volatility[-60:], z[0])


def test_the_first_periods_wait_for_their_lags(y):
    model = gf.GARCHMIDAS(y, MONTHLY["1981":])
    assert model.fit().conditional_volatility.first_valid_index() == pd.Timestamp("1982-01-01")
    assert model.fit(first_obs="1988").nobs == y["1988":].size
    assert "short-sample" in [alert.code for alert in model.fit(last_obs="1982-05").alerts]


def test_extend_save_and_load(y, tmp_path):
    whole = gf.GARCHMIDAS(y, **SETTINGS).fit(last_obs="1988")
    early = gf.GARCHMIDAS(y[:"1987"], **SETTINGS | {"x": [MONTHLY[:"1987"], WEEKLY[:470], None]}).fit()
    gf.save(early, tmp_path / "fit.json")
    loaded = gf.load(tmp_path / "fit.json")
    assert str(loaded.summary()) == str(early.summary())
    longer = loaded.extend(y["1988":], {"macro": MONTHLY.to_timestamp(), "stress": WEEKLY[470:]})
    assert_series_equal(gf.risk.value_at_risk(longer), gf.risk.value_at_risk(whole), check_freq=False)
    with pytest.raises(ValueError, match="macro ends at 1987-12"):
        loaded.extend(y["1988":])


@pytest.mark.parametrize("period", [1, 20])
def test_without_dates(y, period, tmp_path):
    values, x = np.append(np.nan, y[:1000]), np.append(0.0, np.cos(np.arange(1000) // period))
    result = gf.GARCHMIDAS(values[:911], x[:911], period=period).fix(TRUTH)
    gf.save(result, tmp_path / "fit.json")
    longer = gf.load(tmp_path / "fit.json").extend(values[911:], x[911:])
    assert_allclose(
        gf.risk.predictive(longer).volatility, volatility(values[1:], x[1::period], period=period)
    )


def test_a_covariate_that_falls_short_says_so(y):
    with pytest.warns(gf.DataWarning, match="too early for the next date"):
        result = gf.GARCHMIDAS(y[:"1987-07"], MONTHLY[:"1987-06"]).fix(TRUTH)
    assert "missing-input" in [alert.code for alert in result.alerts]
    with pytest.warns(gf.DataWarning, match="1 gap.*after 1984-12"):
        gf.GARCHMIDAS(y, MONTHLY.drop(pd.Period("1985-01")))
    daily = pd.Series(np.cos(np.arange(y.size)), y.index)
    with pytest.warns(gf.DataWarning, match="1 gap.*after 1984-12-31"):
        gf.GARCHMIDAS(y, daily.mask(y.index.year == 1985))
    assert not gf.GARCHMIDAS(y, daily[:-2], delay=2)._data_alerts


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x": MONTHLY[:"1986"]}, "too early for the dates from 1987-02-02 on"),
        ({"x": MONTHLY["1990":]}, "No return has all the lags"),
        ({"x": MONTHLY * 0}, "constant"),
        ({"x": MONTHLY * np.inf}, "infinite at 1980-01"),
        ({"x": MONTHLY * np.nan}, "no numbers"),
        ({"x": MONTHLY[::2].to_timestamp()}, "PeriodIndex"),
        ({"x": MONTHLY.to_numpy()}, "equally long"),
        ({"x": WEEKLY, "period": "M"}, "two values in one period"),
        ({"x": [MONTHLY, MONTHLY]}, "own name"),
        ({"x": [MONTHLY, WEEKLY], "lags": [3]}, "one value for each"),
        ({"lags": {"other": 3}}, "names 'other'"),
        ({"lags": 0}, "lags must be"),
        ({"delay": -1}, "delay must be"),
        ({"period": "fortnight"}, "period must be"),
        ({"weights": "beta2", "lags": 2}, "3 lags or more"),
    ],
)
def test_bad_input(y, arguments, message):
    with pytest.raises(ValueError, match=message):
        gf.GARCHMIDAS(y, **arguments).fit()


def test_it_serves_the_other_tools(y):
    spec = {"model": "midas", "x": {"macro": MONTHLY}, "lags": {"macro": 12}}
    model, pair = gf.GARCHMIDAS(y, MONTHLY), pd.DataFrame({"a": y, "b": y + y.to_numpy()[::-1]})
    result, other = model.fit(), gf.arch_model(y, vol="gjr").fit()
    assert_allclose(
        gf.fit_many(pair, {"it": spec | {"x": MONTHLY}}, 1).results["a", "it"].params, result.params
    )
    for margins in (spec, {"model": "midas"}):
        assert gf.risk.forecast(gf.DCC(pair, margins).fit().portfolio([1, 1])).iloc[0, 0] < 0
    assert "theta" in gf.results_table({"midas": result, "gjr": other}).as_latex()
    assert len(gf.compare({"midas": result, "gjr": other})) == 2
    for each in (model, gf.GARCHMIDAS(y)):
        assert gf.backtest(each, 1500, 200, horizon=10, simulations=2000, seed=0).failures.empty


def test_plots(y):
    plt = pytest.importorskip("matplotlib.pyplot")
    result = gf.GARCHMIDAS(y, **SETTINGS).fit()
    assert (len(result.plot_components().lines), len(result.plot_weights().lines)) == (2, 3)
    plt.close("all")


@pytest.mark.parametrize("source", ["file", "column"])
def test_the_command_line(y, source, tmp_path):
    daily = MONTHLY[y.index.to_period("M")].set_axis(y.index)
    pd.concat([y, daily], axis=1).to_csv(tmp_path / "returns.csv", index_label="date")
    MONTHLY.to_timestamp().to_csv(tmp_path / "macro.csv", index_label="date")
    covariate, x = (str(tmp_path / "macro.csv"), MONTHLY) if source == "file" else ("macro", daily)
    flags = [
        "--column=return",
        "--model=midas",
        f"--covariate={covariate}",
        "--midas-lags=6",
        "--midas-delay=1",
    ]
    answer = CliRunner().invoke(
        cli.make_app(), ["fit", str(tmp_path / "returns.csv"), *flags, "--format=json"]
    )
    expected = gf.GARCHMIDAS(y, x, 6, delay=1).fit().loglikelihood
    assert json.loads(answer.stdout)["loglikelihood"] == pytest.approx(expected)
