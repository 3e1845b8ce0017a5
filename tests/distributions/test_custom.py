"""A user's own distribution, against scipy's closed forms and the built-in ones."""

import math

import numpy as np
import pytest
from arch import univariate
from numpy.testing import assert_allclose
from scipy import stats

import garchflex as gf
from garchflex.distributions import distribution_of
from garchflex.volatility import recursion_of
from garchflex.volatility.growth import Outlook

LEVELS = np.array([1e-6, 0.001, 0.01, 0.3, 0.5, 0.8, 0.999])


def student(x, df):
    return -(df + 1) / 2 * np.log1p(x * x / df)


@pytest.fixture(scope="module")
def own_t():
    return gf.make_distribution(student, df=(2.1, 8, 200))


@pytest.mark.parametrize(
    ("family", "limits", "shape"),
    [
        (stats.nct, {"df": (2.1, 8, 200), "nc": (-3, 0, 3)}, [4.5, -0.7]),
        (stats.t, {"df": (2.05, 8, 500)}, [2.2]),
        (stats.gennorm, {"beta": (0.5, 1.5, 4)}, [0.7]),
        (stats.laplace_asymmetric, {"kappa": (0.3, 1, 3)}, [1.4]),
        (stats.johnsonsu, {"a": (-3, 0, 3), "b": (0.8, 2, 9)}, [0.5, 1.3]),
        (stats.gamma, {"a": (2, 20, 400)}, [30.0]),
        (stats.beta, {"a": (1.5, 5, 50), "b": (1.5, 5, 50)}, [3.0, 9.0]),
        (stats.logistic, {}, []),
        (stats.expon, {}, []),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_it_matches_scipy(family, limits, shape):
    dist, frozen = gf.make_distribution(family, **limits), family(*shape)
    mean, sd = frozen.mean(), frozen.std()
    z = (frozen.ppf(LEVELS) - mean) / sd
    assert_allclose(dist.ppf(LEVELS, shape), z, rtol=1e-6, atol=1e-6)
    assert_allclose(dist.cdf(z, shape), LEVELS, rtol=1e-5)
    assert_allclose(dist.sf(z, shape), 1 - LEVELS, rtol=1e-5)
    assert_allclose(dist.logpdf(z, shape), frozen.logpdf(mean + sd * z) + np.log(sd), atol=1e-6)
    for side, tail in (("long", {"ub": frozen.ppf(0.025)}), ("short", {"lb": frozen.isf(0.025)})):
        expected = (frozen.expect(lambda x: x, **tail) / 0.025 - mean) / sd
        assert dist.expected_shortfall(0.025, shape, side) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(("centre", "width"), [(0, 1), (40, 0.01), (-3, 500)])
def test_the_constant_location_and_scale_do_not_matter(centre, width):
    dist = gf.make_distribution(lambda x, df: 700 + student((x - centre) / width, df), df=(2.1, 8, 200))
    assert_allclose(dist.ppf(LEVELS, [5]), gf.StudentsT().ppf(LEVELS, [5]), rtol=1e-6, atol=1e-7)
    assert dist.moment(4, [5]) == pytest.approx(9, rel=1e-4)
    assert dist.moment(4, [4]) == np.inf


def test_a_function_of_plain_numbers_and_a_held_shape():
    dist = gf.make_distribution(lambda x, df: -(df + 1) / 2 * math.log1p(x * x / df), df=6)
    assert not dist.parameter_names()
    assert dist.ppf(0.01) == pytest.approx(gf.StudentsT().ppf(0.01, [6]))


def test_a_shape_for_every_point(own_t):
    rng = np.random.default_rng(0)
    shapes, z, q = 2.1 + rng.exponential(5, (1, 2000)), rng.normal(0, 2, 2000), rng.uniform(size=2000)
    ours, exact = distribution_of(own_t), distribution_of(gf.StudentsT())
    for name, points in (("logpdf", z), ("cdf", z), ("ppf", q)):
        assert_allclose(getattr(ours, name)(points, shapes), getattr(exact, name)(points, shapes), 2e-5, 1e-5)
    assert_allclose(ours.density(z, shapes).by_shape, exact.density(z, shapes).by_shape, 1e-3, 1e-4)


@pytest.mark.parametrize(
    ("source", "limits", "words"),
    [
        (stats.t, {"df": (1.5, 8, 50)}, "at df = 1.5: its variance does not exist.*Narrow"),
        (stats.t, {"df": (2, 8, 50)}, "variance does not exist"),
        (stats.cauchy, {}, "variance does not exist"),
        (stats.nct, {"df": (3, 8, 50)}, "shapes of scipy's nct are df, nc"),
        (stats.t(5), {}, "not frozen"),
        (stats.poisson, {"mu": (1, 2, 3)}, "continuous"),
        (student, {"nu": (3, 8, 50)}, r"function of \(x, nu\)"),
        (student, {"df": (8, 3, 50)}, "in that order"),
        (student, {"df": (3, 8)}, "in that order"),
        (lambda x: x * x, {}, "does not fall"),
        (lambda x: stats.norm.pdf(x), {}, "cannot be standardised"),
    ],
)
def test_refusals(source, limits, words):
    with pytest.raises(ValueError, match=words):
        gf.make_distribution(source, **limits)


class OwnSkewT(univariate.SkewStudent):
    """A subclass is known only by its public methods."""


@pytest.mark.slow
@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize(
    ("build", "shape"),
    [
        (lambda: gf.make_distribution(stats.johnsonsu, a=(-3, 0, 3), b=(0.8, 2, 9)), [0.8, 1.6]),
        (OwnSkewT, [6.0, -0.3]),
    ],
    ids=["made", "subclass"],
)
def test_a_combination_of_equal_skewed_members_has_their_risk(build, shape, side, returns):
    model = gf.arch_model(returns[:120], dist=build())
    fixed = dict(zip(model.distribution.parameter_names(), shape, strict=True))
    result = gf.Combination(dict.fromkeys("ab", (model, {"fixed": fixed}))).fit(show_warning=False)
    pooled, own = gf.risk.predictive(result), gf.risk.predictive(result.members["a"])
    assert_allclose(pooled.value_at_risk(0.01, side), own.value_at_risk(0.01, side), rtol=1e-6)
    assert_allclose(pooled.expected_shortfall(0.01, side), own.expected_shortfall(0.01, side), rtol=1e-6)


@pytest.mark.parametrize(("gamma", "is_finite"), [(-0.2, True), (0.2, False)])
def test_egarch_has_no_mean_only_if_it_answers_to_the_heavy_tail(gamma, is_finite):
    heavy_right = distribution_of(gf.make_distribution(stats.invgamma, a=8))
    recursion, params = recursion_of(univariate.EGARCH(o=1)), np.array([0.0, 0.1, gamma, 0.9])
    assert Outlook(recursion, params, 1.0, heavy_right, [np.empty(0)]).has_finite_mean(2) == is_finite
