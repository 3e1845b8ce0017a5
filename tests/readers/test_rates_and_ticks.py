"""Yields and spreads, ticks, and layouts of research files."""

import numpy as np
import pandas as pd
import pytest

import garchflex as gf
from garchflex import read_bars, read_prices, read_returns
from garchflex.readers import read

DAYS = pd.bdate_range("2021-01-04", periods=600, name="date")
CURVE = "Date,1 Mo,10 Yr\n01/14/2021,-0.02,1.5\n01/13/2021,0.0,1.54\n01/12/2021,0.03,1.58\n"


def levels(name, size=3.0, seed=0):
    return pd.Series(
        size * np.exp(np.random.default_rng(seed).normal(0, 0.01, 600).cumsum()), DAYS, name=name
    )


def test_rates_change_by_differences(write):
    changes = read_returns(write(CURVE), kind="rates")
    assert changes.to_dict("list") == {"1 Mo": [-0.03, -0.02], "10 Yr": [-0.04, -0.04]}
    assert changes.attrs["kind"] == "rates"
    with pytest.raises(ValueError, match='kind="rates"'):
        read_returns(write(CURVE))
    with pytest.raises(ValueError, match="no meaning for rates"):
        read_returns(write(CURVE), kind="rates", simple=True)


def test_a_change_spans_a_gap_and_ignores_percent_signs(write):
    path = write("DATE,DGS10\n2024-01-12,3.96%\n2024-01-15,.\n2024-01-16,4.07%\n")
    with pytest.warns(UserWarning, match="1 missing rate"):
        assert read_returns(path, kind="rates")["DGS10"].tolist() == [0.11]


@pytest.mark.parametrize(
    ("name", "size"),
    [
        *((name, 3) for name in ("10 Yr", "DGS10", "us10y", "SOFR", "Euribor 3M", "^TNX", "BAMLH0A0HYM2")),
        *(("Bund Yield", 2), ("High Yield OAS", 400), ("CDS spread", 90), ("USGG10YR Index", 4)),
    ],
)
def test_rates_are_warned_of(write, name, size):
    path = write(levels(name, size).to_csv())
    with pytest.warns(UserWarning, match=r"\[rates\]"):
        read_returns(path)
    assert "like_rates" not in read_returns(path, kind="prices").attrs


@pytest.mark.parametrize(
    ("name", "size"),
    [
        *(("Close", 3), ("EURUSD", 1.1), ("Rate", 1.1), ("Exchange rate", 7), ("DEXUSEU", 1.1), ("VIX", 15)),
        *(("VIX3M", 15), ("3M", 100), ("High Yield", 9), ("Yield Fund", 9), ("EURUSD 1M", 1.1), ("AAA", 20)),
    ],
)
def test_prices_are_not(write, name, size):
    assert "like_rates" not in read_returns(write(levels(name, size).to_csv())).attrs


def test_only_the_name_of_the_file_tells(tmp_path):
    levels("Price").to_csv(path := tmp_path / "United States 10-Year Bond Yield Historical Data.csv")
    with pytest.warns(UserWarning, match=r"\[rates\]"):
        read_returns(path)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["rates", None])
@pytest.mark.parametrize("model", [gf.arch_model, gf.auto_model])
def test_money_is_refused(write, tmp_path, model, kind):
    changes = read_returns(write(levels("10 Yr").to_csv()), kind=kind)["10 Yr"]
    gf.save(result := model(changes).fit(), tmp_path / "fit.json")
    assert gf.risk.forecast(result)["value_at_risk"].iloc[0] < 0
    for each in (result, gf.load(tmp_path / "fit.json")):
        with pytest.raises(ValueError, match="no meaning for yields"):
            gf.risk.forecast(each, value=1e6, units="percent-log")
    changes.attrs.clear()
    gf.risk.forecast(model(changes).fit(), value=1e6, units="percent-log")


@pytest.mark.filterwarnings("ignore")
def test_money_is_refused_for_a_portfolio_of_rates(write):
    path = write(pd.concat([levels("2 Yr"), levels("10 Yr", seed=1)], axis=1).to_csv())
    book = gf.DCC(read_returns(path, kind="rates")).fit().portfolio([0.5, 0.5])
    for figures in (gf.risk.forecast, gf.risk.contributions):
        with pytest.raises(ValueError, match="no meaning for yields"):
            figures(book, value=1e6, units="percent-log")


TRADES = [
    (0, 0, 41.1),
    (0, 0, 41.12),
    (0, 2, 41.11),
    (1, 5, 41.15),
    (1, 5, 41.14),
    (5, 0, 41.2),
    (9, 1, 41.18),
]


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("date  hour minute second price size", "20220103 9 3{0} {1} {2} {3}"),
        ("SIZE,EX,TIME,PRICE,DATE", "{3},{4},9:3{0}:{1:02},{2},2022-01-03"),
        ("Timestamp;Side;Symbol;Last", "2022-01-03T09:3{0}:{1:02}.000;{4};IBM;{2}"),
    ],
)
def test_ticks_that_share_a_second(write, head, row, way):
    rows = [row.format(*trade, 100 + 100 * (k % 2), "NP"[k % 2]) for k, trade in enumerate(TRADES)]
    path = write("\n".join([head, *rows[::way], ""]))
    prices = read_prices(path).squeeze()
    assert prices.tolist() == [price for *_, price in TRADES]
    assert prices.index.nunique() == 5
    table = gf.realized.measures(prices, duplicates="last")
    assert table["open_to_close"].iloc[0] == pytest.approx(100 * np.log(41.18 / 41.12))
    with pytest.warns(UserWarning, match="duplicate-stamps"):
        assert len(read_returns(path)) == 4


