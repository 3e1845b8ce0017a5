"""A table of returns, a column an asset: its checks, and what to say about its gaps."""

from collections.abc import Hashable, Iterable

import numpy as np
import pandas as pd

from garchflex.support.dates import check_dates, where
from garchflex.support.inputs import as_pandas, as_series
from garchflex.support.screening import DataDoubt
from garchflex.support.types import Array, Values
from garchflex.support.warnings import CHECK_THE_DATA, DataWarning, warn_of

# An asset that lacks returns for longer than this at either end lists late, or has been delisted.
LONG_ABSENCE = 10
# No two assets' typical returns differ by this factor, unless their units do.
_OTHER_UNITS = 30.0
_SHOWN = 8


def listing(names: Iterable[Hashable]) -> str:
    shown = [repr(name) for name in names]
    return ", ".join(shown[:_SHOWN]) + f" and {len(shown) - _SHOWN} more" * (len(shown) > _SHOWN)


def as_table(given: Values, name: str) -> pd.DataFrame:
    """Floats, in a copy of our own."""
    given = as_pandas(given)
    if isinstance(given, pd.Series) or np.ndim(given) == 1:
        raise ValueError(
            f"{name} must be a table with a column for each of two or more assets; got one series"
        )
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
    return pd.DataFrame(values, table.index, table.columns)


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


def _unit_doubts(table: pd.DataFrame) -> tuple[DataDoubt, ...]:
    # A high quantile of some hundreds of dates is cheap, and stale prices do not make it 0.
    values = np.abs(table.to_numpy()).T
    typical = [
        np.sort(some)[3 * some.size // 4]
        for some in (row[row > 0][:: 1 + np.count_nonzero(row > 0) // 200] for row in values)
    ]
    sizes = pd.Series(typical, table.columns).sort_values()
    steps = sizes.to_numpy()[1:] / sizes.to_numpy()[:-1]
    if not steps.size or steps.max() < _OTHER_UNITS:
        return ()
    split = int(steps.argmax()) + 1
    small, large = sizes.iloc[:split], sizes.iloc[split:]
    text = (
        f"{CHECK_THE_DATA} The returns of {listing(large.index)} are {large.median() / small.median():.0f} "
        f"times as large as those of {listing(small.index)}. Are their units mixed, as percent with "
        "decimals? A portfolio adds them as they stand."
    )
    return (DataDoubt(text),)


def clean_panel(returns: Values) -> tuple[pd.DataFrame, tuple[DataDoubt, ...]]:
    """Without the dates on which no asset has a return."""
    table = as_table(returns, "returns")
    if (blank := np.isnan(table.to_numpy()).all(axis=1)).any():
        table = table[~blank]
    if table.shape[1] < 2:
        raise ValueError(f"returns must have a column for each of two or more assets; got {table.shape[1]}")
    check_dates(table.index, "returns")
    check_sample(table)
    doubts = _unit_doubts(table)
    warn_of([doubt.text for doubt in doubts], DataWarning)
    return table, doubts


def absences(seen: Values) -> tuple[Values, Values]:
    """For each column, how many dates lack a return before its first, and after its last."""
    return seen.argmax(axis=0), seen[::-1].argmax(axis=0)


def gap_remarks(table: pd.DataFrame) -> list[str]:
    seen, names, index = table.notna().to_numpy(), table.columns, table.index
    if seen.all():
        return []
    before, after = (counts * (counts > LONG_ABSENCE) for counts in absences(seen))
    inside = len(seen) - seen.sum(axis=0) - before - after

    def some(counts: Values, words: Values) -> str:
        chosen = np.flatnonzero(counts)
        parts = [f"{names[k]!r} {words(int(counts[k]))}" for k in chosen[:_SHOWN]]
        return ", ".join(parts) + f" and {chosen.size - _SHOWN} more" * (chosen.size > _SHOWN)

    found = [
        some(before, lambda count: f"starts on {where(index, count)}"),
        some(after, lambda count: f"ends on {where(index, -1 - count)}"),
        some(inside, lambda count: f"is missing on {count} date(s)"),
    ]
    remarks = [
        f"Not every asset has every date: {'; '.join(filter(None, found))}. No return was filled in. Each "
        "margin uses its own dates, each date's likelihood the assets that have it, and the correlations "
        "move on with what the others imply of an absent shock."
    ]
    shared = seen.T.astype(float) @ seen
    if (strangers := np.argwhere(np.triu(shared < 30, 1))).size:
        first, second = names[strangers[0]]
        remarks.append(
            f"{len(strangers)} pair(s), such as {first!r} and {second!r}, share fewer than 30 dates, so "
            "their correlation follows from the other assets'."
        )
    return remarks
