"""Fixed quadrature rules, cheap enough to sit inside a likelihood."""

import math
from functools import cache

import numpy as np
from scipy import special

from garchflex.support.types import Array


@cache
def composite_gauss(panels: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1): 16 Gauss-Legendre points in each of `panels` equal parts."""
    nodes, weights = special.roots_legendre(16)
    offsets = np.arange(panels)[:, None]
    return ((offsets + (nodes + 1) / 2) / panels).ravel(), np.tile(weights / (2 * panels), panels)


@cache
def _unit_rules() -> tuple[Array, Array, Array, Array]:
    """Nodes and weights on (0, inf), then on (0, 1)."""
    spacing = 1 / 48
    t = np.arange(-4.0, 5.5, spacing)
    stretched, speed = np.pi / 2 * np.sinh(t), spacing * np.pi / 2 * np.cosh(t)
    distance, share = np.exp(stretched), special.expit(2 * stretched)
    return distance, speed * distance, share, 2 * speed * share * special.expit(-2 * stretched)


def double_exponential(low: float, high: float) -> tuple[Array, Array]:
    """Nodes and weights on an interval with at least one finite end.

    The rule tolerates singular ends and power-law tails, but needs a smooth interior.
    """
    distance, distance_weights, share, share_weights = _unit_rules()
    if math.isinf(low) or math.isinf(high):
        return (low + distance if math.isinf(high) else high - distance), distance_weights.copy()
    return low + (high - low) * share, (high - low) * share_weights
