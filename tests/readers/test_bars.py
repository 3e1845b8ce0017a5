"""`read_bars`: which columns make a bar, how they are adjusted, and what cannot have been traded."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import garchflex as gf

pytestmark = pytest.mark.filterwarnings("error::garchflex.DataWarning")
SAMPLES = Path(__file__).with_name("samples")
DATES = pd.date_range("2024-01-15", periods=3)
TRADED = np.array([[100, 104, 98, 102], [103, 105, 101, 101.5], [101, 102.5, 99, 100]])
# Small letters are prices as traded, and capitals are adjusted. f is a cumulative factor, and x is anything.
COLUMNS = dict(zip("ohlcOHLCfx", [*TRADED.T, *TRADED.T / 2, [2] * 3, [7000, 9000, 8000]], strict=True))


def table(headings, letters):
    frame = pd.DataFrame(np.column_stack([COLUMNS[letter] for letter in letters]), DATES)
    return f"Date,{headings}\n{frame.to_csv(header=False)}"


@pytest.mark.parametrize(
    ("headings", "letters"),
    [
        ("Open,High,Low,Close,Volume", "ohlcx"),
        ("Close/Last,Volume,Open,High,Low", "cxohl"),
        ("PX_OPEN,PX_HIGH,PX_LOW,PX_LAST", "ohlc"),
        ("Prev Close,Open,High,Low,Last,Close,52W H,52W L", "CohlOcHL"),
        ("Open,High,Low,Settle,Open Interest", "ohlcx"),
        ("Zuletzt,Eröffn.,Hoch,Tief", "cohl"),
        ("Dernier,Ouv.,Plus Haut,Plus Bas", "cohl"),
        ("开盘,收盘,最高,最低,成交量", "ochlx"),
        ("o,h,l,c,v", "ohlcx"),
    ],
)
def test_headings_name_the_parts(write, headings, letters):
    bars = gf.read_bars(write(table(headings, letters)))
    assert list(bars) == ["open", "high", "low", "close"]
    assert list(bars.index) == list(DATES)
    assert_allclose(bars, TRADED)


@pytest.mark.parametrize(
    ("headings", "letters", "adjusted_by"),
    [
        ("Open,High,Low,Close,Adj Close", "ohlcC", "Adj Close"),
        ("1. open,2. high,3. low,4. close,5. adjusted close", "ohlcC", "5. adjusted close"),
        ("LOW.Open,LOW.High,LOW.Low,LOW.Close,LOW.Adjusted", "ohlcC", "LOW.Adjusted"),
        ("C.Open,C.High,C.Low,C.Close,C.Adjusted", "ohlcC", "C.Adjusted"),
        ("close,high,low,open,adjClose,adjHigh,adjLow,adjOpen", "chloCHLO", None),
        ("BIDLO,ASKHI,PRC,OPENPRC,CFACPR", "lhcof", "CFACPR"),
        ("ajexdi,prccd,prchd,prcld,prcod", "fchlo", "ajexdi"),
    ],
)
def test_all_four_prices_are_adjusted_alike(write, headings, letters, adjusted_by):
    path = write(table(headings, letters))
    bars = gf.read_bars(path)
    assert_allclose(bars, TRADED / 2)
    assert bars.attrs["adjusted_by"] == adjusted_by
    assert_allclose(gf.read_bars(path, adjust=False), TRADED)


def test_a_split_is_taken_out_or_warned_of(write):
    frame = pd.DataFrame(TRADED * [[2], [1], [1]], DATES.rename("Date"), ["Open", "High", "Low", "Close"])
    assert_allclose(gf.read_bars(write(frame.assign(Adjusted=TRADED[:, 3]).to_csv())), TRADED)
    with pytest.warns(gf.DataWarning, match="2024-01-16, as in a split"):
        gf.read_bars(write(frame.to_csv()))


def test_a_factor_of_unknown_sense_is_not_applied(write):
    with pytest.warns(gf.DataWarning, match="'adj_factor' was not applied"):
        assert_allclose(gf.read_bars(write(table("open,high,low,close,adj_factor", "ohlcf"))), TRADED)


@pytest.mark.parametrize("layout", ["long", "two levels", "prefixes"])
def test_one_of_several_series_must_be_chosen(write, layout):
    one = pd.DataFrame(TRADED, DATES.rename("Date"), ["Open", "High", "Low", "Close"])
    both = {"AAA": one, "BBB": 3 * one}
    wide = pd.concat(both, axis=1, names=["Ticker", "Price"])
    frames = {
        "long": pd.concat(both, names=["Ticker"]).swaplevel(),
        "two levels": wide.swaplevel(axis=1),
        "prefixes": wide.set_axis(wide.columns.map(".".join), axis=1),
    }
    path = write(frames[layout].to_csv())
    assert_allclose(gf.read_bars(path, "BBB"), 3 * TRADED)
    with pytest.raises(ValueError, match="choose one with column="):
        gf.read_bars(path)
    with pytest.raises(ValueError, match="'ZZZ' does not name one series"):
        gf.read_bars(path, "ZZZ")


def test_unknown_headings_can_be_named(write):
    path = write(table("end,top,bottom,start", "chlo"))
    assert_allclose(gf.read_bars(path, ["start", "top", "bottom", "end"]), TRADED)
    with pytest.raises(ValueError, match="found no high, low and close"):
        gf.read_bars(path)
    with pytest.raises(ValueError, match="names a heading twice"):
        gf.read_bars(path, ["start", "top", "top", "end"])


@pytest.mark.parametrize(
    ("headings", "letters", "message"),
    [
        ("Open,High,Low,Adj Close", "ohlC", "without an unadjusted close"),
        ("Open,High,Low,Last,Settle", "ohlcc", "could both be the close"),
    ],
)
def test_an_ambiguous_close_is_refused(write, headings, letters, message):
    with pytest.raises(ValueError, match=message):
        gf.read_bars(write(table(headings, letters)))


@pytest.mark.parametrize(
    ("bar", "cause"),
    [
        ("103,101,105,102", "the high is below the low"),
        ("106,105,101,102", "the high is below the open"),
        ("103,105,101,106", "the high is below the close"),
        ("100,105,101,102", "the low is above the open"),
        ("103,105,101,100", "the low is above the close"),
        ("0,105,101,102", "a price is not positive"),
    ],
)
def test_an_impossible_bar_is_named_and_left_as_it_is(write, bar, cause):
    text = table("Open,High,Low,Close", "ohlc").replace("103.0,105.0,101.0,101.5", bar)
    with pytest.warns(gf.DataWarning, match=f"impossible at 2024-01-16: {cause}"):
        bars = gf.read_bars(write(text))
    assert bars.attrs["impossible"] == ["2024-01-16"]
    assert bars.iloc[1].tolist() == [float(price) for price in bar.split(",")]
    with pytest.warns(gf.DataWarning, match="missing or impossible"):
        variance = gf.realized.range_variance(bars, impossible="nan")
    assert cause in variance.attrs["doubts"][0]


def test_missing_prices_are_reported(write):
    text = table("Open,High,Low,Close", "ohlc").replace("103.0,105.0,101.0,101.5", "null,null,null,null")
    with pytest.warns(gf.DataWarning) as caught:
        bars = gf.read_bars(write(text.replace("102.5", "")))
    assert "missing bars at 2024-01-16" in str(caught[0].message)
    assert "missing at 2024-01-17" in str(caught[1].message)
    assert_allclose(bars, [TRADED[0], [101, np.nan, 99, 100]])
    assert bars.attrs["dropped"] == 1


def test_a_european_export_with_a_title_and_the_newest_first(write):
    rows = [
        f"{date:%d.%m.%Y};" + ";".join(map(str, bar)).replace(".", ",")
        for date, bar in zip(DATES, TRADED, strict=True)
    ]
    text = "\r\n".join(["Kursdaten", "", "Datum;Erster;Hoch;Tief;Schlusskurs", *rows[::-1], ""])
    assert_allclose(gf.read_bars(write(text, "utf-16")), TRADED)


def test_bars_without_headings():
    assert gf.read_bars(SAMPLES / "metatrader4.csv").iloc[0].tolist() == [1.0935, 1.0979, 1.0922, 1.095]
    assert gf.read_bars(SAMPLES / "binance_no_header.csv").iloc[0].tolist() == [99.1, 101.2, 98.3, 100.4]


@pytest.mark.parametrize("vendor", ["investing", "long", "metatrader5", "nasdaq", "yahoo", "yfinance"])
def test_vendors_downloads(reference_folder, vendor, recwarn):
    expected = pd.read_csv(reference_folder / "downloads_expected.csv")
    rows = expected[expected["file"].str.startswith(vendor)]
    assert len(rows)
    for row in rows.itertuples():
        bars = gf.read_bars(reference_folder / "downloads" / row.file, "AAPL" if vendor == "long" else None)
        assert len(bars) == row.values
        assert_allclose(bars["close"].loc[[row.first_date, row.last_date]], [row.first_value, row.last_value])
    of_missing_bars = ["missing bars" in str(warning.message) for warning in recwarn]
    assert of_missing_bars == ([True] if vendor == "yahoo" else [])


def test_an_alert_keeps_its_record_from_the_file_to_the_variance(tmp_path):
    path = tmp_path / "split.csv"
    path.write_text(
        "Date,Open,High,Low,Close\n2024-01-15,100,104,98,102\n2024-01-16,52,53,50,51\n2024-01-17,50,53,49,52\n"
    )
    with pytest.warns(gf.DataWarning, match=r"split\.csv: the price leaps.*\[unadjusted-prices\]"):
        bars = gf.read_bars(path)
    variance = gf.realized.range_variance(bars, "parkinson")
    for table in (bars, variance):
        (alert,) = table.attrs["alerts"]
        assert (alert.code, alert.severity, alert.date) == ("unadjusted-prices", "severe", bars.index[1])
        assert table.attrs["doubts"] == [alert]
        assert type(table.attrs["doubts"][0]) is str
    with gf.accept_alerts("unadjusted-prices", date="2024-01-16"):
        accepted = gf.read_bars(path)
    assert not gf.realized.range_variance(accepted, "parkinson").attrs["doubts"]
