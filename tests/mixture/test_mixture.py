import numpy as np
import pytest
from scipy import stats

import garchflex as gf
from garchflex.models.mixture.likelihood import MixtureLikelihood, swapped
from tests.helpers import integral, numerical_gradient

TRUTHS = {
    "normal": [0.05, 0.8, -0.4, 0.02, 0.04, 0.9, 0.4, 0.3, 0.75],
    "tgc": [0.05, 0.8, -0.4, 0.02, 0.04, 0.9, -0.05, 0.25, 0.4, 0.3, 0.75, -0.15, 0.4],
}


@pytest.fixture(scope="module", params=TRUTHS)
def case(request):
    path = gf.MixtureGARCH(None, request.param).simulate(TRUTHS[request.param], 12_000, seed=0)
    return gf.MixtureGARCH(path["data"], request.param), np.array(TRUTHS[request.param]), path


def test_derivatives_agree_with_differences(case):
    model, truth, path = case
    short = gf.MixtureGARCH(path["data"][:300], model.component)
    likelihood = MixtureLikelihood(path["data"].to_numpy()[:300], model._dist.component)
    expected = numerical_gradient(
        lambda theta: gf.risk.predictive(short.fix(theta)).logpdf().to_numpy(), truth
    )
    np.testing.assert_allclose(likelihood.scores(truth), expected, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(
        likelihood.evaluate(truth).gradient, expected.sum(axis=1), rtol=1e-6, atol=1e-5
    )
    assert short.fix(swapped(truth)).loglikelihood == pytest.approx(short.fix(truth).loglikelihood)


def test_parameters_are_recovered_and_the_true_pit_is_uniform(case):
    model, truth, path = case
    np.testing.assert_allclose(
        model.fix(truth).conditional_volatility[400:], path["volatility"][400:], rtol=1e-8
    )
    assert stats.kstest(gf.risk.predictive(model.fix(truth)).pit(), "uniform").pvalue > 0.01
    result = model.fit()
    assert result.convergence_flag == 0 and (np.abs(result.params - truth) < 3.3 * result.std_err).all()


def test_quantile_shortfall_and_moments_agree_with_quadrature(returns):
    result = gf.MixtureGARCH(returns).fix(TRUTHS["tgc"])
    last, forecasts = result.shape.iloc[-1].to_numpy().reshape(2, 5), gf.risk.predictive(result)

    def mean_of(function, low=-60, high=60):
        def density(e):
            return sum(
                weight * gf.TGC().pdf((e - mean) / sd, shape) / sd for weight, mean, sd, *shape in last
            )

        return integral(lambda e: function(e) * density(e), low, high, [-8, -3, 0, 3, 8])

    var, sd = forecasts.value_at_risk(0.01, "short").iloc[-1] - 0.05, forecasts.volatility.iloc[-1]
    assert mean_of(np.ones_like, low=var) == pytest.approx(0.01, rel=1e-8)
    assert mean_of(lambda e: e + 0.05, low=var) / 0.01 == pytest.approx(
        forecasts.expected_shortfall(0.01, "short").iloc[-1], rel=1e-8
    )
    moments = [mean_of(lambda e, k=k: (e / sd) ** k) for k in (1, 2, 3, 4)]
    assert moments == pytest.approx([0, 1, result.skewness.iloc[-1], result.kurtosis.iloc[-1]], abs=1e-8)


def test_nested_cases(returns):
    single = gf.arch_model(returns, dist="tgc").fit()
    same = [single.params["mu"], 0.7, 0.0, *single.params[1:], *single.params[1:]]
    assert gf.MixtureGARCH(returns).fix(same).loglikelihood == pytest.approx(single.loglikelihood)
    normal, tgc = (gf.MixtureGARCH(returns, component).fit() for component in ("normal", "tgc"))
    assert gf.arch_model(returns).fit().loglikelihood < normal.loglikelihood < tgc.loglikelihood
    assert min(normal.params["weight[1]"], tgc.params["weight[1]"]) >= 0.5


def test_no_component_collapses_onto_zero_returns(returns):
    stale = returns.where(np.random.default_rng(0).uniform(size=1500) > 0.15, 0.0)
    result = gf.MixtureGARCH(stale, "normal").fit(show_warning=False)
    ratios = result.shape.filter(like="volatility").rdiv(result.conditional_volatility, axis=0) ** 2
    assert ratios.mean().max() < 25.001 and (
        ratios.mean().max() < 24.9 or "as narrow as" in " ".join(result.notes)
    )


def test_forecasts_and_backtests(case):
    model, truth, path = case
    earlier = gf.MixtureGARCH(path["data"][:-5], model.component).fix(truth)
    shocks = gf.risk.predictive(model.fix(truth))._shocks()[None, -5:]
    np.testing.assert_allclose(
        earlier._forecaster.simulate(5, 1, None, shocks)[0], path["data"][-5:], rtol=1e-9
    )
    assert (
        np.diff(gf.risk.forecast(earlier, 4, 0.01, seed=0, simulations=20_000)["value_at_risk"]) < 0
    ).all()
    backtest = gf.backtest(gf.MixtureGARCH(path["data"][:3008], model.component), 3000, progress=False)
    assert backtest.failures.empty and backtest.predictive.pit().between(0, 1).all()
