"""A portfolio's risk figures, against closed forms and plain Monte Carlo."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal
from scipy import stats

import garchflex as gf
from garchflex.distributions.tabulated import KNOTS, TabulatedDistribution
from garchflex.models.multivariate.joint import Joint
from tests.helpers import integral
from tests.portfolio import plain
from tests.portfolio.plain import HEDGED, WEIGHTS

MEASURES = ["value_at_risk", "expected_shortfall"]
ERRORS = [f"{name}_se" for name in MEASURES]


def next_moments(result):
    ahead = [margin.forecast(horizon=1) for margin in result.margins.values()]
    mean, variance = np.array([(each.mean.iloc[-1, 0], each.variance.iloc[-1, 0]) for each in ahead]).T
    return mean, np.sqrt(variance)


def unit_tail(nu, level):
    dist = plain.unit_distribution(nu)
    return np.array([dist.ppf(level), dist.expect(ub=dist.ppf(level)) / level])


def test_the_worked_example_of_contributions():
    covariance = np.array([[4, 1.2, 0.4], [1.2, 1, 0.3], [0.4, 0.3, 2.25]])
    zeros, sizes = np.zeros(3), np.sqrt(np.diag(covariance))
    joint = Joint(zeros, sizes, None, 6.0, zeros, plain.unit_diagonal(covariance), 6.0, np.arange(zeros.size))
    spreads = joint.elliptical_parts(WEIGHTS.to_numpy())[1]
    assert_allclose(2.658636 * spreads, [2.520511, 0.595006, 0.305767], atol=1e-6)


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_dccs_figures_are_the_closed_form(dist, side):
    result, w = plain.fitted(dist), HEDGED.to_numpy()
    held, (mean, volatility) = result.portfolio(HEDGED[::-1]), next_moments(result)
    covariance = result.correlation().to_numpy() * np.outer(volatility, volatility)
    unit = unit_tail(result.params.get("nu", np.inf), 0.025) * (1 if side == "long" else -1)
    parts = (w * mean)[:, None] + np.outer(w * (covariance @ w), unit) / np.sqrt(w @ covariance @ w)
    assert_allclose(result.covariance(), covariance)
    assert_allclose(gf.risk.contributions(held, side=side)[MEASURES], parts, rtol=1e-6)
    assert_allclose(gf.risk.forecast(held, 1, 0.025, side).iloc[0], [*parts.sum(axis=0), 0, 0], rtol=1e-6)
    date = plain.panel().index[400]
    expected = w @ mean + unit[1] * np.sqrt(w @ result.covariance(date) @ w)
    assert gf.risk.expected_shortfall(held, side=side)[date] == pytest.approx(expected)
    assert_allclose(held.returns, plain.panel() @ w, atol=1e-12)


@pytest.fixture(scope="module")
def copula():
    return plain.fitted("copula")


def as_returns(copula, points):
    """Through a fine table of each margin's quantiles."""
    grid = np.sinh(np.linspace(-4.2, 4.2, 4001))
    pits, columns = plain.unit_distribution(copula.params["nu"]).cdf(grid), []
    for x, margin in zip(points.T, copula.margins.values(), strict=True):
        columns.append(np.interp(x, grid, margin.model.distribution.ppf(pits, margin.params[-2:].to_numpy())))
    mean, volatility = next_moments(copula)
    return mean + volatility * np.column_stack(columns)


@pytest.fixture(scope="module")
def draws(copula):
    nu = copula.params["nu"]
    dist = stats.multivariate_t(shape=copula.correlation() * (1 - 2 / nu), df=nu, seed=1)
    return as_returns(copula, dist.rvs(1_500_000))


