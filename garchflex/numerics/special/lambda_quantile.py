"""The generalized lambda quantile function: its inverse, its density and its moments.

With B(l, u) = (u**l - 1) / l, every form of the distribution is

    Q(u) = w1 B(l1, u) - w2 B(l2, 1 - u),

and the canonical (FKML) form has w1 = w2 = 1. All work is done in s = logit(u), which keeps
both tails accurate, and every formula holds at and near l1 = 0 and l2 = 0.
"""

import math

import numpy as np
from scipy import special

from garchflex.numerics.compiling.jit import at, formula, inline, kernel
from garchflex.numerics.quadrature import composite_gauss
from garchflex.numerics.special.elementary import box_cox, exp, log, log1p
from garchflex.support.types import Array, Values

_BLOCK = 256
_MOST_SWEEPS = 12
# Halley's error after a step is of the order of the step cubed.
SOLVED = 2e-5
# u, 1 - u and their logs.
Split = tuple[float, float, float, float]
# What `box_cox` returns for one tail.
Term = tuple[float, float, float]


@inline
def split_with(s: float, odds: float, log_total: float) -> Split:
    """`odds` is exp(-|s|), and `log_total` is log1p(odds)."""
    larger = 1.0 / (1.0 + odds)
    if s < 0.0:
        return odds * larger, larger, s - log_total, -log_total
    return larger, odds * larger, -log_total, -log_total - s


@inline
def split_logit(s: float) -> Split:
    odds = exp(-abs(s))
    return split_with(s, odds, log1p(odds))


@kernel
def _prepare_splits(s: Array, odds: Array, log_total: Array) -> None:
    """In loops of their own, the processor overlaps these long chains from one point to the next."""
    for t in range(s.size):
        odds[t] = exp(-abs(s[t]))
    for t in range(s.size):
        log_total[t] = log1p(odds[t])


@inline
def quantile_and_slopes(
    split: Split, left: Term, right: Term, l1: float, l2: float, w1: float, w2: float
) -> tuple[float, float, float]:
    """Q, and its first two derivatives in s."""
    u, v, _, _ = split
    left_slope, right_slope = w1 * left[0] * v, w2 * right[0] * u
    bend = left_slope * (l1 * v - u) + right_slope * (v - l2 * u)
    return w1 * left[1] - w2 * right[1], left_slope + right_slope, bend


@inline
def _halley_step(split: Split, x: float, l1: float, l2: float, w1: float, w2: float) -> float:
    left, right = box_cox(l1, split[2]), box_cox(l2, split[3])
    value, slope, bend = quantile_and_slopes(split, left, right, l1, l2, w1, w2)
    miss = x - value
    divisor = slope * slope + 0.5 * miss * bend
    floor = 0.25 * slope * slope
    return miss * slope / (floor if divisor < floor else divisor)


@inline
def first_guess(x: float, l1: float, l2: float, w1: float, w2: float) -> float:
    """Invert the dominant tail's term alone, which is exact far out and for the logistic distribution."""
    power = l1 if x < 0.0 else l2
    distance = x / w1 if x < 0.0 else -x / w2
    log_tail = distance if abs(power) < 1e-30 else log1p(power * distance) / power
    return log_tail if x < 0.0 else -log_tail


@inline
def _quantile(s: float, l1: float, l2: float, w1: float, w2: float) -> float:
    _, _, log_u, log_v = split_logit(s)
    return w1 * box_cox(l1, log_u)[1] - w2 * box_cox(l2, log_v)[1]


@kernel
def _bisect(x: float, l1: float, l2: float, w1: float, w2: float) -> float:
    """The slow, sure inverse; -inf or inf outside the support."""
    if math.isnan(x) or math.isinf(x):
        return x
    if l1 > 0.0 and x <= -w1 / l1:
        return -math.inf
    if l2 > 0.0 and x >= w2 / l2:
        return math.inf
    low, high = -700.0, 700.0  # in asinh(s)
    for _ in range(66):
        middle = 0.5 * (low + high)
        if _quantile(math.sinh(middle), l1, l2, w1, w2) < x:
            low = middle
        else:
            high = middle
    return math.sinh(0.5 * (low + high))


@kernel
def _invert(x: Array, l1: Values, l2: Values, w1: Values, w2: Values, s: Array, scratch: Array) -> None:
    steps, odds = scratch[0], scratch[1]
    for t in range(x.size):
        s[t] = first_guess(x[t], at(l1, t), at(l2, t), at(w1, t), at(w2, t))
    for first in range(0, x.size, _BLOCK):
        # Unsigned positions spare numba its check for negative indices, which stops vectorising.
        begin, end = np.uint64(first), np.uint64(min(first + _BLOCK, x.size))
        for _ in range(_MOST_SWEEPS):
            unsolved = 0
            _prepare_splits(s[begin:end], odds[begin:end], steps[begin:end])
            for t in range(begin, end):
                split = split_with(s[t], odds[t], steps[t])
                step = _halley_step(split, x[t], at(l1, t), at(l2, t), at(w1, t), at(w2, t))
                s[t] += step
                steps[t] = step
                unsolved += abs(step) > SOLVED
            if unsolved == 0:
                break
    for t in range(x.size):
        if not abs(steps[t]) <= SOLVED:
            s[t] = _bisect(x[t], at(l1, t), at(l2, t), at(w1, t), at(w2, t))


