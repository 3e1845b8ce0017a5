"""The EWMA statistics that indirect inference matches.

Time averages of EWMAs are only sample moments, blind to the order of the returns. These statistics
divide each return by an EWMA forecast of its size, and ask what still predicts the result. All are
bounded, so they have variances even where the returns have no fourth moment.
"""

import math
from typing import NamedTuple

import numpy as np

from garchflex.numerics.compiling.jit import kernel
from garchflex.support.types import Array

_FAST, _SLOW = 0.6, 0.985
_SKEW_DECAYS = (0.4, 0.85, 0.96)
# About the mean of z**2 / (z**2 + 4). Centring on it only improves the conditioning.
_TYPICAL_SIZE = 0.14


@kernel
def _accumulate(
    returns: Array,
    centre: float,
    scale: float,
    decay: float,
    weight: float,
    with_skew: bool,
    sums: Array,
    work: Array,
) -> None:
    main, twice, fast, slow, z, inverse, size = work[0], work[1], work[2], work[3], work[4], work[5], work[6]
    lanes = z.size
    for t in range(len(returns)):
        today = returns[t]
        for lane in range(lanes):
            inverse[lane] = 1.0 / (1.0 - weight + weight * main[lane])
            z[lane] = (today[lane] - centre) * (1.0 / scale) * math.sqrt(inverse[lane])
        # The shape: even and odd functions that look at the peak, the shoulders and the tails.
        for pair, width in enumerate((0.7, 25.0, 4.0)):
            even, odd = sums[2 * pair], sums[2 * pair + 1]
            for lane in range(lanes):
                ratio = z[lane] / (z[lane] * z[lane] + width)
                size[lane] = ratio * z[lane]
                even[lane] += size[lane]
                odd[lane] += ratio
        # Persistence: the surprise in the size, times each EWMA's size next to the forecast.
        for row in range(4):
            ewma, total = work[row], sums[6 + row]
            for lane in range(lanes):
                relative = ewma[lane] * inverse[lane]
                total[lane] += (size[lane] - _TYPICAL_SIZE) * (relative - 1.0) / (relative + 1.0)
        if with_skew:
            for row, memory in enumerate(_SKEW_DECAYS):
                skew, by_odd, by_left = work[7 + row], sums[10 + 2 * row], sums[11 + 2 * row]
                for lane in range(lanes):
                    square = z[lane] * z[lane]
                    by_odd[lane] += skew[lane] * z[lane] * (square - 2.0) / ((square + 1.0) * (square + 6.0))
                    by_left[lane] += skew[lane] * ((size[lane] if z[lane] < 0.0 else 0.0) - _TYPICAL_SIZE / 2)
                    skew[lane] = (
                        memory * skew[lane] + (1.0 - memory) * z[lane] * square / (1.0 + square / 100.0) ** 2
                    )
        for lane in range(lanes):
            square = z[lane] * z[lane] / inverse[lane]
            twice[lane] = decay * twice[lane] + (1.0 - decay) * main[lane]
            main[lane] = decay * main[lane] + (1.0 - decay) * square
            fast[lane] = _FAST * fast[lane] + (1.0 - _FAST) * square
            slow[lane] = _SLOW * slow[lane] + (1.0 - _SLOW) * square


class Auxiliary(NamedTuple):
    """The forecast of the squared return is scale**2 * (1 - weight) + weight * its EWMA at `decay`."""

    centre: float
    scale: float
    decay: float
    weight: float
    with_skew: bool

    def statistics(self, returns: Array) -> Array:
        """[statistic, column]: ten, and six more that see a moving shape."""
        sums, work = (
            np.zeros((16 if self.with_skew else 10, returns.shape[1])),
            np.zeros((10, returns.shape[1])),
        )
        work[:4] = 1.0
        _accumulate(np.ascontiguousarray(returns), *self, sums, work)
        return sums / len(returns)
