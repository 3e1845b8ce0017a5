"""Johnson's SU distribution."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Distribution, Standardisation
from garchflex.distributions.densities import Densities, densities_arrays, standardise_rows, to_raw
from garchflex.distributions.normal import LOG_ROOT_TWO_PI
from garchflex.numerics.compiling.jit import at, formula, kernel, linkable
from garchflex.numerics.parameters import Parameter
from garchflex.numerics.special.elementary import log
from garchflex.support.types import Array, Values


@kernel
def _density(
    x: Array, skew: Values, tau: Values, log_density: Array, by_x: Array, by_skew: Array, by_tau: Array
) -> None:
    for t in range(x.size):
        radius = math.sqrt(1.0 + x[t] * x[t])
        angle = math.copysign(log(abs(x[t]) + radius), x[t])
        normal = at(tau, t) * angle - at(skew, t)
        log_density[t] = log(at(tau, t) / radius) - 0.5 * normal * normal - LOG_ROOT_TWO_PI
        by_x[t] = -(normal * at(tau, t) + x[t] / radius) / radius
        by_skew[t] = normal
        by_tau[t] = 1.0 / at(tau, t) - normal * angle


@formula
def _standardise(shape: Array) -> Standardisation:
    skew, a = shape[0], 1 / shape[1]
    excess, sinh, cosh = np.expm1(a * a), np.sinh(skew * a), np.cosh(skew * a)
    w, double_cosh = excess + 1, 2 * cosh * cosh - 1
    mean, sd = np.sqrt(w) * sinh, np.sqrt(excess * (w * double_cosh + 1) / 2)
    # Derivatives in skew * a, with w held.
    mean_change, sd_change = np.sqrt(w) * cosh, excess * w * sinh * cosh / sd
    mean_by_a = a * mean + skew * mean_change
    sd_by_a = a * w * (1 + (w + excess) * double_cosh) / (2 * sd) + skew * sd_change
    return Standardisation(mean, sd, (a * mean_change, -a * a * mean_by_a), (a * sd_change, -a * a * sd_by_a))


@linkable
def _densities(own: Densities) -> None:
    scaling, rows, x = _standardise(own.shape), own.rows, own.rows[4][: own.size]
    to_raw(own.z[: own.size], scaling.mean, scaling.sd, x)
    _density(x, own.shape[0], own.shape[1], rows[0], rows[1], rows[2], rows[3])
    standardise_rows(own, scaling)


class JohnsonSUDistribution(Distribution):
    """The raw variable is sinh((N + skew) / shape), for a standard normal N."""

    name = "Johnson SU"
    parameters = (
        Parameter("skew", -20.0, 20.0),
        Parameter("shape", 0.3, 100.0, domain=(0.0, math.inf), search_power=-1),
    )
    mirror_signs = (-1, 1)
    may_be_bounded = False

    def starts(self, z: Array) -> Sequence[Sequence[float]]:
        return [(0.0, 2.0)]

    def left_decay_rate(self, shape: Array) -> float:
        return 0.0  # the tails are lognormal

    def standardisation(self, shape: Array) -> Standardisation:
        return _standardise(shape)

    def densities(self, shape: Array, size: int) -> Densities:
        return Densities(_densities, **densities_arrays(shape, 1))

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        out = [np.empty(x.size) for _ in range(4)]
        _density(x, shape[0], shape[1], *out)
        return Density(out[0], out[1], out[2:])

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        # A power of sinh is a sum of exponentials, each of which has a lognormal's partial mean.
        skew, tau = shape
        edge, rates = tau * np.arcsinh(x) - skew, [(order - 2 * k) / tau for k in range(order + 1)]
        terms = (np.exp(rate * (skew + rate / 2)) * special.ndtr(edge - rate) for rate in rates)
        return sum((-1) ** k * math.comb(order, k) * term for k, term in enumerate(terms)) / 2**order

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        return np.sinh((special.ndtri(q) + shape[0]) / shape[1])


class JohnsonSU(StandardizedDistribution):
    """Johnson's (1949) SU distribution, with rugarch's parameters.

    Before standardising, it is the distribution of sinh((N + skew) / shape) for a standard normal N. A
    negative ``skew`` lengthens the left tail, and a large ``shape`` nears the normal distribution. In
    ``scipy.stats.johnsonsu``, a = -skew and b = shape.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = JohnsonSUDistribution()
