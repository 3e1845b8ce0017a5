"""Simulating a Markov-switching GARCH model."""

import math

import numpy as np

from garchflex.models.markov.layout import Layout
from garchflex.numerics.compiling.jit import formula, kernel
from garchflex.support.types import Array, Rng, Values


@formula
def _next_variance(garch: Array, k: int, shock: Values, variance: Values) -> Values:
    return garch[0, k] + (garch[1, k] + garch[2, k] * (shock < 0.0)) * shock * shock + garch[3, k] * variance


@kernel
def _draw_regimes(moves: Array, start: Array, uniforms: Array, regimes: Values) -> None:
    for path in range(uniforms.shape[0]):
        probabilities = start
        for t in range(uniforms.shape[1]):
            k, left = 0, uniforms[path, t] - probabilities[0]
            while left >= 0.0 and k < start.size - 1:
                k += 1
                left -= probabilities[k]
            regimes[path, t], probabilities = k, moves[k]


@kernel
def _scale_shocks(garch: Array, regimes: Values, shocks: Array, variances: Array) -> None:
    """`variances` is [path, date, regime], and comes with its first date filled."""
    for path in range(shocks.shape[0]):
        for t in range(shocks.shape[1]):
            for k in range(garch.shape[1] if t else 0):
                variances[path, t, k] = _next_variance(
                    garch, k, shocks[path, t - 1], variances[path, t - 1, k]
                )
            shocks[path, t] *= math.sqrt(variances[path, t, regimes[path, t]])


def simulated(
    layout: Layout, theta: Array, probabilities: Array, first: Array, size: tuple[int, int], rng: Rng
) -> tuple[Array, Values, Array]:
    """Shocks, regimes and variances, from the first date's probabilities and variances."""
    regimes, shocks = np.empty(size, dtype=np.intp), np.empty(size)
    _draw_regimes(
        layout.transitions(theta), np.ascontiguousarray(probabilities), rng.uniform(size=size), regimes
    )
    for k, shape in enumerate(layout.shapes(theta)):
        shocks[regimes == k] = layout.dist.draw(rng, int(np.count_nonzero(regimes == k)), shape)
    variances = np.empty((*size, layout.regimes))
    variances[:, 0] = first
    _scale_shocks(layout.garch(theta), regimes, shocks, variances)
    return shocks, regimes, variances


def resampled(layout: Layout, theta: Array, probabilities: Array, first: Array, draws: Array) -> Array:
    """Shocks from draws that are standardised by the whole mixture's volatility, so the filter runs too."""
    garch, moves, shocks = layout.garch(theta), layout.transitions(theta), np.empty(draws.shape)
    probabilities, variances = (
        np.repeat(each[:, None], len(draws), axis=1) for each in (probabilities, first)
    )
    for t in range(draws.shape[1]):
        shocks[:, t] = shock = draws[:, t] * np.sqrt(np.sum(probabilities * variances, axis=0))
        logs = np.empty(probabilities.shape)
        for k, shape in enumerate(layout.shapes(theta)):
            logs[k] = layout.dist.logpdf(shock / np.sqrt(variances[k]), shape) - np.log(variances[k]) / 2
            variances[k] = _next_variance(garch, k, shock, variances[k])
        with np.errstate(invalid="ignore"):
            probabilities = probabilities * np.nan_to_num(np.exp(logs - logs.max(axis=0)), nan=1.0)
        probabilities = np.einsum("ij,ip->jp", moves, probabilities / probabilities.sum(axis=0))
    return shocks
