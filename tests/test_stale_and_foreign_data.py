"""Frozen prices, stray bars, another asset's returns and long tables are named, however the data arrive."""

import warnings
from contextlib import contextmanager
from itertools import pairwise

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from arch.data import nasdaq

import garchflex as gf
from garchflex.inputs.frozen import frozen_runs

pytestmark = [
    pytest.mark.filterwarnings("ignore::garchflex.FitWarning", "ignore::garchflex.RiskWarning"),
    pytest.mark.filterwarnings("error::garchflex.DataWarning"),
]
GARCH = [0.0, 0.02, 0.1, 0.88]
FAMILIES = {
    "garch": lambda y: gf.arch_model(y).fit(),
    "fixed": lambda y: gf.arch_model(y).fix(GARCH),
    "arcld": lambda y: gf.ARCLD(y).fix([0.02, 0.1, 0.88, -0.1, -0.1]),
    "combination": lambda y: gf.Combination({"a": gf.arch_model(y), "b": gf.arch_model(y, dist="t")}).fit(),
}


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[-1200:].rename("SPX")


@pytest.fixture(scope="module")
def bars():
    return nasdaq.load().iloc[-1000:][["Open", "High", "Low", "Close"]]


@pytest.fixture(scope="module")
def measured(bars):
    returns = 100 * np.log(bars["Close"]).diff().dropna()
    return returns, gf.realized.range_variance(bars, "parkinson").iloc[1:]


def scaled(values, rows, factor):
    changed = values.copy()
    changed.iloc[rows] *= factor
    return changed


def day(values, position):
    return str(values.index[position].date())


def about_data(result):
    return [note for note in result.notes if "Check the data" in note]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("since", [0, 4])
def test_a_frozen_price_reaches_the_risk_figures(family, since, y):
    frozen = scaled(y, slice(1192 - since, 1200 - since), 0)
    words = f"zero on 8 dates in a row, from {day(y, -8 - since)} to {day(y, -1 - since)}"
    with pytest.warns(gf.DataWarning, match=words):
        fitted = FAMILIES[family](frozen)
    with pytest.warns(gf.DataWarning, match=words):
        extended = FAMILIES[family](frozen[:-20]).extend(frozen[-20:])
    for result in (fitted, extended):
        with pytest.warns(gf.RiskWarning, match=words):
            assert words in " ".join(gf.risk.forecast(result).attrs["doubts"])


def test_a_frozen_run_that_goes_on_is_named_once(y):
    frozen = scaled(y, slice(-8, None), 0)
    with pytest.warns(gf.DataWarning, match="zero on 5 dates"):
        model = gf.arch_model(frozen[:-3])
    with pytest.warns(gf.DataWarning, match="zero on 8 dates"):
        model.append(frozen[-3:])
    (note,) = about_data(model.fix(GARCH))
    assert "zero on 8 dates" in note


def test_frozen_prices_in_batches_portfolios_and_backtests(y):
    table = pd.DataFrame({"good": y.to_numpy()[::-1], "bad": scaled(y, slice(-8, None), 0)})
    with pytest.warns(gf.DataWarning, match="zero on 8"):
        batch = gf.fit_many(table, [{}], n_jobs=1)
    assert list(batch.table["message"].str.contains("zero on 8")) == [False, True]
    with quietly():
        assert any("'bad'" in note and "zero on 8" in note for note in gf.DCC(table).fit().notes)
        backtest = gf.backtest(gf.arch_model(scaled(y, slice(1120, 1128), 0)), 1000, 50)
    assert list(backtest.doubts.index) == list(y.index[[1100, 1150]])
    assert backtest.doubts["reason"].str.contains("zero on 8").all()


def test_zeros_are_judged_against_their_own_series(reference):
    assert not any(frozen_runs(column.to_numpy()) for _, column in reference("dow30_returns").items())
    rng = np.random.default_rng(0)
    illiquid = rng.normal(size=2000) * (rng.random(2000) > 0.4)
    illiquid[-8:] = 0
    assert not frozen_runs(illiquid)
    illiquid[-30:] = 0
    assert frozen_runs(illiquid)[-1].stop == 2000


@pytest.mark.parametrize("row", [0, 500, -1])
@pytest.mark.parametrize(
    ("parts", "factor", "named"), [([2], 0.1, "low"), ([1], 1.5, "high"), ([0, 2], 0.1, "open and low")]
)
def test_a_stray_price_is_named_and_travels(parts, factor, named, row, bars, measured, tmp_path):
    wrong = bars.copy()
    wrong.iloc[row, parts] = factor * bars.iloc[row, parts[-1]]
    wrong.to_csv(tmp_path / "bars.csv")
    words = f"at {day(bars, row)} the {named} of"
    with pytest.warns(gf.DataWarning) as caught:
        read = gf.read_bars(tmp_path / "bars.csv")
    assert any(words in str(each.message) for each in caught)
    for given in (wrong[["High", "Low"]], wrong, read):
        with pytest.warns(gf.DataWarning, match=f"out of line.*{day(bars, row)}"):
            variance = gf.realized.range_variance(given, "parkinson")
        assert sum("out of line" in alert for alert in variance.attrs["doubts"]) == 1
    with quietly():
        result = gf.HAR(variance, measured[0], log=True).fit()
        assert words in " ".join(gf.risk.forecast(result).attrs["doubts"])


