"""Tests of equal loss for forecasts whose periods overlap."""

from __future__ import annotations

import math

import numpy as np
from scipy import stats

from garchflex.support.types import Array

# A cosine's half period, and a bootstrap's block, span at least so many horizons.
_HORIZONS = 4
_RESAMPLES = 1000


def _basis(size: int, horizon: int) -> Array:
    """The row that gives a mean, then the cosines whose mean square is the variance of that mean.

    Their number is that of Lazarus, Lewis, Stock and Watson (2018), or fewer if the overlap asks for it.
    """
    count = max(int(min(0.4 * size ** (2 / 3), size / (_HORIZONS * horizon))), 1)
    basis = np.cos(np.pi * np.outer(np.arange(count + 1), np.arange(size) + 0.5) / size) / size
    basis[1:] *= math.sqrt(2)
    return basis


def _ratios(sums: Array, rounding: float) -> Array:
    """[i, j]: the t-ratio of model i's mean loss less model j's, from [row of the basis, model]."""
    gaps = sums[:, :, None] - sums[:, None, :]
    errors = np.sqrt(np.mean(gaps[1:] ** 2, axis=0))
    return np.asarray(np.where(np.abs(gaps[0]) > rounding, gaps[0], 0.0) / np.maximum(errors, rounding))


def _rounding(losses: Array) -> float:
    return 1e-9 * float(np.abs(losses).mean(axis=0).min()) or 1e-300


def equal_loss(first: Array, second: Array, horizon: int) -> tuple[float, float]:
    """Diebold and Mariano's statistic, and its p-value from a t with a degree of freedom for each cosine."""
    losses = np.column_stack([first, second])
    if not np.isfinite(losses).all():
        return math.nan, math.nan
    basis = _basis(len(losses), horizon)
    ratio = float(_ratios(basis @ losses, _rounding(losses))[0, 1]) or math.nan
    return ratio, float(2 * stats.t.sf(abs(ratio), len(basis) - 1))


def confidence_set(losses: Array, horizon: int, rng: np.random.Generator) -> Array:
    """The p-values of Hansen, Lunde and Nason's (2011) range test, from [origin, model].

    Each resample of circular blocks gets its own standard errors, since a sample has few separate periods.
    """
    size, count = losses.shape
    basis, rounding = _basis(size, horizon), _rounding(losses)
    block = min(max(_HORIZONS * horizon, math.isqrt(size)), size // 2)
    centred = np.tile(losses - losses.mean(axis=0), (2, 1))
    starts = rng.integers(size, size=(_RESAMPLES, math.ceil(size / block), 1))
    drawn = np.array(
        [_ratios(basis @ centred[(each + np.arange(block)).ravel()[:size]], rounding) for each in starts]
    )
    ratios, pvalues, left, highest = _ratios(basis @ losses, rounding), np.ones(count), [*range(count)], 0.0
    while len(left) > 1:
        worst = ratios[np.ix_(left, left)].max(axis=1)
        highest = max(highest, np.mean(drawn[:, left][:, :, left].max(axis=(1, 2)) >= worst.max()))
        pvalues[left.pop(int(worst.argmax()))] = highest
    return pvalues
