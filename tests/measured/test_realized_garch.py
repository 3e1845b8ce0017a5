import numpy as np
import pytest
from scipy import stats

import garchflex as gf
from garchflex.alerts.issuing import RiskWarning
from garchflex.numerics.differences import jacobian

NAMES = ["omega", "gamma[1]", "gamma[2]", "beta[1]", "xi", "phi", "tau1", "tau2", "sigma_u"]
PAPER = dict(
    zip(
        NAMES,
        [0.041246, 0.450677, -0.176043, 0.701210, -0.179995, 1.037492, -0.067810, 0.070158, 0.381274],
        strict=True,
    )
)


@pytest.fixture(scope="module")
def spy(reference):
    table = 100 * reference("spy_realized_kernel")
    return table["open_close"], table["realized_kernel"]


def plain_log_variances(y, x):
    """Under the paper's parameters, with the date after the last."""
    omega, gamma1, gamma2, beta = list(PAPER.values())[:4]
    levels, logs = [np.log(np.mean(y**2))] * 2, np.log(x.to_numpy())
    for t in range(2, y.size + 1):
        levels.append(omega + beta * levels[-1] + gamma1 * logs[t - 1] + gamma2 * logs[t - 2])
    return np.array(levels)


def test_the_fit_of_spy_is_rugarchs(spy):
    result = gf.RealizedGARCH(*spy).fit()
    published = [0.070488, 0.432726, 0.529447, -0.193688, 1.025402, -0.061002, 0.074372, 0.383317]
    np.testing.assert_allclose(result.params, published, atol=2e-5)
    assert result.joint_loglikelihood == pytest.approx(-2740.317, abs=1e-3)
    assert result.loglikelihood == pytest.approx(-1975.721, abs=1e-3)


def test_the_papers_fit_given_its_first_variance(spy):
    """The paper starts on the fourth date, from an estimated variance."""
    y, x = (each.iloc[2:1495] for each in spy)
    model, theta = gf.RealizedGARCH(y, x, p=2), np.array(list(PAPER.values()))
    likelihood = model._likelihood(y.to_numpy())._with(start=-0.289214)
    assert likelihood.terms(theta)[1:].sum() == pytest.approx(-2388.75, abs=0.01)
    scores = likelihood.scores(theta)[:, 1:]
    assert np.abs(np.linalg.solve(scores @ scores.T, scores.sum(axis=1))).max() < 1e-5
    levels = model._layout.equations(theta).log_variance(np.log(x.to_numpy()), -0.289214)
    assert stats.norm.logpdf(y, scale=np.exp(levels / 2))[1:].sum() == pytest.approx(-1710.34, abs=0.01)
    np.testing.assert_allclose(gf.RealizedGARCH(y[1:], x, p=2).fit().params, theta, atol=0.005)


def test_both_parts_of_the_likelihood_and_only_one_is_compared(path):
    y, x = path["data"], path["measure"]
    result, levels = gf.RealizedGARCH(y, x, p=2).fix(PAPER), plain_log_variances(y, x)[:-1]
    z, (xi, phi, tau1, tau2, sigma) = y * np.exp(-levels / 2), list(PAPER.values())[4:]
    errors = np.log(x) - xi - phi * levels - tau1 * z - tau2 * (z**2 - 1)
    assert result.loglikelihood == pytest.approx(stats.norm.logpdf(y, scale=np.exp(levels / 2)).sum())
    assert result.measure_loglikelihood == pytest.approx(stats.norm.logpdf(errors, scale=sigma).sum())
    np.testing.assert_allclose(result.measure_resid, errors, atol=1e-10)
    fitted = result.model.fit()
    row = gf.compare({"realized": fitted, "garch": gf.arch_model(y).fit()}).loc["realized"]
    assert row["loglikelihood"] == fitted.loglikelihood > fitted.joint_loglikelihood
    assert row["aic"] == pytest.approx(8 - 2 * fitted.loglikelihood)


