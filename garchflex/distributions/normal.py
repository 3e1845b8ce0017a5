"""The normal distribution."""

import math

import numpy as np
from arch import univariate
from scipy import special

from garchflex.distributions.arch_interface import StandardizedDistribution
from garchflex.distributions.base import Density, Distribution
from garchflex.distributions.densities import Densities, densities_arrays
from garchflex.numerics.compiling.jit import kernel, linkable
from garchflex.support.types import Array, Rng, Values

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


@kernel
def _density(z: Array, log_density: Array, by_point: Array) -> None:
    for t in range(z.size):
        log_density[t] = -0.5 * z[t] * z[t] - LOG_ROOT_TWO_PI
        by_point[t] = -z[t]


@linkable
def _densities(own: Densities) -> None:
    _density(own.z[: own.size], own.rows[0], own.rows[1])


def normal_lower_moments(highest: int, x: Array) -> list[Array]:
    """E[X**k; X <= x] for k from 0 to `highest`, each from the one two orders below."""
    x = np.clip(x, -40.0, 40.0)  # the density underflows here, before any power of x overflows
    edge = np.exp(-0.5 * x * x - LOG_ROOT_TWO_PI)
    moments = [special.ndtr(x), -edge]
    for k in range(2, highest + 1):
        edge = edge * x
        moments.append((k - 1) * moments[k - 2] - edge)
    return moments[: highest + 1]


class NormalDistribution(Distribution):
    name = "Normal"
    may_be_bounded = False

    def densities(self, shape: Array, size: int) -> Densities:
        return Densities(_densities, **densities_arrays(shape, 0))

    def raw_density(self, x: Array, shape: Array, rounding: Values) -> Density:
        density = Density(np.empty(x.size), np.empty(x.size), ())
        _density(x, density.log, density.by_point)
        return density

    def density(self, z: Array, shape: Array, rounding: float = 0.0) -> Density:
        return self.raw_density(z, shape, rounding)

    def raw_lower_moment(self, order: int, x: Array, shape: Array) -> Values:
        return normal_lower_moments(order, x)[order]

    def raw_ppf(self, q: Array, shape: Array) -> Values:
        return special.ndtri(q)

    def half_moments(self, order: float, shape: tuple[float, ...]) -> tuple[float, float]:
        if order == int(order):
            return super().half_moments(order, shape)
        half = float(special.gamma((order + 1) / 2) * special.exp2(order / 2 - 1)) / math.sqrt(math.pi)
        return half, half

    def draw(self, rng: Rng, size: int, shape: Array) -> Array:
        return rng.standard_normal(size)


class Normal(StandardizedDistribution, univariate.Normal):
    """The standard normal distribution, as in Engle (1982). It has no shape parameters.

    Parameters
    ----------
    seed : int, Generator or RandomState, optional
        Source of the draws.
    """

    _dist = NormalDistribution()
