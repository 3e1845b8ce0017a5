"""Variance targeting where the state is not the variance, or has two components."""

from functools import cache

import numpy as np
import pytest
from scipy import optimize, stats

import garchflex as gf
from garchflex.models.garch.estimation.targeting import Targeting
from garchflex.models.garch.likelihood import Origin, likelihood_of
from garchflex.volatility import recursion_of

MODELS = {
    "egarch": ({"vol": "egarch", "o": 1}, [0.003, 0.15, -0.1, 0.95]),
    "egarch(2,1,1)": ({"vol": "egarch", "p": 2, "o": 1}, [0.003, -0.1, 0.3, -0.15, 0.93]),
    "aparch": ({"vol": "aparch", "o": 1}, [0.05, 0.08, 0.5, 0.88, 1.4]),
    "aparch, low power": ({"vol": "aparch", "o": 1}, [0.06, 0.09, 0.5, 0.87, 0.7]),
    "aparch, high power": ({"vol": "aparch", "o": 1}, [0.06, 0.04, 0.3, 0.87, 2.6]),
    "allgarch": ({"vol": "allgarch"}, [0.06, 0.07, 0.2, 0.5, 0.86, 1.5]),
    "cgarch": ({"vol": "cgarch"}, [0.03, 0.08, 0.7, 0.97, 0.04]),
}
SHAPE = [1.4]


@cache
def draws():
    ged = stats.gennorm(*SHAPE)
    return ged.rvs(601_000, random_state=0) / ged.std()


def simulate(spec, params, size):
    """Returns and their variances, by the compiled recursion: arch's own simulation is too slow."""
    recursion, own, none = (
        recursion_of(gf.arch_model(None, **spec).volatility),
        np.array(params[:-1]),
        np.empty(0),
    )
    shocks, states = recursion.continue_paths(
        own, np.ones(1), none, none, draws()[None, : size + 1000].copy()
    )
    return shocks[0, 1000:], recursion.variance(own, states[0, 1000:])


def targeting(y, spec, dist="ged"):
    model = gf.arch_model(y, mean="zero", dist=dist, **spec)
    return Targeting(likelihood_of(model._bound(None, None, "backcast", None), Origin(0, len(y))))


def omega(y, spec, params, dist="ged"):
    return targeting(y, spec, dist).derived.coefficients(np.array(params, dtype=float))[1]


@pytest.mark.parametrize("name", MODELS)
def test_a_long_simulation_has_the_targeted_variance(name, returns):
    spec, (_, *others) = MODELS[name]
    params = [omega(returns, spec, [0, *others, *SHAPE]), *others, *SHAPE]
    variance = simulate(spec, params, 600_000)[1].mean()
    assert variance == pytest.approx(np.mean(returns**2), rel=0.015)


def test_egarch_meets_nelsons_formula_under_the_normal_distribution(returns):
    result = gf.arch_model(returns, vol="egarch", o=1).fit(variance_targeting=True)
    _, constant, alpha, gamma, beta = result.params
    shares = beta ** np.arange(20_000)
    rises = np.outer([alpha + gamma, alpha - gamma], shares)
    logs = np.log((np.exp(rises**2 / 2) * stats.norm.cdf(rises)).sum(axis=0))
    variance = np.exp((constant - alpha * np.sqrt(2 / np.pi)) / (1 - beta) + logs.sum())
    assert variance == pytest.approx(np.mean(result.resid**2), rel=1e-7)


@pytest.mark.parametrize("delta", [1.0, 2.0])
def test_aparch_is_exact_at_the_powers_of_tgarch_and_gjr(delta, returns):
    result = gf.arch_model(returns, vol="aparch", o=1, dist="skewt").fit(
        variance_targeting=True, fixed={"delta": delta}, show_warning=False
    )
    assert gf.diagnostics.moments(result)["variance"] == pytest.approx(np.mean(result.resid**2), rel=1e-7)


@pytest.mark.parametrize("name", ["egarch", "aparch", "cgarch"])
def test_the_fit_is_the_constrained_maximum_in_any_units(name):
    spec, truth = MODELS[name]
    y = simulate(spec, truth + SHAPE, 2000)[0]
    model, rule = gf.arch_model(y, mean="zero", **spec), targeting(y, spec, "normal").derived.coefficients
    result = model.fit(variance_targeting=True)
    assert result.convergence_flag == 0 and result.std_err.notna().all()

    def loglikelihood(others):
        return model.fix([rule(np.r_[0, others])[1], *others]).loglikelihood

    best = result.params.to_numpy()[1:]
    slopes = optimize.approx_fprime(best, loglikelihood, 1e-7)
    assert np.abs(slopes * result.std_err[1:]).max() < 0.01
    decimal = gf.arch_model(y / 100, mean="zero", **spec).fit(variance_targeting=True)
    np.testing.assert_allclose(decimal.params[1:], best, atol=1e-4)


@pytest.mark.parametrize("name", ["egarch", "aparch", "cgarch"])
def test_the_targets_standard_error_is_its_spread_over_samples(name):
    spec, truth = MODELS[name]
    params = np.array(truth + SHAPE)
    samples = simulate(spec, params, 600_000)[0].reshape(200, -1)
    spread = np.std([omega(y, spec, params) for y in samples])
    influences = (targeting(y, spec).influence(params) for y in samples[:30])
    errors = [abs(direction[0, 0]) * np.linalg.norm(terms) for direction, terms in influences]
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(spread, rel=0.15)


def test_heavy_tails_under_egarch_get_a_note(returns):
    result = gf.arch_model(returns, vol="egarch", o=1, dist="t").fit(variance_targeting=True)
    assert any("at most 10 standard deviations" in note for note in result.notes)


@pytest.mark.parametrize(
    "spec", [{"vol": "raw-egarch"}, {"vol": "egarch", "q": 2}, {"vol": "aparch", "p": 2}, {"vol": "figarch"}]
)
def test_refuses_models_without_a_formula(spec, returns):
    with pytest.raises(ValueError, match="needs a formula for the unconditional variance"):
        gf.arch_model(returns, **spec).fit(variance_targeting=True)
