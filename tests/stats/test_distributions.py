import pickle

import mpmath
import numpy as np
import pytest
from scipy import special, stats

import garchflex as gf
from garchflex.stats import LambdaShape, apd, gld, gld_rs, gtl
from tests.helpers import integral


def fkml(left, right):
    return (left + right) / 2, (right - left) / 2


# Bell, logistic, no variance, no mean, U-shaped, monotone, S-shaped and boxy.
POWERS = [(0.13, 0.13), (0, 0), (-0.7, 0.1), (-1.5, -2.0), (1.5, 1.5), (2.0, 0.5), (2.6, 1.4), (5.0, 4.0)]
CASES = [
    *(gtl(*fkml(*powers), 1, 2) for powers in POWERS),
    gld(0.3, 0.6, 1, 2),
    gld(-0.9, 0.1),
    gld(1, 0),
    *(
        gld_rs(*shape, 1, 2)
        for shape in [(0.1349, 0.1349), (-0.1, -0.05), (0, 0.5), (-0.2, 0), (-1.5, 2), (4, -0.6)]
    ),
    apd(0.2, 0.7, 1, 2),
    apd(0.7, 3.0),
]


@pytest.mark.parametrize("dist", CASES, ids=lambda dist: f"{dist.dist.name}{dist.args[:2]}")
def test_functions_agree_with_each_other_and_with_quadrature(dist):
    q = np.array([0.02, 0.3, 0.5, 0.9])
    np.testing.assert_allclose(dist.cdf(dist.ppf(q)), q, rtol=1e-9)
    np.testing.assert_allclose(dist.sf(dist.isf(q)), q, rtol=1e-9)
    np.testing.assert_allclose(dist.isf(q), dist.ppf(1 - q), rtol=1e-10, atol=1e-12)
    assert integral(dist.pdf, *dist.ppf([0.1, 0.8]), [0, 1]) == pytest.approx(0.7, rel=1e-8)
    assert dist.support() == pytest.approx(tuple(dist.ppf([0, 1])))
    for side, quantile in (("long", dist.ppf), ("short", dist.isf)):
        shortfall = dist.expected_shortfall(0.05, side)
        if np.isfinite(shortfall):
            area = integral(
                lambda t, quantile=quantile: quantile(0.05 * np.exp(-t)) * np.exp(-t), 0, 200, [1, 10]
            )
            assert shortfall == pytest.approx(area, rel=1e-8)
        else:
            assert abs(quantile(1e-12)) > 1e12
    if np.isfinite(dist.stats("k")):
        nodes = np.arange(-300, 300, 0.01)
        values = np.where(nodes < 0, dist.ppf(special.expit(nodes)), dist.isf(special.expit(-nodes)))
        weights = 0.01 * special.expit(nodes) * special.expit(-nodes)
        assert [dist.moment(order) for order in (1, 2, 3, 4)] == pytest.approx(
            [weights @ values**order for order in (1, 2, 3, 4)], rel=1e-6
        )
    assert stats.kstest(pickle.loads(pickle.dumps(dist)).rvs(2000, random_state=0), dist.cdf).pvalue > 0.001


@pytest.mark.parametrize(
    "powers", [(0.13, 0.13), (0, 0), (1e-9, -1e-9), (-0.7, 0.1), (-1.5, -2.0), (0.5, 0.4)]
)
def test_far_tails_keep_nine_digits(powers):
    with mpmath.workdps(60):
        left, right, u = *(mpmath.mpf(power or 1e-40) for power in powers), mpmath.mpf("1e-9")
        low, high = (float((p**left - 1) / left - ((1 - p) ** right - 1) / right) for p in (u, 1 - u))
    dist = gtl(*fkml(*powers))
    np.testing.assert_allclose([dist.cdf(low), dist.sf(high)], 1e-9, rtol=1e-9)
    np.testing.assert_allclose([dist.ppf(1e-9), dist.isf(1e-9)], [low, high], rtol=1e-12)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (gld(0, 0.5 - 5**-0.5, 0.5, 0.5), stats.uniform()),
        (gld(0, 0.5 - 2 * 17**-0.5, 0.5, 0.5), stats.uniform()),
        (gld(0, 0.5, 0, np.log(9)), stats.logistic()),
        (gld(1, 0, np.log(2), np.log(3)), stats.expon()),
        (gtl(-0.1, 0), stats.tukeylambda(-0.1)),
        (apd(0.5, 2), stats.norm(0, 0.5**0.5)),
        (apd(0.2, 1), stats.laplace_asymmetric(0.5, 0, 1.25)),
    ],
)
def test_special_cases_of_table_3(ours, theirs):
    x = theirs.ppf([0.01, 0.4, 0.95])
    np.testing.assert_allclose([ours.pdf(x), ours.cdf(x)], [theirs.pdf(x), theirs.cdf(x)], rtol=1e-9)
    np.testing.assert_allclose(ours.stats("mvsk"), theirs.stats("mvsk"), atol=1e-8)


def test_moments_that_do_not_exist_and_the_ends():
    np.testing.assert_equal(gtl.stats(*fkml(-0.7, 0.1), moments="vsk"), (np.inf, np.nan, np.nan))
    np.testing.assert_equal(gtl.stats(*fkml(-0.4, 0.1), moments="sk"), (-np.inf, np.inf))
    assert np.isnan(gtl.mean(-1.5, 0)) and gtl.mean(*fkml(0, -1)) == np.inf
    assert list(gtl.pdf([-1, 1, 1.01], 1, 0)) == [0.5, 0.5, 0]


