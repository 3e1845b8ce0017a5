"""Opening a local file in any of the formats, which are told apart by content."""

import bz2
import gzip
import importlib
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchflex.inputs.options import check_count
from garchflex.inputs.words import listing, matching
from garchflex.readers.grid import Grid, make_grid
from garchflex.readers.json_tables import json_tables, parse_json
from garchflex.readers.numbers import is_number
from garchflex.readers.r_tables import r_tables
from garchflex.readers.text import read_text
from garchflex.readers.times import normalise_times

MAX_BYTES = 2**30
_STREAMS: dict[bytes, Any] = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ\0": lzma}
_ZIP = b"PK\x03\x04"
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"}
_NOT_DATA = re.compile(r"(.*/)?(\..*|(read_?me|licen[cs]e)[^/]*|.*\.(pdf|html?|md)|)", re.IGNORECASE)


def _check_size(size: int, what: str) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"{what} {size:,} bytes, beyond the limit of {MAX_BYTES:,}; split it into parts")


def _require(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise ImportError(f'Reading this file needs {module}: pip install "garchflex[{extra}]"') from None


def _refuse(form: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name}= has no meaning for {form}; leave it out")


@contextmanager
def _opening(form: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # each engine has its own exceptions for a damaged file
        raise ValueError(f"the file is damaged, or is not {form} ({error})") from error


def _spell(cell: object) -> str:
    """A stored value as text. Fractions get no decimal mark, so they are right whichever the text uses."""
    if isinstance(cell, float) and np.isfinite(cell):
        exact = Decimal(repr(cell))
        exponent = int(exact.as_tuple().exponent)
        return f"{int(exact.scaleb(-exponent))}e{exponent}"
    return str(cell).strip()


def _has_data(sheet: pd.DataFrame) -> bool:
    """Whether a sheet is more than a page of notes: two of its rows hold numbers."""
    rows = (row for row in sheet.to_numpy() if any(is_number(_spell(cell)) for cell in row))
    return len(list(islice(rows, 2))) == 2


def _named(sheet: str | int, names: list[str]) -> str:
    found = matching(sheet, names) if isinstance(sheet, str) else [check_count("sheet", sheet, 0)]
    if not found or found[0] >= len(names):
        raise ValueError(f"there is no sheet {sheet!r}; the sheets are {listing(names)}")
    return names[found[0]]


def _read_excel(data: bytes, sheet: str | int | None, decimal: str | None) -> Grid:
    engine: Any = "calamine"
    if data.startswith(_ZIP):
        with _opening("an Excel workbook"):
            archive = zipfile.ZipFile(io.BytesIO(data))
        _check_size(sum(part.file_size for part in archive.infolist()), "the workbook unpacks to")
        # calamine reads an error such as #REF! as an empty cell, so it gets only what openpyxl cannot read.
        with _opening("an Excel workbook"):
            is_xlsx = "xl/workbook.xml" in archive.namelist()
            if is_xlsx and b"purl.oclc.org/ooxml/spreadsheetml" not in archive.read("xl/workbook.xml"):
                engine = "openpyxl"
    _require("python_calamine" if engine == "calamine" else engine, "excel")
    with _opening("an Excel workbook"):
        book = pd.ExcelFile(io.BytesIO(data), engine=engine)
    with book:
        names = [str(name) for name in book.sheet_names]
        if sheet is not None:
            names = [_named(sheet, names)]
        with _opening("an Excel workbook"):
            tables = pd.read_excel(book, names, header=None, dtype=object, na_filter=False)
    filled = [name for name in names if _has_data(tables[name])]
    if len(filled) > 1:
        raise ValueError(f"the workbook has the sheets {listing(filled)}; choose one with sheet=")
    rows = tables[(filled or names)[0]].to_numpy().tolist()
    if not any(isinstance(cell, str) and is_number(cell) for row in rows for cell in row):
        _refuse("a sheet that stores its numbers as numbers", decimal=decimal)
    # pandas gives NaN for an error cell such as #DIV/0!, and "" for an empty one.
    return make_grid([["#ERROR" if cell != cell else _spell(cell) for cell in row] for row in rows])


def _parquet(data: bytes) -> Any:
    parquet = _require("pyarrow.parquet", "parquet")
    with _opening("a Parquet table"):
        file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    _check_size(max(unpacked, 8 * about.num_rows * about.num_columns), "the table unpacks to")
    with _opening("a Parquet table"):
        return file.read().to_pandas()


def _feather(data: bytes) -> Any:
    ipc = _require("pyarrow.ipc", "parquet")
    # pyarrow tells no size beforehand, but each buffer states its own just before its LZ4 or Zstandard frame.
    frames = re.finditer(rb"\0\0(\x04\x22\x4d\x18|\x28\xb5\x2f\xfd)", data)
    sizes = (int.from_bytes(data[frame.start() - 6 : frame.start()], "little") for frame in frames)
    _check_size(sum(sizes), "the table unpacks to")
    with _opening("a Feather table"):
        table = ipc.open_file(data).read_all()
    _check_size(8 * table.num_rows * table.num_columns, "the table unpacks to")
    with _opening("a Feather table"):
        return table.to_pandas()


def _stata(data: bytes) -> Any:
    with _opening("a Stata table"):
        return pd.read_stata(io.BytesIO(data))


def _one_table(tables: dict[str, pd.DataFrame], sheet: str | int | None) -> pd.DataFrame:
    if sheet is None and len(tables) > 1:
        raise ValueError(f"the file holds the tables {listing(tables)}; choose one with sheet=")
    return tables[_named(0 if sheet is None else sheet, list(tables))]


def _read_r(data: bytes, sheet: str | int | None, decimal: str | None) -> Grid:
    rdata = _require("rdata", "r")
    with _opening("R data"):
        tables = dict(r_tables(rdata, data))
    if not tables:
        raise ValueError("the R file holds no data frame, xts or zoo series")
    return _table_grid(_one_table(tables, sheet), decimal)


def _read_json(data: bytes, encoding: str | None, sheet: str | int | None, decimal: str | None) -> Grid:
    with _opening("a JSON table"):
        whole = parse_json(data if encoding is None else data.decode(encoding).lstrip("\ufeff"))
        is_result = isinstance(whole, dict) and whole.get("format") == "garchflex"
        tables = {} if is_result else dict(json_tables(whole))
    if is_result:
        raise ValueError("the file is a saved result, not data; open it with gf.load")
    if not tables:
        raise ValueError(f"the JSON holds no table of dates; the download may have failed: {whole!r:.200}")
    grid = _table_grid(_one_table(tables, sheet), decimal)
    grid.usual_decimal = "."
    return grid


def _table_grid(table: pd.DataFrame, decimal: str | None) -> Grid:
    unnamed_count = table.index.name is None and table.index.dtype.kind in "iu"
    table = table.reset_index(drop=unnamed_count, allow_duplicates=True)
    if has_floats := any(dtype.kind == "f" for dtype in table.dtypes):
        _refuse("a table that stores its numbers as numbers", decimal=decimal)
    levels = range(table.columns.nlevels)
    headings = [[str(name) for name in table.columns.get_level_values(level)] for level in levels]
    body = table.astype(object).where(table.notna(), "").to_numpy().tolist()
    grid = make_grid(headings + [[str(cell).strip() for cell in row] for row in body])
    grid.usual_decimal = "." if has_floats else None
    grid.has_header = True
    return grid


def _unpacked(data: bytes) -> bytes | None:
    """The one file inside a compressed one. None for other data, and for a workbook."""
    if codec := next((codec for start, codec in _STREAMS.items() if re.match(start, data)), None):
        with _opening("a compressed file"), codec.open(io.BytesIO(data)) as stream:
            size = stream.seek(MAX_BYTES + 1)  # unpacks piece by piece, and keeps nothing
        _check_size(size, "the file unpacks to at least")
        with _opening("a compressed file"):
            return bytes(codec.decompress(data))
    if not data.startswith(_ZIP):
        return None
    with _opening("a zip archive or an Excel workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if _WORKBOOK_PARTS & set(archive.namelist()):
        return None
    parts = [part for part in archive.infolist() if not _NOT_DATA.fullmatch(part.filename)]
    if len(parts) != 1:
        names = listing(archive.namelist())
        raise ValueError(f"the archive must hold one file of data, but has {names}; unpack the one to read")
    _check_size(parts[0].file_size, "the file unpacks to")
    with _opening("a zip archive without a password"), archive.open(parts[0]) as stream:
        return stream.read(parts[0].file_size)


def _read_file(path: Path, encoding: str | None, sheet: str | int | None, decimal: str | None) -> Grid:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a directory, not a file")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}")
    _check_size(path.stat().st_size, "the file has")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # a pipe does not tell its size beforehand
    _check_size(len(data), "the file has at least")
    for _ in range(3):  # an .rds in a zip is packed twice
        if (inner := _unpacked(data)) is None:
            break
        data = inner
    if data.startswith((_ZIP, b"\xd0\xcf\x11\xe0")):
        _refuse("an Excel workbook", encoding=encoding)
        return _read_excel(data, sheet, decimal)
    for start, form, read in (
        (rb"PAR1", "a Parquet file", _parquet),
        (rb"ARROW1\0", "a Feather file", _feather),
        (rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "a Stata file", _stata),
    ):
        if re.match(start, data):
            _refuse(form, encoding=encoding, sheet=sheet)
            return _table_grid(read(data), decimal)
    if re.match(rb"RD[XAB][23]\n|X\n\0\0\0[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}", data):
        _refuse("an R file", encoding=encoding)
        return _read_r(data, sheet, decimal)
    # In any of the Unicode encodings, with or without a byte order mark.
    if re.match(rb'\s*[{\[]\s*["{\[\]}]', data[:1000].translate(None, b"\0\xef\xbb\xbf\xfe\xff")):
        return _read_json(data, encoding, sheet, decimal)
    _refuse("a text file", sheet=sheet)
    return read_text(data, encoding, decimal)


def read_grid(path: Path, encoding: str | None, sheet: str | int | None, decimal: str | None) -> Grid:
    return normalise_times(_read_file(path, encoding, sheet, decimal))
