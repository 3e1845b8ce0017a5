import json
import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats
from typer.testing import CliRunner

import garchflex as gf
from garchflex import cli
from garchflex.models.bekk.likelihood import BEKKLikelihood
from tests.helpers import numerical_gradient

MU, PHI = np.array([0.05, -0.02]), np.array([[0.1, 0.15], [0.0, -0.1]])
C, A = np.array([[0.2, 0], [0.1, 0.3]]), np.array([[0.25, 0.15], [0.0, 0.25]])
D, G = np.array([[0.25, 0.05], [0.0, 0.3]]), np.array([[0.93, -0.03], [0.0, 0.91]])
RICH = {"dist": "t", "mean": "var", "asymmetric": True}
TRUTH = np.concatenate([MU, PHI.ravel(), C[np.tril_indices(2)], A.ravel(), D.ravel(), G.ravel(), [7]])
WEIGHTS = {"a": 0.7, "b": -0.4}


def following(h, shock):
    fall = np.minimum(shock, 0)
    return C @ C.T + A.T @ np.outer(shock, shock) @ A + D.T @ np.outer(fall, fall) @ D + G.T @ h @ G


@cache
def simulated(size):
    rng, h, y = np.random.default_rng(3), np.eye(2), [np.zeros(2)]
    for _ in range(size):
        shock = stats.multivariate_t.rvs(shape=h * 5 / 7, df=7, random_state=rng)
        y.append(MU + y[-1] @ PHI + shock)
        h = following(h, shock)
    return pd.DataFrame(y[1:], pd.bdate_range("1990-01-01", periods=size), ["a", "b"])


@cache
def fitted(form="full"):
    return gf.BEKK(simulated(1200), form, "t").fit(last_obs=1100)


def test_the_likelihood_and_the_forecasts_are_a_plain_loops():
    y = simulated(1200).to_numpy()[:300]
    result, design = gf.BEKK(simulated(1200)[:300], **RICH).fix(TRUTH), np.c_[np.ones(299), y[:-1]]
    left = y[1:] - design @ np.linalg.lstsq(design, y[1:])[0]
    h, total = left.T @ left / 299, 0.0
    for shock in y[1:] - MU - y[:-1] @ PHI:
        total += stats.multivariate_t.logpdf(shock, shape=h * 5 / 7, df=7)
        h = following(h, shock)
    assert (result.loglikelihood, result.nobs) == (pytest.approx(total), 299)
    assert_allclose(result.covariance(), h)
    w = np.array([*WEIGHTS.values()])
    var = w @ (MU + y[-1] @ PHI) + np.sqrt(w @ h @ w * 5 / 7) * stats.t.ppf(0.01, 7)
    held = result.portfolio(WEIGHTS)
    assert gf.risk.forecast(held, levels=0.01).iloc[0, 0] == pytest.approx(var)
    assert gf.risk.contributions(held, 0.01)["value_at_risk"].sum() == pytest.approx(var)
    given = gf.risk.forecast(result.portfolio({"b": 1}).stress({"a": -2}))["expected_return"].iloc[0]
    mean = MU + y[-1] @ PHI
    assert given == pytest.approx(mean[1] + h[0, 1] / h[0, 0] * (-2 - mean[0]))


@pytest.mark.parametrize("form", ["full", "diagonal", "scalar"])
def test_the_derivatives_are_exact(form):
    y = simulated(1200)[:200].assign(c=lambda table: table["a"].to_numpy()[::-1])
    likelihood = BEKKLikelihood(gf.BEKK(y, form, lags=2, **RICH)._layout, y.to_numpy())
    theta = likelihood._start(0.05, 0.85)
    theta += 0.02 * np.random.default_rng(0).random(theta.size)
    expected = numerical_gradient(lambda each: likelihood.terms(each).sum(), theta)
    assert_allclose(likelihood.evaluate(theta).gradient, expected, atol=1e-4, rtol=1e-6)
    assert_allclose(likelihood.scores(theta).sum(axis=1), expected, atol=1e-4, rtol=1e-6)


