"""Respelling a grid's times, in whatever form they come, as dates that can be recognised cell by cell."""

from contextlib import suppress

from garchflex.inputs.words import FIELDS, role
from garchflex.readers.dates import is_date
from garchflex.readers.grid import Grid
from garchflex.readers.languages import in_english, spelt_date
from garchflex.readers.months import dotted_month, dotted_months, short_month, short_months
from garchflex.readers.split import merge_date_parts, rewrite_clock
from garchflex.readers.survey import Column, is_numeric
from garchflex.readers.unix import rewrite_compact_hours, rewrite_unix_times


def _translate(column: Column, needed: bool, filled: list[bool]) -> None:
    def shaped(cell: str) -> bool:
        # Beside dates, "Bond 2030" is a name, and not worth loading the languages for.
        found = None if is_numeric(cell) else spelt_date(cell)
        return found is not None and (needed or len(found.numbers) == 2)

    if not column.mostly(shaped):
        return
    cells = [cell for cell in dict.fromkeys(column.cells) if shaped(cell)]
    foreign = {cell for cell in cells if not is_date(cell) and not short_month(cell)}
    # A title or a footer stands alone in its row, and seldom has both a day and a year.
    in_table = (cell in foreign and beside for cell, beside in zip(column.cells, filled, strict=True))
    if any(in_table) or any(len(found.numbers) == 2 for found in map(spelt_date, foreign) if found):
        column.rewrite(in_english(cells))


def _rewrite_months(column: Column) -> None:
    if column.mostly(short_month):
        column.rewrite(short_months(column.cells))
    elif column.mostly(dotted_month) and role(column.heading) not in FIELDS:
        headed = role(column.heading) in ("date", "time")
        if headed or all(dotted_month(cell) for cell in column.cells[1:] if is_numeric(cell)):
            for row, month in dotted_months(column.cells, headed, "month" in column.words).items():
                column.cells[row] = month
            column.forget()


def normalise_times(grid: Grid) -> Grid:
    columns = [Column(cells) for cells in grid.cells.T]
    if len(columns) < 2:
        rewrite_unix_times(columns)  # so that they are refused, and not fitted
        return grid
    filled = ((grid.cells != "").sum(axis=1) > 1).tolist()
    needed = not any(column.dated for column in columns)
    for column in columns:
        if needed or column.dated:
            _translate(column, True, filled)
            _rewrite_months(column)
        else:
            with suppress(ValueError):  # the file has other dates to go by
                _translate(column, False, filled)
    if not any(column.dated for column in columns):
        for column in columns:
            rewrite_compact_hours(column)
    rewrite_unix_times(columns)
    date = next((k for k, column in enumerate(columns) if column.dated), None)
    if date is None:  # counts of days or months, which their heading vouches for
        counted = (k for k, c in enumerate(columns) if c.mostly(lambda cell: is_date(cell, True)))
        date = next((k for k in counted if role(columns[k].heading) == "date"), None)
    if date is None and merge_date_parts(grid, columns):
        columns = [Column(cells) for cells in grid.cells.T]
        date = next((k for k, column in enumerate(columns) if column.dated), None)
    if date is not None and all(
        ":" not in c or c.endswith(("00:00:00", "00:00:00Z")) for c in columns[date].sample
    ):
        rewrite_clock(grid, columns, date)
    return grid
