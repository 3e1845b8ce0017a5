"""The Ramberg-Schmeiser fit, against the truth and a plain likelihood."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.tools.numdiff import approx_hess

import garchflex as gf
from garchflex.stats import fit_gld_rs, gld_rs


def draw(lambdas, size):
    u = np.random.default_rng(0).uniform(size=size)
    return lambdas[0] + (u ** lambdas[2] - (1 - u) ** lambdas[3]) / lambdas[1]


@pytest.mark.parametrize("truth", [(1, -0.5, -0.2, -0.1), (-3, 0.2, 0.1, 0.2), (0, -2, -0.9, -0.6)])
def test_it_recovers_the_truth_in_any_units(truth):
    x = draw(truth, 4000)
    fit, small = fit_gld_rs(x), fit_gld_rs(x * 1e-4)
    assert fit.converged and fit.contains_data and not fit.notes
    assert ((fit.params - list(truth)).abs() < 3 * fit.std_err).all()
    units = [1e4, 1e-4, 1, 1]
    np.testing.assert_allclose(small.params * units, fit.params, atol=1e-3)
    np.testing.assert_allclose(small.std_err * units, fit.std_err, rtol=1e-2)


def test_it_is_the_maximum_and_its_covariance_the_inverse_hessian():
    x = draw((1, -0.5, -0.2, -0.1), 1000)
    fit = fit_gld_rs(x)

    def loglikelihood(lambdas):
        return gld_rs.logpdf(x, *lambdas[2:], lambdas[0], -1 / lambdas[1]).sum()

    assert fit.loglikelihood == pytest.approx(loglikelihood(fit.params.to_numpy()))
    assert gld_rs.logpdf(x, *gld_rs.fit(x)).sum() < fit.loglikelihood + 1e-5
    hessian = approx_hess(fit.params.to_numpy(), loglikelihood)
    np.testing.assert_allclose(fit.param_cov, np.linalg.inv(-hessian), rtol=1e-2)


def test_rounded_values_count_as_intervals():
    x = draw((0, -0.2, -0.15, -0.1), 3000)
    rounded, exact = fit_gld_rs(x.round()), fit_gld_rs(x)
    assert "interval likelihood" in rounded.notes[0]
    assert ((rounded.params - exact.params).abs() < exact.std_err).all()


def test_a_shape_beyond_the_search_warns():
    with pytest.warns(gf.FitWarning, match="On a bound"):
        fit_gld_rs(stats.expon.rvs(size=500, random_state=0))


def test_it_is_saved_and_tabulated(tmp_path):
    x = draw((1, -0.5, -0.2, -0.1), 300)
    gf.save(fit := fit_gld_rs(x), path := tmp_path / "fit.json")
    loaded = gf.load(path)
    assert repr(loaded) == repr(fit) and loaded.distribution.ppf(0.01) == fit.distribution.ppf(0.01)
    assert fit_gld_rs(pd.DataFrame({"a": x})).loc["a", "lambda3_se"] == fit.std_err["lambda3"]
