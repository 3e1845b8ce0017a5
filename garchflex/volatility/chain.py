"""The chain rule through a recursion, shared by every variance model."""

import math

from garchflex._types import Array
from garchflex.numerics.elementary import exp, log
from garchflex.numerics.jit import kernel


@kernel
def read_states(states: Array, power: float, log_volatility: Array, inverse: Array, slope: Array) -> None:
    """From states to log sigma, 1 / sigma, and the derivative of log sigma in the state."""
    if power == 2.0:
        for t in range(states.size):
            log_volatility[t] = 0.5 * log(states[t])
            inverse[t] = 1.0 / math.sqrt(states[t])
            slope[t] = 0.5 * inverse[t] * inverse[t]
    elif power == 0.0:
        for t in range(states.size):
            log_volatility[t] = 0.5 * states[t]
            inverse[t] = exp(-0.5 * states[t])
            slope[t] = 0.5
    else:
        for t in range(states.size):
            log_volatility[t] = log(states[t]) * (1.0 / power)
            slope[t] = 1.0 / (power * states[t])
            inverse[t] = slope[t] if power == 1.0 else exp(-log_volatility[t])


@kernel
def pull_back(weights: Array, carry: Array, shock: Array, by_shock: Array) -> None:
    """Turn weights on each state alone into weights that count its effect on all later states.

    The shocks' effect through the states is added to `by_shock`. One backward pass gives the whole
    gradient, whatever the number of parameters.
    """
    size, depth = weights.size, carry.shape[0]
    later = 0.0
    for t in range(size - 1, -1, -1):
        weight, through_states = weights[t], shock[0, t] * later
        for lag in range(2, min(depth, size - 1 - t) + 1):
            weight += carry[lag - 1, t] * weights[t + lag]
            through_states += shock[lag - 1, t] * weights[t + lag]
        later = weight + carry[0, t] * later
        weights[t] = later
        by_shock[t] += through_states


@kernel
def push_forward(rows: Array, carry: Array) -> None:
    """Turn each row of single-step derivatives into total derivatives of the states."""
    for t in range(1, rows.shape[1]):
        for lag in range(1, min(carry.shape[0], t) + 1):
            for row in range(rows.shape[0]):
                rows[row, t] += carry[lag - 1, t - lag] * rows[row, t - lag]


@kernel
def growth_rate(carry: Array, recent: Array) -> float:
    """How fast an error in the first state grows, in logs per step: the filter's Lyapunov exponent.

    `recent` is scratch space, one element for each lag.
    """
    depth, size = len(carry), len(carry[0])
    log_scale = 0.0
    for lag in range(depth):
        recent[lag] = 1.0
    for t in range(depth, size + 1):
        error = largest = 0.0
        for lag in range(depth - 1, -1, -1):
            error += carry[lag, t - 1 - lag] * recent[lag]
            recent[lag] = recent[lag - 1] if lag else error
            largest = max(largest, abs(recent[lag]))
        if t == size or not 1e-100 < largest < 1e100:
            if largest == 0.0:
                return -math.inf
            log_scale += math.log(largest)
            for lag in range(depth):
                recent[lag] /= largest
    return log_scale / (size + 1 - depth)