def test_ticks_of_two_securities(write):
    rows = [f"2022-01-03 09:3{m}:{s:02},{name},{p}\n" for m, s, p in TRADES for name in ("A", "B")]
    prices = read_prices(write("time,symbol,price\n" + "".join(rows)))
    assert prices["A"].tolist() == prices["B"].tolist() == [price for *_, price in TRADES]


def test_quotes_in_milliseconds(write):
    stamps = ("000001250", "000001875", "000009010", "000012400", "000100003")
    quotes = read_prices(
        write("".join(f"20220103 {t},1.13{k}000,1.13{k}120,0\n" for k, t in enumerate(stamps)))
    )
    assert list(quotes) == ["Bid", "Ask"]
    assert quotes.index[0] == pd.Timestamp("2022-01-03 00:00:01.250")
    assert len(gf.realized.measures(quotes.mean(axis=1))) == 1


@pytest.mark.parametrize("zone", ["UTC", "Europe/London", "America/New_York", "Asia/Kolkata", None])
def test_offsets_reach_the_measures(write, zone):
    times = pd.date_range("2024-03-07", "2024-04-03", freq="30min", tz="UTC", name="time")
    prices = pd.Series(
        100 + np.random.default_rng(0).normal(0, 0.02, times.size).cumsum(), times, name="price"
    )
    written = (
        prices.tz_convert(zone) if zone else prices.set_axis(times.as_unit("ms").asi8).rename_axis("time")
    )
    options = {"every": "30min", "hours": "09:30-16:00", "tz": "America/New_York"}
    found = gf.realized.measures(read_prices(write(written.to_csv()))["price"], **options)
    np.testing.assert_allclose(found, gf.realized.measures(prices, **options))


def test_a_row_with_spaces_after_its_date(write):
    rows = [f"{day:%Y%m%d}\t{(-1) ** k * 0.01}\t{(-1) ** k * 0.02}\n" for k, day in enumerate(DAYS)]
    rows[101] = f"{DAYS[101]:%Y%m%d}        0.0000\t\t0.002749\n"
    assert read_returns(write("Date\t   rtn\t   mkt\n" + "".join(rows))).iloc[101].tolist() == [0, 0.002749]


@pytest.mark.parametrize("heading", ["wkn", "Papier"])
def test_codes_of_digits_and_letters(write, heading):
    codes = ["100001", "a0zzz1", "A0ZZZ2"]
    rows = [f"{10.5 + k},{code},{day:%Y-%m-%d}\n" for day in DAYS[:6] for k, code in enumerate(codes)]
    prices = read_prices(write(f"price,{heading},date\n" + "".join(rows)))
    assert prices.iloc[-1].to_dict() == dict(zip(codes, (10.5, 11.5, 12.5), strict=True))


@pytest.mark.parametrize(
    "times", ["Open time,Close time", "Start,End", "openDate,closeDate", "Opening Time,Closing Time"]
)
@pytest.mark.parametrize("way", [1, -1])
def test_bars_with_two_times(write, times, way):
    rows = [times.split(","), *([f"2024-01-08 1{k}:00:00", f"2024-01-08 1{k}:59:59"] for k in range(4))]
    bars = ["open,high,low,close"] + ["10,12,9,11"] * 4
    path = write("".join(f"{','.join(row[::way])},{bar}\n" for row, bar in zip(rows, bars, strict=True)))
    assert read_bars(path).index[0] == pd.Timestamp("2024-01-08 10:00")


@pytest.mark.parametrize(("name", "month"), [("juill.", 7), ("setiembre", 9)])
def test_regional_months(write, name, month):
    path = write("Date,Close\n" + "".join(f"{day} {name} 2023,10.5\n" for day in (6, 7, 8)))
    assert read_prices(path).index[0] == pd.Timestamp(2023, month, 6)


def test_bars_of_many_series_in_one_pass(write, monkeypatch):
    rows = [f"{day:%Y-%m-%d},T{k},{k},{k + 2},{k - 1},{k + 1}\n" for day in DAYS[:5] for k in range(20, 25)]
    path = write("date,ticker,open,high,low,close\n" + "".join(rows))
    alone = {f"T{k}": read_bars(path, f"T{k}") for k in range(20, 25)}
    calls, read_grid = [], read.read_grid
    monkeypatch.setattr(read, "read_grid", lambda *given: calls.append(given) or read_grid(*given))
    found = read.bars_by_name(path, {name: [name] for name in [*alone, "other"]})
    assert len(calls) == 1
    assert list(found) == list(alone)
    assert all(found[name].equals(bars) and found[name].attrs == bars.attrs for name, bars in alone.items())
