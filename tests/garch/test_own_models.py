"""A user's own distribution and variance model, through the whole toolkit."""

import math

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import garchflex as gf


def student(x, df):
    return -(df + 1) / 2 * np.log1p(x * x / df)


def gjr(variance, shock, omega, alpha, gamma, beta):
    return omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * variance


LIMITS = {"omega": (0, 0.05, 10), "alpha": (0, 0.05, 1), "gamma": (0, 0.1, 1), "beta": (0, 0.85, 1)}


@pytest.fixture(scope="module")
def parts():
    return {"vol": gf.make_variance(gjr, **LIMITS), "dist": gf.make_distribution(student, df=(2.1, 8, 200))}


@pytest.fixture(scope="module")
def y(sp500):
    return sp500[2500:3700]


@pytest.fixture(scope="module")
def own(y, parts):
    return gf.arch_model(y, **parts).fit()


@pytest.fixture(scope="module")
def built_in(y):
    return gf.arch_model(y, vol="gjr", dist="t").fit()


def test_the_fit_and_its_risk_match_the_built_in_ones(own, built_in):
    assert own.loglikelihood == pytest.approx(built_in.loglikelihood, abs=1e-5)
    assert_allclose(own.params, built_in.params, rtol=1e-3, atol=1e-6)
    assert_allclose(own.std_err, built_in.std_err, rtol=0.01)
    ours, theirs = (gf.risk.forecast(each, 10, seed=1).to_numpy() for each in (own, built_in))
    assert_allclose(ours[:2], theirs[:2], rtol=1e-4)
    assert_allclose(ours[:, :2], theirs[:, :2], rtol=0.04)
    assert_allclose(gf.risk.variance_forecast(own), gf.risk.variance_forecast(built_in), rtol=0.03)


def test_decimal_returns(y, parts, built_in):
    result = gf.arch_model(y / 100, **parts).fit()
    assert result.loglikelihood == pytest.approx(built_in.loglikelihood + y.size * np.log(100), abs=1e-3)


def test_a_step_that_numba_cannot_compile(y):
    def ewma(variance, shock, decay):
        return math.fsum({"old": decay * variance, "new": (1 - decay) * shock**2}.values())

    result = gf.arch_model(y, vol=gf.make_variance(ewma, decay=(0.5, 0.9, 0.999))).fit()
    assert result.params["decay"] == pytest.approx(
        gf.arch_model(y, vol=gf.EWMAVariance(None)).fit().params["lam"], 1e-3
    )


def test_simulation_and_recovery(parts):
    truth = [0.05, 0.05, 0.04, 0.12, 0.85, 6.0]
    path = gf.arch_model(None, **parts).simulate(truth, 4000, seed=1)
    assert path.equals(gf.arch_model(None, **parts).simulate(truth, 4000, seed=1))
    result = gf.arch_model(path["data"], **parts).fit()
    assert (np.abs(result.params - truth) < 3.5 * result.std_err).all()


def test_a_backtest(y, parts, tmp_path):
    ours, theirs = (
        gf.backtest(gf.arch_model(y, **each), 1000, 100) for each in (parts, {"vol": "gjr", "dist": "t"})
    )
    assert_allclose(gf.risk.expected_shortfall(ours), gf.risk.expected_shortfall(theirs), rtol=2e-3)
    assert str(ours.verdict()).split("\n")[0] == str(theirs.verdict()).split("\n")[0]
    gf.save(ours, tmp_path / "backtest.json")
    assert gf.risk.value_at_risk(gf.load(tmp_path / "backtest.json", student)).equals(
        gf.risk.value_at_risk(ours)
    )


def test_an_acd(y, parts):
    ours, theirs = (gf.ACD(y, dist=dist).fit(show_warning=False) for dist in (parts["dist"], "t"))
    assert not ours.convergence_flag
    # The two differ in the bounds between which the shape moves.
    assert ours.loglikelihood == pytest.approx(theirs.loglikelihood, abs=0.5)
    assert np.isfinite(gf.risk.forecast(ours, 3, seed=1, simulations=4000)).all(axis=None)


@pytest.mark.slow
def test_batches_with_workers_and_a_store(y, parts, own, tmp_path):
    table = pd.DataFrame({"a": y, "b": -y})
    for _ in range(2):
        batch = gf.fit_many(table, {"own": parts}, 2, tmp_path / "fits")
        assert_allclose(batch.results["a", "own"].params, own.params)
        book = gf.backtest_many(
            table, {"own": parts}, window=1000, refit_every=200, n_jobs=1, output=tmp_path / "b"
        )
        assert np.isfinite(gf.risk.value_at_risk(book.results["a", "own"])[-200:]).all()


