"""Residual tests and the news impact curve."""

import arch
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.diagnostics._stability import bridge_pvalue

TRUTH = [0.05, 0.05, 0.08, 0.87]


def simulated(params, size, seed, **spec):
    return gf.arch_model(None, dist=gf.Normal(seed=seed), **spec).simulate(params, size)["data"]


@pytest.mark.parametrize(
    ("count", "critical", "level"),
    # Anderson and Darling (1952) for one bridge, and Kiefer (1959) for more.
    [(1, 0.34730, 0.1), (1, 0.46136, 0.05), (1, 1.16786, 0.001), (2, 0.74752, 0.05), (5, 1.46500, 0.05)],
)
def test_nyblom_pvalues_match_published_quantiles(count, critical, level):
    assert bridge_pvalue(critical, count) == pytest.approx(level, rel=2e-3)


@pytest.mark.parametrize("statistic", [0.02, 0.1, 0.5, 1.5, 3.0, 5.0, 40.0])
def test_two_bridges_follow_their_closed_form(statistic):
    j = np.arange(1, 200)
    exact = 2 * np.sum((-1.0) ** (j + 1) * np.exp(-(j**2) * np.pi**2 * statistic / 2))
    assert bridge_pvalue(statistic, 2) == pytest.approx(exact, abs=2e-8)


@pytest.mark.slow
@pytest.mark.parametrize("count", [7, 15, 30, 60])
def test_many_bridges_agree_with_imhofs_integral(count):
    weights, u = 1 / (np.pi * np.arange(1, 401)) ** 2, np.arange(0.01, 200, 0.02)
    scaled = np.outer(u, weights)
    for statistic in count / 6 + np.sqrt(count / 45) * np.array([-2, 0, 2, 5, 12]):
        excess = statistic - count * (1 / 6 - weights.sum())
        angles = (count * np.arctan(scaled).sum(axis=1) - excess * u) / 2
        area = 0.02 * np.sum(np.sin(angles) / u * np.exp(-count / 4 * np.log1p(scaled**2).sum(axis=1)))
        assert bridge_pvalue(statistic, count) == pytest.approx(0.5 + area / np.pi, abs=1e-6)


def test_statistics_equal_plain_versions(returns):
    result = gf.arch_model(returns, mean="ar", lags=1, dist="t").fit(last_obs=1200)
    table = gf.diagnostics.residual_tests(result, lags=5, bins=10)
    z, e = result.std_resid.dropna().to_numpy(), result.resid.dropna().to_numpy()
    n, centred = z.size, z - z.mean()
    terms = [(centred[k:] @ centred[:-k] / (centred @ centred)) ** 2 / (n - k) for k in range(1, 6)]
    box = n * (n + 2) * sum(terms)
    assert table.loc["ljung_box"].tolist() == pytest.approx([box, 4, stats.chi2.sf(box, 4)])
    lm = result.arch_lm_test(5, standardized=True)
    assert table.loc["arch_lm", "statistic"] == pytest.approx(lm.stat, rel=5e-3)  # arch counts 5 more rows

    down = e[:-1] < 0
    x, y = np.column_stack([np.ones(n - 1), down, down * e[:-1], ~down * e[:-1]]), z[1:] ** 2
    slopes, (squares,) = np.linalg.lstsq(x, y)[:2]
    ratios = slopes / np.sqrt(squares / (n - 5) * np.linalg.inv(x.T @ x).diagonal())
    joint = (n - 1) * (1 - squares / (y.var() * (n - 1)))
    assert table["statistic"]["sign_bias":"joint_sign_bias"].tolist() == pytest.approx([*ratios[1:], joint])

    nu = result.params["nu"]
    counts = np.bincount((10 * stats.t.cdf(z * np.sqrt(nu / (nu - 2)), nu)).astype(int))
    assert table.loc["pearson", "statistic"] == pytest.approx(np.sum((counts - n / 10) ** 2) / (n / 10))
    jarque_bera = n / 6 * (stats.skew(z) ** 2 + stats.kurtosis(z) ** 2 / 4)
    assert table.loc["jarque_bera", "statistic"] == pytest.approx(jarque_bera)


def test_nyblom_equals_hansens_formula_on_known_scores(returns):
    table = gf.diagnostics.residual_tests(gf.arch_model(returns, vol="constant").fit())
    e = returns.to_numpy() - returns.mean()
    scores = np.column_stack([e, e**2 - np.mean(e**2)])
    sums, outer = scores.cumsum(axis=0), scores.T @ scores
    each = np.mean(sums**2, axis=0) / outer.diagonal()
    expected = [np.trace(np.linalg.solve(outer, sums.T @ sums)) / e.size, *each]
    assert table["statistic"][["nyblom", "nyblom mu", "nyblom sigma2"]].tolist() == pytest.approx(
        expected, 1e-5
    )


@pytest.mark.slow
def test_a_right_model_is_rejected_about_as_often_as_it_should_be():
    pvalues = pd.concat(
        [
            gf.diagnostics.residual_tests(gf.arch_model(simulated(TRUTH, 1500, seed)).fit())["pvalue"]
            for seed in range(120)
        ],
        axis=1,
    )
    assert ((pvalues < 0.05).mean(axis=1) < 0.125).all()
    assert pvalues.mean(axis=1).between(0.38, 0.68).all()


