import numpy as np
import pytest
from arch import univariate
from scipy import integrate, optimize, stats

import garchflex as gf
from garchflex.distributions.normal import NormalDistribution
from garchflex.volatility import growth as growth_module
from garchflex.volatility import recursion_of
from garchflex.volatility.growth import explosion

TRUTH = [0.02, 0.03, 0.07, 0.2, 0.6, 0.88, 1.5]
NESTED = [{}, {"vol": "gjr"}, {"vol": "tgarch"}, {"vol": "nagarch"}, {"vol": "aparch", "o": 1}]


def size(z, rotation, shift):
    return abs(z - shift) - rotation * (z - shift)


def plain_volatility(y, params, first):
    """One more than there are returns."""
    mu, omega, alpha, rotation, shift, beta, delta = map(float, params)
    path = [float(first)]
    for e in (y - mu).tolist():
        multiplier = alpha * size(e / path[-1], rotation, shift) ** delta + beta
        path.append((omega + multiplier * path[-1] ** delta) ** (1 / delta))
    return np.array(path)


def test_rugarchs_fit_of_the_sp500(reference):
    y, published = reference("sp500_prices"), [0.011327, 0.054677, 0.211259, 0.659900, 0.905150, 1.64972]

    def from_rugarchs_start(params):
        mu, delta = params[0], params[-1]
        volatility = plain_volatility(y, params, np.mean(np.abs(y - mu) ** delta) ** (1 / delta))
        return stats.norm.logpdf(y, mu, volatility[:-1]).sum()

    best_mean = optimize.minimize_scalar(lambda mu: -from_rugarchs_start([mu, *published]), (0.02, 0.03))
    assert -best_mean.fun == pytest.approx(-5276.087, abs=1e-3)
    model = gf.arch_model(y, vol="allgarch")
    result = model.fit(init="sample")
    assert result.loglikelihood >= model.fix([best_mean.x, *published], init="sample").loglikelihood
    assert (np.abs(result.params[1:] - published) < 0.25 * result.std_err[1:]).all()
    assert from_rugarchs_start(result.params.to_numpy()) == pytest.approx(-5276.087, abs=0.1)


def test_filters_and_forecasts_as_its_equation_says(returns):
    result = gf.arch_model(returns, vol="allgarch", dist=gf.Normal(seed=0)).fix(TRUTH)
    plain = plain_volatility(returns, TRUTH, result.conditional_volatility.iloc[0])
    np.testing.assert_allclose(result.conditional_volatility, plain[:-1], rtol=1e-10)
    assert result.forecast().variance.iloc[-1, 0] == pytest.approx(plain[-1] ** 2, rel=1e-10)

    def second_day(z):
        after = plain_volatility(np.array([TRUTH[0] + z * plain[-1]]), TRUTH, plain[-1])[-1]
        return after**2 * stats.norm.pdf(z)

    simulated = result.forecast(horizon=2, method="simulation", simulations=50_000).variance.iloc[-1, 1]
    assert simulated == pytest.approx(integrate.quad(second_day, -9, 9, points=[TRUTH[4]])[0], rel=3e-3)
    with pytest.raises(ValueError, match="no analytic forecast"):
        result.forecast(horizon=2, method="analytic")


def test_simulates_its_equation_and_recovers_the_parameters():
    sample = gf.arch_model(None, vol="allgarch", dist=gf.Normal(seed=1)).simulate(TRUTH, 8000)
    plain = plain_volatility(sample["data"], TRUTH, sample["volatility"].iloc[0])
    np.testing.assert_allclose(sample["volatility"], plain[:-1], rtol=1e-9)
    result = gf.arch_model(sample["data"], vol="allgarch").fit()
    assert (np.abs(result.params - TRUTH) < 3 * result.std_err).all()


def test_persistence_is_the_mean_multiplier(returns):
    result = gf.arch_model(returns, vol="allgarch", dist="t").fix([*TRUTH, 6])
    distribution = stats.t(6, scale=np.sqrt(4 / 6))
    news = sum(
        integrate.quad(lambda z: size(z, 0.2, 0.6) ** 1.5 * distribution.pdf(z), *ends)[0]
        for ends in ((-np.inf, 0.6), (0.6, np.inf))
    )
    assert gf.diagnostics.moments(result)["persistence"] == pytest.approx(0.07 * news + 0.88, rel=1e-8)