def test_loading_takes_the_very_functions(own, tmp_path):
    gf.save(own, path := tmp_path / "fit.json")
    assert gf.risk.forecast(gf.load(path, [student, gjr])).equals(gf.risk.forecast(own))
    with pytest.raises(ValueError, match=r"^This result rests on your own function 'student'"):
        gf.load(path)
    with pytest.raises(ValueError, match=r"'student'.*None of those given"):
        gf.load(path, [gjr, lambda x, df: student(x, df + 0.1)])


def test_scipys_is_saved_by_name(y, tmp_path):
    result = gf.arch_model(y, dist=gf.make_distribution(stats.t, df=(2.1, 8, 200))).fit()
    gf.save(result, path := tmp_path / "fit.json")
    assert gf.risk.forecast(gf.load(path)).equals(gf.risk.forecast(result))
    path.write_text(path.read_text().replace('"t"', '"describe"'))
    with pytest.raises(ValueError, match="damaged"):
        gf.load(path)


@pytest.mark.parametrize(
    ("step", "limits", "words"),
    [
        (gjr, {"omega": (0, 1, 2)}, "Expected a function of"),
        (lambda variance, shock, a: a * shock, {"a": (0, 1, 2)}, "positive variance"),
        ("garch", {}, "takes a function"),
    ],
)
def test_refusals(step, limits, words):
    with pytest.raises(ValueError, match=words):
        gf.make_variance(step, **limits)


def with_threshold(threshold):
    def step(variance, shock, omega, alpha, gamma, beta):
        return omega + (alpha + gamma * (shock < -threshold)) * shock**2 + beta * variance

    return step


def test_two_steps_of_the_same_code_are_told_apart(y, tmp_path):
    for threshold in (1.0, 1.1, 3.0):
        step, params = with_threshold(threshold), [0.0, 0.02, 0.05, 0.2, 0.85]
        result = gf.arch_model(y, vol=gf.make_variance(step, **LIMITS)).fix(params)
        variances = result.conditional_volatility.to_numpy() ** 2
        assert_allclose(variances[1:], step(variances, y.to_numpy(), *params[1:])[:-1])
        gf.save(result, tmp_path / "fit.json")
        with pytest.raises(ValueError, match="None of those given"):
            gf.load(tmp_path / "fit.json", with_threshold(1.05))


def test_a_bound_meant_for_other_units_warns(y, parts):
    with pytest.warns(gf.FitWarning, match="Your own bound decides this fit: omega"):
        gf.arch_model(100 * y, vol=parts["vol"]).fit()


def test_an_infinite_expected_variance_warns_beyond_one_date(y):
    def egarch(variance, shock, omega, alpha, beta):
        return np.exp(omega + alpha * (abs(shock) / variance**0.5 - 0.8) + beta * np.log(variance))

    vol = gf.make_variance(egarch, omega=(-1, 0, 1), alpha=(0, 0.1, 1), beta=(0, 0.9, 0.999))
    assert not gf.arch_model(y, vol=vol).fit().alerts
    with pytest.warns(gf.RiskWarning, match="beyond one date"):
        gf.risk.variance_forecast(gf.arch_model(y, vol=vol, dist="t").fit())


def test_a_kink_that_moves_with_the_shape(y):
    ours = gf.arch_model(y, dist=gf.make_distribution(stats.laplace_asymmetric, kappa=(0.3, 1, 3))).fit()
    theirs = gf.arch_model(y, dist="sged").fit(fixed={gf.SkewGED().parameter_names()[1]: 1.0})
    assert ours.loglikelihood == pytest.approx(theirs.loglikelihood, abs=0.05)
    assert_allclose(ours.std_err[:4], theirs.std_err[:4], rtol=0.3)


def test_a_bounded_support_starts_wide_enough(y):
    dist = gf.make_distribution(stats.beta, a=(1.5, 3, 200), b=(1.5, 3, 200))
    assert np.isfinite(gf.arch_model(y, dist=dist).fit(show_warning=False).loglikelihood)


def test_a_light_tail_has_a_shortfall_in_money_beside_a_heavy_one(y):
    result = gf.arch_model(y, dist=gf.make_distribution(stats.crystalball, beta=1.5, m=6)).fit()
    plain, money = (
        gf.risk.forecast(result, 1, 0.01, "short", **more)["expected_shortfall"].iloc[0]
        for more in ({}, {"value": 100, "units": "percent-log"})
    )
    assert abs(money) == pytest.approx(plain, rel=0.02)


@pytest.mark.parametrize(("stock", "rows"), [("WMT", slice(2000, 2500)), ("MRK", slice("2003", "2005"))])
def test_riskmetrics_has_nothing_to_fail(reference, stock, rows):
    model = gf.arch_model(
        100 * reference("dow30_returns")[stock][rows], mean="zero", vol=gf.EWMAVariance(0.94)
    )
    assert not model.fit(show_warning=False).convergence_flag
