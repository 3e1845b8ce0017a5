"""Finding the table in a grid: its dates, its headings, and the titles and footers around it."""

import re
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from garchflex.alerts.record import Alert
from garchflex.inputs.words import FIELDS, listing, matching, plain, role, squeezed
from garchflex.readers.dates import is_date, resembles_date, split_time
from garchflex.readers.grid import Cells, Grid, sample
from garchflex.readers.numbers import is_missing, is_number


@dataclass
class Table:
    cells: Cells
    lines: NDArray[np.int_]
    headings: list[str]
    tickers: list[str] | None  # the second level of a header with two
    date: int | None
    other_dates: list[int]
    time: int | None
    numeric: list[int]
    open_ended: bool

    def name(self, k: int) -> str:
        """A column's heading, or else its place."""
        return str(self.headings[k]) or f"column {k + 1}"


def _present(cells: Cells, size: int) -> list[str]:
    found = [cell for cell in sample(cells, size) if not is_missing(cell)]
    if len(found) >= size / 2:
        return found
    return sample(np.array([cell for cell in cells[cells != ""] if not is_missing(cell)], dtype=object), size)


def holds_dates(cells: Cells, counts: bool = False) -> bool:
    telling = [cell for cell in _present(cells, 20) if re.search(r"\d", cell)]
    if telling and not counts and all(re.fullmatch(r"-?\d*[.,]\d+", cell) for cell in telling):
        return False
    dates = [cell for cell in telling if is_date(cell, counts)]
    # A volume or a price can spell a date by accident, but not throughout.
    return len(dates) > (0.6 if all(map(str.isdigit, dates)) else 0.3) * len(telling)


def holds_numbers(cells: Cells) -> bool:
    return any(is_number(cell.rstrip("KMB")) for cell in _present(cells, 20))


def counts_rows(cells: Cells, latest_start: float = 2) -> bool:
    """Whether a column only numbers the rows, upwards."""
    whole = all(map(str.isdecimal, cells))
    return bool(whole and float(cells[0]) <= latest_start and (np.diff(cells.astype(float)) == 1).all())


def _date_columns(grid: Grid, date_column: str | None) -> list[int]:
    """The columns of dates, with the one that the user named in front."""
    columns = grid.cells.T
    found = [k for k, cells in enumerate(columns) if holds_dates(cells)]
    if date_column is not None:
        for row in grid.cells[:200]:
            for k in matching(date_column, list(row)):
                if not holds_dates(columns[k], counts=True):
                    raise ValueError(f"date_column={date_column!r} does not hold dates in a known spelling")
                return [k, *(other for other in found if other != k)]
        raise ValueError(f"there is no column {date_column!r} for date_column=")
    if found:
        return found
    for k, cells in enumerate(columns):
        titles = [cell for cell in cells[:30] if role(cell) in ("date", "time")]
        months = (
            k == 0 and len(columns) > 1 and sum(len(c) == 6 and c.isdigit() for c in cells) > len(cells) / 2
        )
        if (titles or months) and holds_dates(cells, counts=True):
            return [k]
    return []


def _body(grid: Grid, date: int | None) -> tuple[int, int]:
    """The first row of data, and the row after the last."""
    counts = date is not None and not holds_dates(grid.cells[:, date])

    def is_data(k: int) -> bool:
        row = grid.cells[k]
        if k == 0 and grid.has_header:
            return False
        if date is None:
            return is_number(row[0]) or (any(map(is_number, row)) and k > 0 and grid.widths[k] == width)
        return is_date(row[date], counts)

    width = np.bincount(grid.widths).argmax()
    rows = range(len(grid.cells))
    start = next((k for k in rows if is_data(k)), None)
    if start is None:
        raise ValueError("the file holds no rows of numbers")
    stop = next(k for k in reversed(rows) if is_data(k)) + 1
    if date is None:  # missing values at either end are data, not a heading or a footer
        while start > 1 and all(map(is_missing, grid.cells[start - 1])):
            start -= 1
        while stop < len(rows) and all(map(is_missing, grid.cells[stop])):
            stop += 1
    else:
        # A title can hold a date too; the headings then come after it.
        for k in range(start, min(start + 20, stop - 1)):
            if role(grid.cells[k, date]) == "date":
                return next(j for j in range(k, stop) if is_data(j)), stop
            if any(map(is_number, np.delete(grid.cells[k], date))):
                break
    return start, stop


