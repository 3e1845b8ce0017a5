"""The generalized hyperbolic distributions, against R, mpmath, and the normal mixtures that define them."""

import mpmath
import numpy as np
import pytest
from scipy import special

import garchflex as gf
from garchflex.alerts.issuing import FitWarning
from garchflex.distributions import distribution_of
from garchflex.numerics.special.bessel import log_scaled_k

GHYP, GHST = gf.GeneralizedHyperbolic(), gf.GHSkewT()


@pytest.mark.parametrize(
    ("dist", "shape", "pdf", "cdf", "ppf"),
    [
        (GHYP, (-0.3, 2, 1), (0.003030268523, 0.4453544725), (0.002077878412, 0.9867233097),
         (-4.500354754, -1.776564604)),
        (GHYP, (0.4, 0.8, -2), (0.0009360045823, 0.4935455557), (0.0006162108812, 0.9689102255),
         (-3.686259727, -1.478104522)),
        (GHST, (-0.5, 8), (0.001944280067, 0.4478259031), (0.001525233777, 0.9793212168),
         (-4.339750643, -1.651586254)),
        (GHST, (1, 12), (0.00041041138, 0.4288719485), (0.0001742110827, 0.9716684067),
         (-3.268946947, -1.576701681)),
    ],
)  # fmt: skip
def test_values_from_rugarch_s_densities(dist, shape, pdf, cdf, ppf):
    np.testing.assert_allclose(dist.pdf([-4, 0], shape), pdf, rtol=1e-9)
    np.testing.assert_allclose(dist.cdf([-4, 2], shape), cdf, rtol=1e-9)
    np.testing.assert_allclose(dist.ppf([0.001, 0.05], shape), ppf, rtol=1e-9)


@pytest.mark.parametrize("order", [-25.0, -0.3, 0.0, 2.5, 300.0])
@pytest.mark.parametrize("y", [1e-20, 0.01, 3.0, 1e6])
def test_bessel_function(order, y):
    with mpmath.workdps(30):
        expected = float(mpmath.log(mpmath.besselk(order, y)) + y)
    assert log_scaled_k(order, y)[0] == pytest.approx(expected, rel=1e-13, abs=1e-13)


def mixture(shape):
    """The weights, means and standard deviations of normal distributions, by the trapezoid rule in log W."""
    if len(shape) == 3:
        beta, psi, lam = shape[0] * shape[1] / np.sqrt(1 - shape[0] ** 2), shape[1] ** 2, shape[2]
    else:
        beta, psi, lam = shape[0], 0.0, -shape[1] / 2
    w = np.exp(np.linspace(-10, 60, 70_001))
    weights = special.softmax(lam * np.log(w) - (1 / w + psi * w) / 2)
    means = beta * (w - weights @ w)
    sd = np.sqrt(weights @ (w + means**2))
    return weights, means / sd, np.sqrt(w) / sd


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize(
    "shape",
    [(-0.3, 2, 1), (-0.9999, 0.01, -2.1), (0.5, 0.01, 0.2), (0.9, 300, -25), (-0.5, 8), (1e-3, 6), (60, 90)],
    ids=str,
)
def test_far_tails_match_the_normal_mixture(shape, side):
    dist, sign = GHYP if len(shape) == 3 else GHST, 1 if side == "long" else -1
    weights, means, sds = mixture(shape)
    means, mirrored = sign * means, (sign * shape[0], *shape[1:])
    for level in (1e-12, 1e-6, 0.01, 0.4):
        z = dist.ppf(level, mirrored)
        distance = (z - means) / sds
        below, height = special.ndtr(distance), np.exp(-(distance**2) / 2) / np.sqrt(2 * np.pi)
        found_and_expected = [
            (level, below),
            (dist.pdf(sign * z, shape), height / sds),
            ((dist.cdf if sign > 0 else dist.sf)(sign * z, shape), below),
            (sign * level * dist.expected_shortfall(level, shape, side), means * below - sds * height),
            (dist.partial_moment(2, z, mirrored), (means**2 + sds**2) * below - sds * (means + z) * height),
        ]
        for found, terms in found_and_expected:
            assert found == pytest.approx(weights @ terms, rel=1e-10, abs=0)


