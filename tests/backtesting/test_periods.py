"""Backtests of the return summed over several dates."""

import math
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import garchflex as gf
from garchflex.alerts.issuing import ResultWarning
from garchflex.distributions.sampled import quantiles_of
from garchflex.distributions.tabulated import TabulatedDistribution
from garchflex.models.garch.refitter import ArchRefitter

pytestmark = pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")
Y = gf.datasets.load("sp500").iloc[1500:2605]
QUICK = {"window": 1000, "refit_every": 25, "horizon": 10, "simulations": 1000}


@cache
def usual():
    return gf.backtest(gf.arch_model(Y, vol="gjr", dist="t"), **QUICK)


def test_a_row_is_a_whole_period_labelled_with_its_first_date():
    study = usual()
    starts = range(1000, 1100, 10)
    sums = pd.Series([Y.iloc[k : k + 10].sum() for k in starts], Y.index[starts], name=Y.name)
    assert_series_equal(study.predictive.returns, sums, check_freq=False)
    assert study.horizon == 10 and "sums of 10 dates" in study.description
    # The refits after 25 and 75 dates first serve the periods that start after 30 and 80.
    assert list(study.params.index) == list(Y.index[[1000, 1030, 1050, 1080]])
    daily = gf.backtest(gf.arch_model(Y, vol="gjr", dist="t"), 1000, 25)
    assert_allclose(study.params, daily.params[:4], atol=1e-3)


def test_constant_variance_gives_the_closed_form():
    model = gf.arch_model(Y[:1050], vol="constant")
    study = gf.backtest(model, scheme="fixed", horizon=10, simulations=100_000)
    mean, variance = study.params.iloc[0]
    dist, forecasts = stats.norm(10 * mean, math.sqrt(10 * variance)), study.predictive
    assert_allclose(forecasts.value_at_risk(0.01), dist.ppf(0.01), rtol=0.02)
    assert_allclose(forecasts.value_at_risk(0.01, "short"), dist.isf(0.01), rtol=0.02)
    assert_allclose(forecasts.expected_shortfall(), dist.expect(ub=dist.ppf(0.025)) / 0.025, rtol=0.02)
    assert_allclose(forecasts.pit(), dist.cdf(forecasts.returns), atol=0.005)
    assert_allclose(forecasts.volatility, dist.std(), rtol=0.01)


