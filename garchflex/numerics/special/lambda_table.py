"""The canonical lambda distribution's density at many points and one shape, from one evaluation of Q at each.

A table of Q gives a logit within `SOLVED` of the root. Q's terms there give the remaining step, and
Taylor series carry them over it. The table sets only the speed: a point that it misses is solved by itself.
"""

import math

import numpy as np

from garchflex.numerics.compiling.jit import inline, kernel
from garchflex.numerics.special.elementary import box_cox, exp, log
from garchflex.numerics.special.lambda_quantile import (
    SOLVED,
    STEPS,
    Split,
    Term,
    cross_terms,
    first_guess,
    log_density_from,
    quantile_and_slopes,
    slope_and_scores,
    split_with,
)
from garchflex.support.types import Array

# The rows of the working matrix, after the log-density and its derivatives in x, l1 and l2.
X, _S, _MISS, _U, _V, _LOG_U, _LOG_V, _LEFT = range(4, 12)
_RIGHT = _LEFT + 3
ROWS = _RIGHT + 3
# A table has the same rows, with a column for each node. In the first are the coefficients of the cubic that
# gives s from x, up to the next node. One more row holds the powers that it was made for.
_LINEAR, _SQUARE, _CUBE = range(3)
_POWERS = ROWS
# Every fourth node is one of the rule for the cross moment.
_REFINEMENT, _RULE_SIZE = 4, STEPS.size
_NODES = _REFINEMENT * (_RULE_SIZE - 1) + 1
# Bins of x, which widen away from 0. Each names the node before its middle, which saves a search.
_BINS, _BIN_SCALE = 512, 6.0
_NEWTON_TRIALS, _BISECTIONS = 12, 66
_FURTHEST = math.sinh(700.0)


def empty_table() -> tuple[Array, Array]:
    """An empty table and its bins."""
    table = np.zeros((_POWERS + 1, _NODES))
    table[_S], table[_POWERS] = np.pi * np.sinh(np.linspace(STEPS[0], STEPS[-1], _NODES)), np.nan
    return table, np.zeros(_BINS)


@inline
def _split(rows: Array, t: int) -> Split:
    return rows[_U, t], rows[_V, t], rows[_LOG_U, t], rows[_LOG_V, t]


@inline
def _term(rows: Array, first: int, t: int) -> Term:
    return rows[first, t], rows[first + 1, t], rows[first + 2, t]


@kernel
def _fill_terms(rows: Array, begin: int, end: int, l1: float, l2: float) -> None:
    """Short loops let the processor overlap their long chains, and unsigned positions let them vectorise."""
    points = range(np.uint64(begin), np.uint64(end))
    for t in points:
        rows[_U, t] = exp(-abs(rows[_S, t]))
    for t in points:
        rows[_V, t] = log(1.0 + rows[_U, t])  # only its absolute error reaches the results
    for t in points:
        rows[_U, t], rows[_V, t], rows[_LOG_U, t], rows[_LOG_V, t] = split_with(
            rows[_S, t], rows[_U, t], rows[_V, t]
        )
    for side in range(2):
        power, logs, first = l2 if side else l1, rows[_LOG_U + side], _RIGHT if side else _LEFT
        raised, value, change = rows[first], rows[first + 1], rows[first + 2]
        for t in points:
            raised[t], value[t], change[t] = box_cox(power, logs[t])


@inline
def _bin_position(x: float) -> float:
    """From 0 to just below `_BINS`, even for NaN."""
    position = 0.5 * _BINS * (1.0 + x / (_BIN_SCALE + abs(x)))
    position = position if position > 0.0 else 0.0
    return position if position < _BINS - 0.5 else _BINS - 0.5


@kernel
def tabulate(table: Array, bins: Array, l1: float, l2: float) -> None:
    if table[_POWERS, 0] == l1 and table[_POWERS, 1] == l2:
        return
    table[_POWERS, 0], table[_POWERS, 1] = l1, l2
    _fill_terms(table, 0, _NODES, l1, l2)
    for j in range(_NODES):
        left, right = _term(table, _LEFT, j), _term(table, _RIGHT, j)
        value, slope, _ = quantile_and_slopes(_split(table, j), left, right, l1, l2, 1.0, 1.0)
        table[X, j], table[_LINEAR, j], table[_MISS, j] = value, 1.0 / slope, _bin_position(value)
    for j in range(_NODES - 1):
        inverse = 1.0 / (table[X, j + 1] - table[X, j])
        chord = (table[_S, j + 1] - table[_S, j]) * inverse
        first, last = table[_LINEAR, j], table[_LINEAR, j + 1]
        table[_SQUARE, j] = (3.0 * chord - 2.0 * first - last) * inverse
        table[_CUBE, j] = (first + last - 2.0 * chord) * inverse * inverse
    filled = 0
    for j in range(_NODES - 1):
        end = int(table[_MISS, j + 1] + 0.5) if j < _NODES - 2 else _BINS
        while filled < end:
            bins[filled] = j
            filled += 1


