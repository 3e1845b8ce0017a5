"""The same three prices, written in many ways."""

import pandas as pd
import pytest

from garchflex.readers import read_prices

pytestmark = pytest.mark.filterwarnings("error")

DATES = pd.to_datetime(["2021-03-11", "2021-03-12", "2021-03-15"])
PRICES = [1234.5, 1240.25, 998.75]
ROWS = "2021-03-11,1234.5\n2021-03-12,1240.25\n2021-03-15,998.75\n"


def check(frame):
    assert list(frame.index) == list(DATES)
    assert frame.to_numpy().tolist() == [[price] for price in PRICES]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%y", "%d-%b-%y", "%b %d, %Y"),
        *("%A, %d %B %Y", "%d. März %Y", "%Y年%m月%d日", "%d%b%Y", "%m/%d/%Y 4:00 PM"),
        *("%Y-%m-%dT23:30:00-05:00", "%Y-%m-%d 00:00:00+0900", "%Y-%m-%dT16:00:00.000Z"),
    ],
)
def test_dates(write, form):
    rows = [f'"{date.strftime(form)}",{price}\n' for date, price in zip(DATES, PRICES, strict=True)]
    check(read_prices(write("Date,Close\n" + "".join(rows))))


@pytest.mark.parametrize(
    "cells",
    [
        ["1,234.50", "1,240.25", "998.75"],
        ["1.234,50", "1.240,25", "998,75"],
        ["1\u202f234,5 €", "1\xa0240,25 €", "998,75 €"],
        ["$1,234.5", " $1,240.25", "$ 998.75"],
        ["CHF 1'234.50", "CHF 1'240.25", "CHF 998.75"],
        ["1.2345E+03", "1240.25", "+998.75"],
    ],
)
@pytest.mark.parametrize("separator", ",;\t|")
def test_numbers(write, cells, separator):
    rows = [f'{date.date()}{separator}"{cell}"\n' for date, cell in zip(DATES, cells, strict=True)]
    check(read_prices(write(f"DATE{separator}X\n" + "".join(rows))))


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "Prices, daily\nAs of,2021-03-16\n\nDate,Close\n" + ROWS + "\nSource: made up\n",
        "sep=,\nDate,Close\n,USD\n" + ROWS.replace("\n", "\n,\n\n"),
        "2021-03-16\nDate,Close\n" + ROWS,
        "Date,Close\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
        "Date,Close\n" + ROWS + "Date,Close\n" + ROWS,
        "Date,Close\r" + ROWS.replace("\n", ",\r"),
        "Date,Close\n" + ROWS.rstrip(),
        "Date   Close\n" + ROWS.replace(",", "  "),
        "Price,Close\nTicker,AAA\nDate,\n" + ROWS,
        '"Close"\n' + ROWS.replace("1240.25", "1240.250"),
        ",date,x\n" + "".join(f"{k},{row}\n" for k, row in enumerate(ROWS.split())),
        "timestamp,x\n1615420800,1234.5\n1615507200,1240.25\n1615766400,998.75\n",
        "date,x\n44266,1234.5\n44267,1240.25\n44270,998.75\n",
        "date,x\n2021-03-11 00:00-05:00,1234.5\n2021-03-12 00:00+09:00,1240.25\n"
        "2021-03-15 23:00-04:00,998.75\n",
    ],
)
def test_layouts(write, text):
    check(read_prices(write(text)))


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *((name, "Último") for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")),
        *[("cp932", "終値"), ("gbk", "收盘价"), ("cp1251", "Цена"), ("cp949", "종가")],
    ],
)
def test_encodings(write, encoding, heading):
    frame = read_prices(write(f"Date,{heading}\n{ROWS}", encoding))
    check(frame)
    assert list(frame) == [heading]


def test_other_columns_show_the_decimal_mark(write):
    frame = read_prices(write("Date;Price;Vol.\n2021-03-11;101.250;8,73M\n2021-03-12;102.500;9,1M\n"))
    assert frame["Price"].tolist() == [101250, 102500]


def test_other_dates_show_the_order(write):
    path = write("Date,Expiry,Close\n01/02/2021,19/03/2021,5.5\n02/02/2021,19/03/2021,5.6\n")
    assert read_prices(path).index[0] == pd.Timestamp("2021-02-01")


def test_intraday_data_keep_their_times(write):
    path = write("Date,Time,Close\n2021-03-11,09:30,5.5\n2021-03-11,09:35,5.6\n2021-03-11,09:40,5.7\n")
    assert read_prices(path).index[1] == pd.Timestamp("2021-03-11 09:35")


@pytest.mark.parametrize("text", ["x\n1234,5\n1240,25\n998,75\n", "1234.5\n1240.25\n998.75\n"])
def test_no_dates(write, text):
    assert read_prices(write(text)).iloc[:, 0].to_dict() == dict(enumerate(PRICES))


def test_undated_prices_are_not_taken_for_day_counts(write):
    assert read_prices(write("a,b\n42141.0,5.5\n42419.0,5.6\n41773.0,5.4\n")).shape == (3, 2)


def test_excel(tmp_path):
    pytest.importorskip("openpyxl")
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["made up"]}).to_excel(book, sheet_name="Notes")
        table = pd.DataFrame({"Date": DATES, "Close": PRICES, "Open": [1.234, 1.235, 1.236]})
        table.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
    check(read_prices(path, sheet="data"))
    assert read_prices(path, "open", sheet=1)["Open"].tolist() == [1.234, 1.235, 1.236]
    check(read_prices(path))
    with pd.ExcelWriter(path, mode="a") as book:
        table.to_excel(book, sheet_name="More")
    with pytest.raises(ValueError, match="sheet="):
        read_prices(path)
    with pytest.raises(ValueError, match="decimal= has no meaning"):
        read_prices(path, sheet=1, decimal=",")


def test_parquet(tmp_path):
    pytest.importorskip("pyarrow")
    path = tmp_path / "table.parquet"
    table = pd.DataFrame({("Close", "A"): PRICES, ("Open", "A"): 1.234}, DATES.tz_localize("Asia/Tokyo"))
    table.to_parquet(path)
    check(read_prices(path))
    assert read_prices(path, "open").iloc[0, 0] == 1.234
