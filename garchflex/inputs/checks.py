"""Checks of the user's data. Each error names the cause and the first date or row concerned."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np
import pandas as pd

from garchflex.inputs.alignment import (
    Table,
    comparable,
    is_after,
    is_identical,
    labelled_like,
    on_dates,
    positions,
    same_dates,
)
from garchflex.inputs.dates import check_dates, dates_of, where
from garchflex.support.types import Array, Values


def are_rates(data: object, name: object) -> bool:
    """Whether a reader marked this series as changes in a yield or a spread, which are refused money."""
    attrs = data.attrs if isinstance(data, pd.Series | pd.DataFrame) else {}
    return attrs.get("kind") == "rates" or name in attrs.get("like_rates", ())


def _numbers(column: pd.Series, name: str) -> pd.Series:
    kind = column.dtype.kind
    if kind in "fiu":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    elif kind in "bcmM":
        raise ValueError(f"{name} must hold real numbers, not values of type {column.dtype}")
    else:
        cells = column.astype(object)
        numbers = pd.to_numeric(cells, errors="coerce")
        text = (numbers.isna() & cells.notna()).to_numpy()
        if not text.any():  # text that spells a number is refused too
            text = np.array([isinstance(cell, str) for cell in cells], dtype=bool)
        if text.any():
            first = int(text.argmax())
            raise ValueError(
                f"{name} holds text, not numbers: {cells.iloc[first]!r} at {where(column.index, first)}. "
                "gf.read_returns understands numbers that a file writes as text."
            )
        values = numbers.to_numpy(dtype=float, na_value=np.nan)
    numbers = pd.Series(values, index=column.index, name=column.name, copy=False)
    if are_rates(column, column.name):
        numbers.attrs = {"kind": "rates"}
    return numbers


def _regressor(column: pd.Series, name: str) -> Array:
    """Finite numbers. True and False, as in a dummy, are 1 and 0."""
    if column.dtype.kind == "b":
        column = column.astype("Float64")
    check_finite(numbers := _numbers(column, name), name)
    return numbers.to_numpy()


def as_pandas(data: Values) -> Values:
    """Another library's table as a DataFrame, indexed by its one column of dates. All else as it is."""
    if data is None or isinstance(data, pd.Series | pd.DataFrame | np.ndarray | Mapping | Sequence | Real):
        return data
    import narwhals.stable.v2 as nw

    table = nw.from_native(data, pass_through=True)
    table = table.collect() if isinstance(table, nw.LazyFrame) else table
    if not isinstance(table, nw.DataFrame):
        return data
    # Column by column, since polars needs pyarrow to make a whole DataFrame.
    columns: dict[str, Values] = {}
    for name, kind in table.schema.items():
        if zone := getattr(kind, "time_zone", None):
            utc = table[name].dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
            columns[name] = pd.DatetimeIndex(utc, tz="UTC").tz_convert(zone)
        else:
            columns[name] = table[name].to_numpy()
    frame = pd.DataFrame(columns)
    dated = [name for name in frame if frame[name].dtype.kind == "M"]
    return frame.set_index(dated[0]) if len(dated) == 1 else frame


def as_series(data: Values, name: str) -> pd.Series:
    """One column of floats, in a copy of our own. Arrays and lists get a RangeIndex."""
    data = as_pandas(data)
    if isinstance(data, np.ma.MaskedArray):
        data = np.ma.filled(data.astype(float), np.nan)
    if not isinstance(data, pd.Series | pd.DataFrame):
        array = np.asarray(data)
        if array.dtype.kind in "US":  # numpy turns a whole list into text for the sake of one cell
            array = np.asarray(data, dtype=object)
        if array.ndim == 0 or array.size != max(array.shape):
            got = f"an array of shape {array.shape}" if array.ndim else repr(data)
            raise ValueError(f"{name} must be one series of numbers; got {got}")
        if array.dtype.kind == "f":
            return pd.Series(array.astype(float).ravel(), copy=False)
        data = pd.Series(array.ravel())
    if isinstance(data, pd.DataFrame):
        if data.shape[1] != 1:
            raise ValueError(f"{name} must be one series; got {data.shape[1]} columns. Pick one of them.")
        data = data.iloc[:, 0]
    return _numbers(data, name)


