"""The model against the formulas, written out plainly."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import garchflex as gf
from garchflex.models.arcld.dynamics import RecursionForm
from garchflex.models.arcld.likelihood import ARCLDLikelihood

MODELS = {
    ("I", "variance"): [0.05, 0.08, 0.12, 0.8, -0.12, -0.04],
    ("II", "variance"): [0.05, 0.08, 0.12, 0.8, -0.03, 0.4, 0.7, -0.06],
    ("I", "lambda2"): [0.05, 0.03, -0.15, 0.9, -0.12, -0.04],
    ("II", "lambda2"): [0.05, 0.02, 0.05, 0.9, -0.03, 0.4, 0.7, -0.06],
}


def moments(a, b):
    def beta(i, j):
        return special.beta(1 + i * a, 1 + j * b)

    a1 = 1 / (1 + a) - 1 / (1 + b)
    a2 = 1 / (1 + 2 * a) + 1 / (1 + 2 * b) - 2 * beta(1, 1)
    a3 = 1 / (1 + 3 * a) - 1 / (1 + 3 * b) - 3 * beta(2, 1) + 3 * beta(1, 2)
    a4 = 1 / (1 + 4 * a) + 1 / (1 + 4 * b) - 4 * beta(3, 1) + 6 * beta(2, 2) - 4 * beta(1, 3)
    return a1, a2 - a1**2, a3 - 3 * a1 * a2 + 2 * a1**3, a4 - 4 * a1 * a3 + 6 * a1**2 * a2 - 3 * a1**4


def plain_filter(y, params, variant, dispersion):
    mu, omega, alpha, beta, *shape, l4 = params
    omega3, alpha3, beta3 = shape if variant == "II" else (shape[0], 0, 0)
    l3, weights, rows = omega3 / (1 - beta3), 0.94 ** np.arange(75), []
    h = omega + (alpha + beta) * np.average((y - y.mean())[:75] ** 2, weights=weights)
    k = (omega + alpha * moments(l3, l4)[1]) / (1 - beta)
    floor = k / 10
    for r in y:
        a1, v, _, _ = moments(l3, l4)
        k = np.sqrt(v / h) if dispersion == "variance" else k
        x = (r - mu) * k
        u = optimize.brentq(
            lambda u, a1=a1, l3=l3, x=x: a1 - u**l3 + (1 - u) ** l4 - x, 1e-300, 1 - 1e-16, xtol=1e-300
        )
        rows.append((k, l3, u, np.log(k / -(l3 * u ** (l3 - 1) + l4 * (1 - u) ** (l4 - 1)))))
        h, k = omega + alpha * (r - mu) ** 2 + beta * h, max(omega + alpha * x * x + beta * k, floor)
        l3 = np.clip(omega3 - alpha3 * x**3 + beta3 * l3, -0.249, -0.001)
    return np.transpose(rows)


@pytest.mark.parametrize(("variant", "dispersion"), MODELS)
def test_filter_likelihood_and_risk_follow_the_formulas(variant, dispersion):
    params = MODELS[variant, dispersion]
    y = gf.ARCLD(None, variant, dispersion, "constant").simulate(params, 400, seed=3)["data"].to_numpy()
    result = gf.ARCLD(y, variant, dispersion, "constant").fix(params)
    k, l3, u, log_density = plain_filter(y, params, variant, dispersion)
    shape, forecasts = result.shape, gf.risk.predictive(result)
    np.testing.assert_allclose(shape[["lambda2", "lambda3"]], np.column_stack([-k, l3]), rtol=1e-8)
    np.testing.assert_allclose(forecasts.pit(), u, rtol=1e-7)
    assert result.loglikelihood == pytest.approx(log_density.sum(), rel=1e-9)
    quantile = shape["lambda1"] + (0.01**l3 - 0.99 ** params[-1]) / shape["lambda2"]
    np.testing.assert_allclose(forecasts.value_at_risk(0.01), quantile, rtol=1e-8)
    tail = (0.01**l3 / (1 + l3) - (1 - 0.99 ** (1 + params[-1])) / (0.01 * (1 + params[-1]))) / shape[
        "lambda2"
    ]
    np.testing.assert_allclose(forecasts.expected_shortfall(0.01), shape["lambda1"] + tail, rtol=1e-8)
    _, v, m3, m4 = moments(l3, params[-1])
    np.testing.assert_allclose(
        [result.skewness, result.kurtosis], [-m3 / v**1.5, m4 / v**2], rtol=1e-6, atol=1e-8
    )
    likelihood = ARCLDLikelihood(result.model._form, y.copy())
    # Steps this short do not change the dates on which a limit holds.
    expected = [
        np.subtract(*(result.model.fix(params + sign * step).loglikelihood for sign in (1, -1))) / 2e-7
        for step in 1e-7 * np.eye(len(params))
    ]
    np.testing.assert_allclose(likelihood.evaluate(np.array(params)).gradient, expected, rtol=1e-5)


@pytest.mark.parametrize(("variant", "dispersion"), MODELS)
def test_simulation_filtering_and_forecasts_agree(variant, dispersion):
    params = MODELS[variant, dispersion]
    path = gf.ARCLD(None, variant, dispersion, "constant").simulate(params, 6000, seed=1)
    result = gf.ARCLD(path["data"], variant, dispersion, "constant").fix(params)
    assert stats.kstest(gf.risk.predictive(result).pit(), "uniform").pvalue > 0.01
    if dispersion == "variance":
        np.testing.assert_allclose(result.conditional_volatility[300:], path["volatility"][300:], rtol=1e-6)
        assert abs(result.limit_hits.sum() - path["at_limit"].sum()) <= 2
    tomorrow = result._forecaster.simulate(1, 100_000, np.random.default_rng(0))
    assert np.mean(tomorrow < gf.risk.forecast(result, levels=0.05).iloc[0, 0]) == pytest.approx(
        0.05, abs=0.002
    )
    earlier = gf.ARCLD(path["data"][:-5], variant, dispersion, "constant").fix(params, last_obs=5000)
    later = gf.risk.predictive(result.model.fix(params, last_obs=5000))
    replayed = earlier._forecaster.simulate(5, 1, None, later._shocks()[None, -5:])
    np.testing.assert_allclose(replayed[0], path["data"][-5:], rtol=1e-10)


@pytest.mark.parametrize(("shape", "scale", "k"), [(-0.01, 0.04, 0.46142), (-0.24, 0.001, 729.59)])
def test_k_matches_the_thesis_captions(shape, scale, k):
    path = gf.ARCLD().simulate([scale**2, 0, 0, shape, shape], 1, seed=0)
    assert -path["lambda2"].iloc[0] == pytest.approx(k, rel=2e-5)


def test_targeting_gives_the_thesis_omegas_for_the_dax():
    scale = 0.010458  # Table 3.1
    for variant, theta, omega, tolerance in [
        (False, [0, 0.0512, 0.8901, -0.1069, -0.0436], 1.7544, 0.016),
        (True, [0, 0.0386, 0.8888, -0.0197, 0.0395, 0.7995, -0.0485], 1.6754, 0.031),
    ]:
        form = RecursionForm(variant, False, False)
        assert form.targeted_omega(form.full(np.array(theta)), scale)[0] == pytest.approx(
            omega, rel=tolerance
        )


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ([0.1, 0.1, 0.8, -0.3, -0.1], "lambda3 must lie between -0.25 and 0"),
        ([0.1, 0.1, 0.8, -0.1, 0.0], "lambda4 must lie"),
        ([0.1, 0.3, 0.8, -0.1, -0.1], r"alpha2 \+ beta2 must be below 1"),
        ([0.0, 0.1, 0.8, -0.1, -0.1], "omega2 must be positive"),
        ([0.1, 0.1, 0.8], "must hold 5 values"),
    ],
)
def test_invalid_parameters(params, message):
    with pytest.raises(ValueError, match=message):
        gf.ARCLD().simulate(params, 10)
