"""The public readers."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TypeVar

import pandas as pd

from garchflex.alerts.issuing import DataWarning, warn
from garchflex.alerts.record import Alert
from garchflex.inputs.dates import some_dates
from garchflex.inputs.options import check_flag, choose, one_or_several
from garchflex.readers.bar_prices import bar_prices
from garchflex.readers.frame import drop_missing
from garchflex.readers.kind import to_changes, to_returns
from garchflex.readers.series import Reader
from garchflex.readers.source import read_grid

_Found = TypeVar("_Found")


def local_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file; got a {type(path).__name__}")
    if re.match(r"[A-Za-z][\w+.-]+://", str(path)):
        raise ValueError(f"Only local files are read; download {path} first")
    return Path(path).expanduser()


def _names(column: object) -> list[str] | None:
    if column is None:
        return None
    names = list(one_or_several(column))
    if not names or not all(isinstance(name, str) for name in names):
        raise ValueError(f"column must be a heading or a list of headings; got {column!r}")
    return [str(name) for name in names]


def checked_options(
    dayfirst: bool | None, decimal: str | None, **names: object
) -> tuple[bool | None, str | None]:
    for name, value in names.items():
        if not isinstance(value, str | None):
            raise ValueError(f"{name} must be a name; got {value!r}")
    dayfirst = None if dayfirst is None else check_flag("dayfirst", dayfirst)
    return dayfirst, None if decimal is None else choose("decimal", decimal, (".", ","))


def _read(
    extract: Callable[[Reader], _Found],
    path: object,
    column: object,
    date_column: str | None,
    dayfirst: bool | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | int | None,
) -> _Found:
    file, wanted = local_path(path), _names(column)
    dayfirst, decimal = checked_options(dayfirst, decimal, date_column=date_column, encoding=encoding)
    try:
        grid = read_grid(file, encoding, sheet, decimal)
        frame = extract(Reader(grid, wanted, date_column, dayfirst, decimal))
    except ValueError as error:
        raise ValueError(f"{file}: {error}") from None
    for note in grid.notes:
        warn(note._after(f"{file}:"), DataWarning)
    return frame


def _series(reader: Reader, kind: str | None, as_returns: bool, simple: bool, path: object) -> pd.DataFrame:
    frame, picks, kind = reader.read(kind, as_returns, simple, local_path(path).stem)
    frame, dropped = drop_missing(frame, kind.removesuffix("s"), reader.notes)
    if as_returns and kind != "returns":
        if (again := frame.index.duplicated()).any():
            shared = f"several ticks share the stamp {some_dates(frame.index, again, 1)}; the last was taken"
            reader.notes.append(Alert("duplicate-stamps", shared, date=frame.index[again][0]))
            frame = frame.groupby(level=0).last()
        frame = to_returns(frame, simple) if kind == "prices" else to_changes(frame)
    frame.attrs = {"kind": kind, "dropped": sum(dropped.values()), "dropped_by_column": dropped}
    frame.attrs.update(reader.account(picks).items())
    return frame


def read_prices(
    path: str | os.PathLike[str],
    column: str | Sequence[str] | None = None,
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read prices from a CSV, Excel, Parquet, JSON or other file, as a vendor exported it.

    Parameters
    ----------
    path : str or path-like
        A local file of at most 1 GiB, packed or unpacked.
    column : str or list of str, optional
        Headings, in any letter case. In a long layout or under a two-level header, names of fields or of
        series. By default the adjusted close, else the close, else every series of a wide file.
    date_column : str, optional
        The heading of the dates, if several columns hold dates.
    dayfirst : bool, optional
        Whether 01/02/2024 is in February, if no date in the file shows it.
    decimal : {".", ","}, optional
        The decimal mark, if no number in the file shows it.
    encoding : str, optional
        The encoding of a text file. Detected by default.
    sheet : str or int, optional
        The name or position (from 0) of the sheet, or of the table in R or JSON, if there are several.

    Returns
    -------
    DataFrame
        One float column a series, oldest first. Without dates, rows keep the file's order and are numbered
        from 0. Rows with no price are dropped; a series is NaN where only others have one.
        ``attrs["dropped"]`` counts the missing prices, and ``attrs["dropped_by_column"]`` splits the count.
        ``attrs["columns"]`` gives the heading that each series came from, ``attrs["date_column"]`` that of
        the dates, and ``attrs["left_out"]`` the other columns of numbers. Ticks that share a stamp are all
        kept. Intraday stamps are on the file's clock, and ``attrs["utc_offsets"]`` holds any offsets.

    Raises
    ------
    ValueError
        If the file is damaged or ambiguous, a date has two different prices, or a price is not positive.
        The message gives the line or date, or the option that settles the matter.
    OSError
        If the file is missing or cannot be opened.
    ImportError
        If the format needs the ``excel`` or ``parquet`` extra.

    Warns
    -----
    DataWarning
        If prices are missing, or something in the file looks wrong.

    See Also
    --------
    read_returns

    Examples
    --------
    >>> from arch.data import sp500
    >>> import garchflex as gf
    >>> sp500.load().to_csv("sp500.csv")  # stands in for a download
    >>> gf.read_prices("sp500.csv").attrs["columns"]
    {'Adj Close': 'Adj Close'}
    """
    extract = partial(_series, kind="prices", as_returns=False, simple=False, path=path)
    return _read(extract, path, column, date_column, dayfirst, decimal, encoding, sheet)


