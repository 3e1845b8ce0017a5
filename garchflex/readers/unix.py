"""Columns of Unix times, told from volumes and market values by their heading and their rhythm."""

import re
import time
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.inputs.words import FIELDS, PRICES, role
from garchflex.readers.dates import parse_dates
from garchflex.readers.survey import Column, is_numeric

_TIMELY = re.compile(r"time|stamp|epoch|unix|posix|\b(dates?|utc|gmt)\b|\w at$|zeit|时间|時間|время")
_AMOUNT = re.compile(
    r"vol|\bcap|cap\b|\b(mv|me|aum|tvl|qty|quantity|shares?|shrout"
    r"|supply|amount|assets|turnover|market value)\b"
)
_HOUR, _DAY = 3600, 86400
# The usual lengths of a bar, in seconds.
_BARS = [1, 5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1800]
_BARS += [_HOUR * hours for hours in (1, 2, 4, 6, 8, 12, 24, 168)]


class _Times(NamedTuple):
    rows: NDArray[np.intp]
    micros: NDArray[np.int64]


def _number(cell: str) -> int | Decimal | None:
    if not is_numeric(cell):
        return None
    try:
        return int(cell) if cell.isdecimal() else Decimal(cell.replace(",", "."))
    except InvalidOperation:  # thousands marks, which no time has
        return None


def _unit(number: int | Decimal) -> int | None:
    """The counts in a second that put a number between 1979 and 2065."""
    for unit in (1, 10**3, 10**6, 10**9):
        if number < 3 * 10**9 * unit:
            return unit if number >= 3 * 10**8 * unit else None
    return None


def _read(column: Column) -> _Times | None:
    if 5 * sum(bool(_unit(_number(cell) or 0)) for cell in column.sample) < max(len(column.sample), 1):
        return None
    numbers = {row: n for row, cell in enumerate(column.cells) if (n := _number(cell)) is not None}
    units = {row: unit for row, number in numbers.items() if (unit := _unit(number))}
    # A few strays are damage, to be refused by line. More are a history that begins before 1979.
    if len(numbers) - len(units) > 2:
        unit = _unit(max(abs(int(number)) for number in numbers.values()))
        if unit is None:
            return None
        units = dict.fromkeys(numbers, unit)
    micros = [int(numbers[row] * 10**6 // unit) for row, unit in units.items()]
    return _Times(np.fromiter(units, np.intp), np.array(micros, np.int64))


def _keeps_time(micros: NDArray[np.int64], irregular: bool, first: bool) -> bool:
    """Whether the numbers move as a clock does. With `irregular`, ticks in order are enough."""
    seconds = pd.unique(micros) / 1e6
    if len(seconds) < 2 or seconds.max() > time.time() + 3660 * _DAY:
        return False
    gaps = np.diff(np.sort(seconds))
    if any(np.mean(np.abs(gaps - bar) <= bar / 10**4) >= 0.4 for bar in _BARS) and (first or len(gaps) > 1):
        return True
    rises = np.mean(np.diff(seconds) > 0)
    if 0.05 < rises < 0.95 or not (seconds % 10**5).any():
        return False
    if np.mean(gaps % _HOUR == 0) >= 0.9 and np.median(gaps) <= 366 * _DAY:
        return True
    # A day is 0.005% of a Unix time: an amount seldom moves so little, and always the same way.
    longest = 35 if len(gaps) >= 7 else 4
    return bool(irregular and len(gaps) > 1 and np.median(gaps) <= longest * _DAY)


def _dates_beside(times: _Times, dates: Column) -> pd.DatetimeIndex | None:
    """The written dates of the same rows, if the times are within a day of them."""
    cells = list(dates.cells[times.rows])
    for dayfirst in (None, True, False):
        with suppress(ValueError):
            found = parse_dates(cells, list(times.rows), dayfirst, [])
            if (np.abs(found.as_unit("us").asi8 - times.micros) < 1.5e6 * _DAY).all():
                return found
    return None


def rewrite_unix_times(columns: list[Column]) -> None:
    dates = next((column for column in columns if column.dated), None)
    found: dict[Column, _Times] = {}
    for column in columns:
        if column.dated or not any(len(cell) > 6 and _unit(_number(cell) or 0) for cell in column.sample):
            continue
        meaning = role(column.heading)
        timely = meaning in ("date", "time") or _TIMELY.search(column.words)
        if _AMOUNT.search(column.words) or (not timely and meaning in (*FIELDS, "key")):
            continue
        times = _read(column)
        if times and (
            timely
            or _keeps_time(times.micros, dates is None, column is columns[0])
            or (dates and _dates_beside(times, dates) is not None)
        ):
            found[column] = times
    if not found:
        return
    main = dates or next((c for c in found if role(c.heading) in ("date", "time")), None)
    priced = any(role(c.heading) in PRICES for c in columns if c not in found and not c.dated)
    for column, times in found.items():
        written = _dates_beside(times, dates) if dates else None
        same = written is not None and (written.as_unit("us").asi8 == times.micros).all()
        if main and column is not main and priced and role(column.heading) not in PRICES and not same:
            continue  # never chosen as a series, so there is no need to ask which dates are meant
        moments = times.micros.astype("datetime64[us]")
        if dates and written is not None and written.nunique() == len(set(times.micros)):
            column.cells[times.rows] = dates.cells[times.rows]  # so that the two are not seen to differ
        else:
            whole = not (times.micros % 10**6).any()
            column.cells[times.rows] = np.datetime_as_string(moments, "s" if whole else "us", "UTC").tolist()
        column.forget()


def rewrite_compact_hours(column: Column) -> None:
    """2024010809 and 202401080930, which are as large as Unix times but are none."""
    form = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([01]\d|2[0-3])([0-5]\d)?")
    if not column.sample or not all(map(form.fullmatch, column.sample)) or _AMOUNT.search(column.words):
        return
    found = {cell: form.fullmatch(cell) for cell in column.cells if len(cell) > 6 and is_numeric(cell)}
    spellings = {cell: f"{m[1]}-{m[2]}-{m[3]} {m[4]}:{m[5] or '00'}" for cell, m in found.items() if m}
    if len(spellings) == len(found) > 1:
        column.rewrite(spellings)
