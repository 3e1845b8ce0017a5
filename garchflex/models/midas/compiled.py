"""The two components' recursions, and the likelihood, as kernels."""

import math

from garchflex.distributions.densities import Densities
from garchflex.numerics.compiling.frames import Frame, Vector, call, frame
from garchflex.numerics.compiling.jit import inline, kernel, linkable, total
from garchflex.numerics.optimiser.likelihood import SLACK, Routine
from garchflex.support.types import Array


@frame
class Midas(Routine):
    """`theta` holds any mean, alpha, beta, gamma, m, each covariate's theta and weights, and the shape."""

    y: Vector
    # The position of alpha, which is 1 if there is a mean.
    first: int
    # The position after each run of dates that share their long-run component.
    ends: Vector
    # For each covariate: its lags, and how many parameters its weights have.
    lags: Vector
    shapes: Vector
    # Each covariate's [lag, run] in turn.
    lagged: Vector
    # Workspace for one covariate's weights, then their derivatives in w1, then those in w2.
    weights: Vector
    # For each run, 1 / sqrt(tau).
    inverse_root: Vector
    # [parameter, run]: the derivatives of log tau, from that in m on.
    slopes: Vector
    # Workspace for the derivatives of g: one for each parameter before the shape.
    state: Vector
    dist: Densities
    rounding: float
    # Fills the slacks of the distribution's curved restrictions.
    limits: Frame
    # The inverse of each date's volatility, and its log-likelihood.
    inverse_volatility: Vector
    terms: Vector


@kernel
def fill_short_run(alpha: float, beta: float, gamma: float, shocks: Array, out: Array) -> None:
    """`shocks` are in units of the long-run volatility."""
    level, rest = 1.0, 1.0 - alpha - beta - gamma / 2
    for t in range(out.size):
        out[t] = level
        level = rest + (alpha + gamma * (shocks[t] < 0)) * shocks[t] * shocks[t] + beta * level


@inline
def _fill_weights(work: Array, lags: int, w1: float, w2: float) -> None:
    highest = -math.inf
    for k in range(lags):
        share = (k + 1) / (lags + 1)
        work[lags + k], work[2 * lags + k] = math.log(share), math.log(1 - share)
        work[k] = (w1 - 1) * work[lags + k] + (w2 - 1) * work[2 * lags + k]
        highest = max(highest, work[k])
    whole = early = late = 0.0
    for k in range(lags):
        work[k] = math.exp(work[k] - highest)
        whole += work[k]
        early += work[k] * work[lags + k]
        late += work[k] * work[2 * lags + k]
    for k in range(lags):
        work[k] /= whole
        work[lags + k] = work[k] * (work[lags + k] - early / whole)
        work[2 * lags + k] = work[k] * (work[2 * lags + k] - late / whole)


@inline
def _weigh(lagged: Array, weights: Array, factor: float, out: Array) -> None:
    for run in range(out.size):
        out[run] = 0.0
    for k in range(weights.size):
        weight, values = factor * weights[k], lagged[k * out.size : (k + 1) * out.size]
        for run in range(out.size):
            out[run] += weight * values[run]


@inline
def _fill_long_run(model: Midas) -> None:
    own, work, slopes, runs = model.theta[model.first + 3 :], model.weights, model.slopes, model.ends.size
    for run in range(runs):
        model.inverse_root[run], slopes[run] = own[0], 1.0
    place, offset = 1, 0
    for covariate in range(model.lags.size):
        lags, shapes = int(model.lags[covariate]), int(model.shapes[covariate])
        w1, w2 = own[place + 1] if shapes == 2 else 1.0, own[place + shapes] if shapes else 1.0
        _fill_weights(work, lags, w1, w2)
        for k in range(1 + shapes):
            part, row = (k + 2 - shapes if k else 0) * lags, (place + k) * runs
            factor = own[place] if k else 1.0
            _weigh(model.lagged[offset:], work[part : part + lags], factor, slopes[row : row + runs])
        for run in range(runs):
            model.inverse_root[run] += own[place] * slopes[place * runs + run]
        place, offset = place + 1 + shapes, offset + lags * runs
    for run in range(runs):
        model.inverse_root[run] = math.exp(-0.5 * model.inverse_root[run])


@inline
def _fill_variance(model: Midas) -> None:
    """With the derivatives of its log in their rows of `scores`."""
    theta, scores, state, first = model.theta, model.scores, model.state, model.first
    mean, alpha, beta, gamma = theta[0] if first else 0.0, theta[first], theta[first + 1], theta[first + 2]
    width, level, start = state.size - first - 3, 1.0, 0
    by_mean = by_alpha = by_beta = by_gamma = 0.0
    for k in range(state.size):
        state[k] = 0.0
    for run in range(model.ends.size):
        root, stop = model.inverse_root[run], int(model.ends[run])
        for t in range(start, stop):
            shock, inverse = (model.y[t] - mean) * root, 1.0 / level
            square, fell = shock * shock, 1.0 if shock < 0 else 0.0
            impact = alpha + gamma * fell
            model.inverse_volatility[t] = root * math.sqrt(inverse)
            if first:
                scores[0, t] = by_mean * inverse
            scores[first, t] = by_alpha * inverse
            scores[first + 1, t] = by_beta * inverse
            scores[first + 2, t] = by_gamma * inverse
            for k in range(width):
                slope = model.slopes[k * model.ends.size + run]
                scores[first + 3 + k, t] = slope + state[k] * inverse
                state[k] = beta * state[k] - impact * square * slope
            by_mean = beta * by_mean - 2.0 * impact * shock * root
            by_alpha = beta * by_alpha + square - 1.0
            by_beta = beta * by_beta + level - 1.0
            by_gamma = beta * by_gamma + square * fell - 0.5
            level = 1.0 - alpha - beta - gamma / 2 + impact * square + beta * level
        start = stop


@inline
def _add_stretch(model: Midas, start: int, stop: int) -> None:
    scores, dist, own = model.scores, model.dist, model.state.size
    mean = model.theta[0] if model.first else 0.0
    for t in range(start, stop):
        dist.z[t - start] = (model.y[t] - mean) * model.inverse_volatility[t]
    dist.size = stop - start
    call(dist, 0)
    for t in range(start, stop):
        by_z = dist.rows[1, t - start]
        by_log_variance = -0.5 * (1.0 + dist.z[t - start] * by_z)
        model.terms[t] = dist.rows[0, t - start] + math.log(model.inverse_volatility[t])
        for k in range(own):
            scores[k, t] *= by_log_variance
        if model.first:
            scores[0, t] -= by_z * model.inverse_volatility[t]
        for k in range(dist.shape.size):
            scores[own + k, t] = dist.rows[2 + k, t - start]


@linkable
def evaluate(model: Midas) -> None:
    call(model.limits, 0)
    if model.wanted == SLACK:
        return
    _fill_long_run(model)
    _fill_variance(model)
    size, model.dist.rounding = model.y.size, model.rounding
    for start in range(0, size, model.dist.z.size):
        _add_stretch(model, start, min(start + model.dist.z.size, size))
    model.out[0] = total(model.terms)
    for k in range(model.theta.size):
        model.out[1 + k] = total(model.scores[k])
