"""Pictures of distributions, with no fit."""

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import stats

import garchflex as gf

LEVELS = np.array([0.001, 0.05, 0.5])


@pytest.mark.parametrize(("side", "sign"), [("long", -1), ("short", 1)])
def test_shortfall_curves_against_closed_forms(side, sign):
    dists = {"scipy": stats.t(1.5, 2, 3), "pair": ("normal", None), "ours": gf.stats.apd(0.5, 1)}
    lines = gf.plots.shortfall_curves(dists, LEVELS, side).lines
    t, z = stats.t.ppf(LEVELS, 1.5), stats.norm.ppf(LEVELS)
    expected = [
        2 + sign * 3 * stats.t.pdf(t, 1.5) * (1.5 + t**2) / 0.5 / LEVELS,
        sign * stats.norm.pdf(z) / LEVELS,
        sign * (1 - np.log(2 * LEVELS)),
    ]
    assert [line.get_label() for line in lines] == list(dists)
    np.testing.assert_allclose([line.get_ydata() for line in lines], expected, rtol=1e-8)


def test_the_distance_beyond_the_var_is_that_of_the_apd_paper():
    line = gf.plots.shortfall_curves(("apd", [0.51, 1.38]), [0.01, 0.05, 0.1], beyond_var=True).lines[0]
    assert list(line.get_ydata()) == pytest.approx([0.509, 0.565, 0.600], abs=5e-4)


def test_a_bounded_tail_has_an_es_though_the_other_has_none():
    line = gf.plots.shortfall_curves(stats.pareto(1), LEVELS).lines[0]
    np.testing.assert_allclose(line.get_ydata(), -np.log1p(-LEVELS) / LEVELS)


@pytest.mark.parametrize(
    ("dists", "message"),
    [
        (stats.cauchy(), "no mean"),
        (gf.stats.gtl(-1.5, 0), "no mean"),
        ({}, "empty"),
        ([stats.norm()], "dict"),
    ],
)
def test_shortfall_curves_refuse(dists, message):
    with pytest.raises(ValueError, match=message):
        gf.plots.shortfall_curves(dists)


@pytest.mark.slow
@pytest.mark.parametrize(("position", "power", "box"), [(0, 1, (1.1, 3.0)), (1, 2, (0.7, 1.4))])
def test_unimodal_regions_against_counting_the_modes(position, power, box):
    x = np.linspace(-40, 40, 8001)
    shapes, moments = (
        Path(gf.plots.unimodal_regions(plane).lines[position].get_xydata())
        for plane in ("parameters", "moments")
    )
    for theta in np.random.default_rng(0).uniform((-box[0], -0.2), box, (400, 2)):
        psi = 1 + theta[0] * (x**3 - 3 * x) / 6 + theta[1] * (x**4 - 6 * x**2 + 3) / 24
        density = stats.norm.pdf(x) * psi**power
        single = psi.min() > 0 and np.count_nonzero(np.diff(np.diff(np.log(psi) * power - x**2 / 2) > 0)) == 1
        assert shapes.contains_point(theta) == single
        if single:
            mean = np.average(x, weights=density)
            second, third, fourth = (np.average((x - mean) ** k, weights=density) for k in (2, 3, 4))
            assert moments.contains_point((third / second**1.5, fourth / second**2))


def test_unimodal_regions_reach_the_published_kurtosis():
    gc, tgc, positive = (line.get_ydata().max() - 3 for line in gf.plots.unimodal_regions().lines)
    assert (gc, round(tgc, 1), positive) == pytest.approx((2.4, 2.7, 4), abs=1e-4)
