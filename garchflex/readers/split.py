"""Dates and times of day that are split over columns, or written as bare numbers."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from garchflex.inputs.words import FIELDS, plain, role
from garchflex.readers.dates import MONTHS, full_year, is_date
from garchflex.readers.grid import Cells, Grid
from garchflex.readers.languages import in_english
from garchflex.readers.months import runs_monthly
from garchflex.readers.survey import Column

_NAMES = {
    "year": "years?|yr|yyyy|yy|y|jahr|annee|an|ano|anno|jaar|rok|год|年|년",
    "month": "months?|mon|mo|mth|mnth|mm|m|monat|mois|mes|mese|maand|miesiac|месяц|月|월",
    "day": "days?|dy|dd|d|dom|day of month|tag|jour|dia|giorno|dag|dzien|день|日|일",
    "hour": "hours?|hr|hh|h|stunde|heure|hora|ora|uur|час|時|时|시",
    "minute": "minutes?|min|mi|mn|mm|m|minut[oi]|минута|分|분",
    "second": "seconds?|sec|ss|s|sekunde|seconde|segundo|秒|초",
}
_PARTS = {part: re.compile(names) for part, names in _NAMES.items()}
_CLOCK = re.compile(r"(\w+ )?(time|hhmm|hhmmss|tm)( (of day|utc|gmt|local|[a-z]{1,2}t|hhmm|hhmmss))?")
_WHOLE = re.compile(r"(\d{1,9})(?:\.0+)?")
_SMALL = re.compile(r"\d\d?(\.0+)?")
_YEAR = re.compile(r"(1[789]|20)\d\d(\.0+)?")


def _digits(cells: Cells) -> list[str]:
    return [found[1] if (found := _WHOLE.fullmatch(cell)) else "" for cell in cells]


def _padded(cells: Cells) -> list[str]:
    """Whole numbers in two digits or more. Empty cells stay empty."""
    pairs = zip(cells, _digits(cells), strict=True)
    return [(digits or cell).zfill(2) if cell else "" for cell, digits in pairs]


def _wholes(cells: Cells, low: int, high: int) -> list[int] | None:
    """The cells as integers, if all are within the bounds."""
    numbers = [int(digits or -1) for digits in _digits(cells)]
    return numbers if numbers and low <= min(numbers) and max(numbers) <= high else None


def _ordered(keys: list[tuple[int, int]]) -> bool:
    rises = [a < b for a, b in pairwise(dict.fromkeys(keys))]
    return bool(rises) and not 0.05 < sum(rises) / len(rises) < 0.95


def _is_free(column: Column) -> bool:
    return role(column.heading) not in (*FIELDS, "key")


def _remove(grid: Grid, positions: list[int]) -> None:
    grid.widths = grid.widths - np.searchsorted(sorted(positions), grid.widths)
    grid.cells = np.delete(grid.cells, positions, axis=1)


def _named_parts(row: Cells, wanted: Sequence[str]) -> dict[str, int]:
    words = [plain(cell) if len(cell) < 20 else "" for cell in row]
    found: dict[str, int] = {}
    for part in wanted:
        for k, word in enumerate(words):
            # M and S are also tickers, so a lone letter counts only beside another part.
            beside = len(word) > 1 or not found or {k - 1, k + 1, k - 2} & set(found.values())
            if part not in found and k not in found.values() and beside and _PARTS[part].fullmatch(word):
                found[part] = k
    return found


def _unnamed_clock(grid: Grid, rows: list[int], keys: Sequence[object], start: int) -> dict[str, int]:
    """The columns of hours, minutes and seconds from `start`, as far as the rows need them to differ."""
    found: dict[str, int] = {}
    for k, (part, high) in enumerate((("hour", 23), ("minute", 59), ("second", 59)), start):
        if k >= grid.cells.shape[1] - 1 or not _is_free(Column(grid.cells[:, k])):
            break
        numbers = _wholes(grid.cells[rows, k], 0, high)
        if numbers is None or (
            len(set(keys)) == len(keys) and any(numbers) and not (found and len(set(numbers)) == 1)
        ):
            break
        keys = list(zip(keys, numbers, strict=True))
        found[part] = k
    return found


def _month_numbers(cells: Cells) -> list[int] | None:
    if numbers := _wholes(cells, 1, 12):
        return numbers
    names = {cell: MONTHS.get(cell.lower().rstrip("."), 0) for cell in set(cells)}
    return [names[cell] for cell in cells] if names and all(names.values()) else None


def _unnamed_parts(grid: Grid, columns: list[Column], k: int) -> dict[str, int]:
    """The parts around a column of years, told by their values."""
    rows = [row for row, digits in enumerate(_digits(columns[k].cells)) if len(digits) == 4]
    years, width = _wholes(grid.cells[rows, k], 1700, 2100), len(columns)
    if years is None or len(rows) < 2:
        return {}
    for m, d in ((k + 1, k + 2), (k - 1, k - 2), (k - 2, k - 1), (k + 1, None), (k - 1, None)):
        used = [k, m] if d is None else [k, m, d]
        if min(used) < 0 or max(used) >= width or len(used) == width:
            continue
        months = _month_numbers(grid.cells[rows, m])
        days = [1] * len(rows) if d is None else _wholes(grid.cells[rows, d], 1, 31)
        if not months or not days or not all(_is_free(columns[j]) for j in used):
            continue
        counts = [12 * year + month for year, month in zip(years, months, strict=True)]
        keys = list(zip(counts, days, strict=True))
        if d is None:
            quarters = max(months) <= 4 and (len(set(years)) > 1 or columns[m].words.startswith(("q", "tri")))
            if not quarters and len(set(counts)) > 2 and _ordered(keys) and runs_monthly(counts):
                return {"year": k, "month": m}
            continue
        if d > k and len(set(counts)) == len(counts) > 3 and min(days) < 24 and max(days) - min(days) > 4:
            continue  # one row a month, and small numbers that are data
        clock = _unnamed_clock(grid, rows, keys, max(used) + 1)
        if _ordered(keys) or (clock and len(set(keys)) == 1):
            if d < k and all(_digits(grid.cells[rows, m])):  # day and month in an order still to be told
                return {"year": k, "first": k - 2, "next": k - 1} | clock
            return {"year": k, "month": m, "day": d} | clock
    return {}


def _date_parts(grid: Grid, columns: list[Column]) -> tuple[int | None, dict[str, int]]:
    for header, row in enumerate(grid.cells[:30]):
        if any(
            _PARTS["year"].fullmatch(plain(cell)) for cell in row if len(cell) < 9 and not cell[:1].isdigit()
        ):
            parts = _named_parts(row, list(_PARTS))
            if "month" in parts:
                parts = {p: k for p, k in parts.items() if p in ("year", "month") or _is_small(columns[k])}
                if "day" not in parts:
                    break
                return header, parts if "hour" in parts else {p: parts[p] for p in ("year", "month", "day")}
    else:
        header, parts = -1, {}
    for k, column in enumerate(columns):
        if column.mostly(_YEAR.fullmatch) and (found := _unnamed_parts(grid, columns, k)):
            return None, found
    return (header, {p: parts[p] for p in ("year", "month")}) if header >= 0 else (None, {})


def _is_small(column: Column) -> bool:
    return column.mostly(_SMALL.fullmatch)


def merge_date_parts(grid: Grid, columns: list[Column]) -> bool:
    """Join a year, a month and whatever goes with them into one column, in place of the leftmost."""
    header, parts = _date_parts(grid, columns)
    if not parts:
        return False
    years = _digits(grid.cells[:, parts["year"]])
    sizes = (4,) if header is None else (2, 4)
    rows = [r for r, year in enumerate(years) if len(year) in sizes and (header is None or r > header)]
    if not rows:
        return False
    values = {part: _padded(grid.cells[rows, k]) for part, k in parts.items()}
    names = {name for name in values.get("month", []) if name and not name.isdecimal()}
    english = {f"{name} 2000": name for name in names}
    if not all(name.lower() in MONTHS for name in names):
        english = in_english(english)
    numbers = {cell[:-5]: f"{MONTHS[name[:3].lower()]:02}" for cell, name in english.items()}
    target, *rest = sorted(parts.values())
    for row, cells in zip(rows, zip(*values.values(), strict=True), strict=True):
        part = dict(zip(values, cells, strict=True))
        year = full_year(part["year"])
        if "first" in part:
            text = f"{part['first']}/{part['next']}/{year}"
        else:
            text = f"{year}-{numbers.get(part['month'], part['month'])}-{part.get('day', '01')}"
        if "hour" in part:
            text += f" {part['hour']}:{part.get('minute', '00')}:{part.get('second', '00')}"
        grid.cells[row, target] = text
    merged = set(rows)
    for row in range(len(years)):  # the heading, also where joined files repeat it
        cells_of_row = grid.cells[row, [target, *rest]] if row not in merged else [""]
        if all(cell and not re.search(r"\d\d", cell) for cell in cells_of_row):
            grid.cells[row, target] = cells_of_row[0] if role(cells_of_row[0]) == "date" else "Date"
    _remove(grid, rest)
    return True


def _clocks(digits: list[str], width: int) -> list[str | None]:
    full = [text.zfill(width).ljust(6, "0") if text else "99" for text in digits]
    return [
        f"{t[:2]}:{t[2:4]}:{t[4:6]}" + (f".{t[6:]}" if width > 6 else "")
        if t[:2] < "24" and t[2] < "6" and t[4] < "6"
        else None
        for t in full
    ]


def rewrite_clock(grid: Grid, columns: list[Column], date: int) -> None:
    """Spell as 09:30:00 the time beside a date: 93000, 930, or an hour and a minute in two columns."""
    candidates = [
        k
        for k, column in enumerate(columns)
        if k != date
        and not column.dated
        and column.mostly(_WHOLE.fullmatch)
        and (_is_clock(column) or (k == date + 1 and _is_free(column)))
    ]
    if not candidates or len(columns) < 3:
        return
    k = next((k for k in candidates if _is_clock(columns[k])), candidates[0])
    named = _is_clock(columns[k])
    known = {cell: is_date(cell, True) for cell in set(columns[date].cells)}
    rows = [row for row, cell in enumerate(columns[date].cells) if known[cell]]
    days, digits = list(grid.cells[rows, date]), _digits(grid.cells[rows, k])
    repeats = len(set(days)) < len(days)
    longest = max(map(len, digits), default=0)
    if not longest or not (named or repeats):
        return
    rest: list[int] = []
    if longest <= 2:
        if named and not _PARTS["hour"].fullmatch(columns[k].words) and len(set(days)) == 1:
            return
        parts = _unnamed_clock(grid, rows, days, k)
        if named:
            parts = _named_parts(np.array([c.heading for c in columns], object), ("hour", "minute", "second"))
            parts = {p: j for p, j in parts.items() if _is_small(columns[j])} | {"hour": k}
        elif columns[k].heading or not (len(parts) > 1 or "0" in {text[0] for text in digits if text}):
            return  # small numbers may as well name series
        rest = [parts[p] for p in ("minute", "second") if p in parts and "minute" in parts]
        pieces = zip(digits, *(_digits(grid.cells[rows, j]) for j in rest), strict=True)
        digits = ["".join(text.zfill(2) for text in texts) if all(texts) else "" for texts in pieces]
        width = 2 + 2 * len(rest)
    elif longest <= 4 and "ss" not in columns[k].words:
        minutes = all(text.endswith("00") or text == "0" for text in digits)
        width = 6 if minutes and max(map(int, digits)) > 2400 else 4  # HHMMSS just after midnight, or HHMM
    else:
        width = 6 if longest <= 6 else 9
    clocks = _clocks(digits, width)
    if None in clocks:
        if named and repeats and 2 * clocks.count(None) < len(clocks):
            row = rows[clocks.index(None)]
            raise ValueError(f"{grid.cells[row, k]!r} on line {grid.lines[row]} is not a time of day")
        return
    if named or _ticks(days, digits, width):
        grid.cells[rows, k] = clocks
        _remove(grid, rest)


def _is_clock(column: Column) -> bool:
    words = column.words
    return role(column.heading) == "time" or bool(
        _CLOCK.fullmatch(words) or (words != "h" and _PARTS["hour"].fullmatch(words))
    )


def _ticks(days: list[str], digits: list[str], width: int) -> bool:
    """Whether numbers without a telling heading run through each day as times do, and not as codes."""
    full = [text.zfill(width).ljust(6, "0") for text in digits]
    seconds = np.array([3600 * int(t[:2]) + 60 * int(t[2:4]) + int(t[4:6]) for t in full])
    steps = np.diff(seconds)[[a == b for a, b in pairwise(days)]]
    steps, distinct = steps[steps != 0], len(set(digits))
    if distinct < 3 or len(set(steps > 0)) != 1:
        return False
    # Codes of securities also rise within a day, but unevenly, and they recur from day to day.
    bar = int(np.median(abs(steps)))
    even = bar > 0 and bar % 60 == 0 and np.mean(abs(steps) == bar) >= 0.6
    by_bar = even and (bar > 60 or distinct >= 20 or seconds.min() % 1800 <= 60)
    by_trade = distinct >= 20 and len(set(days)) > 1 and distinct > 0.75 * len(digits)
    return bool(by_bar or by_trade)
