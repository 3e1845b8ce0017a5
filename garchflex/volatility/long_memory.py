"""The chain rule through an ARCH(infinity) model, whose state is a weighted sum of past news.

The state is sigma**power, and a shock's news is (|e| - gamma e)**power.
"""

import math

import numpy as np

from garchflex.numerics.compiling.frames import Matrix, Vector, call, frame
from garchflex.numerics.compiling.jit import add_row_products, dot, inline, linkable, total
from garchflex.numerics.convolution import (
    BACKWARD,
    OTHER_SERIES,
    OTHER_WEIGHTS,
    SUMS,
    Convolution,
    convolution_of,
)
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array
from garchflex.volatility.lag_weights import LagWeights
from garchflex.volatility.path import FORWARD, GRADIENT, Path, PathFields


@frame
class LongMemory(Path):
    lags: LagWeights
    # Its series is the news.
    sums: Convolution
    # Whether gamma, and whether the power, follow the parameters of `lags`.
    has_gamma: int
    has_power: int
    power: float
    # The news before the sample, `level`, is volatility**power.
    volatility: float
    level: float
    # No inverse volatility exceeds these.
    ceilings: Vector
    # The derivative of each date's news in its residual, and a row for each of gamma and an estimated power.
    slopes: Vector
    news_changes: Matrix
    # The derivative of each log volatility in its state, and in the power with the state held.
    by_state: Vector
    by_power: Vector
    # Workspace, one number a lag.
    by_lag: Vector


@inline
def _fill_news(own: LongMemory) -> None:
    residuals, news, slopes, power = own.residuals, own.sums.series, own.slopes, own.power
    if power == 2.0 and not len(own.news_changes):
        for t in range(news.size):
            news[t], slopes[t] = residuals[t] * residuals[t], 2.0 * residuals[t]
        return
    gamma = own.theta[len(own.residual_jacobian) + own.lags.params.size] if own.has_gamma else 0.0
    logs = own.sums.given
    for t in range(news.size):
        logs[t] = log(abs(residuals[t]) - gamma * residuals[t])
    for t in range(news.size):
        news[t] = exp(power * logs[t])
    for t in range(news.size):
        slopes[t] = power * news[t] / residuals[t] if news[t] else 0.0
    if own.has_gamma:
        row, if_positive, if_negative = own.news_changes[0], -power / (1.0 - gamma), power / (1.0 + gamma)
        for t in range(news.size):
            row[t] = news[t] * (if_positive if residuals[t] > 0.0 else if_negative)
    if own.has_power:
        row = own.news_changes[own.has_gamma]
        for t in range(news.size):
            row[t] = news[t] * logs[t] if news[t] else 0.0


@inline
def _add_presample(weights: Array, level: float, out: Array) -> None:
    """Add `level` times the weights that reach from each date to before the sample."""
    tail = 0.0
    for i in range(weights.size - 1, -1, -1):
        tail += weights[i]
        if i < out.size:
            out[i] += level * tail


@inline
def _read_states(own: LongMemory) -> None:
    states, inverse, by_state, by_power = own.sums.result, own.inverse_volatility, own.by_state, own.by_power
    ceilings, intercept, power = own.ceilings, own.lags.intercept, own.power
    for t in range(states.size):
        state = states[t] + intercept
        states[t] = 1e-300 if state < 1e-300 else state
    if power == 2.0 and not own.has_power:
        for t in range(states.size):
            inverse[t] = 1.0 / math.sqrt(states[t])
            by_state[t] = 0.5 * inverse[t] * inverse[t]
    else:
        for t in range(states.size):
            by_power[t] = log(states[t]) * (-1.0 / (power * power))
        for t in range(states.size):
            inverse[t], by_state[t] = exp(power * by_power[t]), 1.0 / (power * states[t])
    for t in range(states.size):
        if inverse[t] > ceilings[t]:
            inverse[t], by_state[t], by_power[t] = ceilings[t], 0.0, 0.0


@inline
def _forward(own: LongMemory) -> None:
    if own.has_power:
        own.power = own.theta[len(own.residual_jacobian) + own.lags.params.size + own.has_gamma]
    own.level = own.volatility**own.power
    call(own.lags, 0)
    _fill_news(own)
    call(own.sums, SUMS)
    _add_presample(own.lags.weights, own.level, own.sums.result)
    _read_states(own)


@inline
def _level_by_power(own: LongMemory) -> float:
    return own.level * math.log(own.volatility) if own.level else 0.0


