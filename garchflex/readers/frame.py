"""From the chosen cells to a frame of floats, oldest first, with one row a date or a tick."""

import re
from collections.abc import Iterator
from datetime import timedelta
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.alerts.record import Alert
from garchflex.inputs.alignment import Stamps
from garchflex.inputs.dates import where
from garchflex.readers.clock_change import by_offsets, by_order
from garchflex.readers.columns import Pick
from garchflex.readers.dates import parse_dates, split_time
from garchflex.readers.grid import Cells, Grid
from garchflex.readers.layout import Table
from garchflex.readers.numbers import Numbers, decimal_mark, is_missing, rough_values, side_evidence
from garchflex.support.types import Array

_UTC = re.compile(r"(?:Z|UTC|GMT|[-+]00:?00)$")


def _local_dates(
    table: Table, moments: pd.DatetimeIndex, clock: Cells, series: NDArray[np.intp]
) -> pd.DatetimeIndex | None:
    """If each series has one value a day, at its own market's hour. Otherwise None."""
    in_utc, days = all(map(_UTC.search, clock)), moments.normalize().to_numpy(copy=True)
    rows_a_day = len(days) / np.unique(days).size
    if (rows_a_day == 1 and not in_utc) or rows_a_day > 2 * max(len(table.numeric), series.max() + 1):
        return None
    if series.any():
        groups = [series == k for k in range(series.max() + 1)]
    else:
        present = ~np.vectorize(is_missing, otypes=[bool])(table.cells[:, table.numeric])
        groups = list(np.unique(present, axis=1).T)
    for rows in groups:
        own = moments[rows]
        local = Stamps(own, own if in_utc else None).local().normalize()
        if local.nunique() < own.nunique():
            return None
        days[rows] = local
    return pd.DatetimeIndex(days, name="date")


def row_index(table: Table, key: int | None, dayfirst: bool | None, notes: list[Alert]) -> pd.Index:
    if table.date is None:
        if dayfirst is not None:
            raise ValueError("dayfirst= has no meaning for a file without dates; leave it out")
        if key is None:
            return pd.RangeIndex(len(table.cells))
        labels = table.cells[:, key]
        return pd.Index(pd.Series(labels).groupby(labels).cumcount())
    witnesses = list(set(table.cells[:, table.other_dates].ravel()))
    moments = parse_dates(list(table.cells[:, table.date]), list(table.lines), dayfirst, witnesses)
    days = moments.normalize()
    if table.time is not None and moments.equals(days):
        clocks: list[timedelta] = []
        for cell, line in zip(table.cells[:, table.time], table.lines, strict=True):
            found = split_time(cell)
            if found is None:
                raise ValueError(f"{cell!r} on line {line} is not a time of day")
            clocks.append(found[1])
        moments = (days + pd.TimedeltaIndex(clocks)).rename("date")
    series = np.zeros(len(days), np.intp) if key is None else pd.factorize(table.cells[:, key])[0]
    clock = table.cells[:, table.date if table.time is None else table.time]
    if not moments.equals(days) and (instants := by_offsets(moments, clock, series)) is not None:
        return instants
    if not moments.equals(days) and (local := _local_dates(table, moments, clock, series)) is not None:
        return local
    # The odd date with two times is a duplicate in daily data, not a sign of intraday data.
    rows = pd.DataFrame({"key": series, "moment": moments, "day": days})
    intraday = len(rows.drop_duplicates()) >= 1.5 * len(rows.drop_duplicates(["key", "day"]))
    if not intraday:
        return days
    if (winter := by_order(moments, table.cells, series)) is not moments:
        notes.append(
            Alert(
                "clock",
                "an hour is repeated as the clocks go back, so all times were put on the winter clock",
            )
        )
    return winter


def _check_ending(table: Table, column: Numbers, mark: str, notes: list[Alert]) -> None:
    """Without a final line break, only its length shows whether the last number is whole."""
    *earlier, last = column.text.split("\n")[-202:-1]
    earlier = [cell for cell in earlier if cell]
    if not earlier or "e" in last.lower():
        return
    decimals = [len(cell.partition(mark)[2]) for cell in earlier]
    own = len(last.partition(mark)[2])
    digits = [len(re.sub(r"\D", "", cell.partition(mark)[0])) for cell in (last, earlier[-1])]
    stump = own == 0 and digits[0] < digits[1]
    message = (
        f"line {table.lines[-1]} ends in {column.cells[-1]!r}, shorter than the numbers before it, and "
        "without a line break: the file may be cut off. If it is whole, end it with a line break"
    )
    if last and ((own < min(decimals) == max(decimals) and len(earlier) > 2) or (stump and any(decimals))):
        raise ValueError(message)
    if stump or own < np.median(decimals):
        notes.append(Alert("cut-off-file", message))


