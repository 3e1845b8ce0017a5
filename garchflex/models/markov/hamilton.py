"""Hamilton's filter for a chain of two or three regimes, with its smoother and its derivatives.

Arrays are [regime, date]. `densities` may carry any factor that is common to a date's regimes.
"""

import numpy as np

from garchflex.numerics.compiling.jit import inline, kernel
from garchflex.support.types import Array


@inline
def _weight(moves: Array, k: int) -> float:
    """Proportional to the stationary probability (Kirchhoff's tree theorem); linear in any one move."""
    if len(moves) == 2:
        return float(moves[1 - k, k])
    i, j = (k + 1) % 3, (k + 2) % 3
    return float(moves[i, k] * (moves[j, k] + moves[j, i]) + moves[i, j] * moves[j, k])


@inline
def _total_weight(moves: Array) -> float:
    result = 0.0
    for k in range(len(moves)):
        result += _weight(moves, k)
    return result


@inline
def stationary_slope(moves: Array, source: int, target: int, k: int) -> float:
    """The derivative of regime k's stationary probability in one transition probability."""
    own, whole, probability = _weight(moves, k), _total_weight(moves), moves[source, target]
    moves[source, target] = probability + 1.0
    own_rise, whole_rise = _weight(moves, k) - own, _total_weight(moves) - whole
    moves[source, target] = probability
    return (own_rise - own * whole_rise / whole) / whole


@kernel
def forward(moves: Array, densities: Array, predicted: Array, filtered: Array, totals: Array) -> None:
    """From the stationary distribution. `totals` gets each date's density given the dates before it."""
    three, whole = len(moves) == 3, _total_weight(moves)
    # The probabilities stay in registers; with two regimes the third is 0 throughout.
    last = len(moves) - 1
    first, second, third = (
        _weight(moves, 0) / whole,
        _weight(moves, 1) / whole,
        three * _weight(moves, last) / whole,
    )
    for t in range(totals.size):
        predicted[last, t], predicted[0, t], predicted[1, t] = third, first, second
        a, b, c = first * densities[0, t], second * densities[1, t], third * densities[last, t]
        totals[t] = a + b + c
        inverse = 1.0 / (a + b + c)
        filtered[last, t], filtered[0, t], filtered[1, t] = c * inverse, a * inverse, b * inverse
        first = (a * moves[0, 0] + b * moves[1, 0] + c * moves[last, 0]) * inverse
        second = (a * moves[0, 1] + b * moves[1, 1] + c * moves[last, 1]) * inverse
        if three:
            third = (a * moves[0, 2] + b * moves[1, 2] + c * moves[2, 2]) * inverse


@kernel
def backward(moves: Array, densities: Array, totals: Array, pulls: Array) -> None:
    """`pulls` gets the log-likelihood's derivative in each predicted probability.

    That times the probability itself is the smoothed one.
    """
    three, last = len(moves) == 3, len(moves) - 1
    first, second, third = 1.0, 1.0, 1.0 * three
    for t in range(totals.size - 1, -1, -1):
        inverse = 1.0 / totals[t]
        a, b = first * (densities[0, t] * inverse), second * (densities[1, t] * inverse)
        c = third * (densities[last, t] * inverse)
        pulls[last, t], pulls[0, t], pulls[1, t] = c, a, b
        first = moves[0, 0] * a + moves[0, 1] * b + moves[0, last] * c
        second = moves[1, 0] * a + moves[1, 1] * b + moves[1, last] * c
        if three:
            third = moves[2, 0] * a + moves[2, 1] * b + moves[2, 2] * c


def probabilities(moves: Array, logs: Array) -> tuple[Array, Array, Array]:
    """Predicted, filtered and smoothed, from each regime's log-densities.

    A return that is impossible in every regime says nothing about them.
    """
    with np.errstate(invalid="ignore"):
        densities = np.nan_to_num(np.exp(logs - logs.max(axis=0)), nan=1.0)
    (predicted, filtered, pulls), totals = np.empty((3, *logs.shape)), np.empty(logs.shape[1])
    forward(moves, densities, predicted, filtered, totals)
    backward(moves, densities, totals, pulls)
    return predicted, filtered, predicted * pulls
