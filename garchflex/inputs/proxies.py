"""Whether a series can stand for the variance of some returns: in kind, and in units."""

import numpy as np
from scipy import stats

from garchflex.support.types import Array

# A measure of trading hours alone can be a third of the whole day's variance. Few dates can be further off.
_FURTHEST, _FURTHEST_IF_FEW, _FEW = 5.0, 50.0, 50
_BLOCK, _FEWEST_BLOCKS = 5, 10


def grows_as_a_root(proxy: Array, yardstick: Array) -> bool:
    """Over a few dates at a time, a variance grows in step with a proxy, but as a volatility's square."""
    count = proxy.size // _BLOCK
    means = np.array(
        [each[: count * _BLOCK].reshape(count, _BLOCK).mean(axis=1) for each in (proxy, yardstick)]
    )
    logs = np.log(means[:, (means > 0).all(axis=0)])
    if logs.shape[1] < _FEWEST_BLOCKS or not np.ptp(logs, axis=1).all():
        return False
    line = stats.linregress(*logs)
    return bool(line.slope > max(1.5, 1 + 3 * line.stderr))


def is_out_of_scale(ratio: float, dates: int) -> bool:
    """`ratio` is that of a proxy's mean to a variance's."""
    furthest = _FURTHEST if dates >= _FEW else _FURTHEST_IF_FEW
    return not 1 / furthest < ratio < furthest
