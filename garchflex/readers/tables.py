"""Files with several tables, one below another or side by side."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.inputs.words import matching, plain, role
from garchflex.readers.dates import is_date, resembles_date
from garchflex.readers.grid import Cells, Grid
from garchflex.readers.layout import holds_dates, holds_numbers
from garchflex.readers.numbers import is_missing, is_number

_DATED = re.compile(r"\d{4}(?! \D)|\d\d?[-/.]\w+[-/.]\d")


def first_table(grid: Grid) -> Grid:
    """The grid down to the title or the headings of a second table."""
    cells = grid.cells
    dated = np.array([_DATED.match(cell) is not None for cell in cells[:, 0]])
    start = next((int(k) for k in np.flatnonzero(dated) if any(map(is_number, cells[k, 1:]))), 0)
    if not start:
        return grid
    headings = list(cells[start - 1])
    edges = np.flatnonzero(np.diff(dated[start:])) + start + 1
    for stop, resume in zip(edges[::2], edges[1::2], strict=False):
        row = list(cells[resume - 1])
        same = row == headings
        words = not all(map(is_missing, row[1:])) and not any(map(is_number, row[1:]))
        if row[0] != headings[0] or not (same or words):
            continue
        label, first = cells[resume, 0], cells[start, 0]
        # Files joined end to end repeat their headings too, but have no title and go on with their dates.
        afresh = label.isdigit() and (len(label) != len(first) or (label == first and not row[0]))
        if resume - stop > 1 or afresh or (not same and grid.lines[stop] > grid.lines[stop - 1] + 1):
            grid.notes.append(
                Alert(
                    "file-layout",
                    f"only the first table was read; another follows on line {grid.lines[stop]} "
                    f"({' '.join(filter(None, cells[stop]))[:60]!r}). To read that one, save it as its own "
                    "file",
                )
            )
            widths = grid.widths[:stop]
            part = cells[:stop, : widths.max()]
            return replace(grid, cells=part, lines=grid.lines[:stop], widths=widths, open_ended=False)
    return grid


def _is_date_column(cells: Cells) -> bool:
    return holds_dates(cells, counts=any(role(cell) == "date" for cell in cells[:10]))


def _labels(head: Cells, blocks: list[list[int]]) -> tuple[list[str], list[str]] | None:
    """The name of each block and the fields they share, if the headings show blocks of one design."""
    rows = [[tuple(row[block]) for block in blocks] for row in head]
    shared = [row[0][1:] for row in rows if len({cells[1:] for cells in row}) == 1 and all(row[0][1:])]
    for row in reversed(rows):
        if shared:
            # A name stands above the dates or above the first field.
            places = ([cells[k] for cells in row] for k in (0, 1))
            for names in places:
                if all(names) and len(set(names)) == len(names) and {*map(role, names)} != {"date"}:
                    return names, list(shared[-1])
        elif len(blocks[0]) == 2:
            names = [name or date for date, name in row]
            # The dates are headed alike, but for a number or the name of their series.
            corners = {
                frozenset(re.findall(r"[^\W\d]+", plain(date))) - {*plain(name).split()}
                for (date, _), name in zip(row, names, strict=True)
            }
            if all(names) and len(set(names)) == len(names) and len(corners) == 1:
                return names, ["value"]
    return None


def stack_pairs(grid: Grid, date_column: str | None) -> Grid:
    """Series side by side, each with its own dates, as one long table."""
    cells, width = grid.cells, grid.cells.shape[1]
    dates = [k for k in range(width) if _is_date_column(cells[:, k])] if width > 3 else []
    if len(dates) < 2:
        return grid
    dated = set(dates)
    numeric = [k not in dated and holds_numbers(cells[:, k]) for k in range(width)]
    # The dates stand before their series, or else after them.
    spans = pairwise([*dates, width] if any(numeric[dates[-1] :]) else [-1, *dates])
    blocks = [
        [date, *(k for k in range(left + 1, right) if numeric[k])]
        for date, (left, right) in zip(dates, spans, strict=True)
    ]
    if len({len(block) for block in blocks}) > 1 or len(blocks[0]) < 2:
        return grid

    def is_data(row: list[str]) -> bool:
        return any(is_date(row[block[0]], True) and is_number(row[block[1]]) for block in blocks)

    start = next((k for k, row in enumerate(cells) if is_data(list(row))), 0)
    while start and any(is_date(cell) for cell in cells[start - 1, dates]):
        start -= 1
    labels = _labels(cells[:start], blocks)
    if labels is None:
        return grid
    names, fields = labels
    body = cells[start:]
    if (
        fields == ["value"]
        and (body[:, dates] == body[:, dates[:1]]).all()
        and cells[start - 1, blocks[0][1]]
    ):
        return grid  # an ordinary wide table that repeats its dates
    used = {k for block in blocks for k in block}
    lost = [k for k in range(width) if k not in used and (numeric[k] or role(cells[start - 1, k]) == "date")]
    if lost:
        grid.notes.append(
            Alert(
                "file-layout",
                f"column {lost[0] + 1} belongs to no series with dates and numbers, and was left out",
            )
        )
    rows, lines = [[date_column or "Date", "Series", *fields]], [grid.lines[start - 1]]
    for name, block in zip(names, blocks, strict=True):
        if date_column is None or matching(date_column, list(cells[:start, block[0]])):
            for line, (date, *values) in zip(grid.lines[start:], body[:, block], strict=True):
                # Shorter series end in blanks, and footers hold no numbers.
                if not all(map(is_missing, values)) or resembles_date(date) or is_date(date):
                    rows.append([date, name, *values])
                    lines.append(line)
    if len(rows) == 1:
        raise ValueError(f"there is no column {date_column!r} for date_column=")
    return replace(
        grid,
        cells=np.array(rows, dtype=object),
        lines=np.array(lines),
        widths=np.full(len(rows), len(rows[0])),
        open_ended=grid.open_ended and lines[-1] == grid.lines[-1],
    )
