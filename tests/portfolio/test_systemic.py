"""CoVaR, MES, LRMES and SRISK."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import garchflex as gf
from garchflex.core.predictive import Rows
from garchflex.models.multivariate import elliptical
from garchflex.models.multivariate.covar import _beyond, _figures

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
PAIR = {"of": "nasdaq", "given": "sp500", "units": "percent-log"}


@pytest.fixture(scope="module")
def returns():
    table = pd.DataFrame({name: gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")})
    return table["2008":"2018-12-27"]


@pytest.fixture(scope="module")
def dcc(returns):
    return gf.DCC(returns, dist="t").fit()


@pytest.fixture(scope="module", params=["dcc", "copula", "other margins", "bekk"])
def joint(request, returns):
    if request.param == "bekk":
        return gf.BEKK(returns.dropna(), dist="t").fit(last_obs="2016")
    if request.param == "other margins":
        margins = {"wti": gf.ACD, "nasdaq": {"mean": "AR", "lags": 2}, "sp500": {"vol": "egarch"}}
        return gf.CopulaGARCH(returns, margins=margins).fit(first_obs="2009", last_obs="2016")
    model = (
        gf.DCC(returns, dist="t") if request.param == "dcc" else gf.CopulaGARCH(returns, {"dist": "skewt"})
    )
    return model.fit(last_obs="2016")


@pytest.mark.parametrize("copula", [False, True])
@pytest.mark.parametrize(
    ("nu", "expected"),
    [
        (math.inf, [-2.302795, -0.986912, -1.237628, -2.609863]),
        (5, [-2.416222, -1.316993, -1.343211, -3.424918]),
    ],
)
def test_known_values(nu, expected, copula):
    rows = Rows(np.zeros(1), np.ones(1), *elliptical.univariate(float(nu)))
    at, beyond = (_figures(rows, np.array([0.6]), nu, copula, 0.05, each)[0] for each in (False, True))
    np.testing.assert_allclose([*at, beyond[0]], expected, atol=1e-6)


@pytest.mark.parametrize("rho", [-0.99, -0.5, 0.0, 0.9, 0.999])
@pytest.mark.parametrize(("level", "distress"), [(0.01, 0.01), (0.05, 0.5), (0.5, 0.5)])
def test_beyond_has_the_right_probability(rho, level, distress):
    nu = 4.0
    edge = _beyond(np.array([rho]), nu, level, distress)[0] * math.sqrt(nu / (nu - 2))

    def below(u):
        x = stats.t.ppf(u, nu)
        return stats.t.cdf((edge - rho * x) / math.sqrt((1 - rho**2) * (nu + x * x) / (nu + 1)), nu + 1)

    assert integrate.quad(below, 0, distress, limit=200)[0] / distress == pytest.approx(level, rel=2e-3)


@pytest.mark.slow
def test_the_next_date_agrees_with_simulation(joint):
    draws = joint._fitted.simulate(np.random.default_rng(0), 1_000_000, 1)[:, 0]
    market, oil = draws[:, 0], draws[:, 2]
    ranks = stats.rankdata(market) / market.size
    at, beyond = (gf.risk.covar(joint, "wti", "sp500", 0.1, beyond=each).iloc[-1] for each in (False, True))
    for table, stressed, usual in (
        (at, abs(ranks - 0.1) < 0.015, abs(ranks - 0.5) < 0.015),
        (beyond, ranks < 0.1, ranks < 0.5),
    ):
        assert np.mean(oil[stressed] < table["covar"]) == pytest.approx(0.1, abs=0.006)
        assert np.mean(oil[usual] < table["covar"] - table["delta_covar"]) == pytest.approx(0.1, abs=0.006)
    assert at["mes"] == pytest.approx(oil[ranks < 0.1].mean(), abs=0.015 * oil.std())


@pytest.mark.parametrize("date", ["2011-08-09", "2017-03-01"])
def test_an_earlier_fit_forecasts_what_the_whole_one_did(joint, date):
    end = joint._position(date)
    earlier, known = joint._fitted.until(end), joint._fitted.on(end)
    assert len(earlier.table) == end
    for name in ("mean", "volatility", "covariance"):
        np.testing.assert_allclose(getattr(earlier.tomorrow, name), getattr(known, name), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("model", [gf.DCC, gf.CopulaGARCH])
def test_a_past_row_is_what_the_next_dates_was(returns, model):
    short = model(returns[:"2018-02-06"]).fit()
    longer = short.extend(returns["2018-02-07":])
    before, after = (gf.risk.covar(each, "wti", "sp500") for each in (short, longer))
    pd.testing.assert_frame_equal(before, after.loc[before.index], check_freq=False)
    assert after.iloc[:-1].isna().all(axis=1).equals(returns[["wti", "sp500"]].isna().any(axis=1))
    then = gf.risk.lrmes(longer, **PAIR, dates=["2018-02-07"])
    np.testing.assert_allclose(then.iloc[0], gf.risk.lrmes(short, **PAIR).iloc[0])


@pytest.mark.slow
def test_covar_covers_in_simulated_data(dcc):
    data = dcc.simulate(30_000, 0)
    joint = gf.DCC(data, dist="t").fit()
    edge = gf.risk.covar(joint, "wti", "sp500", 0.1, beyond=True)["covar"].iloc[:-1]
    distress = data["sp500"] < gf.risk.value_at_risk(joint.portfolio({"sp500": 1.0}), 0.1)
    assert (data["wti"] < edge)[distress].mean() == pytest.approx(0.1, abs=0.02)


def test_lrmes_of_one_date_is_a_normal_tail_mean(returns):
    joint = gf.DCC(returns, dist="normal").fit()
    mean, matrix = joint.forecast().mean.iloc[:, 0] / 100, joint.covariance() / 1e4
    market, both = math.sqrt(matrix.loc["sp500", "sp500"]), matrix.loc["sp500", "nasdaq"]
    edge = (math.log(0.98) - mean["sp500"]) / market
    growth = math.exp(mean["nasdaq"] + matrix.loc["nasdaq", "nasdaq"] / 2)
    exact = 1 - growth * stats.norm.cdf(edge - both / market) / stats.norm.cdf(edge)
    row = gf.risk.lrmes(joint, **PAIR, horizon=1, fall=0.02, simulations=200_000).iloc[0]
    assert row["lrmes"] == pytest.approx(exact, abs=4 * row["lrmes_se"])
    assert row["crashes"] / row["paths"] == pytest.approx(stats.norm.cdf(edge), rel=0.03)


@pytest.mark.slow
def test_simple_returns_are_compounded(joint):
    changes = (1 + joint._fitted.simulate(np.random.default_rng(5), 30_000, 22) / 100).prod(axis=1) - 1
    row = gf.risk.lrmes(joint, "wti", "sp500", units="percent-simple", simulations=30_000).iloc[0]
    assert row["lrmes"] == pytest.approx(-changes[changes[:, 0] < -0.1, 2].mean(), abs=5 * row["lrmes_se"])


@pytest.mark.slow
def test_the_monte_carlo_error_is_honest(dcc):
    runs = pd.concat(gf.risk.lrmes(dcc, **PAIR, simulations=3000, seed=seed) for seed in range(60))
    assert runs["lrmes"].std() == pytest.approx(runs["lrmes_se"].mean(), rel=0.3)


def test_units_are_stated_and_checked(returns, dcc):
    decimal = gf.risk.lrmes(gf.DCC(returns / 100, dist="t").fit(), "nasdaq", "sp500", units="log")
    assert decimal["lrmes"].iloc[0] == pytest.approx(gf.risk.lrmes(dcc, **PAIR)["lrmes"].iloc[0], rel=1e-3)
    with pytest.warns(gf.RiskWarning) as caught:
        gf.risk.lrmes(dcc, "nasdaq", "sp500", units="log")
    assert "wrong-units" in [each.message.alert.code for each in caught]


def test_too_few_crashes_are_reported(dcc):
    with pytest.warns(gf.RiskWarning, match="fewer than 50"):
        table = gf.risk.lrmes(dcc, **PAIR, horizon=1, fall=0.9, simulations=100)
    assert table["lrmes"].isna().all()


def test_the_fits_alerts_are_passed_on(returns):
    joint = gf.DCC(returns.dropna().iloc[-90:]).fit()
    for measure in (lambda: gf.risk.covar(joint, "nasdaq", "sp500"), lambda: gf.risk.lrmes(joint, **PAIR)):
        with pytest.warns(UserWarning, match="doubtful fit"):
            assert "short-sample" in [alert.code for alert in measure().attrs["alerts"]]


def test_srisk_reads_only_earlier_balance_sheets(dcc):
    debt = pd.Series([900.0, 1500.0], pd.to_datetime(["2009-01-02", "2011-08-09"]))
    dates = ["2008-10-15", "2011-08-09", "2011-08-10"]
    table = gf.risk.srisk(dcc, **PAIR, debt=debt, equity=100, dates=dates)
    np.testing.assert_array_equal(table["debt"], [np.nan, 900, 1500, 1500])
    losses = gf.risk.lrmes(dcc, **PAIR, dates=dates)
    np.testing.assert_allclose(table["srisk"], 0.08 * table["debt"] - 92 * (1 - losses["lrmes"]))
    np.testing.assert_allclose(table["srisk_se"], 92 * losses["lrmes_se"])


def test_every_counts_back_from_the_next_date(returns, dcc):
    index = gf.risk.lrmes(dcc, **PAIR, every=1000, simulations=500).index
    assert list(index[:-1]) == list(returns["sp500"].dropna().index[[-2000, -1000]])


def test_a_firm_that_has_ended_has_only_past_figures(returns):
    joint = gf.DCC(returns.assign(nasdaq=returns["nasdaq"][:"2015"])).fit()
    assert gf.risk.covar(joint, "nasdaq", "sp500").iloc[-1].isna().all()
    assert gf.risk.lrmes(joint, **PAIR, dates="2011-08-09")["lrmes"].notna().tolist() == [True, False]
    with pytest.raises(ValueError, match="end long before"):
        gf.risk.lrmes(joint, **PAIR)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"units": None}, "units"),
        ({"fall": 10}, "fall"),
        ({"k": 8}, "k"),
        ({"debt": -1}, "negative"),
        ({"debt": pd.Series([1.0, 2.0])}, "rising dates"),
        ({"equity": pd.Series([1.0], pd.to_datetime(["2030"]))}, "no value before"),
        ({"dates": ["2012-01-01"]}, "both assets have a return"),
        ({"dates": ["2012-01-03"], "every": 5}, "not both"),
        ({"of": "sp500"}, "all different"),
    ],
)
def test_bad_options_are_refused(dcc, options, message):
    with pytest.raises(ValueError, match=message):
        gf.risk.srisk(dcc, **PAIR | {"debt": 10, "equity": 1} | options)


def test_one_series_is_refused(dcc):
    with pytest.raises(ValueError, match="many assets"):
        gf.risk.covar(dcc.margins["wti"], "wti", "sp500")


def test_a_shape_for_each_date_gives_the_same_figures():
    dist, shape = elliptical.univariate(4.0)
    same, each = (
        _figures(Rows(np.zeros(2), np.ones(2), dist, shapes), np.array([-0.3, 0.8]), 6.0, True, 0.01, False)
        for shapes in (shape, np.full((1, 2), 4.0))
    )
    np.testing.assert_allclose(each, same, rtol=1e-4)


def test_covar_out_of_sample_for_real_banks(reference):
    banks, hits = reference("banks").drop(columns="vix"), []
    for stop in range(1500, len(banks) - 100, 500):
        window = banks.iloc[stop - 1500 : stop + 500]
        joint, later = gf.DCC(window, dist="t").fit(last_obs=1500), window.iloc[1500:]
        distress = later[later["sp500"] < gf.risk.value_at_risk(joint.portfolio({"sp500": 1}), 0.05)[1500:]]
        for name in banks.columns.drop("sp500"):
            edge = gf.risk.covar(joint, name, "sp500", beyond=True)["covar"]
            hits.append(distress[name] < edge[distress.index])
    assert pd.concat(hits).mean() == pytest.approx(0.076, abs=0.003)
