"""The kernels of a density proportional to phi(x) psi(x)**power, with psi = 1 + sum of weight * term."""

import math
from collections.abc import Sequence

import numpy as np

from garchflex.distributions.densities import Densities, standardise_point, standardise_shape, to_raw
from garchflex.distributions.normal import LOG_ROOT_TWO_PI
from garchflex.numerics.compiling.frames import Matrix, Vector, frame
from garchflex.numerics.compiling.jit import at, formula, kernel, linkable
from garchflex.numerics.special.elementary import log
from garchflex.support.types import Array, Values

# A job for the frame: to leave the derivatives unfinished.
LOG_ONLY = 1
# Horner's rule takes this many coefficients at a time, since a loop of unknown length would not vectorise.
_GROUP = 5


def padded(terms: Sequence[Array]) -> Array:
    """The terms' coefficients, as the rows that `add_term` takes."""
    rows = np.zeros((len(terms), _GROUP * math.ceil(max(map(len, terms)) / _GROUP)))
    for row, term in zip(rows, terms, strict=True):
        row[: len(term)] = term
    return rows


@kernel
def add_term(
    x: Array, term: Array, weight: Values, values: Array, slopes: Array, psi: Array, psi_slope: Array
) -> None:
    """Evaluate one polynomial into `values` and `slopes`, and add them, weighted, to psi's."""
    for k in range(term.size - _GROUP, -1, -_GROUP):
        group, resumed = (term[k + 4], term[k + 3], term[k + 2], term[k + 1], term[k]), k + _GROUP < term.size
        for t in range(x.size):
            value, slope = values[t] if resumed else 0.0, slopes[t] if resumed else 0.0
            for j in range(_GROUP):
                value, slope = value * x[t] + group[j], slope * x[t] + value
            values[t], slopes[t] = value, slope
    for t in range(x.size):
        psi[t] += at(weight, t) * values[t]
        psi_slope[t] += at(weight, t) * slopes[t]


@kernel
def fill_log_density(
    x: Array, power: float, log_mass: Values, psi: Array, by_x: Array, log_density: Array
) -> None:
    """On return `psi` holds power / psi, and `by_x`, which held psi's slope, the log-density's."""
    for t in range(x.size):
        size = 0.0 if power == 1.0 and psi[t] < 0.0 else abs(psi[t])
        value = power * log(size) - 0.5 * x[t] * x[t] - LOG_ROOT_TWO_PI - at(log_mass, t)
        log_density[t] = -math.inf if size == math.inf else value
        psi[t] = power / psi[t]
        by_x[t] = by_x[t] * psi[t] - x[t]


@kernel
def finish_term(values: Array, by_psi: Array, weight_change: Values, log_mass_change: Values) -> None:
    """Turn a term's values into the log-density's derivative in its parameter."""
    for t in range(by_psi.size):
        values[t] = values[t] * by_psi[t] * at(weight_change, t) - at(log_mass_change, t)


@formula
def weight_of(parameter: Values, squared: int) -> tuple[Values, Values]:
    """A term's weight, and its derivative."""
    return (parameter * parameter, 2.0 * parameter) if squared else (parameter, 0.0 * parameter + 1.0)


@formula
def mean_and_sd(integrals: Values) -> tuple[Values, Values]:
    """From the integrals of x**k phi psi**power for k = 0, 1, 2."""
    mass, first, second = integrals
    mean = first / mass
    return mean, np.sqrt(second / mass - mean * mean)


@formula
def mean_and_sd_changes(
    integrals: Values, changes: Values, mean: Values, sd: Values
) -> tuple[Values, Values]:
    (mass, _, second), (mass_change, first_change, second_change) = integrals, changes
    mean_change = (first_change - mean * mass_change) / mass
    return mean_change, ((second_change - second / mass * mass_change) / (2 * mass) - mean * mean_change) / sd


@frame
class PolynomialDensities(Densities):
    terms: Matrix
    # The three integrals as quadratic forms in 1 and the weights, one above another.
    moment_forms: Matrix
    # Workspace for the forms' products with the weights.
    half_gradient: Vector
    power: int
    squares_weights: int


@kernel
def _integral(own: PolynomialDensities, order: int) -> float:
    """It also fills that integral's part of `half_gradient`."""
    shape, forms, first = own.shape, own.moment_forms, order * (1 + own.shape.size)
    result = 0.0
    for i in range(1 + shape.size):
        half = forms[first + i, 0]
        for j in range(shape.size):
            half += forms[first + i, 1 + j] * weight_of(shape[j], own.squares_weights)[0]
        own.half_gradient[first + i] = half
        result += half * (weight_of(shape[i - 1], own.squares_weights)[0] if i else 1.0)
    return result


@linkable
def polynomial_densities(own: PolynomialDensities) -> None:
    shape, rows, size, halves = own.shape, own.rows, own.size, own.half_gradient
    x, psi, by_x = rows[-1][:size], rows[-2][:size], rows[1]
    integrals = _integral(own, 0), _integral(own, 1), _integral(own, 2)
    mean, sd = mean_and_sd(integrals)
    to_raw(own.z[:size], mean, sd, x)
    for t in range(size):
        psi[t], by_x[t] = 1.0, 0.0
    for k in range(shape.size):
        add_term(
            x, own.terms[k], weight_of(shape[k], own.squares_weights)[0], rows[2 + k], rows[0], psi, by_x
        )
    fill_log_density(x, float(own.power), math.log(integrals[0]), psi, by_x, rows[0])
    for k in range(0 if own.wanted == LOG_ONLY else shape.size):
        change, stride = weight_of(shape[k], own.squares_weights)[1], 1 + shape.size
        twice = 2.0 * change
        changes = twice * halves[1 + k], twice * halves[1 + k + stride], twice * halves[1 + k + 2 * stride]
        finish_term(rows[2 + k], psi, change, changes[0] / integrals[0])
        mean_change, sd_change = mean_and_sd_changes(integrals, changes, mean, sd)
        standardise_shape(own, k, mean_change, sd_change, sd)
    standardise_point(own, sd)