def logit_of_cdf(x: Array, l1: Values, l2: Values, w1: Values = 1.0, w2: Values = 1.0) -> Array:
    """The s at which Q equals each `x`; -inf or inf outside the support."""
    s = np.empty(x.size)
    _invert(x, l1, l2, w1, w2, s, np.empty((2, x.size)))
    return s


def quantile(u: Values, l1: Values, l2: Values, w1: Values = 1.0, w2: Values = 1.0) -> Values:
    return w1 * special.boxcox(u, l1) - w2 * special.boxcox1p(-u, l2)


@kernel
def _fill_quantile_changes(
    s: Array, l1: float, l2: float, value: Array, by_s: Array, by_l1: Array, by_l2: Array
) -> None:
    for t in range(s.size):
        u, v, log_u, log_v = split_logit(s[t])
        left_power, left, left_change = box_cox(l1, log_u)
        right_power, right, right_change = box_cox(l2, log_v)
        value[t], by_s[t] = left - right, left_power * v + right_power * u
        by_l1[t], by_l2[t] = left_change, -right_change


def quantile_changes(s: Array, l1: float, l2: float) -> Array:
    """Rows: the canonical Q at each logit `s`, and its derivatives in s, l1 and l2."""
    out = np.empty((4, s.size))
    _fill_quantile_changes(s, l1, l2, out[0], out[1], out[2], out[3])
    return out


@inline
def slope_and_scores(
    split: Split, left_term: Term, right_term: Term, l1: float, l2: float, w1: float, w2: float
) -> tuple[float, float, float, float, float, float]:
    """Q's slope in s, then the log-density's derivatives in x and, with x held, in l1, l2, w1 and w2."""
    u, v, log_u, log_v = split
    (left_power, left, left_change), (right_power, right, right_change) = left_term, right_term
    slope = w1 * left_power * v + w2 * right_power * u
    inverse = 1.0 / slope
    left_share, right_share = left_power * v * inverse, right_power * u * inverse
    by_x = (w1 * left_share * (1.0 - l1) * v - w2 * right_share * (1.0 - l2) * u) * inverse
    return (
        slope,
        by_x,
        -w1 * (left_share * log_u + by_x * left_change),
        -w2 * (right_share * log_v - by_x * right_change),
        -(left_share + by_x * left),
        -(right_share - by_x * right),
    )


@inline
def log_density_from(s: float, log_u: float, log_v: float, slope: float) -> float:
    return -math.inf if abs(s) == math.inf else log_u + log_v - log(slope)


@inline
def log_density_at(
    s: float, split: Split, l1: float, l2: float, w1: float, w2: float
) -> tuple[float, float, float, float, float, float]:
    """The log-density at Q(s), then its derivatives in x and, with x held, in l1, l2, w1 and w2."""
    _, _, log_u, log_v = split
    slope, by_x, by_l1, by_l2, by_w1, by_w2 = slope_and_scores(
        split, box_cox(l1, log_u), box_cox(l2, log_v), l1, l2, w1, w2
    )
    return log_density_from(s, log_u, log_v, slope), by_x, by_l1, by_l2, by_w1, by_w2


@kernel
def _fill_density(
    s: Array,
    l1: Values,
    l2: Values,
    w1: Values,
    w2: Values,
    log_density: Array,
    by_x: Array,
    by_l1: Array,
    by_l2: Array,
) -> None:
    _prepare_splits(s, by_x, log_density)
    for t in range(s.size):
        log_density[t], by_x[t], by_l1[t], by_l2[t], _, _ = log_density_at(
            s[t], split_with(s[t], by_x[t], log_density[t]), at(l1, t), at(l2, t), at(w1, t), at(w2, t)
        )


def log_density(x: Array, l1: Values, l2: Values, w1: Values = 1.0, w2: Values = 1.0) -> list[Array]:
    """The log-density at each `x`, and its derivatives in x, l1 and l2."""
    out = [np.empty(x.size) for _ in range(4)]
    _fill_density(logit_of_cdf(x, l1, l2, w1, w2), l1, l2, w1, w2, *out)
    return out


# The tanh-sinh rule for integrals over u.
STEPS = np.arange(-14, 15) / 5
_LOG_U, _LOG_V = special.log_expit(np.pi * np.sinh(STEPS)), special.log_expit(-np.pi * np.sinh(STEPS))
_WEIGHTS = np.pi / 5 * np.cosh(STEPS) * np.exp(_LOG_U + _LOG_V)


@inline
def cross_terms(node: int, left: Term, right: Term) -> tuple[float, float, float]:
    """What one node of the rule adds to `cross_moment`."""
    weight = _WEIGHTS[node]
    return weight * left[1] * right[1], weight * left[2] * right[1], weight * left[1] * right[2]


