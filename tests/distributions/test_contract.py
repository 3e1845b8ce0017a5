"""One contract, which every distribution in the table must meet."""

import copy
import pickle
from functools import lru_cache

import numpy as np
import pytest
from arch import univariate
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS, distribution_of
from garchflex.distributions.base import Distribution
from tests.distributions.cases import CASES
from tests.helpers import integral, numerical_gradient

NAMES = list(DISTRIBUTIONS)
SHAPES = [(name, shape) for name in NAMES for shape in CASES[name][0]]
TYPICAL = [(name, CASES[name][0][0]) for name in NAMES]
LEVELS = (1e-4, 0.01, 0.5)


@lru_cache(maxsize=100_000)
def density_at(dist, shape, x):
    """Integrals of different functions over one range share most of their nodes."""
    return dist.pdf(x, shape)


def expectation(dist, shape, function, low=-np.inf, high=np.inf):
    ends = dist.ppf([0.0, 1.0], shape)
    knots = [*distribution_of(dist).kinks(np.array(shape, dtype=float)), -30, -4, 0, 4, 30]
    return integral(
        lambda x: function(x) * density_at(dist, tuple(shape), x),
        max(low, ends[0]),
        min(high, ends[1]),
        knots,
    )


def check_against_quadrature(name, shape, levels):
    dist = DISTRIBUTIONS[name]()
    for level in levels:
        low, high = dist.ppf([level, 1 - level], shape)
        assert dist.cdf(low, shape) == pytest.approx(level, rel=1e-9)
        assert dist.sf(high, shape) == pytest.approx(level, rel=1e-9)
        for side, ends in (("long", {"high": low}), ("short", {"low": high})):
            assert expectation(dist, shape, np.ones_like, **ends) == pytest.approx(level, rel=1e-8)
            mean = expectation(dist, shape, lambda x: x, **ends) / level
            assert dist.expected_shortfall(level, shape, side) == pytest.approx(mean, rel=1e-8)


@pytest.mark.parametrize(("name", "shape"), SHAPES)
def test_cdf_quantile_and_shortfall_agree_with_quadrature(name, shape):
    check_against_quadrature(name, shape, LEVELS)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@given(data=st.data())
def test_they_agree_at_random_shapes_and_levels(name, data):
    check_against_quadrature(name, data.draw(CASES[name][1]), [10 ** data.draw(st.floats(-4, -0.31))])


@pytest.mark.parametrize(("name", "shape"), SHAPES)
def test_moments_agree_with_quadrature(name, shape):
    dist = DISTRIBUTIONS[name]()
    index = distribution_of(dist).tail_index(np.array(shape, dtype=float))
    for order in range(5):
        if order >= index:
            assert not np.isfinite(dist.moment(order, shape))
        elif order < index - 1:  # closer to the edge, it is the quadrature that fails
            assert dist.moment(order, shape) == pytest.approx(
                expectation(dist, shape, lambda x, n=order: x**n), abs=1e-7
            )
            partial = expectation(dist, shape, lambda x, n=order: x**n, high=0.7)
            assert dist.partial_moment(order, 0.7, shape) == pytest.approx(partial, rel=1e-8, abs=1e-9)
    assert dist.partial_moment(2, np.inf, shape) == 1
    assert dist.partial_moment(2, -np.inf, shape) == 0
    assert sum(distribution_of(dist).half_moments(2, shape)) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(("name", "shape"), SHAPES)