MODELS = {
    "lags": (lambda y: gf.arch_model(y, mean="ar", lags=2, vol="tgarch", dist="skewt"), {}),
    "ma": (lambda y: gf.MAMean(y, 1, volatility=gf.GARCH()), {}),
    "ewma": (lambda y: gf.ZeroMean(y.to_numpy(), volatility=gf.EWMAVariance()), {}),
    "arcld": (gf.ARCLD, {"method": "mle"}),
    "mixture": (lambda y: gf.MixtureGARCH(y, mean="ar", lags=1), {}),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")
@pytest.mark.parametrize("name", [*MODELS, "filtered"])
def test_a_period_is_the_forecast_from_the_dates_before_it(name):
    """The second period has five dates of a crisis behind it that the fit has not seen."""
    (build, options), y = MODELS.get(name, MODELS["lags"]), Y.copy()[:1010]
    y.iloc[1003:1005] = -4.0, -5.0
    historical, method = ("filtered", "bootstrap") if name == "filtered" else (None, "simulation")
    study = gf.backtest(
        build(y), scheme="fixed", horizon=5, simulations=60_000, historical=historical, **options
    )
    result = build(y[:1005]).fit(last_obs=1000, **options)
    expected = gf.risk.forecast(result, 5, 0.025, seed=1, simulations=60_000, method=method).iloc[-1]
    for measure in ("value_at_risk", "expected_shortfall"):
        found = getattr(study.predictive, measure)(0.025).iloc[1]
        assert found == pytest.approx(expected[measure], abs=5 * expected[f"{measure}_se"])


def test_nothing_looks_ahead_and_units_do_not_matter():
    changed = Y.copy() / 100
    changed.iloc[1050:] *= 3
    other = gf.backtest(gf.arch_model(changed, vol="gjr", dist="t"), **QUICK).predictive.value_at_risk()
    ratios = 100 * other / usual().predictive.value_at_risk()
    assert_allclose(ratios[:6], 1, rtol=1e-3)
    assert (ratios[6:] > 1.3).all()


def test_the_seed_alone_decides_the_draws(monkeypatch):
    import joblib

    model, figures = gf.arch_model(Y, vol="gjr", dist="t"), usual().predictive.value_at_risk()
    monkeypatch.setattr("garchflex.backtesting._periods._PERIODS_IN_A_TASK", 3)
    with joblib.parallel_config("threading"):
        shared = gf.backtest(model, n_jobs=2, seed=0, **QUICK)
    assert_series_equal(shared.predictive.value_at_risk(), figures, check_exact=True)
    assert (gf.backtest(model, seed=1, **QUICK).predictive.value_at_risk() != figures).all()


@pytest.mark.parametrize("dist", [stats.norm(), stats.t(4)], ids=["normal", "t"])
def test_tails_run_on_beyond_the_sample(dist):
    rng, table = np.random.default_rng(0), TabulatedDistribution()
    shapes = np.column_stack([quantiles_of(dist.rvs(10_000, random_state=rng)) for _ in range(60)])
    for level, error in ((0.025, 0.01), (0.001, 0.05)):
        shortfall = table.tail_mean(np.full(60, level), shapes, False)
        assert shortfall.mean() == pytest.approx(dist.expect(ub=dist.ppf(level)) / level, rel=error)
    far = np.full(60, dist.isf(1e-5))
    assert 0.3e-5 < np.median(table.sf(far, shapes)) < 3e-5
    assert (table.cdf(-5 * far, shapes) > 0).all() and np.isfinite(table.logpdf(-5 * far, shapes)).all()


def test_the_square_root_rule_scales_the_one_date_figures():
    model = gf.arch_model(Y, dist="t")
    daily = gf.backtest(model, scheme="fixed", historical="hull-white")
    scaled = gf.backtest(model, scheme="fixed", historical="hull-white", horizon=10, scaling="SQRT")
    given = gf.backtest(daily.predictive, 0, horizon=10, scaling="sqrt")
    expected = math.sqrt(10) * daily.predictive.expected_shortfall()[:100:10]
    for study in (scaled, given):
        assert_series_equal(study.predictive.expected_shortfall(), expected, check_freq=False)
    assert set(gf.compare({"rule": scaled, "paths": usual()}).index) == {"rule", "paths"}
    with pytest.raises(ValueError, match="different horizons: 1 for 'one', 10 for 'ten'"):
        gf.compare({"one": daily, "ten": scaled})


@pytest.mark.parametrize("options", [{"simulations": 1000}, {"scaling": "sqrt"}])
def test_failed_refits_leave_a_gap_or_the_last_good_fit(monkeypatch, options):
    refit = ArchRefitter.refit

    def unreliable(self, first, stop, previous):
        if stop in (1000, 1050):
            raise ValueError("No luck")
        return refit(self, first, stop, previous)

    monkeypatch.setattr(ArchRefitter, "refit", unreliable)
    with pytest.warns(ResultWarning, match="2 of 4 fit"):
        study = gf.backtest(gf.arch_model(Y), 1000, 25, horizon=10, **options)
    assert list(study.failures.index) == list(Y.index[[1000, 1050]])
    assert study.predictive.value_at_risk().isna().tolist() == [True] * 3 + [False] * 7
    assert_allclose(study.params.iloc[0], study.params.iloc[1])


def test_a_sum_without_a_mean_has_no_shortfall(tmp_path):
    with pytest.warns(ResultWarning, match="no finite mean"):
        study = gf.backtest(gf.arch_model(Y, vol="egarch", dist="t"), **QUICK)
    gf.save(study, tmp_path / "study.json")
    for each in (study, gf.load(tmp_path / "study.json")):
        assert (each.predictive.expected_shortfall() == -np.inf).all()
        assert (each.predictive.expected_shortfall(side="short") == np.inf).all()
        assert np.isfinite(each.predictive.value_at_risk()).all()
        assert each.doubts["reason"].str.contains("no finite mean").all()
    assert study.tests(0.5).loc[(0.5, "kupiec_exact"), "statistic"] > 0
    assert "no finite mean" in " ".join(study.summary(0.5).notes)
    with pytest.warns(gf.RiskWarning, match="Ranked last"):
        assert gf.compare({"egarch": study, "gjr": usual()}).loc["egarch", "rank"] == 2


def test_saving(tmp_path):
    gf.save(usual(), tmp_path / "study.json")
    loaded = gf.load(tmp_path / "study.json")
    assert loaded.horizon == 10
    assert_frame_equal(loaded.tests(0.25), usual().tests(0.25))


PAIR = pd.DataFrame({"a": Y[:340], "b": Y[:340] / 2 + Y[400:740].to_numpy()})


def test_a_portfolio_by_the_rule():
    model = gf.DCC(PAIR).portfolio([0.5, 0.5])
    daily = gf.backtest(model, 300, scheme="fixed").predictive.value_at_risk()
    scaled = gf.backtest(model, 300, scheme="fixed", horizon=4, scaling="sqrt").predictive.value_at_risk()
    assert_allclose(scaled, 2 * daily[::4])
    with pytest.raises(ValueError, match=r'portfolio has no one series.*scaling="sqrt"'):
        gf.backtest(model, 300, horizon=10, historical="filtered")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")
@pytest.mark.parametrize("family", [gf.DCC, gf.CopulaGARCH])
def test_a_portfolio_is_simulated_with_what_is_held_and_traded_in_the_period(family):
    """One market is closed on the second period's first date, and the weights change in its course."""
    table, margins = PAIR[:310].copy(), {"mean": "ar", "lags": 1}
    table.iloc[303:305], table.iloc[305, 1] = -3.0, np.nan
    weights = pd.DataFrame([[0.5, 0.5], [1.0, 2.0], [9.0, 0.0]], table.index[[0, 305, 306]], table.columns)
    model = family(table, margins).portfolio(weights)
    study = gf.backtest(model, 300, scheme="fixed", horizon=5, simulations=40_000)
    traded = weights.mask(table.loc[weights.index].isna(), 0.0)
    result = family(table[:300], margins).fit().extend(table[300:305]).portfolio(traded)
    expected = gf.risk.forecast(result, 5, 0.025, seed=1, simulations=40_000).iloc[-1]
    for measure in ("value_at_risk", "expected_shortfall"):
        found = getattr(study.predictive, measure)(0.025).iloc[1]
        assert found == pytest.approx(expected[measure], abs=5 * expected[f"{measure}_se"])


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning")
def test_an_asset_that_comes_in_after_a_refit_is_in_the_next_period():
    table = PAIR.assign(late=5 * Y[700:1040].to_numpy())
    table.iloc[:215, 2] = np.nan
    study = gf.backtest(gf.DCC(table).portfolio([1, 1, 1]), 300, 40, horizon=10, simulations=20_000)
    for period, known in (
        (1, gf.DCC(PAIR[:300]).fit().extend(PAIR[300:310])),
        (2, gf.DCC(table[20:320]).fit()),
    ):
        held = known.portfolio(dict.fromkeys(known.margins, 1.0))
        expected = gf.risk.forecast(held, 10, 0.05, seed=1, simulations=20_000).iloc[-1]
        found = study.predictive.value_at_risk(0.05).iloc[period]
        assert found == pytest.approx(expected["value_at_risk"], abs=5 * expected["value_at_risk_se"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"horizon": 0}, "horizon must be a whole number"),
        ({"horizon": 106}, "leaves no period"),
        ({"scaling": "sqrt"}, "no use with horizon=1"),
        ({"seed": 1}, "seed has no use"),
        ({"horizon": 5, "scaling": "root"}, "scaling must be one of"),
        ({"horizon": 5, "scaling": "sqrt", "simulations": 5000}, "simulates nothing"),
        ({"horizon": 5, "simulations": 100}, "1000 or more"),
        ({"horizon": 5, "simulations": 10**9}, "limited to"),
        ({"horizon": 5, "historical": "hull-white"}, "cannot be simulated"),
    ],
)
def test_refusals(options, words):
    with pytest.raises(ValueError, match=words):
        gf.backtest(gf.arch_model(Y), **options)


def test_later_regressors_are_never_read():
    with pytest.raises(ValueError, match="regressors for the dates ahead are not known"):
        gf.backtest(gf.arch_model(Y, x=Y.shift(1, fill_value=0).to_frame("lag"), mean="ls"), horizon=5)
