"""Nyblom's test that the parameters stay the same through the sample."""

import math

import numpy as np
from scipy import special

from garchflex.support.types import Array


def bridge_pvalue(statistic: float, count: int) -> float:
    """P(the integrated squares of `count` Brownian bridges sum to more than this), by Kiefer's series."""
    root = math.sqrt(8.0)  # Chernoff's bound, with E[exp(4 X)] = (root / sin(root))**(count / 2)
    if 0.5 * count * math.log(root / math.sin(root)) - 4 * statistic < math.log(1e-12):
        return 0.0
    if statistic < 1e-3:
        return 1.0
    half, j = count / 2, np.arange(60)
    points = (2 * j + half) / math.sqrt(statistic)
    j, points = j[points < 30], points[points < 30]
    terms = special.poch(half, j) / special.factorial(j) * np.exp(-(points**2) / 4)
    series = terms @ special.pbdv(half - 1, points)[0]
    below = 2 ** (half + 0.5) / math.sqrt(math.pi) * statistic ** (-half / 2) * series
    return float(np.clip(1 - below, 0.0, 1.0))


def nyblom(scores: Array) -> tuple[float, int]:
    """The statistic for one row of scores a parameter, and the number of independent rows.

    Scores are centred. That changes nothing at an inner maximum of the likelihood, and keeps the test
    valid on a bound and for other estimators.
    """
    if not np.isfinite(scores).all():
        return math.nan, len(scores)
    centred = scores - scores.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1)
    if not sizes.any():
        return math.nan, len(scores)
    _, strengths, whitened = np.linalg.svd(centred[sizes > 0] / sizes[sizes > 0, None], full_matrices=False)
    whitened = whitened[strengths > 1e-5]
    return float(np.sum(whitened.cumsum(axis=1) ** 2) / scores.shape[1]), len(whitened)