def test_broadcasting_and_scipys_tools():
    x, chi = np.array([[-1.0], [0.5]]), np.array([-0.4, 0.0, 0.7, 2.0])
    for method in (
        gld.cdf,
        gld.logpdf,
        lambda x, *shape: gld.expected_shortfall(abs(x) / 10, *shape, scale=2),
    ):
        np.testing.assert_allclose(
            method(x, chi, 0.6), [[method(row[0], each, 0.6) for each in chi] for row in x]
        )
    sample = gld.rvs(0.2, 0.6, size=400, random_state=1)
    best = gf.stats.fit_gld(sample).loglikelihood
    fit = stats.fit(
        gld,
        sample,
        {"loc": (-1, 1), "scale": (0.5, 2), "chi": (-0.5, 0.5), "xi": (0.4, 0.8)},
        guess={"chi": 0, "xi": 0.6},
    )
    assert -fit.nllf() == pytest.approx(best, abs=0.01)
    for dist in (gld, gtl):
        assert dist.logpdf(sample, *dist.fit(sample)).sum() == pytest.approx(best, abs=1e-3)
    assert stats.probplot(sample, (0.2, 0.6), gld)[1][2] > 0.98


def test_ramberg_schmeiser_is_valid_where_its_quantile_function_is_monotone():
    u, rng = special.expit(np.linspace(-14, 14, 3001)), np.random.default_rng(0)
    for left, right in rng.uniform(-2, 6, (400, 2)):
        slope = left * u ** (left - 1) + right * (1 - u) ** (right - 1)
        assert np.isfinite(gld_rs.median(left, right)) == (
            np.ptp(np.sign(slope)) == 0 and not (left * right < 0 and max(left, right) < 1)
        )
    assert np.isnan(gld_rs.pdf(0.0, 0, 0))


def test_shape_conversions_and_classes():
    rng, u = np.random.default_rng(0), special.expit(np.linspace(-30, 30, 6001))
    for left, right in rng.uniform(-1, 4, (200, 2)):
        shape = LambdaShape(left, right)
        again = LambdaShape.from_chi_xi(shape.chi, shape.xi)
        assert (again.alpha, again.delta) == pytest.approx(fkml(left, right))
        assert (shape.support == "real") == (shape.xi >= (1 + abs(shape.chi)) / 2)
        signs = np.sign((right - 1) * u[::-1] ** (right - 2) - (left - 1) * u ** (left - 2))
        turns = np.diff(signs)[np.diff(signs) != 0]
        if min(abs(left - 2), abs(right - 2)) > 0.2:  # nearer, a turn hides beyond floating-point range
            assert shape.density_class == {(): "monotone", (-2,): "unimodal", (2,): "U-shaped"}.get(
                tuple(turns), "S-shaped"
            )
    shape = LambdaShape.from_alpha_delta(-0.15, 0.1)
    assert shape.tail_indices == pytest.approx((4, 20)) and shape.has_moment(3) and not shape.has_moment(4)
    assert [
        LambdaShape.from_chi_xi(*each).special_case for each in [(0, 0.5 - 5**-0.5), (1, 0), (0.1, 0.5)]
    ] == ["uniform", "exponential", None]
    first, second, *powers = gf.stats.gld_to_fkml(1.0, 2.0, 0.3, 0.6)
    assert gtl.ppf(0.1, *fkml(*powers), first, 1 / second) == pytest.approx(gld.ppf(0.1, 0.3, 0.6, 1, 2))
    assert gf.stats.fkml_to_gld(first, second, *powers) == pytest.approx((1, 2, 0.3, 0.6))


@pytest.mark.parametrize(
    ("dist", "expected"),
    [
        (stats.norm(), (0, 0.3661, 0.012)),
        (stats.t(5), (0, 0.5778, 0.069)),
        (stats.t(10), (0, 0.4678, 0.033)),
        (stats.laplace(), (0, 0.6476, 0.257)),
        (stats.gamma(4), (0.4120, 0.3000, 0.120)),
        (stats.weibull_min(3), (0.0908, 0.3035, 0.007)),
    ],
)
def test_approximations_of_table_2(dist, expected):
    nearest = gf.stats.approximate(dist)
    assert list(nearest.params[2:]) == pytest.approx(expected[:2], abs=1e-4)
    assert nearest.quantile_error == pytest.approx(expected[2], abs=5e-4)


@pytest.mark.parametrize(
    ("dist", "published"),
    [
        (stats.t(1), (1.587, 0.005, 0.012)),
        (stats.laplace(), (0.257, 0.015, 0.093)),
        (stats.lognorm(0.25), (0.011, 0.007, 0.052)),
        (stats.gumbel_l(0.5, 2), (0.222, 0.010, 0.010)),
        (stats.invgauss(1 / 3, scale=3), (0.096, 0.022, 0.175)),
    ],
)
def test_all_three_errors_of_table_2(dist, published):
    nearest = gf.stats.approximate(dist)
    errors = nearest.quantile_error, nearest.probability_error, nearest.density_error
    assert errors == pytest.approx(published, abs=5e-4)
