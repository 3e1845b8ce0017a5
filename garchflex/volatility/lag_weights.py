"""The intercept of an ARCH(infinity) model and its weight on each past shock, with their derivatives."""

import numpy as np

from garchflex.numerics.compiling.frames import Frame, OutMatrix, OutVector, Vector, frame
from garchflex.numerics.compiling.jit import linkable
from garchflex.support.types import Array


@frame
class LagWeights(Frame):
    # Omega, and then those that the weights depend on.
    params: Vector
    intercept: float
    # Its derivative in each parameter.
    intercept_changes: OutVector
    weights: OutVector
    # [k, i]: the derivative of the weight on lag i + 1 in parameter k + 1.
    changes: OutMatrix
    # Whether there is a phi, and a beta.
    p: int
    q: int

    def lengths_agree(self) -> bool:
        return self.changes.shape == (self.params.size - 1, self.weights.size)


@linkable
def _fractional(own: LagWeights) -> None:
    params, weights, changes, p, q = own.params, own.weights, own.changes, own.p, own.q
    phi, d, beta = params[1] if p else 0.0, params[1 + p], params[2 + p] if q else 0.0
    own.intercept, own.intercept_changes[0] = params[0] / (1.0 - beta), 1.0 / (1.0 - beta)
    if q:
        own.intercept_changes[2 + p] = own.intercept / (1.0 - beta)
    # The coefficients of -(1 - L)**d, and of that times (1 - phi L) / (1 - beta L), from lag 0 on.
    term, term_by_d = -1.0, 0.0
    weight, by_phi, by_d, by_beta = -1.0, 0.0, 0.0, 0.0
    for i in range(weights.size):
        share = 1.0 / (i + 1)
        ratio = (i - d) * share
        following, following_by_d = ratio * term, ratio * term_by_d - share * term
        by_phi, by_beta = beta * by_phi - term, beta * by_beta + weight
        by_d = beta * by_d + (following_by_d - phi * term_by_d)
        weight = beta * weight + (following - phi * term)
        term, term_by_d = following, following_by_d
        weights[i], changes[p, i] = weight, by_d
        if p:
            changes[0, i] = by_phi
        if q:
            changes[1 + p, i] = by_beta


@linkable
def _linear(own: LagWeights) -> None:
    params, weights, changes = own.params, own.weights, own.changes
    own.intercept, own.intercept_changes[0] = params[0], 1.0
    for i in range(weights.size):
        weights[i] = 0.0
    for k in range(len(changes)):
        for i in range(weights.size):
            weights[i] += params[1 + k] * changes[k, i]


def _fields(params: Array, changes: Array) -> dict[str, Array]:
    count, lags = changes.shape
    own = {"params": params[: 1 + count], "changes": changes}
    return own | {"intercept_changes": np.zeros(1 + count), "weights": np.empty(lags)}


def fractional_weights(params: Array, p: int, q: int, truncation: int) -> LagWeights:
    """FIGARCH's, at whatever `params` then holds: omega, phi if `p`, d, and beta if `q`."""
    return LagWeights(_fractional, p=p, q=q, **_fields(params, np.empty((1 + p + q, truncation))))


def averaging_weights(params: Array, spans: Array) -> LagWeights:
    """HARCH's: each parameter after omega weighs the mean of so many of the latest shocks."""
    return LagWeights(_linear, **_fields(params, (np.arange(spans.max()) < spans[:, None]) / spans[:, None]))