@pytest.mark.slow
@pytest.mark.parametrize(("weights", "side"), [(WEIGHTS, "long"), (HEDGED, "long"), (HEDGED, "short")])
def test_a_copulas_figures_are_plain_monte_carlos(copula, draws, weights, side):
    held, sign = copula.portfolio(weights), 1 if side == "long" else -1
    parts = sign * draws * weights.to_numpy()
    totals, figures = parts.sum(axis=1), gf.risk.forecast(held, 1, 0.025, side).iloc[0]
    assert_allclose(sign * figures[MEASURES], plain.tail(totals, 0.025), rtol=0.006)
    assert_allclose(held.next_date(), [sign * totals.mean(), totals.std()], atol=0.004 * totals.std())
    low, var, high = np.quantile(totals, [0.02, 0.025, 0.0305])
    expected = [parts[(low < totals) & (totals < high)].mean(axis=0), parts[totals < var].mean(axis=0)]
    shares = gf.risk.contributions(held, side=side)[MEASURES]
    assert_allclose(sign * shares.T, expected, atol=0.015 * abs(var))
    assert_allclose(shares.sum(), figures[MEASURES])


def test_a_copulas_covariance_is_plain_monte_carlos(copula, draws):
    assert_allclose(copula.covariance(), np.cov(draws.T), rtol=0.007)


@pytest.mark.slow
def test_a_copulas_reported_errors_are_the_spread_over_seeds(copula):
    tables = []
    for seed in range(30):
        held = copula.portfolio(HEDGED, seed, simulations=500)
        tables.append(
            [gf.risk.forecast(held).iloc[0], *gf.risk.contributions(held)[MEASURES + ERRORS].values]
        )
    tables = np.array(tables)
    ratios = tables[:, :, :2].std(axis=0, ddof=1) / tables[:, :, 2:].mean(axis=0)
    assert ratios.min() > 0.6 and ratios.max() < 1.5


def test_one_asset_of_a_copula_is_its_margin(copula):
    held, margin = copula.portfolio({"b": -2}, simulations=2000), copula.margins["b"]
    expected = -2 * gf.risk.expected_shortfall(margin, side="short")
    assert_allclose(gf.risk.expected_shortfall(held), expected, rtol=2e-3)
    assert_allclose(held.conditional_volatility, 2 * margin.conditional_volatility, rtol=2e-3)
    assert_allclose(gf.risk.predictive(held).pit(), 1 - gf.risk.predictive(margin).pit(), atol=1e-3)


def given_the_first(correlation, nu, point, count):
    """Draws of a unit-variance t vector whose first element is known."""
    shape = np.asarray(correlation) * (1 - 2 / nu)
    slopes = shape[1:, 0] / shape[0, 0]
    rest = (shape[1:, 1:] - np.outer(slopes, shape[0, 1:])) * (nu + point**2 / shape[0, 0]) / (nu + 1)
    return np.column_stack(
        [np.full(count, point), stats.multivariate_t(slopes * point, rest, nu + 1, seed=2).rvs(count)]
    )


@pytest.mark.slow
@pytest.mark.parametrize("weights", [WEIGHTS, HEDGED.drop("a")], ids=["held", "not held"])
@pytest.mark.parametrize("kind", ["t", "copula"])
def test_a_stress_is_the_conditional_distribution(kind, weights):
    result = plain.fitted(kind)
    (mean, volatility), nu, margin = next_moments(result), result.params["nu"], result.margins["a"]
    point = (-4 - mean[0]) / volatility[0]
    if kind == "copula":
        pit = margin.model.distribution.cdf(np.array([point]), margin.params[-2:].to_numpy())
        point = plain.unit_distribution(nu).ppf(pit[0])
    points = given_the_first(result.correlation(), nu, point, 600_000)
    returns = as_returns(result, points) if kind == "copula" else mean + volatility * points
    parts = returns * weights.reindex(list("abc"), fill_value=0).to_numpy()
    totals, stressed = parts.sum(axis=1), result.portfolio(weights).stress({"a": -4})
    expected, size = plain.tail(totals, 0.025), totals.std()
    assert_allclose(gf.risk.forecast(stressed, 1, 0.025).iloc[0, :2], expected, atol=0.025 * size)
    assert_allclose(stressed.next_date(), [totals.mean(), size], atol=0.006 * size)
    shares = gf.risk.contributions(stressed)
    assert_allclose(shares["expected_shortfall"], parts[totals < expected[0]].mean(axis=0), atol=0.04 * size)
    assert_allclose(shares.loc["a", MEASURES], -4 * weights.get("a", 0), rtol=1e-4)
    paths = stressed._forecaster.simulate(2, 50_000, np.random.default_rng(0))
    assert_allclose([paths[:, 0].mean(), paths[:, 0].std()], [totals.mean(), size], atol=0.02 * size)
    assert "a at -4" in str(stressed.summary())


