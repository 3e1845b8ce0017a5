"""What `auto_model` does beyond the shared contract."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import garchflex as gf
from garchflex.models.auto import model as auto
from garchflex.models.auto.typical import KINDS, Traits
from garchflex.models.garch.likelihood import likelihood_of


def plain(y):
    return gf.arch_model(y, vol="tgarch", dist="skewt")


def test_the_mode_and_the_spread_are_the_posteriors(monkeypatch):
    y, kind = gf.datasets.load("wti").iloc[-700:], KINDS[2]
    monkeypatch.setattr(auto, "KINDS", [kind])
    result, traits = gf.auto_model(y).fit(), Traits(y.to_numpy())
    likelihood = likelihood_of(result.model, result.model._origin)
    slopes = traits.slopes(result.params.to_numpy())
    proposal = stats.multivariate_t(
        traits.of(result.params.to_numpy()), 1.3 * slopes @ result.param_cov.to_numpy() @ slopes.T, 8, seed=0
    )
    draws = proposal.rvs(6000)
    thetas = np.array([traits.parameters(draw) for draw in draws])
    valid = (thetas[:, 1:5] > 0).all(axis=1) & (thetas[:, 5] > 2.1)
    draws, thetas = draws[valid], thetas[valid]

    def posterior(gaps):
        return (
            likelihood.evaluate(traits.parameters(kind.centre + gaps * kind.spread)).value - gaps @ gaps / 2
        )

    best = optimize.minimize(lambda gaps: -posterior(gaps), np.zeros(7)).x
    assert (
        np.abs(traits.parameters(kind.centre + best * kind.spread) - result.params) < 0.02 * result.std_err
    ).all()
    logs = [posterior((draw - kind.centre) / kind.spread) for draw in draws] - proposal.logpdf(draws)
    weights = np.exp(logs - logs.max())
    mean = np.average(thetas, axis=0, weights=weights)
    spread = np.sqrt(np.average((thetas - mean) ** 2, axis=0, weights=weights))
    np.testing.assert_allclose(result.std_err, spread, rtol=0.2)


def test_it_says_what_it_did(sp500):
    result = gf.auto_model(sp500.iloc[-1000:]).fit()
    assert "an index 100%" in result.notes[0] and "Shrinkage" in str(result.summary())
    assert result.loglikelihood == pytest.approx(plain(sp500.iloc[-1000:]).fix(result.params).loglikelihood)


def test_an_unusual_series_speaks_for_itself():
    model = plain(None)
    model.distribution = type(model.distribution)(seed=3)
    y = model.simulate([0.3, 0.3, 0.35, 0.1, 0.55, 5.0, 0.4], 5000)["data"]
    shrunk, free = gf.auto_model(y).fit(), plain(y).fit()
    assert "none of these 100%" in shrunk.notes[0]
    assert (np.abs(shrunk.params - free.params) < 1.5 * free.std_err).all()


def test_returns_that_are_not_daily_are_not_shrunk_towards_daily_ones(sp500, tmp_path):
    weekly = sp500.resample("W").sum()
    result = gf.auto_model(weekly).fit()
    assert "not daily" in result.notes[0] and plain(weekly).fit().loglikelihood - result.loglikelihood < 2
    undated = gf.fit_many(weekly.reset_index(drop=True).to_frame(), [gf.auto_model], 1, tmp_path)
    dated = gf.fit_many(weekly.to_frame(), [gf.auto_model], 1, tmp_path)
    assert (
        dated.table["loglikelihood"].item() == result.loglikelihood != undated.table["loglikelihood"].item()
    )


def test_a_window_alone_decides_the_fit(sp500):
    inside = gf.auto_model(sp500).fit(first_obs=1000, last_obs=1500)
    pd.testing.assert_series_equal(inside.params, gf.auto_model(sp500.iloc[1000:1500]).fit().params)


def unusual(y):
    rows = np.arange(y.size)
    return {
        "a crash enters": y.mask(rows == 510, -25.0),
        "a wild value leaves": y.mask(rows == 10, 300.0),
        "zeros pass a quarter": y.mask(((rows % 4 == 0) & (rows > 30)) | (rows > 510) & (rows % 2 == 0), 0.0),
    }


@pytest.fixture(
    params=["index", "oil", "weekly", "a crash enters", "a wild value leaves", "zeros pass a quarter"]
)
def stretch(request, sp500):
    y = sp500.iloc[2000:2530]
    usual = {
        "index": y,
        "oil": gf.datasets.load("wti").iloc[-530:],
        "weekly": sp500.resample("W").sum().iloc[:530],
    }
    return (usual | unusual(y))[request.param]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_backtest_equals_independent_fits(stretch):
    backtest = gf.backtest(gf.auto_model(stretch), 500, progress=False)
    assert not len(backtest.failures)
    for first, date in enumerate(stretch.index[500:]):
        alone = gf.risk.predictive(gf.auto_model(stretch).fit(first_obs=first, last_obs=first + 500))
        for level in (0.01, 0.25):
            expected = alone.value_at_risk(level)[date]
            assert backtest.predictive.value_at_risk(level)[date] == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_refit_keeps_the_alerts_of_an_independent_one(stretch):
    refitter, fit = gf.auto_model(stretch)._refitter(), None
    for first in range(30):
        fit, alone = refitter.refit(first, first + 500, fit), refitter.refit(first, first + 500, None)
        assert [alert.code for alert in fit.alerts] == [alert.code for alert in alone.alerts]


@pytest.mark.filterwarnings("ignore")
def test_a_refit_keeps_its_set_up_and_still_refuses_a_constant_window(sp500):
    refitter = gf.auto_model(np.append(sp500.iloc[:501], np.zeros(500)))._refitter()
    first = refitter.refit(0, 500, None)
    second = refitter.refit(1, 501, first)
    assert second.memory.shrinker is first.memory.shrinker
    with pytest.raises(ValueError, match="constant"):
        refitter.refit(501, 1001, second)


def test_choices_are_refused(returns):
    model = gf.auto_model(returns)
    with pytest.raises(ValueError, match="cannot hold parameters"):
        gf.backtest(model, fixed={"mu": 0})
    with pytest.raises(ValueError, match="method has no use with auto_model"):
        gf.backtest(model, method="two-step")
    model.volatility = gf.GARCH()
    with pytest.raises(ValueError, match="cannot be changed"):
        model.fit()
