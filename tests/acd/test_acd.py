import numpy as np
import pytest
from scipy import special, stats

import garchflex as gf
from tests.helpers import numerical_gradient

MODELS = {
    "hansen": ({}, [0.03, 0.05, 0.08, 0.87, -4.6, -0.2, 0.03, -0.3, 0.25, -0.03]),
    "tv-tgc": (
        {"vol": "tgarch", "dist": "tgc", "dynamics": "piecewise"},
        [0.03, 0.04, 0.03, 0.12, 0.9, -0.05, -0.6, 0.15, 0.1, 0.1, 0.6, 0.2, -0.05],
    ),
    "apd": (
        {"vol": "gjr", "dist": "apd", "dynamics": "piecewise", "moving": ["apd_alpha"]},
        [0.03, 0.05, 0.03, 0.1, 0.87, 0.05, 0.7, -0.2, -0.15, 1.5],
    ),
    "gtl": ({"dist": "gtl", "mean": "zero"}, [0.05, 0.08, 0.87, -0.5, 0.25, 0.0, -0.2, -0.2, -0.02]),
}


@pytest.fixture(scope="module", params=MODELS)
def case(request):
    spec, truth = MODELS[request.param]
    path = gf.ACD(None, **spec).simulate(truth, 8000, seed=0)
    return gf.ACD(path["data"], **spec), np.array(truth), path


def test_derivatives_agree_with_differences(case):
    model, truth, path = case
    short = gf.ACD(path["data"][:300], **model._arguments())
    likelihood = short._likelihood(path["data"].to_numpy()[:300])
    expected = numerical_gradient(
        lambda theta: gf.risk.predictive(short.fix(theta)).logpdf().to_numpy(), truth
    )
    np.testing.assert_allclose(likelihood.scores(truth), expected, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(
        likelihood.evaluate(truth).gradient, expected.sum(axis=1), rtol=1e-6, atol=1e-5
    )


@pytest.mark.slow
def test_filtering_recovers_the_simulated_paths_and_a_uniform_pit(case):
    model, truth, path = case
    result = model.fix(truth)
    np.testing.assert_allclose(result.shape[400:], path[result.shape.columns][400:], rtol=1e-7, atol=1e-9)
    assert stats.kstest(gf.risk.predictive(result).pit(), "uniform").pvalue > 0.01
    assert result.skewness.clip(-9, 9).std() > 0.05 and result.kurtosis.notna().all()


@pytest.mark.slow
def test_parameters_are_recovered(case):
    model, truth, _ = case
    result = model.fit()
    assert result.convergence_flag == 0 and (np.abs(result.params - truth) < 3.3 * result.std_err).all()
    assert result.constant_shape_test.pvalue < 1e-4 and "non-standard" in str(result.summary())


def test_forecast_paths_continue_the_filter(case):
    model, truth, path = case
    earlier = gf.ACD(path["data"][:-5], **model._arguments()).fix(truth)
    shocks = gf.risk.predictive(model.fix(truth))._shocks()[None, -5:]
    np.testing.assert_allclose(
        earlier._forecaster.simulate(5, 1, None, shocks)[0], path["data"][-5:], rtol=1e-9
    )
    drawn = earlier._forecaster.simulate(1, 100_000, np.random.default_rng(0))
    assert np.mean(drawn < gf.risk.forecast(earlier, levels=0.05).iloc[0, 0]) == pytest.approx(
        0.05, abs=0.0025
    )


def test_the_recursions_are_as_documented(returns):
    hansen, tgc = (gf.ACD(returns, **MODELS[name][0]).fix(MODELS[name][1]) for name in ("hansen", "tv-tgc"))
    e, z, theta = hansen.resid.shift(), tgc.std_resid.shift(), tgc.shape["theta2"]
    np.testing.assert_allclose(
        hansen.shape["eta"][1:], (2.05 + 497.95 * special.expit(-4.6 - 0.2 * e + 0.03 * e**2))[1:]
    )
    np.testing.assert_allclose(
        theta[1:], (0.1 + 0.6 * theta.shift() + 0.2 * z.clip(lower=0) - 0.05 * z.clip(upper=0))[1:]
    )


@pytest.mark.slow
@pytest.mark.parametrize("vol", ["garch", "gjr", "tgarch"])
@pytest.mark.parametrize(
    ("dist", "dynamics"),
    [("skewt", "quadratic"), ("tgc", "piecewise"), ("apd", "quadratic"), ("gtl", "piecewise")],
)
@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_nests_the_constant_shape_and_never_ends_below_it(vol, dist, dynamics, returns):
    constant, model = gf.arch_model(returns, vol=vol, dist=dist).fit(), gf.ACD(returns, vol, dist, dynamics)
    still = np.r_[
        constant.params[:-2], model._dynamics.constant(constant.params[-2:].to_numpy(), [0.5, -0.5])
    ]
    assert model.fix(still).loglikelihood == pytest.approx(constant.loglikelihood, abs=1e-8)
    result = model.fit(show_warning=False)
    table = gf.compare({"moving": result, "constant": constant}, baseline="constant")
    assert (
        table.loc["moving", "lr_statistic"] == pytest.approx(result.constant_shape_test.statistic)
        and result.loglikelihood > constant.loglikelihood
    )


def test_units_backtests_and_bad_input(sp500):
    percent, decimal = (gf.ACD(sp500 / factor).fit() for factor in (1, 100))
    np.testing.assert_allclose(decimal.shape, percent.shape, rtol=1e-3, atol=1e-4)
    backtest = gf.backtest(gf.ACD(sp500[:2010]), 2000, progress=False)
    direct = gf.risk.value_at_risk(gf.ACD(sp500[:2010]).fit(last_obs=2000)).iloc[2000]
    assert backtest.failures.empty and backtest.predictive.value_at_risk().iloc[0] == pytest.approx(direct)
    for call, message in [
        (lambda: gf.ACD(sp500, dist="normal"), "cannot move"),
        (lambda: gf.ACD(sp500, moving=["nu"]), "some of eta, lambda"),
        (lambda: gf.ACD(sp500, vol="figarch"), "ACD takes"),
        (lambda: gf.ACD(sp500[::-1]), "newest first"),
        (lambda: gf.ACD(sp500[:20]).fit(), "Too few"),
        (lambda: gf.ACD(sp500).fix([0, -1, 0.1, 0.8, 0, 0, 0, 0, 0, 0]), "omega >= 0"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_a_skewed_normal_moves_too(returns):
    moving, constant = (
        build(returns[:600], dist="snorm").fit(show_warning=False) for build in (gf.ACD, gf.arch_model)
    )
    assert moving.convergence_flag == 0 and moving.loglikelihood > constant.loglikelihood - 1e-6
