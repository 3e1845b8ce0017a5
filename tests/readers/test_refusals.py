"""Damaged and ambiguous files are refused, with the cause."""

import sys
import zipfile

import pytest

from garchflex.readers import read_prices, source

HEAD = "Date,Close\n2021-03-10,100.25\n2021-03-11,101.25\n2021-03-12,102.25\n"
TAIL = "\n2021-03-16,104.25\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "2021-03-15,1O3.25" + TAIL, r"'1O3.25' in 'Close' on line 5 \(2021-03-15\)"),
        (HEAD + "2021-03-15,inf" + TAIL, "not a number"),
        (HEAD + "2021-03-15,1.03.25" + TAIL, "not a number"),
        (HEAD + '2021-03-15,"103,25"' + TAIL, "line 5"),
        (HEAD + "2021-03-15,1,003.25" + TAIL, "line 5 has 3 fields"),
        (HEAD + "2021-03-15" + TAIL, "line 5 has 1 field"),
        (HEAD + "2021-02-30,103.25" + TAIL, "line 5 is not a date"),
        (HEAD + ",103.25" + TAIL, "line 5 is not a date"),
        (HEAD + '2021-03-15,"103.25' + TAIL, "line 5.*quotation"),
        (HEAD + "2021-03-15,0" + TAIL, "2021-03-15 is 0"),
        (HEAD + "2021-03-12,103.25" + TAIL, "different values for 2021-03-12"),
        (HEAD + "2021-03-12 16:00,103.25" + TAIL, "different values for 2021-03-12"),
        (HEAD.replace("2021-03-10", "2021-0x-10"), "line 2"),
        *((HEAD + stump, "cut off") for stump in ("2", "2021-03-", "2021-03-15", "2021-03-15,10")),
        *((HEAD + stump, "cut off") for stump in ("2021-03-15,103.2", '2021-03-15,"103.25')),
        ("x\n1.5\n1.6\noops\n1.7\n", "line 4"),
        ("Date,Close\n2021-03-10,100,25\n2021-03-11,101,25\n", "3 fields"),
        ("Date,Close\n13/01/2021,1.5\n01/14/2021,1.6\n", "mix day first"),
        ("Date,Close\n24/01/15,1.5\n24/01/16,1.6\n", "year may come first"),
        ("Date,Close\nweek 2,1.5\nweek 1,1.6\n", "not a date"),
        ("Date,Bid,Ask\n2021-03-10,1.5,1.6\n", "column="),
        ("Date,Close,Close\n2021-03-10,1.5,1.6\n", "2 columns are named"),
        ("Date,A,Paid,B\n2021-03-10,1.5,2021-03-11,2.5\n2021-03-11,1.6,2021-03-12,2.6\n", "date_column="),
        ("", "empty"),
        ("Date,Close\n", "no rows"),
        ("<html><body>Not found</body></html>", "web page"),
        (bytes(range(256)), "binary"),
        (b"PK\x03\x04 and no more", "damaged"),
    ],
)
def test_bad_content(write, content, message):
    with pytest.raises(ValueError, match=message):
        read_prices(write(content))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEAD + "2021-03-15,10325" + TAIL, "leaps"),
        (HEAD + "2012-03-15,103.25" + TAIL, "out of order"),
        (HEAD + "Average,101.25\n", "line 5"),
        (HEAD + "2021-03-15,103.5\n2021-03-16,104.2", "cut off"),
    ],
)
def test_suspect_content(write, content, message):
    with pytest.warns(UserWarning, match=message):
        read_prices(write(content))


def test_options_settle_ambiguity(write):
    path = write("Date;Close\n01/02/2021;1.234\n02/02/2021;1.235\n")
    with pytest.raises(ValueError, match="dayfirst="):
        read_prices(path)
    with pytest.raises(ValueError, match="decimal="):
        read_prices(path, dayfirst=True)
    assert read_prices(path, dayfirst=True, decimal=",").loc["2021-02-01", "Close"] == 1234
    assert read_prices(path, dayfirst=False, decimal=".").loc["2021-01-02", "Close"] == 1.234


@pytest.mark.parametrize(
    "option",
    [
        *({"sheet": 0}, {"dayfirst": True}, {"dayfirst": "yes"}, {"decimal": ","}, {"decimal": ";"}),
        *({"encoding": "nothing"}, {"column": "Last"}, {"column": []}, {"date_column": "Close"}),
    ],
)
def test_options_that_do_not_fit(write, option):
    with pytest.raises(ValueError, match=next(iter(option))):
        read_prices(write(HEAD), **option)


def test_paths(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_prices(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        read_prices(tmp_path)
    with pytest.raises(ValueError, match="local"):
        read_prices((tmp_path / "absent.csv").as_uri())


def test_size_limits(write, tmp_path, monkeypatch):
    monkeypatch.setattr(source, "MAX_BYTES", 1000)
    with pytest.raises(ValueError, match="limit"):
        read_prices(write(HEAD * 100))
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", " " * 5000)
    with pytest.raises(ValueError, match="unpacks"):
        read_prices(tmp_path / "book.xlsx")


def test_missing_extra(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"garchflex\[parquet\]"):
        read_prices(write(b"PAR1"))
