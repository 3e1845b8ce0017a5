import arch
import numpy as np
import pytest
from scipy import stats

import garchflex as gf
from tests.helpers import integral


def at(returns, params, **spec):
    return gf.arch_model(returns, mean="zero", **spec).fix(params)


def test_tgarch_tgc_checked_values(returns):
    table = gf.diagnostics.moments(
        at(returns, [0.0353, 0.0333, 0.1332, 0.9155, -0.0653, 0.3134], vol="tgarch", dist="tgc")
    )
    assert list(table[["E[c^2]", "E[c^4]", "volatility"]]) == pytest.approx(
        [0.9656, 0.9583, 1.8836], abs=5e-5
    )
    assert table["has_kurtosis"]


@pytest.mark.parametrize(("kurtosis", "second", "index"), [(1, 0.9990, 4.232), (4, 1.0043, 3.383)])
def test_nagarch_gck_checked_values(kurtosis, second, index, returns):
    result = at(returns, [0.01, 0.0421, 0.5703, 0.9399, kurtosis], vol="nagarch", dist="gck")
    table = gf.diagnostics.moments(result)
    assert table["E[c^2]"] == pytest.approx(second, abs=5e-5)
    assert gf.diagnostics.implied_tail_index(result) == pytest.approx(index, abs=5e-4)
    assert table["has_kurtosis"] == np.isfinite(table["kurtosis"]) == (second < 1)


def test_normal_garch_has_bollerslevs_moments(returns):
    table = gf.diagnostics.moments(at(returns, [0.1, 0.1, 0.85]))
    expected = [0.95, np.log(0.5) / np.log(0.95), 2.0, 3 * (1 - 0.95**2) / (1 - 0.95**2 - 0.02)]
    assert list(table[["persistence", "half_life", "variance", "kurtosis"]]) == pytest.approx(expected)
    assert gf.diagnostics.moments(at(returns, [0.1, 0.05, 0.05, 0.85], p=2))["variance"] == pytest.approx(2.0)


@pytest.mark.parametrize(
    ("spec", "params", "multiplier", "power"),
    [
        ({"vol": "gjr"}, [0.1, 0.02, 0.12, 0.88], lambda z: 0.88 + (0.02 + 0.12 * (z < 0)) * z * z, 2),
        (
            {"vol": "aparch", "o": 1},
            [0.1, 0.08, 0.4, 0.9, 1.3],
            lambda z: 0.9 + 0.08 * (abs(z) - 0.4 * z) ** 1.3,
            1.3,
        ),
    ],
)
def test_the_fitted_distribution_is_used(spec, params, multiplier, power, returns):
    result = at(returns, [*params, 7.0, -0.4], dist="skewt", **spec)

    def mean_power(k):
        return integral(
            lambda z: multiplier(z) ** k * gf.SkewT().pdf(z, (7, -0.4)), -np.inf, np.inf, (-5, 0, 0.5, 5)
        )

    table = gf.diagnostics.moments(result)
    assert list(table[["E[c]", "E[c^2]"]]) == pytest.approx([mean_power(1), mean_power(2)], rel=1e-7)
    assert mean_power(gf.diagnostics.implied_tail_index(result) / power) == pytest.approx(1, abs=1e-7)


def test_what_does_not_exist(returns):
    index = gf.diagnostics.implied_tail_index
    assert index(at(returns, [0.1, 0.1, 0.9])) == pytest.approx(2)
    assert gf.diagnostics.moments(at(returns, [0.1, 0.1, 0.9]))["variance"] == np.inf
    assert index(at(returns, [0.1, 0.0, 0.9])) == np.inf
    assert index(at(returns, [0.1, 0.0, 0.9, 5], dist="t")) == 5
    assert np.isnan(index(at(returns, [0.1, 0.2, 0.9])))
    assert gf.diagnostics.moments(at(returns, [0.1, 0.01, 0.5, 3.5], dist="t"))["kurtosis"] == np.inf
    with pytest.raises(ValueError, match="GARCH, GJR"):
        index(at(returns, [0.0, 0.1, 0.9], vol="egarch"))


def test_a_rescaled_arch_fit_is_reported_in_the_users_units(returns):
    rescaled = arch.arch_model(returns / 100, rescale=True).fit(disp="off")
    ours = gf.arch_model(returns / 100).fit()
    assert gf.diagnostics.moments(rescaled)["variance"] == pytest.approx(
        gf.diagnostics.moments(ours)["variance"], rel=1e-2
    )


def test_rank_size_estimate_covers_a_pareto_index():
    rng = np.random.default_rng(0)
    samples = stats.pareto(3).rvs((300, 4000), random_state=rng) * rng.choice([-1, 1], (300, 4000))
    fits = [gf.diagnostics.tail_index(sample) for sample in samples]
    assert np.mean([float(fit) for fit in fits]) == pytest.approx(3, abs=0.06)
    assert 0.92 < np.mean([fit.lower < 3 < fit.upper for fit in fits]) < 0.98
    with pytest.raises(ValueError, match="leaves 5"):
        gf.diagnostics.tail_index(samples[0, :100])


@pytest.mark.parametrize(("form", "kappa", "ratio"), [("var", 0.01, 2), ("var", 0, 1), ("vol", 0.5, 1)])
def test_a_premium_in_the_variance_halves_the_tail_index(form, kappa, ratio, returns):
    # An ARCH(1) with alpha = 1 has E[c] = 1, so its shocks have the index 2 exactly.
    result = gf.arch_model(returns, mean="in-mean", form=form, q=0).fix([0, kappa, 0.1, 1.0])
    assert gf.diagnostics.implied_tail_index(result) == pytest.approx(2 / ratio)
    assert gf.diagnostics.moments(result)["tail_index"] == pytest.approx(2)


def test_a_slope_that_is_a_rounding_error_below_zero(returns):
    given = gf.arch_model(returns, o=1).fix([0.0, 1.0, 0.1, -0.1 - 1e-16, 0.0])
    exact = gf.arch_model(returns, o=1).fix([0.0, 1.0, 0.1, -0.1, 0.0])
    assert gf.diagnostics.implied_tail_index(given) == pytest.approx(gf.diagnostics.implied_tail_index(exact))
