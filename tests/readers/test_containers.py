"""Archives, Feather, Stata, JSON, R's files, OpenDocument, and quoted notices."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from garchflex.cli.source import Source
from garchflex.readers import read_bars, read_prices, source

SAMPLES = Path(__file__).parent / "samples"
DAYS = pd.bdate_range("2021-01-04", periods=8, name="Date")
CLOSES = [391.1, 392.6, 401.14, 388.62, 388.4, 390.02, 386.81, 379.29]
TABLE = pd.DataFrame({"Close": CLOSES}, DAYS)
CSV = TABLE.to_csv(lineterminator="\n")
RECORDS = [{"CLOSE": close, "date": f"{day:%F}"} for day, close in zip(DAYS, CLOSES, strict=True)]


def check(frame):
    assert list(frame.index) == list(DAYS)
    assert frame.to_numpy().tolist() == [[close] for close in CLOSES]


def saved(method, **options):
    buffer = io.BytesIO()
    method(buffer, **options)
    return buffer.getvalue()


def zipped(data, others=()):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/prices", data)
        for name in others:
            archive.writestr(name, "")
    return buffer.getvalue()


FORMS = {
    "csv": CSV.encode,
    "xlsx": lambda: saved(TABLE.to_excel, engine="openpyxl"),
    "ods": lambda: saved(TABLE.to_excel, engine="odf"),
    "parquet": lambda: saved(TABLE.to_parquet),
    "feather": lambda: saved(TABLE.reset_index().to_feather),
    "stata 114": lambda: saved(TABLE.to_stata, convert_dates={"Date": "td"}),
    "stata 118": lambda: saved(TABLE.to_stata, version=118),
    "json": lambda: json.dumps(RECORDS).encode(),
    "json in UTF-16": lambda: json.dumps(RECORDS).encode("utf-16"),
    "rds": (SAMPLES / "frame.rds").read_bytes,
}
PACKERS = [zipped, gzip.compress, bz2.compress, lzma.compress]


@pytest.mark.parametrize(
    "name", ["prices_quoted_footer.csv", "prices_csv.zip", "prices.feather", "alpha_vantage.json"]
)
def test_samples(name):
    check(read_prices(SAMPLES / name))


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
@pytest.mark.parametrize("form", FORMS)
def test_any_format_in_any_archive(write, form, pack):
    check(read_prices(write(pack(FORMS[form]()))))


@pytest.mark.parametrize("form", [form for form in FORMS if form != "csv"])
def test_a_file_cut_off(write, form):
    data = FORMS[form]()
    with pytest.raises(ValueError, match="damaged"):
        read_prices(write(data[: len(data) * 3 // 4]))


def test_an_archive_of_several_files(write):
    check(read_prices(write(zipped(CSV, ["export/", "__MACOSX/._prices", "README.txt"]))))
    with pytest.raises(ValueError, match=r"one file of data.*other\.csv"):
        read_prices(write(zipped(CSV, ["other.csv"])))


@pytest.mark.parametrize("pack", [zipped, gzip.compress, bz2.compress])
def test_the_limit_comes_before_the_memory(write, monkeypatch, pack):
    path = write(pack(b"1" * 2**23))
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    monkeypatch.setattr(source, "read_text", None)
    tracemalloc.start()
    with pytest.raises(ValueError, match="unpacks to"):
        read_prices(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2**21


@pytest.mark.parametrize("compression", ["lz4", "zstd"])
def test_the_limit_on_feather(write, monkeypatch, compression):
    path = write(saved(pd.DataFrame({"a": ["x" * 2**21]}).to_feather, compression=compression))
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="unpacks to"):
        read_prices(path)


@pytest.mark.parametrize("end", ["", "\n", ",\n"])
def test_a_quoted_notice(write, end):
    check(read_prices(write(CSV + '"Notice.\n1. As of March 31, 2022, or later.\n©2022 Ref. 12"' + end)))


@pytest.mark.parametrize("closed", ["379.29", '379.29"'])
def test_a_stray_quotation_mark(write, closed):
    with pytest.raises(ValueError, match="not closed"):
        read_prices(write(CSV.replace("388.4", '"388.4').replace("379.29", closed)))


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("table", [TABLE, TABLE.reset_index()], ids=["index", "column"])
def test_json_from_pandas(write, orient, table):
    table = TABLE.reset_index() if orient == "records" else table
    check(read_prices(write(table.to_json(orient=orient, date_format="iso"))))


@pytest.mark.parametrize(
    "content",
    [
        {"status": "ok", "result": {"values": RECORDS[::-1]}, "links": [{"rel": "next"}]},
        {"symbol": "A", "Date": [row["date"] for row in RECORDS], "Close": CLOSES},
        {"Close": {f"{day.value // 10**6}": close for day, close in zip(DAYS, CLOSES, strict=True)}},
        {row["date"]: row["CLOSE"] for row in RECORDS},
        {"meta": {"as of": "2021-01-13"}, "close": {row["date"]: row["CLOSE"] for row in RECORDS}},
    ],
)
def test_json_layouts(write, content):
    check(read_prices(write(json.dumps(content))))


def test_json_bars_and_several_tables(write):
    assert np.allclose(read_bars(SAMPLES / "alpha_vantage.json").iloc[0, :4], [391.1, 392.1, 390.1, 391.1])
    path = write(json.dumps({"a": RECORDS[:3], "b": RECORDS}))
    check(read_prices(path, sheet="B"))
    with pytest.raises(ValueError, match="choose one with sheet="):
        read_prices(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"Note": "Too many calls"}', "no table of dates.*Too many calls"),
        ('{"2021-01-04": 1.5, "2021-01-04": 2.5}', "repeated"),
        ('{"date": ["2021-01-04", "2021-01-05"], "close": [1.5]}', "same length"),
        ('{"format": "garchflex"}', "saved result"),
    ],
)
def test_json_that_is_no_table(write, text, message):
    with pytest.raises(ValueError, match=message):
        read_prices(write(text))


def test_a_saved_result_is_told_from_data(write):
    assert not Source(SAMPLES / "alpha_vantage.json").is_saved_result()
    result = {"format": "garchflex", "content": [0] * 9000}
    for sort_keys in (False, True):
        assert Source(write(json.dumps(result, sort_keys=sort_keys))).is_saved_result()


@pytest.mark.parametrize("name", ["frame", "tibble", "rownames", "xts", "tokyo", "zoo"])
def test_r_workspace(name):
    check(read_prices(SAMPLES / "workspace.rda", sheet=name))


def test_r_needs_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    with pytest.raises(ImportError, match=r"garchflex\[r\]"):
        read_prices(SAMPLES / "frame.rds")


def test_openpyxl_alone_reads_xlsx_and_its_errors(write, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    check(read_prices(write(FORMS["xlsx"]())))
    broken = TABLE.astype(object).replace(388.4, "#REF!")
    with pytest.raises(ValueError, match="#ERROR"):
        read_prices(write(saved(broken.to_excel, engine="openpyxl")))