def test_each_misspecification_is_found_by_its_test(sp500):
    def pvalues(y, **spec):
        return gf.diagnostics.residual_tests(gf.arch_model(y, **spec).fit())["pvalue"]

    assert (pvalues(sp500, vol="constant")[["ljung_box_squares", "arch_lm"]] < 1e-6).all()
    assert (pvalues(sp500)[["joint_sign_bias", "pearson", "jarque_bera"]] < 1e-3).all()
    assert pvalues(simulated([0.0, 0.2, *TRUTH[1:]], 2000, 0, mean="ar", lags=1))["ljung_box"] < 1e-6
    shifted = simulated(TRUTH, 2000, 1) + np.repeat([0.0, 0.4], 1000)
    assert (pvalues(shifted)[["nyblom", "nyblom mu"]] < 1e-4).all()


@pytest.mark.parametrize(
    "fit",
    [
        lambda y: gf.arch_model(y, vol="igarch", dist="apd").fit(),
        lambda y: gf.arch_model(y, mean="ar", lags=1, ma=1, vol="cgarch").fit(method="two-step"),
        lambda y: gf.arch_model(y, mean="in-mean", variance_x=y.abs().shift().fillna(0)).fit(),
        lambda y: gf.arch_model(y).fix([0.0, *TRUTH[1:]]),
        lambda y: arch.arch_model(y, vol="figarch").fit(disp="off"),
        lambda y: gf.ACD(y).fit(),
        lambda y: gf.MixtureGARCH(y, "normal").fit(show_warning=False),
        lambda y: gf.ARCLD(y).fit("mle", show_warning=False),
    ],
)
def test_every_kind_of_result_is_taken(returns, fit):
    result = fit(returns)
    assert gf.diagnostics.residual_tests(result)["pvalue"].between(0, 1).all()
    forecasts = gf.risk.predictive(result)
    date = gf.diagnostics.news_impact(result, [0.0]).attrs["date"]
    replayed = gf.diagnostics.news_impact(result, [returns[date] - forecasts.mean[date]])
    assert replayed.iloc[0] == pytest.approx(forecasts.volatility.shift(-1)[date] ** 2)


def test_units_and_fixed_parameters(returns):
    percent, decimal = (
        gf.diagnostics.residual_tests(gf.arch_model(returns * unit, dist="t").fit(fixed={"nu": 7}))
        for unit in (1, 0.01)
    )
    assert "nyblom nu" not in percent.index
    assert percent.loc["nyblom", "df"] == 4
    pd.testing.assert_frame_equal(percent, decimal, rtol=1e-4)


def test_news_impact_follows_the_models_equations(sp500):
    result = arch.arch_model(sp500 / 100, o=1, rescale=True).fit(disp="off")
    curve, (_, omega, alpha, gamma, beta) = gf.diagnostics.news_impact(result), result.params
    e, today = curve.index.to_numpy(), curve.attrs["variance"]
    variances = result.conditional_volatility**2 / 1e4
    assert curve.attrs["date"] == (variances - variances.mean()).abs().iloc[2515:].idxmin()
    assert today == pytest.approx(variances[curve.attrs["date"]])
    np.testing.assert_allclose(curve, omega / 1e4 + (alpha + gamma * (e < 0)) * e**2 + beta * today)

    result = gf.arch_model(sp500, vol="egarch", o=1).fit()
    curve, (_, omega, alpha, gamma, beta) = gf.diagnostics.news_impact(result, [-3, 0, 2]), result.params
    today = curve.attrs["variance"]
    z = np.array([-3, 0, 2]) / np.sqrt(today)
    np.testing.assert_allclose(
        np.log(curve), omega + alpha * (abs(z) - np.sqrt(2 / np.pi)) + gamma * z + beta * np.log(today)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: gf.diagnostics.residual_tests(result, lags=2), "exceed the mean's 2"),
        (lambda result: gf.diagnostics.residual_tests(result, lags=600), "needs at least 1810"),
        (lambda result: gf.diagnostics.residual_tests(result, bins=400), "at most 299"),
        (lambda result: gf.diagnostics.residual_tests(result.model), "Call its fit"),
        (lambda result: gf.diagnostics.news_impact(result, [0, np.nan]), "shocks"),
    ],
)
def test_bad_requests_name_their_cause(returns, call, message):
    with pytest.raises(ValueError, match=message):
        call(gf.arch_model(returns, mean="ar", lags=2).fit())


def test_only_estimated_arma_terms_cost_degrees_of_freedom(returns):
    model = gf.arch_model(returns, mean="ar", lags=1, ma=2)
    result = model.fit(fixed={"theta[1]": 0, "theta[2]": 0})
    tables = map(gf.diagnostics.residual_tests, (result, model.fix(result.params)))
    assert [table.loc["ljung_box", "df"] for table in tables] == [9, 10]