def test_a_spike_in_a_measure_needs_a_return_to_match(measured):
    returns, variance = measured
    spiked, words = scaled(variance, 600, 3000), f"lone spike at {day(variance, 600)}"
    for build in (lambda: gf.RealizedGARCH(returns, spiked), lambda: gf.HAR(spiked, returns)):
        with pytest.warns(gf.DataWarning, match=f"{words}, with no return"):
            build()
    with pytest.warns(gf.DataWarning, match=words):
        gf.HAR(spiked)
    crash, swing = returns.copy(), variance.copy()
    crash.iloc[600], swing.iloc[600] = -9.0, 100.0
    gf.HAR(swing, crash)


def test_real_bars_and_measures_pass(reference):
    gf.HAR(gf.realized.range_variance(nasdaq.load(), "parkinson"))
    gf.HAR(reference("sp500_har")["RV"])


def in_batches(result, cuts, *series, path=None):
    for start, stop in pairwise([0, *cuts, None]):
        result = result.extend(*(each.iloc[start:stop] for each in series))
        if path:
            gf.save(result, path)
            result = gf.load(path)
    return result


def with_crash(later, *values):
    changed = later.copy()
    changed.iloc[10 : 10 + len(values)] = values
    return changed


SPOILT = {
    "outlier": (lambda later: with_crash(later, -69.3), "2-for-1"),
    "cleared": (lambda later: with_crash(later, -17.0, 9.0, -7.0, 6.0, -5.0), None),
    "small to the end": (lambda later: scaled(later, slice(-4, None), 0.01), "units"),
    "large to the end": (lambda later: scaled(later, slice(-6, None), 100), "units"),
    "small for a while": (lambda later: scaled(later, slice(9, 17), 0.01), "units"),
    "gross": (lambda later: pd.concat([later[:-4], 1 + later[-4:] / 100]), "gross"),
    "gaps": (lambda later: later.drop(later.index[[*range(3, 11), *range(15, 23)]]), "1 more follow"),
    "frozen": (lambda later: scaled(later, slice(9, 17), 0), "zero on 8"),
}


@pytest.mark.slow
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("kind", SPOILT)
def test_extend_does_not_depend_on_the_batches(family, kind, y, tmp_path):
    spoil, words = SPOILT[kind]
    result, later = FAMILIES[family](y[:-130]), spoil(y[-130:-100])
    with quietly():
        whole = result.extend(later)
        assert kind != "cleared" or about_data(result.extend(later[:11]))
        daily = in_batches(result, range(1, later.size), later)
        saved = in_batches(result, [11, later.size - 1], later, path=tmp_path / "result.json")
        for other in (daily, saved):
            assert other.notes == whole.notes
            pd.testing.assert_frame_equal(gf.risk.forecast(other), gf.risk.forecast(whole))
    assert words in " ".join(about_data(whole)) if words else not about_data(whole)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["realized", "har", "har alone"])
@pytest.mark.parametrize(
    ("rows", "factor", "words"), [(10, 1e4, "lone spike"), (slice(-2, None), 1e-4, "units"), (10, 1e-5, None)]
)
def test_nor_with_a_measure(family, rows, factor, words, measured, tmp_path):
    returns, variance = (each[:-30] for each in measured)
    later = [scaled(measured[0][-30:], slice(14, 22), 0), scaled(measured[1][-30:], rows, factor)]
    if family == "har alone":
        model, later = gf.HAR(variance, log=True), later[1:]
    else:
        model = gf.RealizedGARCH(returns, variance) if family == "realized" else gf.HAR(variance, returns)
    with quietly():
        whole = (result := model.fit()).extend(*later)
        assert in_batches(result, range(1, 30), *later).notes == whole.notes
        assert in_batches(result, [11, 29], *later, path=tmp_path / "result.json").notes == whole.notes
    of_measure = [note for note in about_data(whole) if "measure" in note]
    assert [words in note for note in of_measure] == ([True] if words else [])


