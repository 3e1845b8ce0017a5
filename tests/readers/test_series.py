"""Choosing series, and turning prices into returns."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from garchflex.readers import read_prices, read_returns

LONG = (
    "Date,Sym,Open,Close\n2021-03-11,A,1.5,2.5\n2021-03-11,NA,3.5,4.5\n"
    "2021-03-12,A,1.6,2.6\n2021-03-12,NA,3.6,4.6\n"
)
LEVELS = (
    "Price,Close,Close,Open,Open\nTicker,A,NA,A,NA\n"
    "Date,,,,\n2021-03-11,2.5,4.5,1.5,3.5\n2021-03-12,2.6,4.6,1.6,3.6\n"
)
GROUPED = ",A,,NA,\n,Open,Close,Open,Close\n2021-03-11,1.5,2.5,3.5,4.5\n2021-03-12,1.6,2.6,3.6,4.6\n"


def dated(**columns):
    table = pd.DataFrame(columns)
    return table.set_axis(pd.bdate_range("2021-03-01", periods=len(table), name="date")).to_csv()


def test_adjusted_close_is_preferred(write):
    path = write("Date,Open,Close,Adj Close,Volume\n2021-03-11,1.5,2.5,2.4,100\n2021-03-12,1.6,2.6,2.5,0\n")
    assert list(read_prices(path)) == ["Adj Close"]
    assert list(read_prices(path, ["CLOSE", "open"])) == ["Close", "Open"]


@pytest.mark.parametrize("text", [LONG, LEVELS, GROUPED])
def test_fields_and_series(write, text):
    path = write(text)
    assert read_prices(path).to_dict("list") == {"A": [2.5, 2.6], "NA": [4.5, 4.6]}
    assert read_prices(path, "open").to_dict("list") == {"A": [1.5, 1.6], "NA": [3.5, 3.6]}
    assert read_prices(path, "na").to_dict("list") == {"NA": [4.5, 4.6]}
    assert read_prices(path, ["a", "open"]).to_dict("list") == {"A": [1.5, 1.6]}


def test_two_spellings_of_a_ticker(write):
    with pytest.warns(UserWarning, match="another spelling"):
        frame = read_prices(write(LONG + "2021-03-15,a.,1.7,2.7\n"))
    assert frame["A"].tolist() == [2.5, 2.6, 2.7]
    assert list(read_prices(write(LONG.replace("NA", "a")))) == ["A", "a"]


def test_tickers_that_spell_a_field(write):
    names = ["AAA", "LOW", "BBB", "NAV", "CCC", "DDD", "NOTE"]
    assert list(read_prices(write(dated(**dict.fromkeys(names, (1.5, 1.6)))))) == names


def test_returns_span_gaps_in_each_column(write):
    path = write(dated(a=[100, None, 110, 121, None], b=[None, 50, 55, 55, 44]))
    with pytest.warns(UserWarning, match="dropped 1 missing price, the first in 'a' at 2021-03-02"):
        simple, log = read_returns(path, kind="prices", simple=True), read_returns(path, kind="PRICES")
    np.testing.assert_allclose(simple, [[10, 10], [10, 0], [np.nan, -20]])
    np.testing.assert_allclose(log, 100 * np.log1p(simple / 100))
    assert log.attrs == {
        "kind": "prices",
        "dropped": 1,
        "dropped_by_column": {"a": 1},
        "columns": {"a": "a", "b": "b"},
        "date_column": "date",
        "left_out": [],
    }


def test_returns_stand_as_they_are(write):
    path = write("date,x\n2021-03-12,(0.25%)\n2021-03-11,0.5%\n")
    assert read_returns(path)["x"].tolist() == [0.5, -0.25]
    with pytest.raises(ValueError, match="simple=True"):
        read_returns(path, simple=True)
    with pytest.raises(ValueError, match="read_returns"):
        read_prices(path)


def test_a_riskless_rate_is_not_taken_for_a_price(write):
    path = write(dated(a=[0.5, -0.7, 0.2, -0.1], b=[-0.4, 0.3, 0.9, -0.6], rf=[0.01] * 4))
    assert read_returns(path)["rf"].tolist() == [0.01] * 4
    with pytest.raises(ValueError, match="kind="):
        read_returns(path, "rf")


@pytest.mark.parametrize(
    "columns",
    [
        {"x": [0.5, 0.1, 0.9, 0.02, 0.4]},
        {"x": [1.01, 0.99, 1.02, 0.98, 1.01, 0.99]},
        {"Close": [0.5, -0.7, 0.2, -0.1]},
        {"a": [0.5, -0.7, 0.2, -0.1], "b": [100, 101, 102, 101]},
    ],
)
def test_kind_settles_what_cannot_be_told(write, columns):
    path = write(dated(**columns))
    with pytest.raises(ValueError, match="kind="):
        read_returns(path)
    assert read_returns(path, kind="returns").to_dict("list") == columns


def test_a_negative_price_does_not_make_returns(write):
    with pytest.raises(ValueError, match=r"2021-03-04 is -30\.5"):
        read_returns(write(dated(x=[20.5, 19.5, 18.5, -30.5, 17.5, 17.1, 17.2])))


def test_missing_values_at_the_ends_of_an_undated_file(write):
    with pytest.warns(UserWarning, match="dropped 2 missing returns"):
        assert read_returns(write("x\nNA\n0.1\n-0.2\n0.3\nNA\n")).to_dict("list") == {"x": [0.1, -0.2, 0.3]}


def test_a_row_count_is_not_a_series(write):
    assert list(read_returns(write("day,x\n1,0.5\n2,-0.3\n3,0.1\n"))) == ["x"]


@pytest.mark.slow
def test_import_is_light():
    code = "import sys, garchflex.readers; assert not {'numba', 'arch'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.filterwarnings("ignore:.*dropped")
def test_real_downloads(reference_folder):
    for row in pd.read_csv(reference_folder / "downloads_expected.csv").itertuples():
        path = reference_folder / "downloads" / row.file
        returns = read_returns(path)
        assert (returns.attrs["kind"] == "returns") == ("returns" in row.series)
        series = (returns if "returns" in row.series else read_prices(path)).iloc[:, 0]
        assert row.series == "second column" or series.name == row.series.split(" (")[0]
        assert series.count() == len(series) == row.values
        assert [str(day.date()) for day in series.index[[0, -1]]] == [row.first_date, row.last_date]
        assert series.iloc[[0, -1]].tolist() == pytest.approx([row.first_value, row.last_value], rel=1e-14)
