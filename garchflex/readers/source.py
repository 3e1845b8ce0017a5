"""Opening a local file as text, Excel or Parquet, told apart by content."""

import importlib
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from garchflex.inputs.options import check_count
from garchflex.inputs.words import listing, matching
from garchflex.readers.grid import Grid, make_grid
from garchflex.readers.numbers import is_number
from garchflex.readers.strict import as_transitional
from garchflex.readers.text import read_text
from garchflex.readers.times import normalise_times

MAX_BYTES = 2**30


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


def _old_excel_engine() -> str:
    """pandas deprecates xlrd, which serves only where it alone is installed."""
    return "xlrd" if find_spec("xlrd") and not find_spec("python_calamine") else "calamine"


def _read_excel(data: bytes, sheet: str | int | None, decimal: str | None) -> Grid:
    engine: Any = "openpyxl" if data.startswith(b"PK") else _old_excel_engine()
    if engine == "openpyxl":
        with _opening("an Excel workbook"), zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(part.file_size for part in archive.infolist())
            archive.getinfo("xl/workbook.xml")
        _check_size(size, "the workbook unpacks to")
    _require("python_calamine" if engine == "calamine" else engine, "excel")
    with _opening("an Excel workbook"):
        book = pd.ExcelFile(
            io.BytesIO(as_transitional(data) if engine == "openpyxl" else data), engine=engine
        )
    with book:
        names = [str(name) for name in book.sheet_names]
        if sheet is not None:
            found = matching(sheet, names) if isinstance(sheet, str) else [check_count("sheet", sheet, 0)]
            if not found or found[0] >= len(names):
                raise ValueError(f"there is no sheet {sheet!r}; the sheets are {listing(names)}")
            names = [names[found[0]]]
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


def _read_parquet(data: bytes, decimal: str | None) -> Grid:
    parquet = _require("pyarrow.parquet", "parquet")
    with _opening("a Parquet table"):
        file = parquet.ParquetFile(io.BytesIO(data))
    about = file.metadata
    unpacked = sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
    _check_size(max(unpacked, 8 * about.num_rows * about.num_columns), "the table unpacks to")
    with _opening("a Parquet table"):
        table = file.read().to_pandas()
        unnamed_count = table.index.name is None and table.index.dtype.kind in "iu"
        table = table.reset_index(drop=unnamed_count, allow_duplicates=True)
    if any(dtype.kind == "f" for dtype in table.dtypes):
        _refuse("a table that stores its numbers as numbers", decimal=decimal)
    levels = range(table.columns.nlevels)
    headings = [[str(name) for name in table.columns.get_level_values(level)] for level in levels]
    body = table.astype(object).where(table.notna(), "").to_numpy().tolist()
    grid = make_grid(headings + [[str(cell).strip() for cell in row] for row in body])
    grid.usual_decimal = "." if any(dtype.kind == "f" for dtype in table.dtypes) else None
    grid.has_header = True
    return grid


def _read_file(path: Path, encoding: str | None, sheet: str | int | None, decimal: str | None) -> Grid:
    if path.is_dir():
        raise IsADirectoryError(f"{path} is a directory, not a file")
    if not path.exists():
        raise FileNotFoundError(f"There is no file {path}")
    _check_size(path.stat().st_size, "the file has")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)  # a pipe does not tell its size beforehand
    _check_size(len(data), "the file has at least")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        _refuse("an Excel workbook", encoding=encoding)
        return _read_excel(data, sheet, decimal)
    if data.startswith(b"PAR1"):
        _refuse("a Parquet file", encoding=encoding, sheet=sheet)
        return _read_parquet(data, decimal)
    _refuse("a text file", sheet=sheet)
    return read_text(data, encoding, decimal)


def read_grid(path: Path, encoding: str | None, sheet: str | int | None, decimal: str | None) -> Grid:
    return normalise_times(_read_file(path, encoding, sheet, decimal))