@pytest.mark.parametrize(
    ("moves", "message"),
    [({"z": 1}, "names 'z'"), ({}, "one or more"), ({"a": np.nan}, "finite")],
)
def test_a_stress_that_makes_no_sense_is_refused(moves, message):
    with pytest.raises(ValueError, match=message):
        plain.fitted("t").portfolio({"a": 1, "b": 1}).stress(moves)


@pytest.mark.slow
def test_days_ahead_are_a_plain_simulations():
    result, rng, paths = plain.fitted("t"), np.random.default_rng(3), 400_000
    (a, b, nu), z = result.params, result.std_resid.to_numpy()
    mu, omega, alpha, beta = np.array([margin.params for margin in result.margins.values()]).T
    q = target = z.T @ z / len(z)
    for x in z:
        q = (1 - a - b) * target + a * np.outer(x, x) + b * q
    q, variance, total = np.tile(q, (paths, 1, 1)), next_moments(result)[1] ** 2, 0.0
    for _ in range(4):
        x = np.einsum("pij,pj->pi", np.linalg.cholesky(q), rng.standard_normal((paths, 3)))
        x *= np.sqrt((nu - 2) / rng.chisquare(nu, (paths, 1)) / np.einsum("pii->pi", q))
        total += (mu + np.sqrt(variance) * x) @ HEDGED.to_numpy()
        variance = omega + (alpha * x * x + beta) * variance
        q = (1 - a - b) * target + a * x[:, :, None] * x[:, None] + b * q
    ours = gf.risk.forecast(result.portfolio(HEDGED), 4, 0.025, seed=1, simulations=paths).iloc[-1].to_numpy()
    assert (np.abs(ours[:2] - plain.tail(total, 0.025)) < 3 * np.sqrt(2) * ours[2:]).all()


def test_the_tabulated_distribution_against_quadrature():
    dist, shape = TabulatedDistribution(), np.sinh(0.4 * KNOTS + 0.2) / 0.4

    def density(x):
        return np.exp(dist.logpdf(np.array([x]), shape)[0])

    for x in (-2.5, 0.7):
        expected = [integral(lambda v, k=k: v**k * density(v), -30, x, shape) for k in range(3)]
        assert_allclose([dist.raw_lower_moment(k, np.array([x]), shape)[0] for k in range(3)], expected, 1e-8)
        assert dist.ppf(np.array(expected[:1]), shape)[0] == pytest.approx(x)
        assert dist.sf(np.array([x]), shape)[0] == pytest.approx(1 - expected[0])
    assert_allclose(dist.isf(np.array([1e-9, 0.3]), shape), dist.ppf(np.array([1 - 1e-9, 0.7]), shape), 1e-7)


def test_a_copula_has_no_kurtosis_where_its_margin_has_none():
    y = plain.panel()[:200]
    margins = {name: gf.arch_model(y[name], dist="t").fix([0, 0.1, 0.1, 0.8, 3.5]) for name in y}
    held = gf.CopulaGARCH(y, margins).fix([0.05, 0.9, 8]).portfolio({"a": 1}, simulations=500)
    assert not np.isfinite(gf.risk.predictive(margins["a"]).kurtosis).any()
    assert not np.isfinite(gf.risk.predictive(held).kurtosis).any()


