"""The chain rule through a recursion, shared by every variance model that has one."""

import math

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, Vector, call, frame
from garchflex.numerics.compiling.jit import add_row_products, inline, linkable
from garchflex.numerics.special.elementary import exp, log, total_log
from garchflex.support.types import Array
from garchflex.volatility.path import FORWARD, GRADIENT, VOLATILITY, Path, PathFields
from garchflex.volatility.presample import Presample
from garchflex.volatility.recursion import PARTIALS, STATES, Recursion, Steps

# An invertible filter forgets its start. This asks that an error at least halve in 700 steps.
_FASTEST_GROWTH = -1e-3


@frame
class Stability(Frame):
    """`slack` gets a number that is positive while the filter is invertible."""

    carry: Matrix
    scratch: Vector
    slack: Vector


@frame
class Chain(Path):
    steps: Steps
    # None where the offset is ``theta @ offset_jacobian``.
    presample: Presample
    offset_jacobian: Matrix
    # The parameters of regressors come last but for an estimated power. Their rows of `steps.direct` hold the
    # regressors.
    regressors: int
    # NaN where it is the last of the recursion's parameters.
    power: float
    # The derivative of each log volatility in its state.
    by_state: Vector
    # The states' logs; empty for a power of 0, 1 or 2.
    logs: Vector
    stability: Stability


@inline
def _read_states(states: Array, power: float, inverse: Array, by_state: Array, logs: Array) -> None:
    if logs.size:
        for t in range(states.size):
            logs[t] = log(states[t])
        for t in range(states.size):
            inverse[t], by_state[t] = exp(logs[t] * (-1.0 / power)), 1.0 / (power * states[t])
    elif power == 2.0:
        for t in range(states.size):
            inverse[t] = 1.0 / math.sqrt(states[t])
            by_state[t] = 0.5 * inverse[t] * inverse[t]
    elif power == 1.0:
        for t in range(states.size):
            inverse[t] = by_state[t] = 1.0 / states[t]
    else:
        for t in range(states.size):
            inverse[t], by_state[t] = exp(-0.5 * states[t]), 0.5


@inline
def _pull_back(weights: Array, carry: Array, shock: Array, by_shock: Array) -> None:
    """Add to the weight on each state its effect on later ones.

    The shocks' effect through the states is added to `by_shock`. One backward pass gives the whole
    gradient, whatever the number of parameters.
    """
    size, depth = weights.size, carry.shape[0]
    later, paired = 0.0, size - size % 2 if depth == 1 else 0
    for back in range(0, paired, 2):  # two steps at once halve the chain of results that wait for each other
        t, before = np.uint64(size - 1 - back), np.uint64(size - 2 - back)
        own, factor, earlier_factor = weights[t], carry[0, t], carry[0, before]
        weights[t] = weight = own + factor * later
        by_shock[t] += shock[0, t] * later
        by_shock[before] += shock[0, before] * weight
        weights[before] = later = (weights[before] + earlier_factor * own) + (earlier_factor * factor) * later
    for back in range(paired, size):
        t = np.uint64(size - 1 - back)  # unsigned, to spare numba's check for negative indices
        weight, through_states = weights[t], shock[0, t] * later
        if depth > 1:
            for lag in range(2, min(depth, back) + 1):
                weight += carry[lag - 1, t] * weights[size - 1 - back + lag]
                through_states += shock[lag - 1, t] * weights[size - 1 - back + lag]
        later = weight + carry[0, t] * later
        weights[t] = later
        by_shock[t] += through_states


@inline
def _push_forward(chain: Chain) -> None:
    """Fill `rows` with the derivative of each state in each parameter."""
    direct, carry, shock, rows = chain.steps.direct, chain.steps.carry, chain.steps.shock, chain.rows
    changes, offset_changes = chain.residual_jacobian, chain.offset_jacobian
    (means, size), count = changes.shape, len(offset_changes)
    for k in range(len(rows)):
        for t in range(size):
            rows[k, t] = direct[k - means, t] if means <= k < means + len(direct) else 0.0
        for t in range(min(len(carry), size) if k < count else 0):
            rows[k, t] += offset_changes[k, t]
        for lag in range(len(shock) if k < means else 0):
            for t in range(size - lag - 1):
                rows[k, t + lag + 1] += shock[lag, t] * changes[k, t]
    for k in range(count if len(carry) > 1 else 0):
        for t in range(1, size):
            for lag in range(1, min(len(carry), t) + 1):
                rows[k, t] += carry[lag - 1, t - lag] * rows[k, t - lag]
    # Each step waits for the last, so three rows take no longer than one. The last row may fill two places.
    for k in range(0, count if len(carry) == 1 else 0, 3):
        first, second, third = rows[k], rows[min(k + 1, count - 1)], rows[min(k + 2, count - 1)]
        a, b, c = first[0], second[0], third[0]
        for step in range(size - 1):
            now, factor = np.uint64(step + 1), carry[0, np.uint64(step)]
            a, b, c = first[now] + factor * a, second[now] + factor * b, third[now] + factor * c
            first[now], second[now], third[now] = a, b, c


