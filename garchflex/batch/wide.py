"""A batch takes a column for each series. A long table, which stacks them, would be fitted as one."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from garchflex.inputs.dates import check_dates, dates_of
from garchflex.inputs.words import role


def _holds_dates(name: Hashable, column: pd.Series) -> bool:
    # Whole numbers that could be dates may as well be ids.
    if column.dtype.kind in "fb" or (column.dtype.kind in "iu" and role(str(name)) != "date"):
        return False
    return dates_of(pd.Index(column)) is not None


def _is_key(name: Hashable, column: pd.Series, dates: pd.Index | None) -> bool:
    """Whether its values say which series each row is of."""
    if column.dtype.kind == "f":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if not (values == np.round(values)).all():
            return False
    codes, labels = pd.factorize(column)
    if not 1 < len(labels) <= len(column) / 2 or role(str(name)) == "date" or column.dtype.kind == "M":
        return False
    if role(str(name)) == "key":
        return True
    if dates is not None:
        return (
            dates.has_duplicates
            and _are_stacked(dates)
            and pd.MultiIndex.from_arrays([codes, dates]).is_unique
        )
    in_blocks = np.count_nonzero(np.diff(codes)) == len(labels) - 1
    return bool(in_blocks or (codes[len(labels) :] == codes[: -len(labels)]).all())


def _are_stacked(dates: pd.Index) -> bool:
    """A date or two that repeat are another error, which each series' row reports."""
    return bool(dates.duplicated().sum() > max(2, 0.01 * len(dates)))


def _labels(frame: pd.DataFrame) -> pd.DataFrame:
    """Without the columns whose first rows show that they hold neither dates nor keys."""
    is_float = np.array([kind.kind == "f" for kind in frame.dtypes], dtype=bool)
    head = frame.iloc[:10, is_float].to_numpy(dtype=float, na_value=np.nan)
    is_float[is_float] = (head != np.round(head)).any(axis=0)
    return frame.loc[:, ~is_float]


def wide_table(frame: pd.DataFrame) -> pd.DataFrame:
    """Indexed by its one column of dates, if its index has none. A long table is refused."""
    dated = [name for name, column in _labels(frame).items() if _holds_dates(name, column)]
    if len(dated) == 1 and dates_of(frame.index) is None:
        frame = frame.set_index(dated[0])
    if frame.index.nlevels > 1:
        check_dates(frame.index, "returns")
    dates = dates_of(frame.index) if frame.index.nlevels == 1 else frame.index
    keys = [name for name, column in _labels(frame).items() if _is_key(name, column, dates)]
    if not keys and (dates is None or not _are_stacked(dates)):
        return frame
    key = max(keys, key=lambda name: role(str(name)) == "key", default="id")
    value = next(
        (name for name, kind in frame.dtypes.items() if kind.kind == "f" and name not in keys), "return"
    )
    date = frame.index.name or "date"
    raise ValueError(
        f"returns is a long table, which stacks several series: "
        f"{f'the column {key!r} tells them apart' if keys else 'its dates repeat'}. Give each series its own "
        f"column. In pandas, with the dates as a column, that is pivot(index={date!r}, columns={key!r}, "
        f"values={value!r}); in polars, pivot({key!r}, index={date!r}, values={value!r}). Convert an Arrow "
        "table to either first."
    )
