"""Likelihoods, correlations and estimates, against published values and plain loops."""

import itertools
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.tsatools import lagmat

import garchflex as gf
from garchflex.models.multivariate.dependence import Dependence, DependenceForm, Shocks
from garchflex.models.multivariate.first_stage import slopes_in_scores
from garchflex.models.multivariate.likelihood import DependenceLikelihood
from garchflex.models.multivariate.order import Order
from garchflex.models.multivariate.shrinkage import shrunk
from tests.portfolio import plain

AS_IN_R = {"init": "sample"}
DYNAMICS = {"constant": [], "dcc": [0.06, 0.88], "cdcc": [0.06, 0.88], "adcc": [0.04, 0.88, 0.05]}


def theta_of(dynamics, nu):
    return np.array([*DYNAMICS[dynamics], nu] if nu < np.inf else DYNAMICS[dynamics])


def test_toyota_and_nissan(reference):
    result = gf.DCC(100 * reference("toyota_nissan_honda_returns")[["toyota", "nissan"]], AS_IN_R).fit()
    assert_allclose(result.params, [0.043270, 0.894209], atol=2e-4)
    assert result.loglikelihood == pytest.approx(-7258.104, abs=0.3)
    assert_allclose(result.margins["toyota"].params, [0.040368, 0.028452, 0.070391, 0.920455], atol=5e-4)
    assert_allclose(result.margins["nissan"].params, [0.018490, 0.058844, 0.092924, 0.895593], atol=5e-4)


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.DataWarning")
@pytest.mark.parametrize(
    ("family", "margins", "options", "params", "loglikelihood"),
    [
        (gf.DCC, {}, {}, [0.011307, 0.983861], -53514.69),
        (gf.DCC, {}, {"dist": "t"}, [0.006103, 0.993343, 7.356], -52251.59),
        (gf.DCC, {}, {"dynamics": "adcc"}, [0.010962, 0.983678, 0.001082], -53513.91),
        (gf.CopulaGARCH, {"dist": "t"}, {}, [0.007235, 0.991921, 15.886], -52079.16),
    ],
    ids=["normal", "t", "adcc", "copula"],
)
def test_five_dow_stocks_as_in_rmgarch(reference, family, margins, options, params, loglikelihood):
    """R's own start of each variance, and its cap on persistence, are worth a few tenths a margin."""
    result = family(100 * reference("dow30_returns").iloc[:, :5], AS_IN_R | margins, **options).fit()
    assert (np.abs(result.params - params) < 0.25 * result.std_err).all()
    assert result.loglikelihood == pytest.approx(loglikelihood, abs=2.5)


@pytest.fixture(scope="module")
def margins():
    return {name: gf.arch_model(y, dist="t").fit() for name, y in plain.panel()[:300].items()}


@pytest.mark.parametrize("nu", [np.inf, 6.0])
@pytest.mark.parametrize("copula", [False, True], ids=["DCC", "copula"])
@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_the_likelihood_and_correlations_are_a_plain_loops(margins, dynamics, copula, nu):
    y, heavy = plain.panel()[:300], nu < np.inf
    model = (gf.CopulaGARCH if copula else gf.DCC)(y, margins, "t" if heavy else "normal", dynamics)
    result = model.fix(theta_of(dynamics, nu))
    points = np.column_stack([margin.std_resid for margin in margins.values()])
    expected = -sum(np.log(margin.conditional_volatility).sum() for margin in margins.values())
    if copula:
        shapes = np.array([margin.params["nu"] for margin in margins.values()])
        points = plain.unit_distribution(nu).ppf(stats.t.cdf(points / np.sqrt(1 - 2 / shapes), shapes))
        expected = sum(margin.loglikelihood for margin in margins.values())
        expected -= plain.unit_distribution(nu).logpdf(points).sum()
    matrices = plain.correlations(points, *DYNAMICS[dynamics], corrected=dynamics == "cdcc")
    expected += sum(plain.log_density(x, matrix, nu) for x, matrix in zip(points, matrices, strict=False))
    assert result.loglikelihood == pytest.approx(expected, abs=1e-5)
    assert_allclose(result.correlations(), matrices[:-1, [0, 0, 1], [1, 2, 2]], atol=1e-7)
    assert_allclose(result.correlation(), matrices[-1], atol=1e-7)
    assert_allclose(result.correlation(y.index[77]), matrices[77], atol=1e-7)


@pytest.mark.parametrize("nu", [np.inf, 6.0])
@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_each_dates_composite_likelihood_is_a_plain_loops(dynamics, nu):
    """With more pairs than share one log, and an odd number of dates."""
    form, scores = DependenceForm(dynamics, nu < np.inf, False), plain.panel(41, 7).to_numpy()
    shocks, expected = Shocks(form, scores, 41, False, Order.of(scores)), np.zeros(41)
    for pair in itertools.combinations(range(7), 2):
        matrices = plain.correlations(scores[:, pair], *DYNAMICS[dynamics], corrected=dynamics == "cdcc")
        expected += [
            plain.log_density(x, each, nu) for x, each in zip(scores[:, pair], matrices, strict=False)
        ]
    theta = theta_of(dynamics, nu)
    assert_allclose(DependenceLikelihood(shocks, 2).terms(theta), expected, rtol=1e-12)