def read_values(
    grid: Grid, table: Table, picks: list[Pick], index: pd.Index, decimal: str | None
) -> tuple[dict[int, Array], bool]:
    """The numbers of each chosen column by position, and whether they all carry percent signs."""
    columns = {k: Numbers(table.cells[:, k].tolist()) for k in dict.fromkeys(p.position for p in picks)}
    others = (side_evidence(table.cells[:, k]) for k in table.numeric if k not in columns)
    mark = decimal or decimal_mark(list(columns.values()), others, grid.usual_decimal)

    def place(k: int, row: int) -> str:
        date = "" if table.date is None else f" ({where(index, row)})"
        return f"in {table.name(k)!r} on line {table.lines[row]}{date}"

    values = {k: column.values(mark, partial(place, k)) for k, column in columns.items()}
    if table.open_ended and (last := int(grid.widths[-1]) - 1) in columns:
        _check_ending(table, columns[last], mark, grid.notes)
    return values, all(column.percents for column in columns.values())


def neighbours(table: Table, picks: list[Pick]) -> Iterator[Array]:
    """Some of the columns not chosen, each read only when it is needed."""
    chosen = {pick.position for pick in picks}
    for k in [k for k in table.numeric if k not in chosen][:20]:
        yield rough_values(table.cells[:, k])


def are_ticks(index: pd.Index) -> bool:
    """Bars lie on whole minutes, and daily data have lost their times."""
    return isinstance(index, pd.DatetimeIndex) and bool(np.mean(index.second + index.microsecond > 0) > 0.25)


def _merged(frame: pd.DataFrame, notes: list[Alert], ticks: bool) -> pd.DataFrame:
    index = frame.index
    distinct = index.unique()
    if not (distinct.is_monotonic_increasing or distinct.is_monotonic_decreasing):
        rises = np.asarray(distinct[1:] > distinct[:-1])
        k = int(np.argmax(rises != (rises.mean() >= 0.5)))
        if not any(note.code == "file-order" for note in notes):
            notes.append(
                Alert(
                    "file-order",
                    f"the dates were out of order ({where(distinct, k + 1)} follows {where(distinct, k)}) "
                    "and have been sorted",
                    date=distinct[k + 1],
                )
            )
    if index.is_unique:
        return frame.sort_index()
    groups = frame.groupby(level=0)
    low, high = groups.min(), groups.max()
    if (conflicts := np.argwhere((low < high).to_numpy())).size:
        if ticks:  # the order of the rows is that of the trades
            return frame.iloc[:: -1 if index[0] > index[-1] else 1].sort_index(kind="stable")
        row, k = conflicts[0]
        raise ValueError(
            f"{frame.columns[k]!r} has different values for {where(low.index, row)}: "
            f"{low.iat[row, k]!s} and {high.iat[row, k]!s}; keep one row for each date"
        )
    return low


def assemble(
    picks: list[Pick],
    values: dict[int, Array],
    index: pd.Index,
    notes: list[Alert],
    ticks: bool = False,
) -> pd.DataFrame:
    if picks[0].rows is None:
        return _merged(pd.DataFrame({p.name: values[p.position] for p in picks}, index=index), notes, ticks)
    parts = [
        _merged(
            pd.DataFrame({pick.name: values[pick.position][pick.rows]}, index=index[np.asarray(pick.rows)]),
            notes,
            ticks,
        )
        for pick in picks
    ]
    if not all(part.index.is_unique for part in parts):
        parts = [part.set_index(part.groupby(level=0).cumcount(), append=True) for part in parts]
        return pd.concat(parts, axis=1).sort_index().droplevel(1)
    return pd.concat(parts, axis=1, sort=True)


def drop_missing(frame: pd.DataFrame, noun: str, notes: list[Alert]) -> tuple[pd.DataFrame, dict[str, int]]:
    """Remove rows without a value, and count the gaps of each series that has any."""
    present = frame.notna().to_numpy()
    if not present.any():
        raise ValueError(f"{frame.columns[0]!r} holds no numbers")
    started, unfinished = np.maximum.accumulate(present), np.maximum.accumulate(present[::-1])[::-1]
    # Beside other series, the dates before a listing or after a delisting are not gaps.
    gaps = ~present & (started & unfinished | (frame.shape[1] == 1))
    counts = {name: int(n) for name, n in zip(frame.columns, gaps.sum(axis=0), strict=True) if n}
    if counts:
        row, k = np.argwhere(gaps)[0]
        total = sum(counts.values())
        notes.append(
            Alert(
                "missing-values",
                f"dropped {total} missing {noun}{'s' if total > 1 else ''}, the first in "
                f"{frame.columns[k]!r} at {where(frame.index, row)}"
                + ("; a return after a gap spans it" if noun != "return" else ""),
                series=frame.columns[k],
                date=frame.index[row],
            )
        )
    return frame.loc[np.asarray(present.any(axis=1))], counts
