"""What holds of an open, a high, a low and a close, whether they come from a file or a table."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from garchflex.support.dates import some_dates

PARTS = ("open", "high", "low", "close")
# Vendors adjust prices in single precision, which can lift a close above an equal high.
_ROUNDING = 1 + 3e-7
# In percent of a log: a three-for-two split, which few true moves match.
_SPLIT = 38.0


def split_like(nights: pd.Series) -> str:
    """Words for the overnight returns that are as large as a split's, if there are any."""
    if not (leaps := nights.abs() > _SPLIT).any():
        return ""
    return f"the price leaps overnight at {some_dates(nights.index, leaps)}, as in a split"


def impossible_bars(bars: pd.DataFrame) -> tuple[NDArray[np.bool_], str]:
    """Which bars cannot have been traded, and the same in words. A missing price is no fault."""
    values = bars[list(PARTS)].to_numpy()
    first, high, low, last = values.T
    causes = {
        "a price is not positive": (values <= 0).any(axis=1),
        "a price is infinite": np.isinf(values).any(axis=1),
        "the high is below the low": high * _ROUNDING < low,
        "the high is below the open": high * _ROUNDING < first,
        "the high is below the close": high * _ROUNDING < last,
        "the low is above the open": first * _ROUNDING < low,
        "the low is above the close": last * _ROUNDING < low,
    }
    faulty = np.logical_or.reduce(list(causes.values()))
    if not faulty.any():
        return faulty, ""
    row = int(faulty.argmax())
    cause = next(cause for cause, rows in causes.items() if rows[row])
    prices = ", ".join(f"{part} {value:.10g}" for part, value in zip(PARTS, values[row], strict=True))
    which, there = ("bar is", ":") if faulty.sum() == 1 else ("bars are", ". In the first,")
    return faulty, f"{which} impossible at {some_dates(bars.index, faulty)}{there} {cause} ({prices})"
