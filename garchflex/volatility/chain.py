"""The chain rule through a recursion, shared by every variance model."""

import math

import numpy as np

from garchflex._types import Array
from garchflex.numerics.elementary import exp, log
from garchflex.numerics.jit import kernel, total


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
def pull_back(weights: Array, slope: Array, carry: Array, shock: Array, by_shock: Array) -> None:
    """Turn weights on each log volatility into weights on its state, with the effect on later ones.

    The shocks' effect through the states is added to `by_shock`. One backward pass gives the whole
    gradient, whatever the number of parameters.
    """
    size, depth = weights.size, carry.shape[0]
    later = 0.0
    for back in range(size):
        t = np.uint64(size - 1 - back)  # unsigned, to spare numba's check for negative indices
        weight, through_states = weights[t] * slope[t], shock[0, t] * later
        if depth > 1:
            for lag in range(2, min(depth, back) + 1):
                weight += carry[lag - 1, t] * weights[size - 1 - back + lag]
                through_states += shock[lag - 1, t] * weights[size - 1 - back + lag]
        later = weight + carry[0, t] * later
        weights[t] = later
        by_shock[t] += through_states


@kernel
def push_forward(rows: Array, carry: Array) -> None:
    """Turn each row of single-step derivatives into total derivatives of the states."""
    for row in rows:
        earlier = row[0]
        for t in range(1, row.size):
            value = row[t]
            if len(carry) > 1:
                for lag in range(2, min(len(carry), t) + 1):
                    value += carry[lag - 1, t - lag] * row[t - lag]
            earlier = value + carry[0, np.uint64(t - 1)] * earlier
            row[t] = earlier


@kernel
def growth_rate(carry: Array, recent: Array) -> float:
    """How fast an error in the first state grows, in logs per step: the filter's Lyapunov exponent.

    `recent` is scratch space, as long as the sample.
    """
    depth, size = len(carry), len(carry[0])
    log_scale = 0.0
    if depth == 1:
        for t in range(size):
            recent[t] = log(abs(carry[0, t]))
        return total(recent) / size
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
