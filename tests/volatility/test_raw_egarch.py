import numpy as np
import pytest
from arch import univariate

import garchflex as gf

TRUTH = [-0.07, 0.08, -0.05, 0.9]


def test_variance_and_simulation_follow_equation_14():
    simulated = gf.arch_model(None, mean="zero", vol="raw-egarch", dist=gf.Normal(seed=0)).simulate(
        TRUTH, 8000
    )
    e, log_h = simulated["errors"].to_numpy(), 2 * np.log(simulated["volatility"].to_numpy())
    np.testing.assert_allclose(log_h[1:], np.dot(TRUTH, [1 + 0 * e, abs(e), e, log_h])[:-1], atol=1e-12)
    result = gf.arch_model(e, mean="zero", vol="raw-egarch").fit()
    assert (np.abs(result.params - TRUTH) < 3 * result.std_err).all()
    tomorrow = np.dot(result.params, [1, abs(e[-1]), e[-1], 2 * np.log(result.conditional_volatility[-1])])
    assert result.forecast(horizon=3, method="simulation").variance.iloc[0, 0] == pytest.approx(
        np.exp(tomorrow)
    )


def test_fits_inside_plain_arch_and_in_any_units(returns):
    plain = univariate.ConstantMean(returns, volatility=gf.RawEGARCH(), distribution=gf.APD()).fit(disp="off")
    ours = gf.arch_model(returns / 100, vol="raw-egarch", dist="apd").fit()
    assert -1e-6 < ours.loglikelihood - 1500 * np.log(100) - plain.loglikelihood < 1e-2


def test_an_explosion_is_reported():
    with pytest.warns(Warning) as caught:
        gf.arch_model(None, mean="zero", vol="raw-egarch", dist=gf.Normal(seed=0)).simulate(
            [0, 0.6, 0, 0.98], 500
        )
    assert any("exploded" in str(each.message) for each in caught)
