"""Draws of the generalized inverse Gaussian distribution. SciPy's take a Python call for each set of
parameters.
"""

import numpy as np

from garchflex.support.types import Array, Rng, Values


def _depth(s: Array, rising: Array, falling: Array) -> Array:
    """How far the log-density of log X lies below its peak, at `s` beyond it."""
    with np.errstate(over="ignore"):
        return np.asarray(rising * (np.expm1(s) - s) + falling * (np.expm1(-s) + s))


def _tangent(s: Array, rising: Array, falling: Array) -> tuple[Array, Array]:
    """Where the depth's tangent at `s` is 0, and the distance in which it gains 1."""
    scale = 1 / (rising * np.expm1(s) - falling * np.expm1(-s))
    return s - _depth(s, rising, falling) * scale, scale


def draw_inverse_gaussian(rng: Rng, size: int, order: Values, zeta: Values) -> Array:
    """From the density proportional to x**(order - 1) exp(-zeta (x + 1 / x) / 2).

    That of log X is log-concave, so a flat top and two tangents lie above it. Most draws under them are kept.
    """
    peak = np.hypot(order, zeta) + np.abs(order)
    rising, falling = peak / 2, zeta / peak * zeta / 2
    # The tangents touch where the depth is about 1.
    right = 2 * np.arcsinh(np.sqrt(0.5 / (rising + falling)))
    left = -np.minimum(2 * np.arcsinh(np.sqrt(0.25 / falling)), np.sqrt(2 / rising) + 1 / rising)
    hat = np.array([*_tangent(left, rising, falling), *_tangent(right, rising, falling), rising, falling])
    logs, wanted = np.empty(size), np.arange(size)
    while wanted.size:
        low, low_scale, high, high_scale, *weights = hat if hat.ndim == 1 else hat[:, wanted]
        flat = rng.uniform(low + low_scale, high + high_scale, wanted.size)
        beyond, allowance = rng.standard_exponential((2, wanted.size))
        beyond *= (flat < low) | (flat > high)
        logs[wanted] = s = np.clip(flat, low, high) + beyond * np.where(flat < low, low_scale, high_scale)
        wanted = wanted[_depth(s, *weights) > beyond + allowance]
    return np.asarray((np.exp(logs) * peak / zeta) ** np.where(order < 0, -1.0, 1.0))
