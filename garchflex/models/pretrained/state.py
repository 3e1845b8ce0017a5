"""What the pretrained model remembers of a series' returns."""

import math

import numpy as np

from garchflex.numerics.compiling.jit import inline, kernel
from garchflex.support.types import Array

# These first returns only set the scale, and get no forecast.
WARM_UP = 20
# A state is a row of exponentially weighted means. The first four are of the returns' size.
SCALE, SIZE_5, SIZE_60, SIZE_250, TREND_2, TREND_10, TREND_50, TREND_250 = range(8)
LEVERAGE, CLUSTERING, SQUARE, ABSOLUTE, SIGNED_SQUARE, SIGNED = range(8, 14)
# Each one's half-life, its value before any return, and the number of dates that this value counts for.
_TABLE = np.array(
    [
        *((half_life, np.nan, WARM_UP) for half_life in (15, 5, 60, 250)),
        *((half_life, 0.0, half_life / math.log(2)) for half_life in (2, 10, 50)),
        (250, 0.0, 250),
        *((500, start, 150) for start in (0.05, 0.05, 2.0, 1.03)),
        *((500, 0.0, 300),) * 2,
    ]
)
# A return counts for at most this many times the scale; in the measure of the tails, for more.
CAP, WIDE_CAP = 5.0, 12.0
# The least ratio of one mean size to another, which only a run of zeros reaches.
_LEAST = 0.05


def _gains(count: int) -> Array:
    """[date, mean]: the weight of each date's value. Until there are many, all weigh alike."""
    alike = 1 / (_TABLE[:, 2] + np.arange(1, count + 1)[:, None])
    return np.asarray(np.maximum(1 - 0.5 ** (1 / _TABLE[:, 0]), alike))


@inline
def _step(state: Array, value: float, weights: Array, out: Array) -> None:
    scale = state[SCALE]
    wide = min(max(value / scale, -WIDE_CAP), WIDE_CAP)
    z = min(max(wide, -CAP), CAP)
    size, surprise = abs(z) * scale, abs(z) - 1.0
    leverage = -10.0 * state[TREND_10] * surprise
    clustering = 10.0 * math.log(max(state[SIZE_5] / scale, _LEAST)) * surprise
    news = (size, size, size, size, z, z, z, z, leverage, clustering, wide * wide, abs(wide), z * abs(z), z)
    for k in range(len(news)):
        out[k] = state[k] + weights[k] * (news[k] - state[k])


@kernel
def _trace(returns: Array, weights: Array, states: Array) -> None:
    for t in range(returns.size):
        _step(states[t], returns[t], weights[t], states[t + 1])


def states_of(returns: Array) -> Array:
    """A row for each date after the warm-up, and one for the next: the state that earlier dates left."""
    if not (scale := np.abs(returns[:WARM_UP]).mean()):
        raise ValueError(
            f"The first {WARM_UP} returns are all zero, so they set no scale. Start the series where the "
            "price moves."
        )
    later = np.array(returns[WARM_UP:])
    states = np.empty((later.size + 1, len(_TABLE)))
    states[0] = np.nan_to_num(_TABLE[:, 1], nan=scale)
    _trace(later, _gains(later.size), states)
    return states


def features_of(states: Array) -> dict[str, Array]:
    """None depends on the units."""
    state = states.T
    size_5, size_60, size_250 = np.log(np.maximum(state[SIZE_5 : SIZE_250 + 1] / state[SCALE], _LEAST))
    return {
        "constant": np.ones(len(states)),
        "size_5": size_5,
        "size_5_squared": size_5**2,
        "size_60": size_60,
        "size_250": size_250,
        "clustering": state[CLUSTERING] * size_5,
        "kurtosis": np.log(state[SQUARE] / state[ABSOLUTE] ** 2 / 1.9),
        "trend_2": state[TREND_2],
        "trend_10": state[TREND_10],
        "trend_50": state[TREND_50],
        "trend_50_size": np.abs(state[TREND_50]),
        "trend_250": state[TREND_250],
        "leverage": state[LEVERAGE] * state[TREND_10],
        "own_clustering": state[CLUSTERING],
        "own_leverage": state[LEVERAGE],
        "asymmetry": state[SIGNED_SQUARE] - 2 * state[SIGNED],
    }