def test_derivatives_agree_with_differences(name, shape):
    distribution, shape = distribution_of(DISTRIBUTIONS[name]()), np.array(shape, dtype=float)
    z = distribution.ppf(np.array([0.001, 0.03, 0.33, 0.71, 0.98, 0.9995]), shape)
    density = distribution.density(z, shape)
    by_point = numerical_gradient(lambda shift: distribution.logpdf(z + shift, shape), [0.0], sizes=10)[0]
    np.testing.assert_allclose(density.by_point, by_point, rtol=1e-6, atol=1e-7)
    if shape.size:
        by_shape = numerical_gradient(lambda other: distribution.logpdf(z, other), shape)
        np.testing.assert_allclose(density.by_shape, by_shape, rtol=1e-6, atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_shape_for_each_point_equals_one_shape_at_a_time(name):
    distribution = distribution_of(DISTRIBUTIONS[name]())
    shapes = np.array(CASES[name][0], dtype=float).T.copy()
    points = np.linspace(0.02, 0.9, shapes.shape[1])
    formulas = (
        distribution.logpdf,
        distribution.cdf,
        distribution.ppf,
        lambda q, s: distribution.tail_mean(q / 2, s, True),
        lambda z, s: distribution.lower_moment(2, z, s),
        lambda z, s: sum(distribution.density(z, s).by_shape, np.zeros(z.size)),
    )
    for formula in formulas:
        singly = [formula(points[[t]], shapes[:, t].copy())[0] for t in range(points.size)]
        np.testing.assert_allclose(formula(points, shapes), singly, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(("name", "shape"), TYPICAL)
def test_the_numerical_fallbacks_reproduce_the_formulas(name, shape):
    distribution, shape = distribution_of(DISTRIBUTIONS[name]()), np.array(shape, dtype=float)
    x, q = np.array([-1.3, 0.4]), np.array([1e-6, 0.3])
    np.testing.assert_allclose(
        Distribution.raw_lower_moment(distribution, 1, x, shape),
        distribution.raw_lower_moment(1, x, shape),
        rtol=1e-8,
    )
    np.testing.assert_allclose(
        Distribution.raw_ppf(distribution, q, shape), distribution.raw_ppf(q, shape), rtol=1e-9
    )
    nodes, log_weights = distribution.quadrature(shape)
    assert np.exp(log_weights) @ nodes**2 == pytest.approx(1, abs=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "shape"), SHAPES)
def test_draws_follow_the_cdf(name, shape):
    dist = DISTRIBUTIONS[name](seed=1)
    assert stats.kstest(dist.simulate(shape)(20_000), lambda x: dist.cdf(x, shape)).pvalue > 1e-3


@pytest.mark.parametrize(("name", "shape"), TYPICAL)
@pytest.mark.parametrize(
    "seed", [lambda: 3, lambda: np.random.default_rng(3), lambda: np.random.RandomState(3)]
)
def test_seeds_and_sizes(name, shape, seed):
    first, second = (DISTRIBUTIONS[name](seed=seed()).simulate(shape)((4, 3)) for _ in range(2))
    assert first.shape == (4, 3)
    np.testing.assert_array_equal(first, second)


def test_samplers_keep_their_own_shape_and_unseeded_copies_differ():
    dist = gf.StudentsT(seed=0)
    thin = dist.simulate([400.0])
    dist.simulate([2.1])
    assert abs(stats.kurtosis(thin(50_000))) < 0.1
    unseeded = gf.GTL()
    copies = [copy.deepcopy(unseeded), pickle.loads(pickle.dumps(unseeded)), unseeded]
    assert len({each.simulate([0, 0])(1)[0] for each in copies}) == 3


@pytest.mark.parametrize(("name", "shape"), TYPICAL)
def test_edges_and_bad_arguments(name, shape):
    dist = DISTRIBUTIONS[name]()
    np.testing.assert_array_equal(dist.cdf([-np.inf, np.inf, np.nan], shape), [0, 1, np.nan])
    np.testing.assert_array_equal(dist.pdf([-np.inf, np.inf, -1e200, np.nan], shape), [0, 0, 0, np.nan])
    np.testing.assert_allclose(dist.cdf([-1e200, 1e200], shape), [0, 1], atol=1e-14)
    assert isinstance(dist.ppf(0.3, shape), float)
    assert dist.cdf(np.zeros((2, 3)), shape).shape == (2, 3)
    assert len(dist.bounds(np.empty(0))) == dist.num_params == len(dist.parameter_names())
    with pytest.raises(ValueError, match="parameters"):
        dist.pdf(0.0, [*shape, 1.0])
    with pytest.raises(ValueError, match=r"\[0, 1\]"):
        dist.ppf(1.5, shape)
    with pytest.raises(ValueError, match=r"Pass 0\.01"):
        dist.expected_shortfall(0.99, shape)
    z = np.array([-40.0, 0.0, 25.0])
    assert np.isfinite(dist.loglikelihood(dist.starting_values(z), z, np.ones(3)))
    for side in np.transpose(dist.bounds(z)) + np.array([[-1e-8], [1e-8]]) if shape else ():
        assert not np.isnan(dist.loglikelihood(side, z, np.ones(3)))


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "process",
    [
        univariate.GARCH,
        lambda: univariate.GARCH(o=1),
        lambda: univariate.GARCH(o=1, power=1.0),
        lambda: univariate.EGARCH(o=1),
    ],
    ids=["garch", "gjr", "tarch", "egarch"],
)
def test_fits_simulates_and_forecasts_inside_plain_arch(name, process, returns):
    model = univariate.ConstantMean(returns, volatility=process(), distribution=DISTRIBUTIONS[name](seed=0))
    result = model.fit(disp="off")
    ours = gf.arch_model(returns, vol=process(), dist=name).fit(show_warning=False)
    assert result.convergence_flag == 0
    assert -1e-6 < ours.loglikelihood - result.loglikelihood < 0.05
    assert np.isfinite(model.simulate(result.params, 50).to_numpy()).all()
    simulated = result.forecast(horizon=3, method="simulation", simulations=200).variance
    assert simulated.iloc[-1, 0] == pytest.approx(result.forecast().variance.iloc[-1, 0])


@pytest.mark.parametrize(
    ("name", "twin"),
    [
        ("normal", univariate.Normal),
        ("t", univariate.StudentsT),
        ("skewt", univariate.SkewStudent),
        ("ged", univariate.GeneralizedError),
    ],
)
def test_equal_to_arch_where_it_has_the_distribution(name, twin):
    ours, theirs, shape = DISTRIBUTIONS[name](), twin(), np.array(CASES[name][0][0])
    x, variances = np.linspace(-6, 6, 13), np.linspace(0.5, 2, 13)
    assert (ours.name, ours.parameter_names()) == (theirs.name, theirs.parameter_names())
    np.testing.assert_allclose(
        ours.loglikelihood(shape, x, variances, True),
        theirs.loglikelihood(shape, x, variances, True),
        rtol=1e-12,
    )
    np.testing.assert_allclose(ours.cdf(x, shape), theirs.cdf(x, shape), rtol=1e-10)
