"""Every kernel's derivatives, and the chain rule that joins them, against differences."""

import numpy as np
import pytest
from arch import univariate

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.likelihood import Origin, likelihood_of
from garchflex.numerics.optimiser.problem import Problem
from tests.distributions.cases import CASES
from tests.helpers import numerical_gradient

PROCESSES = {
    "constant": univariate.ConstantVariance,
    "arch(3)": lambda: univariate.ARCH(3),
    "garch": univariate.GARCH,
    "gjr(2,1,2)": lambda: univariate.GARCH(2, 1, 2),
    "gjr(0,2,1)": lambda: univariate.GARCH(0, 2, 1),
    "tarch(1,2,1)": lambda: univariate.GARCH(1, 2, 1, power=1.0),
    "power 1.5": lambda: univariate.GARCH(1, 1, 1, power=1.5),
    "egarch": lambda: univariate.EGARCH(1, 1, 1),
    "egarch(2,3,2)": lambda: univariate.EGARCH(2, 3, 2),
    "nagarch": univariate.NGARCH,
    "nagarch(2,1,2)": lambda: univariate.NGARCH(2, 1, 2),
    "aparch": univariate.APARCH,
    "aparch(2,1,2)": lambda: univariate.APARCH(2, 1, 2),
    "aparch, common": lambda: univariate.APARCH(2, 2, 1, delta=1.3, common_asym=True),
    "allgarch": gf.ALLGARCH,
    "allgarch(2,3)": lambda: gf.ALLGARCH(2, 3),
    "raw egarch": lambda: gf.RawEGARCH(2, 1, 2),
    "tgarch": gf.TGARCH,
    "tgarch(2,2)": lambda: gf.TGARCH(2, 2),
}


def problem_and_point(returns, process, dist="skewt", init="backcast"):
    model = gf.arch_model(returns.iloc[:300] / 50, mean="ar", lags=1, vol=process, dist=dist)
    likelihood = likelihood_of(model, Origin(1, 300, init))
    coordinates = coordinates_for(likelihood, {}, None)
    x = coordinates.from_standard(np.r_[0.05, -0.1, next(likelihood.filter.starts()), CASES[dist][0][0]])
    return model, Problem(likelihood, coordinates), x


def check_derivatives(problem, x):
    expected = numerical_gradient(lambda other: problem.at(other).value, x)
    np.testing.assert_allclose(problem.at(x).gradient, expected, rtol=2e-6, atol=2e-5)
    np.testing.assert_allclose(problem.scores(x).sum(axis=1), problem.at(x).gradient, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("init", ["backcast", "sample", "unconditional"])
def test_each_variance_model(name, init, returns):
    if (name, init) == ("raw egarch", "unconditional"):
        with pytest.raises(ValueError, match="no closed form"):
            gf.arch_model(returns, vol="raw-egarch").fit(init=init)
        return
    check_derivatives(*problem_and_point(returns, PROCESSES[name](), init=init)[1:])


@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_each_distribution(dist, returns):
    check_derivatives(*problem_and_point(returns, univariate.GARCH(o=1), dist)[1:])


@pytest.mark.parametrize("name", PROCESSES)
def test_likelihood_and_scores_equal_archs_at_the_same_parameters(name, returns):
    model, problem, x = problem_and_point(returns, PROCESSES[name]())
    plain = univariate.ARX(
        model.y, lags=1, volatility=PROCESSES[name](), distribution=univariate.SkewStudent()
    )

    def terms(other):
        fixed = plain.fix(problem.coordinates.theta(other))
        variances = fixed.conditional_volatility[1:] ** 2
        return np.asarray(
            plain.distribution.loglikelihood(fixed.params[-2:], fixed.resid[1:], variances, True)
        )

    assert problem.at(x).value == pytest.approx(terms(x).sum(), abs=1e-9)
    np.testing.assert_allclose(problem.scores(x), numerical_gradient(terms, x), rtol=1e-5, atol=1e-6)
