"""The Bessel function K of any real order, in logs and with its derivatives, at any positive argument.

K_a(y) is half the integral of exp(a t - y cosh t). With R = hypot(a, y), the integrand peaks at
t = log((R + a) / y), and at a distance s from there it is lower by the factor exp(-g(s)), where

    g(s) = (R + a) / 2 (e**s - 1 - s) + (R - a) / 2 (e**-s - 1 + s).

The peak's height has a closed form, which holds all that could overflow. The rest comes from the trapezoid
rule. It changes so slowly with log y that short Chebyshev series give it for many points at one order.
"""

import math

import numpy as np

from garchflex.numerics.compiling.jit import at, compile_as, inline, kernel
from garchflex.numerics.special.elementary import exp_remainder, log
from garchflex.support.types import Array, Values

# Each series spans one unit of log y. A table's row holds the order, the unit and three series.
_TERMS, _SLOTS = 16, 32
_ANGLES = np.pi * (np.arange(_TERMS) + 0.5) / _TERMS
_NODES = (1 + np.cos(_ANGLES)) / 2
_TO_SERIES = np.cos(np.outer(_ANGLES, np.arange(_TERMS))) * np.r_[1, [2] * (_TERMS - 1)] / _TERMS
_LEAST, _MOST = 1e-100, 1e300


@inline
def hypot(small: float, y: float) -> float:
    """For y >= 0, in a form that vectorises."""
    return y if y > 1e150 else math.sqrt(small * small + y * y)


@kernel
def _about_peak(order: float, y: float) -> tuple[float, float, float]:
    """log of half the integral of exp(-g); then R (cosh s - 1) and s, averaged with that weight."""
    radius = hypot(order, y)
    rising, falling = (radius + order) / 2, y / (radius + order) * y / 2
    step = 2 * math.pi / math.sqrt(729 + 80 * radius)  # the rule's error is then below 1e-16
    mass, spread, lean = 1.0, 0.0, 0.0
    for side in range(2):
        h = step if side else -step
        up_step, down_step = h * h * exp_remainder(h), h * h * exp_remainder(-h)
        # e**s - 1 - s and e**-s - 1 + s, by a recurrence in which nothing cancels.
        s, up, down, depth = 0.0, 0.0, 0.0, 0.0
        while depth - abs(s) < 37:
            up += up_step + (up + s) * (up_step + h)
            down += down_step + (down - s) * (down_step - h)
            s += h
            depth = rising * up + falling * down
            weight = math.exp(-depth)
            mass, spread, lean = mass + weight, spread + weight * (up + down), lean + weight * s
    return math.log(mass * step / 2), radius * spread / (2 * mass), lean / mass


@kernel
def _one(order: float, y: float) -> tuple[float, float, float]:
    size = abs(order)
    rest, spread, lean = _about_peak(size, y)
    radius, peak = hypot(size, y), math.asinh(size / y)
    drop = size * size / (radius + y)
    return size * peak - drop + rest, -drop - spread * (y / radius) ** 2, (peak + lean) * np.sign(order)


@kernel
def _many(order: Array, y: Array, out: Array) -> None:
    for t in range(y.size):
        out[0, t], out[1, t], out[2, t] = _one(order[t], y[t])


def log_scaled_k(order: Values, y: Values) -> tuple[Values, Values, Values]:
    """log(K(y) e**y), and its derivatives in log y and in the order."""
    if isinstance(order, float) and isinstance(y, float):
        return _one(order, y)
    order, y = np.array(np.broadcast_arrays(order, y))
    _many(order, y, out := np.empty((3, y.size)))
    return out[0], out[1], out[2]


compile_as(log_scaled_k, lambda order, y: _one(order, y))


def empty_table() -> Array:
    """Storage for the series, which are made as they are needed, and kept until the order changes."""
    return np.full((_SLOTS, 2 + 3 * _TERMS), np.nan)


@kernel
def _make_series(order: float, unit: float, row: Array) -> None:
    row[0], row[1] = order, unit
    for k in range(2, row.size):
        row[k] = 0.0
    for node in range(_TERMS):
        rest, spread, lean = _about_peak(order, math.exp(unit + _NODES[node]))
        for k in range(_TERMS):
            row[2 + k] += rest * _TO_SERIES[node, k]
            row[2 + _TERMS + k] += spread * _TO_SERIES[node, k]
            row[2 + 2 * _TERMS + k] += lean * _TO_SERIES[node, k]


@inline
def _from_table(order: float, log_y: float, table: Array) -> tuple[float, float, float]:
    unit = np.floor(log_y) if log_y == log_y else 0.0
    row = table[int(unit) & (_SLOTS - 1)]
    if row[0] != order or row[1] != unit:
        _make_series(order, unit, row)
    u = 2 * (log_y - unit) - 1
    a = b = c = last_a = last_b = last_c = 0.0
    for k in range(_TERMS + 1, 2, -1):  # Clenshaw's recurrence, three series at once
        a, last_a = 2 * u * a + (row[k] - last_a), a
        b, last_b = 2 * u * b + (row[_TERMS + k] - last_b), b
        c, last_c = 2 * u * c + (row[2 * _TERMS + k] - last_c), c
    return (
        u * a + (row[2] - last_a),
        u * b + (row[2 + _TERMS] - last_b),
        u * c + (row[2 + 2 * _TERMS] - last_c),
    )


@inline
def _within_range(y: float) -> float:
    return _LEAST if y < _LEAST else _MOST if y > _MOST else y


@kernel
def fill_power_k(
    order: Values, reference: Values, y: Array, table: Array, value: Array, by_y: Array, by_order: Array
) -> None:
    """log((e y / reference)**a K_a(y) e**y) for a >= 0, which stays finite at y = 0, and its derivative in y.

    `by_order` is the derivative of log((y / reference)**a K_a(y)). A reference near 2 a keeps the digits
    of a high order. With a table of no rows each point is worked out alone, as suits an order for each.
    """
    for t in range(y.size):
        value[t] = log(_within_range(y[t]))
    for t in range(y.size):
        if len(table):
            value[t], by_y[t], by_order[t] = _from_table(at(order, t), value[t], table)
        else:
            value[t], by_y[t], by_order[t] = _about_peak(at(order, t), _within_range(y[t]))
    for t in range(y.size):
        a, point = at(order, t), _within_range(y[t])
        radius = hypot(a, point)
        share, peak = 2 * a / (point + radius + a), log((radius + a) / at(reference, t))
        value[t] += share * point + a * peak
        by_y[t] = share - by_y[t] * (point / radius) / radius
        by_order[t] += peak


@kernel
def _one_at_zero(order: float) -> tuple[float, float]:
    value, _, by_order = _about_peak(order, 0.0)
    return value, by_order


@kernel
def _many_at_zero(order: Array, out: Array) -> None:
    for t in range(order.size):
        out[0, t], out[1, t] = _one_at_zero(order[t])


def power_k_at_zero(order: Values) -> tuple[Values, Values]:
    """`value` and `by_order` of `fill_power_k` at y = 0, with twice the order, above 2, as the reference."""
    if isinstance(order, float):
        return _one_at_zero(order)
    _many_at_zero(order, out := np.empty((2, order.size)))
    return out[0], out[1]


compile_as(power_k_at_zero, lambda order: _one_at_zero(order))
