"""ARMA and ARFIMA means, volatility in the mean, variance regressors, IGARCH and the component model."""

import numpy as np
import pandas as pd
import pytest
from arch import univariate
from pandas.testing import assert_series_equal
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

import garchflex as gf
from garchflex.distributions import DISTRIBUTIONS
from garchflex.models.garch.estimation.coordinates import coordinates_for
from garchflex.models.garch.likelihood import Origin, likelihood_of
from garchflex.models.table import forecaster_of
from garchflex.numerics.optimiser.problem import Problem
from tests.estimation.test_derivatives import check_derivatives

SIZE = 12_000
X = pd.DataFrame(
    {"fear": np.random.default_rng(1).gamma(2, 0.5, SIZE), "monday": np.arange(SIZE) % 5 == 0}
).astype(float)
MODELS = {
    "arma": ({"mean": "ar", "lags": 1, "ma": 1, "vol": "gjr"}, [0.05, 0.6, -0.3, 0.05, 0.04, 0.08, 0.87]),
    "ma(2)": ({"mean": "zero", "ma": 2}, [0.5, 0.3, 0.05, 0.1, 0.85]),
    "arfima": (
        {"mean": "ar", "lags": 1, "ma": 1, "fractional": True},
        [0.05, -0.5, 0.3, -0.3, 0.05, 0.1, 0.85],
    ),
    "negative d": ({"fractional": True, "vol": "egarch"}, [0.05, -0.25, 0.0, 0.15, 0.95]),
    "in-mean": ({"mean": "in-mean", "lags": 1}, [-0.1, 0.2, 0.3, 0.05, 0.1, 0.85]),
    "log in-mean": (
        {"mean": "in-mean", "form": "log", "vol": "egarch", "o": 1},
        [0.1, 0.2, 0, 0.15, -0.1, 0.95],
    ),
    "aparch in-mean": (
        {"mean": "in-mean", "form": 2, "vol": "aparch", "o": 1},
        [0, 0.1, 0.05, 0.1, 0.3, 0.85, 1.6],
    ),
    "garch-x": ({"variance_x": X}, [0.0, 0.1, 0.1, 0.7, 0.15, -0.08]),
    "gjr-x": ({"variance_x": X, "vol": "gjr"}, [0.0, 0.05, 0.05, 0.1, 0.7, 0.15, 0.2]),
    "tgarch-x": ({"variance_x": X, "vol": "tgarch"}, [0.0, 0.05, 0.05, 0.15, 0.75, 0.1, 0.1]),
    "egarch-x": ({"variance_x": X, "vol": "egarch"}, [0.0, -0.1, 0.2, 0.9, 0.15, -0.3]),
    "igarch": ({"vol": "igarch"}, [0.0, 0.02, 0.08, 0.92]),
    "gjr igarch": ({"vol": "igarch", "o": 1, "q": 2}, [0.0, 0.02, 0.05, 0.1, 0.6, 0.3]),
    "cgarch": ({"vol": "cgarch"}, [0.0, 0.005, 0.12, 0.65, 0.995, 0.03]),
}
pytestmark = pytest.mark.filterwarnings("ignore::arch.utility.exceptions.InitialValueWarning")


def simulated(name, size=SIZE, dist="t"):
    arguments, truth = MODELS[name]
    arguments = arguments | ({"variance_x": X[:size]} if "variance_x" in arguments else {})
    y = gf.arch_model(None, **arguments, dist=gf.StudentsT(seed=3)).simulate([*truth, 8.0], size)["data"]
    return gf.arch_model(y, **arguments, dist=dist), np.array([*truth, 8.0])


def ahead(name, count):
    return {"variance_x": X[700 : 700 + count].to_numpy()} if "variance_x" in MODELS[name][0] else {}


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_parameters_are_recovered(name):
    model, truth = simulated(name)
    result = model.fit()
    assert result.convergence_flag == 0
    assert result.loglikelihood > model.fix(truth).loglikelihood
    assert (np.abs(result.params - truth) < 3.5 * result.std_err).all()
    assert result.loglikelihood == pytest.approx(gf.risk.predictive(result).logpdf().sum(), rel=1e-12)
    assert result.params.index[1] in str(result.summary())


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("init", ["backcast", "sample", "unconditional"])
def test_derivatives(name, init):
    model, truth = simulated(name, 300)
    if "igarch" in name and init == "unconditional":
        with pytest.raises(ValueError, match="integrated"):
            model.fit(init=init)
        return
    likelihood = likelihood_of(model, Origin(1, 300, init))
    problem = Problem(likelihood, coordinates_for(likelihood, {}, None))
    check_derivatives(problem, problem.coordinates.x(truth))


