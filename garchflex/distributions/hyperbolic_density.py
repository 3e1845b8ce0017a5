"""The density that the generalized hyperbolic distributions share, and its integrals.

With delta = 1 and r = hypot(1, x), it is proportional to K(alpha r) exp(beta x) times a power of r.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from garchflex.distributions.densities import Densities, to_raw
from garchflex.numerics.compiling.frames import NO_MATRIX, Matrix, frame
from garchflex.numerics.compiling.jit import at, formula, inline, kernel
from garchflex.numerics.quadrature import composite_gauss
from garchflex.numerics.special.bessel import empty_table, fill_power_k, hypot
from garchflex.numerics.special.elementary import exp, log
from garchflex.support.types import Array, Values

# The rows of terms: x, r, log r, alpha r, and the three of `fill_power_k`.
TERM_ROWS = 7
_NODES, _WEIGHTS = composite_gauss(1)
# Gauss's rule is exact to rounding on a panel this wide, if the log-integrand slopes and bends this much.
_WIDEST, _MOST_SLOPE, _MOST_BEND = 2.0, 16.0, 3.0
# Beyond this asinh(x) a power tail is a pure power, and beyond the next, floats end.
_PURE_POWER, _FARTHEST = 50.0, 700.0


class HyperbolicForm(NamedTuple):
    """log f = constant + `fill_power_k` + power log r - (right e**(t/2) - left e**(-t/2))**2 at x = sinh t.

    The square is alpha r - beta x less its least value, in a form that keeps its digits in both tails.
    """

    order: Values
    reference: Values
    alpha: Values
    power: Values
    # The roots of (alpha + beta) / 2 and (alpha - beta) / 2.
    left: Values
    right: Values
    constant: Values


class Point(NamedTuple):
    log: Values
    by_x: Values
    log_radius: Values
    # The square of `HyperbolicForm`, and its derivative in t.
    square: Values
    pull: Values
    # The Bessel term's derivatives.
    by_alpha: Values
    by_order: Values
    # r + x and r - x.
    rising: Values
    falling: Values


@frame
class HyperbolicDensities(Densities):
    table: Matrix
    terms: Matrix


@kernel
def _fill_terms(
    order: Values, reference: Values, alpha: Values, size: int, table: Array, terms: Array
) -> None:
    x, radius, log_radius, y = terms[0], terms[1], terms[2], terms[3][:size]
    for t in range(size):
        radius[t] = hypot(1.0, abs(x[t]))
        log_radius[t], y[t] = log(radius[t]), at(alpha, t) * radius[t]
    fill_power_k(order, reference, y, table, terms[4], terms[5], terms[6])


@formula
def point_at(form: HyperbolicForm, terms: Array, t: Any) -> Point:
    """`t` is a position, or a slice."""
    x, radius, log_radius = terms[0, t], terms[1, t], terms[2, t]
    far, by_alpha, inverse = radius + np.abs(x), terms[5, t] * radius, 1 / radius
    near = 1 / far
    rising, falling = (x > 0) * far + (x <= 0) * near, (x > 0) * near + (x <= 0) * far
    square = (form.right * rising - form.left) * (form.right - form.left * falling)
    pull = form.right * form.right * rising - form.left * form.left * falling
    return Point(
        form.constant + terms[4, t] + form.power * log_radius - square,
        ((form.alpha * by_alpha + form.power) * (x * inverse) - pull) * inverse,
        log_radius,
        square,
        pull,
        by_alpha,
        terms[6, t],
        rising,
        falling,
    )


def points(form: HyperbolicForm, x: Array) -> Point:
    terms = np.empty((TERM_ROWS, x.size))
    terms[0] = x
    table = NO_MATRIX if np.ndim(form.order) else empty_table()
    _fill_terms(form.order, form.reference, form.alpha, x.size, table, terms)
    return point_at(form, terms, slice(None))


@inline
def fill_own_terms(own: HyperbolicDensities, form: HyperbolicForm, scaling: Any) -> None:
    to_raw(own.z[: own.size], scaling.mean, scaling.sd, own.terms[0])
    _fill_terms(form.order, form.reference, form.alpha, own.size, own.table, own.terms)


@inline
def _panel(
    order: int,
    form: HyperbolicForm,
    mean: float,
    sd: float,
    start: float,
    width: float,
    table: Array,
    terms: Array,
) -> tuple[float, float, float, float]:
    """The integral over t from `start` to `start + width`, without the sign of `width`.

    Then the log of a smooth bound on the integrand, at the first node, the middle and the last.
    """
    for k in range(_NODES.size):
        terms[0, k] = math.sinh(start + width * _NODES[k])
    _fill_terms(form.order, form.reference, form.alpha, _NODES.size, table, terms)
    logs, result = terms[3], 0.0
    for k in range(_NODES.size):
        point, z = point_at(form, terms, k), (terms[0, k] - mean) / sd
        logs[k], factor = point.log + point.log_radius, _WEIGHTS[k]
        if order:
            bound = hypot(1.0, abs(z))
            logs[k], factor = logs[k] + order * log(bound), factor * (z / bound) ** order
        result += factor * exp(logs[k])
    middle = _NODES.size // 2
    return result * abs(width), logs[0], (logs[middle - 1] + logs[middle]) / 2, logs[_NODES.size - 1]


@inline
def _outwards(
    order: int,
    form: HyperbolicForm,
    mean: float,
    sd: float,
    start: float,
    stop: float,
    table: Array,
    terms: Array,
) -> float:
    """Panels in t, each as wide as the integrand allows, until `stop` or until nothing is left."""
    way, result = 1.0 if stop > start else -1.0, 0.0
    width = min(_WIDEST, 2 * sd / hypot(1.0, abs(mean)))
    farthest = _FARTHEST if (form.right if stop > start else form.left) else _PURE_POWER
    for _ in range(2000):
        slack = (stop - start) * way
        width = min(width, slack)
        part, first, middle, last = _panel(order, form, mean, sd, start, way * width, table, terms)
        if not max(first, middle, last) > -708:  # it has underflowed, unless it is NaN
            return result + part
        excess = max(
            abs(last - first) / _MOST_SLOPE, math.sqrt(abs(middle - (first + last) / 2) / _MOST_BEND)
        )
        if excess <= 1:
            result, start = result + part, start + way * width
            if width == slack:
                return result
            decay = (first - last) / (width * (_NODES[_NODES.size - 1] - _NODES[0]))
            rest = math.exp(last - decay * width * _NODES[0]) / decay
            if decay > 0 and rest < 1e-17 * abs(result):
                return result
            if way * start > farthest and math.isinf(stop):
                return result + rest * way**order if decay > 0 else math.inf * way**order
        width = min(_WIDEST, width / min(max(1.25 * excess, 0.25), 16.0))
    return math.nan


@kernel
def _integrate(order: int, cases: Array, table: Array, terms: Array, out: Array) -> None:
    for k in range(out.size):
        case = cases[k]
        form = HyperbolicForm(case[0], case[1], case[2], case[3], case[4], case[5], case[6])
        mean, sd = case[7], case[8]
        start, stop = math.asinh(mean + sd * case[9]), math.asinh(mean + sd * case[10])
        if start == stop or abs(start) > _FARTHEST:
            out[k] = 0.0
        else:
            out[k] = _outwards(order, form, mean, sd, start, stop, table, terms)


def moment_between(
    order: int, form: HyperbolicForm, mean: Values, sd: Values, inner: Array, outer: Values
) -> Array:
    """E[Z**order; Z between `inner` and `outer`], which lie on one side of 0, with `inner` the nearer."""
    cases, out = np.empty((inner.size, 11)), np.empty(inner.size)
    for k, column in enumerate((*form, mean, sd, inner, outer)):
        cases[:, k] = column
    _integrate(order, cases, empty_table(), np.empty((TERM_ROWS, _NODES.size)), out)
    return out
