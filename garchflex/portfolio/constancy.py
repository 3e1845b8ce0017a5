"""Engle and Sheppard's (2001) test that the correlations are constant."""

import numpy as np

from garchflex.models.report import ChiSquareTest, chi_square_test
from garchflex.support.types import Array


def constant_correlation_test(scores: Array, lags: int) -> ChiSquareTest:
    """Regress the products of the whitened shocks on their own lags, with one set of slopes for all pairs.

    The variance is summed by date, since pairs that share an asset, or a heavy-tailed date, are not
    independent.
    """
    scores = scores[np.isfinite(scores).all(axis=1)]
    if len(scores) < max(scores.shape[1] + 1, 20 * lags):
        raise ValueError(
            f"The test needs more dates on which every asset has a return; there are {len(scores)}"
        )
    values, vectors = np.linalg.eigh(scores.T @ scores / len(scores))
    white = scores @ (vectors / np.sqrt(values) @ vectors.T)
    sums = np.empty((lags, len(white) - lags))
    for lag in range(1, lags + 1):
        products = white[lags:] * white[lags - lag : -lag]
        sums[lag - 1] = products.sum(axis=1) ** 2 - (products**2).sum(axis=1)  # over the pairs, twice
    total = sums.sum(axis=1)
    return chi_square_test(float(total @ np.linalg.solve(sums @ sums.T, total)), lags)
