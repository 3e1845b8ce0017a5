"""Forecasts of the variance from every origin, against plain loops; and the size of their tests."""

import warnings

import arch
import numpy as np
import pandas as pd
import pytest
from arch.bootstrap import MCS
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import garchflex as gf
from garchflex.backtesting._compare_variance import compare_variance
from garchflex.backtesting._overlap import confidence_set, equal_loss
from garchflex.backtesting._variance_ahead import Entrant
from garchflex.backtesting.rolling import Study

WINDOW, EVERY, SIZE = 500, 8, 516


@pytest.fixture(scope="module")
def data():
    path = gf.RealizedGARCH().simulate([0.06, 0.4, 0.55, -0.18, 1.0, -0.07, 0.07, 0.38], 900, seed=0)
    path.index = pd.bdate_range("2010-01-01", periods=900)
    return path["data"], path["measure"]


def portfolio(y, x):
    other = 0.6 * y + np.random.default_rng(0).normal(size=y.size) * x.shift(1, fill_value=1.0) ** 0.5
    return gf.DCC(pd.DataFrame({"a": y, "b": other})).portfolio({"a": 0.3, "b": 0.5})


# Each with the tolerance of its forecasts.
MODELS = {
    "ar-gjr": (lambda y, x: gf.arch_model(y, mean="ar", lags=1, vol="gjr"), 1e-3),
    "tgarch-t": (lambda y, x: gf.arch_model(y, vol="tgarch", dist="t"), 1e-3),
    "egarch": (lambda y, x: gf.arch_model(y, vol="egarch", o=1), 0.02),
    "ar-egarch": (lambda y, x: gf.arch_model(y, mean="ar", lags=1, vol="egarch"), 0.02),
    "har alone": (lambda y, x: gf.HAR(x), 1e-9),
    "log har": (lambda y, x: gf.HAR(x, y, log=True), 0.02),
    "realized": (lambda y, x: gf.RealizedGARCH(y, x), 0.06),
    "combination": (lambda y, x: gf.Combination({"a": gf.arch_model(y), "b": gf.HAR(x, y)}), 0.06),
    "portfolio": (portfolio, 0.06),
}


def forecasts(model, paths):
    study = Study.checked(WINDOW, EVERY, "rolling", None, 1, None, None, None)
    return Entrant(model, {}, study, 4).forecasts(paths, 0, lambda count: None).variances.mean(axis=0)


def codes(table):
    return {alert.code for alert in table.attrs["alerts"] if alert.severity != "info"}