def check_finite(series: pd.Series, name: str) -> None:
    bad = ~np.isfinite(series.to_numpy())
    if bad.any():
        first = int(bad.argmax())
        missing = np.isnan(series.iloc[first])
        hint = "Drop or fill such gaps first." if missing else "A zero price gives an infinite return."
        raise ValueError(
            f"{name} is {'missing (NaN)' if missing else 'infinite'} at {where(series.index, first)} "
            f"({bad.sum()} of {bad.size} values are not finite). {hint}"
        )


def trim(series: pd.Series, name: str) -> slice:
    """The rows from the first number to the last."""
    values = series.to_numpy()
    if values.size and not math.isnan(values[0]) and not math.isnan(values[-1]):
        return slice(0, values.size)
    present = np.flatnonzero(~np.isnan(values))
    if not present.size:
        raise ValueError(f"{name} holds no numbers" + (", only NaN" if series.size else ""))
    return slice(int(present[0]), int(present[-1]) + 1)


def check_same_index(first: pd.Index, second: pd.Index, first_name: str, second_name: str) -> None:
    if same_dates(first, second):
        return
    (ours, theirs), shared = comparable(first, second), min(len(first), len(second))
    position = next((k for k in range(shared) if ours[k] != theirs[k]), shared)
    found = [where(index, position) if position < len(index) else "nothing" for index in (first, second)]
    raise ValueError(
        f"{second_name} is on another index than {first_name}: where {first_name} has {found[0]}, "
        f"{second_name} has {found[1]}. Align them first, with reindex or loc."
    )


def rows_for(index: pd.Index, x: Table, name: str) -> Table:
    """The rows of the regressors `x` for these dates of the returns."""
    if not is_identical(x.index, index):
        check_dates(x.index, name)
    if (missing := positions(x.index, index) < 0).any():
        raise ValueError(
            f"{name} is on another index than y, with no row for {where(index, int(missing.argmax()))} "
            f"({missing.sum()} of {missing.size} dates). It needs one for the date of each return."
        )
    return on_dates(x, index)


def clean_regressors(
    x: Values, y: pd.Series, kept: slice, y_is_pandas: bool, name: str = "x"
) -> pd.DataFrame:
    """The regressors on the rows `kept` of the untrimmed returns `y`."""
    index, given = y.index[kept], x
    x = as_pandas(x)
    y_is_pandas = y_is_pandas and (x is given or isinstance(x.index, pd.DatetimeIndex))
    if isinstance(x, pd.Series):
        x = x.to_frame(f"{name}0" if x.name is None else x.name)
    if isinstance(x, pd.DataFrame):
        if y_is_pandas and dates_of(index) is not None and dates_of(x.index) is not None:
            x = rows_for(index, x, name)
        elif y_is_pandas and not is_identical(x.index, index):
            check_same_index(y.index, x.index, "y", name)
    else:
        array = np.asarray(x)
        if array.ndim not in (1, 2):
            raise ValueError(f"{name} must have a row for each date and a column for each regressor")
        x = pd.DataFrame(array).add_prefix(name)
    if len(x) not in (len(y), len(index)):
        raise ValueError(f"{name} has {len(x)} rows, but y has {len(y)}")
    frame = (x.iloc[kept] if len(x) == len(y) else x).set_axis(index)
    if frame.columns.has_duplicates:
        raise ValueError(f"{name} has two columns named {frame.columns[frame.columns.duplicated()][0]!r}")
    columns = {str(label): _regressor(frame[label], f"{name}[{str(label)!r}]") for label in frame.columns}
    return pd.DataFrame(columns, index=index)


def redundant_columns(columns: Array) -> list[int]:
    """Those that are zero, or collinear with the ones before them."""
    sizes = np.linalg.norm(columns, axis=0)
    columns = columns / np.where(sizes > 0, sizes, 1.0)
    if not sizes.size or np.linalg.matrix_rank(columns, rtol=1e-9) == sizes.size:
        return []
    ranks = [np.linalg.matrix_rank(columns[:, : k + 1], rtol=1e-9) for k in range(sizes.size)]
    return np.flatnonzero(np.diff(ranks, prepend=0) == 0).tolist()


def check_rank(columns: Array, names: Sequence[str], kind: str) -> None:
    if redundant := redundant_columns(columns):
        first = redundant[0]
        raise ValueError(
            f"The {kind} {names[first]!r} is zero, or collinear with those before it "
            f"({', '.join(names[:first]) or 'none'}), over the estimation sample. Drop it."
        )


