"""Internal: reading files of prices."""

from pathlib import Path

import numpy as np
import pandas as pd

from garchflex._inputs import as_series, check_dates, where


def read_plain_returns(path: Path, column: str | None = None) -> pd.Series:
    """Percent log returns from a CSV file with ISO dates in its first column and prices after it."""
    table = pd.read_csv(path, index_col=0)
    dates = pd.to_datetime(table.index.astype(str), format="ISO8601", errors="coerce")
    if dates.hasnans:
        raise ValueError(f"{table.index[dates.isna()][0]!r} is not a date of the form 2024-01-31")
    if column is None and table.shape[1] == 1:
        column = table.columns[0]
    if column not in table.columns:
        raise ValueError(f"Choose the prices with --column; the columns are {', '.join(table.columns)}")
    prices = as_series(table[column].set_axis(dates), "The file").sort_index().dropna()
    check_dates(prices.index, "The file")
    if (prices <= 0).any():
        raise ValueError(f"The price at {where(prices.index, int(np.argmax(prices <= 0)))} is not positive")
    return 100 * np.log(prices).diff().iloc[1:]
