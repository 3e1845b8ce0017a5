import numpy as np
import pytest

import garchflex as gf
from garchflex.distributions import distribution_of


def test_gtl_canonical_mean_and_standard_deviation():
    mean, sd, _, _ = distribution_of(gf.GTL()).standardisation(np.array([-0.15, 0.30]))
    assert (mean, sd) == pytest.approx((-0.9486166, 5.9971154), abs=1e-7)


@pytest.mark.parametrize(
    ("shape", "side", "expected"),
    [
        ((-0.2, 0), "long", -3.9088744),
        ((0, -0.15), "long", -2.0600786),
        ((0, -0.15), "short", 4.3961231),
        ((-0.2, -0.025), "long", -3.5862345),
        ((-0.2, -0.025), "short", 4.2296415),
    ],
)
def test_gtl_expected_shortfall(shape, side, expected):
    assert gf.GTL().expected_shortfall(0.01, shape, side) == pytest.approx(expected, abs=1e-7)


def test_gtl_quantiles_support_and_moments():
    gtl, shape = gf.GTL(), (0.1, -0.3)
    assert gtl.ppf(0.01, (-0.2, 0)) == pytest.approx(-2.7593791, abs=1e-7)
    assert gtl.ppf(0.0, shape) == pytest.approx(-1.5169906, abs=1e-7)
    assert gtl.moment(3, shape) == pytest.approx(2.8736165, abs=1e-7)
    assert gtl.moment(4, shape) == pytest.approx(35.374, abs=1e-3)
    assert (gtl.cdf(-1.6, shape), gtl.logpdf(-1.6, shape)) == (0, -np.inf)


def test_moments_that_do_not_exist_are_not_finite():
    assert gf.GTL().moment(3, (-0.2, -0.2)) == np.inf
    assert gf.GTL().moment(3, (-0.2, 0.2)) == -np.inf
    assert np.isfinite(gf.GTL().partial_moment(4, 1.0, (-0.2, -0.2)))
    assert np.isnan(gf.StudentsT().moment(3, [2.5]))
    assert gf.StudentsT().moment(4, [4.0]) == np.inf
    with pytest.raises(ValueError, match="-1/2"):
        gf.GTL().pdf(0.0, (-0.3, 0.3))


@pytest.mark.parametrize(
    ("shape", "expected"), [((0.51, 1.38), (0.509, 0.565, 0.600)), ((0.59, 1.55), (0.511, 0.583, 0.629))]
)
def test_apd_mean_distance_beyond_the_quantile_matches_table_vii(shape, expected):
    levels = [0.01, 0.05, 0.10]
    distance = gf.APD().ppf(levels, shape) - gf.APD().expected_shortfall(levels, shape)
    np.testing.assert_allclose(distance, expected, atol=5e-4)


@pytest.mark.parametrize(
    ("shape", "expected"),
    [
        ((-0.0653, 0.3134), (-0.1803, 3.8682)),
        ((-0.0806, 0.3813), (-0.2308, 4.0881)),
        ((-0.0231, 0.9846), (-0.0687, 5.5585)),
    ],
)
def test_tgc_skewness_and_kurtosis_match_table_8(shape, expected):
    assert [gf.TGC().moment(n, shape) for n in (3, 4)] == pytest.approx(expected, abs=5e-5)
