"""Checks against plain versions, for the models whose other tests only show that they agree with themselves.

None needs the reference data.
"""

import numpy as np
import pytest
from arch import univariate
from scipy import stats

import garchflex as gf
from garchflex.distributions import distribution
from tests.helpers import integral


def polynomial(x, theta1, theta2):
    return 1 + theta1 / 6 * (x**3 - 3 * x) + theta2 / 24 * (x**4 - 6 * x**2 + 3)


DENSITIES = {
    "apd": ((0.6, 1.4), lambda x: np.exp(-(abs(x / (0.6 if x <= 0 else 0.4)) ** 1.4))),
    "gc": ((-0.3, 1.5), lambda x: stats.norm.pdf(x) * polynomial(x, -0.3, 1.5)),
    "gck": ((1.5,), lambda x: stats.norm.pdf(x) * polynomial(x, 0, 1.5)),
    "tgc": ((-0.2, 0.5), lambda x: stats.norm.pdf(x) * polynomial(x, -0.2, 0.5) ** 2),
}


@pytest.mark.parametrize("name", DENSITIES)
def test_the_density_is_its_formula_standardised_by_quadrature(name):
    shape, density = DENSITIES[name]
    mass, first, second = (
        integral(lambda x, k=k: x**k * density(x), -np.inf, np.inf, (-5, 0, 5)) for k in range(3)
    )
    mean, sd = first / mass, np.sqrt(second / mass - (first / mass) ** 2)
    points = np.linspace(-5, 5, 21)
    expected = [sd * density(mean + sd * x) / mass for x in points]
    np.testing.assert_allclose(distribution(name).pdf(points, shape), expected, rtol=1e-7)


@pytest.mark.parametrize("name", ["gtl", "gtl-real"])
def test_the_gtls_quantile_is_its_formula_standardised_by_quadrature(name):
    alpha, delta = -0.1, 0.04
    left, right = alpha - delta, alpha + delta

    def quantile(u):
        return (u**left - 1) / left - ((1 - u) ** right - 1) / right

    mean, second = (integral(lambda u, k=k: quantile(u) ** k, 0, 1, (0.5,)) for k in (1, 2))
    levels = np.array([0.001, 0.05, 0.5, 0.9, 0.999])
    expected = (quantile(levels) - mean) / np.sqrt(second - mean**2)
    np.testing.assert_allclose(distribution(name).ppf(levels, (alpha, delta)), expected, rtol=1e-6)


def test_igarch_has_the_likelihood_of_archs_garch_on_the_boundary(returns):
    result = gf.arch_model(returns, vol="igarch").fit()
    theirs = univariate.arch_model(returns).fix(result.params)
    assert result.params["alpha[1]"] + result.params["beta[1]"] == pytest.approx(1)
    assert result.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-6)


def test_auto_model_has_the_likelihood_of_archs_tarch_at_its_estimates(returns):
    result = gf.auto_model(returns).fit(show_warning=False)
    mu, omega, positive, negative, *rest = result.params
    plain = univariate.arch_model(returns, o=1, power=1.0, dist="skewt")
    theirs = plain.fix([mu, omega, positive, negative - positive, *rest])
    np.testing.assert_allclose(result.conditional_volatility, theirs.conditional_volatility, rtol=1e-8)
    assert result.loglikelihood == pytest.approx(theirs.loglikelihood, abs=1e-6)
