import numpy as np
import pandas as pd
import pytest
from arch import univariate

import garchflex as gf
from tests.helpers import integral

SHAPES = np.array([[5.0, -0.4], [9.0, 0.3], [30.0, 0.0]])


@pytest.fixture(params=[gf.SkewT, type("Own", (univariate.SkewStudent,), {})], ids=["ours", "foreign"])
def predictive(request):
    return gf.Predictive([0.5, -2.0, 1.0], [0.1, 0.0, -0.2], [1.0, 2.0, 0.5], request.param(), SHAPES)


def expectation(row, function, knots):
    mean, volatility = [0.1, 0.0, -0.2][row], [1.0, 2.0, 0.5][row]
    standardised = [(knot - mean) / volatility for knot in knots]
    return integral(
        lambda z: function(mean + volatility * z) * gf.SkewT().pdf(z, SHAPES[row]),
        -np.inf,
        np.inf,
        [*standardised, -5, 5],
    )


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize(("side", "sign"), [("long", 1), ("short", -1)])
def test_partial_moments_agree_with_quadrature(predictive, order, side, sign):
    expected = [
        expectation(row, lambda r: (sign * (-0.3 - r) > 0) * abs(r + 0.3) ** order, [-0.3])
        for row in range(3)
    ]
    np.testing.assert_allclose(predictive.lower_partial_moment(-0.3, order, side), expected, rtol=1e-7)


def test_tails_quantiles_and_moments(predictive):
    expected = [expectation(row, lambda r: np.sign(r) * (abs(r) > 1.5), [-1.5, 1.5]) for row in range(3)]
    np.testing.assert_allclose(predictive.excess_tail_probability(1.5), expected, atol=1e-9)
    np.testing.assert_allclose(predictive.ppf(predictive.pit()), predictive.returns)
    np.testing.assert_allclose(predictive.sf(predictive.value_at_risk(0.02, "short")), 0.02)
    var = predictive.value_at_risk(0.02, "short")
    np.testing.assert_allclose(
        predictive.expected_shortfall(0.02, "short"),
        var + predictive.lower_partial_moment(var, 1, "short") / 0.02,
    )
    np.testing.assert_allclose(
        predictive.skewness, [univariate.SkewStudent().moment(3, shape) for shape in SHAPES], atol=1e-10
    )


def test_bad_input(predictive):
    for call, message in [
        (lambda: predictive.cdf([1.0, 2.0]), "each of the 3 dates"),
        (lambda: predictive.cdf(pd.Series([1.0, 2.0, 3.0], index=[1, 2, 3])), "another index"),
        (lambda: predictive.ppf(1.2), "probability"),
        (lambda: predictive.excess_tail_probability(-1), "negative"),
        (lambda: gf.Predictive([1.0], 0.0, -1.0, gf.Normal()), "positive"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