@kernel
def _cross_moment(l1: Array, l2: Array, value: Array, by_l1: Array, by_l2: Array) -> None:
    for node in range(_WEIGHTS.size):
        log_u, log_v = _LOG_U[node], _LOG_V[node]
        for t in range(l1.size):
            terms = cross_terms(node, box_cox(l1[t], log_u), box_cox(l2[t], log_v))
            value[t] += terms[0]
            by_l1[t] += terms[1]
            by_l2[t] += terms[2]


def cross_moment(l1: Values, l2: Values) -> Values:
    """E[B(l1, U) B(l2, 1 - U)] and its two derivatives, for powers above -1/2.

    The closed form divides a difference of beta functions by l1 l2. Quadrature has no such
    cancellation, and 29 nodes give 13 digits for powers up to 3.
    """
    out = np.zeros((3, np.size(l1)))
    _cross_moment(np.array(l1, ndmin=1), np.array(l2, ndmin=1), out[0], out[1], out[2])
    return out if np.ndim(l1) else out[:, 0]


@formula
def mean_and_sd_from(
    crosses: Values, l1: Values, l2: Values, w1: Values, w2: Values
) -> tuple[tuple[Values, ...], tuple[Values, ...]]:
    """`mean_and_sd`, given what `cross_moment` returns."""
    left, right = 1 / (1 + l1), 1 / (1 + l2)
    left_square, right_square = 2 * left / (1 + 2 * l1), 2 * right / (1 + 2 * l2)
    cross, cross_by_l1, cross_by_l2 = crosses
    mean, mean_by_l1, mean_by_l2 = w2 * right - w1 * left, w1 * left * left, -w2 * right * right
    sd = np.sqrt(w1 * w1 * left_square + w2 * w2 * right_square - 2 * w1 * w2 * cross - mean * mean)
    half_square_by_l1 = -w1 * (w1 * left_square * (left / 2 + 1 / (1 + 2 * l1)) + w2 * cross_by_l1)
    half_square_by_l2 = -w2 * (w2 * right_square * (right / 2 + 1 / (1 + 2 * l2)) + w1 * cross_by_l2)
    return (mean, mean_by_l1, mean_by_l2, -left, right), (
        sd,
        (half_square_by_l1 - mean * mean_by_l1) / sd,
        (half_square_by_l2 - mean * mean_by_l2) / sd,
        (w1 * left_square - w2 * cross + mean * left) / sd,
        (w2 * right_square - w1 * cross - mean * right) / sd,
    )


def mean_and_sd(
    l1: Values, l2: Values, w1: Values = 1.0, w2: Values = 1.0
) -> tuple[tuple[Values, ...], tuple[Values, ...]]:
    """The mean and the standard deviation, each followed by its derivatives in l1, l2, w1 and w2."""
    return mean_and_sd_from(cross_moment(l1, l2), l1, l2, w1, w2)


def _box_cox_of_log(power: Values, log_base: Values) -> Values:
    return log_base * special.exprel(power * log_base)


def lower_moment(order: int, s: Array, l1: Values, l2: Values, w1: Values = 1.0, w2: Values = 1.0) -> Values:
    """The integral of Q**order over u from 0 to expit(s); infinite where 1 + order * l1 <= 0."""
    u = special.expit(s)
    if order == 0:
        return u
    s = np.clip(s, -700.0, 700.0)
    with np.errstate(all="ignore"):
        # The left term carries the singularity, and its powers integrate exactly, by parts.
        left, left_integral = _box_cox_of_log(l1, special.log_expit(s)), u
        for k in range(1, order + 1):
            left_integral = (u * left**k - k * left_integral) / (1 + k * l1)
        if order == 1:
            log_v = special.log_expit(-s)
            # The two are equal; the first cancels as l2 nears -1, the second as l2 nears 0.
            by_parts = (u + np.exp(log_v) * _box_cox_of_log(l2, log_v)) / (1 + l2)
            rest = w2 * np.where(l2 > -0.5, by_parts, (u + _box_cox_of_log(1 + l2, log_v)) / l2)
        else:
            rest = _mixed_terms(order, s, l1, l2, w1, w2)
        value = np.where(u == 0, 0.0, w1**order * left_integral + rest)
    return np.where((1 + order * l1 > 0) | (u == 0), value, (-1) ** order * np.inf)


def _mixed_terms(order: int, s: Array, l1: Values, l2: Values, w1: Values, w2: Values) -> Values:
    """The integral of Q**order less the left term's power. It decays at least as fast as u."""
    nodes, weights = composite_gauss(20)
    start = np.minimum(s, 0.0) - 40.0
    width = np.minimum(s, 60.0) - start
    grid = start + width * nodes[:, None]
    log_u, log_v = special.log_expit(grid), special.log_expit(-grid)
    left, right = w1 * _box_cox_of_log(l1, log_u), -w2 * _box_cox_of_log(l2, log_v)
    terms = sum(math.comb(order, k) * left ** (order - k) * right**k for k in range(1, order + 1))
    return width * (weights @ (terms * np.exp(log_u + log_v)))
