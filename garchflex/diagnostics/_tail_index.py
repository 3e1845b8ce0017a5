"""The tail index of a sample."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from garchflex.inputs.options import check_fraction, choose
from garchflex.inputs.screening import clean_returns

_FEWEST = 10


@dataclass(frozen=True)
class TailIndex:
    """An estimate with its interval.

    Attributes
    ----------
    estimate, std_err : float
        The tail index and its standard error.
    lower, upper : float
        The ends of its confidence interval.
    nobs : int
        The number of observations in the tail.
    """

    estimate: float
    std_err: float
    lower: float
    upper: float
    nobs: int

    def __float__(self) -> float:
        return self.estimate


def tail_index(
    returns: ArrayLike, fraction: float = 0.05, *, side: str = "both", confidence: float = 0.95
) -> TailIndex:
    """Gabaix and Ibragimov's (2011) rank-size estimate of the tail index.

    It is minus the slope of log(rank - 1/2) on log(size) among the n largest returns, and its
    standard error is the estimate times sqrt(2 / n). That assumes independence, so with clustered
    volatility the interval is too narrow.

    Parameters
    ----------
    returns : Series or array_like
        In any units.
    fraction : float
        The share of all observations that counts as the tail.
    side : {"both", "long", "short"}
        Absolute returns, losses or gains.
    confidence : float
        The interval's coverage.

    Returns
    -------
    TailIndex
        With ``estimate``, ``std_err``, ``lower``, ``upper`` and ``nobs``.
    """
    values = clean_returns(returns, "returns")[0].to_numpy()
    side = choose("side", side, ("both", "long", "short"))
    sizes = {"both": np.abs(values), "long": -values, "short": values}[side]
    count = int(check_fraction("fraction", fraction) * values.size + 1e-9)
    if count < _FEWEST:
        raise ValueError(
            f"fraction={fraction:g} of {values.size} returns leaves {count} in the tail; it takes {_FEWEST}"
        )
    largest = np.sort(sizes)[::-1][:count]
    if largest[-1] <= 0 or largest[0] == largest[-1]:
        raise ValueError(
            f"The {count} largest returns on that side must be non-zero and not all equal; lower fraction"
        )
    estimate = -float(np.polyfit(np.log(largest), np.log(np.arange(count) + 0.5), 1)[0])
    error = estimate * (2 / count) ** 0.5
    reach = float(special.ndtri(0.5 + check_fraction("confidence", confidence) / 2)) * error
    return TailIndex(estimate, error, estimate - reach, estimate + reach, count)
