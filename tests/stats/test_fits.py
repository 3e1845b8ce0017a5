import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchflex as gf
from garchflex.stats import apd, fit_gld, gld, gtl
from garchflex.stats._estimators import METHODS, sample_l_moments

TRUTH = [3.0, 2.0, 0.15, 0.62]
SAMPLE = gld.rvs(*TRUTH[2:], *TRUTH[:2], size=6000, random_state=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("two_step", [False, True])
def test_every_method_recovers_the_truth_in_any_units(method, two_step):
    fit, small = (fit_gld(SAMPLE * factor, method, two_step) for factor in (1, 1e-6))
    assert fit.converged and fit.contains_data
    np.testing.assert_allclose(fit.params, TRUTH, atol=0.1)
    np.testing.assert_allclose(small.params * [1e6, 1e6, 1, 1], fit.params, atol=2e-3)
    assert (fit.params["median"] == np.median(SAMPLE)) == (two_step or method == "robust")
    assert fit.std_err.notna().all() == (method == "mle")


CRITERIA = {
    "mle": lambda dist, x: -dist.logpdf(x).sum(),
    "mps": lambda dist, x: -np.log(np.diff(np.r_[0, dist.cdf(x), 1])).sum(),
    "ad": lambda dist, x: -np.mean((2 * np.arange(x.size) + 1) * (dist.logcdf(x) + dist.logsf(x[::-1]))),
    "cvm": lambda dist, x: stats.cramervonmises(x, dist.cdf).statistic,
    "ks": lambda dist, x: stats.kstest(x, dist.cdf).statistic,
}


@pytest.mark.parametrize("method", CRITERIA)
def test_each_criterion_is_at_its_least(method):
    x = np.sort(SAMPLE[:300])
    params = fit_gld(x, method).params.to_numpy()
    moved = params + np.random.default_rng(0).normal(0, 0.003, (40, 4))
    values = [CRITERIA[method](gld(*each[2:], *each[:2]), x) for each in (params, *moved)]
    assert np.argmin(values) == 0


def test_moment_methods_match_their_moments():
    x = np.sort(SAMPLE[:500])
    np.testing.assert_allclose(sample_l_moments(x, 0), stats.lmoment(x, standardize=False))
    grid = (np.arange(400_000) + 0.5) / 400_000
    for method, trim in (("lmoments", 0), ("tlmoments", 1)):
        np.testing.assert_allclose(
            sample_l_moments(fit_gld(x, method).distribution.ppf(grid), trim),
            sample_l_moments(x, trim),
            atol=2e-4,
        )
    ours = fit_gld(x, "robust").distribution.ppf(np.arange(1, 8) / 8)
    theirs = np.quantile(x, np.arange(1, 8) / 8)
    weights = np.array([[0, 1, 0, -2, 0, 1, 0], [-1, 0, 1, 0, -1, 0, 1]])
    np.testing.assert_allclose(weights @ ours, weights @ theirs)


@pytest.mark.slow
@pytest.mark.parametrize("powers", [(-1.2, -1.5), (0.8, 0.8), (1.5, 1.5), (2.0, 0.3), (2.6, 1.4), (5.0, 4.0)])
@pytest.mark.parametrize("method", ["mle", "mps", "ad"])
def test_hard_shapes_are_fitted_inside_their_support(powers, method):
    truth = gtl((powers[0] + powers[1]) / 2, (powers[1] - powers[0]) / 2)
    x = truth.rvs(1500, random_state=1)
    fit = fit_gld(x, method)
    assert fit.converged and fit.contains_data and stats.kstest(x, fit.distribution.cdf).pvalue > 0.1
    if method == "mle":
        assert fit.loglikelihood > truth.logpdf(x).sum()
        assert fit.std_err.isna().all() == (max(powers) > 0.5)


@pytest.mark.parametrize("method", ["mps", "ad", "mle"])
def test_ties_do_no_harm(method):
    fit = fit_gld(np.round(SAMPLE * 4) / 4, method)
    assert fit.converged
    np.testing.assert_allclose(fit.params, fit_gld(SAMPLE, method).params, atol=0.03)


def test_a_support_that_misses_data_is_reported():
    with pytest.warns(gf.FitWarning, match=r"leaves out \d+ of"):
        fit = fit_gld(np.append(np.random.default_rng(0).beta(3, 3, 2000), 9.0), "robust")
    assert not fit.contains_data and fit.loglikelihood == -np.inf


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fit", "dist", "truth"),
    [
        (fit_gld, gld, TRUTH),
        (lambda x: fit_gld(x, two_step=True), gld, TRUTH),
        (gf.stats.fit_gtl, gtl, [1, 2, 0.1, -0.1]),
        (gf.stats.fit_apd, apd, [1, 2, 0.25, 2.0]),
    ],
)
def test_asymptotic_errors_match_the_spread_of_estimates(fit, dist, truth):
    fits = [fit(dist.rvs(*truth[2:], *truth[:2], size=1500, random_state=seed)) for seed in range(80)]
    errors = np.array([(each.params - truth) / each.std_err for each in fits])
    assert np.abs(errors.mean(axis=0)).max() < 0.45
    np.testing.assert_allclose(errors.std(axis=0), 1, atol=0.25)


def test_bootstrap_is_seeded_and_near_the_asymptotic_errors():
    x = SAMPLE[:800]
    first, second = (fit_gld(x, "lmoments", bootstrap=80, seed=1).std_err for _ in range(2))
    assert first.equals(second)
    np.testing.assert_allclose(first, fit_gld(x).std_err, rtol=0.4)


def test_frames_bin_rules_and_bad_samples():
    table = fit_gld(pd.DataFrame({"whole": pd.Series(SAMPLE), "ragged": pd.Series(SAMPLE[:500])}))
    assert (
        list(table["nobs"]) == [6000, 500] and table.loc["ragged", "xi"] == fit_gld(SAMPLE[:500]).params["xi"]
    )
    normal = stats.norm.ppf((np.arange(300) + 0.5) / 300)
    for rule in ("scott", "sturges"):
        assert fit_gld(normal, "histogram", bins=rule).params["xi"] == pytest.approx(0.366, abs=0.06)
    for x, message in [
        (np.ones(50), "constant"),
        (SAMPLE[:5], "Too few"),
        ([*SAMPLE[:30], np.inf], "infinite at row 30"),
        ([0] * 60 + [1, 2], "half of x"),
    ]:
        with pytest.raises(ValueError, match=message):
            fit_gld(x)


def test_scaling_and_pictures(sp500):
    matplotlib.use("agg")
    assert gf.stats.scaling(np.random.default_rng(0).normal(size=20_000)).exponent == pytest.approx(
        0.5, abs=0.02
    )
    result, fit = gf.stats.scaling(sp500), fit_gld(sp500)
    assert f"{result.exponent:.3f}" in gf.stats.plot_scaling(result).get_title()
    assert list(gf.stats.plot_shapes({"S&P": fit}).lines[-1].get_xydata()[0]) == list(fit.params[2:])
    assert fit.plot_density().get_yscale() == "log" and len(fit.plot_qq().lines[0].get_xdata()) == sp500.size
