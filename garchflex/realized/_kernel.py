"""The realized Parzen kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009)."""

from functools import lru_cache

import numpy as np
from scipy.signal import oaconvolve

from garchflex.realized._clock import MINUTE, Whole
from garchflex.realized._days import Days
from garchflex.support.types import Array

# (k''(0)^2 / the integral of k^2)^(1/5), for Parzen's k.
_CONSTANT = 3.5134
_SPARSE, _SPARSE_GRIDS, _DENSE = 20 * MINUTE, 20, 2 * MINUTE


@lru_cache(maxsize=64)
def _weights(bandwidth: int) -> Array:
    x = np.abs(np.arange(-bandwidth, bandwidth + 1)) / (bandwidth + 1)
    return np.where(x <= 0.5, 1 - 6 * x**2 + 6 * x**3, 2 * (1 - x) ** 3)


def _kernel(returns: Array, bandwidth: int) -> float:
    weights = _weights(bandwidth)
    smooth = np.convolve(returns, weights) if bandwidth < 100 else oaconvolve(returns, weights)
    return max(float(returns @ smooth[bandwidth : bandwidth + returns.size]), 0.0)


def _bandwidth(returns: Array, span: int, variance: float) -> int:
    """The noise is measured between prices about two minutes apart, where it is no longer dependent."""
    step = min(max(round(returns.size * _DENSE / max(span, 1)), 1), max(returns.size // 2, 1))
    path = np.append(0, np.cumsum(returns))
    moves = path[step:] - path[:-step]
    # The sums leave rounding errors where the price has come back.
    moved = np.count_nonzero(np.abs(moves) > 1e-9)
    if not moved:
        return 0
    ratio = moves @ moves / (2 * moved) / variance if variance > 0 else np.inf
    return int(min(np.ceil(_CONSTANT * ratio**0.4 * returns.size**0.6), returns.size - 1))


def kernels(days: Days, spans: Whole, bandwidth: int | None) -> tuple[Array, Array]:
    """Each day's kernel from all its prices, and the bandwidth used. `spans` are the times traded."""
    counted = days.counted[1:]
    counts = days.total(counted, days.day[1:]).astype(int)
    sparse = days.subsampled(_SPARSE, _SPARSE_GRIDS) if bandwidth is None else np.zeros(counts.size)
    values, widths = np.full((2, counts.size), np.nan)
    for k, returns in enumerate(np.split(np.diff(days.logs)[counted], np.cumsum(counts)[:-1])):
        if returns.size:
            width = _bandwidth(returns, int(spans[k]), sparse[k]) if bandwidth is None else bandwidth
            values[k], widths[k] = _kernel(returns, width), width
    return values, widths
