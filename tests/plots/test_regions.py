"""The regions of skewness and kurtosis, against known bounds."""

import numpy as np
import pytest
from matplotlib.path import Path
from scipy import special, stats

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS


def edge(dist, top=12):
    return gf.plots.moment_regions(dist, max_kurtosis=top).lines[0].get_xydata()


def has_on_its_edge(outline, skewness, kurtosis):
    """From below: a little more kurtosis is inside, and a little less is not."""
    inside = Path(outline).contains_point
    return inside((skewness, 1.02 * kurtosis)) and not inside((skewness, 0.98 * kurtosis))


@pytest.mark.slow
@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_no_distribution_passes_pearson_s_bound_and_each_is_its_own_mirror_image(dist):
    skewness, kurtosis = edge(dist, 50).T
    assert (kurtosis > 1 + skewness**2).all()
    assert skewness.max() == pytest.approx(-skewness.min(), abs=0.02)


@pytest.mark.parametrize(
    ("dist", "widest", "lowest", "highest"),
    [
        ("gc", 1.0493, 3, 7),
        ("tgc", 1.2224, 1.55, 5.72),
        ("gck", 0, 3, 7),
        ("normal", 0, 3, 3),
        ("snorm", stats.halfnorm.stats(moments="s"), 3, 3 + stats.halfnorm.stats(moments="k")),
    ],
)
def test_bounded_regions(dist, widest, lowest, highest):
    skewness, kurtosis = edge(dist).T
    assert [skewness.max(), kurtosis.min(), kurtosis.max()] == pytest.approx(
        [widest, lowest, highest], abs=0.01
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("dist", "limit"),
    [
        ("apd", stats.expon()),
        ("apd", stats.uniform()),
        ("skewt", stats.halfnorm()),
        ("jsu", stats.lognorm(0.5)),
        ("gtl", stats.tukeylambda(0.49)),
        ("ghyp", stats.gamma(2)),
        ("ghst", stats.invgamma(10)),
        ("nig", stats.norminvgauss(2 / np.sqrt(1 - 0.99**2), 1.98 / np.sqrt(1 - 0.99**2))),
    ],
)
def test_limiting_distributions_lie_on_the_lower_edge(dist, limit):
    skewness, excess = limit.stats("sk")
    assert has_on_its_edge(edge(dist), skewness, 3 + excess)


@pytest.mark.parametrize("power", [-0.1, -0.2, -0.245])
def test_gtl_s_edge_up_to_where_its_kurtosis_diverges(power):
    def raw(n):  # of u**0.49 / 0.49 - (1 - u)**power / power
        k = np.arange(n + 1)
        terms = special.comb(n, k) * 0.49**-k * (-power) ** (k - n)
        return terms @ special.beta(0.49 * k + 1, power * (n - k) + 1)

    central = [
        sum(special.comb(n, k) * raw(k) * (-raw(1)) ** (n - k) for k in range(n + 1)) for n in (2, 3, 4)
    ]
    skewness, kurtosis = central[1] / central[0] ** 1.5, central[2] / central[0] ** 2
    inside = Path(edge("gtl", 1.5 * kurtosis)).contains_point
    assert inside((0.99 * skewness, kurtosis)) and not inside((1.01 * skewness, kurtosis))


def test_residuals_are_marked_and_fit_in_the_picture():
    sample = np.append(np.linspace(-1, 1, 99), 9.0)
    ax = gf.plots.moment_regions("t", gf.Predictive(sample, 0, 1, gf.Normal()))
    z = (sample - sample.mean()) / sample.std()
    np.testing.assert_allclose(ax.lines[-1].get_xydata()[0], [np.mean(z**3), np.mean(z**4)])
    assert ax.get_ylim()[1] > np.mean(z**4) > 12