def _forward_filled(row: Cells) -> list[str]:
    return list(accumulate(row, lambda before, name: name or before))


def _header(head: Cells, date: int | None, numeric: list[int]) -> tuple[int | None, int | None]:
    """The row of headings, and the row of tickers if there is one."""
    corners = [row[date or 0] for row in head]
    filled = [k for k, row in enumerate(head) if any(row[numeric])]
    fields = [k for k in filled if any(role(cell) in FIELDS for cell in head[k, numeric])]
    if len(filled) > 2:
        # Bloomberg spells out each field in a row between the tickers and the fields' codes.
        words, codes = (list(head[k, numeric]) for k in filled[-2:])
        if all(words) and len(set(zip(words, codes, strict=True))) == len(set(codes)) < len(codes):
            del filled[-2]
    if len(filled) > 1 and date is not None:
        upper, lower = filled[-2:]
        main, other = sorted((lower, upper), key=lambda k: -sum(role(c) in FIELDS for c in head[k, numeric]))
        names = list(head[main, numeric])
        repeats = len(set(names)) < len(names) or (main == upper and "" in names)
        if main in fields and (repeats or role(corners[other]) == "key"):
            return main, other
    full = [k for k in filled if 2 * np.count_nonzero(head[k, numeric] != "") >= len(numeric)]
    dated = [k for k in full if role(corners[k]) in ("date", "time")]
    named = [k for k in full if k in fields]
    cornerless = [k for k in full if not corners[k]]
    choices = [k for k in dated if k in named][-1:] + dated[-1:] + named[-1:] + cornerless[:1] + full[-1:]
    return (choices[0] if choices else None), None


def _check_margins(grid: Grid, rows: list[int], date: int | None, numeric: list[int]) -> None:
    """A damaged first or last row of data must not pass for a title or a footer."""
    for k in rows:
        row, line = grid.cells[k], grid.lines[k]
        label, numbers = row[date or 0], any(map(is_number, row[numeric]))
        if label.startswith("sep="):  # Excel's hint, not September
            continue
        garbled = numbers and (is_missing(label) or re.fullmatch(r"\S*\d\d\S*", label))
        if date is not None and (resembles_date(label) or garbled):
            raise ValueError(f"{label!r} on line {line} is not a date: the row is damaged or cut off")
        if date is None and re.match(r"[-+.,]*(\d\S*)?$", label) and not is_missing(label):
            raise ValueError(f"{label!r} on line {line} is not a number")
        if numbers or (date is None and len(label.split()) == 1):
            grid.notes.append(
                Alert("file-layout", f"line {line}, which begins {label[:40]!r}, was not taken for data")
            )


def _check_widths(grid: Grid, start: int, stop: int, header: int | None, numeric: list[int]) -> None:
    widths = grid.widths[start:stop]
    usual = int(np.bincount(widths).argmax())
    named = usual if header is None else int(grid.widths[header])
    spills = (grid.cells[start:stop, named:] != "").any(axis=1)
    invalid = (widths > max(usual, named)) | spills
    if not invalid.any():
        invalid = widths <= max(numeric)
        if widths[-1] < widths[:-1].min(initial=grid.cells.shape[1]) and len(widths) > 1:
            invalid[-1] = True
    if invalid.any():
        k = start + int(invalid.argmax())
        cause = (
            "a separator may stand inside a number" if grid.widths[k] > named else "it is damaged or cut off"
        )
        raise ValueError(
            f"line {grid.lines[k]} has {grid.widths[k]} fields where {named} are expected: {cause}"
        )


def _shift_row_names(grid: Grid, start: int, stop: int) -> None:
    """R writes no heading above its row names, which leaves the others one place to the left."""
    row, width = grid.cells[start - 1], grid.cells.shape[1]
    short = grid.widths[start - 1] == width - 1 > 0 and (grid.widths[start:stop] == width).all()
    last = grid.cells[start:stop, -1]
    if short and role(row[0]) in FIELDS and any("." in cell for cell in last) and all(last):
        split_at_comma = all(re.fullmatch(r"\d{3}(\.\d+)?", cell) for cell in last) and width > 2
        if not split_at_comma:
            row[:] = np.roll(row, 1)
            grid.widths[start - 1] = width


