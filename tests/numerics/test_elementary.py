import math

import mpmath
import numba
import numpy as np
import pytest

from garchflex.numerics.compiling.jit import inline
from garchflex.numerics.special import elementary
from garchflex.numerics.special.gamma import gamma_ratio


def applied(function, values):
    @numba.njit
    def loop(x):
        return np.array([function(each) for each in x])

    return loop(np.asarray(values, dtype=float))


RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    ("name", "points"),
    [
        (
            "log",
            np.r_[
                np.exp(RNG.uniform(-744, 709, 20_000)), 1 + RNG.normal(0, 1e-3, 2000), 0, -1, np.inf, np.nan
            ],
        ),
        (
            "log1p",
            np.r_[10 ** RNG.uniform(-300, 30, 20_000), -RNG.uniform(0, 1, 2000), 0, -1, -2, np.inf, np.nan],
        ),
        (
            "exp",
            np.r_[RNG.uniform(-708, 709, 20_000), RNG.normal(size=2000), -800, 800, -np.inf, np.inf, np.nan],
        ),
    ],
)
def test_within_a_few_units_in_the_last_place_and_ieee_at_the_edges(name, points):
    with np.errstate(all="ignore"):
        expected = getattr(np, name)(points)
    np.testing.assert_allclose(applied(getattr(elementary, name), points), expected, rtol=7e-16, atol=0)


@pytest.mark.parametrize("power", [0.0, 1e-14, -1e-7, 0.05, -0.4, 3.0])
def test_box_cox_and_its_derivative_hold_near_zero(power):
    logs = [-1e-9, -0.3, -6.79, -6.81, -30.0]
    box_cox = elementary.box_cox
    parts = (lambda x: box_cox(power, x)[1], lambda x: box_cox(power, x)[2])
    values = [applied(inline(part), logs) for part in parts]
    with mpmath.workdps(80):
        p = mpmath.mpf(power or 1e-30)
        exact = [
            (mpmath.expm1(p * x) / p, x * mpmath.exp(p * x) / p - mpmath.expm1(p * x) / p**2) for x in logs
        ]
    np.testing.assert_allclose(np.transpose(values), np.array(exact, dtype=float), rtol=2e-14)


def test_gamma_ratios_keep_their_digits_at_large_and_small_arguments():
    a, step = np.array([0.002, 0.7, 1.03, 3.5, 250.0, 1e6]), np.array([0.004, 2.8, -1.0, 0.5, -0.5, 0.5])
    with mpmath.workdps(40):
        pairs = [(mpmath.mpf(x), mpmath.mpf(x) + y) for x, y in zip(a, step, strict=True)]
        exact = [
            (mpmath.loggamma(y) - mpmath.loggamma(x), mpmath.psi(0, y), mpmath.psi(0, y) - mpmath.psi(0, x))
            for x, y in pairs
        ]
    np.testing.assert_allclose(
        np.transpose(gamma_ratio(a, step)), np.array(exact, dtype=float), rtol=1e-14, atol=3e-15
    )


def test_total_log_is_the_sum_of_the_logs_at_any_scale():
    values = np.exp(np.random.default_rng(0).uniform(-700, 700, 2500))
    assert elementary.total_log(values) == pytest.approx(math.fsum(np.log(values)), abs=1e-9)
    assert elementary.total_log(np.full(3000, 1.999999)) == pytest.approx(
        3000 * math.log(1.999999), rel=1e-14
    )
    for odd, expected in (
        (0.0, -np.inf),
        (np.inf, np.inf),
        (-1.0, np.nan),
        (np.nan, np.nan),
        (5e-324, np.log(5e-324)),
    ):
        np.testing.assert_allclose(elementary.total_log(np.r_[np.ones(1500), odd]), expected)
