"""The Realized GARCH's recursion and joint likelihood, as kernels."""

import math

from garchflex.distributions.densities import Densities
from garchflex.distributions.normal import LOG_ROOT_TWO_PI
from garchflex.numerics.compiling.frames import Frame, Vector, call, frame
from garchflex.numerics.compiling.jit import inline, kernel, linkable, total
from garchflex.numerics.optimiser.likelihood import SLACK, Routine
from garchflex.support.types import Array


@frame
class Joint(Routine):
    """`theta` holds any mean, omega, the gammas, the betas, xi, phi, tau1, tau2, sigma_u and the shape."""

    y: Vector
    log_measure: Vector
    # The position of omega, which is 1 if there is a mean.
    first: int
    p: int
    q: int
    # The log-variance of the dates that lack their lags.
    start: float
    dist: Densities
    rounding: float
    # Fills the slacks of the distribution's curved restrictions.
    limits: Frame
    log_variance: Vector
    # Each date's joint log-likelihood.
    terms: Vector


@kernel
def fill_log_variance(params: Array, p: int, q: int, start: float, log_measure: Array, out: Array) -> None:
    """`params` starts with omega."""
    for t in range(out.size):
        value = start
        if t >= p and t >= q:
            value = params[0]
            for lag in range(1, p + 1):
                value += params[lag] * log_measure[t - lag]
            for lag in range(1, q + 1):
                value += params[p + lag] * out[t - lag]
        out[t] = value


@inline
def _fill_slopes(model: Joint) -> None:
    """Put the log-variance's derivatives in omega, the gammas and the betas in their rows of `scores`."""
    p, q, betas = model.p, model.q, model.theta[model.first + model.p :]
    for k in range(1 + p + q):
        row = model.scores[model.first + k]
        source, back = (model.log_measure, k) if k <= p else (model.log_variance, k - p)
        for t in range(row.size):
            value = 0.0
            if t >= p and t >= q:
                value = source[t - back] if k else 1.0
                for lag in range(1, q + 1):
                    value += betas[lag] * row[t - lag]
            row[t] = value


@inline
def _add_stretch(model: Joint, start: int, stop: int) -> None:
    theta, scores, dist, first = model.theta, model.scores, model.dist, model.first
    own = first + 1 + model.p + model.q
    xi, phi, tau1, tau2, sigma = theta[own], theta[own + 1], theta[own + 2], theta[own + 3], theta[own + 4]
    mean, constant = theta[0] if first else 0.0, LOG_ROOT_TWO_PI + math.log(sigma)
    for t in range(start, stop):
        model.terms[t] = math.exp(-0.5 * model.log_variance[t])
        dist.z[t - start] = (model.y[t] - mean) * model.terms[t]
    dist.size = stop - start
    call(dist, 0)
    for t in range(start, stop):
        z, level, inverse_volatility = dist.z[t - start], model.log_variance[t], model.terms[t]
        error = (model.log_measure[t] - xi - phi * level - tau1 * z - tau2 * (z * z - 1.0)) / sigma
        pull = error / sigma
        model.terms[t] = dist.rows[0, t - start] - 0.5 * (level + error * error) - constant
        by_z = dist.rows[1, t - start] + pull * (tau1 + 2.0 * tau2 * z)
        by_level = pull * phi - 0.5 * (1.0 + z * by_z)
        if first:
            scores[0, t] = -by_z * inverse_volatility
        for k in range(first, own):
            scores[k, t] *= by_level
        scores[own, t] = pull
        scores[own + 1, t] = pull * level
        scores[own + 2, t] = pull * z
        scores[own + 3, t] = pull * (z * z - 1.0)
        scores[own + 4, t] = (error * error - 1.0) / sigma
        for k in range(dist.shape.size):
            scores[own + 5 + k, t] = dist.rows[2 + k, t - start]


@linkable
def evaluate(model: Joint) -> None:
    call(model.limits, 0)
    if model.wanted == SLACK:
        return
    size, params = model.y.size, model.theta[model.first :]
    fill_log_variance(params, model.p, model.q, model.start, model.log_measure, model.log_variance)
    _fill_slopes(model)
    model.dist.rounding = model.rounding
    for start in range(0, size, model.dist.z.size):
        _add_stretch(model, start, min(start + model.dist.z.size, size))
    model.out[0] = total(model.terms)
    for k in range(model.theta.size):
        model.out[1 + k] = total(model.scores[k])
