"""The generalized Pareto distribution of an excess over a threshold, and its maximum-likelihood fit.

The survival function is (1 + xi y / beta) ** (-1 / xi). Given the ratio xi / beta, the best xi has a closed
form (Grimshaw, 1993), so the search has one dimension. It runs over s = log(1 + max(y) xi / beta), which
has no units, and every value of which keeps the whole sample inside the support.
"""

import math

import numpy as np
from scipy import special

from garchflex.numerics.compiling.jit import formula, inline, kernel
from garchflex.support.types import Array, Values

# With fewer excesses than the first a fit is refused, and with fewer than the second it warns.
FEWEST_EXCESSES, FEW_EXCESSES = 10, 25
# As a share of the threshold. So small an excess is rounding, and would put a false peak at a huge xi.
_TIED = 1e-12
# From this many excesses on, a search from a similar sample's maximum is taken to find the highest.
_ONE_MAXIMUM = 200


def ties_end(threshold: Values) -> Values:
    """The largest value that counts as equal to the threshold."""
    return threshold + _TIED * np.abs(threshold)


def log_survival(excess: Values, xi: Values, beta: Values) -> Array:
    with np.errstate(all="ignore"):
        scaled = excess / beta
        return np.asarray(np.where(xi == 0, -scaled, -np.log1p(np.maximum(xi * scaled, -1.0)) / xi))


def excess_at(survival: Values, xi: Values, beta: Values) -> Array:
    """The excess that is passed with this probability."""
    return np.asarray(-beta * special.boxcox(survival, -xi))


def moment_beyond(order: int, point: Values, xi: Values, scale: Values) -> Array:
    """E[(point + Y)**order], where Y is an excess with this scale; inf from xi = 1 / order."""
    with np.errstate(all="ignore"):
        total, factor = point**order, 1.0
        for k in range(1, order + 1):
            factor = factor * (order - k + 1) * scale / (1 - k * xi)
            total = total + factor * point ** (order - k)
    return np.where(order * xi >= 1, np.inf, total)


def mean_beyond(threshold: Values, survival: Values, xi: Values, beta: Values) -> Array:
    """The mean of the values past the one that an exceedance passes with this probability."""
    return moment_beyond(1, threshold + excess_at(survival, xi, beta), xi, beta * survival**-xi)


@formula
def _log_ratio(x: float) -> tuple[float, float, float]:
    """log(1 + x) / x and its first two derivatives, which cancel near 0."""
    if abs(x) < 1e-3:
        return (
            1 - x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5))),
            -1 / 2 + x * (2 / 3 - x * (3 / 4 - x * (4 / 5 - x * 5 / 6))),
            2 / 3 - x * (3 / 2 - x * (12 / 5 - x * 10 / 3)),
        )
    over, inverse = 1 / x, 1 / (1 + x)
    value = math.log1p(x) * over
    slope = (inverse - value) * over
    return value, slope, -(inverse * inverse + 2 * slope) * over


@inline
def _profile(y: Array, s: float) -> tuple[float, float, float, float]:
    """The best beta at s, and there the mean log-likelihood with two derivatives in s. max(y) is 1."""
    ratio, beta, first, second = math.expm1(s), 0.0, 0.0, 0.0
    for k in range(y.size):
        value, slope, bend = _log_ratio(ratio * y[k])
        stretch = y[k] * (1 + ratio)
        beta += y[k] * value
        first += y[k] * stretch * slope
        second += y[k] * stretch * stretch * bend
    beta, first, second = beta / y.size, first / y.size, second / y.size
    slope = -first / beta - beta * (1 + ratio) - ratio * first
    bend = slope + (first / beta) ** 2 - second / beta - 2 * first * (1 + ratio) - ratio * second
    return beta, -math.log(beta) - ratio * beta - 1, slope, bend


@kernel
def _local_search(y: Array, s: float, low: float, high: float) -> tuple[float, float, float]:
    """The s, beta and height of a peak between `low` and `high`, by Newton steps or halving; else NaN."""
    for _ in range(60):
        beta, height, slope, bend = _profile(y, s)
        if bend < 0 and abs(slope) < -1e-10 * bend:
            return s, beta, height
        if slope > 0:
            low = s
        else:
            high = s
        s -= slope / bend
        if not (bend < 0 and low < s < high):
            s = (low + high) / 2
    return math.nan, math.nan, math.nan


@kernel
def _highest_peak(y: Array, last: float) -> tuple[float, float, float]:
    """Every peak has xi > -1. To count it must beat the uniform, which has xi = -1 and height 0."""
    best, s, rising = (-math.inf, 1.0, 0.0), -math.log(y.size) - 5.0, False
    before = s
    while before < last:
        slope = _profile(y, s)[2]
        if rising and slope <= 0:
            peak = _local_search(y, (before + s) / 2, before, s)
            if peak[2] > best[2]:
                best = peak
        before, rising = s, slope > 0
        s += 0.5 if s < 4 else s / 8
    return best


def fit_excesses(excesses: Array, near: tuple[float, float] | None = None) -> tuple[float, float]:
    """The likeliest xi and beta of positive excesses, with xi at least -1: below that there is no maximum.

    `near` is the fit of nearly the same sample, which saves time.
    """
    largest = float(excesses.max())
    y, s = excesses / largest, math.nan
    if near and y.size >= _ONE_MAXIMUM and near[0] > -0.5 and (ratio := largest * near[0] / near[1]) > -1:
        start = math.log1p(ratio)
        s, beta, _ = _local_search(y, start, start - 1, start + 1)
    if math.isnan(s):
        # No peak lies beyond a ratio of 2 / min(y)**2.
        s, beta, _ = _highest_peak(y, min(1.1 - 2 * math.log(max(y.min(), 1e-100)), 200.0))
    return math.expm1(s) * beta, beta * largest


def covariance_of(excesses: Array, xi: float, beta: float) -> Array:
    """Of the estimates, from the observed information; NaN from xi = -1/2 down, where that fails."""
    if xi <= -0.5:
        return np.full((2, 2), np.nan)
    w = excesses / beta
    _, slope, bend = np.array([_log_ratio(x) for x in (xi * w).tolist()]).T
    damped = w / (1 + xi * w) ** 2
    mixed = np.sum(damped * (w - 1))
    information = [
        [np.sum(w * w * (2 * slope + (1 + xi) * w * bend)), mixed],
        [mixed, np.sum((1 + xi) * damped * (2 + xi * w) - 1)],
    ]
    return np.asarray(np.linalg.inv(information) * np.outer([1, beta], [1, beta]))
