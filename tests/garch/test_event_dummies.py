"""Boolean regressors, one column in both the mean and the variance, and regressors in APARCH."""

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.likelihood import Origin, likelihood_of
from garchflex.numerics.optimiser.problem import Problem
from tests.estimation.test_derivatives import check_derivatives

POWERS = [1.4, None]
TRUTH = {"omega": 0.04, "alpha[1]": 0.08, "gamma[1]": 0.5, "beta[1]": 0.85, "fear": 0.05, "event": 0.3}


def mondays(returns):
    return pd.DataFrame(
        {"monday": returns.index.day_of_week == 0, "size": np.cos(range(returns.size))}, returns.index
    )


@pytest.mark.parametrize("kind", ["bool", "boolean", "object"])
@pytest.mark.parametrize("columns", [["monday"], ["monday", "size"]])
def test_booleans_are_ones_and_zeros(kind, columns, returns):
    def figures(x):
        model = gf.arch_model(returns[:600], x=x[:600], mean="ls", variance_x=x[:600])
        result = model.fit().extend(returns[600:610], x=x[600:610], variance_x=x[600:610])
        ahead = {"x": x[610:615], "variance_x": x[610:615]}
        by_name = {name: x[name][610:615] for name in x}
        return [
            *result.params,
            *result.forecast(horizon=5, start=609, **ahead).variance.iloc[-1],
            *result.forecast(horizon=5, start=609, x=by_name, variance_x=by_name).mean.iloc[-1],
            *gf.risk.variance_forecast(result, 5, **ahead),
            *gf.backtest(model, 500, 50).predictive.value_at_risk(0.01),
        ]

    x = mondays(returns)[columns]
    assert figures(x.astype({"monday": kind})) == figures(x.astype(float))


def test_a_missing_boolean_is_named_and_returns_are_still_numbers(returns):
    x = mondays(returns)["monday"].astype("boolean")
    with pytest.raises(ValueError, match=r"variance_x\['monday'\] is missing"):
        gf.arch_model(returns, variance_x=x.shift(1))
    with pytest.raises(ValueError, match=r"variance_x\['monday'\] is missing"):
        gf.arch_model(returns, variance_x=x).fit().forecast(variance_x=pd.array([None], "boolean"))
    with pytest.raises(ValueError, match="real numbers"):
        gf.arch_model(returns > 0)


def test_a_shared_column_is_as_two_columns(returns, tmp_path):
    crisis = pd.Series((returns.index >= "2008-09-15") & (returns.index < "2008-12"), returns.index, name="c")
    shared, apart = (
        gf.arch_model(returns, x=crisis, mean="ls", variance_x=crisis.rename(name)) for name in "cd"
    )
    result = shared.fit()
    assert result.params.to_dict() == apart.fit().params.rename({"d": "variance[c]"}).to_dict()
    gf.save(result, tmp_path / "fit.json")
    assert gf.load(tmp_path / "fit.json").params.equals(result.params)
    with gf.accept_alerts("idle-regressor"):
        first, second = (gf.backtest(model, 750, 250).params for model in (shared, apart))
    assert first["variance[c]"].isna().tolist() == [True, False, False]
    np.testing.assert_array_equal(first, second)


@pytest.fixture(scope="module")
def sample():
    """From the equation itself, at a power of 1.4."""
    rng, size = np.random.default_rng(3), 8000
    x = pd.DataFrame({"fear": rng.exponential(size=size), "event": rng.uniform(size=size) < 0.1})
    y, state, shock = np.empty(size), 1.0, 0.0
    for t, (fear, event) in enumerate(x.to_numpy(float)):
        state = 0.04 + 0.05 * fear + 0.3 * event + 0.08 * (abs(shock) - 0.5 * shock) ** 1.4 + 0.85 * state
        y[t] = shock = state ** (1 / 1.4) * rng.normal()
    return pd.Series(y), x