def _main_date(dates: list[int], headings: list[str], numeric: list[int]) -> int | None:
    """The dates of the rows, in layouts that are known to carry other dates too."""
    names = {k: squeezed(headings[k]) for k in dates}
    if not any(headings) and dates == [0, 6] and len(numeric) >= 9:  # Binance's open and close times
        return 0
    if {"permno", "permco"} & {*map(squeezed, headings)}:
        return next((k for k in dates if names[k] in ("date", "caldt", "dlycaldt", "mthcaldt")), None)
    rest = [k for k in dates if not (role(headings[k]) == "time" and "clos" in names[k])]
    if len(rest) > 1 and {"high", "low"} <= {word for name in headings for word in plain(name).split()}:
        # A bar is dated by its opening, as Binance's are.
        opening = [k for k in rest if re.search("open|start|begin|^from", names[k])]
        if any(re.search("clos|end|stop|^to$|^until", name) for name in names.values()):
            rest = [k for k in opening if re.search("start|begin", names[k])] or opening
    return rest[0] if len(rest) == 1 else None


def _differ(one: Cells, other: Cells) -> bool:
    def digits(cell: str) -> str:  # a date is the same with midnight written after it
        return re.sub(r"\D", "", cell).rstrip("0")

    return any(a != b and digits(a) != digits(b) for a, b in zip(one, other, strict=True))


def find_table(grid: Grid, date_column: str | None) -> Table:
    dates = _date_columns(grid, date_column)
    date = dates[0] if dates else None
    start, stop = _body(grid, date)
    if start and date == 0:
        _shift_row_names(grid, start, stop)
    body = grid.cells[start:stop]
    dates[1:] = [k for k in dates[1:] if holds_dates(body[:, k])]  # a title's dates do not count
    rest = [k for k in range(body.shape[1]) if k not in dates]
    numeric = [k for k in rest if holds_numbers(body[:, k])]
    if not numeric:
        raise ValueError(f"no column holds numbers; line {grid.lines[start]} is {listing(body[0])}")
    header, second = _header(grid.cells[:start], date, numeric)
    _check_widths(grid, start, stop, header, numeric)
    above = [start - 1] if start and start - 1 not in (header, second) else []
    _check_margins(grid, above + list(range(stop, len(grid.cells))), date, numeric)

    headings = [""] * body.shape[1] if header is None else list(grid.cells[header])
    tickers = None
    if header is not None and second is not None:  # merged cells name only the first of their columns
        headings, tickers = _forward_filled(grid.cells[header]), _forward_filled(grid.cells[second])
    elif header is not None:
        corner = headings[date or 0]
        if any(re.fullmatch(r"-?\d+[.,]\d+", headings[k]) for k in numeric) and role(corner) != "date":
            raise ValueError(f"line {grid.lines[header]} is neither headings nor data: {listing(headings)}")
        # Files joined end to end repeat their headings.
        repeated = np.flatnonzero(body[:, date or 0] == corner) + start
        drop = [k for k in repeated if list(grid.cells[k]) == headings]
        if drop:
            grid.cells, grid.lines = np.delete(grid.cells, drop, axis=0), np.delete(grid.lines, drop)
            stop -= len(drop)
            body = grid.cells[start:stop]

    texts = sorted(set(rest) - set(numeric))
    times = [k for k in texts if all((split_time(cell) or ("?",))[0] == "" for cell in sample(body[:, k]))]
    if date is None:
        # Dates that went unrecognised could hide a file that runs newest first.
        for k in rest:
            spelt = k in texts and all(re.search(r"\d\W+\w*\d|\d{4}", cell) for cell in sample(body[:, k]))
            if spelt or (role(headings[k]) == "date" and len(rest) > 1 and not counts_rows(body[:, k])):
                raise ValueError(
                    f"{body[0, k]!r} on line {grid.lines[start]} is not a date in a known spelling"
                )
    rivals = [k for k in dates[1:] if _differ(body[:, k], body[:, date]) and len(set(body[:, k])) > 1]
    if rivals and date_column is None and (main := _main_date(dates, headings, numeric)) is not None:
        date, dates = main, [main, *(k for k in dates if k != main)]
    elif rivals and date_column is None:
        names = listing([headings[k] for k in (dates[0], *rivals)])
        raise ValueError(f"the columns {names} hold different dates; choose one with date_column=")
    return Table(
        cells=body,
        lines=grid.lines[start:stop],
        headings=headings,
        tickers=tickers,
        date=date,
        other_dates=dates[1:],
        time=times[0] if times else None,
        numeric=numeric,
        open_ended=grid.open_ended and stop == len(grid.cells),
    )