@pytest.mark.parametrize("shape", [(-1.0, 4.01), (-80.0, 4.01), (0.1, 4.2)])
def test_a_variance_that_barely_exists_is_all_found(shape):
    halves = GHST.partial_moment(2, 0.0, shape), GHST.partial_moment(2, 0.0, (-shape[0], shape[1]))
    assert sum(halves) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("dist", "shape", "special_case", "its_shape"),
    [
        (GHYP, (-0.4, 1.5, -0.5), gf.NIG(), (-0.4, 1.5)),
        (GHST, (0, 6), gf.StudentsT(), (6,)),
        (GHYP, (0, 1e-8, -3), gf.StudentsT(), (6,)),
    ],
)
def test_special_cases(dist, shape, special_case, its_shape):
    z = [-30, -3, 0, 1, 10]
    np.testing.assert_allclose(dist.pdf(z, shape), special_case.pdf(z, its_shape), rtol=1e-9)
    np.testing.assert_allclose(dist.cdf(z, shape), special_case.cdf(z, its_shape), rtol=1e-9)


def test_the_skew_t_has_half_the_moments_of_the_t_on_its_heavy_side():
    assert [GHST.moment(3, (skew, 6)) for skew in (-1e-6, 1e-6)] == [-np.inf, np.inf]
    assert GHST.moment(4, (-0.5, 8)) == GHST.partial_moment(4, -3.0, (-0.5, 8)) == np.inf
    assert np.isfinite(GHST.partial_moment(4, -3.0, (0.5, 8)))
    assert GHST.moment(4, (0, 8)) == pytest.approx(4.5)
    weights, means, sds = mixture((-0.5, 10))
    kurtosis = weights @ (means**4 + 6 * means**2 * sds**2 + 3 * sds**4)
    assert GHST.moment(4, (-0.5, 10)) == pytest.approx(kurtosis, rel=1e-10)


@pytest.mark.parametrize(
    ("dist", "shape"), [(GHST, (0, 4)), (GHYP, (0.5, 1e14, 1)), (GHYP, (0, 1e-200, 3)), (GHYP, (0, 1, 1e6))]
)
def test_shapes_beyond_the_reach_of_the_formulas_are_refused(dist, shape):
    with pytest.raises(ValueError, match="must lie strictly between"):
        dist.cdf(0.0, shape)


def test_on_the_sp500_ghyp_runs_to_the_skew_t_of_rugarch_and_says_so(reference):
    y = reference("sp500_prices")
    limit = gf.arch_model(y, dist="ghst").fit(init="sample")
    assert limit.loglikelihood == pytest.approx(-5260.878, abs=1e-3)
    np.testing.assert_allclose(limit.params[["skew", "shape"]], [-0.3754, 8.109], rtol=3e-4)
    with pytest.warns(FitWarning, match='do not identify skew and shape.*"ghst"'):
        result = gf.arch_model(y, dist="ghyp").fit(init="sample")
    assert -5260.882 <= result.loglikelihood <= limit.loglikelihood


def test_ghyp_on_the_exchange_rate_matches_rugarch(reference):
    model = gf.arch_model(reference("dem_gbp_returns"), dist="ghyp")
    free = model.fit(init="sample")
    theirs = model.fit(init="sample", fixed={"skew": -0.3026, "shape": 0.5540, "lambda": -1.848})
    # rugarch's first variance differs a little, and it caps the persistence at 0.999 where we reach 1.
    assert -986.031 < theirs.loglikelihood < free.loglikelihood < -986.01
    np.testing.assert_allclose(free.params.iloc[-3:], theirs.params.iloc[-3:], atol=0.02)


@pytest.mark.parametrize(
    ("dist", "shape", "words"),
    [
        (GHYP, (0.9999, 0.1, -13.5), "a skew t"),
        (GHYP, (0.06, 0.01, 2.7), "variance-gamma"),
        (GHYP, (0.9, 4000, 6), "the normal"),
        (GHST, (0.1, 4.04), "barely exists"),
    ],
)
def test_each_limit_is_named(dist, shape, words):
    (alert,) = distribution_of(dist).alerts(np.array(shape))
    assert words in alert


@pytest.mark.parametrize("vol", ["garch", "gjr", "egarch"])
def test_no_fit_ends_below_a_distribution_that_it_nests(vol, returns):
    height = {
        dist: gf.arch_model(returns, vol=vol, dist=dist).fit(show_warning=False).loglikelihood
        for dist in ("t", "nig", "ghst", "ghyp")
    }
    assert height["ghst"] >= height["t"]
    assert height["ghyp"] >= max(height.values()) - 1e-3
