import arch
import matplotlib
import numpy as np
import pandas as pd
import pytest

import garchflex as gf

# Short windows give alerts, which tests/test_alerts_travel.py covers.
pytestmark = pytest.mark.filterwarnings("ignore::garchflex.alerts.issuing.ResultWarning")


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[1900:2560]


def model(y, **spec):
    return gf.arch_model(y, **({"mean": "ar", "lags": 1, "vol": "gjr", "dist": "skewt"} | spec))


@pytest.mark.parametrize(
    ("scheme", "every", "options"),
    [
        ("rolling", 1, {}),
        ("expanding", 7, {"init": "sample"}),
        ("fixed", 1, {}),
        ("rolling", 4, {"method": "two-step"}),
    ],
)
@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_equals_separate_fits(scheme, every, options, y):
    backtest = gf.backtest(model(y), 600, every, scheme, **options)
    assert backtest.predictive.returns.equals(y[600:]) and backtest.failures.empty
    for day in (600, 613, 659):
        stop = 600 if scheme == "fixed" else day - (day - 600) % every
        result = model(y).fit(first_obs=stop - 600 if scheme == "rolling" else 0, last_obs=stop, **options)
        np.testing.assert_allclose(backtest.params.loc[y.index[stop]], result.params, rtol=2e-3, atol=1e-5)
        assert backtest.predictive.expected_shortfall().iloc[day - 600] == pytest.approx(
            gf.risk.expected_shortfall(result).iloc[day], rel=1e-4
        )


@pytest.mark.parametrize(
    ("spec", "options"),
    [
        ({}, {}),
        ({"vol": "egarch", "o": 1}, {"refit_every": 9}),
        ({}, {"historical": "filtered", "scheme": "expanding"}),
        ({"vol": "harch", "p": [1, 5], "dist": "normal"}, {"scheme": "fixed"}),
        ({}, {"variance_targeting": True, "refit_every": 20}),
    ],
    ids=str,
)
def test_no_look_ahead(spec, options, y):
    changed = y.copy()
    changed.iloc[633:] *= -30
    first, second = (
        gf.backtest(model(each, **spec), 600, **options).predictive.value_at_risk() for each in (y, changed)
    )
    assert first.iloc[:34].equals(second.iloc[:34]) and first.iloc[34] != second.iloc[34]


@pytest.mark.slow
def test_workers_do_not_change_the_answer(y):
    serial, parallel = (gf.backtest(model(y), 560, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(serial.params, parallel.params, rtol=1e-9)


@pytest.mark.filterwarnings("ignore:The model is explosive")
def test_a_failed_window_keeps_the_last_good_parameters(y):
    halted = y.copy()
    halted.iloc[:200] = halted.iloc[400:600] = 0.0
    backtest = gf.backtest(gf.arch_model(halted), 200, 200)
    assert list(backtest.failures.index) == [y.index[200], y.index[600]]
    assert "constant" in backtest.failures["reason"].iloc[0]
    assert list(backtest.params.iloc[0]) == list(backtest.params.iloc[1])
    assert list(backtest.predictive.value_at_risk().notna()) == [False] * 200 + [True] * 260
    assert "Failed fits    2" in str(backtest.summary())


def test_plain_arch_models_and_historical_simulation(y):
    plain = arch.arch_model(y / 100, rescale=True)
    plain.fit(disp="off")
    backtest = gf.backtest(plain, 600, 30)
    pd.testing.assert_frame_equal(backtest.params, gf.backtest(gf.arch_model(y / 100), 600, 30).params)
    first = gf.arch_model(y / 100).fit(last_obs=600)
    expected = gf.risk.historical(first, "hull-white").value_at_risk().iloc[600]
    assert gf.risk.historical(backtest, "hull-white").value_at_risk().iloc[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"window": 660}, "no date"),
        ({"window": 12}, "Too few"),
        ({"scheme": "moving"}, "'rolling'"),
        ({"last_obs": 5}, "last_obs has no use"),
        ({"n_jobs": 0}, "n_jobs"),
        ({"scheme": "fixed", "refit_every": 5}, "fits once"),
        ({"fixed": {"eta": 1}}, "eta must lie"),
    ],
)
def test_bad_arguments(arguments, message, y):
    with pytest.raises(ValueError, match=message):
        gf.backtest(model(y), **({"window": 600} | arguments))


def test_tables_summary_and_plot(sp500):
    matplotlib.use("agg")
    backtest = gf.backtest(gf.arch_model(sp500[:3000]), 1000, 250)
    table = backtest.tests()
    var = backtest.predictive.value_at_risk(0.01)
    assert table.index.names == ["level", "test"] and table["pvalue"].between(0, 1).all()
    kupiec, count = gf.backtesting.kupiec(sp500[1000:3000], var, 0.01), (sp500[1000:3000] < var).sum()
    assert table.loc[(0.01, "kupiec"), "pvalue"] == kupiec.pvalue < 0.01
    assert f"{count} (20.0)" in str(backtest.summary()) and "REJECT" in backtest._repr_html_()
    assert f"{count} violations" in backtest.plot().get_legend().get_texts()[-1].get_text()
    mirrored = gf.backtest(gf.arch_model(-sp500[:3000]), 1000, 250).tests(side="short")
    np.testing.assert_allclose(mirrored["statistic"], table["statistic"], rtol=1e-4)


def test_a_warm_start_does_not_stay_at_a_lower_local_maximum(reference):
    disney = gf.arch_model(100 * reference("dow30_returns")["DIS"].iloc[1000:1525], vol="gjr", dist="t")
    direct = disney.fit(first_obs=24, last_obs=524, show_warning=False)
    np.testing.assert_allclose(gf.backtest(disney, 500).params.iloc[-1], direct.params, rtol=1e-2, atol=1e-4)


def test_the_summary_names_a_return_that_a_bounded_distribution_ruled_out(returns):
    y = returns.iloc[:300].clip(-2, 2)
    y.iloc[200] = -30.0
    text = " ".join(str(gf.backtest(gf.Predictive(y, 0.0, 1.0, gf.GTL(), [0.2, 0.0]), 0).summary()).split())
    assert f"1 of the returns no probability at all, the first at {y.index[200].date()}" in text
