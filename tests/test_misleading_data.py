"""Data that cannot be right are refused, data that are probably wrong are named, and real data pass."""

import os
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import garchflex as gf
from garchflex.inputs.added import screen_later
from garchflex.inputs.screening import as_stored

pytestmark = pytest.mark.filterwarnings("error::garchflex.DataWarning")
FAMILIES = {
    "garch": lambda y: gf.arch_model(y).fix([0.0, 0.02, 0.1, 0.88]),
    "parts": lambda y: gf.ARX(y, lags=1, volatility=gf.GARCH()).fix([0.0, 0.0, 0.02, 0.1, 0.88]),
    "arcld": lambda y: gf.ARCLD(y).fix([0.02, 0.1, 0.88, -0.1, -0.1]),
    "acd": lambda y: gf.ACD(y, dist="t").fix([0.0, 0.02, 0.1, 0.88, -4.0, 0.0, 0.0]),
    "mixture": lambda y: gf.MixtureGARCH(y, "normal").fix([0, 0.7, 0, 0.01, 0.05, 0.9, 0.05, 0.1, 0.9]),
}
INDEXES = {
    "date": lambda index: pd.Index(index.date),
    "iso text": lambda index: index.strftime("%Y-%m-%d"),
    "month first": lambda index: index.strftime("%m/%d/%Y"),
    "day first": lambda index: index.strftime("%d.%m.%Y"),
    "short year": lambda index: index.strftime("%d/%m/%y"),
    "named month": lambda index: index.strftime("%b %d, %Y"),
    "integer": lambda index: index.strftime("%Y%m%d").astype(int),
    "unix": lambda index: pd.Index(index.as_unit("s").asi8),
    "arrow": lambda index: index.astype(pd.ArrowDtype(pa.timestamp("us"))),
    "arrow date": lambda index: pd.Index(index.date, dtype=pd.ArrowDtype(pa.date32())),
    "one ticker": lambda index: pd.MultiIndex.from_product([["A"], index]),
}


@pytest.fixture(scope="module")
def y(sp500):
    return sp500.iloc[-1500:]


def spoilt(y, position, value):
    changed = y.copy()
    changed.iloc[position] = value
    return changed


def prices_of(y):
    return 100 * np.exp(y.cumsum() / 100)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("value", "cause"), [(-69.3, "2-for-1 split"), (-999.0, "missing value")])
def test_an_outlier_is_named_and_left_as_it_is(family, value, cause, y):
    with pytest.warns(gf.DataWarning, match=f"{y.index[-20].date()}.*{cause}"):
        result = FAMILIES[family](spoilt(y, -20, value))
    with pytest.warns(gf.RiskWarning, match=cause):
        assert gf.risk.predictive(result).returns.iloc[-20] == value
    with pytest.warns(gf.DataWarning, match=f"{y.index[-20].date()}.*{cause}"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The volatility")
        FAMILIES[family](y[:-20]).extend(spoilt(y, -20, value)[-20:])


@pytest.mark.parametrize("unit", [0.01, 1.0, 100.0])
@pytest.mark.parametrize("value", [-69.3, -50.0, -109.9, 230.3, 900.0])
def test_splits_in_stocks_in_any_units(unit, value, reference):
    rng, dow = np.random.default_rng(0), 100 * reference("dow30_returns")
    for name in dow:
        window = dow[name].iloc[(first := rng.integers(300, 4000)) : first + 1000]
        position = rng.integers(1000)
        with pytest.warns(gf.DataWarning, match=str(window.index[position].date())):
            gf.arch_model(unit * spoilt(window, position, window.iloc[position] + value))


def test_real_crashes_are_not_errors(reference):
    for name in ("sp500", "nasdaq", "wti"):
        gf.arch_model(gf.datasets.load(name))
    for name in ("nikkei_returns", "dem_gbp_returns", "smi_returns", "usd_jpy_prices", "bitcoin_prices"):
        gf.arch_model(reference(name))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _, column in reference("dow30_returns").items():
            gf.arch_model(column)
    assert len(caught) <= 3


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda y: 1 + y / 100, "gross returns, near 1,"),
        (lambda y: 100 + y, "gross returns, near 100"),
        (lambda y: y.abs(), "change of sign"),
        (lambda y: y.cumsum() - y.cumsum().mean(), "cumulative"),
        (lambda y: pd.concat([y[:"2016"], y["2017":] / 100]), "From 201(6-12-[23]|7-01-0). on.*units"),
        (lambda y: y.drop(y["2016-03":"2016-08"].index), "from 2016-02-29 to 2016-09-01"),
    ],
)
def test_other_misleading_series(spoil, message, y):
    with pytest.warns(gf.DataWarning, match=message):
        gf.arch_model(spoil(y))


def test_a_run_of_missing_value_codes_is_named_in_a_few_alerts(y):
    with pytest.warns(gf.DataWarning, match="missing value") as caught:
        gf.arch_model(spoilt(y, slice(700, 730), -99.99))
    assert [each.message.alert.date for each in caught] == list(y.index[[700, 726, 727, 728, 729]])
    assert "25 more" in str(caught[0].message)


@pytest.mark.parametrize("odd", [0.0, -37.6, -999.0])
def test_prices_with_an_odd_value_are_refused(odd, y):
    with pytest.raises(ValueError, match="price levels"):
        gf.arch_model(spoilt(prices_of(y), 700, odd))


