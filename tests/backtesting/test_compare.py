import arch
import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

import garchflex as gf


@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_fits_get_the_test_that_applies(returns):
    specs = {
        "large": {"o": 1, "dist": "skewt"},
        "nested": {"dist": "t"},
        "other distribution": {"o": 1, "dist": "gtl"},
        "other power": {"power": 1.0},
    }
    fits = {name: gf.arch_model(returns, **spec).fit() for name, spec in specs.items()}
    fits["two steps"] = gf.arch_model(returns, dist="t").fit(method="two-step")
    fits["fixed"] = gf.arch_model(returns, o=1, dist="skewt").fit(fixed={"eta": 5})
    table = gf.compare(fits, baseline="large")
    np.testing.assert_allclose(table[["aic", "bic"]], [(fit.aic, fit.bic) for fit in fits.values()])
    assert list(table["lr_pvalue"].dropna().index) == ["nested", "fixed"]
    assert list(table["vuong_pvalue"].dropna().index) == ["other distribution", "other power"]
    gain = fits["large"].loglikelihood - fits["nested"].loglikelihood
    assert table.loc["nested", "lr_pvalue"] == pytest.approx(stats.chi2.sf(2 * gain, 2))


def test_a_rescaled_arch_fit_is_compared_in_the_users_units(returns):
    fits = {
        "arch": arch.arch_model(returns / 100, rescale=True).fit(disp="off"),
        "ours": gf.arch_model(returns / 100).fit(),
    }
    assert np.ptp(gf.compare(fits)["loglikelihood"]) < 1e-3


def test_backtests_are_ranked_and_the_bad_one_is_dropped():
    y = gf.arch_model(None, dist=gf.StudentsT(seed=0)).simulate([0, 0.1, 0.25, 0.65, 12], 7000)["data"]

    def run(**spec):
        return gf.backtest(gf.arch_model(y, **spec), 1000, 1000)

    backtests = {"gjr": run(o=1, dist="skewt"), "twin": run(o=1, dist="skewt"), "flat": run(vol="constant")}
    backtests["historical"] = gf.risk.historical(backtests["gjr"])
    table = gf.compare(backtests)
    assert list(table["in_mcs"]) == [True, True, False, True]
    assert table.loc["flat", "dm_statistic"] > 2 and np.isnan(table.loc["historical", "log_score"])
    assert table.loc["gjr", "log_score"] == backtests["gjr"].predictive.logpdf().mean()


def test_an_impossible_return_loses_on_the_log_score():
    y = np.append(np.random.default_rng(0).normal(size=300), -9.0)
    forecasts = {
        "bounded": gf.Predictive(y, 0, 1, gf.GTL(), (0.14, 0)),
        "normal": gf.Predictive(y, 0, 1, gf.Normal()),
    }
    row = gf.compare(forecasts, loss="log").loc["bounded"]
    assert (row["log_score"], row["dm_pvalue"], row["in_mcs"]) == (-np.inf, 0, False)


def test_samples_that_differ_are_refused(returns):
    fit = gf.arch_model(returns).fit()
    for other in (
        gf.arch_model(returns / 100),
        gf.arch_model(returns[1:]),
        gf.arch_model(returns, mean="ar", lags=1),
    ):
        with pytest.raises(ValueError, match="samples differ"):
            gf.compare({"a": fit, "b": other.fit()})
    with pytest.raises(ValueError, match="samples differ"):
        gf.compare({window: gf.backtest(fit.model, window, scheme="fixed") for window in (1000, 1001)})
    with pytest.raises(ValueError, match="one kind"):
        gf.compare({"a": fit, "b": gf.risk.predictive(fit)})


@pytest.mark.slow
def test_names_alone_do_not_make_models_nested(returns):
    noise = np.random.default_rng(0).normal(size=(1500, 3))
    pairs = [
        [
            gf.arch_model(returns, vol=arch.univariate.APARCH(1, o, 1, delta=delta))
            for o, delta in ((1, 3.0), (0, 1.0))
        ],
        [gf.arch_model(returns, x, mean="ls") for x in (noise[:, :2], noise[:, 2])],
    ]
    for first, second in pairs:
        assert gf.compare({"a": first.fit(), "b": second.fit()})["lr_pvalue"].isna().all()


@pytest.mark.parametrize(
    ("loss", "weight"),
    [
        ("left", stats.norm.sf),
        ("centre", stats.norm.pdf),
        ("Center", stats.norm.pdf),
        ("right", stats.norm.cdf),
    ],
)
def test_weighted_scores_are_ranked_and_tested(loss, weight):
    dist = stats.t(5, scale=np.sqrt(0.6))
    y = dist.rvs(1000, random_state=0)
    forecasts = {
        "t": gf.Predictive(y, 0, 1, gf.StudentsT(), [5.0]),
        "normal": gf.Predictive(y, 0, 1, gf.Normal()),
    }
    gain = weight(stats.zscore(y)) * (dist.logpdf(y) - stats.norm.logpdf(y))
    expected = OLS(gain, np.ones(y.size)).fit(cov_type="HAC", cov_kwds={"maxlags": 6})
    row = gf.compare(forecasts, loss=loss, baseline="t").loc["normal"]
    assert (row["dm_statistic"], row["dm_pvalue"]) == pytest.approx((*expected.tvalues, *expected.pvalues))
    assert row["rank"] == 1 + (gain.mean() > 0)
    with pytest.raises(ValueError, match="has no density"):
        gf.compare({name: gf.risk.historical(each) for name, each in forecasts.items()}, loss=loss)
