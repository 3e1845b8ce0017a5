"""The mean and the variance of each date's return after the data, for any family."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from garchflex.support.types import Array

# Paths times dates that are simulated at once.
CHUNK = 500_000


class Moments(NamedTuple):
    """A value for each date ahead, given the data."""

    mean: Array
    variance: Array
    # That of the date's own shock, without what earlier shocks pass on through the mean.
    residual_variance: Array


def simulated_moments(simulate: Callable[[int], Array], horizon: int, paths: int) -> Moments:
    """`simulate` gives so many paths, a row each."""
    sums, chunk = np.zeros((2, horizon)), max(CHUNK // horizon, 1)
    with np.errstate(all="ignore"):
        for first in range(0, paths, chunk):
            returns = simulate(min(chunk, paths - first))
            sums += returns.sum(axis=0), (returns**2).sum(axis=0)
        mean, square = sums / paths
        variance = np.nan_to_num(square - mean**2, nan=np.inf, posinf=np.inf)
    return Moments(mean, variance, variance.copy())