@pytest.mark.slow
def test_recovery_and_the_direction_of_spillovers():
    result = gf.BEKK(simulated(6000), **RICH).fit()
    assert (np.abs(result.params - TRUTH) < 3.5 * result.std_err).all() and result.std_err.max() < 0.6
    tests = result.spillovers()["both_pvalue"]
    assert tests["a", "b"] < 1e-4 and tests["b", "a"] > 0.01
    assert result.matrices["A"].loc["a", "b"] == result.params["A[a,b]"]


def test_the_forms_nest_and_compare():
    fits = {form: fitted(form) for form in ("scalar", "diagonal", "full")}
    assert pd.Series({name: fit.loglikelihood for name, fit in fits.items()}).is_monotonic_increasing
    fits["dcc"] = gf.DCC(simulated(1200), dist="t").fit(last_obs=1100)
    assert_allclose(gf.compare(fits).loc[list(fits), "aic"], [fit.aic for fit in fits.values()])
    assert "G[a,b]" in str(gf.results_table(fits))
    spillovers = dict.fromkeys(["A[a,b]", "A[b,a]", "G[a,b]", "G[b,a]"], 0.0)
    held = fitted().model.fit(last_obs=1100, fixed=spillovers)
    assert held.loglikelihood == pytest.approx(fits["diagonal"].loglikelihood, abs=1e-5)
    assert held.num_params == fits["diagonal"].num_params and held.spillovers().isna().all(axis=None)


def test_any_units_and_either_order():
    other = gf.BEKK((simulated(1200) * [0.01, 0.05]).iloc[:, ::-1], dist="t").fit(last_obs=1100)
    back = {"a": 70, "b": -8}
    assert_series_equal(
        *map(gf.risk.value_at_risk, (other.portfolio(back), fitted().portfolio(WEIGHTS))), rtol=1e-4
    )


@pytest.mark.slow
def test_exact_forecasts_are_the_simulations():
    result = gf.BEKK(simulated(1200), mean="var", lags=2).fit()
    paths = result._fitted.simulate(np.random.default_rng(0), 200_000, 4)[:, -1]
    forecast = result.forecast(4)
    assert_allclose(forecast.covariance.loc[4], np.cov(paths.T), atol=0.012 * paths.var(axis=0).max())
    assert_allclose(forecast.mean["h.4"], paths.mean(axis=0), atol=0.012)


def test_an_impulse_response_is_the_change_in_the_forecast():
    result, values, vectors = fitted(), *np.linalg.eigh(fitted().covariance())
    moves = result.forecast().mean["h.1"] + vectors @ np.diag(values**0.5) @ vectors.T @ [-3, 0]
    after = result.extend(moves.to_frame(simulated(1200).index[-1] + pd.offsets.BDay()).T)
    change = after.forecast(5).covariance.loc[5] - result.forecast(6).covariance.loc[6]
    response = result.impulse_response({"a": -3}, 5).loc[5]
    assert_allclose(response, [change.loc[pair] for pair in response.index])


def test_extend_and_a_backtest_look_at_nothing_later():
    y = simulated(1200)
    longer = gf.BEKK(y[:1100], dist="t").fit().extend(y[1100:])
    risk = gf.risk.value_at_risk(fitted().portfolio(WEIGHTS))
    assert_series_equal(gf.risk.value_at_risk(longer.portfolio(WEIGHTS)), risk, check_freq=False)
    study = gf.backtest(gf.BEKK(y, dist="t").portfolio(WEIGHTS), 1100, 50)
    assert_series_equal(gf.risk.value_at_risk(study)[:50], risk[1100:1150], check_freq=False, rtol=1e-5)


def test_a_var_mean_is_backtested_over_periods_and_with_dated_weights():
    y = simulated(1200)[:700]
    weights = pd.DataFrame([[1, 0], [0, 0], [0.5, 0.5]], y.index[[20, 300, 320]], ["a", "b"])
    model = gf.BEKK(y, "scalar", mean="var").portfolio(weights)
    ours = gf.risk.value_at_risk(gf.backtest(model, 600, 100))
    alone = gf.risk.value_at_risk(model.fit(first_obs=20, last_obs=640))
    assert_series_equal(ours, alone.loc[ours.index], check_freq=False, rtol=1e-5)
    periods = gf.backtest(model, 600, 100, horizon=5, simulations=2000, seed=0)
    assert 1.5 < gf.risk.value_at_risk(periods).mean() / ours.mean() < 3.5