def quietly(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return compare_variance(*arguments, **options)


@pytest.mark.parametrize("name", MODELS)
def test_forecasts_equal_a_plain_loop(name, data):
    (build, tolerance), (y, x) = MODELS[name], data
    found = forecasts(build(y[:SIZE], x[:SIZE]), 20_000)
    for end in (500, 507, 508, 512):
        stop = end - (end - WINDOW) % EVERY
        result = build(y[:end], x[:end]).fit(first_obs=stop - WINDOW, last_obs=stop, show_warning=False)
        if name == "har alone":
            expected = result.forecast(4)["measure"]
        else:
            expected = gf.risk.variance_forecast(result, 4, simulations=100_000)
        np.testing.assert_allclose(found[end - WINDOW], expected, rtol=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS)
def test_nothing_looks_ahead(name, data):
    (y, x), factors = (each[:SIZE] for each in data), np.where(np.arange(SIZE) < 505, 1.0, 2.0)
    before, after = (forecasts(MODELS[name][0](y * k, x * k**2), 200) for k in (1.0, factors))
    np.testing.assert_allclose(before[:6], after[:6], rtol=1e-12)
    assert before[6, 0] != after[6, 0]


def test_archs_own_forecasts_have_the_models_losses(data):
    y, x = data
    theirs = arch.arch_model(y).fit(last_obs=WINDOW, disp="off").forecast(horizon=10, start=0).variance
    summed = theirs.cumsum(axis=1).set_axis(range(1, 11), axis=1)
    models = {
        "ours": (gf.arch_model(y), {"tol": 1e-9}),
        "arch": theirs,
        "summed": summed,
        "flat": theirs["h.01"],
    }
    table = compare_variance(models, (1, 10), WINDOW, proxy=x, scheme="fixed")
    for horizon in (1, 10):
        realised = x.rolling(horizon).sum().shift(-horizon)[WINDOW - 1 :].dropna()
        ratio, own = (realised / summed[horizon]).dropna(), table.loc[horizon]
        assert (own["origins"] == realised.size).all()
        assert own.loc["arch", "qlike_loss"] == pytest.approx((ratio - np.log(ratio) - 1).mean())
        assert own.loc["summed", "mse_loss"] == pytest.approx(((realised - summed[horizon]) ** 2).mean())
        assert own.loc["ours", "qlike_loss"] == pytest.approx(own.loc["arch", "qlike_loss"], rel=1e-3)
    assert not codes(table)


def test_wrong_units_and_dates_are_caught(data):
    y, x = data
    good = (y**2).ewm(alpha=0.15).mean()
    right = gf.HAR(x).fit().fitted_values.shift(-1)
    for wrong, proxy, words in (
        (good * 252, y**2, "units seem to differ"),
        (right**0.5, x, "looks like a volatility"),
        (good.shift(-1), y**2, "Ranked last. It looks ahead"),
        (right.shift(-1), x, "Ranked last. It looks ahead"),
        (good.shift(1), y**2, "a date late"),
    ):
        notes = quietly({"right": right, "wrong": wrong}, 1, 100, proxy=proxy).loc[1, "note"]
        assert words in notes["wrong"]
        assert not notes["right"]


def test_an_infinite_variance_is_ranked_last_and_noise_is_reported(data):
    y = data[0] * np.random.default_rng(0).lognormal(0, 0.3, data[0].size)
    models = {"t": gf.arch_model(y, vol="egarch", dist="t"), "garch": gf.arch_model(y)}
    table = quietly(models, (1, 5), WINDOW, 200)
    assert np.isfinite(table.loc[1, "qlike_loss"]).all()
    assert table.loc[(5, "t"), ["qlike_loss", "rank", "in_mcs"]].tolist() == [np.inf, 2, False]
    assert "no-mean" in codes(table)
    # One model twice, of which only the second has to be simulated.
    twins = {"a": gf.arch_model(y, vol="gjr"), "b": gf.arch_model(y, vol=gf.APARCH(delta=2))}
    assert "few-draws" in codes(
        quietly({k: (v, {"init": "sample"}) for k, v in twins.items()}, 5, WINDOW, 200)
    )


def test_bad_input_is_refused(data):
    y, x = data
    model = gf.arch_model(y)
    for words, other, options in (
        ("'b': .*Pass result.model", model.fit(), {}),
        ("'b': forecasts must be a Series", x.to_numpy(), {}),
        ("no column for horizon 5", pd.DataFrame({1: x}), {}),
        ("summed over its horizon", pd.DataFrame({1: x, 5: x, 22: x}), {}),
        ("Fill its gaps", x.drop(x.index[600]), {}),
        ("negative", y, {}),
        ("share 0 origin|no forecast from any", model.fit().forecast(horizon=22).variance, {}),
        ("other returns", gf.arch_model(y / 100), {}),
        ("another index", gf.HAR(x[1:]), {}),
        ("Pass horizons=1", gf.arch_model(y, variance_x=x.shift(1).bfill()), {}),
        ("needs at least", x, {"window": 880}),
        ("proxy has no finite value", x, {"proxy": x[:-1]}),
        ("baseline", x, {"baseline": "c"}),
        ("horizons", x, {"horizons": 0}),
    ):
        with pytest.raises(ValueError, match=words):
            compare_variance({"a": model, "b": other}, **{"window": WINDOW} | options)


def equally_good(rng, size, horizon, count):
    """QLIKE losses of forecasts that err by like amounts, for weeks at a time."""
    errors = lfilter([0.08], [1, -0.95], rng.normal(size=(size + 100, count)), axis=0)[100:]
    ratios = sliding_window_view(rng.chisquare(1, size + horizon - 1), horizon).mean(axis=1)[:, None]
    return ratios * np.exp(-errors) + errors


@pytest.mark.slow
def test_the_tests_keep_their_size_at_22_dates():
    rng = np.random.default_rng(0)
    pvalues = [equal_loss(*equally_good(rng, 1600, 22, 2).T, 22)[1] for _ in range(1000)]
    assert 0.03 < np.mean(np.less(pvalues, 0.05)) < 0.07


def test_without_overlap_the_confidence_set_is_archs():
    losses = np.random.default_rng(1).normal([0, 0.03, 0.06, 0.3], size=(2000, 4))
    theirs = MCS(losses, 0.1, seed=0)
    theirs.compute()
    ours = confidence_set(losses, 1, np.random.default_rng(0))
    np.testing.assert_allclose(ours, theirs.pvalues["Pvalue"].sort_index(), atol=0.08)
