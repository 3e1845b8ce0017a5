"""Covariances through time, hedges, minimum-variance weights and the tests of joint residuals."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from statsmodels.tsa.api import VAR

import garchflex as gf
from garchflex.models.multivariate.joint_tests import hosking
from tests.portfolio.test_calendars import STILL, with_a_coin

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.FitWarning")


@pytest.fixture(scope="module")
def returns():
    """Oil has holidays of its own."""
    table = pd.DataFrame({name: gf.datasets.load(name) for name in ("sp500", "nasdaq", "wti")})
    return table["2010":"2018-12-20"]


@pytest.fixture(scope="module", params=["dcc", "copula", "moving shapes", "bekk"])
def joint(request, returns):
    if request.param == "bekk":
        return gf.BEKK(returns.dropna(), dist="t").fit(last_obs="2016")
    if request.param == "moving shapes":
        margins = {"sp500": gf.ACD, "nasdaq": {}, "wti": {}}
        return gf.CopulaGARCH(returns["2014":"2016-06"], margins=margins).fit(last_obs="2016")
    model = (
        gf.DCC(returns, dist="t") if request.param == "dcc" else gf.CopulaGARCH(returns, {"dist": "skewt"})
    )
    return model.fit(last_obs="2016")


def test_the_path_holds_each_dates_covariance_matrix(joint):
    path = joint.covariances()
    assert path.shape[1] == 6
    assert path.index.equals(joint.correlations().index)
    for date in [*path.index[[5, 300, -1]], *path.index[path.isna().any(axis=1)][:2]]:
        matrix = joint.covariance(date)
        np.testing.assert_allclose(path.loc[date], [matrix.loc[pair] for pair in path], rtol=2e-4)


def test_a_hedge_ratio_is_a_covariance_over_a_variance(joint):
    ratio, path = joint.hedge_ratio("wti", "sp500"), joint.covariances([("wti", "sp500"), ("sp500", "sp500")])
    np.testing.assert_allclose(ratio.iloc[:-1], path.iloc[:, 0] / path.iloc[:, 1])
    tomorrow = joint.covariance()
    assert ratio.iloc[-1] == pytest.approx(tomorrow.loc["wti", "sp500"] / tomorrow.loc["sp500", "sp500"])
    assert ratio.index[-1] > path.index[-1]


def test_effectiveness_is_the_share_of_variance_removed(joint):
    table, data = joint.hedge_effectiveness("wti", "sp500"), joint.model.returns[["wti", "sp500"]].dropna()
    ratio, sample = joint.hedge_ratio("wti", "sp500"), data[:"2015"]
    constant = sample.cov().iloc[0, 1] / sample["sp500"].var()
    for name, part in (("in_sample", sample), ("out_of_sample", data["2016":])):
        hedged = [part["wti"] - each * part["sp500"] for each in (ratio, constant)]
        np.testing.assert_allclose(table[name], [1 - each.var() / part["wti"].var() for each in hedged])


@pytest.mark.parametrize("long_only", [False, True])
def test_the_weights_are_what_an_optimiser_finds(joint, long_only):
    weights = joint.minimum_variance_weights(long_only=long_only)
    for date in [*weights.dropna().index[:-1:250], None]:
        matrix = joint.covariance(date).dropna(how="all").dropna(axis=1)
        found = optimize.minimize(
            lambda w, matrix=matrix: w @ matrix.to_numpy() @ w,
            np.ones(len(matrix)) / len(matrix),
            bounds=[(0 if long_only else None, None)] * len(matrix),
            constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
            tol=1e-13,
        )
        row = weights.iloc[-1] if date is None else weights.loc[date]
        np.testing.assert_allclose(row[matrix.index], found.x, atol=1e-4)


def test_the_weights_on_holidays_and_their_effectiveness(returns):
    joint = gf.DCC(returns).fit(last_obs="2016")
    weights, counts = joint.minimum_variance_weights().iloc[:-1], returns.count(axis=1)
    assert weights[counts == 1].isna().all(axis=None)
    assert (weights.loc[counts == 2, "wti"] == 0).all()
    held = joint.portfolio(weights.dropna())
    own, later = (weights * returns).sum(axis=1, min_count=1)["2016":], returns["2016":]
    assert np.isfinite(gf.risk.value_at_risk(held)).any()
    share = joint.minimum_variance_effectiveness().loc["sp500", "out_of_sample"]
    assert share == pytest.approx(1 - own.var() / later["sp500"].var())


def test_nothing_looks_ahead(returns):
    short = gf.DCC(returns[:"2016-06-15"], dist="t").fit()
    longer = short.extend(returns["2016-06-16":])
    assert short.hedge_effectiveness("nasdaq", "sp500")["out_of_sample"].isna().all()
    assert longer.hedge_effectiveness("nasdaq", "sp500")["out_of_sample"].gt(0.8).all()
    ratios = short.hedge_ratio("wti", "sp500")
    np.testing.assert_allclose(longer.hedge_ratio("wti", "sp500")[ratios.index], ratios)


@pytest.mark.parametrize(
    ("relabel", "last"),
    [
        (lambda table: table.reset_index(drop=True), 500),
        (
            lambda table: table.set_axis(pd.period_range("1970-01", periods=500, freq="M")),
            pd.Period("2011-09"),
        ),
        (lambda table: table.tz_localize("Asia/Tokyo"), pd.Timestamp("2018-12-21", tz="Asia/Tokyo")),
    ],
)
def test_the_next_date_is_labelled_like_the_others(returns, relabel, last):
    joint = gf.DCC(relabel(returns.dropna().iloc[-500:])).fit()
    assert joint.hedge_ratio("wti", "sp500").index[-1] == last


@pytest.mark.parametrize("following", ["2024-04-08", "2024-06-03", "2024-11-01"])
@pytest.mark.parametrize(
    "spell",
    [
        lambda dates: dates.strftime("%Y%m%d").astype(int),
        lambda dates: dates.strftime("%Y-%m-%d"),
        lambda dates: pd.Index(dates.date),
        lambda dates: dates.to_period("D"),
        lambda dates: dates.tz_localize("Europe/London").tz_convert("UTC"),
        lambda dates: dates.tz_localize("Asia/Tokyo").tz_convert("UTC"),
        lambda dates: (dates + pd.Timedelta(hours=16)).tz_localize("America/New_York"),
    ],
    ids=["integers", "text", "dates", "periods", "London in UTC", "Tokyo in UTC", "closes"],
)
def test_the_next_date_is_the_next_weekday_however_dates_are_written(returns, spell, following):
    labels = spell(pd.bdate_range(end=following, periods=301))
    joint = gf.DCC(returns.dropna().iloc[-300:].set_axis(labels[:-1]), STILL, dynamics="constant").fit()
    assert joint.hedge_ratio("wti", "sp500").index.equals(labels)


def test_the_next_date_is_that_of_the_assets_asked_about():
    joint, monday = gf.DCC(with_a_coin(), STILL, dynamics="constant").fit(), pd.Timestamp("2024-06-03")
    assert joint.hedge_ratio("a", "b").index[-1] == monday
    assert joint.minimum_variance_weights().index[-1] == monday
    assert gf.risk.covar(joint, "a", "b").index[-1] == monday
    assert gf.risk.lrmes(joint, "a", "b", units="percent-log", fall=0.01).index[-1] == monday


def test_an_asset_that_has_ended_has_no_next_date(returns):
    joint = gf.DCC(returns.assign(wti=returns["wti"][:"2017"])).fit(first_obs="2011")
    assert np.isnan(joint.hedge_ratio("wti", "sp500").iloc[-1])
    assert joint.minimum_variance_weights()["wti"].iloc[-1] == 0
    assert joint.hedge_ratio("nasdaq", "sp500")[:"2010"].isna().all()


def test_wrong_names_are_refused(returns):
    joint = gf.DCC(returns).fit()
    with pytest.raises(ValueError, match="among the assets"):
        joint.hedge_ratio("gold", "wti")
    with pytest.raises(ValueError, match="all different"):
        joint.hedge_ratio("wti", "wti")
    with pytest.raises(ValueError, match="at least two"):
        joint.minimum_variance_weights("wti")
    with pytest.raises(ValueError, match="the tests need"):
        joint.residual_tests(500)


def test_the_published_hedge_of_the_euro(reference):
    joint = gf.DCC(reference("fx4"), dist="t", margins={"vol": "garch", "dist": "t"}).fit()
    assert joint.hedge_ratio("EUR", "GBP").mean() == pytest.approx(0.697, abs=1e-3)
    assert joint.hedge_effectiveness("EUR", "GBP").iloc[0, 0] == pytest.approx(0.435, abs=1e-3)


def test_a_constant_hedge_is_recovered():
    draws = np.random.default_rng(0).multivariate_normal([0, 0], [[4, 1.2], [1.2, 1]], 5000)
    joint = gf.DCC(pd.DataFrame(draws, columns=["a", "b"])).fit()
    assert joint.hedge_ratio("a", "b").mean() == pytest.approx(1.2, abs=0.06)
    assert joint.hedge_effectiveness("a", "b").iloc[0, 0] == pytest.approx(0.36, abs=0.03)


def test_the_portmanteau_is_statsmodels(returns):
    fit = VAR(returns.dropna().to_numpy()).fit(1)
    assert hosking(fit.resid, 8) == pytest.approx(fit.test_whiteness(8, adjusted=True).test_statistic)


def test_residual_tests_run_on_every_model(joint):
    table = joint.residual_tests(5)
    assert table["df"].tolist() == [45, 45, 15, 19, 3]
    np.testing.assert_allclose(table["pvalue"], stats.chi2.sf(table["statistic"], table["df"]))


def test_each_residual_test_finds_its_misspecification(returns):
    def pvalues(table, **options):
        return gf.DCC(pd.DataFrame(table), **options).fit().residual_tests()["pvalue"]

    rng = np.random.default_rng(1)
    a, b = rng.standard_normal((2, 3000))
    rho = 0.7 * np.sin(np.arange(3000) / 50)
    assert pvalues({"a": a, "b": b + 0.2 * np.roll(a, 1)})["portmanteau"] < 1e-4
    assert pvalues({"a": a, "b": b * np.hypot(1, np.roll(a, 1))})["portmanteau_squares"] < 1e-4
    moving = {"a": a, "b": rho * a + np.sqrt(1 - rho**2) * b}
    assert pvalues(moving, dynamics="constant")["portmanteau_products"] < 1e-4
    assert pvalues(rng.standard_t(4, (3000, 2)), dist="normal")["pearson"] < 1e-4
    assert pvalues(rng.gamma(8, size=(3000, 2)) - 8)["skewness"] < 1e-4


@pytest.mark.slow
def test_residual_tests_keep_their_size(returns):
    truth = gf.DCC(returns, dist="t").fit()
    fits = (gf.DCC(truth.simulate(1000, seed), dist="t").fit() for seed in range(100))
    pvalues = pd.concat([fit.residual_tests()["pvalue"] for fit in fits], axis=1)
    assert ((pvalues < 0.05).mean(axis=1) < 0.13).all()
    assert pvalues.mean(axis=1).between(0.38, 0.7).all()
