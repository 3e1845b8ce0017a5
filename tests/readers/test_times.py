"""Times as counts, in pieces, in other languages, and across a clock change."""

import subprocess
import sys

import pandas as pd
import pytest
from babel.dates import format_date

from garchflex.readers import read_prices
from garchflex.readers.source import read_grid

pytestmark = pytest.mark.filterwarnings("error")

DAYS = pd.bdate_range("2024-01-10", periods=5)
PRICES = [100.5, 101.5, 99.5, 102.5, 103.5]
WAYS = pytest.mark.parametrize("way", [1, -1])


def text(heading, cells, way=1):
    rows = [f"{cell},{price}\n" for cell, price in zip(cells, PRICES, strict=True)]
    return (heading and heading + "\n") + "".join(rows[::way])


def check(frame, index=DAYS):
    assert list(frame.index) == list(pd.to_datetime(index))
    assert frame.to_numpy().tolist() == [[price] for price in PRICES]


@WAYS
@pytest.mark.parametrize("heading", ["", "when,x", "Unix Timestamp,close", "closeTime,x"])
@pytest.mark.parametrize("ending", ["", ".0", ".25", "000", "000.0", "000000", "000000000"])
def test_unix_times(write, way, heading, ending):
    check(read_prices(write(text(heading, [f"{day.timestamp():.0f}{ending}" for day in DAYS], way))))


@pytest.mark.parametrize("form", ["excel", "parquet"])
@pytest.mark.parametrize("unit", [1, 1.0, 1e3, 10**9, 1e9])
def test_stored_unix_times(tmp_path, form, unit):
    table = pd.DataFrame({"x": PRICES, "k": [int(day.timestamp()) * unit for day in DAYS]})[::-1]
    path = tmp_path / ("a.xlsx" if form == "excel" else "a.parquet")
    getattr(table, f"to_{form}")(path, index=False)
    check(read_prices(path))


def test_irregular_ticks(write):
    seconds = [1704672000 + k for k in (3, 10, 47, 49, 130)]
    check(read_prices(write(text("", seconds, -1))), pd.to_datetime(seconds, unit="s"))


@pytest.mark.parametrize("heading", ["unix,Date,x", "unix,Date,Close"])
@pytest.mark.parametrize("date_column", [None, "unix", "date"])
def test_unix_times_beside_dates(write, heading, date_column):
    path = write(text(heading, [f"{day.timestamp():.0f},{day.date()}" for day in DAYS]))
    check(read_prices(path, date_column=date_column))


@pytest.mark.parametrize("heading", ["Market Cap", "z"])
@pytest.mark.parametrize(
    "amounts",
    [
        [1704672113, 1689340021, 1722000874, 1698123409, 1710456332],
        [1500000000, 1515000000, 1530000000, 1545000000, 1560000000],
        [1204672113, 1289340021, 1322000874, 1498123409, 1510456332],
    ],
)
def test_amounts_are_not_times(write, heading, amounts):
    assert read_prices(write(text(f"{heading},x", amounts)))[heading].to_dict() == dict(enumerate(amounts))


@WAYS
@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *[("year,mon,day,x", "%Y,%m,%d"), ("TAG,MONAT,JAHR,x", "%d,%m,%Y"), ("yy,mm,dd,x", "%y,%m,%d")],
        *[("", "%Y,%m,%d"), ("", "%m,%d,%Y"), ("", "%d,%m,%Y"), ("Year,Month,Day,x", "%Y,%b,%d")],
        *[("a,b,c,x", "%Y,%m,%d"), ("", "%d,%b,%Y")],
    ],
)
def test_split_dates(write, way, heading, form):
    check(read_prices(write(text(heading, DAYS.strftime(form), way))))


@WAYS
@pytest.mark.parametrize(
    ("heading", "form"),
    [
        *[("year,month,day,hour,minute,x", "%Y,%m,%d,%H,%M"), ("", "%Y,%m,%d,%H,%M"), ("", "%Y%m%d%H%M")],
        *[("<DATE>,<TIME>,<CLOSE>", "%Y%m%d,%H%M%S"), ("date,time,x", "%Y-%m-%d,%H%M")],
        *[("", "%Y%m%d,%H%M%S"), ("", "%d.%m.%Y,%H%M"), ("Date,Hour,Minute,x", "%Y-%m-%d,%H,%M")],
    ],
)
@pytest.mark.parametrize("zeros", [True, False])
def test_split_times(write, way, heading, form, zeros):
    times = pd.date_range("2024-01-15 09:00", periods=5, freq="30min")
    cells = [cell if zeros else cell.replace(",0", ",") for cell in times.strftime(form)]
    check(read_prices(write(text(heading, cells, way))), times)


def test_ambiguous_split_dates(write):
    path = write(text("", [f"{day},2,2024" for day in range(5, 10)]))
    with pytest.raises(ValueError, match="dayfirst="):
        read_prices(path)
    check(read_prices(path, dayfirst=True), pd.date_range("2024-02-05", periods=5))


MONTHS = pd.date_range("2023-09", periods=5, freq="MS")