@pytest.mark.parametrize("name", MODELS)
def test_simulated_forecasts_follow_the_filter(name):
    """Filtering a simulated path must give its draws back, whichever interface made it."""
    model, truth = simulated(name, 700)
    result, draws = model.fix(truth), np.random.default_rng(2).standard_normal((1, 6))
    made = result.forecast(
        horizon=6, method="simulation", simulations=1, rng=lambda size: draws, **ahead(name, 6)
    )
    path = made.simulations.values[0, 0]
    forecaster = forecaster_of(result).given(ahead(name, 6).get("variance_x"), 6)
    np.testing.assert_allclose(forecaster.simulate(6, 1, None, draws)[0], path, rtol=1e-9, atol=1e-12)
    later = gf.risk.predictive(result.extend(path, **ahead(name, 6)))
    np.testing.assert_allclose(((later.returns - later.mean) / later.volatility)[700:], draws[0], rtol=1e-8)
    tomorrow = gf.risk.forecast(result, **ahead(name, 1))["value_at_risk"].iloc[0]
    assert tomorrow == pytest.approx(later.value_at_risk(0.01).iloc[700], rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["arma", "ma(2)", "arfima", "garch-x", "gjr-x", "igarch", "gjr igarch", "cgarch"]
)
def test_analytic_forecasts_agree_with_simulation(name):
    model, truth = simulated(name, 700, "normal")
    result, rng = model.fix(truth[:-1]), np.random.default_rng(4).standard_normal
    exact = result.forecast(horizon=6, start=698, **ahead(name, 6))
    made = result.forecast(
        horizon=6, start=698, method="simulation", simulations=200_000, rng=rng, **ahead(name, 6)
    )
    np.testing.assert_allclose(exact.residual_variance, made.residual_variance, rtol=3e-3)
    np.testing.assert_allclose(exact.variance, made.simulations.values.var(axis=1), rtol=0.015)
    errors = np.sqrt(exact.variance.to_numpy() / 200_000)
    assert (np.abs(exact.mean - made.simulations.values.mean(axis=1)) < 4 * errors).all(axis=None)


