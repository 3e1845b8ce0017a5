"""Checking unadjusted prices against the returns that a file gives beside them."""

import numpy as np
import pandas as pd

_DIVIDEND, _SPLIT = 0.002, 0.15  # the least gaps in a return that count


def disagreement(prices: pd.DataFrame, returns: pd.DataFrame, splits_only: bool) -> int | None:
    """The row of the widest gap, if the returns are those of the prices on most dates but not on all."""
    ratios = (prices / prices.shift()).to_numpy()
    own = returns.reindex(prices.index).to_numpy()
    both = np.isfinite(ratios) & np.isfinite(own) & (ratios > 0)
    if not both.any():
        return None
    moves = ratios[both] - 1, np.log(ratios[both])
    # The returns may be simple or logarithmic, in fractions or percent.
    errors = [np.abs(move - own[both] / unit) for move in moves for unit in (1, 100)]
    error = min(errors, key=lambda gaps: float(np.median(gaps)))
    usual = float(np.median(error))
    least = max(_SPLIT if splits_only else _DIVIDEND, 10 * usual)
    if usual > 0.25 * np.median(np.abs(moves[0])) + 1e-6 or error.max() <= least:
        return None
    if any(gaps.max() <= least and np.median(gaps) <= 2 * usual + 1e-4 for gaps in errors):
        return None
    return int(np.argwhere(both)[error.argmax(), 0])