@pytest.mark.parametrize("kind", INDEXES)
def test_any_index_of_dates_is_checked_and_takes_dates(kind, y):
    labelled = y.set_axis(INDEXES[kind](y.index))
    with pytest.raises(ValueError, match="newest first"):
        gf.arch_model(labelled[::-1])
    expected = y.index.get_loc("2018-01-02")
    assert gf.arch_model(labelled).fit(last_obs="2018-01-02").nobs == expected
    assert (
        gf.ARCLD(labelled).fix([0.02, 0.1, 0.88, -0.1, -0.1], first_obs="2018-01-02").nobs == 1500 - expected
    )


def test_stacked_series_are_refused(y):
    stacked = pd.concat({"A": y, "B": 2 * y})
    for given in (
        stacked,
        stacked.swaplevel().sort_index(),
        pd.concat({1: y, 2: y}),
        pd.concat({"A": y.reset_index(drop=True), "B": y.reset_index(drop=True)}),
    ):
        with pytest.raises(ValueError, match="stacks several series"):
            gf.arch_model(given)
    gf.arch_model(pd.concat({"March": y[:700], "June": y[700:]}))
    gf.arch_model(y.set_axis(pd.MultiIndex.from_product([y.index[:750], ["10:00", "14:00"]])))


@pytest.mark.filterwarnings("ignore:The volatility")
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("count", [3, 20, 250])
def test_new_returns_are_judged_against_the_old(family, count, y):
    result, later = FAMILIES[family](y[:-250]), y[-250:][:count]
    first = str(later.index[0].date())
    result.extend(later)
    for wrong, message in [(later / 100, "units"), (later * 100, "units"), (1 + later / 100, "gross")]:
        with pytest.warns(gf.DataWarning, match=f"{first}.*({message})"):
            result.extend(wrong)
    with pytest.raises(ValueError, match=f"price levels.*{first}"):
        result.extend(prices_of(later))
    with pytest.warns(gf.DataWarning, match=f"skips .* to {y.index[-125].date()}"):
        result.extend(y[-125:][:count])


def test_daily_extensions_of_real_data_pass(sp500):
    for stop in range(1000, sp500.size - 5, 13):
        assert not screen_later(sp500[stop - 1000 : stop], sp500[stop : stop + 1 + stop % 5], 1000)


def test_append_is_checked_and_a_refusal_loses_nothing(y):
    model = gf.arch_model(y[:-50])
    with pytest.raises(ValueError, match="price levels"):
        model.append(prices_of(y[-50:]))
    with pytest.warns(gf.DataWarning, match="units"):
        model.append(y[-50:] / 100)
    assert len(model.y) == 1500 and "units" in model.fit(show_warning=False).notes[0]


@pytest.mark.filterwarnings("ignore::garchflex.RiskWarning", "ignore::garchflex.FitWarning")
def test_alerts_about_the_data_travel(y, tmp_path):
    bad, date = spoilt(y, -120, -69.3), str(y.index[-120].date())
    with pytest.warns(gf.DataWarning):
        model = gf.arch_model(bad, dist="t")
    with pytest.warns(gf.DataWarning, match=date):
        backtest = gf.backtest(model, 1000, 250)
    assert list(backtest.doubts["reason"].str.contains(date)).count(True) == 1
    with pytest.warns(gf.DataWarning, match=date) as caught:
        batch = gf.fit_many(pd.DataFrame({"good": y, "bad": bad}), [{"dist": "t"}], n_jobs=1)
    assert len(caught) == 1 and list(batch.table["message"].str.contains(date)) == [False, True]
    assert date not in " ".join(model.fit(first_obs=1390, show_warning=False).notes)
    with pytest.warns(gf.DataWarning):
        extended = FAMILIES["garch"](y[:-4]).extend(y[-4:] / 100)
    for result, words in [(model.fit(), date), (backtest, date), (batch, date), (extended, "units")]:
        gf.save(result, tmp_path / "result.json")
        with pytest.warns(gf.DataWarning, match=words) as caught:
            gf.load(tmp_path / "result.json")
        assert len(caught) == 1


def test_a_saved_fit_of_data_that_are_now_refused_still_opens(y, tmp_path):
    with as_stored():
        result = FAMILIES["garch"](y.set_axis(INDEXES["month first"](y.index))[::-1])
    gf.save(result, tmp_path / "old.json")
    with pytest.warns(gf.DataWarning, match="newest first"):
        assert gf.load(tmp_path / "old.json").loglikelihood == result.loglikelihood


@pytest.mark.parametrize("convert", [pl.from_pandas, lambda frame: pl.from_pandas(frame).lazy(), pa.table])
def test_other_libraries_tables_keep_their_names(convert, y):
    frame = pd.DataFrame({"one": y, "two": -y})
    expected = gf.fit_many(frame, [{}], n_jobs=1)
    batch = gf.fit_many(convert(frame.reset_index()), [{}], n_jobs=1)
    pd.testing.assert_frame_equal(batch.table, expected.table)
    assert list(batch.results["one", "garch-normal"].resid.index) == list(y.index)


@pytest.mark.slow
def test_output_for_programs_keeps_names_whole(y, tmp_path):
    prices_of(y[:300]).rename("上证").to_csv(tmp_path / "prices.csv")
    command = [sys.executable, "-m", "garchflex", "fit", tmp_path / "prices.csv", "--format", "csv"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert ",上证," in done.stdout.decode("utf-8")
