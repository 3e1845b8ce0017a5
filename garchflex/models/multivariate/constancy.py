"""Tests that the correlations are constant, from the products of each pair of whitened shocks."""

import numpy as np

from garchflex.core.report import ChiSquareTest, chi_square_test
from garchflex.models.multivariate.dependence import as_correlations
from garchflex.support.types import Array

CONSTANCY_TESTS = ("robust", "engle-sheppard")


def _whitened(scores: Array, moments: Array) -> Array:
    values, vectors = np.linalg.eigh(moments)
    return np.asarray(scores @ (vectors / np.sqrt(values) @ vectors.T))


def _over_pairs(values: Array) -> Array:
    """Each date's sum of the products of two different columns, without forming them."""
    return np.asarray((values.sum(axis=1) ** 2 - (values**2).sum(axis=1)) / 2)


def _lagged(white: Array, lags: int) -> list[Array]:
    return [white[lags - lag : len(white) - lag] for lag in range(lags + 1)]


def _robust(scores: Array, lags: int) -> ChiSquareTest:
    """The variance is summed by date: pairs that share an asset, or a wild date, are not independent."""
    today, *earlier = _lagged(_whitened(scores, scores.T @ scores / len(scores)), lags)
    sums = np.array([_over_pairs(today * each) for each in earlier])
    total = sums.sum(axis=1)
    return chi_square_test(float(total @ np.linalg.solve(sums @ sums.T, total)), lags)


def _engle_sheppard(scores: Array, lags: int) -> ChiSquareTest:
    """Least squares of all the pairs' products on a constant and their lags, from the cross products."""
    shifted = _lagged(_whitened(scores, as_correlations(np.cov(scores.T))), lags)
    shifted.append(np.ones(shifted[0].shape))
    crossed = np.array([[_over_pairs(one * other).sum() for other in shifted] for one in shifted])
    explained = crossed[0, 1:] @ np.linalg.solve(crossed[1:, 1:], crossed[0, 1:])
    variance = (crossed[0, 0] - explained) / (crossed[-1, -1] - lags - 1)
    return chi_square_test(float(explained / variance), lags + 1)


def constant_correlation_test(scores: Array, lags: int, method: str) -> ChiSquareTest:
    scores = scores[np.isfinite(scores).all(axis=1)]
    if len(scores) < max(scores.shape[1] + 1, 20 * lags):
        raise ValueError(
            f"The test needs more dates on which every asset has a return; there are {len(scores)}. Drop "
            "assets with short histories, or lower lags."
        )
    return _robust(scores, lags) if method == "robust" else _engle_sheppard(scores, lags)
