"""Runs of zero returns that are too long for their series, as when a feed repeats its last price."""

import numpy as np

from garchflex.support.types import Array, Flags

# The dates on either side that say how often this series stands still.
_AROUND = 250
# The fewest zeros in a run, and the probability below which it is named. A run among the last dates moves the
# next forecast, and few dates can hold one, so it need be neither as long nor as rare.
_ANYWHERE, _LATELY, _LAST_DATES = (5, 1e-6), (3, 1e-5), 20


def _mostly_still(zero: Flags) -> bool:
    """Whether most returns are zero, in several runs, as for a price of a few ticks. Then no run is odd."""
    return bool(2 * np.count_nonzero(zero) > zero.size and np.count_nonzero(zero[1:] > zero[:-1]) > 3)


def frozen_runs(values: Array) -> list[range]:
    """The positions of each, oldest first."""
    zero = values == 0
    if not (zero[2:] & zero[1:-1] & zero[:-2]).any():
        return []
    starts, stops = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2).T
    lengths, runs = stops - starts, []
    recent = stops > values.size - _LAST_DATES
    for k in np.flatnonzero(lengths >= np.where(recent, _LATELY[0], _ANYWHERE[0])):
        start, stop, length = int(starts[k]), int(stops[k]), int(lengths[k])
        low, high = max(start - _AROUND, 0), min(stop + _AROUND, values.size)
        # Liquidity changes, so the less liquid side counts; but a few dates say little.
        sides = zero[low:start], zero[stop:high]
        if any(map(_mostly_still, sides)):
            continue
        share = max((np.count_nonzero(side) + 1) / max(side.size, _AROUND / 2) for side in sides)
        # An illiquid asset's zeros come together, so one makes the next likelier.
        near = lengths[np.searchsorted(stops, low) : np.searchsorted(starts, high)]
        again = max(share, (np.count_nonzero(near > 1) - 1) / (near.size + 3))
        if min(share, 1) * min(again, 1) ** (length - 1) < (_LATELY if recent[k] else _ANYWHERE)[1]:
            runs.append(range(start, stop))
    return runs