def test_bitcoins_crash_is_cleared_by_the_next_day(reference):
    returns = 100 * reference("modern/crypto")["BTC-USD"].dropna().pct_change().dropna()
    result = gf.arch_model(returns[:"2020-03-11"], dist="t").fit()
    with pytest.warns(gf.DataWarning, match="2020-03-12.*may also be a real crash"):
        result = result.extend(returns["2020-03-12":"2020-03-12"])
    result = result.extend(returns["2020-03-13":"2020-03-13"])
    assert not about_data(result)
    assert not about_data(result.extend(returns["2020-03-14":"2021-03-12"]))


def test_prices_are_refused_after_good_returns_too(y):
    with pytest.raises(ValueError, match=f"price levels.*{day(y, -4)}"):
        FAMILIES["fixed"](y[:-50]).extend(y[-50:-4]).extend(2500 + y[-4:])


@pytest.mark.parametrize("family", FAMILIES)
def test_another_assets_returns_are_named(family, y):
    result, later = FAMILIES[family](y[:-5]), y[-5:]
    for other in (
        later.rename("NDX"),
        later.to_frame("NDX"),
        pl.from_pandas(later.rename("NDX").reset_index()),
    ):
        with pytest.warns(gf.DataWarning, match="named 'NDX', but the model's 'SPX'"):
            assert "NDX" in about_data(result.extend(other))[0]
    result.extend(later), result.extend(later.rename(None))
    FAMILIES[family](y[:-5].rename(None)).extend(later)
    FAMILIES[family](y[:-5].rename(10107)).extend(later.rename(10107))
    FAMILIES[family](y[:-5].to_numpy()).extend(later.to_numpy()).extend(0.1)


def test_append_names_another_asset(y):
    with pytest.warns(gf.DataWarning, match="named 'NDX'"):
        gf.arch_model(y[:-5]).append(y[-5:].rename("NDX"))


LAYOUTS = {
    "dates in a column": lambda long: long,
    "dates as the index": lambda long: long.set_index("date"),
    "both as the index": lambda long: long.set_index(["id", "date"]),
    "ids as the index": lambda long: long.set_index("id"),
    "dates as text": lambda long: long.assign(date=long["date"].dt.strftime("%Y-%m-%d")),
    "by date": lambda long: long.sort_values("date").rename(columns={"id": "firm"}),
    "no dates": lambda long: long.drop(columns="date").rename(columns={"id": "firm"}),
    "no ids": lambda long: long.drop(columns="id"),
    "one after the other": lambda long: long.iloc[np.r_[:600, 1800:2400]],
    "dict": lambda long: {name: column.to_numpy() for name, column in long.items()},
    "polars": pl.from_pandas,
    "arrow": pa.table,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("ids", [("A", "B"), (10107, 14593), (1.0, 2.0)])
def test_long_tables_are_refused(layout, ids, y):
    long = pd.concat([pd.DataFrame({"id": each, "date": y.index, "r": y.to_numpy()}) for each in ids])
    for run in (gf.fit_many, gf.backtest_many):
        with pytest.raises(ValueError, match=r"stacks several series.*(pivot|unstack)"):
            run(LAYOUTS[layout](long.reset_index(drop=True)), [{}], n_jobs=1)


def test_a_column_of_dates_is_the_tables_dates(y):
    wide = pd.DataFrame({"one": y, "two": -y})
    batch = gf.fit_many(wide.reset_index(), [{}], n_jobs=1)
    pd.testing.assert_frame_equal(batch.table, gf.fit_many(wide, [{}], n_jobs=1).table)
    assert batch.results["one", "garch-normal"].resid.index.equals(y.index)


@pytest.mark.filterwarnings("error::garchflex.RiskWarning")
def test_a_level_beyond_the_residuals_warns(y):
    result, words = FAMILIES["garch"](y), 'just the most extreme residual.*longer window.*"evt"'
    past = gf.risk.historical(result, window=250)
    backtest = gf.backtest(gf.arch_model(y), 1000, 200, historical="filtered")
    for figure in (
        lambda: past.value_at_risk(0.004),
        lambda: past.expected_shortfall(0.001, "short"),
        lambda: backtest.predictive.value_at_risk(0.001),
        lambda: backtest.verdict(0.001),
        lambda: gf.risk.forecast(result, levels=(0.01, 0.0005), method="bootstrap"),
        lambda: gf.risk.bootstrap(result, levels=0.0005, method="bootstrap", refits=39, seed=0),
        lambda: gf.backtest_many(y, [{}], 1000, 200, 1, levels=0.001, historical="filtered"),
    ):
        with pytest.warns(gf.RiskWarning, match=words) as caught:
            figure()
        assert len(caught) == 1
    past.value_at_risk(0.0041), past.value_at_risk(), past.expected_shortfall(), backtest.verdict()
    gf.risk.forecast(result, method="bootstrap"), gf.risk.forecast(result, levels=0.0005, method="evt")
