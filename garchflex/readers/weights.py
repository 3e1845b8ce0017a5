"""A plain file of a portfolio's weights: a column of them, a row, or a row for each date."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchflex.inputs.weight_headings import unit_of
from garchflex.inputs.words import listing, plain
from garchflex.readers.dates import is_date, parse_dates
from garchflex.readers.grid import Cells, Grid
from garchflex.readers.numbers import Numbers, decimal_mark, is_missing, is_number
from garchflex.readers.position_headings import has_size
from garchflex.readers.position_list import as_fractions
from garchflex.support.types import Array

_SHAPES = (
    "a column of names and a column of weights, a row of names above a row of weights, or a row of names "
    "above a row for each date, with the date first"
)

_NAME = re.compile(r"asset|name|symbol|ticker")


class WeightsFile(NamedTuple):
    # A column an asset. Without dates it has one row.
    table: pd.DataFrame
    # What stood above a column of names, and was taken for its heading.
    heading: str = ""
    # What stood above a column of numbers, and what `unit_of` makes of it.
    label: str = ""
    unit: str | None = None

    @property
    def is_dated(self) -> bool:
        return isinstance(self.table.index, pd.DatetimeIndex)


def _is_heading(cell: str) -> bool:
    """A mistyped weight must not pass for a heading, which would drop its asset."""
    return not (is_missing(cell) or is_number(cell) or re.match(r"\W*\d|#(?! |[Ss]hares|[Uu]nits)", cell))


def _trimmed(grid: Grid) -> tuple[Cells, list[int]]:
    """Without empty columns, and without the titles above a row of headings."""
    filled = grid.cells != ""
    first = int((filled.sum(axis=1) > 1).argmax())
    if not all(map(_is_heading, grid.cells[first, filled[first]][1:])):
        first = 0
    return grid.cells[first:, filled[first:].any(axis=0)], grid.lines[first:].tolist()


def _check_names(names: list[str], lines: list[int]) -> None:
    if "" in names:
        raise ValueError(f"a weight on line {lines[names.index('')]} has no name")
    if repeated := [name for name, count in pd.Series(names).value_counts().items() if count > 1]:
        raise ValueError(f"{listing([str(name) for name in repeated])} is named more than once")


def _values(
    cells: Cells, names: list[str], lines: list[int], decimal: str | None, usual: str | None
) -> Array:
    """`names` and `lines` say whose each cell is, and where."""
    for cell, name, line in zip(cells, names, lines, strict=True):
        if is_missing(cell):
            raise ValueError(f"{name!r} has no weight on line {line}; write 0 for an asset that is not held")
    numbers = Numbers(cells)
    mark = decimal or decimal_mark([numbers], [], usual)
    values = numbers.values(mark, lambda k: f"for {names[k]!r} on line {lines[k]}")
    return values / 100 if numbers.percents else values


def _column(cells: Cells, lines: list[int], decimal: str | None, usual: str | None) -> WeightsFile:
    # pandas heads an unnamed Series with a blank and a 0.
    start = int(_is_heading(cells[0, 1]) or list(cells[0]) == ["", "0"])
    names, weights = list(cells[start:, 0]), cells[start:, 1]
    if not names:
        raise ValueError("there are headings, but no weights below them")
    _check_names(names, lines[start:])
    values = _values(weights, names, lines[start:], decimal, usual)
    label = cells[0, 1] if start else ""
    unit = unit_of(label)
    if "%" in "".join(weights):
        unit = "percent"
    elif unit == "other":
        raise ValueError(
            f"the numbers under {label!r} do not say what the holdings are worth; list weights, market "
            "values or numbers of shares"
        )
    else:
        values = as_fractions(values, label, False)
    return WeightsFile(pd.DataFrame([values], columns=names), cells[0, 0] if start else "", label, unit)


def _rows(cells: Cells, lines: list[int], decimal: str | None, usual: str | None) -> WeightsFile:
    names, body = list(cells[0]), cells[1:]
    _check_names(names, lines[1:2] * len(names))
    places = np.repeat(lines[1:], len(names)).tolist()
    values = _values(body.ravel(), names * len(body), places, decimal, usual)
    unit = "percent" if "%" in "".join(body.ravel()) else None
    return WeightsFile(pd.DataFrame(values.reshape(body.shape), columns=names), unit=unit)


def _dated(
    cells: Cells, lines: list[int], dayfirst: bool | None, decimal: str | None, usual: str | None
) -> WeightsFile:
    if is_date(cells[0, 0]):
        raise ValueError("weights by date need a row of the assets' names above them")
    if any(all(map(_is_heading, column)) for column in cells[1:, 1:].T):
        raise ValueError(
            "weights by date need a column for each asset, or the headings date, ticker and weight"
        )
    dates = parse_dates(list(cells[1:, 0]), lines[1:], dayfirst, [])
    if dates.has_duplicates:
        row = 1 + int(dates.duplicated().argmax())
        raise ValueError(f"{cells[row, 0]!r} on line {lines[row]} repeats an earlier date")
    found = _rows(cells[:, 1:], lines, decimal, usual)
    return found._replace(table=found.table.set_axis(dates).sort_index())


def _are_weights_first(cells: Cells) -> bool:
    return has_size([cells[0, 0]]) and bool(_NAME.search(plain(cells[0, 1])))


def plain_weights(grid: Grid, dayfirst: bool | None, decimal: str | None) -> WeightsFile:
    (cells, lines), usual = _trimmed(grid), grid.usual_decimal
    for dates in (0, -1) if cells.shape[1] > 1 else ():
        if any(map(is_date, cells[:, dates])):
            return _dated(np.roll(cells, -dates, axis=1), lines, dayfirst, decimal, usual)
    if dayfirst is not None:
        raise ValueError("dayfirst= has no meaning for a file without dates; leave it out")
    if cells.shape[1] == 2 and _are_weights_first(cells):
        cells = cells[:, ::-1]
    height, width = cells.shape
    if cells.shape == (2, 2) and all(map(is_number, cells.ravel())):
        raise ValueError(
            "the names cannot be told from the weights, since all are numbers; write a column of each, under "
            "the headings name and weight"
        )
    # Two columns in two rows may lie either way, and only the place of the numbers tells which.
    across = width > 2 or (height == width == 2 and is_number(cells[1, 0]) and not is_number(cells[0, 1]))
    if height == 2 and across and (is_number(cells[1, 0]) or not any(map(is_number, cells[0]))):
        return _rows(cells, lines, decimal, usual)
    if width == 2:
        return _column(cells, lines, decimal, usual)
    widest = int((cells != "").sum(axis=1).argmax())
    found = listing([cell for cell in cells[widest] if cell])
    raise ValueError(f"line {lines[widest]} holds {found}, but the file must have {_SHAPES}")