@pytest.mark.parametrize("name", ["arma", "arfima", "in-mean", "tgarch-x", "igarch", "cgarch"])
def test_backtests_do_not_look_ahead(name):
    model, short = simulated(name, 1200)[0], MODELS[name][0].copy()
    short |= {"variance_x": X[:1100]} if "variance_x" in short else {}
    first = gf.arch_model(model.y[:1100], **short, dist="t").fit(last_obs=1000, show_warning=False)
    var = gf.backtest(model, 1000, 100).predictive.value_at_risk(0.01)
    np.testing.assert_allclose(var[:100], gf.risk.value_at_risk(first)[1000:], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("dist", DISTRIBUTIONS)
def test_every_distribution_takes_every_extension(dist, returns):
    fear = returns.abs().rolling(5, min_periods=1).mean().shift(1).bfill().rename("fear")
    plain = gf.arch_model(returns, dist=dist).fit(show_warning=False).loglikelihood
    for arguments in ({"ma": 1, "variance_x": fear}, {"mean": "in-mean", "vol": "cgarch"}):
        result = gf.arch_model(returns, dist=dist, **arguments).fit(show_warning=False)
        assert result.convergence_flag == 0
        assert result.loglikelihood > plain - 1e-6
    assert (
        gf.arch_model(returns, vol="igarch", dist=dist).fit(show_warning=False).loglikelihood < plain + 1e-6
    )


def test_nested_cases_equal_the_plain_model(returns):
    x = pd.Series(np.arange(1500.0), returns.index, name="x")
    plain = gf.arch_model(returns, mean="ar", lags=1).fix([0.02, 0.1, 0.05, 0.1, 0.85]).loglikelihood
    cases = [
        ({"ma": 1}, [0.02, 0.1, 0.0, 0.05, 0.1, 0.85]),
        ({"fractional": True}, [0.02, 0.1, 0.0, 0.05, 0.1, 0.85]),
        ({"mean": "in-mean"}, [0.02, 0.1, 0.0, 0.05, 0.1, 0.85]),
        ({"variance_x": x}, [0.02, 0.1, 0.05, 0.1, 0.85, 0.0]),
        ({"vol": "cgarch"}, [0.02, 0.1, 0.05, 0.0, 0.5, 0.95, 0.1]),
    ]
    for arguments, params in cases:
        model = gf.arch_model(returns, **{"mean": "ar", "lags": 1} | arguments)
        assert model.fix(params).loglikelihood == pytest.approx(plain, rel=1e-13)


def test_arma_agrees_with_statsmodels():
    y = gf.arch_model(None, mean="ar", lags=1, ma=2, vol="constant", dist=gf.Normal(seed=1))
    y = y.simulate([0.3, 0.5, 0.4, 0.2, 2.0], 20_000)["data"].to_numpy()
    const, *ours = gf.arch_model(y, mean="ar", lags=1, ma=2, vol="constant").fit().params
    theirs = ARIMA(y, order=(1, 0, 2)).fit(method="innovations_mle").params
    np.testing.assert_allclose([const / (1 - ours[0]), *ours], theirs, atol=1e-3)


@pytest.mark.parametrize("order", [1, 2])
def test_an_overdifferenced_series_stays_invertible(order):
    y = np.diff(np.random.default_rng(0).standard_normal(401), prepend=0)
    result = gf.arch_model(y, mean="zero", ma=order, vol="constant").fit()
    assert result.convergence_flag == 0
    assert 0.97 < np.abs(np.roots([1, *result.params[:order]])).max() < 1
    with pytest.raises(ValueError, match="not invertible"):
        result.model.fix([1.5] * order + [1.0])


def test_arma_finds_the_highest_maximum_on_its_ridge(sp500):
    for first in range(0, 4000, 500):
        model = gf.arch_model(sp500.iloc[first : first + 1000], mean="ar", lags=1, ma=1, dist="t")
        profile = [
            model.fit(fixed={"theta[1]": value}, show_warning=False) for value in np.linspace(-0.98, 0.98, 15)
        ]
        assert (
            model.fit(show_warning=False).loglikelihood > max(each.loglikelihood for each in profile) - 0.05
        )


@pytest.mark.parametrize("form", ["vol", "var", "log", 0.5])
def test_volatility_in_the_mean_agrees_with_arch(form, returns):
    plain = univariate.ARCHInMean(returns, lags=1, volatility=univariate.GARCH(), form=form)
    theirs, model = plain.fit(disp="off"), gf.arch_model(returns, mean="in-mean", lags=1, form=form)
    same = model.fix(theirs.params)
    assert_series_equal(same.resid, theirs.resid, rtol=1e-9)
    assert model.fit().loglikelihood > theirs.loglikelihood - 1e-8
    options = {"horizon": 4, "seed": 1, "simulations": 5000}
    np.testing.assert_allclose(
        gf.risk.forecast(theirs, **options), gf.risk.forecast(same, **options), rtol=1e-7
    )
    made = same.forecast(
        horizon=3, method="simulation", simulations=50_000, rng=np.random.default_rng(0).standard_normal
    )
    np.testing.assert_allclose(made.variance, made.simulations.values.var(axis=1), rtol=0.02)
    with pytest.raises(ValueError, match="simulation"):
        same.forecast(horizon=2)


def test_plain_in_mean_results_that_arch_rescaled_or_cannot_compile(returns):
    theirs = univariate.ARCHInMean(returns / 100, volatility=univariate.MIDASHyperbolic(5), rescale=True).fit(
        disp="off"
    )
    np.testing.assert_allclose(
        gf.risk.predictive(theirs).volatility * theirs.scale, theirs.conditional_volatility
    )
    risk = gf.risk.forecast(theirs, 2, 0.05, seed=1, simulations=20_000)["value_at_risk"]
    assert 1.3 < risk.iloc[1] / risk.iloc[0] < 1.7
    assert (
        len(gf.backtest(univariate.ARCHInMean(returns, volatility=univariate.GARCH()), 1400, 50).params) == 2
    )


def test_the_component_model_follows_its_two_equations(returns):
    omega, alpha, beta, rho, phi = params = [0.01, 0.1, 0.6, 0.99, 0.04]
    trend = variance = square = 2.0
    expected = []
    for shock in returns:
        following = omega + rho * trend + phi * (square - variance)
        variance = following + alpha * (square - trend) + beta * (variance - trend)
        trend, square = following, shock**2
        expected.append(variance)
    result = gf.arch_model(returns, mean="zero", vol="cgarch").fix(params, backcast=2.0)
    np.testing.assert_allclose(result.conditional_volatility**2, expected, rtol=1e-11)


def test_igarch_ties_its_beta(returns):
    model = gf.arch_model(returns, vol="igarch")
    result = model.fit()
    assert result.params["alpha[1]"] + result.params["beta[1]"] == pytest.approx(1, abs=1e-15)
    assert result.std_err["beta[1]"] == pytest.approx(result.std_err["alpha[1]"])
    assert (result.num_params, result.on_bound) == (3, ())
    inside_arch = univariate.ConstantMean(returns, volatility=gf.IGARCH()).fit(disp="off", show_warning=False)
    assert result.loglikelihood == pytest.approx(inside_arch.loglikelihood, abs=1e-3)
    ewma = univariate.ConstantMean(returns, volatility=univariate.EWMAVariance(None)).fit(disp="off")
    assert model.fit(fixed={"omega": 0}).loglikelihood == pytest.approx(ewma.loglikelihood, abs=1e-4)
    with pytest.raises(ValueError, match="follows from"):
        model.fit(fixed={"beta[1]": 0.9})
    with pytest.raises(ValueError, match="must satisfy"):
        model.fix([0, 0.1, 0.1, 0.8])


@pytest.mark.parametrize("name", ["garch-x", "tgarch-x", "egarch-x"])
def test_units_of_regressors_and_returns_do_not_matter(name):
    model, vol = simulated(name, 3000)[0], MODELS[name][0].get("vol", "garch")
    result = model.fit()
    scaled = gf.arch_model(model.y / 100, vol=vol, dist="t", variance_x=X[:3000] * [1e5, 1e-5]).fit()
    assert scaled.loglikelihood - 3000 * np.log(100) == pytest.approx(result.loglikelihood, abs=1e-6)
    np.testing.assert_allclose(
        scaled.tvalues[["fear", "monday"]], result.tvalues[["fear", "monday"]], rtol=1e-3
    )
    table = gf.compare({"x": result, "plain": gf.arch_model(model.y, vol=vol, dist="t").fit()})
    assert table.loc["plain", "lr_pvalue"] == pytest.approx(
        stats.chi2.sf(table.loc["plain", "lr_statistic"], 2)
    )


def test_the_variance_stays_positive_whatever_the_regressor(returns):
    signed = returns.shift(1).fillna(0).rename("yesterday")
    result = gf.arch_model(returns, variance_x=signed).fit()
    assert result.convergence_flag == 0
    assert result.params["yesterday"] < 0
    assert (result.params["omega"] + result.params["yesterday"] * signed).min() >= 0
    assert result.forecast(horizon=3, variance_x=[1e4] * 3).variance.gt(0).all(axis=None)


def test_bad_regressors_are_refused(returns):
    x = pd.DataFrame({"a": np.arange(1500.0) % 7}, returns.index)
    cases = {
        "another index": {"variance_x": x.shift(1, freq="D")},
        "'b' is zero, or collinear": {"variance_x": x.assign(b=2 * x["a"] + 1)},
        "'c' is zero, or collinear": {"variance_x": x.assign(c=3.0)},
        "missing": {"variance_x": x.shift(1)},
        "rename": {"variance_x": x.set_axis(["omega"], axis=1)},
        "not available": {"variance_x": x, "vol": "figarch"},
        "form would be ignored": {"form": "var"},
        "ma is not available": {"ma": 1, "mean": "in-mean"},
        "fractional=True is not available": {"fractional": True, "mean": "har", "lags": [1, 5]},
        "fractional must be": {"fractional": 0.3},
    }
    for message, arguments in cases.items():
        with pytest.raises(ValueError, match=message):
            gf.arch_model(returns, **arguments)
    result = gf.arch_model(returns, variance_x=x).fit(show_warning=False)
    for forecast in (
        result.forecast,
        lambda: gf.risk.forecast(result),
        lambda: gf.risk.confidence_interval(result, next_date=True),
    ):
        with pytest.raises(ValueError, match="future values: pass variance_x="):
            forecast()
    with pytest.raises(ValueError, match="no such regressors"):
        gf.risk.forecast(gf.arch_model(returns).fit(), variance_x=[1.0])


@pytest.mark.parametrize(
    "dates",
    [
        pd.date_range("2020-01-01", periods=502),
        pd.date_range("2020-01-01", periods=502, tz="Asia/Tokyo"),
        pd.period_range("2020-01-01", periods=502, freq="D"),
    ],
    ids=["dates", "time zone", "periods"],
)
@pytest.mark.parametrize("argument", ["x", "variance_x"])
@pytest.mark.filterwarnings("error:DatetimeIndex.values")
def test_future_rows_must_be_dated_after_the_sample(returns, dates, argument):
    x, y = X[["fear"]][:502].set_axis(dates), returns[:500].set_axis(dates[:500])
    mean = "ls" if argument == "x" else "constant"
    result = gf.arch_model(y, mean=mean, **{argument: x[:500]}).fit(show_warning=False)

    def forecast(rows):
        return gf.risk.forecast(result, 2, seed=1, simulations=2000, **{argument: rows})

    pd.testing.assert_frame_equal(forecast(x[500:]), forecast(x[500:].to_numpy()))
    refused = [
        lambda: forecast(x[499:501]),
        lambda: forecast({"fear": x["fear"][:2]}),
        lambda: gf.risk.confidence_interval(result, next_date=True, **{argument: x[499:500]}),
    ]
    if argument == "variance_x":
        refused.append(lambda: result.forecast(variance_x=x[:1]))
    for call in refused:
        with pytest.raises(ValueError, match=f"^{argument} starts at .* after the last return, 2021-05-14"):
            call()
    with pytest.raises(ValueError, match="newest first"):
        forecast(x[500:][::-1])
