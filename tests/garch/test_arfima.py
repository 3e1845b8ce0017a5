"""ARFIMA means, against R and against plain sums. `test_extensions` has recovery, derivatives and paths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, signal, special

import garchflex as gf
from garchflex.models.garch.likelihood import mean_of
from garchflex.numerics.causal import causal_sums, weights_needed

ARFIMA = {"mean": "ar", "lags": 1, "ma": 1, "fractional": True}
TRUTH = [0.1, 0.4, 0.3, 0.2, 0.05, 0.1, 0.85]


def binomial(d, count):
    """The coefficients of (1 - L)**d."""
    return special.binom(d, np.arange(count)) * (-1.0) ** np.arange(count)


def simulated(params, size, seed=1, **spec):
    return gf.arch_model(None, dist=gf.Normal(seed=seed), **spec).simulate(params, size)["data"]


@pytest.fixture(scope="module")
def y():
    return simulated(TRUTH, 700, **ARFIMA).set_axis(pd.bdate_range("2001-01-01", periods=700))


@pytest.fixture(scope="module")
def fit(y):
    return gf.arch_model(y, **ARFIMA).fit()


def test_rugarch_on_the_realized_kernel(reference):
    kernel = np.log(100 * reference("spy_realized_kernel")["realized_kernel"].to_numpy())

    def fit_about(level):
        """R keeps the first date, as if the one before it had been at the long-run level."""
        model = gf.arch_model(np.append(0, kernel - level), **ARFIMA)
        return model.fit(init="sample", fixed={"Const": 0}, show_warning=False)

    best = optimize.minimize_scalar(
        lambda level: -fit_about(level).loglikelihood, bounds=(-0.6, -0.2), options={"xatol": 1e-3}
    )
    result = fit_about(best.x)
    assert result.convergence_flag == 0
    np.testing.assert_allclose(result.params.iloc[1:4], [0.9424, 0.3897, -0.8685], atol=1e-4)
    assert result.loglikelihood == pytest.approx(-838.126, abs=5e-4)


@pytest.mark.filterwarnings("ignore::garchflex.DataWarning")
def test_a_unit_root_cannot_hide_a_higher_order_unless_it_is_fixed():
    series = simulated([-0.3, 1.0], 1000, mean="zero", vol="constant", fractional=True).cumsum().to_numpy()
    model = gf.arch_model(series, mean="ar", lags=1, vol="constant", fractional=True)
    with pytest.warns(gf.FitWarning) as caught:
        assert model.fit().params["arfima_d"] >= 0
    (alert,) = (each.message.alert for each in caught if "kept at 0 or more" in str(each.message))
    assert (alert.code, alert.severity) == ("fractional-bound", "warning")
    held = model.fit(fixed={"y[1]": 1}, show_warning=False)
    assert held.params["arfima_d"] == pytest.approx(-0.3, abs=0.07)


def test_a_root_that_the_moving_average_cancels_hides_nothing():
    mean = mean_of(gf.arch_model(np.cos(np.arange(250.0) ** 2), **ARFIMA), 1, None)
    assert mean.hides_higher_order(np.array([0, 0.98, -0.1, -0.3]), range(4))
    assert not mean.hides_higher_order(np.array([0, 0.98, -0.1, -0.95]), range(4))


@pytest.mark.parametrize("d", [-0.5, -0.2, 0.45])
def test_residuals_and_forecasts_agree_with_plain_sums(d, y):
    x, values, horizon = np.cos(np.arange(704.0)), y.to_numpy(), 4
    model = gf.arch_model(values, x[:700], "arx", [1, 3], "constant", ma=2, fractional=True)
    result, ar, ma = model.fix([0.1, 0.4, -0.2, 0.5, d, 0.3, 0.1, 2.0]), [1, -0.4, 0, 0.2], [1, 0.3, 0.1]

    def shocks(values):
        short = (signal.lfilter(ar, 1, values) - 0.1 - 0.5 * x[: values.size])[3:]
        return signal.lfilter(binomial(d, short.size), ma, short)

    np.testing.assert_allclose(result.resid[3:], shocks(values), atol=1e-11)
    ahead = np.lib.stride_tricks.sliding_window_view(x[1:], horizon)
    forecast = result.forecast(horizon=horizon, start=2, x=ahead)
    for origin in (2, 3, 40, 698, 699):
        path = values[: origin + 1]
        for _ in range(horizon):  # each forecast is the value that makes its shock zero
            path = np.append(path, -shocks(np.append(path, 0.0))[-1])
        np.testing.assert_allclose(forecast.mean.loc[origin], path[-horizon:], atol=1e-11)
    impulse = signal.lfilter(ma, ar, binomial(-d, horizon))
    np.testing.assert_allclose(forecast.variance.iloc[-1], 2 * np.cumsum(impulse**2))


@pytest.mark.parametrize("size", [1, 2, 32, 33, 64, 65, 300])
def test_causal_sums(size):
    rng = np.random.default_rng(size)
    weights, rows = rng.standard_normal(weights_needed(size)), rng.standard_normal((2, size))
    expected = signal.lfilter(np.append(0, weights[1:]), 1, rows)
    np.testing.assert_allclose(causal_sums(weights, rows), expected, atol=1e-12)


@pytest.mark.filterwarnings("ignore::garchflex.DataWarning", "ignore::garchflex.RiskWarning")
def test_no_date_reaches_an_earlier_one_even_by_rounding(y):
    result, changed = gf.arch_model(y[:300], **ARFIMA).fix(TRUTH), y[300:].copy()
    changed.iloc[100] = 1e3
    whole, other, short = (
        gf.risk.value_at_risk(result.extend(later)).to_numpy() for later in (y[300:], changed, y[300:401])
    )
    np.testing.assert_array_equal(whole[:401], other[:401])
    np.testing.assert_array_equal(whole[:401], short)
    assert whole[401] != other[401]


def test_risk_over_ten_days_is_that_of_a_normal_sum(y):
    result = gf.arch_model(y, vol="constant", fractional=True).fix([0.1, 0.3, 1.5])
    mean = result.forecast(horizon=10).mean.iloc[-1].sum()
    deviation = np.sqrt(1.5 * np.sum(binomial(-1.3, 10) ** 2))
    table = gf.risk.forecast(result, 10, 0.05, seed=1, simulations=100_000)
    assert table["value_at_risk"].iloc[-1] == pytest.approx(
        mean - 1.644854 * deviation, abs=0.025 * deviation
    )


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_units(unit, y, fit):
    result = gf.arch_model(unit * y, **ARFIMA).fit()
    sizes = [unit, 1, 1, 1, unit**2, 1, 1]
    np.testing.assert_allclose(result.params / sizes, fit.params, atol=1e-5)
    np.testing.assert_allclose(result.std_err / sizes, fit.std_err, rtol=1e-3)


def test_d_fixed_at_zero_is_the_arma(y, fit):
    arma = gf.arch_model(y, **ARFIMA | {"fractional": False}).fit(init="sample")
    held = gf.arch_model(y, **ARFIMA).fit(init="sample", fixed={"arfima_d": 0})
    assert held.loglikelihood == pytest.approx(arma.loglikelihood, abs=1e-6)
    np.testing.assert_allclose(held.std_err.drop("arfima_d"), arma.std_err, rtol=1e-3)
    with pytest.raises(ValueError, match=r"arfima_d must lie in \[-0.5, 0.5\]"):
        fit.model.fix(fit.params.to_dict() | {"arfima_d": 0.7})


@pytest.mark.parametrize(
    ("change", "words"), [(np.cumsum, "mean is not stationary"), (np.diff, "differenced once too often")]
)
@pytest.mark.filterwarnings("ignore::garchflex.DataWarning")
def test_d_on_a_bound_warns(change, words):
    series = change(np.random.default_rng(1).standard_normal(500))
    with pytest.warns(gf.FitWarning, match=words):
        result = gf.arch_model(series, vol="constant", fractional=True).fit()
    assert "arfima_d" in result.on_bound


@pytest.mark.parametrize("spec", [ARFIMA, {"mean": "zero", "ma": 2, "fractional": True, "vol": "figarch"}])
def test_saving(spec, y, tmp_path):
    result = gf.arch_model(y, **spec).fit(show_warning=False)
    gf.save(result, path := tmp_path / "fit.json")
    loaded = gf.load(path)
    assert loaded.params.equals(result.params)
    pd.testing.assert_frame_equal(loaded.forecast(horizon=3).mean, result.forecast(horizon=3).mean)


def test_batches(y, fit):
    specs = {"long": ARFIMA, "short": ARFIMA | {"fractional": False}}
    table = gf.fit_many(y.to_frame(), specs, 1, progress=False).table
    expected = [fit.loglikelihood, gf.arch_model(y, **specs["short"]).fit().loglikelihood]
    np.testing.assert_allclose(table["loglikelihood"], expected)


def test_daily_refits_are_those_of_each_window(y):
    var = gf.backtest(gf.arch_model(y[:604], **ARFIMA), 600, 1).predictive.value_at_risk(0.01)
    for first in range(4):
        alone = gf.arch_model(y[first : first + 600], **ARFIMA).fit()
        assert var.iloc[first] == pytest.approx(gf.risk.forecast(alone)["value_at_risk"].iloc[0], rel=1e-4)