def test_scores_are_the_terms_derivatives(path):
    model = gf.RealizedGARCH(path["data"], path["measure"], 2, 2, "skewt", "constant")
    theta = np.array([0.05, 0.04, 0.45, -0.1, 0.5, 0.1, -0.2, 1.05, -0.07, 0.07, 0.4, 7.0, -0.2])
    likelihood = model._likelihood(path["data"].to_numpy())
    differences = jacobian(likelihood.terms, theta, np.full(theta.size, 1e-6))
    np.testing.assert_allclose(likelihood.scores(theta), differences, atol=1e-5)


def test_the_days_ahead_agree_with_a_plain_simulation(path):
    y, x, rng, count = path["data"], path["measure"], np.random.default_rng(0), 400_000
    omega, gamma1, gamma2, beta, xi, phi, tau1, tau2, sigma = PAPER.values()
    level, before, total, means = plain_log_variances(y, x)[-1], np.log(x.iloc[-1]), 0.0, []
    for _ in range(6):
        z, u = rng.standard_normal((2, count))
        total, logs = (
            total + np.exp(level / 2) * z,
            xi + phi * level + tau1 * z + tau2 * (z**2 - 1) + sigma * u,
        )
        means.append(np.exp(level).mean())
        level, before = omega + beta * level + gamma1 * logs + gamma2 * before, logs
    result = gf.RealizedGARCH(y, x, p=2).fix(PAPER)
    np.testing.assert_allclose(result.forecast(6)["variance"], means, rtol=2e-3)
    var = gf.risk.forecast(result, 6, 0.025, seed=1).loc[(6, 0.025), "value_at_risk"]
    assert np.mean(total < var) == pytest.approx(0.025, abs=0.0015)


def test_a_mean_that_heavy_tails_rule_out_is_infinite(path):
    result = gf.RealizedGARCH(path["data"], path["measure"], 2, dist="t").fix(PAPER | {"nu": 30.0})
    with pytest.warns(RiskWarning, match="From 2 dates ahead the variance has no finite mean"):
        assert list(np.isfinite(result.forecast(3)["variance"])) == [True, False, False]
    with pytest.warns(RiskWarning, match="expected shortfall is infinite"):
        assert (
            gf.risk.forecast(result, 2, 0.025, seed=0, simulations=4000)["expected_shortfall"].min()
            == -np.inf
        )
    resampled = gf.risk.forecast(result, 2, 0.025, method="bootstrap", seed=0, simulations=4000)
    assert np.isfinite(resampled["expected_shortfall"]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "joint", "own", "finite"),
    [
        (gf.DCC, "t", "normal", False),
        (gf.DCC, "normal", "t", True),
        (gf.CopulaGARCH, "normal", "t", False),
        (gf.CopulaGARCH, "t", "normal", True),
    ],
)
@pytest.mark.parametrize("combined", [False, True])
@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_a_portfolios_shortfall_is_infinite_where_a_t_drives_a_margin(
    path, family, joint, own, finite, combined
):
    returns = path[["data"]].assign(other=np.roll(path["data"], 100))
    model = gf.RealizedGARCH(returns["data"], path["measure"], dist=own)
    if combined:
        model = gf.Combination({"realized": model, "garch": gf.arch_model(returns["data"])})
    dependence = {"dist" if family is gf.DCC else "copula": joint}
    held = family(returns, {"data": model.fit(), "other": {}}, **dependence).fit().portfolio([0.5, 0.5])
    table = gf.risk.forecast(held, 2, 0.025, seed=0, simulations=2000)
    assert np.isfinite(table["expected_shortfall"]).tolist() == [True, finite]
    assert any("infinite" in alert for alert in table.attrs["doubts"]) != finite


def test_nested_fits_get_no_test_for_models_that_are_not_nested(path):
    fits = {p: gf.RealizedGARCH(path["data"], path["measure"], p).fit() for p in (1, 2)}
    assert gf.compare(fits)[["lr_pvalue", "vuong_pvalue"]].isna().all(axis=None)
