"""Tests of what a model of many assets leaves in its residuals."""

import math

import numpy as np
import pandas as pd
from scipy import special, stats

from garchflex.models.multivariate.covariance_path import correlation_runs, last_joint
from garchflex.models.multivariate.joint_fit import JointFit
from garchflex.support.types import Array

_BINS = 20


def whitened(fit: JointFit) -> Array:
    """The sample's complete dates, by the symmetric root, which no order of the columns affects."""
    complete, parts = fit.seen.all(axis=1) & (np.arange(len(fit.table)) < fit.fitted), []
    for dates, matrices in correlation_runs(fit, np.arange(fit.table.shape[1])):
        values, vectors = np.linalg.eigh(matrices[complete[dates]])
        if not (values > 1e-12).all():
            raise ValueError("The correlations are singular on some dates, so the residuals cannot be tested")
        rotated = np.einsum("tij,ti->tj", vectors, fit.points[dates][complete[dates]])
        parts.append(np.einsum("tij,tj->ti", vectors, rotated / np.sqrt(values)))
    return np.vstack(parts)


def normalised(white: Array) -> Array:
    """Each vector keeps its direction, and gets the length that its rank has among normal vectors.

    The squares of heavy-tailed residuals have no variance, and a chi-square test of them no known size.
    """
    squares = (white**2).sum(axis=1)
    wanted = special.chdtri(white.shape[1], 1 - stats.rankdata(squares) / (len(white) + 1))
    return np.asarray(white * np.sqrt(wanted / np.where(squares > 0, squares, 1.0))[:, None])


def _sphered(values: Array) -> Array:
    return np.asarray(
        np.linalg.svd(values - values.mean(axis=0), full_matrices=False)[0] * len(values) ** 0.5
    )


def hosking(values: Array, lags: int) -> float:
    z = _sphered(values)
    return float(sum(np.sum((z[lag:].T @ z[:-lag]) ** 2) / (len(z) - lag) for lag in range(1, lags + 1)))


def _products(z: Array, lags: int) -> float:
    """Each pair's product against its own lags, with White's variance."""
    total, pairs = 0.0, np.triu_indices(z.shape[1], 1)
    for lag in range(1, lags + 1):
        both = z[lag:] * z[:-lag]
        total += np.sum((both.T @ both)[pairs] ** 2 / ((both**2).T @ both**2)[pairs])
    return float(total)


def _pearson(white: Array, nu: float) -> float:
    squares, size = (white**2).sum(axis=1), white.shape[1]
    if nu == math.inf:
        below = special.chdtr(size, squares)
    else:
        below = special.fdtr(size, nu, squares * nu / (nu - 2) / size)
    return float(stats.chisquare(np.histogram(below, _BINS, (0, 1))[0]).statistic)


def _skewness(values: Array) -> float:
    """Mori, Rohatgi and Szekely's statistic of multivariate skewness."""
    z = _sphered(values)
    return float(np.sum(((z**2).sum(axis=1) @ z) ** 2) / (2 * (z.shape[1] + 2) * len(z)))


def joint_tests(fit: JointFit, lags: int) -> pd.DataFrame:
    white, size = whitened(fit), fit.table.shape[1]
    if len(white) < (least := max(5 * _BINS, 10 * lags, 10 * size)):
        raise ValueError(
            f"With {size} assets and {lags} lags, the tests need {least} dates on which every asset has a "
            f"return; there are {len(white)}"
        )
    if (degrees := size * size * lags - fit.arma_terms) < 1:
        raise ValueError(f"lags must be above {fit.arma_terms // size**2}, for the mean's AR and MA terms")
    z = normalised(white)
    rows = {
        "portmanteau": (hosking(z, lags), degrees),
        "portmanteau_squares": (hosking(z**2, lags), size * size * lags),
        "portmanteau_products": (_products(z, lags), size * (size - 1) // 2 * lags),
        "pearson": (_pearson(white, last_joint(fit).nu), _BINS - 1),
        "skewness": (_skewness(z), size),
    }
    index = pd.Index(list(rows), name="test")
    table = pd.DataFrame(list(rows.values()), index, ["statistic", "df"], dtype=float)
    return table.assign(pvalue=special.chdtrc(table["df"], table["statistic"]))