def check_ahead(known: pd.Index, **regressors: Values) -> None:
    """Regressors that carry dates must be for dates after the `known` ones, and in order."""
    for name, x in regressors.items():
        for values in x.values() if isinstance(x, Mapping) else [x]:
            if not isinstance(values, pd.Series | pd.DataFrame) or values.empty:
                continue
            both_dated = check_dates(values.index, name) is not None and dates_of(known) is not None
            if both_dated and not is_after(values.index, known)[0]:
                raise ValueError(
                    f"{name} starts at {where(values.index, 0)}, but a forecast needs the rows after the "
                    f"last return, {where(known, -1)}. If these are the values meant for the dates ahead, "
                    "pass them without dates, with to_numpy()."
                )


def future_regressors(
    x: Values, names: Sequence[str], horizon: int, argument: str = "x", index: pd.Index | None = None
) -> Array:
    """The regressors of the dates ahead, one row a date."""
    if not names:
        if x is not None and np.size(x):  # an empty table passes, such as the dummies when there is no break
            raise ValueError(f"{argument} was given, but the model has no such regressors")
        return np.empty((horizon, 0))
    if x is None:
        raise ValueError(
            f"The model has the regressors {', '.join(names)}, so a forecast needs their future values: pass "
            f"{argument}= with {horizon} row(s), one for each date ahead."
        )
    if isinstance(x, pd.Series | pd.DataFrame) and index is not None and dates_of(x.index) is not None:
        x = rows_for(index, x, argument)
    labelled_row = isinstance(x, pd.Series) and horizon == 1 and not set(names).isdisjoint(x.index)
    if labelled_row or isinstance(x, Mapping | pd.DataFrame):
        given = {str(name): values for name, values in x.items()}
        if set(given) != set(names):
            raise ValueError(f"{argument} must have the columns {', '.join(names)}; got {', '.join(given)}")
        x = np.column_stack([np.ravel(given[name]) for name in names])
    array = np.asarray(x)
    if array.ndim < 2 and 1 in (horizon, len(names)) and array.size == horizon * len(names):
        array = array.reshape(horizon, len(names))
    if array.shape != (horizon, len(names)):
        raise ValueError(
            f"{argument} must have {horizon} row(s), one for each date ahead, and {len(names)} column(s); "
            f"got the shape {array.shape}"
        )
    columns = zip(names, array.T, strict=True)
    return np.column_stack([_regressor(pd.Series(each), f"{argument}[{name!r}]") for name, each in columns])


def later_returns(known: pd.Series, y: Values, name: str = "y", kind: str = "returns") -> pd.Series:
    """Returns that are to follow `known`, checked, and labelled like it."""
    y = as_pandas(y)
    later = as_series(np.atleast_1d(y) if np.ndim(y) == 0 else y, name)
    later.name = known.name
    if later.empty:
        raise ValueError(f"{name} holds no {kind} to add")
    if not isinstance(y, pd.Series | pd.DataFrame):
        if known.index.dtype.kind not in "iu":
            raise ValueError(
                f"The model's {kind} have dates, so the new ones must be a Series with dates too"
            )
        later.index = pd.RangeIndex(known.index[-1] + 1, known.index[-1] + 1 + later.size)
    later.index = labelled_like(known.index, later.index)
    whole = known.index.append(later.index)
    mixes_types = (whole.dtype == object) != (known.index.dtype == object)
    if mixes_types or whole.inferred_type != known.index.inferred_type:
        raise ValueError(
            f"{name} is labelled with {later.index.dtype}, but the model's {kind} with {known.index.dtype}"
        )
    ours, theirs = comparable(later.index, known.index)
    if (overlap := ours.isin(theirs)).any():
        raise ValueError(
            f"{name} overlaps the model's {kind} at {where(later.index, int(overlap.argmax()))}; pass only "
            f"those after {where(known.index, -1)}"
        )
    check_finite(later, name)
    later.index = later.index.set_names(known.index.names)
    if isinstance(later.index, pd.DatetimeIndex) and isinstance(known.index, pd.DatetimeIndex):
        # Or joining them would change the type of the model's own dates.
        alike = later.index.as_unit(known.index.unit)
        later.index = alike if (alike == later.index).all() else later.index
    return later


def check_enough(observations: int, parameters: int) -> None:
    fewest = max(10, 3 * parameters)
    if observations < fewest and not parameters:
        raise ValueError(
            "Too few observations: a sample, or a backtest's window, needs 10 beyond those that the model "
            f"only looks back on. Make it at least {fewest - observations} longer."
        )
    if observations < fewest:
        raise ValueError(
            f"Too few observations: {observations}, where {parameters} parameters need at least {fewest}. "
            "Useful volatility estimates take several hundred."
        )
