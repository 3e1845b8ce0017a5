"""The nearest member of a family, against the GTL paper, closed forms and adaptive quadrature."""

import numpy as np
import pytest
from arch import univariate
from scipy import integrate, special, stats

import garchflex as gf
from garchflex.stats import closest, gtl


@pytest.mark.parametrize(
    ("family", "published"),
    [("normal", 0.1173), ("t", 0.1033), ("skewt", 0.0393), ("sged", 0.0492), ("nig", 0.0222)],
)
def test_distances_of_the_gtl_paper(family, published):
    nearest = closest(gtl(0, -0.15), family, "L1")
    assert nearest.converged and not nearest.notes
    assert nearest.distance == pytest.approx(published, abs=5e-5)
    if family == "nig":
        both = [nearest.risk(0.01, side).loc[0.01] for side in ("long", "short")]
        assert [row["expected_shortfall"] for row in both] == pytest.approx([-2.34, 3.46], abs=5e-3)
        truth = [row["expected_shortfall"] - row["expected_shortfall_error"] for row in both]
        assert truth == pytest.approx([-2.0600786, 4.3961231])


@pytest.mark.parametrize("dist", [stats.t(2.5, 3, 1e-4), stats.expon(), stats.uniform(), stats.chi2(1)])
def test_the_nearest_normal_has_the_same_moments_and_the_gap_in_entropy(dist):
    nearest = closest(dist, univariate.Normal())
    assert list(nearest.params) == pytest.approx([0, 1], abs=1e-4)
    assert nearest.distance == pytest.approx(stats.norm(0, dist.std()).entropy() - dist.entropy(), abs=1e-6)


@pytest.mark.parametrize("distance", ["kl", "l1"])
def test_distance_and_errors_against_adaptive_quadrature(distance):
    nearest, target = closest(stats.gamma(9, 5, 40), "t", distance), stats.gamma(9, -3, 1 / 3)

    def member(loc, scale, nu):
        return stats.t(nu, loc, scale * np.sqrt(1 - 2 / nu))

    def gap(other):
        x = np.linspace(-60, 60, 240_001)
        f, g = target.pdf(x), other.pdf(x)
        return integrate.trapezoid(np.abs(f - g) if distance == "l1" else special.rel_entr(f, g), x)

    best = member(*nearest.params)
    assert nearest.distance == pytest.approx(gap(best), abs=2e-6)
    for step in np.vstack([np.eye(3), -np.eye(3)]) * (0.01, 0.01, 2):
        assert gap(member(*nearest.params + step)) > nearest.distance
    for side, level, end in (("long", 0.01, "ub"), ("short", 0.99, "lb")):
        own, true = (
            np.array([dist.ppf(level), dist.expect(**{end: dist.ppf(level)}, conditional=True)])
            for dist in (best, target)
        )
        np.testing.assert_allclose(nearest.risk(0.01, side).iloc[0], [*own, *own - true], atol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("distance", ["kl", "l1"])
@pytest.mark.parametrize(("family", "shape"), [("apd", [0.3, 1.2]), ("gtl", [0, -0.15]), ("gc", [-0.4, 2])])
def test_a_member_is_its_own_nearest(family, shape, distance):
    nearest = closest((family, shape), family, distance)
    assert list(nearest.params) == pytest.approx([0, 1, *shape], abs=1e-3)
    assert nearest.distance < 1e-6


def test_a_finite_divergence_needs_the_whole_support():
    # By L1 the nearest GTL to the normal distribution is bounded, and the least bound rules that out here.
    nearest = closest(stats.norm(), "gtl")
    assert list(nearest.params[2:]) == pytest.approx([0, 0], abs=1e-5)
    logistic = stats.logistic(0, nearest.params["scale"] * np.sqrt(3) / np.pi)
    assert nearest.distance == pytest.approx(
        -stats.norm.expect(logistic.logpdf) - stats.norm.entropy(), abs=1e-6
    )


def test_a_bound_is_reported():
    with pytest.warns(gf.FitWarning, match="nu is at its limit"):
        assert closest(stats.uniform(), "t").notes


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((stats.t(2), "t"), "no finite variance"),
        ((stats.t(2.01), "t"), "too heavy"),
        ((stats.t(-1), "t"), "valid parameters"),
        ((stats.t([5, 6]), "t"), "one distribution"),
        ((stats.t, "t"), "with its shapes"),
        ((stats.poisson(3), "t"), "continuous"),
        ((("t", [1]), "t"), "nu must lie"),
        ((stats.norm(), "cauchy"), "family must be one of"),
        ((stats.norm(), "t", "l2"), "distance must be one of"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        closest(*arguments)