@WAYS
@pytest.mark.parametrize("heading", ["", "Date,x"])
@pytest.mark.parametrize(
    "cells",
    [
        "Sep-23 Oct-23 Nov-23 Dec-23 Jan-24",
        "Sep-23 Okt-23 Nov-23 Dez-23 Jan-24",
        "2023.09 2023.1 2023.11 2023.12 2024.01",
        "2023.9 2023.1 2023.11 2023.12 2024.1",
        "2023.9 2023.10 2023.11 2023.12 2024.1",
    ],
)
def test_months(write, way, heading, cells):
    check(read_prices(write(text(heading, cells.split(), way))), MONTHS)


@pytest.mark.parametrize("heading", ["", "Year,Month,x"])
def test_years_and_months(write, heading):
    check(read_prices(write(text(heading, MONTHS.strftime("%Y,%m"), -1))), MONTHS)


def test_months_stored_as_floats(tmp_path):
    table = pd.DataFrame({"Date": [2023.09, 2023.1, 2023.11, 2023.12, 2024.01], "P": PRICES})
    table.to_excel(tmp_path / "a.xlsx", index=False)
    check(read_prices(tmp_path / "a.xlsx"), MONTHS)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["Jan-29", "Jan-30", "Jan-31", "Feb-01", "Feb-02"], "a day or a year"),
        (["2023.1", "2023.2", "2023.3", "2023.4", "2024.1"], "months or quarters"),
        ([f"{day} listopada 2023" for day in range(6, 11)], "October in one language and November"),
    ],
)
def test_ambiguous_months(write, cells, message):
    with pytest.raises(ValueError, match=message):
        read_prices(write(text("Date,x", cells)))


@pytest.mark.parametrize("width", ["medium", "long", "full"])
@pytest.mark.parametrize(
    "code", ["pl", "hr", "cs", "ru", "tr", "fi", "hu", "el", "es", "ca", "hi", "vi", "ar"]
)
def test_languages(write, code, width):
    days = pd.date_range("2023-08-14", periods=5, freq="30D")
    form = "d MMM y" if width == "medium" else width
    check(read_prices(write(text("Date,x", [f'"{format_date(d, form, code)}"' for d in days]))), days)


@pytest.mark.parametrize(
    ("name", "month"),
    [("Mrz", 3), ("mei", 5), ("set", 9), ("out", 10), ("gen", 1), ("Févr.", 2), ("juil", 7), ("dici", 12)],
)
def test_a_lone_western_month(write, name, month):
    path = write(text("Date,x", [f"{day} {name} 2023" for day in range(6, 11)]))
    check(read_prices(path), pd.date_range(f"2023-{month}-6", periods=5))


@pytest.mark.slow
def test_english_needs_no_locales(write):
    path = write("Copyright 2024\n" + text("Date,x", DAYS.strftime("%d %b %Y")))
    code = "import sys, garchflex as gf; gf.read_prices(sys.argv[1]); assert 'babel' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, path], check=True)


@WAYS
@pytest.mark.parametrize("step", ["1h", "30min"])
@pytest.mark.parametrize(
    ("zone", "start"), [("America/Chicago", "2023-11-05 06:00"), ("Europe/Paris", "2023-10-29 00:00")]
)
def test_the_repeated_hour(write, way, step, zone, start):
    instants = pd.date_range(start, periods=5, freq=step, tz="UTC")
    local = instants.tz_convert(zone)
    check(read_prices(write(text("Date,x", local, way))), instants)
    winter = instants.tz_localize(None) + local[-1].utcoffset()
    with pytest.warns(UserWarning, match="winter clock"):
        check(read_prices(write(text("Date,x", local.tz_localize(None), way))), winter)


def test_an_hour_repeated_on_an_ordinary_day(write):
    with pytest.raises(ValueError, match="different values"):
        read_prices(write(text("Date,x", [f"2023-11-07 0{hour}:00" for hour in (0, 1, 1, 2, 3)])))


def test_offsets_without_a_repeated_hour(write):
    times = pd.date_range("2023-03-12", periods=5, freq="1h", tz="America/New_York")
    check(read_prices(write(text("Date,x", times))), times.tz_localize(None))


def test_times_alone_are_not_prices(write):
    with pytest.raises(ValueError, match="no column holds numbers"):
        read_prices(write("1704758400\n1704672000\n1704585600\n"))


def test_series_that_only_sound_like_times(write):
    path = write("Date,Time Warner,T\n2024-01-08,100,1704672113\n2024-01-09,101,1689340021\n")
    assert read_prices(path).to_dict("list") == {"Time Warner": [100, 101], "T": [1704672113, 1689340021]}


def test_codes_are_not_times_of_day(write):
    rows = [f"2024-01-0{day},{code},1.5\n" for day in (8, 9) for code in ("0005", "0700", "1810")]
    grid = read_grid(write("d,firm,p\n" + "".join(rows)), None, None, None)
    assert list(grid.cells[1:4, 1]) == ["0005", "0700", "1810"]
