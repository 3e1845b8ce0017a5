"""The frames that fits run, against the distributions' own densities, and the other short cuts that fits
take.
"""

import math

import numpy as np
import pytest
from scipy import special

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS, distribution_of
from tests.distributions.cases import CASES
from tests.helpers import integral

BODY = np.random.default_rng(0).standard_t(4, 301) / math.sqrt(2)
EXTREMES = np.outer([-1, 1], [0, 1e-300, 1e-9, 8, 15, 40, 1e3, 1e6, 1e12, 1e30]).ravel()
MEMBERS = [
    *((name, DISTRIBUTIONS[name](), shapes) for name, (shapes, _) in CASES.items()),
    ("snp-sum", gf.SNP(form="sum"), [(0.2, 0.3), (1e-5, 10.0)]),
    ("snp-long", gf.SNP((1, 2, 5, 10)), [(0.1, -0.2, 0.05, 0.01)]),
    ("snp-long-sum", gf.SNP((10,), "sum"), [(0.2,)]),
    ("gtl-edges", gf.GTL(), [(-0.49, 0), (0.49, 0), (0, 0.49), (1.0, 0), (2.0, -0.5)]),
]


def run(frame, z, rounding=0.0):
    frame.z[: z.size], frame.size, frame.rounding = z, z.size, rounding
    frame.run()
    return frame.rows[: 2 + frame.shape.size, : z.size].copy()


def assert_same_density(rows, distribution, z, shape, rounding=0.0):
    with np.errstate(all="ignore"):
        log, by_point, by_shape = distribution.density(z, shape, rounding)
    np.testing.assert_allclose(rows[0], log, rtol=1e-11, atol=1e-11)
    possible = np.isfinite(log)
    expected = np.array([by_point, *by_shape])[:, possible]
    # A derivative in the shape is a sum of terms as large as the log-density, which may cancel.
    scale = 1 + np.abs(expected) + np.abs(log[possible])
    np.testing.assert_allclose(rows[1:, possible] / scale, expected / scale, rtol=0, atol=1e-10)


@pytest.mark.parametrize("name", DISTRIBUTIONS)
def test_every_distribution_in_the_table_is_compiled(name):
    frame = distribution_of(DISTRIBUTIONS[name]()).densities(np.array(CASES[name][0][0], dtype=float), 100)
    assert hasattr(frame.kernel, "py_func")


@pytest.mark.parametrize(("name", "dist", "shapes"), MEMBERS, ids=[name for name, _, _ in MEMBERS])
def test_frame_gives_the_density(name, dist, shapes):
    distribution, shape = distribution_of(dist), np.empty(dist.num_params)
    frame = distribution.densities(shape, 1000)
    for shape[:] in shapes:
        for z in (np.resize(BODY, frame.z.size), EXTREMES, BODY, BODY[:1]):
            for rounding in (0.0, 0.1):
                rows = run(frame, z, rounding)
                assert_same_density(rows, distribution, z, shape, rounding)
                np.testing.assert_array_equal(
                    rows, run(distribution.densities(shape.copy(), 1000), z, rounding)
                )
        assert not np.isfinite(run(frame, np.array([np.nan, np.inf, -np.inf]))[0]).any()


def test_gtl_frame_inverts_the_quantile_function():
    distribution, rng, logits = distribution_of(gf.GTL()), np.random.default_rng(1), np.linspace(-9, 9, 500)
    u, v = special.expit(logits), special.expit(-logits)
    for l1, l2 in rng.uniform(-0.49, 0.49, (200, 2)):
        shape = np.array([l1 + l2, l2 - l1]) / 2
        mean, sd, _, _ = distribution.standardisation(shape)
        z = (special.boxcox(u, l1) - special.boxcox(v, l2) - mean) / sd
        expected = np.log(sd / (u ** (l1 - 1) + v ** (l2 - 1)))
        np.testing.assert_allclose(
            run(distribution.densities(shape, z.size), z)[0], expected, rtol=0, atol=2e-13
        )


def test_gtl_frame_at_the_ends_of_its_support():
    distribution, shape = distribution_of(gf.GTL()), np.array([0.3, 0.1])
    ends, frame = distribution.ppf(np.array([0.0, 1.0]), shape), distribution.densities(shape, 100)
    assert (run(frame, ends * (1 + 1e-12))[0] == -np.inf).all()
    inside = np.outer(ends, 1 - np.logspace(-12, -1, 12)).ravel()
    rows = run(frame, inside)
    assert np.isfinite(rows).all()
    np.testing.assert_allclose(
        rows[0], distribution.logpdf(inside, shape), rtol=1e-4
    )  # z holds few digits of the gap


def test_gram_charlier_slack_is_the_lowest_ratio_on_each_side():
    distribution, x = distribution_of(gf.GramCharlier()), np.tan(np.linspace(0, np.pi / 2, 100_001))
    third, fourth = (x * x - 3) * x / 6, ((x * x - 6) * x * x + 3) / 24
    shapes = np.random.default_rng(2).uniform((-1.5, -1), (1.5, 5), (100, 2))
    for s, k in [(0, 0), (0, 2), (0, 4), (0.5, 2), (1e-9, 1), (-1e-9, 3), *shapes]:
        expected = [((1 + side * s * third + k * fourth) / (1 + 2 * fourth)).min() for side in (-1, 1)]
        assert distribution.curved_slack(np.array([s, k], dtype=float)) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("name", "shape"),
    [("normal", ()), ("t", (6.0,)), ("t", (1e4,)), ("ged", (1.01,)), ("ged", (30.0,)), ("sstd", (1.0, 7.0))],
)
@pytest.mark.parametrize("order", [0.3, 1, 1.37, 2, 3, 3.9, 6.5])
def test_half_moments_in_closed_form(name, shape, order):
    dist = DISTRIBUTIONS[name]()
    if order >= distribution_of(dist).tail_index(np.array(shape)):
        expected = math.inf
    else:
        expected = integral(lambda x: x**order * dist.pdf(x, shape), 0, np.inf, (1, 2, 10))
    assert distribution_of(dist).half_moments(order, shape) == pytest.approx((expected, expected), rel=1e-10)


@pytest.mark.parametrize("shape", [*CASES["gtl"][0], (-0.49, 0), (0, 0.49), (2.0, -0.5)])
def test_gtl_half_moments_are_its_partial_moments(shape):
    distribution, zero = distribution_of(gf.GTL()), np.zeros(1)
    for order in (1, 2):
        expected = abs(distribution.lower_moment(order, zero, np.array(shape, dtype=float))[0])
        assert distribution.half_moments(order, shape)[1] == pytest.approx(expected, rel=1e-13)