@inline
def _pull_back(own: LongMemory) -> None:
    lags, sums, weights, gradient, feedback = own.lags, own.sums, own.weights, own.gradient, own.feedback
    on_states, on_news, by_state, slopes = sums.given, sums.result, own.by_state, own.slopes
    by_residual, by_lag, first = own.by_residual, own.by_lag, len(own.residual_jacobian)
    # A volatility in the mean moves its own date's news, and so all later states.
    for t in range(feedback.size - 1, -1, -1):
        weights[t] += feedback[t] * slopes[t] * dot(sums.weights, on_states[t + 1 :])
        on_states[t] = weights[t] * by_state[t]
    for t in range(weights.size):
        on_states[t] = weights[t] * by_state[t]
    call(sums, BACKWARD)
    for t in range(weights.size):
        by_residual[t] += slopes[t] * on_news[t]
    so_far = on_level = 0.0
    for i in range(by_lag.size):
        so_far += on_states[i] if i < weights.size else 0.0
        on_level += so_far * lags.weights[i]
        by_lag[i] = own.level * so_far + (sums.by_weights[i] if i < weights.size else 0.0)
    on_intercept = total(on_states)
    for k in range(lags.params.size):
        gradient[first + k] += on_intercept * lags.intercept_changes[k]
    add_row_products(lags.changes, by_lag, gradient, first + 1)
    add_row_products(own.news_changes, on_news, gradient, first + lags.params.size)
    if own.has_power:
        direct = on_level * _level_by_power(own) + dot(weights, own.by_power)
        gradient[first + lags.params.size + own.has_gamma] += direct


@inline
def _fill_row(own: LongMemory, k: int) -> None:
    """The derivative of each log volatility in parameter k of the mean or the variance, without feedback."""
    lags, sums, row, by_state, by_power = own.lags, own.sums, own.rows[k], own.by_state, own.by_power
    given, result, slopes, own_k = sums.given, sums.result, own.slopes, k - len(own.residual_jacobian)
    of_news = own_k - lags.params.size
    if own_k == 0:
        for t in range(row.size):
            result[t] = 0.0
    elif own_k > 0 and of_news < 0:
        changes = lags.changes[own_k - 1]
        for i in range(sums.weights.size):
            given[i] = changes[i]
        call(sums, OTHER_WEIGHTS)
        _add_presample(changes, own.level, result)
    else:
        changes = own.residual_jacobian[k] if own_k < 0 else own.news_changes[of_news]
        for t in range(row.size):
            given[t] = changes[t] * (slopes[t] if own_k < 0 else 1.0)
        call(sums, OTHER_SERIES)
    is_power = of_news == own.has_gamma
    if is_power:
        _add_presample(lags.weights, _level_by_power(own), result)
    shift = lags.intercept_changes[own_k] if own_k >= 0 and of_news < 0 else 0.0
    for t in range(row.size):
        row[t] = (result[t] + shift) * by_state[t] + (by_power[t] if is_power else 0.0)


@inline
def _add_feedback(own: LongMemory, row: Array) -> None:
    # The news' changes are kept latest first, which is the order of the weights.
    feedback, moved = own.feedback, own.sums.given
    for t in range(feedback.size):
        row[t] += own.by_state[t] * dot(own.sums.weights, moved[feedback.size - t :])
        moved[feedback.size - 1 - t] = row[t] * feedback[t] * own.slopes[t]


@linkable
def _long_memory(own: LongMemory) -> None:
    if own.wanted <= FORWARD:
        _forward(own)
    elif own.wanted == GRADIENT:
        _pull_back(own)
    else:
        rows, count = own.rows, len(own.residual_jacobian) + own.lags.params.size + len(own.news_changes)
        for k in range(count):
            _fill_row(own, k)
            _add_feedback(own, rows[k])
        for k in range(count, len(rows)):
            for t in range(rows.shape[1]):
                rows[k, t] = 0.0


def long_memory_of(
    fields: PathFields,
    lags: LagWeights,
    has_gamma: bool,
    power: float,
    volatility: float,
    floors: Array,
    causal: bool,
) -> LongMemory:
    """`power` is NaN where it is estimated.

    `volatility` is that before the sample, and `floors` are the least that each date's may be.
    """
    size, has_power = floors.size, math.isnan(power)
    return LongMemory(
        _long_memory,
        lags=lags,
        sums=convolution_of(lags.weights, np.empty(size), causal),
        has_gamma=has_gamma,
        has_power=has_power,
        power=power,
        volatility=volatility,
        ceilings=1 / floors,
        slopes=np.empty(size),
        news_changes=np.empty((has_gamma + has_power, size)),
        by_state=np.empty(size),
        by_power=np.empty(size),
        by_lag=np.empty(lags.weights.size),
        **fields,
    )
