"""A table of returns, a column an asset: how it is read, and what rules it out."""

from collections.abc import Hashable, Mapping

import numpy as np
import pandas as pd

from garchflex.inputs.alignment import by_local_date
from garchflex.inputs.checks import are_rates, as_pandas, as_series
from garchflex.inputs.dates import check_dates, where
from garchflex.inputs.screening import is_being_loaded
from garchflex.inputs.words import listing
from garchflex.support.types import Array, Values

# An asset that lacks returns for longer than this at either end lists late, or has been delisted.
LONG_ABSENCE = 10


def as_table(given: Values, name: str) -> pd.DataFrame:
    """Floats, in a copy of our own."""
    given = as_pandas(given)
    if isinstance(given, pd.Series) or np.ndim(given) == 1:
        raise ValueError(
            f"{name} must be a table with a column for each of two or more assets; got one series"
        )
    if not isinstance(given, pd.DataFrame | Mapping) and np.ndim(given) != 2:
        raise ValueError(f"{name} must be a table with a column for each asset; got a {type(given).__name__}")
    table = pd.DataFrame(given)
    if table.columns.has_duplicates:
        raise ValueError(
            f"{name} has more than one column named "
            f"{listing(table.columns[table.columns.duplicated()].unique())}"
        )
    if all(kind == np.float64 for kind in table.dtypes):
        values = table.to_numpy(float, copy=True)
    else:
        values = np.column_stack([as_series(column, f"Column {label!r}") for label, column in table.items()])
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise ValueError(f"Column {table.columns[column]!r} is infinite at {where(table.index, row)}")
    return pd.DataFrame(values, table.index.view(), table.columns.view())


def _twins(values: Array) -> tuple[int, int] | None:
    """Two columns that are the same up to units and sign, on the dates that they share."""
    seen = np.isfinite(values).astype(float)
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    counts, sums, squares = seen.T @ seen, centred.T @ seen, (centred**2).T @ seen
    with np.errstate(all="ignore"):
        spread = squares - sums**2 / counts
        alike = (centred.T @ centred - sums * sums.T / counts) ** 2 > (1 - 1e-9) * spread * spread.T
    pairs = np.argwhere(np.triu(alike & (counts > 10) & (spread > 0) & (spread.T > 0), 1))
    return (int(pairs[0, 0]), int(pairs[0, 1])) if pairs.size else None


def check_sample(table: pd.DataFrame) -> None:
    """Refuse an estimation sample from which no correlation matrix can be had."""
    (dates, assets), names = table.shape, table.columns
    if dates <= assets:
        raise ValueError(
            f"There are {assets} assets ({listing(names)}) but only {dates} dates. A correlation matrix "
            "needs more dates than assets: use a longer sample, or fewer columns."
        )
    values = table.to_numpy()
    if (empty := np.isnan(values).all(axis=0)).any():
        raise ValueError(
            f"There is no return in the sample for {listing(names[np.asarray(empty)])}. Drop such columns."
        )
    if (constant := np.fmin.reduce(values) == np.fmax.reduce(values)).any():
        raise ValueError(
            f"The returns of {listing(names[constant])} are constant, so they have no volatility or "
            "correlation. Drop such columns; cash needs none, since weights need not sum to one."
        )
    if twins := _twins(values):
        raise ValueError(
            f"Columns {names[twins[0]]!r} and {names[twins[1]]!r} are duplicates: they are perfectly "
            "correlated. Drop one, and add its weight to the other's."
        )


def clean_panel(returns: Values) -> tuple[pd.DataFrame, list[int]]:
    """On local dates, without those on which no asset has a return; and `by_local_date`'s shifts."""
    table, shifts = as_table(returns, "returns"), list[int]()
    if (blank := np.isnan(table.to_numpy()).all(axis=1)).any():
        table = table[~blank]
    if table.shape[1] < 2:
        raise ValueError(f"returns must have a column for each of two or more assets; got {table.shape[1]}")
    if not is_being_loaded():  # a saved fit keeps the rows that it was made on
        table, shifts = by_local_date(table)
    check_dates(table.index, "returns")
    check_sample(table)
    mark_rates(table, [name for name in table.columns if are_rates(returns, name)])
    return table, shifts


def mark_rates(table: pd.DataFrame, names: list[Hashable]) -> None:
    """As a reader marks the changes of yields or spreads, whose fits are refused figures in money."""
    if names:
        table.attrs = {"like_rates": names}


def long_absences(seen: Values) -> tuple[Values, Values]:
    """For each column, how many dates lack a return before its first, and after its last; 0 if only a few."""
    before, after = seen.argmax(axis=0), seen[::-1].argmax(axis=0)
    return np.where(before > LONG_ABSENCE, before, 0), np.where(after > LONG_ABSENCE, after, 0)