@pytest.mark.parametrize("nu", [np.inf, 6.0])
@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_with_gaps_each_pair_counts_the_assets_that_it_has(dynamics, nu):
    form, scores = DependenceForm(dynamics, nu < np.inf, False), plain.panel(90, 4).to_numpy(copy=True)
    scores[::3, 0] = scores[::4, 1] = scores[:20, 2] = np.nan
    shocks, expected = Shocks(form, scores, 80, False, Order.of(scores)), np.zeros(80)
    theta = theta_of(dynamics, nu)
    _, states = next(Dependence(shocks, theta).states())
    for date, pair in itertools.product(range(80), itertools.combinations(range(4), 2)):
        if has := [asset for asset in pair if np.isfinite(scores[date, asset])]:
            matrix = plain.unit_diagonal(states[date])[np.ix_(has, has)]
            expected[date] += plain.log_density(scores[date, has], matrix, nu)
    assert_allclose(DependenceLikelihood(shocks, 2).terms(theta), expected, rtol=1e-12)


def test_the_composite_fit_maximises_the_sum_over_all_pairs():
    result = gf.DCC(plain.panel()).fit("composite")
    z = result.std_resid.to_numpy()

    def composite(a, b):
        total = 0.0
        for pair in (z[:, :2], z[:, 1:], z[:, ::2]):
            rho, (x, y) = plain.correlations(pair, a, b)[:-1, 0, 1], pair.T
            total -= np.sum(np.log(1 - rho**2) + (x * x - 2 * rho * x * y + y * y) / (1 - rho**2))
        return total

    best = composite(*result.params)
    assert all(composite(*result.params + step) < best for step in 3e-4 * np.vstack([np.eye(2), -np.eye(2)]))
    assert result.method == "composite" and np.isnan([result.aic, result.bic]).all()
    assert result.loglikelihood == pytest.approx(result.model.fix(result.params).loglikelihood)


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_auto_chooses_by_the_number_of_assets_and_says_so():
    wide = gf.DCC(plain.panel(200, 12)).fit()
    assert (plain.fitted("t").method, wide.method) == ("full", "composite")
    assert "composite likelihood, chosen for 12 assets" in " ".join(wide.notes)
    assert "shrinkage" in " ".join(wide.notes) and (wide.std_err > 0).all()


def test_a_normal_copula_on_normal_margins_is_a_dcc():
    dcc, copula = plain.fitted("normal"), gf.CopulaGARCH(plain.panel(), copula="normal").fit()
    assert_allclose(copula.params, dcc.params, atol=1e-5)
    assert_allclose(copula.std_err, dcc.std_err, rtol=5e-3)
    assert copula.loglikelihood == pytest.approx(dcc.loglikelihood, abs=1e-5)
    assert_allclose(copula.covariance(), dcc.covariance(), rtol=1e-4)
    ours, exact = copula.portfolio(plain.HEDGED, simulations=2000), dcc.portfolio(plain.HEDGED)
    assert_allclose(gf.risk.expected_shortfall(ours), gf.risk.expected_shortfall(exact), rtol=2e-3)
    assert_allclose(gf.risk.forecast(ours).iloc[:, :2], gf.risk.forecast(exact).iloc[:, :2], rtol=1e-3)


@pytest.mark.parametrize("size", [2, 3], ids=["composite", "full"])
@pytest.mark.parametrize("copula", [False, True], ids=["DCC", "copula"])
@pytest.mark.parametrize("dynamics", DYNAMICS)
def test_the_slopes_in_the_margins_scores_are_differences(dynamics, copula, size):
    form, theta = DependenceForm(dynamics, True, copula), np.array([*DYNAMICS[dynamics], 6.0])
    scores = plain.fitted("t").std_resid.to_numpy()[:120]
    order = Order.of(scores)
    slopes = slopes_in_scores(Shocks(form, scores, 120, False, order), theta, size)
    for way in np.random.default_rng(0).standard_normal((3, *scores.shape)):
        above, below = (
            DependenceLikelihood(Shocks(form, scores + step * way, 120, False, order), size)
            .terms(theta)
            .sum()
            for step in (1e-5, -1e-5)
        )
        assert np.sum(slopes * way) == pytest.approx((above - below) / 2e-5, abs=1e-4)


