"""The kernels of Q[t + 1] = intercept + a u u' + g n n' + b Q[t], where n = min(u, 0)."""

import math

from garchflex.models.multivariate.gaps import Unexplained
from garchflex.numerics.compiling.jit import dot, inline, kernel
from garchflex.numerics.special.elementary import log
from garchflex.support.types import Array, Positions

# a, b and g.
Weights = tuple[float, float, float]
# So many dates' matrices are factored side by side, which vectorises however few the assets are.
LANES = 64
# So many pairs' determinants share one log. Their product is still far from underflow.
_PAIRS_PER_LOG = 16


@inline
def _news(weights: Weights, first: float, second: float) -> float:
    falls = (first if first < 0.0 else 0.0) * (second if second < 0.0 else 0.0)
    return weights[0] * (first * second) + weights[2] * falls


@inline
def _step(state: Array, intercept: Array, weights: Weights, drivers: Array) -> None:
    for i in range(drivers.size):
        own = drivers[i]
        for j in range(drivers.size):
            state[i, j] = intercept[i, j] + _news(weights, own, drivers[j]) + weights[1] * state[i, j]


@inline
def _unexplained(gaps: Unexplained, date: int, i: int, j: int) -> float:
    """What the product of two assets' drivers lacks of its expectation, where both are absent."""
    pattern = gaps.pattern[date]
    row, column = gaps.places[pattern, i], gaps.places[pattern, j]
    if row < 0 or column < 0:
        return 0.0
    scale = gaps.scales[date, i] * gaps.scales[date, j] if gaps.scales.size else 1.0
    return scale * gaps.blocks[gaps.starts[pattern] + row * gaps.places[pattern, -1] + column]  # type: ignore[no-any-return]


@kernel
def advance(
    state: Array,
    intercept: Array,
    weights: Weights,
    drivers: Array,
    gaps: Unexplained,
    start: int,
    count: int,
    out: Array,
) -> None:
    """Move the state on by `count` dates from `start`. Unless empty, `out` gets each before its step."""
    for turn in range(count):
        for i in range(len(state) if len(out) else 0):
            for j in range(len(state)):
                out[turn, i, j] = state[i, j]
        _step(state, intercept, weights, drivers[start + turn])
        for i in range(len(state) if gaps.pattern[start + turn] else 0):
            for j in range(len(state) if gaps.places[gaps.pattern[start + turn], i] >= 0 else 0):
                state[i, j] += weights[0] * _unexplained(gaps, start + turn, i, j)


@inline
def _factor(work: Array, size: int, log_det: Array, square: Array) -> None:
    """Cholesky's method in each lane. The rows of `work` are a lower triangle's, then a vector's elements."""
    for lane in range(log_det.size):
        log_det[lane] = square[lane] = 0.0
    for i in range(size + 1):
        own = i * (i + 1) // 2
        for j in range(min(i + 1, size)):
            other = j * (j + 1) // 2
            entry, pivot = work[own + j], work[other + j]
            for k in range(0, j - 1, 2):
                first, second, third, fourth = (
                    work[own + k],
                    work[other + k],
                    work[own + k + 1],
                    work[other + k + 1],
                )
                for lane in range(square.size):
                    entry[lane] -= first[lane] * second[lane] + third[lane] * fourth[lane]
            first, second = work[own + j - j % 2], work[other + j - j % 2]
            for lane in range(square.size if j % 2 else 0):
                entry[lane] -= first[lane] * second[lane]
            if i == j:  # the diagonal keeps its reciprocal
                for lane in range(log_det.size):
                    log_det[lane] += log(entry[lane])
                    entry[lane] = 1.0 / math.sqrt(entry[lane])
            else:
                for lane in range(square.size):
                    entry[lane] *= pivot[lane]
            for lane in range(square.size if i == size else 0):
                square[lane] += entry[lane] * entry[lane]


@kernel
def fill_forms(
    state: Array,
    intercept: Array,
    weights: Weights,
    points: Array,
    drivers: Array,
    gaps: Unexplained,
    work: Array,
    log_dets: Array,
    squares: Array,
) -> None:
    """log |R| and x' R^-1 x on each date, among the assets that have it. `state` starts as the first Q."""
    size, dates = len(state), squares.size
    triangle = size * (size + 1) // 2
    # After the triangle come a row for each asset's points, its drivers and its scales, and one for the news.
    moves, scales, news = triangle + size, triangle + 2 * size, work[-1]
    for start in range(0, dates, LANES):
        count, row = min(LANES, dates - start), 0
        for i in range(size):
            absences, own, scale = 0, work[moves + i], work[scales + i]
            for lane in range(count):
                present = gaps.places[gaps.pattern[start + lane], i] < 0
                own[lane], scale[lane] = drivers[start + lane, i], present
                work[triangle + i, lane] = points[start + lane, i] if present else 0.0
                absences += not present
            for j in range(i, -1, -1):  # the diagonal comes first, since it scales the rest
                entry, other, constant, value = work[row + j], work[moves + j], intercept[i, j], state[i, j]
                for lane in range(count):
                    news[lane] = constant + _news(weights, own[lane], other[lane])
                for lane in range(count if absences else 0):
                    news[lane] += weights[0] * _unexplained(gaps, start + lane, i, j)
                for lane in range(count):
                    entry[lane], value = value, news[lane] + weights[1] * value
                state[i, j], other = value, work[scales + j]
                if i == j:
                    for lane in range(count):
                        scale[lane], entry[lane] = scale[lane] / math.sqrt(entry[lane]), 1.0
                else:
                    for lane in range(count):
                        entry[lane] *= scale[lane] * other[lane]
            row += i + 1
        _factor(work, size, log_dets[start : start + count], squares[start : start + count])