@pytest.mark.parametrize("delta", POWERS)
@pytest.mark.parametrize("init", ["backcast", "sample", "unconditional"])
@pytest.mark.parametrize("orders", [{}, {"p": 2, "o": 2, "q": 2, "common_asym": True}])
def test_aparch_derivatives(delta, init, orders, sample):
    y, x = sample
    process = gf.APARCH(delta=delta, **orders)
    model = gf.arch_model(y[:300] / 50, mean="ar", lags=1, vol=process, variance_x=x[:300])
    likelihood = likelihood_of(model, Origin(1, 300, init))
    coordinates = coordinates_for(likelihood, {}, None)
    point = coordinates.from_standard(np.r_[0.05, -0.1, next(likelihood.filter.starts())])
    point[[coordinates.names.index(name) for name in x]] = 0.02, 0.03
    check_derivatives(Problem(likelihood, coordinates), point)


@pytest.mark.parametrize("delta", POWERS)
def test_aparch_recovers_forecasts_and_is_saved(delta, sample, tmp_path):
    y, x = sample
    model = gf.arch_model(y, mean="zero", vol=gf.APARCH(delta=delta), variance_x=x)
    result = model.fit()
    p = {"delta": delta} | result.params.to_dict()
    truth = pd.Series(TRUTH | {"delta": 1.4})[result.params.index]
    assert not result.alerts
    assert ((result.params - truth).abs() < 3 * result.std_err).all()

    def step(state, shock, fear, event):
        news = p["alpha[1]"] * (abs(shock) - p["gamma[1]"] * shock) ** p["delta"]
        return p["omega"] + p["fear"] * fear + p["event"] * event + news + p["beta[1]"] * state

    first = step(result.conditional_volatility.iloc[-1] ** p["delta"], y.iloc[-1], 2.0, 1)
    second = step(first, first ** (1 / p["delta"]) * np.random.default_rng(0).normal(size=10**6), 0.5, 0)
    ahead = {"fear": [2.0, 0.5], "event": [True, False]}
    found = gf.risk.variance_forecast(result, 2, variance_x=ahead)
    assert found[1] == pytest.approx(first ** (2 / p["delta"]), rel=1e-10)
    assert found[2] == pytest.approx(np.mean(second ** (2 / p["delta"])), rel=0.005)
    gf.save(result, tmp_path / "fit.json")
    assert gf.risk.variance_forecast(gf.load(tmp_path / "fit.json"), 2, variance_x=ahead).equals(found)
    assert model.simulate(truth, y.size, seed=0)["data"].std() == pytest.approx(y.std(), rel=0.1)
    if delta is None:
        with pytest.raises(ValueError, match="units of fear depend on delta"):
            model.fit(fixed={"fear": 0.1})


@pytest.mark.parametrize("delta", POWERS)
def test_aparch_in_any_units_on_its_limit(delta, returns):
    x = returns.shift(1).fillna(0).abs().mul(-1).add(returns.shift(1).fillna(0)).rename("fall").to_frame()
    x["monday"] = returns.index.day_of_week == 0
    values = []
    for scale in (1, 0.01, 100):
        result = gf.arch_model(returns * scale, vol=gf.APARCH(delta=delta), variance_x=x).fit(
            show_warning=False
        )
        assert result.convergence_flag == 0
        assert (result.params["omega"] + x.astype(float) @ result.params[x.columns]).min() >= 0
        values.append(result.loglikelihood + returns.size * np.log(scale))
    assert np.ptp(values) < 1e-4
    assert (
        values[0] > gf.arch_model(returns, vol=gf.APARCH(delta=delta)).fit(show_warning=False).loglikelihood
    )


def test_aparch_at_a_power_of_two_is_gjr(sample):
    y, x = (each[:2000] for each in sample)
    aparch, gjr = (
        gf.arch_model(y, vol=vol, variance_x=x).fit(init="sample") for vol in (gf.APARCH(delta=2), "gjr")
    )
    assert aparch.loglikelihood == pytest.approx(gjr.loglikelihood, abs=1e-5)