@inline
def _add_power_effect(states: Array, logs: Array, power: float, carry: Array, by_power: Array) -> None:
    """An estimated power also moves the volatility that a given state stands for.

    That is entered as the change in the state which would do the same, less what the chain rule will
    carry from it to later dates.
    """
    for t in range(states.size):
        logs[t] *= states[t] * (-1.0 / power)
        by_power[t] += logs[t]
    for lag in range(len(carry)):
        for t in range(states.size - lag - 1):
            by_power[t + lag + 1] -= carry[lag, t] * logs[t]


@inline
def _forward(chain: Chain) -> None:
    steps, theta, by_state, feedback = chain.steps, chain.theta, chain.by_state, chain.feedback
    offset, jacobian = steps.offset, chain.offset_jacobian
    direct, carry, shock = steps.direct, steps.carry, steps.shock
    for t in range(offset.size):
        offset[t] = 0.0
    if not call(chain.presample, 0):
        for k in range(len(jacobian)):
            for t in range(len(carry)):
                offset[t] += theta[k] * jacobian[k, t]
    stop = len(direct) - 1 if math.isnan(chain.power) else len(direct)
    for k in range(stop - chain.regressors, stop):
        for t in range(chain.residuals.size):
            offset[t] += theta[len(chain.residual_jacobian) + k] * direct[k, t]
    call(steps, STATES)
    power = steps.params[-1] if math.isnan(chain.power) else chain.power
    _read_states(steps.states[0], power, chain.inverse_volatility, by_state, chain.logs)
    if chain.wanted == VOLATILITY:
        return
    call(steps, PARTIALS)
    if math.isnan(chain.power):
        _add_power_effect(steps.states[0], chain.logs, power, carry, direct[-1])
    for lag in range(len(carry)):
        for t in range(feedback.size):
            carry[lag, t] += shock[lag, t] * feedback[t] * by_state[t]
    call(chain.stability, 0)


@linkable
def _chain(chain: Chain) -> None:
    steps, by_state, means = chain.steps, chain.by_state, len(chain.residual_jacobian)
    if chain.wanted <= FORWARD:
        _forward(chain)
    elif chain.wanted == GRADIENT:
        weights, gradient = chain.weights, chain.gradient
        for t in range(weights.size):
            weights[t] *= by_state[t]
        _pull_back(weights, steps.carry, steps.shock, chain.by_residual)
        add_row_products(steps.direct, weights, gradient, means)
        add_row_products(chain.offset_jacobian, weights, gradient, 0)
    else:
        _push_forward(chain)
        rows = chain.rows
        for k in range(len(chain.offset_jacobian)):
            for t in range(by_state.size):
                rows[k, t] *= by_state[t]


@inline
def _growth_rate(carry: Array, recent: Array) -> float:
    """How fast an error in the first state grows, in logs per step: the filter's Lyapunov exponent."""
    depth, size = len(carry), len(carry[0])
    log_scale = 0.0
    if size < 2 * depth:  # too short a sample for the first errors to leave the lags
        return -math.inf
    if depth == 1:
        for t in range(size):
            recent[t] = abs(carry[0, t])
        return total_log(recent) / size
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


@linkable
def _stability_slack(own: Stability) -> None:
    slack = 10 * (_FASTEST_GROWTH - _growth_rate(own.carry, own.scratch))
    own.slack[0] = 1.0 if slack > 1.0 else slack


def chain_of(
    recursion: Recursion,
    fields: PathFields,
    presample: Presample | None,
    offset: Array,
    offset_jacobian: Array,
) -> Chain:
    """`presample` is to fill the start of `offset`, and `offset_jacobian`."""
    residuals, means = fields["residuals"], len(fields["residual_jacobian"])
    params = fields["theta"][means : means + len(recursion.parameters)]
    steps = recursion.differentiated(params, offset, residuals, fields["inverse_volatility"])
    power = recursion.power(params) if recursion.power_index is None else math.nan
    stability = None
    if recursion.may_diverge:
        stability = Stability(
            _stability_slack, carry=steps.carry, scratch=fields["weights"], slack=fields["slack"]
        )
    return Chain(
        _chain,
        steps=steps,
        presample=presample,
        offset_jacobian=offset_jacobian,
        regressors=recursion.regressors,
        power=power,
        by_state=np.empty(residuals.size),
        logs=np.empty(0 if power in (0, 1, 2) else residuals.size),
        stability=stability,
        **fields,
    )