@inline
def _fill_element(
    value: float,
    intercept: float,
    weights: Weights,
    drivers: Array,
    gaps: Unexplained,
    i: int,
    j: int,
    out: Array,
) -> None:
    """Q[i, j] on each date, from its first `value`. `drivers` is [asset, date]."""
    first, second, b = drivers[i], drivers[j], weights[1]
    for date in range(out.size):
        out[date] = intercept + _news(weights, first[date], second[date])
    for date in range(out.size if gaps.blocks.size else 0):
        out[date] += weights[0] * _unexplained(gaps, date, i, j)
    # Each step must wait for the last, so two dates a step take half the time.
    for turn in range(out.size // 2):
        news, later = out[2 * turn], out[2 * turn + 1]
        out[2 * turn], out[2 * turn + 1] = value, news + b * value
        value = (later + b * news) + (b * b) * value
    if out.size % 2:
        out[-1] = value


@kernel
def fill_scales(
    targets: Array, intercepts: Array, weights: Weights, drivers: Array, gaps: Unexplained, scales: Array
) -> None:
    """[asset, date]: 1 / sqrt(Q[i, i]), from the diagonals of the target and the intercept."""
    for asset in range(len(scales)):
        own = scales[asset]
        _fill_element(targets[asset], intercepts[asset], weights, drivers, gaps, asset, asset, own)
        for date in range(own.size):
            own[date] = 1.0 / math.sqrt(own[date])


@kernel
def fill_pair_forms(
    pairs: Positions,
    targets: Array,
    intercepts: Array,
    weights: Weights,
    points: Array,
    drivers: Array,
    scales: Array,
    gaps: Unexplained,
    log_dets: Array,
    squares: Array,
    work: Array,
) -> None:
    """`fill_forms` in closed form, for pairs. All of them add to `log_dets`.

    Each adds to its own row of `squares`, unless that has only one.
    `points`, `drivers` and `scales` are [asset, date]. An absent asset's point and scale are 0.
    """
    element, product = work[0], work[1]
    for first in range(0, len(pairs), _PAIRS_PER_LOG):
        for date in range(product.size):
            product[date] = 1.0
        for pair in range(first, min(first + _PAIRS_PER_LOG, len(pairs))):
            i, j, square = pairs[pair, 0], pairs[pair, 1], squares[pair % len(squares)]
            _fill_element(targets[pair], intercepts[pair], weights, drivers, gaps, i, j, element)
            x, y, x_scale, y_scale = points[i], points[j], scales[i], scales[j]
            for date in range(product.size):
                rho = element[date] * x_scale[date] * y_scale[date]
                # Two negative determinants must not make a valid product.
                determinant = 1.0 - rho * rho if abs(rho) < 1.0 else math.nan
                square[date] += x[date] ** 2 + (y[date] - rho * x[date]) ** 2 / determinant
                product[date] *= determinant
        for date in range(product.size):
            log_dets[date] += log(product[date])


@kernel
def fill_corrected(
    points: Array, a: float, b: float, gaps: Unexplained, diagonals: Array, drivers: Array
) -> None:
    """Aielli's drivers: each shock times the root of its own diagonal element, which `diagonals` gets.

    Any `gaps.scales` get those roots.
    """
    for date in range(len(points)):
        for i in range(points.shape[1]):
            drivers[date, i] = driver = math.sqrt(diagonals[date, i]) * points[date, i]
            if gaps.scales.size:
                gaps.scales[date, i] = math.sqrt(diagonals[date, i])
            square = driver * driver + _unexplained(gaps, date, i, i)
            diagonals[date + 1, i] = 1.0 - a - b + a * square + b * diagonals[date, i]


@kernel
def correlate(
    start: Array,
    intercept: Array,
    weights: Weights,
    corrected: bool,
    given: int,
    draws: Array,
    scratch: Array,
) -> None:
    """Turn `draws`, by path, date and asset, from uncorrelated into the model's, from the state `start`.

    The first `given` dates are the model's already. `scratch` holds three matrices.
    """
    size, state, root, drivers = len(start), scratch[0], scratch[1], scratch[2, 0]
    for path in range(draws.shape[0]):
        for i in range(size):
            for j in range(size):
                state[i, j] = start[i, j]
        for date in range(draws.shape[1]):
            shocks = draws[path, date]
            for i in range(size if date >= given else 0):
                for j in range(i + 1):
                    left = state[i, j] - dot(root[i][:j], root[j])
                    root[i, j] = left / root[j, j] if j < i else math.sqrt(max(left, 1e-300))
            for i in range(size - 1, -1, -1):
                spread = math.sqrt(state[i, i])
                if date >= given:
                    shocks[i] = dot(root[i][: i + 1], shocks) / spread
                drivers[i] = shocks[i] * spread if corrected else shocks[i]
            _step(state, intercept, weights, drivers)