@pytest.mark.parametrize("dynamics", ["dcc", "cdcc", "adcc"])
def test_both_simulators_draw_from_the_recursion(dynamics):
    """Whitened by the correlations that a plain loop gives each path, the third date's points are white."""
    theta = [0.25, 0.55, 0.15][: 2 + (dynamics == "adcc")]
    scores, paths = plain.fitted("t").std_resid.to_numpy(), 40_000
    own = Dependence(
        Shocks(DependenceForm(dynamics, True, False), scores, 700, False, Order.of(scores)),
        np.array([*theta, 12.0]),
    )
    (a, b, g), first = own.weights, np.tile([-3.0, 2.0, -1.0], (paths, 1))
    for simulate in (own.simulate, partial(own._simulate_wide, own.next_state, own.intercepts[0])):
        points, q = simulate(np.random.default_rng(1), paths, 3, first), own.next_state[None]
        for x in points.transpose(1, 0, 2)[:2]:
            u = x * np.sqrt(np.einsum("pii->pi", q)) if dynamics == "cdcc" else x
            n = np.minimum(u, 0)
            q = own.intercepts[0] + a * u[:, :, None] * u[:, None] + g * n[:, :, None] * n[:, None] + b * q
        scaled = points[:, 2] * np.sqrt(np.einsum("pii->pi", q))
        white = np.linalg.solve(np.linalg.cholesky(q), scaled[:, :, None])[:, :, 0]
        assert (points[:, 0] == first).all()
        assert_allclose(white.T @ white / paths, np.eye(3), atol=0.03)
        assert stats.kstest((white**2).sum(axis=1) / 3 * 12 / 10, stats.f(3, 12).cdf).pvalue > 0.001


def test_shrinkage_is_ledoit_and_wolfs_formula():
    z, root = np.random.default_rng(0).standard_normal((60, 20)) + np.linspace(-1, 1, 60)[:, None], 5**0.5
    values, vectors = np.linalg.eigh(moments := z.T @ z / 60)
    widths, expected = values * 60 ** (-1 / 3), []
    for value in values:
        x = (value - values) / widths
        f = np.mean(3 * np.maximum(1 - x**2 / 5, 0) / (4 * root * widths))
        logs = np.log(np.abs((root - x) / (root + x)))
        g = np.mean((-3 * x / (10 * np.pi) + 3 * (1 - x**2 / 5) * logs / (4 * root * np.pi)) / widths)
        expected.append(value / ((np.pi * value * f / 3) ** 2 + (2 / 3 - np.pi * value * g / 3) ** 2))
    assert_allclose(shrunk(moments, 60), vectors * expected @ vectors.T, atol=1e-7)


def test_a_shrunk_target_is_the_constant_correlation():
    result = gf.DCC(plain.panel(), dynamics="constant", shrinkage=True).fit()
    z = result.std_resid.to_numpy()
    assert_allclose(result.correlation(), plain.unit_diagonal(shrunk(z.T @ z / 700, 700)))


def test_the_test_of_constant_correlation_tells_the_two_apart():
    moving, still = (
        gf.DCC(plain.panel(2000, a=a, b=b), dynamics="constant").fit().constant_correlation_test()
        for a, b in ((0.1, 0.85), (0.0, 0.0))
    )
    assert moving.pvalue < 0.001 and still.pvalue > 0.05 and still.degrees == 5


@pytest.mark.parametrize("kind", ["normal", "copula"])
def test_a_fit_without_parameters(kind, tmp_path):
    result = (gf.DCC if kind == "normal" else gf.CopulaGARCH)(plain.panel(), None, "normal", "constant").fit()
    assert result.params.empty and result.std_err.empty and result.num_params == 15
    assert not result.convergence_flag and "Constant correlation" in str(result)
    gf.save(result, tmp_path / "fit.json")
    pd.testing.assert_frame_equal(gf.load(tmp_path / "fit.json").covariance(), result.covariance())
    held = result.model.portfolio(plain.WEIGHTS, **{"simulations": 500} if kind == "copula" else {})
    assert gf.backtest(held, 650, 25).failures.empty


def test_engle_and_sheppards_test_is_their_regression():
    result, lags = plain.fitted("t"), 3
    z = result.std_resid.to_numpy()
    white = z @ linalg.fractional_matrix_power(np.corrcoef(z.T), -0.5)
    tables = [lagmat(white[:, i] * white[:, j], lags, "both", "in") for i, j in ((0, 1), (0, 2), (1, 2))]
    stacked = np.vstack(tables)
    regression = OLS(stacked[:, 0], np.column_stack([np.ones(len(stacked)), stacked[:, 1:]])).fit()
    test = result.constant_correlation_test(lags, method="engle-sheppard")
    assert test.statistic == pytest.approx(np.sum(regression.fittedvalues**2) / regression.scale)
    assert test.degrees == lags + 1


@pytest.mark.parametrize("count", [2, 5, 16, 17, 40, 130])
def test_the_composite_pairs_are_distinct_and_treat_the_assets_alike(count):
    pairs = Order.of(np.random.default_rng(0).standard_normal((200, count))).pairs
    assert (
        len({frozenset(pair) for pair in pairs.tolist()}) == len(pairs) >= min(120, count * (count - 1) // 2)
    )
    assert np.ptp(np.bincount(pairs.ravel())) == 0