def read_returns(
    path: str | os.PathLike[str],
    column: str | Sequence[str] | None = None,
    *,
    kind: str | None = None,
    simple: bool = False,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read percent log returns from a file of prices, or a file of returns as it stands.

    Parameters
    ----------
    path, column
        As in `read_prices`, but CRSP's returns come before its unadjusted prices, as do other files' own
        returns if they show a split or a dividend that the prices miss.
    kind : {"prices", "returns", "rates"}, optional
        What the file holds, if its headings and values do not show it. "rates" is for yields and spreads,
        which may be zero or negative: it gives ``r[t] - r[t-1]`` in the file's units.
    simple : bool
        Give ``100 * (p[t] / p[t-1] - 1)`` in place of ``100 * log(p[t] / p[t-1])``. Refused for a file of
        returns.
    date_column, dayfirst, decimal, encoding, sheet
        As in `read_prices`.

    Returns
    -------
    DataFrame
        One float column a series, oldest first. After a missing price, the next return of that series spans
        the gap. ``attrs["kind"]`` says what the file held, and ``attrs["dropped"]`` counts the gaps.
        ``attrs["like_rates"]`` lists any series that look like rates, but were not read as rates.

    Raises
    ------
    ValueError
        As in `read_prices`, and if prices cannot be told from returns.

    See Also
    --------
    read_prices

    Examples
    --------
    >>> from arch.data import sp500
    >>> import garchflex as gf
    >>> sp500.load().to_csv("sp500.csv")  # stands in for a download
    >>> gf.read_returns("sp500.csv").squeeze().tail(2).round(2).tolist()
    [-0.12, 0.85]
    """
    kind = None if kind is None else choose("kind", kind, ("prices", "returns", "rates"))
    extract = partial(_series, kind=kind, as_returns=True, simple=check_flag("simple", simple), path=path)
    return _read(extract, path, column, date_column, dayfirst, decimal, encoding, sheet)


def bars_by_name(
    path: Path,
    choices: Mapping[str, Sequence[str | None]],
    *,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> dict[str, pd.DataFrame]:
    """As `read_bars` for many series in one pass, each by the first `column` of its choices that has bars."""

    def extract(reader: Reader) -> dict[str, pd.DataFrame]:
        found: dict[str, pd.DataFrame] = {}
        failure, shared = None, list(reader.notes)
        for name, columns in choices.items():
            for column in columns:
                reader.wanted, reader.notes[:] = _names(column), shared
                try:
                    found[name] = bar_prices(reader, adjust=True)
                    break
                except ValueError as error:
                    failure = error
        if failure and not found:
            raise failure
        return found

    return _read(extract, path, None, date_column, dayfirst, decimal, encoding, sheet)


def read_bars(
    path: str | os.PathLike[str],
    column: str | Sequence[str] | None = None,
    *,
    adjust: bool = True,
    date_column: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    """Read one series' open, high, low and close, from any file that `read_prices` understands.

    Parameters
    ----------
    path : str or path-like
        As in `read_prices`.
    column : str or list of str, optional
        The name of the series, if the file holds several; or the headings of the open, high, low and close
        in that order, if they are not recognised; or the name and then the four headings.
    adjust : bool
        Adjust all four prices alike: by the adjusted close over the close, or by CRSP's or Compustat's
        cumulative factor. A file's own adjusted bars are read as they stand.
    date_column, dayfirst, decimal, encoding, sheet
        As in `read_prices`.

    Returns
    -------
    DataFrame
        The columns ``open``, ``high``, ``low`` and ``close``, oldest first. Rows with no price are dropped,
        and counted in ``attrs["dropped"]``; a single missing price is NaN. ``attrs["impossible"]`` lists the
        dates of impossible bars, which are left as they are. ``attrs["adjusted_by"]`` is the heading that
        scaled the prices, or None. ``attrs["alerts"]`` lists its alerts, and ``attrs["doubts"]`` the
        messages of those that warned.

    Raises
    ------
    ValueError
        As in `read_prices`, and if the file has no high and low, or several series and none is chosen.

    Warns
    -----
    DataWarning
        Of impossible bars: a high below, or a low above, another of the prices, or one that is not positive.
        Also of missing prices, and of moves the size of a split.

    See Also
    --------
    read_prices, realized.range_variance

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import garchflex as gf
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "bars.csv")
    ...     _ = path.write_text("Date,Open,High,Low,Close,Adj Close\\n2024-01-15,100,104,98,102,51\\n")
    ...     gf.read_bars(path).iloc[0].tolist()
    [50.0, 52.0, 49.0, 51.0]
    """
    extract = partial(bar_prices, adjust=check_flag("adjust", adjust))
    return _read(extract, path, column, date_column, dayfirst, decimal, encoding, sheet)
