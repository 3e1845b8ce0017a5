"""Bars and quotes without headings, as MetaTrader 4, Binance and HistData write them."""

import numpy as np

from garchflex.alerts.record import Alert
from garchflex.readers.layout import Table
from garchflex.readers.numbers import rough_values

_NAMES = ("Open", "High", "Low", "Close", "Volume")


def name_quotes(table: Table) -> None:
    """Give headings to ticks whose second price is always just above the first."""
    if any(table.headings) or len(table.numeric) not in (2, 3):
        return
    bid, ask = (rough_values(table.cells[:, k]) for k in table.numeric[:2])
    quoted = np.count_nonzero(~np.isnan(bid + ask))
    if np.count_nonzero((bid <= ask) & (ask < 1.01 * bid)) > 0.95 * quoted:
        for k, name in zip(table.numeric, ("Bid", "Ask", "Volume"), strict=False):
            table.headings[k] = name


def name_bars(table: Table, notes: list[Alert]) -> None:
    """Give headings to columns whose values show them to be an open, a high, a low and a close."""
    if any(table.headings) or table.date is None or len(table.numeric) < 4:
        return
    bars = np.column_stack([rough_values(table.cells[:, k]) for k in table.numeric[:4]])
    bars = bars[(bars > 0).all(axis=1)]
    if len(bars) < 2:
        return
    first, high, low, last = bars.T
    if np.mean((low <= np.minimum(first, last)) & (np.maximum(first, last) <= high)) < 0.95:
        return
    # Four series can lie in that order by accident, but one would not open where another closed.
    gap = min(np.median(np.abs(first[1:] - last[:-1])), np.median(np.abs(first[:-1] - last[1:])))
    joined = gap <= 0.5 * np.median(np.abs(last - first))
    crossing = min(np.mean(last > first), np.mean(last < first)) >= 0.2 and gap <= np.median(high - low)
    if joined or crossing or table.other_dates:
        for k, name in zip(table.numeric, _NAMES, strict=False):
            table.headings[k] = name
    else:
        notes.append(
            Alert(
                "file-layout",
                "the columns have no headings and were read as separate series; if they are an open, a high, "
                f'a low and a close, pass column="column {table.numeric[3] + 1}"',
            )
        )