@pytest.mark.parametrize(
    ("process", "own", "general"),
    [
        (univariate.GARCH(), [0.08, 0.9], [0.08, 0, 0, 0.9, 2]),
        (univariate.GARCH(o=1), [0.02, 0.16, 0.9], [0.08, 0.5, 0, 0.9, 2]),
        (univariate.GARCH(o=1, power=1.0), [0.04, 0.08, 0.9], [0.08, 0.5, 0, 0.9, 1]),
        (univariate.APARCH(1, 1, 1), [0.08, 0.5, 0.9, 1.4], [0.08, 0.5, 0, 0.9, 1.4]),
    ],
)
def test_special_cases_have_archs_likelihood(process, own, general, returns):
    theirs = univariate.ZeroMean(returns, volatility=process).fix([0.03, *own])
    ours = gf.arch_model(returns, mean="zero", vol="allgarch").fix([0.03, *general])
    assert ours.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-7)


@pytest.mark.parametrize(
    ("stock", "first", "dist", "options"),
    [("DIS", 3742, "t", {}), ("MMM", 2309, "ged", {}), ("KO", 478, "t", {"init": "sample"})],
)
def test_never_ends_below_a_model_that_it_nests(stock, first, dist, options, reference):
    y = reference("dow30_returns")[stock].iloc[first : first + 1000]
    whole, *nested = (
        gf.arch_model(y, dist=dist, **spec).fit(show_warning=False, **options)
        for spec in [{"vol": "allgarch"}, *NESTED]
    )
    assert whole.convergence_flag == 0
    assert whole.loglikelihood > max(each.loglikelihood for each in nested) - 1e-5
    assert (whole.params["shift[1]"] == 0) == any("holds shift[1] at 0" in note for note in whole.notes)


def test_fits_alike_in_any_units_and_survives_saving(sp500, tmp_path):
    percent, decimal = (gf.arch_model(sp500[:2000] * unit, vol="allgarch").fit() for unit in (1, 0.01))
    np.testing.assert_allclose(percent.params[2:], decimal.params[2:], atol=1e-4)
    gf.save(decimal, tmp_path / "fit.json")
    before, after = (
        gf.risk.forecast(each.extend(sp500[2000:2010] / 100), horizon=3, simulations=2000, seed=0)
        for each in (decimal, gf.load(tmp_path / "fit.json"))
    )
    assert before.equals(after)


@pytest.mark.parametrize(("beta", "explosive"), [(0.895, False), (0.97, True)])
def test_only_the_variance_decides_whether_a_high_power_is_explosive(beta, explosive):
    params = np.array([0.03, 0.04, 0.0, 0.0, beta, 4.0])
    assert 3 * 0.04 + beta > 1
    assert (stats.norm.expect(lambda z: np.sqrt(0.04 * z**4 + beta)) > 1) == explosive
    assert (
        bool(explosion(recursion_of(gf.ALLGARCH()), params, NormalDistribution(), np.empty(0))) == explosive
    )


def test_fits_inside_plain_arch(sp500):
    y = sp500[:1500]
    plain = univariate.ConstantMean(y, volatility=gf.ALLGARCH()).fit(disp="off")
    ours = gf.arch_model(y, vol="allgarch").fix(plain.params)
    assert ours.loglikelihood == pytest.approx(plain.loglikelihood, abs=1e-6)
    np.testing.assert_allclose(ours.forecast().variance, plain.forecast().variance)


def test_refuses_what_it_cannot_mean(returns):
    with pytest.raises(ValueError, match="leave o out"):
        gf.arch_model(returns, vol="allgarch", o=2)
    with pytest.raises(ValueError, match="p must"):
        gf.ALLGARCH(0)
    with pytest.raises(ValueError, match="ACD takes"):
        gf.ACD(returns, "allgarch")


@pytest.mark.slow
def test_a_special_case_replaces_a_higher_point_that_is_no_maximum(reference):
    y = 100 * reference("spy_realized_kernel")["open_close"].iloc[80:680]
    with pytest.warns(gf.FitWarning, match="The fit holds"):
        result = gf.arch_model(y, vol="allgarch").fit()
    nested = [gf.arch_model(y, **spec).fit(show_warning=False).loglikelihood for spec in NESTED]
    assert result.convergence_flag == 0
    assert result.loglikelihood > max(nested) - 1e-5


@pytest.mark.parametrize(
    ("growth", "severity"), [(1.001, "info"), (1.1, "info"), (1.2, "warning"), (None, "warning")]
)
def test_only_fast_or_unknown_growth_warns(growth, severity):
    assert growth_module.explosive("it grows", growth).severity == severity
