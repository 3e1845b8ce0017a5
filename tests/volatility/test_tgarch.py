import numpy as np
import pytest
from arch import univariate

import garchflex as gf


def test_is_archs_power_one_model_under_other_parameters(returns):
    ours = univariate.ZeroMean(returns, volatility=gf.TGARCH(2, 2), distribution=gf.Normal(seed=0))
    theirs = univariate.ZeroMean(
        returns, volatility=univariate.GARCH(2, 2, 2, 1.0), distribution=gf.Normal(seed=0)
    )
    fixed = (
        ours.fix([0.03, 0.02, 0.01, 0.1, 0.04, 0.6, 0.3]),
        theirs.fix([0.03, 0.02, 0.01, 0.08, 0.03, 0.6, 0.3]),
    )
    np.testing.assert_allclose(*(each.conditional_volatility for each in fixed), rtol=1e-12)
    paths = [
        each.forecast(horizon=4, start=0, method="simulation", simulations=3).simulations.values
        for each in fixed
    ]
    np.testing.assert_allclose(*paths, rtol=1e-10)


def test_fits_inside_plain_arch(returns):
    plain = univariate.ConstantMean(returns, volatility=gf.TGARCH(), distribution=gf.TGC()).fit(disp="off")
    ours = gf.arch_model(returns, vol="tgarch", dist="tgc").fit()
    assert list(plain.params.index[1:5]) == ["omega", "alpha_pos[1]", "alpha_neg[1]", "beta[1]"]
    assert -1e-7 < ours.loglikelihood - plain.loglikelihood < 1e-3


def test_recovers_parameters_that_archs_constraint_excludes():
    truth = [0.0, 0.016, 0.03, 0.075, 0.952]
    assert truth[4] + (truth[2] + truth[3]) / 2 > 1
    y = gf.arch_model(None, vol="tgarch", dist=gf.Normal(seed=4)).simulate(truth, 20_000)["data"]
    result = gf.arch_model(y, vol="tgarch").fit()
    assert (np.abs(result.params - truth) < 3 * result.std_err).all()


def test_a_mildly_infinite_variance_is_information():
    y = gf.arch_model(None, vol="tgarch", dist=gf.Normal(seed=1)).simulate([0, 0.1, 0.5, 0.5, 0.6], 3000)[
        "data"
    ]
    with pytest.warns(gf.DataWarning, match="mixed-units"):
        model = gf.arch_model(y, vol="tgarch")
    (alert,) = (each for each in model.fit().alerts if each.code == "explosive")
    assert alert.severity == "info" and "E[c^2] is 1.0" in alert


@pytest.mark.parametrize("dist", [gf.SkewT, univariate.SkewStudent])
def test_exact_forecasts_agree_with_simulation_under_the_fitted_distribution(dist, returns):
    params = [0.03, 0.02, 0.2, 0.88, 7.0, -0.6]
    plain = univariate.ZeroMean(returns, volatility=gf.TGARCH(), distribution=dist(seed=0)).fix(params)
    exact = plain.forecast(horizon=8).variance.iloc[-1]
    paths = plain.forecast(horizon=8, method="simulation", simulations=100_000).simulations.variances[-1]
    assert (np.abs(exact - paths.mean(axis=0)) <= 3.5 * paths.std(axis=0) / 100_000**0.5 + 1e-9).all()
    ours = gf.arch_model(returns, mean="zero", vol="tgarch", dist=dist()).fix(params)
    far = ours.forecast(horizon=2000).variance.iloc[-1]
    np.testing.assert_allclose(far[:8], exact, rtol=1e-10)
    assert far.iloc[-1] == pytest.approx(gf.diagnostics.moments(ours)["variance"])