def test_save_load_and_pickle(tmp_path):
    result = gf.BEKK(simulated(1200), "diagonal", **RICH).fit(first_obs=50, last_obs=1100)
    gf.save(result, tmp_path / "fit.json")
    for loaded in (gf.load(tmp_path / "fit.json"), pickle.loads(pickle.dumps(result))):
        assert str(loaded.summary()) == str(result.summary())
        assert_frame_equal(loaded.correlations(), result.correlations(), check_freq=False)


def test_intervals_and_money():
    held = fitted().portfolio(WEIGHTS)
    interval = gf.risk.confidence_interval(held, next_date=True)
    assert np.isfinite(interval.to_numpy()).all() and "target" not in held.params
    with pytest.warns(gf.RiskWarning, match="infinite"):
        gf.risk.forecast(held, 3, value=1e6, units="percent-log", side="short", simulations=2000)


def test_the_command_line(tmp_path):
    simulated(1200).to_csv(tmp_path / "returns.csv")
    pd.Series(WEIGHTS, name="weight").rename_axis("asset").to_csv(tmp_path / "weights.csv")
    command = ["portfolio", str(tmp_path / "returns.csv"), f"--weights={tmp_path / 'weights.csv'}"]
    flags = ["--model=bekk", "--matrices=diagonal", "--mean=var", "--lags=1", "--asymmetric", "--format=json"]
    answer = CliRunner().invoke(cli.make_app(), command + flags, catch_exceptions=False)
    expected = gf.risk.forecast(gf.BEKK(simulated(1200), "diagonal", **RICH).fit().portfolio(WEIGHTS))
    assert json.loads(answer.stdout)["risk"][0]["value_at_risk"] == pytest.approx(expected.iloc[0, 0])
    for flags, refused in ((["--model=bekk", "--vol=gjr"], "--vol"), (["--asymmetric"], "--asymmetric")):
        assert f"{refused} has no use" in CliRunner().invoke(cli.make_app(), command + flags).output


def test_bad_input():
    y = simulated(1200)[:300].copy()
    wide = pd.DataFrame(np.random.default_rng(0).standard_normal((300, 6)))
    for action, message in (
        (lambda: gf.BEKK(wide), "at most 5 assets"),
        (lambda: gf.BEKK(y.mask(y > 2)), "every date"),
        (lambda: gf.BEKK(y, lags=2), "ignored"),
        (lambda: gf.BEKK(y[:30]).fit(), "Too few"),
        (lambda: gf.BEKK(y).fit(fixed={"C[a,a]": -1}), "must lie"),
        (lambda: gf.BEKK(y, "scalar", mean="zero").fix([0, 0, 0, 0.1, 0]), "singular"),
        (lambda: gf.BEKK(y, "scalar", mean="zero").fix([1, 0, 1, 0.1, 1.1]), "forget"),
        (lambda: fitted("diagonal").spillovers(), "no spillovers"),
        (lambda: fitted().impulse_response({"c": 1}), "names 'c'"),
    ):
        with pytest.raises(ValueError, match=message):
            action()
    y.iloc[100, 1] = -999.0
    with pytest.warns(gf.FitWarning) as caught:
        gf.BEKK(y, "scalar").fit()
    assert any("Column 'b'" in str(each.message) and "-999" in str(each.message) for each in caught)


def test_the_figures_of_r_bekks(reference):
    y = reference("bonds_stocks")
    full, scalar = (gf.BEKK(y, form, mean="zero").fit() for form in ("full", "scalar"))
    assert_allclose([full.loglikelihood, scalar.loglikelihood], [-7382.2551, -7416.6303], atol=1e-4, rtol=0)
    assert_allclose(full.matrices["A"], [[0.178807, -0.037555], [-0.007690, 0.297944]], atol=1e-4)
    assert_allclose(np.sqrt(np.diag(full.covariance())), [0.18739, 0.60703], atol=2e-5)
    response = full.impulse_response({"bonds": -1.642367}, 10, y.index[0])
    assert response.sum().sum() == pytest.approx(-0.72651, abs=2e-4)


@pytest.mark.filterwarnings("ignore::garchflex.FitWarning")
def test_the_best_known_maximum_of_three_assets(reference):
    assert gf.BEKK(reference("gold_stocks_bonds"), mean="zero").fit().loglikelihood > 75273.42
