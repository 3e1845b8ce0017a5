"""What sets each family apart, against independent definitions."""

import math

import numpy as np
import pytest
from arch import univariate
from scipy import special, stats

import garchflex as gf
from garchflex.distributions.gram_charlier import frontier
from tests.helpers import integral

X = np.linspace(-5, 5, 21)


def standardised(density):
    mass, first, second = (
        integral(lambda x, k=k: x**k * density(x), -np.inf, np.inf, (-5, 0, 5)) for k in range(3)
    )
    mean, sd = first / mass, np.sqrt(second / mass - (first / mass) ** 2)
    return np.array([sd * density(mean + sd * x) / mass for x in X])


def hermite(k, x):
    return special.eval_hermitenorm(k, x) / math.sqrt(math.factorial(k))


def skewed(core, xi):
    return lambda x: core.pdf(x * xi if x < 0 else x / xi)


@pytest.mark.parametrize(
    ("dist", "shape", "density"),
    [
        (gf.FernandezSteelT(), (0.8, 6), skewed(stats.t(6), 0.8)),
        (gf.SkewGED(), (1.3, 1.2), skewed(stats.gennorm(1.2), 1.3)),
        (gf.SkewNormal(), (0.7,), skewed(stats.norm(), 0.7)),
        (gf.NIG(), (-0.6, 2.0), stats.norminvgauss(2.5, -1.5).pdf),
        (gf.JohnsonSU(), (-0.5, 1.7), stats.johnsonsu(0.5, 1.7).pdf),
        (
            gf.SNP((1, 2, 5)),
            (0.1, -0.2, 0.05),
            lambda x: stats.norm.pdf(x) * (1 + 0.1 * x - 0.2 * hermite(2, x) + 0.05 * hermite(5, x)) ** 2,
        ),
        (
            gf.SNP(form="sum"),
            (0.2, 0.3),
            lambda x: stats.norm.pdf(x) * (1 + 0.04 * hermite(3, x) ** 2 + 0.09 * hermite(4, x) ** 2),
        ),
        (gf.SNP((10,), "sum"), (0.2,), lambda x: stats.norm.pdf(x) * (1 + 0.04 * hermite(10, x) ** 2)),
    ],
)
def test_density_is_the_textbook_one(dist, shape, density):
    np.testing.assert_allclose(dist.pdf(X, shape), standardised(density), rtol=1e-8)
    assert dist.cdf(-1.0, shape) == pytest.approx(
        integral(lambda x: dist.pdf(x, shape), -np.inf, -1, [-5]), rel=1e-8
    )


def test_gram_charlier_frontier_is_jondeau_and_rockingers():
    skewness, kurtosis = frontier(20_000)
    assert (skewness.max(), kurtosis[skewness.argmax()]) == pytest.approx((1.0493, 2.4508), abs=2e-3)
    for s, k in zip(skewness[3000:-1:2000], kurtosis[3000:-1:2000], strict=True):
        assert gf.GramCharlier().pdf(np.linspace(-15, 15, 3001), (-0.999 * s, k)).min() > 0
        with pytest.raises(ValueError, match="negative somewhere"):
            gf.GramCharlier().pdf(0.0, (1.001 * s, k))


def test_gram_charlier_fit_stops_on_the_exact_frontier():
    y = gf.SkewNormal(seed=0).simulate([0.5])(3000)
    result = gf.arch_model(y, vol="constant", dist="gc").fit()
    skewness, kurtosis = frontier(200_000)
    assert result.convergence_flag == 0 and "skewness" in result.on_bound
    assert -result.params["skewness"] == pytest.approx(
        np.interp(result.params["excess_kurtosis"], kurtosis, skewness), abs=1e-6
    )
    plain = univariate.ConstantMean(y, distribution=gf.GramCharlier()).fit(disp="off")
    assert 0 < result.loglikelihood - plain.loglikelihood < 0.05


@pytest.mark.parametrize("dist", [gf.GramCharlier(), gf.TGC()], ids=["gc", "tgc"])
def test_unimodality_agrees_with_counting_modes(dist):
    rng, grid, seen = np.random.default_rng(0), np.linspace(-25, 25, 20_001), set()
    for shape in zip(rng.uniform(-0.45, 0.45, 40), rng.uniform(0.6, 3.4, 40), strict=True):
        slope = np.sign(np.diff(dist.logpdf(grid, shape)))
        seen.add(unimodal := np.count_nonzero(np.diff(slope) < 0) == 1)
        assert dist.is_unimodal(shape) == unimodal
    assert seen == {True, False} and dist.is_unimodal((0, 0))


@pytest.mark.slow
def test_parameters_from_moments():
    np.testing.assert_allclose(
        gf.TGC().parameters_from_moments(-0.2308, 4.0881), (-0.0806, 0.3813), atol=1e-4
    )
    np.testing.assert_allclose(gf.TGC().parameters_from_moments(0, 3), (0, 0), atol=1e-9)
    for target in [(0.5, 4.5), (0.0, 5.7), (1.2, 4.06), (0.0, 1.6)]:
        shape = gf.TGC().parameters_from_moments(*target)
        assert [gf.TGC().moment(n, shape) for n in (3, 4)] == pytest.approx(target, abs=1e-8)
    assert list(gf.GramCharlier().parameters_from_moments(-0.4, 5)) == [-0.4, 2]
    for dist, target in [
        (gf.TGC(), (0, 5.8)),
        (gf.TGC(), (1.3, 4)),
        (gf.GramCharlier(), (0.9, 3.5)),
        (gf.GramCharlier(True), (0.1, 4)),
    ]:
        with pytest.raises(ValueError, match=r"skewness"):
            dist.parameters_from_moments(*target)


@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_gtl_with_real_support(sp500):
    bounded, real = (
        gf.arch_model(sp500, vol="gjr", dist=gf.GTL(support)).fit() for support in ("any", "REAL")
    )
    assert np.isfinite(gf.GTL().ppf(1.0, bounded.params[-2:])) and "bounded" in " ".join(bounded.notes)
    assert real.params["gtl_alpha"] + real.params["gtl_delta"] == pytest.approx(0, abs=1e-12)
    assert np.isfinite(real.model.distribution.logpdf([-1e3, 1e3], real.params[-2:])).all()
