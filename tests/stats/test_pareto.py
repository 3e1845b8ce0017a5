import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.numerics.special import pareto
from tests.helpers import integral, numerical_gradient


def sample(xi, size=400, seed=0):
    return stats.genpareto(xi, 1.0, 2.0).rvs(size, random_state=seed)


def loglikelihood(params, excesses):
    return stats.genpareto.logpdf(excesses, params[0], scale=params[1]).sum()


def test_the_danish_fire_losses(reference):
    fit = gf.stats.fit_gpd(reference("danish_losses"), 10)
    assert (fit.exceedances, fit.nobs) == (109, 2167)
    assert fit.params.to_dict() == pytest.approx({"xi": 0.496986, "beta": 6.975468}, abs=5e-7)
    assert fit.loglikelihood == pytest.approx(-374.89299, abs=5e-6)
    assert fit.value_at_risk(0.01) == pytest.approx(27.2900, abs=5e-5)
    assert fit.expected_shortfall(0.01) == pytest.approx(58.2401, abs=5e-5)


@pytest.mark.parametrize("xi", [-0.3, 0.0, 0.25, 0.7])
def test_a_fit_against_scipy_and_quadrature(xi):
    x = np.append(sample(xi), np.zeros(1600))
    fit, excesses = gf.stats.fit_gpd(x, 1.0), x[:400] - 1
    shape, _, scale = stats.genpareto.fit(excesses, floc=0)
    assert fit.params.to_numpy() == pytest.approx([shape, scale], abs=1e-3)
    assert fit.loglikelihood == pytest.approx(loglikelihood(fit.params.to_numpy(), excesses), rel=1e-12)
    assert fit.loglikelihood >= loglikelihood([shape, scale], excesses)

    def gradient(params):
        return numerical_gradient(lambda at: loglikelihood(at, excesses), params, 200)

    information = -numerical_gradient(gradient, fit.params, 200)
    assert fit.param_cov.to_numpy() == pytest.approx(np.linalg.inv(information), rel=1e-4)
    dist = fit.distribution
    assert fit.value_at_risk(0.01) == pytest.approx(dist.isf(0.05))
    assert fit.value_at_risk(0.2) == 1.0
    assert fit.expected_shortfall(0.01) == pytest.approx(integral(dist.isf, 0, 0.05) / 0.05, rel=1e-7)


@pytest.mark.parametrize("xi", [0.0, 1e-14, -1e-14])
def test_the_exponential_limit(xi):
    assert pareto.excess_at(0.1, xi, 2.0) == pytest.approx(2 * np.log(10), rel=1e-12)
    assert pareto.mean_beyond(1.0, 0.1, xi, 2.0) == pytest.approx(3 + 2 * np.log(10), rel=1e-12)
    assert pareto.log_survival(np.array(3.0), xi, 2.0) == pytest.approx(-1.5, rel=1e-12)


@pytest.mark.parametrize("unit", [1e-8, 1e9])
def test_units_do_not_matter(unit):
    plain, scaled = gf.stats.fit_gpd(sample(0.2), 1.5), gf.stats.fit_gpd(unit * sample(0.2), unit * 1.5)
    assert scaled.params.to_numpy() == pytest.approx(plain.params.to_numpy() * [1, unit], rel=1e-8, abs=0)
    assert scaled.std_err.to_numpy() == pytest.approx(plain.std_err.to_numpy() * [1, unit], rel=1e-8, abs=0)


def test_small_samples_reach_the_highest_point_of_a_grid():
    shapes, scales = np.linspace(-0.99, 3, 60)[:, None, None], np.geomspace(0.2, 20, 60)[:, None]
    for seed in range(30):
        excesses = sample([-0.7, 0.0, 1.0][seed % 3], 12, seed) - 1
        best = stats.genpareto.logpdf(excesses, shapes, scale=scales).sum(axis=2).max()
        assert loglikelihood(pareto.fit_excesses(excesses), excesses) >= best


def test_a_tail_without_a_mean():
    with pytest.warns(gf.FitWarning, match="no mean"):
        fit = gf.stats.fit_gpd(sample(1.5), 1.0)
    with pytest.warns(UserWarning, match="no mean"):
        assert fit.expected_shortfall() == np.inf


def test_a_tail_that_ends_sharply_has_no_standard_errors():
    with pytest.warns(gf.FitWarning, match="standard errors do not hold"):
        fit = gf.stats.fit_gpd(sample(-0.7), 1.0)
    assert fit.std_err.isna().all()
    assert "tail ends at" in repr(fit)


def test_ties_at_the_threshold_are_not_exceedances():
    fit = gf.stats.fit_gpd(np.append(sample(0.1), [1.0, 1.0, np.nextafter(1, 2)]), 1.0)
    assert (fit.exceedances, fit.nobs) == (400, 403)
    pd.testing.assert_series_equal(fit.params, gf.stats.fit_gpd(sample(0.1), 1.0).params)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (sample(0.2, 15, 3), "Only 15 values"),
        (np.ceil(sample(0.2)), "different values"),
        (np.minimum(sample(0.2), 4.0), "capped"),
    ],
)
def test_awkward_samples_warn(x, message):
    with pytest.warns(gf.FitWarning, match=message):
        gf.stats.fit_gpd(x, 1.0)


@pytest.mark.parametrize(
    ("x", "threshold", "message"),
    [
        (sample(0.0), 50, "Too few exceedances: 0 of the 400"),
        (sample(0.0), np.nan, "threshold"),
        (np.insert(sample(0.0), 5, np.inf), 1, "row 5"),
        (np.repeat([0.0, 2.0], 50), 1, "no shape"),
    ],
)
def test_bad_input(x, threshold, message):
    with pytest.raises(ValueError, match=message):
        gf.stats.fit_gpd(x, threshold)


@pytest.mark.parametrize(("level", "message"), [(0.3, "below the threshold"), (0.99, "0.01"), (0, "level")])
def test_a_level_outside_the_tail_is_refused(level, message):
    fit = gf.stats.fit_gpd(np.append(sample(0.1), np.zeros(1600)), 1.0)
    for measure in (fit.value_at_risk, fit.expected_shortfall):
        with pytest.raises(ValueError, match=message):
            measure(level)


def test_a_fit_keeps_its_alerts_beside_plain_notes():
    losses = pd.Series(np.random.default_rng(0).exponential(size=200), name="losses")
    with pytest.warns(gf.FitWarning):
        tail = gf.stats.fit_gpd(losses, losses.quantile(0.9))
    assert (tail.alerts[0].code, tail.alerts[0].series) == ("short-sample", "losses")
    with pytest.warns(gf.FitWarning):
        fit = gf.stats.fit_gld(losses.clip(upper=1.5))
    assert ("ties", "losses") in [(alert.code, alert.series) for alert in fit.alerts]
    for each in (tail, fit):
        assert set(each.alerts) <= set(each.notes)
        assert {type(note) for note in each.notes} == {str}
