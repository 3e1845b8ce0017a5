import numpy as np
import pandas as pd
import pytest
from arch.utility.exceptions import ConvergenceWarning
from scipy import stats

import garchflex as gf
from garchflex.stats import apd, fit_apd, fit_gld, fit_gtl, gld, gtl
from garchflex.stats._estimators import METHODS

LEVELS = np.array([0.01, 0.05, 0.25, 0.75, 0.95, 0.99])
FITS = [fit_gld, fit_gtl, fit_apd]
TRUTH = gld(0.1, 0.6, 0.1, 2.0)
SAMPLE = TRUTH.rvs(4000, random_state=100)


def rounded(x, tick):
    return np.round(x / tick) * tick


def mentions_ties(fit):
    return any(note.startswith("Ties:") for note in fit.notes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("tick", [0.1, 0.5])
def test_every_method_sees_through_rounding(method, tick):
    # Evenly spaced quantiles have no sampling noise, so any error comes from the rounding.
    x = TRUTH.ppf((np.arange(4000) + 0.5) / 4000)
    fit = fit_gld(rounded(x, tick * x.std()), method)
    assert fit.converged and mentions_ties(fit)
    np.testing.assert_allclose(fit.distribution.ppf(LEVELS), TRUTH.ppf(LEVELS), rtol=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fit", "dist", "truth"),
    [
        (fit_gld, gld, [0.1, 2, 0.1, 0.6]),
        (lambda x: fit_gld(x, two_step=True), gld, [0.1, 2, 0.1, 0.6]),
        (fit_apd, apd, [0.1, 2, 0.4, 1.3]),
    ],
)
def test_errors_match_the_spread_of_estimates_on_a_coarse_tick(fit, dist, truth):
    frozen = dist(*truth[2:], *truth[:2])
    fits = [fit(rounded(frozen.rvs(1500, random_state=seed), frozen.std() / 2)) for seed in range(100, 140)]
    errors = np.array([(each.params - truth) / each.std_err for each in fits])
    assert np.abs(errors.mean(axis=0)).max() < 0.5
    np.testing.assert_allclose(errors.std(axis=0), 1, atol=0.3)


@pytest.mark.parametrize(("fit", "dist"), [(fit_gtl, gtl), (fit_apd, apd)])
def test_the_estimate_maximises_the_probability_of_the_ticks(fit, dist):
    x = np.round(SAMPLE[np.abs(SAMPLE) < 30])
    values, counts = np.unique(x, return_counts=True)

    def likelihood(params):
        frozen = dist(*params[2:], *params[:2])
        cells = np.log(frozen.cdf(values + 0.5) - frozen.cdf(values - 0.5))
        return counts @ np.where(counts >= 5, cells, frozen.logpdf(values))

    params = fit(x).params.to_numpy()
    moved = params + np.random.default_rng(0).normal(0, 0.002, (30, 4))
    assert np.argmax([likelihood(each) for each in (params, *moved)]) == 0


@pytest.mark.parametrize("fit", FITS)
@pytest.mark.parametrize("value", [0.0, 0.8])
def test_a_point_mass_is_fitted_alike_in_any_units(fit, value):
    exact = apd.rvs(0.45, 1.3, 0.1, 2, size=4000, random_state=100) if fit is fit_apd else SAMPLE
    x = np.where((np.arange(exact.size) % 3 == 0) & (np.abs(exact - value) < 0.8), value, exact)
    result = fit(x)
    assert result.converged and result.std_err.notna().all() and f"equal {value:g}." in result.notes[0]
    assert result.loglikelihood == pytest.approx(result.distribution.logpdf(x).sum())
    quantiles = result.distribution.ppf(LEVELS)
    np.testing.assert_allclose(quantiles, fit(exact).distribution.ppf(LEVELS), rtol=0.05)
    np.testing.assert_allclose(fit(1e-4 * x + 1).distribution.ppf(LEVELS) - 1, 1e-4 * quantiles, rtol=1e-3)


def test_ties_survive_the_noise_of_differencing():
    x = rounded(SAMPLE, 0.7)
    np.testing.assert_allclose(
        fit_gld(np.diff(np.cumsum(np.r_[100, x]))).params, fit_gld(x).params, atol=1e-5
    )


@pytest.mark.parametrize("fit", FITS)
def test_microsoft(fit, reference):
    x = 100 * reference("dow30_returns")["MSFT"]
    result = fit(x)
    assert result.converged and "589 of the 5521" in result.notes[0]
    assert result.std_err.between(0.005, 0.1).all()
    np.testing.assert_allclose(result.distribution.ppf(LEVELS), x.quantile(LEVELS), rtol=0.12)


def test_a_tail_far_from_a_tied_samples_warns(reference):
    with pytest.warns(gf.FitWarning, match="99% quantile"):
        fit_gld(reference("dow30_returns")["MSFT"], "robust")


def test_slight_ties_and_those_of_resampling_are_left_alone():
    x = np.round(SAMPLE, 2)
    fit = fit_gld(x, two_step=True)
    assert not fit.notes and fit.params["median"] == np.median(x)
    assert fit_gld(SAMPLE[:100], "quantile", bootstrap=10, seed=0).notes[0].startswith("Standard errors")


def test_bootstrap_agrees_with_the_interval_likelihood():
    x = np.round(SAMPLE[:800])
    np.testing.assert_allclose(fit_gld(x, bootstrap=40, seed=0).std_err, fit_gld(x).std_err, rtol=0.35)


@pytest.mark.parametrize("method", ["mle", "mps", "ad"])
def test_a_rounded_bounded_sample_stays_inside_the_support(method):
    fit = fit_gld(rounded(np.random.default_rng(0).uniform(size=1000), 0.1), method)
    assert fit.converged and fit.contains_data
    np.testing.assert_allclose(fit.distribution.ppf(LEVELS), LEVELS, atol=0.06)


def test_a_saved_fit_keeps_its_figures(tmp_path):
    fit = fit_gld(np.round(SAMPLE))
    gf.save(fit, tmp_path / "fit.json")
    loaded = gf.load(tmp_path / "fit.json")
    assert repr(loaded) == repr(fit) and loaded.loglikelihood == fit.loglikelihood


@pytest.mark.parametrize("fit", FITS)
def test_hopeless_ties_are_refused(fit):
    with pytest.raises(ValueError, match="half of x equals 0"):
        fit(np.where(np.arange(1000) < 550, 0, np.abs(SAMPLE[:1000])))
    with pytest.raises(ValueError, match="only 3 distinct"):
        fit(np.arange(300) % 3)


def test_a_pile_at_a_limit_warns_and_names_its_column():
    with pytest.warns(gf.FitWarning, match=r"x\['capped'\]: Ties pile up at the extreme value 4"):
        fit_gld(pd.DataFrame({"capped": np.minimum(SAMPLE, 4)}))


def test_a_bound_and_a_failed_search_warn():
    with pytest.warns(gf.FitWarning, match="On a bound"):
        fit_apd(stats.uniform.ppf((np.arange(500) + 0.5) / 500))
    with pytest.warns(gf.FitWarning) as caught:
        fit = fit_gld(np.r_[SAMPLE[:200], SAMPLE[200:400] + 100], "lmoments")
    assert not fit.converged and issubclass(caught[0].category, ConvergenceWarning)
