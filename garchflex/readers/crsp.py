"""CRSP's conventions: its headings, its codes for missing returns, and its signed prices."""

import re

import numpy as np
import pandas as pd

from garchflex.alerts.record import Alert
from garchflex.inputs.dates import where
from garchflex.inputs.words import squeezed
from garchflex.readers.layout import Table
from garchflex.readers.numbers import rough_values
from garchflex.support.types import Array

_RETURNS = ("ret", "dlyret", "mthret", "retx", "dlyretx", "mthretx")  # those with dividends first
_PRICES = ("prc", "dlyprc", "mthprc", "altprc", "bidlo", "askhi")
_MARKS = {"permno", "permco", "lpermno", *_RETURNS[1:], *_PRICES[1:]}
_CODES = (-44, -55, -66, -77, -88, -99)
_LETTER = re.compile(r"\.?[A-Za-z]")


def is_return(heading: str) -> bool:
    return squeezed(heading) in _RETURNS


def is_price(heading: str) -> bool:
    return squeezed(heading) in _PRICES


def best_return(headings: list[str]) -> str | None:
    return min(filter(is_return, headings), key=lambda name: _RETURNS.index(squeezed(name)), default=None)


def recognise(table: Table) -> bool:
    """Whether the table is CRSP's. Its letter codes are blanked, and its identifiers are not data."""
    names = [squeezed(heading) for heading in table.headings]
    found = not _MARKS.isdisjoint(names)
    table.numeric = [k for k in table.numeric if names[k] not in ("permno", "lpermno")]
    if not table.numeric:
        raise ValueError("no column holds numbers, apart from the securities' identifiers")
    for k in [k for k, name in enumerate(names) if name in _RETURNS]:
        cells = table.cells[:, k]
        letters = np.array([_LETTER.fullmatch(cell) is not None for cell in cells])
        values = rough_values(np.where(letters, "", cells))
        # RET and PRC could also be tickers, or anyone's abbreviations.
        if found or (values < 1).any():
            cells[letters] = ""
            found = found or "prc" in names or bool(letters.any())
    return found


def unsigned(prices: Array) -> Array:
    """A minus sign marks a bid-ask midpoint, and zero a date with neither a trade nor a quote."""
    return np.where(prices == 0, np.nan, np.abs(prices))


def check_splits(prices: pd.DataFrame, notes: list[Alert]) -> None:
    ratios = (prices / prices.ffill().shift()).to_numpy()
    if (leaps := np.argwhere((ratios < 0.6) | (ratios > 1.8))).size:
        row, k = leaps[0]
        notes.append(
            Alert(
                "unadjusted-prices",
                f"{prices.columns[k]!r} moves by {ratios[row, k] - 1:.0%} at {where(prices.index, row)}, and "
                "CRSP's prices are not adjusted for splits; export RET, and read that",
                series=prices.columns[k],
                date=prices.index[row],
            )
        )


def uncoded(values: Array, index: pd.Index, heading: str, crsp: bool, notes: list[Alert]) -> Array:
    """CRSP's returns are fractions, which cannot fall below -1. In percent, a code may be a true loss."""
    coded = np.isin(values, _CODES)
    if not coded.any():
        return values
    rest = values[~coded & ~np.isnan(values) & ~np.isin(values, (-99.99, -999))]
    fractions = not (rest < -1).any()
    small = fractions and rest.size > 0 and np.median(np.abs(rest)) < 0.1
    if (crsp and fractions) or (small and is_return(heading)):
        return np.where(coded, np.nan, values)
    if crsp or small:
        notes.append(
            Alert(
                "missing-values",
                f"{values[coded][0]:g} in {heading!r} was kept as a return, but is also CRSP's code for a "
                "missing one; empty the cell if that is meant",
                "severe",
                series=heading,
                date=index[int(coded.argmax())],
            )
        )
    return values