@inline
def cross_moment(table: Array) -> tuple[float, float, float]:
    """As in `lambda_quantile`, at the powers of the table."""
    value = by_l1 = by_l2 = 0.0
    for node in range(_RULE_SIZE):
        j = _REFINEMENT * node
        terms = cross_terms(node, _term(table, _LEFT, j), _term(table, _RIGHT, j))
        value, by_l1, by_l2 = value + terms[0], by_l1 + terms[1], by_l2 + terms[2]
    return value, by_l1, by_l2


@inline
def _moved(term: Term, power: float, log_base: float, shift: float) -> Term:
    """A term after its `log_base` grows by a small `shift`."""
    raised, value, change = term
    growth = raised * shift * (1.0 + 0.5 * power * shift)
    return raised + power * growth, value + growth, change + log_base * growth + 0.5 * raised * shift * shift


@kernel
def _evaluate(rows: Array, begin: int, end: int, l1: float, l2: float) -> int:
    """Fill in Newton's step from each logit, and the density: at the root if that step is small enough.

    It returns the number of points at which it is not.
    """
    _fill_terms(rows, begin, end, l1, l2)
    points, unsolved = range(np.uint64(begin), np.uint64(end)), 0
    for t in points:
        left, right = _term(rows, _LEFT, t), _term(rows, _RIGHT, t)
        value, slope, bend = quantile_and_slopes(_split(rows, t), left, right, l1, l2, 1.0, 1.0)
        inverse = 1.0 / slope
        rows[_MISS, t] = miss = (rows[X, t] - value) * inverse
        unsolved += not abs(miss) <= SOLVED
        # Chebyshev's step is of the same order as Halley's, and needs no second division.
        rows[0, t] = miss * (1.0 - 0.5 * miss * (bend * inverse)) if abs(miss) <= SOLVED else 0.0
    for t in points:
        (u, v, log_u, log_v), step = _split(rows, t), rows[0, t]
        curve = 0.5 * u * v * step * step
        up, down = v * step - curve, -u * step - curve
        split = u + u * up * (1.0 + 0.5 * up), v + v * down * (1.0 + 0.5 * down), log_u + up, log_v + down
        left = _moved(_term(rows, _LEFT, t), l1, log_u, up)
        right = _moved(_term(rows, _RIGHT, t), l2, log_v, down)
        rows[0, t], rows[1, t], rows[2, t], rows[3, t], _, _ = slope_and_scores(
            split, left, right, l1, l2, 1.0, 1.0
        )
        rows[_LOG_U, t], rows[_LOG_V, t] = split[2], split[3]
    for t in points:
        rows[0, t] = log_density_from(rows[_S, t], rows[_LOG_U, t], rows[_LOG_V, t], rows[0, t])
    return unsolved


@inline
def _solve_alone(rows: Array, t: int, l1: float, l2: float) -> None:
    """By Newton's method within a bracket, and then by bisection."""
    x, miss, low, high = rows[X, t], rows[_MISS, t], -_FURTHEST, _FURTHEST
    outside = not abs(x) < math.inf or (l1 > 0.0 and x <= -1.0 / l1) or (l2 > 0.0 and x >= 1.0 / l2)
    if outside:
        s = x * math.inf
    elif abs(miss) < 0.1:
        s = rows[_S, t] + miss
    else:
        s = first_guess(x, l1, l2, 1.0, 1.0)
    for trial in range(_NEWTON_TRIALS + _BISECTIONS):
        if not (outside or (trial < _NEWTON_TRIALS and low < s < high)):
            s = math.sinh(0.5 * (math.asinh(low) + math.asinh(high)))
        rows[_S, t] = s
        if _evaluate(rows, t, t + 1, l1, l2) == 0 or outside:
            break
        if rows[_LEFT + 1, t] - rows[_RIGHT + 1, t] < x:
            low = s
        else:
            high = s
        s += rows[_MISS, t]


@inline
def fill_density(rows: Array, size: int, table: Array, bins: Array, l1: float, l2: float) -> None:
    """Fill the first four rows, for the points in row `X`. The table must be that of these powers."""
    for t in range(size):
        rows[_S, t] = _bin_position(rows[X, t])
    for t in range(size):
        j = np.uint32(np.int32(bins[np.uint32(np.int32(rows[_S, t]))]))
        gap = rows[X, t] - table[X, j]
        rows[_S, t] = table[_S, j] + gap * (
            table[_LINEAR, j] + gap * (table[_SQUARE, j] + gap * table[_CUBE, j])
        )
    for t in range(size if _evaluate(rows, 0, size, l1, l2) else 0):
        if not abs(rows[_MISS, t]) <= SOLVED:
            _solve_alone(rows, t, l1, l2)