@pytest.mark.parametrize(
    "nu",
    [pytest.param(2.5, marks=pytest.mark.xfail(strict=True, reason="the table cuts the tails off")), 3.0],
)
def test_a_copulas_volatility_under_very_heavy_tails(nu):
    y = plain.panel()[:200]
    margins = {name: gf.arch_model(y[name], dist="t").fix([0, 0.1, 0.1, 0.8, nu]) for name in y}
    result = gf.CopulaGARCH(y, margins).fix([0.05, 0.9, 8])
    held = result.portfolio({"a": 1}, simulations=2000)
    assert_allclose(gf.risk.expected_shortfall(held), gf.risk.expected_shortfall(margins["a"]), rtol=0.005)
    assert_allclose(held.conditional_volatility, margins["a"].conditional_volatility, rtol=0.01)


def test_an_interval_allows_for_the_estimated_correlations():
    """With all else constant, the portfolio's variance is its returns' mean square, whose error is known."""
    y = np.random.default_rng(0).standard_normal((1500, 5))
    model = gf.DCC(y, {"mean": "zero", "vol": "constant"}, dynamics="constant")
    interval = gf.risk.confidence_interval(model.fit().portfolio([0.2] * 5), next_date=True).iloc[0]
    assert interval["std_err"] == pytest.approx(-interval["estimate"] / np.sqrt(2 * 1500), rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["t", "copula"])
def test_the_other_risk_functions_and_diagnostics(kind):
    held = plain.fitted("t").portfolio(WEIGHTS)
    if kind == "copula":
        model = gf.CopulaGARCH(plain.panel()[["a", "b"]][:300], {"mean": "zero"}, dynamics="constant")
        held = model.fit().portfolio([0.6, 0.4], simulations=500)
    forecasts, tomorrow = gf.risk.predictive(held), gf.risk.forecast(held, 1, 0.025).iloc[0, 1]
    assert stats.kstest(forecasts.pit(), "uniform").pvalue > 0.01
    assert_series_equal(forecasts.returns, held.returns, check_names=False)
    delta = gf.risk.confidence_interval(held, next_date=True).iloc[0]
    drawn = gf.risk.confidence_interval(held, method="simulation", next_date=True, simulations=30, seed=1)
    assert delta["estimate"] == tomorrow and 0.6 < drawn["std_err"].iloc[0] / delta["std_err"] < 1.6
    assert gf.risk.forecast(held, 1, 0.025, method="bootstrap").iloc[0, 1] == pytest.approx(tomorrow, rel=0.2)
    shocks = np.sort(((held.returns - forecasts.mean) / forecasts.volatility).iloc[-251:-1])
    filtered = (
        gf.risk.historical(held, window=250).value_at_risk(0.05) - forecasts.mean
    ) / forecasts.volatility
    assert shocks[11] < filtered.iloc[-1] < shocks[13]
    assert gf.diagnostics.average_risk(held)["violation_rate"][0.05].between(0.03, 0.07).all()
    assert gf.diagnostics.residual_tests(held)["pvalue"].drop("jarque_bera").min() > 1e-3
    assert "Portfolio" in held._repr_html_() and "a: omega" in held.params
    for function in (gf.diagnostics.moments, gf.diagnostics.implied_tail_index, gf.diagnostics.news_impact):
        with pytest.raises(ValueError, match=r"need a variance model|cannot give a news impact"):
            function(held)


def test_what_needs_weights_or_a_portfolio_says_so():
    result = plain.fitted("t")
    for function in (gf.risk.forecast, gf.risk.value_at_risk, gf.risk.contributions, gf.risk.historical):
        with pytest.raises(ValueError, match=r"portfolio\(weights\)"):
            function(result)
    with pytest.raises(ValueError, match=r"portfolio\(weights\)"):
        gf.backtest(result.model, 600)
    with pytest.raises(ValueError, match="portfolio"):
        gf.risk.contributions(result.margins["a"])
