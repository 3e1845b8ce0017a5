"""What the terms before the sample add to the first states, where that is not linear in the parameters."""

import math
from typing import Any

import numpy as np

from garchflex.numerics.compiling.frames import Frame, Matrix, OutMatrix, OutVector, Vector, call, frame
from garchflex.numerics.compiling.jit import inline, linkable, summing_kernel
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array


@frame
class FirstTerms(Frame):
    """A recursion's rule for `offset`, from its parameters and from moments of the shocks."""

    params: Vector
    # The means of max(e, 0)**order and max(-e, 0)**order, if `sampled`, and the state that goes with the
    # variance.
    positive: float
    negative: float
    level: float
    sampled: int
    order: float
    p: int
    o: int
    q: int
    # For `linear_terms`: what 1 and each of the three moments add to each term.
    table: Matrix
    terms: Vector
    reach: Matrix
    offset: Vector


@inline
def sum_terms(first: FirstTerms) -> None:
    for t in range(first.offset.size):
        first.offset[t] = 0.0
        for k in range(first.terms.size):
            first.offset[t] += first.params[k] * first.terms[k] * first.reach[k, t]


@linkable
def linear_terms(first: FirstTerms) -> None:
    table = first.table
    for k in range(table.shape[1]):
        first.terms[k] = table[0, k] + table[1, k] * first.positive + table[2, k] * first.negative
        first.terms[k] += table[3, k] * first.level
    sum_terms(first)


@frame
class Presample(Frame):
    """Fills `offset`, and [k, t] of `jacobian` with the derivative of offset t in parameter k."""

    theta: Vector
    offset: OutVector
    jacobian: OutMatrix

    def lengths_agree(self) -> bool:
        return bool(self.jacobian.shape[1] == self.offset.size)


@frame
class FromMoments(Presample):
    first: FirstTerms
    residuals: Vector
    residual_jacobian: Matrix
    # Each parameter's typical size.
    sizes: Vector
    # The state's power, and the order of the half moments. NaN stands for the last of the recursion's
    # parameters.
    power: float
    order: float
    # The two half moments and the mean square in the last row; above it, their derivatives in each parameter.
    moments: Matrix
    # Workspace for the log of each residual's size, and for its power.
    scratch: Matrix


@summing_kernel
def _sum_by_sign(residuals: Array, sizes: Array, factors: Array, out: Array) -> None:
    """The means of ``sizes * factors`` for each sign of the residual, and of ``residuals * factors``."""
    positive = both = plain = 0.0
    for t in range(residuals.size):
        product = sizes[t] * factors[t]
        positive += product if residuals[t] > 0.0 else 0.0
        both += product
        plain += residuals[t] * factors[t]
    out[0] = positive / residuals.size
    out[1] = (both - positive) / residuals.size
    out[2] = plain / residuals.size


@inline
def _measure(own: FromMoments, order: float, order_row: int) -> None:
    residuals, moments, logs, slopes = own.residuals, own.moments, own.scratch[0], own.scratch[1]
    if order == 2.0 and order_row < 0:
        for t in range(residuals.size):
            slopes[t] = residuals[t]
    elif order == 1.0 and order_row < 0:
        for t in range(residuals.size):
            slopes[t] = math.copysign(1.0, residuals[t])
    else:
        for t in range(residuals.size):
            logs[t] = log(abs(residuals[t]) + 1e-300)
        for t in range(residuals.size):
            slopes[t] = math.copysign(exp((order - 1.0) * logs[t]), residuals[t]) if residuals[t] else 0.0
            logs[t] *= residuals[t]
    _sum_by_sign(residuals, slopes, residuals, moments[-1])
    for k in range(len(own.residual_jacobian)):
        _sum_by_sign(residuals, slopes, own.residual_jacobian[k], moments[k])
        moments[k, 0] *= order
        moments[k, 1] *= order
        moments[k, 2] *= 2
    if order_row >= 0:
        _sum_by_sign(residuals, slopes, logs, moments[order_row])
        moments[order_row, 2] = 0.0


@linkable
def _from_moments(own: FromMoments) -> None:
    """The rule takes a few numbers only, so its derivatives are central differences."""
    first, theta, moments, means = own.first, own.theta, own.moments, len(own.residual_jacobian)
    params, offset, last = first.params, first.offset, means + first.params.size - 1
    if first.sampled:
        estimated = math.isnan(own.order)
        _measure(own, theta[last] if estimated else own.order, last if estimated else -1)
    for turn in range(2 * last + 3):
        k = turn // 2  # one past the last parameter, nothing moves
        step = 0.0 if k > last else (1 - 2 * (turn % 2)) * 5e-6 * max(abs(theta[k]), 0.1 * own.sizes[k])
        for j in range(params.size):
            params[j] = theta[means + j] + (step if means + j == k else 0.0)
        power = params[-1] if math.isnan(own.power) else own.power
        first.positive = moments[-1, 0] + step * moments[k, 0]
        first.negative = moments[-1, 1] + step * moments[k, 1]
        square = moments[-1, 2] + step * moments[k, 2]
        first.level = square if power == 2.0 else square ** (power / 2) if power else math.log(square)
        first.order = params[-1] if math.isnan(own.order) else own.order
        call(first, 0)
        for t in range(offset.size):
            if k > last:
                own.offset[t] = offset[t]
            else:
                own.jacobian[k, t] = offset[t] / (2 * step) + (own.jacobian[k, t] if turn % 2 else 0.0)


def from_moments(first: FirstTerms, variance: float | None, **fields: Any) -> FromMoments:
    """From a backcast `variance`, or else from the residuals."""
    moments = np.zeros((fields["theta"].size + 1, 3))
    first.sampled, moments[-1, 2] = variance is None, variance or 0.0
    scratch = np.empty((2, fields["residuals"].size * first.sampled))
    return FromMoments(_from_moments, first=first, moments=moments, scratch=scratch, **fields)
